//! Complex numbers, sixteen at a time.

use super::{LANES, Lanes, Vector};
use crate::Sample;
use std::ops::{Add, AddAssign, Mul, Sub};

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Points<V = Lanes> {
    pub re: V,
    pub im: V,
}

impl Points {
    pub const ZERO: Self = Self {
        re: Lanes::ZERO,
        im: Lanes::ZERO,
    };

    /// These points in registers.
    #[inline(always)]
    pub fn on<V: Vector>(&self) -> Points<V> {
        Points::new(V::of(self.re), V::of(self.im))
    }
}

impl<V: Vector> Points<V> {
    #[inline(always)]
    pub fn new(re: V, im: V) -> Self {
        Self { re, im }
    }

    #[inline(always)]
    pub fn zero() -> Self {
        Self::new(V::zero(), V::zero())
    }

    #[inline(always)]
    pub fn splat(value: Sample) -> Self {
        Self::new(V::splat(value.re), V::splat(value.im))
    }

    /// These points in memory.
    #[inline(always)]
    pub fn lanes(self) -> Points {
        Points::new(self.re.lanes(), self.im.lanes())
    }

    #[inline(always)]
    pub fn load(samples: &[Sample]) -> Self {
        let (low, high) = samples[..LANES].split_at(LANES / 2);
        let (re, im) = V::load_pairs(low).unzip(V::load_pairs(high));
        Self::new(re, im)
    }

    #[inline(always)]
    pub fn store(self, samples: &mut [Sample]) {
        let ((low, high), samples) = (self.re.zip(self.im), &mut samples[..LANES]);
        low.store_pairs(samples);
        high.store_pairs(&mut samples[LANES / 2..]);
    }

    /// exp(2 pi j turns), to about 2e-5: series for half the angle, then a squaring.
    ///
    /// The series are Taylor's, but for last terms that also stand in for the next.
    #[inline(always)]
    pub fn cis(turns: V) -> Self {
        let x = (turns - turns.round()) * std::f32::consts::PI;
        let y = x * x;
        let sin = x * series(y, [-1.0 / 6.0, 1.0 / 120.0, -1.0 / 5040.0, 1.0 / 371e3]);
        let cos = series(y, [-1.0 / 2.0, 1.0 / 24.0, -1.0 / 720.0, 1.0 / 41.4e3]);
        Self::new(cos * cos - sin * sin, sin * cos * 2.0)
    }

    /// `self` times the conjugate of `other`.
    #[inline(always)]
    pub fn mul_conj(self, other: Self) -> Self {
        Self::new(
            self.re * other.re + self.im * other.im,
            self.im * other.re - self.re * other.im,
        )
    }

    #[inline(always)]
    pub fn norm_sqr(self) -> V {
        self.re * self.re + self.im * self.im
    }

    #[inline(always)]
    pub fn scale(self, factors: V) -> Self {
        Self::new(self.re * factors, self.im * factors)
    }

    #[inline(always)]
    pub fn sum(self) -> Sample {
        Sample::new(self.re.sum(), self.im.sum())
    }
}

/// 1 + terms[0] y + terms[1] y^2 + ..., in two halves that do not wait for each other.
#[inline(always)]
fn series<V: Vector>(y: V, terms: [f32; 4]) -> V {
    let square = y * y;
    (y * terms[0] + 1.0) + square * ((y * terms[2] + terms[1]) + square * terms[3])
}

impl<V: Vector> Add for Points<V> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self::new(self.re + other.re, self.im + other.im)
    }
}

impl<V: Vector> AddAssign for Points<V> {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl<V: Vector> Sub for Points<V> {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self::new(self.re - other.re, self.im - other.im)
    }
}

impl<V: Vector> Mul for Points<V> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        Self::new(
            self.re * other.re - self.im * other.im,
            self.re * other.im + self.im * other.re,
        )
    }
}

impl<V: Vector> Mul<f32> for Points<V> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, factor: f32) -> Self {
        self.scale(V::splat(factor))
    }
}

/// The sum of `a[n] * conj(b[n])` over the whole vectors that both hold.
#[inline(always)]
pub(crate) fn correlation<V: Vector>(a: &[Sample], b: &[Sample]) -> Sample {
    let mut sum = Points::<V>::zero();
    for (a, b) in a
        .as_chunks::<LANES>()
        .0
        .iter()
        .zip(b.as_chunks::<LANES>().0)
    {
        sum += Points::load(a).mul_conj(Points::load(b));
    }
    sum.sum()
}

/// The mean of `samples`, which fill whole vectors, and their power about it.
#[inline(always)]
pub(crate) fn mean_and_power<V: Vector>(samples: &[Sample]) -> (Sample, f32) {
    let (mut sum, mut energy) = (Points::<V>::zero(), V::zero());
    for chunk in samples.as_chunks::<LANES>().0 {
        sum += Points::load(chunk);
    }
    let mean = sum.sum() / samples.len() as f32;
    for chunk in samples.as_chunks::<LANES>().0 {
        energy += (Points::<V>::load(chunk) - Points::splat(mean)).norm_sqr();
    }
    (mean, energy.sum() / samples.len() as f32)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cis_agrees_with_the_library() {
        for step in -300..300 {
            let turns = (Lanes::RAMP + 16.0 * step as f32) / 997.0;
            let mut values = [Sample::ZERO; LANES];
            Points::cis(turns).store(&mut values);
            for (turn, value) in turns.0.iter().zip(values) {
                let exact = Sample::cis(turn * std::f32::consts::TAU);
                assert!((value - exact).norm() < 5e-5, "{turn}");
            }
        }
    }
}
