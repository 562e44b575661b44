//! The experiments of K. Jamieson, *The SoftPHY Abstraction*, MIT, 2008 (3.3 and 5.5).
//!
//! As there, a `testbed` records traces, and the `entrants` are replayed over them.

mod dqpsk;
mod entrants;
mod errors;
mod gap;
mod overhead;
mod runs;
mod testbed;
mod throughput;
mod tuning;

use super::{Cell, Estimate, Lab, Report};
use softphy::{Error, Result};
use std::fmt::Display;
use std::ops::RangeInclusive;

const RUNS: RangeInclusive<usize> = 1..=1000;
/// The traces of a run are in memory.
const SECONDS: RangeInclusive<f64> = 1.0..=120.0;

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

/// How much of the testbed to simulate.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Size {
    /// Runs, each with its own floor plan. A third of them, and three if there are as many, are
    /// repeated in the other conditions.
    pub runs: usize,
    /// The length of a run. At a higher load it is shorter, for as many frames.
    pub seconds: f64,
}

impl Size {
    /// The size that suits `lab`. At full size it has the thesis's 14 runs.
    pub fn of(lab: &Lab) -> Self {
        let (runs, seconds) = lab.size((4, 1.5), (14, 3.0));
        Self { runs, seconds }
    }

    fn check(self) -> Result<()> {
        check("runs", self.runs, RUNS)?;
        check("seconds", self.seconds, SECONDS)
    }
}

fn check<T: PartialOrd + Display>(
    name: &'static str,
    value: T,
    allowed: RangeInclusive<T>,
) -> Result<()> {
    let reason = format!(
        "{value} is not from {} to {}",
        allowed.start(),
        allowed.end()
    );
    allowed
        .contains(&value)
        .then_some(())
        .ok_or(Error::parameter(name, reason))
}

/// Runs them all.
pub fn run(lab: &Lab, size: Size) -> Result<Report> {
    size.check()?;
    let mut report = lab.report("thesis", "SoftPHY and PP-ARQ: the thesis's testbed");
    report.method.extend(METHOD.map(String::from));
    let runs = runs::measure(lab, size)?;
    throughput::headline(&runs, &mut report);
    gap::report(&runs, &mut report);
    throughput::by_link(&runs, &mut report);
    overhead::report(&runs.details, &mut report);
    throughput::switches(&runs, &mut report);
    throughput::load(&runs, &mut report);
    tuning::report(&runs.details, &mut report);
    errors::report(&runs.details, &mut report);
    dqpsk::run(lab, &mut report)?;
    Ok(report)
}

/// The sum of the first numbers that `pair` gives for `runs` over that of the second.
fn ratio<T>(runs: impl IntoIterator<Item = T>, pair: impl Fn(T) -> (f64, f64)) -> Estimate {
    let pairs: Vec<_> = runs.into_iter().map(pair).collect();
    Estimate::ratio_of_few(&pairs).within(0.0, f64::INFINITY)
}

/// The same for a part of a whole.
fn share<T>(runs: impl IntoIterator<Item = T>, pair: impl Fn(T) -> (f64, f64)) -> Estimate {
    ratio(runs, pair).within(0.0, 1.0)
}

fn row(name: &str, figures: impl IntoIterator<Item = Estimate>) -> Vec<Cell> {
    let figures = figures.into_iter().map(Cell::from);
    [name.into()].into_iter().chain(figures).collect()
}

fn percent(share: Estimate) -> Estimate {
    share.map(|share| 100.0 * share)
}
