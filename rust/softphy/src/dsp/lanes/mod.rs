//! Sixteen numbers at a time, on each vector path.
//!
//! Stages are written once, for any [`Vector`], and keep their state in [`Lanes`]. Left to itself
//! the compiler vectorizes such code across its outer loops, with gathers, at a third of the speed.
//! No path fuses or reorders operations, so all give identical results.

mod planes;
mod points;
#[cfg(target_arch = "x86_64")]
pub(crate) mod x86;

pub(crate) use planes::{Planes, View};
pub(crate) use points::{Points, correlation, mean_and_power};

use crate::Sample;
use std::ops::{Add, AddAssign, Div, Mul, Sub};

pub(crate) const LANES: usize = 16;

/// Adding 1.5 * 2^23 rounds to an integer, which then sits in the low bits of the mantissa.
pub(crate) const ROUNDER: f32 = 12_582_912.0;

/// Sixteen `f32` in registers. Code that uses one must be `#[inline(always)]`, closures too.
pub(crate) trait Vector:
    Copy
    + AddAssign
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Add<f32, Output = Self>
    + Sub<f32, Output = Self>
    + Mul<f32, Output = Self>
{
    fn of(lanes: Lanes) -> Self;
    fn lanes(self) -> Lanes;
    fn splat(value: f32) -> Self;
    /// The real and imaginary parts of eight samples in turn.
    fn load_pairs(samples: &[Sample]) -> Self;
    fn store_pairs(self, samples: &mut [Sample]);
    /// `self` where it is less than `other`, and otherwise `other`, even if one is NaN.
    fn min(self, other: Self) -> Self;
    /// `self` where it is greater than `other`, and otherwise `other`, even if one is NaN.
    fn max(self, other: Self) -> Self;
    fn abs(self) -> Self;
    fn sqrt(self) -> Self;
    /// `yes` where `self` is greater than `other`, and `no` elsewhere.
    fn above(self, other: Self, yes: Self, no: Self) -> Self;
    /// Bit i is set if lane i is above zero.
    fn positive(self) -> u16;
    /// The even and the odd lanes of `self` followed by `other`.
    fn unzip(self, other: Self) -> (Self, Self);
    /// Undoes [`Vector::unzip`].
    fn zip(self, odd: Self) -> (Self, Self);
    /// The nearest integers, for lanes that fit.
    fn to_i16(self) -> [i16; LANES];
    /// Adds the upper half to the lower, until one number is left.
    fn sum(self) -> f32;
    fn least(self) -> f32;
    fn largest(self) -> f32;

    #[inline(always)]
    fn zero() -> Self {
        Self::splat(0.0)
    }

    #[inline(always)]
    fn load(values: &[f32]) -> Self {
        let mut lanes = Lanes::ZERO;
        lanes.0.copy_from_slice(&values[..LANES]);
        Self::of(lanes)
    }

    #[inline(always)]
    fn store(self, values: &mut [f32]) {
        values[..LANES].copy_from_slice(&self.lanes().0);
    }

    /// Each lane held between `-limit` and `limit`. NaN becomes `limit`.
    #[inline(always)]
    fn limit(self, limit: f32) -> Self {
        self.min(Self::splat(limit)).max(Self::splat(-limit))
    }

    /// The last lane that holds the largest number. With NaN it may be any lane.
    #[inline(always)]
    fn top_lane(self) -> usize {
        (!(Self::splat(self.largest()) - self).positive() | 1).ilog2() as usize
    }

    /// The nearest integers, for magnitudes below 2^22.
    #[inline(always)]
    fn round(self) -> Self {
        (self + ROUNDER) - ROUNDER
    }
}

/// Like [`kernel!`](crate::simd::kernel), for a function that is generic over a [`Vector`], and
/// perhaps over one more type, which its callers choose.
macro_rules! vector_kernel {
    ($(#[$meta:meta])* $vis:vis fn $name:ident<$v:ident $(, $g:ident: $bound:path)?>($($arg:ident: $type:ty),* $(,)?) $(-> $output:ty)? $body:block) => {
        $(#[$meta])*
        #[allow(unsafe_code)]
        $vis fn $name<$($g: $bound)?>(simd: $crate::simd::Simd, $($arg: $type),*) $(-> $output)? {
            #[inline(always)]
            fn generic<$v: $crate::dsp::lanes::Vector, $($g: $bound)?>($($arg: $type),*) $(-> $output)? $body

            $crate::simd::dispatch!(
                simd, $(<$g: $bound>)? ($($arg: $type),*) $(-> $output)?,
                generic::<$crate::dsp::lanes::Lanes, $($g)?>,
                generic::<$crate::dsp::lanes::x86::Avx2, $($g)?>,
                generic::<$crate::dsp::lanes::x86::Avx512, $($g)?>
            )
        }
    };
}

pub(crate) use vector_kernel;

/// Gives a vector its arithmetic, from a macro that applies an operator or an intrinsic lane by lane.
macro_rules! arithmetic {
    ($type:ty, $apply:ident, $add:tt, $sub:tt, $mul:tt, $div:tt) => {
        arithmetic!(@ $type, $apply, Add add $add, Sub sub $sub, Mul mul $mul, Div div $div);

        impl std::ops::AddAssign for $type {
            #[inline(always)]
            fn add_assign(&mut self, other: Self) {
                *self = *self + other;
            }
        }
    };
    (@ $type:ty, $apply:ident, $($trait:ident $method:ident $operation:tt),+) => {$(
        impl std::ops::$trait for $type {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                $apply!($operation, self, other)
            }
        }

        impl std::ops::$trait<f32> for $type {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: f32) -> Self {
                self.$method(Self::splat(other))
            }
        }
    )+};
}

