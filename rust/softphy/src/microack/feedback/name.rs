//! The confirmation: pseudo-random words that name the packet which the receiver has.
//!
//! The sender weighs its own word against all 1024 that ten chips can make. If what it hears does
//! not come from its packet, then its own word is just a random one of those, and the ratio has a
//! mean of 1 whatever the samples are: noise, interference, or another packet's name at any level.
//! By Ville's inequality, a product of such ratios ever reaches x with probability 1/x at most.

use super::filter::{CHIPS, likelihood_ratio};
use super::word::{self, Signs, WORD_CHIPS, Word};
use crate::Sample;
use crate::random::seed_for;

/// A confirmation begins with EOS and repeats it this often, which tells others that the channel is free.
pub(crate) const EOS_EVERY_WORDS: usize = 4;
/// The share of words that are taken to be spoiled. It limits what one word can count against.
const SPOILED_SHARE: f32 = 0.05;

/// Follows from a packet's sender, sequence number, CRC-32 and receiver.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Name(u64);

impl Name {
    pub fn new(identity: u64, receiver: u8) -> Self {
        Self(seed_for(identity, receiver.into()))
    }

    /// The word that answers the group at `place`.
    fn bits(self, place: usize) -> u16 {
        (seed_for(self.0, place as u64) >> (u64::BITS as usize - WORD_CHIPS)) as u16
    }

    pub(super) fn signs(self, place: usize) -> Signs {
        word::signs(self.bits(place))
    }

    /// The evidence, in nats, that `chips` are this name's word at `place`. They have been turned
    /// back by the carrier. A word that is plainly EOS counts neither way.
    pub(super) fn evidence_nats(self, place: usize, chips: &[Sample; CHIPS]) -> f32 {
        let energy: f32 = chips.iter().map(Sample::norm_sqr).sum();
        let scale = 1.0 / (CHIPS as f32 * energy + f32::MIN_POSITIVE);
        let weight = |sum: Sample| likelihood_ratio(sum.norm_sqr() * scale);
        let weight_of = |signs: Signs| {
            let terms = chips[1..].iter().zip(signs).map(|(chip, sign)| chip * sign);
            weight(chips[0] + terms.sum::<Sample>())
        };
        let mut sums = [chips[0]; 1 << WORD_CHIPS];
        for (index, chip) in chips[1..].iter().enumerate() {
            let (plus, minus) = sums.split_at_mut(1 << index);
            for (plus, minus) in plus.iter_mut().zip(minus) {
                (*plus, *minus) = (*plus + chip, *plus - chip);
            }
        }
        let any = sums.map(weight).iter().sum::<f32>() / sums.len() as f32;
        let eos = weight_of(Word::Eos.signs()) / (EOS_EVERY_WORDS - 1) as f32;
        let ratio = (weight_of(self.signs(place)) + eos) / (any + eos);
        (SPOILED_SHARE + (1.0 - SPOILED_SHARE) * ratio).ln()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use softphy_sim::channel::gaussian;

    #[test]
    fn a_name_keeps_its_words() {
        let name = Name::new(0x0123_4567_89ab_cdef, 2);
        assert_eq!([0, 1, 2].map(|place| name.bits(place)), [871, 851, 288]);
    }

    /// The bound on false reports rests on this.
    #[test]
    fn whatever_is_heard_the_ratios_of_all_words_have_a_mean_of_one() {
        let (name, mut random) = (Name::new(1, 2), softphy_sim::seeded(1));
        let place_of = |bits| (0..).find(|&place| name.bits(place) == bits).unwrap();
        let places: Vec<usize> = (0..1 << WORD_CHIPS).map(place_of).collect();
        let words = [Word::Eos.signs(), Word::Ack.signs(), word::signs(0x155)];
        for (signs, level) in words
            .into_iter()
            .flat_map(|it| [0.0, 1.0, 30.0].map(|x| (it, x)))
        {
            let chips = std::array::from_fn(|chip| {
                let noise = gaussian(&mut random);
                Sample::new(noise.re, noise.im)
                    + level * chip.checked_sub(1).map_or(1.0, |i| signs[i])
            });
            let ratios = places
                .iter()
                .map(|&place| name.evidence_nats(place, &chips).exp());
            let mean = ratios.sum::<f32>() / places.len() as f32;
            assert!((mean - 1.0).abs() < 0.01, "{mean} at a level of {level}");
        }
    }
}
