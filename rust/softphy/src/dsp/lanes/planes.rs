//! Short runs of samples with I and Q apart, so that kernels need no shuffles.

use super::{LANES, Points, Vector};
use crate::Sample;

/// Samples with I and Q apart.
#[derive(Debug, Clone, Copy)]
#[repr(C, align(64))]
pub(crate) struct Planes<const N: usize> {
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
    pub fn from_rows<V: Vector>(row: impl Fn(usize) -> Points<V>) -> Self {
        let mut planes = Self::ZERO;
        for index in 0..N.div_ceil(16) {
            let start = (16 * index).min(N - 16);
            let Points { re, im } = row(start);
            re.store(&mut planes.re[start..]);
            im.store(&mut planes.im[start..]);
        }
        planes
    }

    /// The sixteen samples from `start`.
    #[inline(always)]
    pub fn row<V: Vector>(&self, start: usize) -> Points<V> {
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
pub(crate) struct View<'a, const N: usize> {
    pub re: &'a [f32; N],
    pub im: &'a [f32; N],
}

impl<const N: usize> View<'_, N> {
    /// The sixteen samples from `start`.
    #[inline(always)]
    pub fn row<V: Vector>(&self, start: usize) -> Points<V> {
        Points {
            re: V::load(&self.re[start..]),
            im: V::load(&self.im[start..]),
        }
    }

    /// What scales these samples, which fill whole vectors, to an energy of 1, or 0 if they are silence.
    #[inline(always)]
    pub fn inverse_norm<V: Vector>(&self) -> f32 {
        let mut energy = self.row::<V>(0).norm_sqr();
        for start in (LANES..N).step_by(LANES) {
            energy += self.row::<V>(start).norm_sqr();
        }
        let energy = energy.sum();
        if energy > f32::MIN_POSITIVE {
            1.0 / energy.sqrt()
        } else {
            0.0
        }
    }

    /// The sum of these samples, which fill whole vectors.
    #[inline(always)]
    pub fn sum<V: Vector>(&self) -> Sample {
        let mut sum = self.row::<V>(0);
        for start in (LANES..N).step_by(LANES) {
            sum += self.row(start);
        }
        sum.sum()
    }
}
