//! The experiments of K. Jamieson, *The SoftPHY Abstraction*, MIT, 2008 (3.3 and 5.5).
//!
//! As there, a `testbed` records traces, and the `entrants` are replayed over them.
//!
//! Its [`Size`] can be set, and is checked before anything runs:
//!
//! ```
//! use softphy_sim::experiment::{Lab, thesis};
//!
//! let mut size = thesis::Size::of(&Lab::new(1));
//! assert_eq!(size.runs, 14);
//! size.seconds = 1000.0;
//! assert!(thesis::run(&Lab::new(1), size).is_err());
//! # Ok::<(), softphy::Error>(())
//! ```
//!
//! The whole experiment takes some tens of seconds, even when quick:
//!
//! ```no_run
//! use softphy_sim::experiment::{Lab, thesis};
//!
//! let lab = Lab::new(1).quick(true);
//! let report = thesis::run(&lab, thesis::Size::of(&lab))?;
//! for finding in &report.findings {
//!     println!("{}: {:.2} {}", finding.title, finding.measured.value, finding.unit);
//! }
//! # Ok::<(), softphy::Error>(())
//! ```

mod dqpsk;
mod entrants;
mod errors;
mod gap;
mod overhead;
mod published;
mod runs;
mod size;
mod statistics;
mod testbed;
mod throughput;
mod tuning;

pub use size::Size;

use crate::lab::{Lab, Report};
use softphy::Result;

const METHOD: [&str; 4] = [
    "Everything is simulated, as waveforms through this project's radios; nothing is recorded. 25 \
     senders broadcast frames of 101 bytes with a postamble, at 6.9 kbit/s each, with CSMA. Six \
     receivers record traces, each sender keeps its best receiver, and the link's schemes are \
     replayed over those traces, in both directions, as in the thesis. Every run has a new floor \
     plan, and the intervals are over runs.",
    "The thesis gives no map or levels, only that each receiver hears 4 to 10 senders. Assumed: \
     senders at random on a floor of 45 by 30 m, receivers on a grid, a path loss exponent of 4, \
     6 dB of shadowing, and walls thick enough that a receiver hears 7 on average; carrier sense \
     at -77 dBm; and one Wi-Fi sender that is busy a tenth of the time.",
    "The thesis's receiver is the Mueller and Müller one, with hard chips. Its statistics are those \
     of the thesis's Hamming hints. The schemes get its calibrated hints, since the link takes a \
     hint at its word. The default receiver is this project's coherent one, with cancellation. \
     Both hear the same samples.",
    "Packet CRC is the thesis's status quo: an acknowledgment for each frame, and the frame again \
     if either is damaged. arq is the link's, which acknowledges a round at a time. These two have \
     no postamble. Throughput is the packets that each link delivers in the airtime that it had in \
     the trace. The oracle, the thesis's SoftPHY best, delivers every right symbol without overhead.",
];

/// Runs them all.
pub fn run(lab: &Lab, size: Size) -> Result<Report> {
    size.check()?;
    let mut report = lab.report("thesis", "SoftPHY and PP-ARQ: the thesis's testbed");
    report.method.extend(METHOD.map(String::from));
    let runs = runs::measure(lab, size)?;
    throughput::headline(&runs, &mut report);
    published::run(lab, &mut report)?;
    gap::report(&runs, &mut report);
    throughput::by_link(&runs, &mut report);
    overhead::report(&runs.each(|it| &it.overhead), &mut report);
    throughput::switches(&runs, &mut report);
    throughput::load(&runs, &mut report);
    tuning::report(&runs.each(|it| &it.tuning), &mut report);
    errors::report(&runs.each(|it| &it.errors), &mut report);
    dqpsk::run(lab, &mut report)?;
    Ok(report)
}
