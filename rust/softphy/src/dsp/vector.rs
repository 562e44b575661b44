//! Sixteen numbers in vector registers, for kernels that compilers do not vectorize well alone.
//!
//! Every path rounds alike and sums in the same order, so all give identical results.

use crate::Sample;
use std::ops::{Add, Mul, Sub};

/// Sixteen numbers. Only [`vector_kernel`] may name an implementation other than [`Portable`]:
/// it has checked that the processor runs it.
pub trait Vector: Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> {
    fn splat(x: f32) -> Self;
    fn load(x: &[f32; 16]) -> Self;
    fn lanes(self) -> [f32; 16];
    fn sqrt(self) -> Self;
    fn sum(self) -> f32;
    fn largest(self) -> f32;
    /// A bit for each lane that equals `x`.
    fn equals(self, x: f32) -> u32;

    /// The sixteen numbers of `x` from `start`.
    #[inline(always)]
    fn row(x: &[f32], start: usize) -> Self {
        Self::load(&x[start..].as_chunks().0[0])
    }

    /// The sum of all lanes of `term(0)`, `term(16)`, `term(32)` and `term(48)`.
    #[inline(always)]
    fn sum_of_64(term: impl Fn(usize) -> Self) -> f32 {
        ((term(0) + term(16)) + (term(32) + term(48))).sum()
    }
}

/// Sixteen complex numbers.
#[derive(Debug, Clone, Copy)]
pub struct Row<V> {
    pub re: V,
    pub im: V,
}

impl<V: Vector> Row<V> {
    #[inline(always)]
    pub fn splat(x: Sample) -> Self {
        Self {
            re: V::splat(x.re),
            im: V::splat(x.im),
        }
    }

    #[inline(always)]
    pub fn plus(self, other: Self) -> Self {
        Self {
            re: self.re + other.re,
            im: self.im + other.im,
        }
    }

    #[inline(always)]
    pub fn times(self, other: Self) -> Self {
        Self {
            re: self.re * other.re - self.im * other.im,
            im: self.im * other.re + self.re * other.im,
        }
    }

    /// The product with the conjugate of `other`.
    #[inline(always)]
    pub fn against(self, other: Self) -> Self {
        Self {
            re: self.re * other.re + self.im * other.im,
            im: self.im * other.re - self.re * other.im,
        }
    }

