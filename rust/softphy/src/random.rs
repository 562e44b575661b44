//! Seeded random numbers for backoffs and session numbers, in a crate that has no entropy.

/// The step between the states of SplitMix64.
const GAMMA: u64 = 0x9e37_79b9_7f4a_7c15;

/// The next output of SplitMix64, whose streams from neighbouring states are unrelated.
pub(crate) fn split_mix(state: &mut u64) -> u64 {
    *state = state.wrapping_add(GAMMA);
    let mut z = *state;
    z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    z ^ (z >> 31)
}

/// The seed of one `identity`, such as an address, among several that were given `seed`.
///
/// The seed is mixed before the identity joins it. Otherwise a change in one could cancel a change
/// in the other, and two neighbours would draw the same numbers.
pub fn seed_for(mut seed: u64, identity: u64) -> u64 {
    split_mix(&mut (split_mix(&mut seed) ^ identity))
}

/// SplitMix64, into which each draw can mix something that tells two runs with one seed apart.
#[derive(Debug)]
pub(crate) struct Nonces(u64);

impl Nonces {
    /// The generator of one `identity`; see [`seed_for`].
    pub fn seeded(seed: u64, identity: u64) -> Self {
        Self(seed_for(seed, identity))
    }

    /// The next number, which also depends on `salt`, as all later ones do.
    pub fn next(&mut self, salt: u64) -> u32 {
        self.0 = seed_for(self.0, salt);
        (self.0 >> 32) as u32
    }

    /// A number from 0 to just below 1.
    pub fn chance(&mut self) -> f64 {
        f64::from(self.next(0)) / (f64::from(u32::MAX) + 1.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::collections::HashSet;

    #[test]
    fn no_two_pairs_of_seed_and_address_draw_the_same_numbers() {
        let seeds = (0..64).chain((0..64).map(|seed| (seed + 1) << 32));
        let pairs = seeds.flat_map(|seed| (0..64).map(move |address| (seed, address)));
        let draws = pairs.map(|(seed, address)| {
            let mut nonces = Nonces::seeded(seed, address);
            [nonces.next(0), nonces.next(0)]
        });
        assert_eq!(draws.collect::<HashSet<_>>().len(), 128 * 64);
    }
}
