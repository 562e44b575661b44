//! The experiments of J. Zhang et al., *Frame Retransmissions Considered Harmful*, MobiCom 2012.

mod analysis;

use super::{Lab, Report};
use softphy::Result;

/// Runs them all.
pub fn run(lab: &Lab) -> Result<Report> {
    let mut report = lab.report("microack", "Micro-ACK: retransmission inside the frame");
    analysis::table_1(&mut report);
    analysis::figure_5(&mut report)?;
    Ok(report)
}
