//! The frames that are announced and not yet decoded: when each is due, and which to give up.

use super::acquire::Lock;
use super::demodulate::Announced;
use super::layout::{LONGEST_FRAME, SHORT_PERIOD, TRAINING};
use super::presence;
use super::settled::SAME_START;
use std::ops::Range;

/// The most frames that can be in the air at once.
const MOST_WAITING: usize = 8;
/// A frame with this many times the power of another stands out from it.
const STANDS_OUT: f32 = 2.0;
/// Failed decoding of samples that were decoded before may cover the input once, and this much more.
const MOST_CREDIT: i64 = 8 * LONGEST_FRAME as i64;

struct Entry {
    frame: Announced,
    /// Whether its opening has been seen to hold data.
    opened: bool,
    /// The level of the strongest training found inside it.
    rival: f32,
}

impl Entry {
    /// When all of it has arrived, even through echoes and from a clock 100 ppm slow.
    fn completion(&self) -> i64 {
        let span = self.frame.span();
        span.end + SHORT_PERIOD as i64 + (span.end - span.start) / 10_000
    }

    /// Whether a training sequence that begins at `start` is another sender's, and lies inside it.
    fn holds(&self, start: i64) -> bool {
        let span = self.frame.span();
        (span.start + SAME_START + 1..span.end - SHORT_PERIOD as i64).contains(&start)
    }

    /// Whether it cannot be decoded until `other` has been subtracted.
    fn is_buried_by(&self, other: &Self) -> bool {
        let start = other.frame.lock.start;
        other.opened
            && self.holds(start)
            && self.holds(start + TRAINING as i64)
            && self.frame.level() < other.frame.level() * self.frame.signal.mcs.hopeless_snr()
    }
}

/// What is due for a frame.
#[derive(Clone, Copy)]
pub(super) enum Step {
    Open,
    Decode,
}

pub(super) struct Waiting {
    /// In the order in which they were found.
    entries: Vec<Entry>,
    /// The start and level of the last training found.
    latest: Option<(i64, f32)>,
    /// The end of the latest frame decoded, and the samples that may be decoded again.
    decoded_until: i64,
    credit: i64,
}

impl Waiting {
    pub fn new() -> Self {
        Self {
            entries: Vec::new(),
            latest: None,
            decoded_until: 0,
            credit: MOST_CREDIT,
        }
    }

    pub fn frames(&self) -> impl Iterator<Item = &Announced> {
        self.entries.iter().map(|entry| &entry.frame)
    }

    pub fn retain(&mut self, mut keep: impl FnMut(&Announced) -> bool) {
        self.entries.retain(|entry| keep(&entry.frame));
    }

    /// Notes a training sequence as a rival of the frames that it lies in. Returns the one before.
    pub fn note(&mut self, lock: &Lock) -> Option<(i64, f32)> {
        let level = lock.tracker.level();
        for entry in self
            .entries
            .iter_mut()
            .filter(|entry| entry.holds(lock.start))
        {
            entry.rival = entry.rival.max(level);
        }
        self.latest.replace((lock.start, level))
    }

    /// Adds `frame`, which was found after the training `before`. True if another had to make room.
    pub fn add(&mut self, frame: Announced, before: Option<(i64, f32)>) -> bool {
        let is_full = self.entries.len() == MOST_WAITING;
        if is_full {
            let least = self.frames().map(Announced::level).fold(f32::MAX, f32::min);
            let weak = self
                .frames()
                .position(|old| old.level() < STANDS_OUT * least);
            self.entries.remove(weak.unwrap_or(0));
        }
        let mut entry = Entry {
            frame,
            opened: false,
            rival: 0.0,
        };
        if let Some((_, level)) = before.filter(|&(start, _)| entry.holds(start)) {
            entry.rival = level;
        }
        self.entries.push(entry);
        is_full
    }

    /// The time of the next step of each frame.
    pub fn steps(&self) -> impl Iterator<Item = (i64, usize, Step)> {
        self.entries.iter().enumerate().map(|(index, entry)| {
            if !entry.opened {
                return (presence::opening(&entry.frame).end, index, Step::Open);
            }
            let later = self.entries[index + 1..].iter();
            let above = later.filter(|other| entry.rival > 0.0 && entry.is_buried_by(other));
            let ends = above.map(|other| other.completion() + 1);
            (ends.fold(entry.completion(), i64::max), index, Step::Decode)
        })
    }

    /// Keeps frame `index` unless it `is_empty`, and says whether it did.
    pub fn open(&mut self, index: usize, is_empty: impl FnOnce(&Announced) -> bool) -> bool {
        let is_kept = !is_empty(&self.entries[index].frame);
        self.entries[index].opened = true;
        if !is_kept {
            self.entries.remove(index);
        }
        is_kept
    }

    /// Takes frame `index` out, and gives it if there is credit for it or it stands out from all inside it.
    ///
    /// Frames of the second kind hardly overlap, so a flood can neither starve them nor consist of them.
    pub fn take(&mut self, index: usize) -> Option<Announced> {
        let Entry { frame, rival, .. } = self.entries.remove(index);
        let (new, repeated) = self.split(&frame.span());
        (repeated <= self.credit + new || frame.level() > STANDS_OUT * rival).then_some(frame)
    }

    /// Earns credit for the new samples in a `span` that was decoded, and pays for the others if it failed.
    pub fn account(&mut self, span: &Range<i64>, fcs_ok: bool) {
        let (new, repeated) = self.split(span);
        let spent = if fcs_ok { 0 } else { repeated };
        self.credit = (self.credit + new - spent).clamp(0, MOST_CREDIT);
        self.decoded_until = self.decoded_until.max(span.end);
    }

    /// How far `span` reaches beyond what has been decoded, and how much of it lies before that.
    fn split(&self, span: &Range<i64>) -> (i64, i64) {
        let repeated = self.decoded_until.min(span.end) - span.start;
        ((span.end - self.decoded_until).max(0), repeated.max(0))
    }
}
