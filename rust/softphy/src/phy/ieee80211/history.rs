//! The receiver's memory of its input, addressed by sample number.

use crate::Sample;
use std::borrow::Cow;
use std::ops::Range;

/// Recent samples, of which only the `depth` before *now* can be seen.
///
/// The receiver moves *now* from event to event. What an event reads then depends on its place in
/// the stream alone, and not on how much more of the stream happens to have been pushed.
#[derive(Debug)]
pub(crate) struct History {
    samples: Vec<Sample>,
    /// The number of `samples[0]`.
    first: i64,
    now: i64,
    depth: usize,
}

impl History {
    pub fn new(depth: usize) -> Self {
        Self {
            samples: Vec::new(),
            first: 0,
            now: 0,
            depth,
        }
    }

    /// Forgets everything, and counts from 0 again.
    pub fn clear(&mut self) {
        self.samples.clear();
        (self.first, self.now) = (0, 0);
    }

    /// The number of the next sample to be pushed.
    pub fn end(&self) -> i64 {
        self.first + self.samples.len() as i64
    }

    /// The oldest sample that can be seen.
    pub fn horizon(&self) -> i64 {
        (self.now - self.depth as i64).max(0)
    }

    /// Moves *now* to `time`, unless it is later already.
    pub fn advance(&mut self, time: i64) {
        self.now = self.now.max(time);
    }

    /// The vector to append new samples to.
    pub fn tail(&mut self) -> &mut Vec<Sample> {
        let unseen = (self.horizon().min(self.end()) - self.first) as usize;
        // Moving the rest costs a quarter of a copy for each sample.
        if unseen >= 4 * self.depth {
            self.samples.drain(..unseen);
            self.first += unseen as i64;
        }
        &mut self.samples
    }

    /// `count` samples from `start` on, with zeros for those that cannot be seen.
    #[inline(always)]
    pub fn read(&self, start: i64, count: usize) -> Cow<'_, [Sample]> {
        self.read_before(self.now, start, count)
    }

    /// Like [`History::read`], but sees past *now*, to the last sample pushed.
    pub fn read_ahead(&self, start: i64, count: usize) -> Cow<'_, [Sample]> {
        self.read_before(self.end(), start, count)
    }

    /// Subtracts `waveform` from what can be seen of the samples from `start` on.
    pub fn subtract(&mut self, start: i64, waveform: &[Sample]) {
        let (skipped, stored) = self.visible(self.now, start, waveform.len());
        for (x, known) in self.samples[stored].iter_mut().zip(&waveform[skipped..]) {
            *x -= known;
        }
    }

    #[inline(always)]
    fn read_before(&self, limit: i64, start: i64, count: usize) -> Cow<'_, [Sample]> {
        let (skipped, stored) = self.visible(limit, start, count);
        if stored.len() == count {
            return Cow::Borrowed(&self.samples[stored]);
        }
        let mut padded = vec![Sample::ZERO; count];
        padded[skipped..][..stored.len()].copy_from_slice(&self.samples[stored]);
        Cow::Owned(padded)
    }

    /// How many of the samples asked for come before the visible ones, and where those are stored.
    #[inline(always)]
    fn visible(&self, limit: i64, start: i64, count: usize) -> (usize, Range<usize>) {
        let from = start.max(self.horizon());
        let to = (start + count as i64).min(limit).min(self.end());
        if from >= to {
            return (0, 0..0);
        }
        let stored = (from - self.first) as usize..(to - self.first) as usize;
        ((from - start) as usize, stored)
    }
}
