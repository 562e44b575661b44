//! The fixed-point decoder's register in plain code, sized for SSE2 and NEON.

use super::GROUP_STEPS;
use super::register::{Branches, Register};

const LANES: usize = 8;

#[derive(Clone, Copy)]
#[repr(align(16))]
pub struct Lanes([i16; LANES]);

impl Lanes {
    /// Halves the candidates of the rows in `self` and `other`, and interleaves those rows.
    #[inline(always)]
    fn merge_rows(self, other: Self) -> Self {
        let (a, b) = (self.0, other.0);
        let low = Self([a[0], b[0], a[1], b[1], a[2], b[2], a[3], b[3]]);
        let high = Self([a[4], b[4], a[5], b[5], a[6], b[6], a[7], b[7]]);
        low.max(high)
    }

    /// The outputs for the three bits of a lane's index.
    #[inline(always)]
    fn outputs_by_lane(self) -> [i16; 3] {
        let (by_12, by_02) = (
            self.max(self.exchange::<0>()),
            self.max(self.exchange::<1>()),
        );
        let by_0 = by_02.max(by_02.exchange::<2>()).0;
        let by_1 = by_12.max(by_12.exchange::<2>()).0;
        let by_2 = by_12.max(by_12.exchange::<1>()).0;
        let half = |one: i16, zero: i16| ((i32::from(one) - i32::from(zero)) >> 1) as i16;
        [
            half(by_0[1], by_0[0]),
            half(by_1[2], by_1[0]),
            half(by_2[4], by_2[0]),
        ]
    }
}

/// Unlike the library's, this is inlined however the crate is split up.
#[inline(always)]
fn from_fn(lane: impl Fn(usize) -> i16) -> [i16; LANES] {
    let mut lanes = [0; LANES];
    for (i, value) in lanes.iter_mut().enumerate() {
        *value = lane(i);
    }
    lanes
}

/// A method that combines two registers lane by lane.
///
/// From `$plain` the compiler makes SSE2 code of half the speed, so x86-64 names the instruction.
macro_rules! lanewise {
    ($method:ident, $plain:path, $sse2:ident) => {
        #[cfg(not(target_arch = "x86_64"))]
        #[inline(always)]
        fn $method(self, other: Self) -> Self {
            Self(from_fn(|i| $plain(self.0[i], other.0[i])))
        }

        #[cfg(target_arch = "x86_64")]
        #[allow(unsafe_code)]
        #[inline(always)]
        fn $method(self, other: Self) -> Self {
            use std::arch::x86_64::{__m128i, $sse2};
            use std::mem::transmute;
            // SAFETY: every x86-64 processor has SSE2, and both types are any sixteen bytes.
            unsafe {
                let (a, b) = (
                    transmute::<Self, __m128i>(self),
                    transmute::<Self, __m128i>(other),
                );
                transmute::<__m128i, Self>($sse2(a, b))
            }
        }
    };
}

impl Register<8> for Lanes {
    #[inline(always)]
    fn load(values: &[i16]) -> Self {
        Self(from_fn(|i| values[i]))
    }

    #[inline(always)]
    fn store(self, values: &mut [i16]) {
        values[..LANES].copy_from_slice(&self.0);
    }

    #[inline(always)]
    fn select(table: &Branches, selection: &[i16]) -> Self {
        Self(from_fn(|i| table[usize::from(selection[i] as u8 / 2)]))
    }

    lanewise!(add, i16::wrapping_add, _mm_add_epi16);
    lanewise!(saturating_add, i16::saturating_add, _mm_adds_epi16);
    lanewise!(sub, i16::wrapping_sub, _mm_sub_epi16);
    lanewise!(max, Ord::max, _mm_max_epi16);

    #[inline(always)]
    fn first(self) -> Self {
        // If the compiler sees that lane 0 less itself is 0, it gives up on whole vectors.
        Self([std::hint::black_box(self).0[0]; LANES])
    }

    #[inline(always)]
    fn exchange<const BIT: usize>(self) -> Self {
        Self(from_fn(|i| self.0[(i ^ (1 << BIT)) % LANES]))
    }

    /// Inlined, its single lanes would keep the compiler from vectorizing the plain steps around it.
    #[cfg_attr(not(target_arch = "x86_64"), inline(never))]
    #[cfg_attr(target_arch = "x86_64", inline(always))]
    fn outputs(totals: [Self; 8]) -> [i16; GROUP_STEPS] {
        let columns = totals.into_iter().fold(totals[0], Register::max);
        let [a, b, c, d, e, f, g, h] = totals;
        let even = a.merge_rows(e).merge_rows(c.merge_rows(g));
        let rows = even.merge_rows(b.merge_rows(f).merge_rows(d.merge_rows(h)));
        let (low, high) = (columns.outputs_by_lane(), rows.outputs_by_lane());
        [low[0], low[1], low[2], high[0], high[1], high[2]]
    }
}
