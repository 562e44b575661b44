//! The experiments of J. Zhang et al., *Frame Retransmissions Considered Harmful*, MobiCom 2012.
//!
//! Each cell of its network is a scenario like this one:
//!
//! ```
//! use softphy_sim::network::{Scenario, Simulation};
//!
//! let scenario = Scenario::parse(b"version = 1
//!     node = [{ name = 'a' }, { name = 'b', x = 10 }]
//!     radio = { phy = '80211', rate_mbps = 24 }
//!     microack = [{ from = 'a', to = 'b', packets = 5 }]")?;
//! let flow = &Simulation::new(&scenario, 1)?.run().flows[0];
//! assert_eq!((flow.delivered, flow.counter("reported_falsely")), (5, 0));
//! # Ok::<(), softphy::Error>(())
//! ```
//!
//! The whole experiment takes some tens of seconds, even when quick:
//!
//! ```no_run
//! use softphy_sim::experiment::{Lab, microack};
//!
//! let lab = Lab::new(1).quick(true);
//! let report = microack::run(&lab)?;
//! for finding in &report.findings {
//!     println!("{}: {:.2} {}", finding.title, finding.measured.value, finding.unit);
//! }
//! # Ok::<(), softphy::Error>(())
//! ```

mod analysis;
mod faults;
mod feedback;
mod frames;
mod goodput;
mod network;
mod overhead;
mod pilots;
mod schemes;
mod setting;

use crate::lab::{Lab, Report};
use softphy::Result;

const METHOD: [&str; 3] = [
    "Everything is simulated, as waveforms through this project's radios; nothing is recorded. \
     Unless faults or the network are named, the channels have white noise and carrier offsets of up to 100 kHz, \
     like the paper's cabled link.",
    "Forward SNR is signal power over the noise in 20 MHz. Feedback SNR is a chip's energy over \
     the noise density: the SNR in 500 kHz, 3 dB more than that in the 1 MHz channel. In the \
     closed loop the two are equal, and the feedback delay is 17.5 us unless it is varied.",
    "All schemes have 802.11g's timing and backoff, seven attempts, and no list decoding. 802.11g \
     and PPR send their frames as waveforms, but their ACKs only cost time and are never lost. PPR \
     finds damage by the pilots' CRCs, as in the paper, and has no postamble, which the paper \
     found better. Micro-ACK is in its default mode, with combining, unless the paper's is named. \
     Its goodput is reduced by 5% for its band.",
];

/// Runs them all.
pub fn run(lab: &Lab) -> Result<Report> {
    let mut report = lab.report("microack", "Micro-ACK: retransmission inside the frame");
    report.method.extend(METHOD.map(String::from));
    network::run(lab, &mut report)?;
    analysis::table_1(&mut report);
    analysis::figure_5(&mut report)?;
    overhead::against_model(lab, &mut report)?;
    feedback::word_errors(lab, &mut report)?;
    pilots::side_channel(lab, &mut report)?;
    pilots::cost(lab, &mut report)?;
    goodput::against_snr(lab, &mut report)?;
    goodput::against_faults(lab, &mut report)?;
    goodput::recovery_latency(lab, &mut report)?;
    overhead::against_delay(lab, &mut report)?;
    faults::soak(lab, &mut report)?;
    Ok(report)
}
