//! A block to decode, and its cutting into windows of bounded length.

use super::{WINDOW_BITS, check_lengths};
use crate::Result;
use std::ops::Range;

/// Steps decoded and thrown away on each side of a cut. Paths merge within a few hundred steps
/// even in punctured noise.
pub const MARGIN_BITS: usize = 1020;
/// This and the margin are whole periods of every puncturing pattern.
const KEPT_BITS: usize = WINDOW_BITS - 2 * MARGIN_BITS;

/// Consecutive steps of the encoder, and what is known of its state at their ends.
#[derive(Debug, Clone, Copy)]
pub struct Block<'a, T> {
    pub pairs: &'a [[T; 2]],
    pub priors: Option<&'a [T]>,
    pub starts_at_zero: bool,
    pub ends_at_zero: bool,
}

/// The outputs that one window contributes.
pub struct Kept {
    pub in_window: Range<usize>,
    pub in_block: Range<usize>,
}

impl<'a, T: Copy> Block<'a, T> {
    pub fn new(
        llrs: &'a [T],
        priors: Option<&'a [T]>,
        terminated: bool,
        outputs: usize,
    ) -> Result<Self> {
        check_lengths(llrs.len(), priors.map(<[T]>::len), outputs)?;
        Ok(Self {
            pairs: llrs.as_chunks().0,
            priors,
            starts_at_zero: true,
            ends_at_zero: terminated,
        })
    }

    /// Windows of at most [`WINDOW_BITS`], whose kept parts make up the block from `first` on.
    pub fn windows(self, mut first: usize) -> impl Iterator<Item = (Self, Kept)> {
        let bits = self.pairs.len();
        std::iter::from_fn(move || {
            let start = first.saturating_sub(MARGIN_BITS);
            let fits = bits - start <= WINDOW_BITS;
            let last = if fits { bits } else { first + KEPT_BITS };
            let end = bits.min(last + MARGIN_BITS);
            let window = Self {
                pairs: &self.pairs[start..end],
                priors: self.priors.map(|priors| &priors[start..end]),
                starts_at_zero: self.starts_at_zero && start == 0,
                ends_at_zero: self.ends_at_zero && end == bits,
            };
            let kept = Kept {
                in_window: first - start..last - start,
                in_block: first..last,
            };
            first = last;
            (!kept.in_block.is_empty()).then_some((window, kept))
        })
    }
}
