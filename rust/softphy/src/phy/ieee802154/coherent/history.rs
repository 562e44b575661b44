//! The recent samples, with I and Q apart so that kernels need no shuffles.

use crate::Sample;
use crate::dsp::vector::{Row, Vector};
use crate::simd::{Simd, kernel};

/// Samples kept: what the framer may go back to, a whole frame ahead of it, and a push.
const CAPACITY: usize = 1 << 16;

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

    /// The samples of `row(0)`, `row(16)` and so on. Where `N` is no multiple of 16 the last overlaps.
    #[inline(always)]
    pub fn from_rows<V: Vector>(row: impl Fn(usize) -> Row<V>) -> Self {
        let mut planes = Self::ZERO;
        for index in 0..N.div_ceil(16) {
            let start = (16 * index).min(N - 16);
            let Row { re, im } = row(start);
            planes.re[start..][..16].copy_from_slice(&re.lanes());
            planes.im[start..][..16].copy_from_slice(&im.lanes());
        }
        planes
    }

    /// The sixteen samples from `start`.
    #[inline(always)]
    pub fn row<V: Vector>(&self, start: usize) -> Row<V> {
        self.view().row(start)
    }

    #[inline(always)]
    pub fn view(&self) -> View<'_, N> {
        View {
            re: &self.re,
            im: &self.im,
        }
    }
}

/// Borrowed [`Planes`].
#[derive(Debug, Clone, Copy)]
pub struct View<'a, const N: usize> {
    pub re: &'a [f32; N],
    pub im: &'a [f32; N],
}

impl<const N: usize> View<'_, N> {
    /// The sixteen samples from `start`.
    #[inline(always)]
    pub fn row<V: Vector>(&self, start: usize) -> Row<V> {
        Row {
            re: V::row(self.re, start),
            im: V::row(self.im, start),
        }
    }
}

impl View<'_, 64> {
    /// What scales these samples to an energy of 1, or 0 if they are silence.
    #[inline(always)]
    pub fn inverse_norm<V: Vector>(&self) -> f32 {
        let energy = V::sum_of_64(
            #[inline(always)]
            |start| self.row::<V>(start).power(),
        );
        if energy > f32::MIN_POSITIVE {
            1.0 / energy.sqrt()
        } else {
            0.0
        }
    }

    #[inline(always)]
    pub fn sum<V: Vector>(&self) -> Sample {
        Sample::new(
            V::sum_of_64(
                #[inline(always)]
                |start| V::row(self.re, start),
            ),
            V::sum_of_64(
                #[inline(always)]
                |start| V::row(self.im, start),
            ),
        )
    }
}

/// A ring that holds a stream's samples from `floor` to `end`.
#[derive(Debug)]
pub struct History {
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

impl History {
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
