//! One receiver's work on one block of a stream.
//!
//! Each block gets a new receiver, which starts a longest frame early and runs a longest frame
//! late. The cuts depend on the radios and the rate alone, so any number of threads gives the same
//! frames.

use std::ops::Range;
use std::sync::Arc;

use softphy::frame::SoftFrame;
use softphy::{Result, Sample};

use crate::plan::{Plan, whole_number};
use crate::totals::Totals;

/// The margin of a block, in longest frames. The tenth is for the receiver's filters and search.
const MARGIN_FRAMES: f64 = 1.1;
/// The length of a block in margins. Its two margins then add 6% to the work.
const BLOCK_MARGINS: u64 = 32;
/// Below the first, making receivers takes a noticeable share. The second bounds memory.
const BLOCK_SAMPLES: Range<u64> = 1 << 20..1 << 24;
/// Two receivers put the start of one frame less than this far apart: a symbol of 802.15.4.
const START_TOLERANCE_S: f64 = 16e-6;
/// Receivers take this much at a time, which stays in the cache.
const PUSH_SAMPLES: u64 = 1 << 15;

/// A frame with its offset in the whole stream, and the receiver that found it.
pub type Found = (Arc<Plan>, SoftFrame);

/// Samples from `start` on, with a slice for each antenna.
pub struct View<'a> {
    pub start: u64,
    pub streams: Vec<&'a [Sample]>,
}

impl View<'_> {
    fn end(&self) -> u64 {
        self.start + self.streams[0].len() as u64
    }
}

fn margin_samples(plan: &Plan) -> u64 {
    ((MARGIN_FRAMES * plan.longest_frame_samples()) as u64).min(BLOCK_SAMPLES.end / 2)
}

fn tolerance_samples(plan: &Plan) -> u64 {
    (START_TOLERANCE_S * plan.tuning.sample_rate).ceil() as u64
}

/// How a stream is cut.
#[derive(Clone, Copy)]
pub struct Grid {
    pub block_samples: u64,
    /// The most that a job reads before its block, and after it.
    pub lead_in: u64,
    pub lead_out: u64,
}

impl Grid {
    pub fn new(plans: &[Arc<Plan>]) -> Self {
        let margin = plans
            .iter()
            .map(|plan| margin_samples(plan))
            .max()
            .unwrap_or(0);
        Self {
            block_samples: (BLOCK_MARGINS * margin).clamp(BLOCK_SAMPLES.start, BLOCK_SAMPLES.end),
            lead_in: margin,
            lead_out: 2 * margin,
        }
    }

    /// The block that begins at `start`, if the samples up to `end` are enough for one that is not
    /// the last.
    pub fn inner_block(&self, start: u64, end: u64) -> Option<Range<u64>> {
        let block = start..start + self.block_samples;
        (block.end + self.lead_out < end).then_some(block)
    }
}

#[derive(Clone)]
pub struct Job {
    pub plan: Arc<Plan>,
    /// The frames that start here are this job's.
    pub block: Range<u64>,
    /// Where the samples of this tuning start.
    pub stream_start: u64,
    /// Whether they end with the block.
    pub is_last: bool,
}

pub struct Outcome {
    job: Job,
    frames: Vec<SoftFrame>,
    totals: Totals,
}

impl Job {
    pub fn run(self, views: &[View]) -> Result<Outcome> {
        let (mut receiver, mut frames) = (self.plan.receiver()?, Vec::new());
        let margin = margin_samples(&self.plan);
        let first = self
            .block
            .start
            .saturating_sub(margin)
            .max(self.stream_start);
        let mut feed = |receiver: &mut dyn softphy::phy::Receiver, samples: Range<u64>| {
            let mut at = samples.start;
            for view in &views[views.partition_point(|view| view.end() <= samples.start)..] {
                while at < samples.end.min(view.end()) {
                    let end = samples.end.min(view.end()).min(at + PUSH_SAMPLES);
                    let piece = (at - view.start) as usize..(end - view.start) as usize;
                    let streams: Vec<_> =
                        view.streams.iter().map(|it| &it[piece.clone()]).collect();
                    receiver.push_antennas(&streams, &mut frames)?;
                    at = end;
                }
            }
            Ok(receiver.counters())
        };
        let before = feed(receiver.as_mut(), first..self.block.start)?;
        let mut after = feed(receiver.as_mut(), self.block.clone())?;
        if !self.is_last {
            let mut at = self.block.end + margin;
            feed(receiver.as_mut(), self.block.end..at)?;
            // A frame of this block may yet be freed from under the one that is arriving.
            while receiver.is_receiving() && at + margin / 8 < self.block.end + 2 * margin {
                feed(receiver.as_mut(), at..at + margin.div_ceil(8))?;
                at += margin.div_ceil(8);
            }
        }
        receiver.finish(&mut frames);
        if self.is_last {
            after = receiver.counters();
        }
        let mut totals = Totals::default();
        totals.add(&before, &after);
        // A frame at a cut is kept on both sides, until `Merger` has seen both.
        let tolerance = tolerance_samples(&self.plan);
        let kept = self.block.start.saturating_sub(tolerance)..self.block.end + tolerance;
        frames.iter_mut().for_each(|frame| frame.offset += first);
        frames.retain(|frame| kept.contains(&frame.offset));
        Ok(Outcome {
            job: self,
            frames,
            totals,
        })
    }
}

/// Joins the outcomes of consecutive blocks.
#[derive(Default)]
pub struct Merger {
    /// The frames near the end of the last block.
    at_cut: Vec<Found>,
}

impl Merger {
    /// The frames of one block, in the order of their starts. `outcomes` has one for each radio.
    pub fn merge(&mut self, outcomes: Vec<Outcome>, totals: &mut Totals) -> Vec<Found> {
        let mut earlier = std::mem::take(&mut self.at_cut);
        let (mut found, mut counted) = (Vec::new(), Vec::new());
        for Outcome {
            job,
            frames,
            totals,
        } in outcomes
        {
            let tolerance = tolerance_samples(&job.plan);
            for frame in frames {
                let is_same = |(plan, other): &Found| {
                    Arc::ptr_eq(plan, &job.plan)
                        && other.offset.abs_diff(frame.offset) <= tolerance
                        && whole_number(other, "channel") == whole_number(&frame, "channel")
                        && (other.psdu == frame.psdu || !frame.fcs_ok)
                };
                if let Some(index) = earlier.iter().position(is_same) {
                    earlier.swap_remove(index);
                    continue;
                }
                if !job.is_last && frame.offset + 2 * tolerance >= job.block.end {
                    self.at_cut.push((job.plan.clone(), frame.clone()));
                }
                found.push((job.plan.clone(), frame));
            }
            counted.push(totals);
        }
        totals.add_side_by_side(counted);
        found.sort_by_key(|(_, frame)| frame.offset);
        found
    }
}
