//! Numbers that differ from run to run, in a crate that has no source of entropy.

use super::config::LinkConfig;

/// The step between the states of SplitMix64.
pub(super) const GAMMA: u64 = 0x9e37_79b9_7f4a_7c15;

/// The output of SplitMix64 in the state `z`.
pub(super) fn mix(mut z: u64) -> u64 {
    z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    z ^ (z >> 31)
}

/// SplitMix64, stirred with whatever else may tell two runs apart when their seeds are the same.
#[derive(Debug)]
pub(crate) struct Nonces(u64);

impl Nonces {
    pub fn new(config: &LinkConfig) -> Self {
        let ends = u64::from(config.address) << 16 | u64::from(config.peer);
        Self::seeded(config.seed, ends)
    }

    pub fn seeded(seed: u64, circumstance: u64) -> Self {
        let mut nonces = Self(seed);
        nonces.next(circumstance);
        nonces
    }

    pub fn next(&mut self, circumstance: u64) -> u32 {
        self.0 = mix(self.0.wrapping_add(GAMMA) ^ circumstance);
        (self.0 >> 32) as u32
    }

    /// A number from 0 to 1.
    pub fn chance(&mut self) -> f64 {
        f64::from(self.next(0)) / f64::from(u32::MAX)
    }
}
