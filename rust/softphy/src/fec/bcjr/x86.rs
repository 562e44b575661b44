//! The fixed-point decoder's registers on AVX2 and AVX-512.
//!
//! The register types are private, and only [`decode`] uses them, on a path that the processor runs.
//! That is why their methods may call its instructions.
#![allow(unsafe_code)]

use super::GROUP_STEPS;
use super::fixed::Workspace;
use super::register::{Branches, Register};
use super::window::Block;
use crate::simd::{Path, Simd};
use std::arch::x86_64::*;

/// Decodes `block` if `simd` is one of this file's paths.
pub fn decode(simd: Simd, workspace: &mut Workspace, block: Block<i16>) {
    #[target_feature(enable = "avx2")]
    fn avx2(workspace: &mut Workspace, block: Block<i16>) {
        workspace.decode_with::<Ymm, 4>(block);
    }

    #[target_feature(enable = "avx512f,avx512bw,avx512dq,avx512vl")]
    fn avx512(workspace: &mut Workspace, block: Block<i16>) {
        workspace.decode_with::<Zmm, 2>(block);
    }

    match simd.path() {
        // SAFETY: a `Simd` exists only for a path that this processor runs.
        Path::Avx2 => unsafe { avx2(workspace, block) },
        // SAFETY: as above.
        Path::Avx512 => unsafe { avx512(workspace, block) },
        Path::Portable => {}
    }
}

/// Methods that are one instruction on two registers.
macro_rules! lanewise {
    ($($method:ident => $instruction:ident),+) => {$(
        #[inline(always)]
        fn $method(self, other: Self) -> Self {
            // SAFETY: see the module's comment.
            Self(unsafe { $instruction(self.0, other.0) })
        }
    )+};
}

#[inline(always)]
fn as_integer(table: &Branches) -> i64 {
    // SAFETY: both types are eight bytes, any value of which is valid.
    unsafe { std::mem::transmute::<Branches, i64>(*table) }
}

/// The outputs, from the totals seen as 8 rows of 8 states: the low half of `best` has the best of
/// each column, and the high half the best of each row.
#[inline(always)]
fn outputs_from_margins(best: __m256i) -> [i16; GROUP_STEPS] {
    /// The `k`th lane whose index has bit 0, 1, 2 set; a gap; then the same with that bit clear.
    const fn candidates(k: usize) -> [i16; 16] {
        let ones = [[1, 3, 5, 7], [2, 3, 6, 7], [4, 5, 6, 7], [0; 4]];
        let (mut bytes, mut i) = ([0; 16], 0);
        while i < bytes.len() {
            let lane = ones[i % 4][k] ^ if i % 8 < 4 { 0 } else { 7 };
            bytes[i] = i16::from_le_bytes([2 * lane, 2 * lane + 1]);
            i += 1;
        }
        bytes
    }
    const CANDIDATES: [[i16; 16]; 4] = [candidates(0), candidates(1), candidates(2), candidates(3)];
    // SAFETY: see the module's comment; AVX-512 includes AVX2.
    let lanes: [i16; 8] = unsafe {
        let mut sides = _mm256_set1_epi16(i16::MIN);
        for bytes in &CANDIDATES {
            sides = _mm256_max_epi16(sides, _mm256_shuffle_epi8(best, Ymm::load(bytes).0));
        }
        let doubled = _mm256_subs_epi16(sides, _mm256_bsrli_epi128::<8>(sides));
        let low = _mm_bslli_si128::<10>(_mm256_castsi256_si128(doubled));
        let joined = _mm_alignr_epi8::<10>(_mm256_extracti128_si256::<1>(doubled), low);
        std::mem::transmute(_mm_srai_epi16::<1>(joined))
    };
    [lanes[0], lanes[1], lanes[2], lanes[3], lanes[4], lanes[5]]
}

#[derive(Clone, Copy)]
struct Ymm(__m256i);

impl Register<4> for Ymm {
    lanewise!(add => _mm256_add_epi16, saturating_add => _mm256_adds_epi16);
    lanewise!(sub => _mm256_sub_epi16, max => _mm256_max_epi16);

    #[inline(always)]
    fn load(values: &[i16]) -> Self {
        // SAFETY: see the module's comment; the slice is one register long.
        Self(unsafe { _mm256_loadu_si256(values[..Self::LANES].as_ptr().cast()) })
    }

    #[inline(always)]
    fn store(self, values: &mut [i16]) {
        // SAFETY: see the module's comment; the slice is one register long.
        unsafe { _mm256_storeu_si256(values[..Self::LANES].as_mut_ptr().cast(), self.0) }
    }

    #[inline(always)]
    fn select(table: &Branches, selection: &[i16]) -> Self {
        let (table, bytes) = (as_integer(table), Self::load(selection).0);
        // SAFETY: see the module's comment.
        Self(unsafe { _mm256_shuffle_epi8(_mm256_set1_epi64x(table), bytes) })
    }

    #[inline(always)]
    fn first(self) -> Self {
        // SAFETY: see the module's comment.
        Self(unsafe { _mm256_broadcastw_epi16(_mm256_castsi256_si128(self.0)) })
    }

