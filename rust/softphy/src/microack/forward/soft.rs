//! A group before it is decoded.

use super::side::CODE_BITS;
use crate::fec::bcjr::MAX_FIXED_LLR;

/// The log-likelihood ratios of one copy of a group, or the sums of several.
#[derive(Debug, Clone, Default)]
pub(crate) struct SoftGroup {
    pub(super) coded: Vec<i16>,
    /// In nats, that each keyed pilot was not inverted.
    pub(super) pilots: [f32; CODE_BITS],
}

impl SoftGroup {
    /// Chase combining.
    pub fn add(&mut self, copy: &Self) {
        for (sum, llr) in self.coded.iter_mut().zip(&copy.coded) {
            *sum = (*sum + llr).clamp(-MAX_FIXED_LLR, MAX_FIXED_LLR);
        }
        (self.pilots.iter_mut().zip(copy.pilots)).for_each(|(sum, llr)| *sum += llr);
    }

    /// The best correlated of `others` and its place there, if it is a copy of the same group.
    pub fn find_copy<'a>(&self, others: impl Iterator<Item = (usize, &'a Self)>) -> Option<usize> {
        /// Unrelated groups correlate by this many standard deviations with probability 3e-7.
        const MIN_SIGMAS: f32 = 5.0;
        let correlation = |other: &Self| -> i32 {
            let pairs = self.coded.iter().zip(&other.coded);
            pairs.map(|(a, b)| i32::from(a * b.signum())).sum()
        };
        let (correlation, place) = others.map(|(at, other)| (correlation(other), at)).max()?;
        let energy: i32 = self.coded.iter().map(|&llr| i32::from(llr).pow(2)).sum();
        (correlation as f32 > MIN_SIGMAS * (energy as f32).sqrt()).then_some(place)
    }
}
