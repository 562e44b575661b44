//! The evaluation of LEAD (Huang, Wang and Xing, MobiSys 2013, section 7) on a trace of traffic.
//!
//! Goodput comes from scenarios like this one:
//!
//! ```
//! use softphy_sim::network::{Scenario, Simulation};
//!
//! let scenario = Scenario::parse(b"version = 1
//!     node = [{ name = 'a' }, { name = 'b', x = 10 }]
//!     radio.phy = 'lead'
//!     link = [{ path = ['a', 'b'], header_bytes = 40, batch = 1, packets = 5 }]")?;
//! let flow = &Simulation::new(&scenario, 1)?.run().flows[0];
//! assert_eq!(flow.delivered, 5);
//! # Ok::<(), softphy::Error>(())
//! ```
//!
//! The whole experiment takes some tens of seconds, even when quick:
//!
//! ```no_run
//! use softphy_sim::experiment::{Lab, lead};
//!
//! let lab = Lab::new(1).quick(true);
//! # let frames: Vec<(f64, Vec<u8>)> = Vec::new();
//! // `frames` are 802.11 data frames, each after its time.
//! let report = lead::run(&lab, lead::Trace::new("a capture", &frames))?;
//! for finding in &report.findings {
//!     println!("{}: {:.2} {}", finding.title, finding.measured.value, finding.unit);
//! }
//! # Ok::<(), softphy::Error>(())
//! ```

mod air;
mod codes;
mod errors;
mod extraction;
mod link;
mod reduction;
mod replay;
mod traffic;

pub use traffic::Trace;

use crate::lab::{Lab, Report};
use softphy::{Error, Result};
use traffic::{FCS_BYTES, HEADER_BYTES};

/// Runs all parts of the experiment.
pub fn run(lab: &Lab, trace: Trace) -> Result<Report> {
    let is_short = |psdu: &[u8]| psdu.len() < HEADER_BYTES + FCS_BYTES;
    if trace.frames.is_empty() || trace.psdus(usize::MAX).any(is_short) {
        return Err(Error::input(
            "the trace is empty, or has a frame shorter than a MAC header",
        ));
    }
    let mut report = lab.report("lead", "Predicting header bits, and decoding with them");
    let (source, frames) = (trace.source, trace.frames.len());
    report.method.push(format!(
        "The traffic is {source}: {frames} data frames. All channels are simulated."
    ));
    extraction::run(lab, trace, &mut report)?;
    codes::run(lab, &mut report)?;
    errors::run(lab, trace, &mut report)?;
    link::run(lab, trace, &mut report)?;
    Ok(report)
}