#[cfg(target_arch = "x86_64")]
use arithmetic;

/// Sixteen `f32` in memory, and the vector of the portable path.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[repr(C, align(64))]
pub(crate) struct Lanes(pub [f32; LANES]);

impl Lanes {
    pub const ZERO: Self = Self([0.0; LANES]);
    /// Each lane's own number.
    pub const RAMP: Self = Self([
        0., 1., 2., 3., 4., 5., 6., 7., 8., 9., 10., 11., 12., 13., 14., 15.,
    ]);

    #[inline(always)]
    pub fn from_fn(lane: impl Fn(usize) -> f32) -> Self {
        let mut lanes = Self::ZERO;
        for i in 0..LANES {
            lanes.0[i] = lane(i);
        }
        lanes
    }

    #[inline(always)]
    fn reduce(self, f: impl Fn(f32, f32) -> f32) -> f32 {
        let half: [f32; 8] = std::array::from_fn(|i| f(self.0[i], self.0[i + 8]));
        let quarter: [f32; 4] = std::array::from_fn(|i| f(half[i], half[i + 4]));
        f(f(quarter[0], quarter[2]), f(quarter[1], quarter[3]))
    }
}

macro_rules! lanewise {
    ($operator:tt, $a:expr, $b:expr) => {
        Lanes::from_fn(|i| $a.0[i] $operator $b.0[i])
    };
}

arithmetic!(Lanes, lanewise, +, -, *, /);

impl Vector for Lanes {
    #[inline(always)]
    fn of(lanes: Lanes) -> Self {
        lanes
    }

    #[inline(always)]
    fn lanes(self) -> Lanes {
        self
    }

    #[inline(always)]
    fn splat(value: f32) -> Self {
        Self([value; LANES])
    }

    #[inline(always)]
    fn load_pairs(samples: &[Sample]) -> Self {
        let samples = &samples[..LANES / 2];
        Self::from_fn(|i| [samples[i / 2].re, samples[i / 2].im][i % 2])
    }

    #[inline(always)]
    fn store_pairs(self, samples: &mut [Sample]) {
        for (i, x) in samples[..LANES / 2].iter_mut().enumerate() {
            *x = Sample::new(self.0[2 * i], self.0[2 * i + 1]);
        }
    }

    #[inline(always)]
    fn min(self, other: Self) -> Self {
        other.above(self, self, other)
    }

    #[inline(always)]
    fn max(self, other: Self) -> Self {
        self.above(other, self, other)
    }

    #[inline(always)]
    fn abs(self) -> Self {
        Self::from_fn(|i| self.0[i].abs())
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        Self::from_fn(|i| self.0[i].sqrt())
    }

    #[inline(always)]
    fn above(self, other: Self, yes: Self, no: Self) -> Self {
        Self::from_fn(|i| {
            let (yes, no) = (yes.0[i], no.0[i]);
            if self.0[i] > other.0[i] { yes } else { no }
        })
    }

    #[inline(always)]
    fn positive(self) -> u16 {
        (0..LANES).fold(0, |mask, i| mask | u16::from(self.0[i] > 0.0) << i)
    }

    #[inline(always)]
    fn unzip(self, other: Self) -> (Self, Self) {
        let both = [self.0, other.0];
        let both = both.as_flattened();
        (
            Self::from_fn(|i| both[2 * i]),
            Self::from_fn(|i| both[2 * i + 1]),
        )
    }

    #[inline(always)]
    fn zip(self, odd: Self) -> (Self, Self) {
        let lane = |i: usize| [self.0[i / 2], odd.0[i / 2]][i % 2];
        (Self::from_fn(lane), Self::from_fn(|i| lane(LANES + i)))
    }

    #[inline(always)]
    fn to_i16(self) -> [i16; LANES] {
        self.0.map(|x| (x + ROUNDER).to_bits() as i16)
    }

    #[inline(always)]
    fn sum(self) -> f32 {
        self.reduce(|a, b| a + b)
    }

    #[inline(always)]
    fn least(self) -> f32 {
        self.reduce(|a, b| if a < b { a } else { b })
    }

    #[inline(always)]
    fn largest(self) -> f32 {
        self.reduce(|a, b| if a > b { a } else { b })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::Simd;
    use rand::RngExt;

    vector_kernel! {
        fn every_operation<V>(a: Lanes, b: Lanes) -> (Vec<Lanes>, [f32; 4], u16, [i16; LANES]) {
            let (a, b, mut samples) = (V::of(a), V::of(b), [Sample::ZERO; LANES]);
            let ((even, odd), (low, high)) = (a.unzip(b), a.zip(b));
            a.store_pairs(&mut samples);
            let results = [
                a + b, a - b, a * b, a / b, a.min(b), a.max(b), a.abs().sqrt(), a.round(), even, odd, low, high,
                a.above(b, a * 2.0, b + 1.0), V::load_pairs(&samples), V::splat(samples[5].im),
            ];
            (results.map(V::lanes).to_vec(), [a.sum(), a.least(), a.largest(), a.top_lane() as f32], a.positive(), a.to_i16())
        }
    }

    #[test]
    fn every_path_does_exactly_what_the_plain_one_does() {
        let mut random = softphy_sim::seeded(1);
        for _ in 0..100 {
            let [a, b] =
                [(); 2].map(|()| Lanes([(); LANES].map(|()| random.random_range(-500.0..500.0))));
            let plain = every_operation(Simd::PORTABLE, a, b);
            assert!(Simd::available().all(|simd| every_operation(simd, a, b) == plain));
        }
    }
}
