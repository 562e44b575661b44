//! Arithmetic in GF(256), on single elements and on vectors.

use crate::simd::{Simd, dispatch};
use std::sync::LazyLock;

/// x^8 + x^4 + x^3 + x^2 + 1.
const FIELD_POLYNOMIAL: u16 = 0x11d;
/// The nonzero elements of the field.
pub const ORDER: usize = 255;
/// The logarithm given to zero: any sum with it lands in the zeros that end [`EXP`].
const LOG_ZERO: u16 = 511;
/// Elements that [`weighted_sum`] computes at once.
pub const VECTOR: usize = 32;

const TABLES: ([u8; 1024], [u16; 256]) = {
    let (mut exp, mut log) = ([0; 1024], [LOG_ZERO; 256]);
    let (mut power, mut i) = (1u16, 0);
    while i < ORDER {
        (exp[i], exp[i + ORDER]) = (power as u8, power as u8);
        log[power as usize] = i as u16;
        power = (power << 1) ^ ((power >> 7) * FIELD_POLYNOMIAL);
        i += 1;
    }
    (exp, log)
};
static EXP: [u8; 1024] = TABLES.0;
static LOG: [u16; 256] = TABLES.1;

/// The codes have no settings to carry a path. A bad `SOFTPHY_SIMD` is reported by the radios.
static SIMD: LazyLock<Simd> = LazyLock::new(|| Simd::detect().unwrap_or(Simd::PORTABLE));

fn log(a: u8) -> usize {
    LOG[usize::from(a)].into()
}

pub fn multiply(a: u8, b: u8) -> u8 {
    EXP[(log(a) + log(b)) % EXP.len()]
}

/// a / b, for b other than zero.
pub fn divide(a: u8, b: u8) -> u8 {
    EXP[(log(a) + ORDER - log(b)) % EXP.len()]
}

/// z^k, for z other than zero.
pub fn power(z: u8, k: u8) -> u8 {
    EXP[log(z) * usize::from(k) % ORDER]
}

/// Sets `sum[k]` to the sum over i of `weights[i] * rows[i * stride + k]`.
///
/// With a stride of 1 this is a correlation. The length of `sum` is a multiple of [`VECTOR`].
pub fn weighted_sum(weights: &[u8], rows: &[u8], stride: usize, sum: &mut [u8]) {
    weighted_sum_on(*SIMD, weights, rows, stride, sum);
}

#[allow(unsafe_code)]
fn weighted_sum_on(simd: Simd, weights: &[u8], rows: &[u8], stride: usize, sum: &mut [u8]) {
    dispatch!(
        simd,
        (weights: &[u8], rows: &[u8], stride: usize, sum: &mut [u8]),
        by_doubling,
        x86::by_nibbles,
        x86::by_nibbles
    )
}

fn vector_at(rows: &[u8], start: usize) -> &[u8; VECTOR] {
    rows[start..]
        .first_chunk()
        .expect("rows as long as the sum")
}

/// Adds each row to a partial sum for each set bit of its weight, and joins those by Horner's rule.
/// That leaves only masks, additions and doublings, which compile to any target's vector code.
fn by_doubling(weights: &[u8], rows: &[u8], stride: usize, sum: &mut [u8]) {
    for (index, sum) in sum.as_chunks_mut::<VECTOR>().0.iter_mut().enumerate() {
        let mut by_bit = [[0; VECTOR]; 8];
        for (row, &weight) in weights.iter().enumerate() {
            let row = vector_at(rows, row * stride + index * VECTOR);
            for (bit, partial) in by_bit.iter_mut().enumerate() {
                let mask = (weight >> bit & 1).wrapping_neg();
                *partial = std::array::from_fn(|k| partial[k] ^ (row[k] & mask));
            }
        }
        let double = |a: u8| (a << 1) ^ ((a as i8 >> 7) as u8 & FIELD_POLYNOMIAL as u8);
        *sum = by_bit.iter().rfold([0; VECTOR], |higher, partial| {
            std::array::from_fn(|k| double(higher[k]) ^ partial[k])
        });
    }
}

#[cfg(target_arch = "x86_64")]
#[allow(unsafe_code)]
mod x86 {
    use super::{VECTOR, multiply, vector_at};
    use std::arch::x86_64::*;
    use std::sync::LazyLock;

    /// For each weight, its products with every low nibble and with every high one. Each table
    /// stands twice, since a shuffle looks within each half of a register.
    static PRODUCTS: LazyLock<[[[u8; VECTOR]; 2]; 256]> = LazyLock::new(|| {
        std::array::from_fn(|weight| {
            [0, 4].map(|shift| {
                std::array::from_fn(|nibble| multiply(weight as u8, (nibble as u8 % 16) << shift))
            })
        })
    });

    #[inline]
    #[target_feature(enable = "avx2")]
    fn load(bytes: &[u8; VECTOR]) -> __m256i {
        // SAFETY: the array is as long as a register, and the load needs no alignment.
        unsafe { _mm256_loadu_si256(bytes.as_ptr().cast()) }
    }

    /// Multiplies by two table look-ups (Plank, Greenan and Miller, 2013).
    #[inline]
    #[target_feature(enable = "avx2")]
    pub fn by_nibbles(weights: &[u8], rows: &[u8], stride: usize, sum: &mut [u8]) {
        let (products, mask) = (&*PRODUCTS, _mm256_set1_epi8(0x0f));
        for (index, sum) in sum.as_chunks_mut::<VECTOR>().0.iter_mut().enumerate() {
            let mut total = _mm256_setzero_si256();
            for (row, &weight) in weights.iter().enumerate() {
                let row = load(vector_at(rows, row * stride + index * VECTOR));
                let [low, high] = &products[usize::from(weight)];
                let low = _mm256_shuffle_epi8(load(low), _mm256_and_si256(row, mask));
                let nibbles = _mm256_and_si256(_mm256_srli_epi16::<4>(row), mask);
                let high = _mm256_shuffle_epi8(load(high), nibbles);
                total = _mm256_xor_si256(total, _mm256_xor_si256(low, high));
            }
            // SAFETY: as in `load`.
            unsafe { _mm256_storeu_si256(sum.as_mut_ptr().cast(), total) };
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_path_multiplies_as_polynomials_do() {
        let elements: Vec<u8> = (0..=u8::MAX).chain([0]).collect();
        for (simd, a) in Simd::available().flat_map(|simd| (0..=u8::MAX).map(move |a| (simd, a))) {
            let mut sum = [0; 256];
            weighted_sum_on(simd, &[a, 1], &elements, 1, &mut sum);
            for b in 0..=u8::MAX {
                let product = (0..8).rev().fold(0u16, |sum, bit| {
                    (sum << 1)
                        ^ ((sum >> 7) * FIELD_POLYNOMIAL)
                        ^ (u16::from(a) * u16::from(b >> bit & 1))
                }) as u8;
                assert_eq!(multiply(a, b), product);
                assert_eq!(sum[usize::from(b)], product ^ b.wrapping_add(1));
                assert!(b == 0 || divide(product, b) == a);
            }
        }
    }
}
