//! Sixteen numbers at a time, in plain code that the compiler turns into vectors inside a kernel.

use crate::Sample;
use std::ops::{Add, AddAssign, Mul, Sub};

pub(crate) const LANES: usize = 16;

/// Adding 1.5 * 2^23 rounds to an integer, which then sits in the low bits of the mantissa.
const ROUNDER: f32 = 12_582_912.0;

#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[repr(C, align(64))]
pub(crate) struct Lanes(pub [f32; LANES]);

impl Lanes {
    pub const ZERO: Self = Self::splat(0.0);

    #[inline(always)]
    pub const fn splat(value: f32) -> Self {
        Self([value; LANES])
    }

    #[inline(always)]
    pub fn from_fn(lane: impl Fn(usize) -> f32) -> Self {
        let mut lanes = Self::ZERO;
        for i in 0..LANES {
            lanes.0[i] = lane(i);
        }
        lanes
    }

    #[inline(always)]
    pub fn load(values: &[f32]) -> Self {
        let values = &values[..LANES];
        Self::from_fn(|i| values[i])
    }

    #[inline(always)]
    pub fn map(self, f: impl Fn(f32) -> f32) -> Self {
        Self::from_fn(|i| f(self.0[i]))
    }

    #[inline(always)]
    pub fn zip(self, other: Self, f: impl Fn(f32, f32) -> f32) -> Self {
        Self::from_fn(|i| f(self.0[i], other.0[i]))
    }

    #[inline(always)]
    pub fn abs(self) -> Self {
        self.map(f32::abs)
    }

    /// Each lane held between `-limit` and `limit`. NaN becomes `limit`.
    #[inline(always)]
    pub fn limit(self, limit: f32) -> Self {
        self.map(|x| if x < limit { x } else { limit })
            .map(|x| if x > -limit { x } else { -limit })
    }

    /// The nearest integers, for magnitudes below 2^22.
    #[inline(always)]
    pub fn round(self) -> Self {
        (self + ROUNDER) - ROUNDER
    }

    /// The nearest integers, for lanes that fit.
    #[inline(always)]
    pub fn to_i16(self) -> [i16; LANES] {
        let mut integers = [0; LANES];
        for (integer, x) in integers.iter_mut().zip(self.0) {
            *integer = (x + ROUNDER).to_bits() as i16;
        }
        integers
    }

    /// Bit i is set if lane i is above zero.
    #[inline(always)]
    pub fn positive(self) -> u16 {
        let mut mask = 0u32;
        for i in 0..LANES {
            mask |= if self.0[i] > 0.0 { 1 << i } else { 0 };
        }
        mask as u16
    }

    #[inline(always)]
    pub fn sum(self) -> f32 {
        self.reduce(|a, b| a + b)
    }

    #[inline(always)]
    pub fn least(self) -> f32 {
        self.reduce(|a, b| if a < b { a } else { b })
    }

    #[inline(always)]
    fn reduce(self, f: impl Fn(f32, f32) -> f32) -> f32 {
        let (mut half, mut quarter) = ([0.0; 8], [0.0; 4]);
        for (i, x) in half.iter_mut().enumerate() {
            *x = f(self.0[i], self.0[i + 8]);
        }
        for (i, x) in quarter.iter_mut().enumerate() {
            *x = f(half[i], half[i + 4]);
        }
        f(f(quarter[0], quarter[2]), f(quarter[1], quarter[3]))
    }
}

macro_rules! lanewise {
    ($($trait:ident $method:ident $operator:tt),+) => {$(
        impl $trait for Lanes {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                self.zip(other, |a, b| a $operator b)
            }
        }

        impl $trait<f32> for Lanes {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: f32) -> Self {
                self.map(|a| a $operator other)
            }
        }
    )+};
}

lanewise!(Add add +, Sub sub -, Mul mul *);

impl AddAssign for Lanes {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

/// Sixteen complex numbers.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Points {
    pub re: Lanes,
    pub im: Lanes,
}

