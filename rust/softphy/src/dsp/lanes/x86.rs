//! The vectors of AVX2 and AVX-512.
//!
//! Only `vector_kernel!` may name these types, as it checks that the processor runs their path.
//! That is the one condition of every intrinsic here; loads and stores check their bounds.

#![allow(unsafe_code, clippy::undocumented_unsafe_blocks)]

use super::{LANES, Lanes, Vector, arithmetic};
use crate::Sample;
use std::arch::x86_64::*;
use std::mem::transmute;

#[derive(Clone, Copy)]
#[repr(C)]
pub(crate) struct Avx2(__m256, __m256);

#[derive(Clone, Copy)]
pub(crate) struct Avx512(__m512);

macro_rules! on_halves {
    ($intrinsic:ident, $a:expr, $b:expr) => {
        unsafe { Avx2($intrinsic($a.0, $b.0), $intrinsic($a.1, $b.1)) }
    };
}

macro_rules! on_whole {
    ($intrinsic:ident, $a:expr, $b:expr) => {
        unsafe { Avx512($intrinsic($a.0, $b.0)) }
    };
}

arithmetic!(
    Avx2,
    on_halves,
    _mm256_add_ps,
    _mm256_sub_ps,
    _mm256_mul_ps,
    _mm256_div_ps
);
arithmetic!(
    Avx512,
    on_whole,
    _mm512_add_ps,
    _mm512_sub_ps,
    _mm512_mul_ps,
    _mm512_div_ps
);

/// Folds the two halves of a vector, and so on down to one number.
macro_rules! reduce {
    ($wide:ident, $narrow:ident, $low:expr, $high:expr) => {
        unsafe {
            let eight = $wide($low, $high);
            let four = $narrow(
                _mm256_castps256_ps128(eight),
                _mm256_extractf128_ps::<1>(eight),
            );
            let two = $narrow(four, _mm_movehl_ps(four, four));
            _mm_cvtss_f32($narrow(two, _mm_movehdup_ps(two)))
        }
    };
}

/// The methods that only move bytes, which the compiler turns into plain loads and stores.
macro_rules! moves {
    () => {
        #[inline(always)]
        fn of(lanes: Lanes) -> Self {
            unsafe { transmute(lanes) }
        }

        #[inline(always)]
        fn lanes(self) -> Lanes {
            unsafe { transmute(self) }
        }

        #[inline(always)]
        fn load_pairs(samples: &[Sample]) -> Self {
            unsafe {
                samples[..LANES / 2]
                    .as_ptr()
                    .cast::<Self>()
                    .read_unaligned()
            }
        }

        #[inline(always)]
        fn store_pairs(self, samples: &mut [Sample]) {
            unsafe {
                samples[..LANES / 2]
                    .as_mut_ptr()
                    .cast::<Self>()
                    .write_unaligned(self)
            }
        }
    };
}

impl Avx2 {
    /// The even or the odd lanes, by the shuffle that picks them within each 128 bits.
    #[inline(always)]
    fn alternate<const SHUFFLE: i32>(self) -> __m256 {
        unsafe {
            let picked = _mm256_castps_pd(_mm256_shuffle_ps::<SHUFFLE>(self.0, self.1));
            _mm256_castpd_ps(_mm256_permute4x64_pd::<0b11_01_10_00>(picked))
        }
    }

    #[inline(always)]
    fn interleave(even: __m256, odd: __m256) -> Self {
        unsafe {
            let (low, high) = (_mm256_unpacklo_ps(even, odd), _mm256_unpackhi_ps(even, odd));
            Self(
                _mm256_permute2f128_ps::<0x20>(low, high),
                _mm256_permute2f128_ps::<0x31>(low, high),
            )
        }
    }

    #[inline(always)]
    fn greater(self, other: Self) -> Self {
        unsafe {
            Self(
                _mm256_cmp_ps::<_CMP_GT_OQ>(self.0, other.0),
                _mm256_cmp_ps::<_CMP_GT_OQ>(self.1, other.1),
            )
        }
    }
}

impl Vector for Avx2 {
    moves!();

    #[inline(always)]
    fn splat(value: f32) -> Self {
        unsafe { Self(_mm256_set1_ps(value), _mm256_set1_ps(value)) }
    }

    #[inline(always)]
    fn min(self, other: Self) -> Self {
        on_halves!(_mm256_min_ps, self, other)
    }

    #[inline(always)]
    fn max(self, other: Self) -> Self {
        on_halves!(_mm256_max_ps, self, other)
    }

    #[inline(always)]
    fn abs(self) -> Self {
        on_halves!(_mm256_andnot_ps, Self::splat(-0.0), self)
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        unsafe { Self(_mm256_sqrt_ps(self.0), _mm256_sqrt_ps(self.1)) }
    }

