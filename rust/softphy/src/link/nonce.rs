//! Numbers that differ from run to run, in a crate that has no source of entropy.

use super::config::LinkConfig;

/// SplitMix64, stirred with whatever else may tell two runs apart when their seeds are the same.
#[derive(Debug)]
pub(super) struct Nonces(u64);

impl Nonces {
    pub fn new(config: &LinkConfig) -> Self {
        let mut nonces = Self(config.seed);
        nonces.next(u64::from(config.address) << 16 | u64::from(config.peer));
        nonces
    }

    pub fn next(&mut self, circumstance: u64) -> u32 {
        let mut z = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15) ^ circumstance;
        z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        self.0 = z ^ (z >> 31);
        (self.0 >> 32) as u32
    }

    /// A number from 0 to 1.
    pub fn chance(&mut self) -> f64 {
        f64::from(self.next(0)) / f64::from(u32::MAX)
    }
}
