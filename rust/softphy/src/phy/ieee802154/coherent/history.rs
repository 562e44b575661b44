//! The recent samples, with I and Q apart so that kernels need no shuffles.

use crate::Sample;
use crate::simd::{Simd, kernel};
use std::ops::Range;

/// Samples with I and Q apart.
#[derive(Debug, Clone, Copy)]
pub struct Planes<const N: usize> {
    pub re: [f32; N],
    pub im: [f32; N],
}

impl<const N: usize> Planes<N> {
    pub const ZERO: Self = Self {
        re: [0.0; N],
        im: [0.0; N],
    };

    #[inline(always)]
    pub fn from_fn(sample: impl Fn(usize) -> Sample) -> Self {
        let mut planes = Self::ZERO;
        for i in 0..N {
            Sample {
                re: planes.re[i],
                im: planes.im[i],
            } = sample(i);
        }
        planes
    }

    #[inline(always)]
    pub fn at(&self, i: usize) -> Sample {
        Sample::new(self.re[i], self.im[i])
    }
}

/// A stream's samples from `floor` on.
#[derive(Debug, Default)]
pub struct History {
    re: Vec<f32>,
    im: Vec<f32>,
    /// The position of the first stored sample. Storage is freed lazily, so it may lag `floor`.
    origin: i64,
    floor: i64,
}

kernel! {
    fn split(samples: &[Sample], re: &mut [f32], im: &mut [f32]) {
        for ((x, re), im) in samples.iter().zip(re).zip(im) {
            (*re, *im) = (x.re, x.im);
        }
    }
}

impl History {
    pub fn append(&mut self, simd: Simd, samples: &[Sample]) {
        let stored = self.re.len();
        self.re.resize(stored + samples.len(), 0.0);
        self.im.resize(stored + samples.len(), 0.0);
        split(
            simd,
            samples,
            &mut self.re[stored..],
            &mut self.im[stored..],
        );
    }

    pub fn end(&self) -> i64 {
        self.origin + self.re.len() as i64
    }

    pub fn forget(&mut self, position: i64) {
        self.floor = self.floor.max(position);
        let dead = (self.floor - self.origin) as usize;
        // Waiting until most of it is dead keeps the copying to a fraction of the stream.
        if dead > self.re.len() / 4 * 3 {
            self.re.drain(..dead);
            self.im.drain(..dead);
            self.origin = self.floor;
        }
    }

    /// Which of the `count` samples from `start` exist before `horizon`, and where those are stored.
    #[inline(always)]
    fn locate(&self, start: i64, count: usize, horizon: i64) -> (Range<usize>, Range<usize>) {
        let (first, last) = (
            start.max(self.floor),
            (start + count as i64).min(horizon).min(self.end()),
        );
        let from = |base: i64| {
            if first < last {
                (first - base) as usize..(last - base) as usize
            } else {
                0..0
            }
        };
        (from(start), from(self.origin))
    }

    /// The `N` samples from `start`, with zeros for those outside the history or past `horizon`.
    #[inline(always)]
    pub fn window<const N: usize>(&self, start: i64, horizon: i64) -> Planes<N> {
        let (wanted, stored) = self.locate(start, N, horizon);
        let (re, im) = (&self.re[stored.clone()], &self.im[stored]);
        if let (Some(re), Some(im)) = (re.first_chunk(), im.first_chunk()) {
            return Planes { re: *re, im: *im };
        }
        let mut window = Planes::ZERO;
        window.re[wanted.clone()].copy_from_slice(re);
        window.im[wanted].copy_from_slice(im);
        window
    }

    /// Adds `wave` to the samples from `start`, as far as they lie before `horizon`.
    #[inline(always)]
    pub fn add<const N: usize>(&mut self, start: i64, horizon: i64, wave: &Planes<N>) {
        let (wanted, stored) = self.locate(start, N, horizon);
        for (plane, wave) in [(&mut self.re, &wave.re), (&mut self.im, &wave.im)] {
            let plane = &mut plane[stored.clone()];
            match plane.first_chunk_mut::<N>() {
                Some(whole) => (0..N).for_each(|i| whole[i] += wave[i]),
                None => plane
                    .iter_mut()
                    .zip(&wave[wanted.clone()])
                    .for_each(|(x, w)| *x += w),
            }
        }
    }
}