    #[inline(always)]
    fn above(self, other: Self, yes: Self, no: Self) -> Self {
        let mask = self.greater(other);
        unsafe {
            Self(
                _mm256_blendv_ps(no.0, yes.0, mask.0),
                _mm256_blendv_ps(no.1, yes.1, mask.1),
            )
        }
    }

    #[inline(always)]
    fn positive(self) -> u16 {
        let mask = self.greater(Self::zero());
        unsafe { (_mm256_movemask_ps(mask.0) | _mm256_movemask_ps(mask.1) << 8) as u16 }
    }

    #[inline(always)]
    fn unzip(self, other: Self) -> (Self, Self) {
        const EVEN: i32 = 0b10_00_10_00;
        const ODD: i32 = 0b11_01_11_01;
        (
            Self(self.alternate::<EVEN>(), other.alternate::<EVEN>()),
            Self(self.alternate::<ODD>(), other.alternate::<ODD>()),
        )
    }

    #[inline(always)]
    fn zip(self, odd: Self) -> (Self, Self) {
        (
            Self::interleave(self.0, odd.0),
            Self::interleave(self.1, odd.1),
        )
    }

    #[inline(always)]
    fn to_i16(self) -> [i16; LANES] {
        unsafe {
            let packed = _mm256_packs_epi32(_mm256_cvtps_epi32(self.0), _mm256_cvtps_epi32(self.1));
            transmute(_mm256_permute4x64_epi64::<0b11_01_10_00>(packed))
        }
    }

    #[inline(always)]
    fn sum(self) -> f32 {
        reduce!(_mm256_add_ps, _mm_add_ps, self.0, self.1)
    }

    #[inline(always)]
    fn least(self) -> f32 {
        reduce!(_mm256_min_ps, _mm_min_ps, self.0, self.1)
    }

    #[inline(always)]
    fn largest(self) -> f32 {
        reduce!(_mm256_max_ps, _mm_max_ps, self.0, self.1)
    }
}

impl Avx512 {
    #[inline(always)]
    fn halves(self) -> Avx2 {
        unsafe {
            Avx2(
                _mm512_castps512_ps256(self.0),
                _mm512_extractf32x8_ps::<1>(self.0),
            )
        }
    }

    /// The lanes `first + places` of `self` followed by `other`.
    #[inline(always)]
    fn pick(self, other: Self, places: [i32; LANES], first: i32) -> Self {
        unsafe {
            let places = transmute::<[i32; LANES], __m512i>(places);
            let places = _mm512_add_epi32(places, _mm512_set1_epi32(first));
            Self(_mm512_permutex2var_ps(self.0, places, other.0))
        }
    }
}

impl Vector for Avx512 {
    moves!();

    #[inline(always)]
    fn splat(value: f32) -> Self {
        unsafe { Self(_mm512_set1_ps(value)) }
    }

    #[inline(always)]
    fn min(self, other: Self) -> Self {
        on_whole!(_mm512_min_ps, self, other)
    }

    #[inline(always)]
    fn max(self, other: Self) -> Self {
        on_whole!(_mm512_max_ps, self, other)
    }

    #[inline(always)]
    fn abs(self) -> Self {
        unsafe { Self(_mm512_abs_ps(self.0)) }
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        unsafe { Self(_mm512_sqrt_ps(self.0)) }
    }

    #[inline(always)]
    fn above(self, other: Self, yes: Self, no: Self) -> Self {
        unsafe {
            let mask = _mm512_cmp_ps_mask::<_CMP_GT_OQ>(self.0, other.0);
            Self(_mm512_mask_blend_ps(mask, no.0, yes.0))
        }
    }

    #[inline(always)]
    fn positive(self) -> u16 {
        unsafe { _mm512_cmp_ps_mask::<_CMP_GT_OQ>(self.0, _mm512_setzero_ps()) }
    }

    #[inline(always)]
    fn unzip(self, other: Self) -> (Self, Self) {
        const EVEN: [i32; LANES] = [0, 2, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 30];
        (self.pick(other, EVEN, 0), self.pick(other, EVEN, 1))
    }

    #[inline(always)]
    fn zip(self, odd: Self) -> (Self, Self) {
        const LOW: [i32; LANES] = [0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23];
        (self.pick(odd, LOW, 0), self.pick(odd, LOW, 8))
    }

    #[inline(always)]
    fn to_i16(self) -> [i16; LANES] {
        unsafe { transmute(_mm512_cvtepi32_epi16(_mm512_cvtps_epi32(self.0))) }
    }

    #[inline(always)]
    fn sum(self) -> f32 {
        self.halves().sum()
    }

    #[inline(always)]
    fn least(self) -> f32 {
        self.halves().least()
    }

    #[inline(always)]
    fn largest(self) -> f32 {
        self.halves().largest()
    }
}
