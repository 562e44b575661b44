//! Recent samples with I and Q apart, for a receiver that reads each of them many times.
//!
//! Its kernels then need no shuffles. One that passes its samples to an FFT uses
//! [`History`](super::History).

use crate::Sample;
use crate::dsp::lanes::{Planes, View};
use crate::simd::{Simd, kernel};

/// Samples kept: what the 802.15.4 receiver may go back to, a whole frame ahead of it, and a push.
const CAPACITY: usize = 1 << 16;

/// A ring that holds a stream's samples from `floor` to `end`.
#[derive(Debug)]
pub(crate) struct PlanarHistory {
    re: Vec<f32>,
    im: Vec<f32>,
    floor: i64,
    end: i64,
}

kernel! {
    fn split(samples: &[Sample], re: &mut [f32], im: &mut [f32]) {
        for ((x, re), im) in samples.iter().zip(re).zip(im) {
            (*re, *im) = (x.re, x.im);
        }
    }
}

#[inline(always)]
fn slot(position: i64) -> usize {
    position as usize % CAPACITY
}

impl PlanarHistory {
    pub fn new() -> Self {
        Self {
            re: vec![0.0; CAPACITY],
            im: vec![0.0; CAPACITY],
            floor: 0,
            end: 0,
        }
    }

    pub fn append(&mut self, simd: Simd, mut samples: &[Sample]) {
        while !samples.is_empty() {
            let (at, count) = (slot(self.end), samples.len().min(CAPACITY - slot(self.end)));
            split(simd, samples, &mut self.re[at..], &mut self.im[at..]);
            (self.end, samples) = (self.end + count as i64, &samples[count..]);
        }
        self.forget(self.end - CAPACITY as i64);
    }

    pub fn end(&self) -> i64 {
        self.end
    }

    pub fn forget(&mut self, position: i64) {
        self.floor = self.floor.max(position);
    }

    /// Whether the `count` samples from `start` are all there, before `horizon`.
    #[inline(always)]
    fn holds(&self, start: i64, count: usize, horizon: i64) -> bool {
        start >= self.floor && start + count as i64 <= horizon.min(self.end)
    }

    /// The `N` samples from `start`, with zeros for those outside the history or past `horizon`.
    /// They are copied to `spare` only if they do not lie in one piece.
    #[inline(always)]
    pub fn window<'a, const N: usize>(
        &'a self,
        start: i64,
        horizon: i64,
        spare: &'a mut Option<Planes<N>>,
    ) -> View<'a, N> {
        match (
            self.re[slot(start)..].first_chunk(),
            self.im[slot(start)..].first_chunk(),
        ) {
            (Some(re), Some(im)) if self.holds(start, N, horizon) => View { re, im },
            _ => spare.insert(self.gather(start, horizon)).view(),
        }
    }

    #[cold]
    fn gather<const N: usize>(&self, start: i64, horizon: i64) -> Planes<N> {
        Planes::from_fn(|i| match start + i as i64 {
            at if self.holds(at, 1, horizon) => Sample::new(self.re[slot(at)], self.im[slot(at)]),
            _ => Sample::ZERO,
        })
    }

    /// Adds `wave` to the samples from `start`, as far as they lie before `horizon`.
    #[inline(always)]
    pub fn add<const N: usize>(&mut self, start: i64, horizon: i64, wave: &Planes<N>) {
        let whole = self.holds(start, N, horizon);
        match (
            self.re[slot(start)..].first_chunk_mut::<N>(),
            self.im[slot(start)..].first_chunk_mut::<N>(),
        ) {
            (Some(re), Some(im)) if whole => {
                (0..N).for_each(|i| re[i] += wave.re[i]);
                (0..N).for_each(|i| im[i] += wave.im[i]);
            }
            _ => self.scatter(start, horizon, wave),
        }
    }

    #[cold]
    fn scatter<const N: usize>(&mut self, start: i64, horizon: i64, wave: &Planes<N>) {
        for (i, at) in (start..).take(N).enumerate() {
            if self.holds(at, 1, horizon) {
                self.re[slot(at)] += wave.re[i];
                self.im[slot(at)] += wave.im[i];
            }
        }
    }
}