    #[inline(always)]
    fn exchange<const BIT: usize>(self) -> Self {
        let x = self.0;
        // SAFETY: see the module's comment.
        Self(unsafe {
            match BIT {
                0 => _mm256_shufflehi_epi16::<0xb1>(_mm256_shufflelo_epi16::<0xb1>(x)),
                1 => _mm256_shuffle_epi32::<0xb1>(x),
                2 => _mm256_shuffle_epi32::<0x4e>(x),
                _ => _mm256_permute2x128_si256::<0x01>(x, x),
            }
        })
    }

    #[inline(always)]
    fn outputs([a, b, c, d]: [Self; 4]) -> [i16; GROUP_STEPS] {
        let columns = a.max(b).max(c.max(d));
        let columns = columns.max(columns.exchange::<3>()).0;
        // SAFETY: see the module's comment.
        outputs_from_margins(unsafe {
            // Each interleaving halves the candidates of a row, and brings two sets of rows together.
            let ab =
                Self(_mm256_unpacklo_epi16(a.0, b.0)).max(Self(_mm256_unpackhi_epi16(a.0, b.0)));
            let cd =
                Self(_mm256_unpacklo_epi16(c.0, d.0)).max(Self(_mm256_unpackhi_epi16(c.0, d.0)));
            let rows = Self(_mm256_unpacklo_epi32(ab.0, cd.0))
                .max(Self(_mm256_unpackhi_epi32(ab.0, cd.0)));
            let rows = rows.max(rows.exchange::<2>());
            // The even rows are in the low half, and the odd ones in the high half.
            let rows = _mm256_unpacklo_epi16(rows.exchange::<3>().0, rows.0);
            _mm256_blend_epi32::<0xf0>(columns, rows)
        })
    }
}

#[derive(Clone, Copy)]
struct Zmm(__m512i);

impl Register<2> for Zmm {
    lanewise!(add => _mm512_add_epi16, saturating_add => _mm512_adds_epi16);
    lanewise!(sub => _mm512_sub_epi16, max => _mm512_max_epi16);

    #[inline(always)]
    fn load(values: &[i16]) -> Self {
        // SAFETY: see the module's comment; the slice is one register long.
        Self(unsafe { _mm512_loadu_si512(values[..Self::LANES].as_ptr().cast()) })
    }

    #[inline(always)]
    fn store(self, values: &mut [i16]) {
        // SAFETY: see the module's comment; the slice is one register long.
        unsafe { _mm512_storeu_si512(values[..Self::LANES].as_mut_ptr().cast(), self.0) }
    }

    #[inline(always)]
    fn select(table: &Branches, selection: &[i16]) -> Self {
        let (table, bytes) = (as_integer(table), Self::load(selection).0);
        // SAFETY: see the module's comment.
        Self(unsafe { _mm512_shuffle_epi8(_mm512_set1_epi64(table), bytes) })
    }

    #[inline(always)]
    fn first(self) -> Self {
        // SAFETY: see the module's comment.
        Self(unsafe { _mm512_broadcastw_epi16(_mm512_castsi512_si128(self.0)) })
    }

    #[inline(always)]
    fn exchange<const BIT: usize>(self) -> Self {
        let x = self.0;
        // SAFETY: see the module's comment.
        Self(unsafe {
            match BIT {
                0 => _mm512_rol_epi32::<16>(x),
                1 => _mm512_shuffle_epi32::<0xb1>(x),
                2 => _mm512_shuffle_epi32::<0x4e>(x),
                3 => _mm512_shuffle_i64x2::<0xb1>(x, x),
                _ => _mm512_shuffle_i64x2::<0x4e>(x, x),
            }
        })
    }

    #[inline(always)]
    fn outputs([a, b]: [Self; 2]) -> [i16; GROUP_STEPS] {
        /// Puts rows 0 to 7 in order, from pairs of rows r and r + 4.
        const ORDER: [i16; 16] = [0, 1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 14, 9, 11, 13, 15];
        let columns = a.max(b).0;
        // SAFETY: see the module's comment.
        outputs_from_margins(unsafe {
            // Quarter q holds four candidates for the pair of rows q and q + 4.
            let rows =
                Self(_mm512_unpacklo_epi16(a.0, b.0)).max(Self(_mm512_unpackhi_epi16(a.0, b.0)));
            // Transposed, they lie in the four quarters, as a column's candidates do.
            let even = _mm512_setr_epi32(0, 1, 2, 3, 16, 20, 24, 28, 4, 5, 6, 7, 17, 21, 25, 29);
            let odd =
                _mm512_setr_epi32(8, 9, 10, 11, 18, 22, 26, 30, 12, 13, 14, 15, 19, 23, 27, 31);
            let both = _mm512_max_epi16(
                _mm512_permutex2var_epi32(columns, even, rows.0),
                _mm512_permutex2var_epi32(columns, odd, rows.0),
            );
            let high = _mm512_extracti64x4_epi64::<1>(both);
            let best = _mm256_max_epi16(_mm512_castsi512_si256(both), high);
            _mm256_permutexvar_epi16(Ymm::load(&ORDER).0, best)
        })
    }
}
