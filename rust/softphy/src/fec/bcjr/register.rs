//! What the fixed-point decoder needs of a vector path.

use super::{GROUP_STEPS, STATES};

/// The metric of a branch, by its code bits A + 2 B.
pub type Branches = [i16; 4];

/// A register of 16-bit metrics, `N` of which hold all states. Sums wrap unless said otherwise.
pub trait Register<const N: usize>: Copy {
    const LANES: usize = STATES / N;

    /// The first `LANES` of `values`.
    fn load(values: &[i16]) -> Self;
    fn store(self, values: &mut [i16]);
    /// The entries of `table` that the first `LANES` of `selection` name.
    fn select(table: &Branches, selection: &[i16]) -> Self;
    fn add(self, other: Self) -> Self;
    fn saturating_add(self, other: Self) -> Self;
    fn sub(self, other: Self) -> Self;
    fn max(self, other: Self) -> Self;
    /// Lane 0 in every lane.
    fn first(self) -> Self;
    /// Lane `i ^ (1 << BIT)` in lane `i`.
    fn exchange<const BIT: usize>(self) -> Self;
    /// For each bit of the index, half of: the best total where it is 1, less the best where it is 0.
    fn outputs(totals: [Self; N]) -> [i16; GROUP_STEPS];
}
