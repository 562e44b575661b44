//! The fixed-point decoder's register in plain code, sized for SSE2 and NEON.

use super::GROUP_STEPS;
use super::fixed::{Branches, Register};
use std::array::from_fn;

const LANES: usize = 8;

#[derive(Clone, Copy)]
#[repr(align(16))]
pub struct Lanes([i16; LANES]);

impl Lanes {
    #[inline(always)]
    fn zip(self, other: Self, combine: impl Fn(i16, i16) -> i16) -> Self {
        Self(from_fn(|i| combine(self.0[i], other.0[i])))
    }

    #[inline(always)]
    fn best(self) -> i16 {
        self.0.into_iter().fold(i16::MIN, Ord::max)
    }

    /// The outputs for the three bits of a lane's index.
    #[inline(always)]
    fn outputs_by_lane(self) -> [i16; 3] {
        let best = |lanes: [usize; 4]| lanes.into_iter().fold(i16::MIN, |x, i| x.max(self.0[i]));
        let ones = [[1, 3, 5, 7], [2, 3, 6, 7], [4, 5, 6, 7]];
        ones.map(|lanes| best(lanes).saturating_sub(best(lanes.map(|i| LANES - 1 - i))) >> 1)
    }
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

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        self.zip(other, i16::wrapping_add)
    }

    #[inline(always)]
    fn saturating_add(self, other: Self) -> Self {
        self.zip(other, i16::saturating_add)
    }

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        self.zip(other, i16::wrapping_sub)
    }

    #[inline(always)]
    fn max(self, other: Self) -> Self {
        self.zip(other, Ord::max)
    }

    #[inline(always)]
    fn first(self) -> Self {
        Self([self.0[0]; LANES])
    }

    #[inline(always)]
    fn exchange<const BIT: usize>(self) -> Self {
        Self(from_fn(|i| self.0[(i ^ (1 << BIT)) % LANES]))
    }

    #[inline(always)]
    fn outputs(totals: [Self; 8]) -> [i16; GROUP_STEPS] {
        let columns = totals.into_iter().fold(totals[0], Register::max);
        let rows = Self(totals.map(Self::best));
        let (low, high) = (columns.outputs_by_lane(), rows.outputs_by_lane());
        [low[0], low[1], low[2], high[0], high[1], high[2]]
    }
}
