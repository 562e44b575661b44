//! Numbered groups: every copy of one is the same codeword, so their soft bits can be added.
//!
//! The pilots carry the CRC-11 of the group's scrambled bytes, xored with its number.

use super::Header;
use super::group::GroupDecoder;
use super::label::Label;
use super::side::{self, CODE_BITS, Posterior};
use super::soft::SoftGroup;
use crate::random::{seed_for, split_mix};
use crate::simd::Simd;
use crc::{CRC_11_UMTS, Crc};

/// A group is accepted when decoder and pilots together make it this many nats likelier right than
/// wrong. A group that the decoder doubts then needs about the pilots that the paper's CRC does.
const ACCEPT_NATS: f32 = 4.5;
/// The decoder's own odds count for no less and no more than this: its noise levels are estimates.
const DECODER_NATS: (f32, f32) = (-2.0, 8.0);
/// Below these odds, about 1 in 20, a group is not worth a try of the packet's CRC-32.
const PLAUSIBLE_NATS: f32 = -3.0;
/// The pilots alone name a group only if its number has this probability.
const MIN_NUMBER_PROBABILITY: f32 = 0.99;

static SIDE_CRC: Crc<u16> = Crc::<u16>::new(&CRC_11_UMTS);

/// Scrambles or descrambles. No two groups, of one packet or of two, look alike on the air.
pub(super) fn scramble(label: Label, number: usize, bytes: &mut [u8]) {
    let mut state = seed_for(label.packet_key().into(), number as u64);
    for chunk in bytes.chunks_mut(size_of::<u64>()) {
        let mask = split_mix(&mut state).to_le_bytes();
        chunk.iter_mut().zip(mask).for_each(|(x, mask)| *x ^= mask);
    }
}

pub(super) fn side_word(scrambled: &[u8], number: usize) -> u16 {
    SIDE_CRC.checksum(scrambled) ^ number as u16
}

/// The decoder's best guess at a group whose number may not be known yet.
pub(crate) struct Decoded {
    scrambled: Vec<u8>,
    /// The logarithm of the odds that all of it is right, by the decoder alone.
    decoder_nats: f32,
    pilots: [f32; CODE_BITS],
}

impl Decoded {
    pub fn bytes(mut self, label: Label, number: usize) -> Vec<u8> {
        scramble(label, number, &mut self.scrambled);
        self.scrambled
    }

    pub fn is_plausible(&self) -> bool {
        self.decoder_nats > PLAUSIBLE_NATS
    }

    /// `probability` is that which the pilots give its side word.
    fn is_convincing(&self, probability: f32) -> bool {
        let pilot_nats = (side::WORDS as f32 * probability).ln();
        self.decoder_nats.clamp(DECODER_NATS.0, DECODER_NATS.1) + pilot_nats >= ACCEPT_NATS
    }

    /// Whether it is the group with this `number`, and right.
    pub fn passes_as(&self, number: usize) -> bool {
        let word = side_word(&self.scrambled, number);
        side::agrees(word, &self.pilots)
            || self.is_convincing(Posterior::new(&self.pilots).probability(word))
    }

    /// The number as which it passes, if only one does. `priors` weigh the numbers from 0 up.
    pub fn number(&self, priors: impl Iterator<Item = f32>) -> Option<usize> {
        let (posterior, crc) = (Posterior::new(&self.pilots), side_word(&self.scrambled, 0));
        let (mut best, mut total, mut total_prior) = ((0.0, 0), 0.0, 0.0);
        for (number, prior) in priors.enumerate() {
            let weight = prior * posterior.probability(crc ^ number as u16);
            (total, total_prior) = (total + weight, total_prior + prior);
            if weight > best.0 {
                best = (weight, number);
            }
        }
        let is_only = best.0 >= MIN_NUMBER_PROBABILITY * total;
        (is_only && self.is_convincing(best.0 / total_prior)).then_some(best.1)
    }
}

pub(crate) struct NumberedDecoder(GroupDecoder);

impl NumberedDecoder {
    pub fn new(simd: Simd) -> Self {
        Self(GroupDecoder::new(simd))
    }

    pub fn decode(&mut self, header: Header, soft: &SoftGroup) -> Decoded {
        Decoded {
            scrambled: self.0.bytes(header, soft),
            decoder_nats: -self.0.expected_error_events(header).exp_m1().ln(),
            pilots: soft.pilots,
        }
    }
}
