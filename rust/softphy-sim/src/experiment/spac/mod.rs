//! The evaluation of SPaC (section 6) on the network simulator, with DQPSK for the paper's FSK.
//!
//! Each run is a scenario like this one:
//!
//! ```
//! use softphy_sim::network::{Scenario, Simulation};
//!
//! let scenario = Scenario::parse(b"version = 1
//!     node = [{ name = 'a' }, { name = 'b', x = 10 }]
//!     radio.phy = 'dqpsk'
//!     route = [{ path = ['a', 'b'], combining = true, packets = 5 }]")?;
//! let flow = &Simulation::new(&scenario, 1)?.run().flows[0];
//! assert_eq!(flow.delivered, 5);
//! # Ok::<(), softphy::Error>(())
//! ```
//!
//! The whole experiment takes some tens of seconds, even when quick:
//!
//! ```no_run
//! use softphy_sim::experiment::{Lab, spac};
//!
//! let lab = Lab::new(1).quick(true);
//! let report = spac::run(&lab)?;
//! for finding in &report.findings {
//!     println!("{}: {:.2} {}", finding.title, finding.measured.value, finding.unit);
//! }
//! # Ok::<(), softphy::Error>(())
//! ```

mod attempts;
mod flooding;
mod routes;
mod setting;
mod single_hop;

use crate::lab::{Lab, Report};
use softphy::Result;

/// Runs all four parts.
pub fn run(lab: &Lab) -> Result<Report> {
    let mut report = lab.report("spac", "SPaC: packet combining in sensor networks");
    report.method.push(
        "Everything is simulated as waveforms. The paper's radio is uncoded FSK; here it is uncoded \
         DQPSK in white noise, whose hints are not used. The paper does not say how its links vary, \
         so there are steady ones, and ones with Rice fading (K = 5) that is new for each frame. \
         Packets have the paper's 5-byte header and 16-bit CRC, and come so seldom that no copy of \
         one meets the next. SPaC has the paper's settings: the Hamming code, two copies, and \
         merging of up to 6 bits."
            .into(),
    );
    let links = single_hop::run(lab, &mut report)?;
    routes::run(lab, &links[0], &mut report)?;
    let floods = flooding::run(lab, &links[0], &mut report)?;
    let links: Vec<_> = links.iter().map(single_hop::Links::attempts).collect();
    attempts::report(
        [(single_hop::PART, &links), (flooding::PART, &floods)],
        &mut report,
    );
    Ok(report)
}