    #[inline(always)]
    pub fn power(self) -> V {
        self.re * self.re + self.im * self.im
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Portable([f32; 16]);

impl Portable {
    #[inline(always)]
    fn fold(self, join: impl Fn(f32, f32) -> f32) -> f32 {
        // Without the barrier the compiler splits the work before a sum into vectors of two.
        let x = std::hint::black_box(self.0);
        let x: [f32; 4] =
            std::array::from_fn(|i| join(join(x[i], x[i + 8]), join(x[i + 4], x[i + 12])));
        join(join(x[0], x[2]), join(x[1], x[3]))
    }
}

macro_rules! portable_operator {
    ($($trait:ident $name:ident),+) => {$(
        impl $trait for Portable {
            type Output = Self;

            #[inline(always)]
            fn $name(self, other: Self) -> Self {
                Self(std::array::from_fn(|i| self.0[i].$name(other.0[i])))
            }
        }
    )+};
}

portable_operator!(Add add, Sub sub, Mul mul);

impl Vector for Portable {
    #[inline(always)]
    fn splat(x: f32) -> Self {
        Self([x; 16])
    }

    #[inline(always)]
    fn load(x: &[f32; 16]) -> Self {
        Self(*x)
    }

    #[inline(always)]
    fn lanes(self) -> [f32; 16] {
        self.0
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        Self(self.0.map(f32::sqrt))
    }

    #[inline(always)]
    fn sum(self) -> f32 {
        self.fold(|a, b| a + b)
    }

    #[inline(always)]
    fn largest(self) -> f32 {
        self.fold(|a, b| if a > b { a } else { b })
    }

    #[inline(always)]
    fn equals(self, x: f32) -> u32 {
        (0..16).fold(0, |mask, i| mask | u32::from(self.0[i] == x) << i)
    }
}

#[cfg(target_arch = "x86_64")]
#[allow(unsafe_code)]
pub mod x86 {
    use super::{Add, Mul, Sub, Vector};
    use std::arch::x86_64::*;
    use std::mem::transmute;

    #[derive(Debug, Clone, Copy)]
    pub struct Avx2([__m256; 2]);

    #[derive(Debug, Clone, Copy)]
    pub struct Avx512(__m512);

    /// Runs intrinsics of the path whose type it is used in.
    macro_rules! on_path {
        ($body:expr) => {
            // SAFETY: only `vector_kernel` names these types, on a processor that runs them; and
            // registers and arrays of floats of the same size hold the same bits.
            unsafe { $body }
        };
    }

    macro_rules! operator {
        ($trait:ident, $name:ident, $narrow:ident, $wide:ident) => {
            impl $trait for Avx2 {
                type Output = Self;

                #[inline(always)]
                fn $name(self, other: Self) -> Self {
                    on_path!(Self([
                        $narrow(self.0[0], other.0[0]),
                        $narrow(self.0[1], other.0[1])
                    ]))
                }
            }

            impl $trait for Avx512 {
                type Output = Self;

                #[inline(always)]
                fn $name(self, other: Self) -> Self {
                    on_path!(Self($wide(self.0, other.0)))
                }
            }
        };
    }

    operator!(Add, add, _mm256_add_ps, _mm512_add_ps);
    operator!(Sub, sub, _mm256_sub_ps, _mm512_sub_ps);
    operator!(Mul, mul, _mm256_mul_ps, _mm512_mul_ps);

    macro_rules! fold {
        ($halves:expr, $eight:ident, $four:ident) => {
            on_path!({
                let x = $eight($halves[0], $halves[1]);
                let x = $four(_mm256_castps256_ps128(x), _mm256_extractf128_ps::<1>(x));
                let x = $four(x, _mm_movehl_ps(x, x));
                _mm_cvtss_f32($four(x, _mm_movehdup_ps(x)))
            })
        };
    }

    impl Vector for Avx2 {
        #[inline(always)]
        fn splat(x: f32) -> Self {
            on_path!(Self([_mm256_set1_ps(x); 2]))
        }

        #[inline(always)]
        fn load(x: &[f32; 16]) -> Self {
            on_path!(Self([
                _mm256_loadu_ps(x.as_ptr()),
                _mm256_loadu_ps(x[8..].as_ptr())
            ]))
        }

        #[inline(always)]
        fn lanes(self) -> [f32; 16] {
            on_path!(transmute::<[__m256; 2], [f32; 16]>(self.0))
        }

        #[inline(always)]
        fn sqrt(self) -> Self {
            on_path!(Self([_mm256_sqrt_ps(self.0[0]), _mm256_sqrt_ps(self.0[1])]))
        }

        #[inline(always)]
        fn sum(self) -> f32 {
            fold!(self.0, _mm256_add_ps, _mm_add_ps)
        }

        #[inline(always)]
        fn largest(self) -> f32 {
            fold!(self.0, _mm256_max_ps, _mm_max_ps)
        }

        #[inline(always)]
        fn equals(self, x: f32) -> u32 {
            on_path!({
                let low = _mm256_cmp_ps::<_CMP_EQ_OQ>(self.0[0], _mm256_set1_ps(x));
                let high = _mm256_cmp_ps::<_CMP_EQ_OQ>(self.0[1], _mm256_set1_ps(x));
                (_mm256_movemask_ps(low) | _mm256_movemask_ps(high) << 8) as u32
            })
        }
    }

    impl Avx512 {
        #[inline(always)]
        fn halves(self) -> Avx2 {
            on_path!(Avx2([
                _mm512_castps512_ps256(self.0),
                _mm512_extractf32x8_ps::<1>(self.0)
            ]))
        }
    }

    impl Vector for Avx512 {
        #[inline(always)]
        fn splat(x: f32) -> Self {
            on_path!(Self(_mm512_set1_ps(x)))
        }

        #[inline(always)]
        fn load(x: &[f32; 16]) -> Self {
            on_path!(Self(_mm512_loadu_ps(x.as_ptr())))
        }

        #[inline(always)]
        fn lanes(self) -> [f32; 16] {
            on_path!(transmute::<__m512, [f32; 16]>(self.0))
        }

        #[inline(always)]
        fn sqrt(self) -> Self {
            on_path!(Self(_mm512_sqrt_ps(self.0)))
        }

        #[inline(always)]
        fn sum(self) -> f32 {
            self.halves().sum()
        }

        #[inline(always)]
        fn largest(self) -> f32 {
            self.halves().largest()
        }

        #[inline(always)]
        fn equals(self, x: f32) -> u32 {
            on_path!(_mm512_cmp_ps_mask::<_CMP_EQ_OQ>(self.0, _mm512_set1_ps(x)).into())
        }
    }
}

/// Like [`kernel`](crate::simd::kernel), for a function that is generic over a [`Vector`].
macro_rules! vector_kernel {
    ($(#[$meta:meta])* $vis:vis fn $name:ident<$vector:ident>($($arg:ident: $type:ty),* $(,)?) $(-> $output:ty)? $body:block) => {
        $(#[$meta])*
        #[allow(unsafe_code)]
        $vis fn $name(simd: $crate::simd::Simd, $($arg: $type),*) $(-> $output)? {
            #[inline(always)]
            fn plain<$vector: $crate::dsp::vector::Vector>($($arg: $type),*) $(-> $output)? $body

            $crate::simd::dispatch!(
                simd, ($($arg: $type),*) $(-> $output)?,
                plain::<$crate::dsp::vector::Portable>,
                plain::<$crate::dsp::vector::x86::Avx2>,
                plain::<$crate::dsp::vector::x86::Avx512>
            )
        }
    };
}

pub(crate) use vector_kernel;
