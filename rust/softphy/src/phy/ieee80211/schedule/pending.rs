//! The frames whose header has been read and whose data have not: when each is due, and which to give up.

use super::delivered::SAME_START;
use super::presence;
use crate::phy::ieee80211::layout::{SHORT_PERIOD, TRAINING};
use crate::phy::ieee80211::legacy::demodulate::SyncedFrame;
use crate::phy::ieee80211::legacy::header::MAX_FRAME;
use crate::phy::ieee80211::preamble::acquire::Lock;
use crate::phy::stream::WorkBudget;
use std::ops::Range;

/// The most frames that can be in the air at once.
const MAX_PENDING: usize = 8;
/// A frame with this many times the power of another dominates it.
const DOMINANCE_RATIO: f32 = 2.0;
/// Each new sample decoded earns one credit, and each sample decoded again in vain costs one. This
/// many can be saved, so that a short run of collisions loses no frame.
const MAX_CREDIT: i64 = 8 * MAX_FRAME as i64;

struct Entry {
    frame: SyncedFrame,
    /// Whether data have been seen next to its header.
    has_data: bool,
    /// The level of the strongest training found inside it.
    interferer_level: f32,
}

impl Entry {
    /// When all of it has arrived, even through echoes and from a clock 100 ppm slow.
    fn completion(&self) -> i64 {
        let span = self.frame.span();
        span.end + SHORT_PERIOD as i64 + (span.end - span.start) / 10_000
    }

    /// Whether a training sequence that begins at `start` is another sender's, and lies inside it.
    fn contains(&self, start: i64) -> bool {
        let span = self.frame.span();
        (span.start + SAME_START + 1..span.end - SHORT_PERIOD as i64).contains(&start)
    }

    /// Whether it cannot be decoded until `other` has been subtracted.
    fn is_masked_by(&self, other: &Self) -> bool {
        let start = other.frame.lock.start;
        other.has_data
            && self.contains(start)
            && self.contains(start + TRAINING as i64)
            && self.frame.level() < other.frame.level() * self.frame.signal.mcs.outage_snr()
    }
}

/// What is due for a frame.
#[derive(Clone, Copy)]
pub(super) enum Step {
    CheckData,
    Decode,
}

pub(super) struct PendingFrames {
    /// In the order in which they were found.
    entries: Vec<Entry>,
    /// The start and level of the last training found.
    latest: Option<(i64, f32)>,
    /// The end of the latest frame decoded, and the budget for decoding samples again.
    decoded_until: i64,
    budget: WorkBudget,
}

impl PendingFrames {
    pub fn new() -> Self {
        Self {
            entries: Vec::new(),
            latest: None,
            decoded_until: 0,
            budget: WorkBudget::new(MAX_CREDIT, 0),
        }
    }

    pub fn frames(&self) -> impl Iterator<Item = &SyncedFrame> {
        self.entries.iter().map(|entry| &entry.frame)
    }

    pub fn retain(&mut self, mut keep: impl FnMut(&SyncedFrame) -> bool) {
        self.entries.retain(|entry| keep(&entry.frame));
    }

    /// Notes a training sequence as interference to the frames that it lies in. Returns the one before.
    pub fn note_training(&mut self, lock: &Lock) -> Option<(i64, f32)> {
        let level = lock.tracker.level();
        for entry in self
            .entries
            .iter_mut()
            .filter(|entry| entry.contains(lock.start))
        {
            entry.interferer_level = entry.interferer_level.max(level);
        }
        self.latest.replace((lock.start, level))
    }

    /// Adds `frame`, which was found after the training `before`. True if another had to make room.
    pub fn add(&mut self, frame: SyncedFrame, before: Option<(i64, f32)>) -> bool {
        let is_full = self.entries.len() == MAX_PENDING;
        if is_full {
            let least = self
                .frames()
                .map(SyncedFrame::level)
                .fold(f32::MAX, f32::min);
            let weak = self
                .frames()
                .position(|old| old.level() < DOMINANCE_RATIO * least);
            self.entries.remove(weak.unwrap_or(0));
        }
        let mut entry = Entry {
            frame,
            has_data: false,
            interferer_level: 0.0,
        };
        if let Some((_, level)) = before.filter(|&(start, _)| entry.contains(start)) {
            entry.interferer_level = level;
        }
        self.entries.push(entry);
        is_full
    }

    /// The time of the next step of each frame.
    pub fn steps(&self) -> impl Iterator<Item = (i64, usize, Step)> {
        self.entries.iter().enumerate().map(|(index, entry)| {
            if !entry.has_data {
                return (
                    presence::first_data(&entry.frame).end,
                    index,
                    Step::CheckData,
                );
            }
            let later = self.entries[index + 1..].iter();
            let above =
                later.filter(|other| entry.interferer_level > 0.0 && entry.is_masked_by(other));
            let ends = above.map(|other| other.completion() + 1);
            (ends.fold(entry.completion(), i64::max), index, Step::Decode)
        })
    }

    /// Keeps frame `index` unless it `is_empty`, and says whether it did.
    pub fn check_data(
        &mut self,
        index: usize,
        is_empty: impl FnOnce(&SyncedFrame) -> bool,
    ) -> bool {
        let is_kept = !is_empty(&self.entries[index].frame);
        self.entries[index].has_data = true;
        if !is_kept {
            self.entries.remove(index);
        }
        is_kept
    }

    /// Takes frame `index` out, and gives it if there is credit for it or it dominates all inside it.
    ///
    /// Frames of the second kind hardly overlap, so a flood can neither starve them nor consist of them.
    pub fn take(&mut self, index: usize) -> Option<SyncedFrame> {
        let Entry {
            frame,
            interferer_level,
            ..
        } = self.entries.remove(index);
        let (new, repeated) = self.split(&frame.span());
        (repeated <= self.budget.credit() + new
            || frame.level() > DOMINANCE_RATIO * interferer_level)
            .then_some(frame)
    }

    /// Earns credit for the new samples in a `span` that was decoded, and pays for the others if it failed.
    pub fn charge(&mut self, span: &Range<i64>, fcs_ok: bool) {
        let (new, repeated) = self.split(span);
        let spent = if fcs_ok { 0 } else { repeated };
        self.budget.settle(new, spent);
        self.decoded_until = self.decoded_until.max(span.end);
    }

    /// How far `span` reaches beyond what has been decoded, and how much of it lies before that.
    fn split(&self, span: &Range<i64>) -> (i64, i64) {
        let repeated = self.decoded_until.min(span.end) - span.start;
        ((span.end - self.decoded_until).max(0), repeated.max(0))
    }
}