impl Points {
    pub const ZERO: Self = Self::new(Lanes::ZERO, Lanes::ZERO);

    #[inline(always)]
    pub const fn new(re: Lanes, im: Lanes) -> Self {
        Self { re, im }
    }

    #[inline(always)]
    pub fn splat(value: Sample) -> Self {
        Self::new(Lanes::splat(value.re), Lanes::splat(value.im))
    }

    #[inline(always)]
    pub fn load(samples: &[Sample]) -> Self {
        let samples = &samples[..LANES];
        Self::new(
            Lanes::from_fn(|i| samples[i].re),
            Lanes::from_fn(|i| samples[i].im),
        )
    }

    #[inline(always)]
    pub fn lane(&self, i: usize) -> Sample {
        Sample::new(self.re.0[i], self.im.0[i])
    }

    /// exp(2 pi j turns), to about 2e-5: Taylor series for half the angle, then a squaring.
    #[inline(always)]
    pub fn cis(turns: Lanes) -> Self {
        let x = (turns - turns.round()) * std::f32::consts::PI;
        let y = x * x;
        let series = |terms: [f32; 5]| {
            (((y * terms[4] + terms[3]) * y + terms[2]) * y + terms[1]) * y + terms[0]
        };
        let sin = x * series([1.0, -1.0 / 6.0, 1.0 / 120.0, -1.0 / 5040.0, 1.0 / 371e3]);
        let cos = series([1.0, -1.0 / 2.0, 1.0 / 24.0, -1.0 / 720.0, 1.0 / 41.4e3]);
        Self::new(cos * cos - sin * sin, sin * cos * 2.0)
    }

    #[inline(always)]
    pub fn conj(self) -> Self {
        Self::new(self.re, self.im.map(|x| -x))
    }

    #[inline(always)]
    pub fn norm_sqr(self) -> Lanes {
        self.re * self.re + self.im * self.im
    }

    #[inline(always)]
    pub fn scale(self, factors: Lanes) -> Self {
        Self::new(self.re * factors, self.im * factors)
    }

    #[inline(always)]
    pub fn sum(self) -> Sample {
        Sample::new(self.re.sum(), self.im.sum())
    }
}

impl Add for Points {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self::new(self.re + other.re, self.im + other.im)
    }
}

impl AddAssign for Points {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl Sub for Points {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self::new(self.re - other.re, self.im - other.im)
    }
}

impl Mul for Points {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        Self::new(
            self.re * other.re - self.im * other.im,
            self.re * other.im + self.im * other.re,
        )
    }
}

/// The sum of `a[n] * conj(b[n])` over the whole vectors that both hold.
#[inline(always)]
pub(crate) fn correlation(a: &[Sample], b: &[Sample]) -> Sample {
    let mut sum = Points::ZERO;
    for (a, b) in a.chunks_exact(LANES).zip(b.chunks_exact(LANES)) {
        sum += Points::load(a) * Points::load(b).conj();
    }
    sum.sum()
}

/// The mean of `samples`, which fill whole vectors, and their power about it.
#[inline(always)]
pub(crate) fn mean_and_power(samples: &[Sample]) -> (Sample, f32) {
    let (mut sum, mut energy) = (Points::ZERO, Lanes::ZERO);
    for chunk in samples.chunks_exact(LANES) {
        sum += Points::load(chunk);
    }
    let mean = sum.sum() / samples.len() as f32;
    for chunk in samples.chunks_exact(LANES) {
        energy += (Points::load(chunk) - Points::splat(mean)).norm_sqr();
    }
    (mean, energy.sum() / samples.len() as f32)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cis_agrees_with_the_library() {
        for step in -300..300 {
            let turns = Lanes::from_fn(|i| (16 * step + i as i32) as f32 / 997.0);
            for (i, turn) in turns.0.iter().enumerate() {
                let exact = Sample::cis(turn * std::f32::consts::TAU);
                assert!((Points::cis(turns).lane(i) - exact).norm() < 5e-5, "{turn}");
            }
        }
    }
}
