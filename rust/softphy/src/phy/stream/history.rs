//! The receiver's memory of its input, addressed by sample number.

use crate::Sample;
use std::borrow::Cow;
use std::collections::VecDeque;
use std::ops::Range;

/// Each page starts with a copy of so many samples of the last, so that short reads need only one.
const OVERLAP: usize = 768;
/// The fewest and the most samples after which a page is full. It has room for twice as many.
const PAGE_SAMPLES: (usize, usize) = (1 << 13, 1 << 15);
/// Samples in a line of the cache. Those whose number is a multiple of it start one.
const LINE: usize = 8;

#[derive(Debug, Clone)]
struct Page {
    /// The number of `samples[0]`.
    first: i64,
    samples: Vec<Sample>,
}

impl Page {
    /// A page in the memory of `samples`, which repeats what `earlier` has before sample `end`.
    fn new(mut samples: Vec<Sample>, earlier: &[Sample], end: i64) -> Self {
        let place = samples.as_ptr().addr() / size_of::<Sample>();
        let repeated = OVERLAP + (end as usize).wrapping_sub(place) % LINE;
        samples.clear();
        samples.resize(repeated.saturating_sub(earlier.len()), Sample::ZERO);
        samples.extend_from_slice(&earlier[earlier.len().saturating_sub(repeated)..]);
        Self {
            first: end - repeated as i64,
            samples,
        }
    }

    fn end(&self) -> i64 {
        self.first + self.samples.len() as i64
    }

    /// Where it has its share of `wanted`, and where that lies among the samples from `start` on.
    fn share(&self, wanted: &Range<i64>, start: i64) -> Option<[Range<usize>; 2]> {
        let (from, to) = (wanted.start.max(self.first), wanted.end.min(self.end()));
        let after = |origin: i64| (from - origin) as usize..(to - origin) as usize;
        (from < to).then(|| [after(self.first), after(start)])
    }
}

/// Recent samples, of which only the `depth` before *now* can be seen.
///
/// The receiver moves *now* from event to event. What an event reads then depends on its place in
/// the stream alone, and not on how much more of the stream happens to have been pushed.
///
/// Samples are never moved: they fill pages, and a page that can no longer be seen is used again.
#[derive(Debug, Clone)]
pub(crate) struct History {
    /// The oldest first.
    full: VecDeque<Page>,
    open: Page,
    page_samples: usize,
    now: i64,
    depth: usize,
}

impl History {
    pub fn new(depth: usize) -> Self {
        let page_samples = depth.clamp(PAGE_SAMPLES.0, PAGE_SAMPLES.1);
        Self {
            full: VecDeque::new(),
            open: Page::new(Vec::with_capacity(2 * page_samples), &[], 0),
            page_samples,
            now: 0,
            depth,
        }
    }

    /// Forgets everything, and counts from 0 again.
    pub fn clear(&mut self) {
        self.full.clear();
        self.open = Page::new(std::mem::take(&mut self.open.samples), &[], 0);
        self.now = 0;
    }

    /// The number of the next sample to be pushed.
    pub fn end(&self) -> i64 {
        self.open.end()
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
        if self.open.samples.len() >= self.page_samples {
            let horizon = self.horizon();
            let unseen = self.full.partition_point(|page| page.end() <= horizon);
            let spare = self.full.drain(..unseen).next().map(|page| page.samples);
            let memory = spare.unwrap_or_else(|| Vec::with_capacity(2 * self.page_samples));
            let next = Page::new(memory, &self.open.samples, self.end());
            self.full.push_back(std::mem::replace(&mut self.open, next));
        }
        &mut self.open.samples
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
        let visible = self.visible(self.now, start, waveform.len());
        for page in self.full.iter_mut().chain([&mut self.open]) {
            if let Some([stored, given]) = page.share(&visible, start) {
                for (x, known) in page.samples[stored].iter_mut().zip(&waveform[given]) {
                    *x -= known;
                }
            }
        }
    }

    #[inline(always)]
    fn read_before(&self, limit: i64, start: i64, count: usize) -> Cow<'_, [Sample]> {
        let visible = self.visible(limit, start, count);
        let page = match start >= self.open.first {
            true => Some(&self.open),
            false => self.full.iter().rfind(|page| start >= page.first),
        };
        let whole = page
            .filter(|_| visible == (start..start + count as i64))
            .and_then(|page| {
                page.samples
                    .get((start - page.first) as usize..)?
                    .get(..count)
            });
        match whole {
            Some(samples) => Cow::Borrowed(samples),
            None => Cow::Owned(self.gather(&visible, start, count)),
        }
    }

    #[cold]
    fn gather(&self, visible: &Range<i64>, start: i64, count: usize) -> Vec<Sample> {
        let mut samples = vec![Sample::ZERO; count];
        for page in self.full.iter().chain([&self.open]) {
            if let Some([stored, wanted]) = page.share(visible, start) {
                samples[wanted].copy_from_slice(&page.samples[stored]);
            }
        }
        samples
    }

    /// Those of `count` samples from `start` on that lie between the horizon and `limit`.
    #[inline(always)]
    fn visible(&self, limit: i64, start: i64, count: usize) -> Range<i64> {
        start.max(self.horizon())..(start + count as i64).min(limit)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::RngExt;

    #[test]
    fn pages_read_and_subtract_as_one_long_vector_would() {
        const DEPTH: i64 = 20_000;
        let (mut history, mut random) = (History::new(DEPTH as usize), softphy_sim::seeded(1));
        let mut plain: Vec<Sample> = Vec::new();
        for _ in 0..200 {
            let new =
                (0..random.random_range(1..5000)).map(|_| Sample::from(random.random::<f32>()));
            let (old, new) = (plain.len(), new.collect::<Vec<_>>());
            plain.extend(&new);
            history.tail().extend(new);
            history.advance(random.random_range(old..=plain.len()) as i64);
            let seen = history.horizon()..history.now;
            let start = history.now - random.random_range(0..DEPTH + 2000);
            let span = start..start + random.random_range(1..9000);
            history.subtract(start, &vec![Sample::ONE; span.clone().count()]);
            for n in span.filter(|n| seen.contains(n)) {
                plain[n as usize] -= 1.0;
            }
            for count in [80, 9000] {
                let start = history.now - random.random_range(0..DEPTH + 2000);
                let sample = |n: i64| seen.contains(&n).then(|| plain[n as usize]);
                let expected = (start..).map(|n| sample(n).unwrap_or_default());
                assert!(expected.take(count).eq(history.read(start, count).to_vec()));
            }
            assert!(history.full.len() <= 3);
        }
    }
}
