//! The evaluation of LEAD (Huang, Wang and Xing, MobiSys 2013, section 7) on a trace of traffic.

mod air;
mod codes;
mod errors;
mod extraction;
mod goodput;
mod link;
mod replay;

use super::{Lab, Report};
use softphy::lead::Key;
use softphy::{Error, Result};

/// The traffic to replay.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Trace<'a> {
    /// Where it comes from, in words that say whether it is real.
    pub source: &'a str,
    /// Valid 802.11 data frames with their FCS, each with its time in seconds.
    pub frames: &'a [(f64, Vec<u8>)],
    /// Keys of its encrypted links.
    pub keys: &'a [Key],
}

impl<'a> Trace<'a> {
    /// A trace without keys.
    pub fn new(source: &'a str, frames: &'a [(f64, Vec<u8>)]) -> Self {
        Self {
            source,
            frames,
            keys: &[],
        }
    }

    /// The first `count` PSDUs, or all there are.
    fn psdus(&self, count: usize) -> impl Iterator<Item = &'a [u8]> {
        self.frames.iter().take(count).map(|frame| &frame.1[..])
    }
}

/// The MAC header of a data frame, and the FCS.
const HEADER_BYTES: usize = 24;
const FCS_BYTES: usize = 4;
/// The receiver's and the transmitter's addresses in it.
const ADDRESSES: std::ops::Range<usize> = 4..16;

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
    goodput::run(lab, trace, &mut report)?;
    link::run(lab, trace, &mut report)?;
    Ok(report)
}

/// The percentage by which errors fell, from those with pilots and those without in each packet.
fn reduction(errors: impl Iterator<Item = (f64, f64)>) -> super::Estimate {
    super::Estimate::ratio(&errors.collect::<Vec<_>>())
        .map(|left| (100.0 * (1.0 - left)).min(100.0))
}
