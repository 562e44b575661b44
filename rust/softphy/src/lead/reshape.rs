//! Pilot reshaping: from predicted plaintext to priors on the bits that the encoder took.

use super::cipher::Key;
use super::extractor::Pilots;
use super::header::Header;
use super::mac::{self, Addresses, Protection};
use super::spread::Spreading;
use super::{HEAD_BYTES, bit, head_of_psdu};
use crate::fec::bcjr::MAX_FIXED_LLR;
use crate::fec::convolutional::TAIL_BITS;
use crate::phy::ieee80211::extension::scrambler::{self, SERVICE_BITS};

const CERTAIN: i16 = MAX_FIXED_LLR;

/// Scrambles or descrambles the `bytes` that follow SERVICE.
pub(super) fn scramble(seed: u8, bytes: &mut [u8]) {
    let sequence = scrambler::bytes(seed).skip(SERVICE_BITS / 8);
    bytes
        .iter_mut()
        .zip(sequence)
        .for_each(|(byte, mask)| *byte ^= mask);
}

impl Pilots {
    /// Turns pilots of the plaintext into those of one frame's ciphertext.
    pub(super) fn encrypt(&mut self, key: &Key, link: &Addresses, protection: &Protection) {
        key.apply(link, protection, &mut self.values);
    }

    /// Adds the cipher's header, which the LEAD header has given.
    pub(super) fn add_cipher_header(&mut self, protection: &Protection) {
        let place = protection.mac_header_bytes..protection.start();
        self.values[place.clone()].copy_from_slice(&protection.cipher_header);
        self.mask[place].fill(u8::MAX);
    }

    pub(super) fn keep_first(&mut self, bytes: usize) {
        self.mask[bytes.min(HEAD_BYTES)..].fill(0);
    }
}

/// A prior for each step of the trellis, from SERVICE to the end of the tail.
#[derive(Debug, Default)]
pub(super) struct Priors(pub Vec<i16>);

fn signed(is_one: bool, strength: i16) -> i16 {
    (2 * i16::from(is_one) - 1) * strength
}

impl Priors {
    /// Knows nothing of a field with so many `bytes` after SERVICE.
    pub fn reset(&mut self, bytes: usize) {
        self.0.clear();
        self.0.resize(SERVICE_BITS + 8 * bytes + TAIL_BITS, 0);
    }

    /// Knows the zeros in a LEAD header of `bytes`.
    pub fn add_zeros(&mut self, bytes: usize) {
        let header = self.0[SERVICE_BITS..][..8 * bytes].iter_mut();
        header
            .skip(1)
            .step_by(2)
            .for_each(|prior| *prior = -CERTAIN);
    }

    /// Knows SERVICE and the LEAD header, and predicts the `pilots` of the PSDU that is spread after them.
    pub fn set_spread(
        &mut self,
        header: &Header,
        psdu_bytes: usize,
        pilots: &Pilots,
        strength: i16,
    ) {
        self.reset(header.bytes + psdu_bytes);
        self.add_zeros(header.bytes);
        let known = [
            &scrambler::service(header.seed).to_le_bytes()[..],
            &header.write(),
        ]
        .concat();
        for (i, prior) in self.0[..8 * known.len()].iter_mut().enumerate() {
            *prior = signed(bit(&known, i), CERTAIN);
        }
        let slots = Spreading::new(psdu_bytes).slots();
        let places = slots.map(|slot| (8 * header.bytes + slot.on_air, slot.in_head));
        self.add_pilots(header.seed, places, pilots, strength);
    }

    /// Predicts the `pilots` of a standard frame.
    pub fn set_in_place(&mut self, seed: u8, psdu: &[u8], pilots: &Pilots, strength: i16) {
        self.reset(psdu.len());
        let places = (0..8 * head_of_psdu(psdu).len()).map(|i| (i, i));
        self.add_pilots(seed, places, pilots, strength);
    }

    /// `places` pairs each bit's place after SERVICE with its place in the head.
    fn add_pilots(
        &mut self,
        seed: u8,
        places: impl Iterator<Item = (usize, usize)>,
        pilots: &Pilots,
        strength: i16,
    ) {
        let mut period = [0; scrambler::PERIOD.div_ceil(8)];
        scramble(seed, &mut period);
        for (on_air, in_head) in places {
            let is_one = bit(&pilots.values, in_head) ^ bit(&period, on_air % scrambler::PERIOD);
            self.0[SERVICE_BITS + on_air] =
                signed(is_one, strength) * i16::from(bit(&pilots.mask, in_head));
        }
    }
}

/// All the reshaping that a receiver does for a data frame like `psdu`, for the benchmark.
pub fn priors_for(psdu: &[u8], mut pilots: Pilots, key: Option<&Key>) -> Option<Vec<i16>> {
    let head = head_of_psdu(psdu);
    let (header, link, mut priors) = (
        Header::of(head, 1)?,
        mac::addresses(head)?,
        Priors::default(),
    );
    if let (Some(key), Some(protection)) = (key, &header.protection) {
        pilots.encrypt(key, &link, protection);
        pilots.add_cipher_header(protection);
    }
    priors.set_spread(&header, psdu.len(), &pilots, 1);
    Some(priors.0)
}
