//! The pilot side channel (3.2): eleven bits under a (16,11) Hamming code, coded differentially
//! on each pilot subcarrier of a group's last four symbols.
//!
//! A set of *flips* has bit `4 * (symbol - 1) + pilot` set where that pilot is sent inverted.

use super::PILOTS;
use std::sync::LazyLock;

pub(super) const CODE_BITS: usize = 16;
/// The bit above the CRC-10.
pub(super) const METADATA_BIT: u16 = 1 << 10;
pub(super) const WORDS: usize = 1 << 11;
/// Which bit of the extended Hamming code each pilot carries. Bits 0, 1, 2, 4 and 8 are parity.
///
/// One misread pilot spoils two differential bits. In this order the flips of any two words still
/// differ in three places, and no two words differ on one subcarrier alone, which may have faded.
const ORDER: [u32; CODE_BITS] = [6, 7, 2, 13, 15, 5, 4, 10, 12, 9, 1, 14, 3, 8, 11, 0];

static FLIPS: LazyLock<Vec<u16>> = LazyLock::new(|| (0..WORDS as u16).map(encode).collect());

fn hamming(word: u16) -> u16 {
    let places = (3..CODE_BITS as u16).filter(|place| !place.is_power_of_two());
    let (mut code, mut syndrome) = (0u16, 0);
    for (bit, place) in places.enumerate() {
        if word >> bit & 1 == 1 {
            (code, syndrome) = (code | 1 << place, syndrome ^ place);
        }
    }
    for check in 0..CODE_BITS.ilog2() {
        code |= (syndrome >> check & 1) << (1 << check);
    }
    code | (code.count_ones() & 1) as u16
}

fn encode(word: u16) -> u16 {
    let code = hamming(word);
    let sent = ORDER.iter().rfold(0, |all, bit| all << 1 | code >> bit & 1);
    // A 1 inverts its pilot in this symbol and in all later ones.
    let pairs = sent ^ sent << PILOTS;
    pairs ^ pairs << (2 * PILOTS)
}

pub(super) fn flips(word: u16) -> u16 {
    FLIPS[usize::from(word) % WORDS]
}

/// Whether every pilot, taken alone, speaks for `word`.
pub(super) fn agrees(word: u16, llrs: &[f32; CODE_BITS]) -> bool {
    let flips = flips(word);
    (0..CODE_BITS).all(|bit| [1.0, -1.0][usize::from(flips >> bit & 1)] * llrs[bit] > 0.0)
}

/// How likely each word is, given the log-likelihood ratio that each pilot was not flipped.
pub(super) struct Posterior {
    /// The likelihoods of the low and of the high eight flips, relative to the hard decisions.
    halves: [[f32; 256]; 2],
    total: f32,
    pub likeliest: u16,
}

impl Posterior {
    pub fn new(llrs: &[f32; CODE_BITS]) -> Self {
        /// Keeps a product of three wrong pilots, which the nearest word may need, above zero.
        const MAX_LLR: f32 = 25.0;
        let mut halves = [[1.0; 256]; 2];
        for (half, llrs) in halves.iter_mut().zip(llrs.chunks(8)) {
            for (bit, llr) in llrs.iter().enumerate() {
                let against = (-llr.abs().min(MAX_LLR)).exp();
                let (kept, flipped) = if *llr < 0.0 {
                    (against, 1.0)
                } else {
                    (1.0, against)
                };
                let (low, high) = half.split_at_mut(1 << bit);
                for (low, high) in low.iter_mut().zip(high) {
                    (*low, *high) = (*low * kept, *low * flipped);
                }
            }
        }
        let (mut total, mut best) = (0.0, (0.0, 0));
        for (word, &flips) in (0..).zip(FLIPS.iter()) {
            let likelihood = likelihood(&halves, flips);
            total += likelihood;
            if likelihood > best.0 {
                best = (likelihood, word);
            }
        }
        Self {
            halves,
            total,
            likeliest: best.1,
        }
    }

    pub fn probability(&self, word: u16) -> f32 {
        likelihood(&self.halves, flips(word)) / self.total
    }
}

fn likelihood(halves: &[[f32; 256]; 2], flips: u16) -> f32 {
    let [low, high] = flips.to_le_bytes();
    halves[0][usize::from(low)] * halves[1][usize::from(high)]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_code_has_the_extended_hamming_codes_weights() {
        let mut weights = [0; CODE_BITS + 1];
        (0..WORDS as u16).for_each(|word| weights[hamming(word).count_ones() as usize] += 1);
        let even: Vec<_> = weights.into_iter().step_by(2).collect();
        assert_eq!(even, [1, 0, 140, 448, 870, 448, 140, 0, 1]);
        assert!(FLIPS[1..].iter().all(|flips| flips.count_ones() >= 3));
    }

    #[test]
    fn a_misread_pilot_or_a_faded_subcarrier_is_corrected() {
        for word in (0..WORDS as u16).step_by(97) {
            let clean = std::array::from_fn(|bit| [4.0, -4.0][usize::from(flips(word) >> bit & 1)]);
            for bit in 0..CODE_BITS {
                let (mut misread, mut faded): ([f32; CODE_BITS], _) = (clean, clean);
                misread[bit] *= -1.0;
                (bit % PILOTS..CODE_BITS)
                    .step_by(PILOTS)
                    .for_each(|bit| faded[bit] = 0.0);
                assert_eq!(Posterior::new(&misread).likeliest, word);
                assert_eq!(Posterior::new(&faded).likeliest, word);
            }
        }
        assert_eq!(
            Posterior::new(&[0.0; CODE_BITS]).probability(5),
            1.0 / 2048.0
        );
    }
}
