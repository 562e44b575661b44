//! The forward channel: 802.11's preamble, an address symbol, a label, and groups of five symbols.
//!
//! ```
//! use softphy::microack::forward::{Demodulator, Event, Header, Modulator};
//! use softphy::simd::Simd;
//!
//! let mut header = Header::default();
//! (header.body_bytes, header.address) = (15, 7);
//! let (mut modulator, mut samples) = (Modulator::new(Simd::detect()?), Vec::new());
//! modulator.start_frame(header);
//! modulator.emit(1000, &mut samples);
//!
//! let mut demodulator = Demodulator::new(7, Simd::detect()?)?;
//! demodulator.push(&samples);
//! assert!(matches!(demodulator.next_event(), Some(Event::Frame { header: found, .. }) if found == header));
//! # Ok::<(), softphy::Error>(())
//! ```

mod group;
mod label;
mod numbered;
mod rx;
mod side;
mod soft;
mod tx;

pub(super) use label::{Label, Layout};
pub(super) use numbered::{Decoded, NumberedDecoder};
pub(super) use rx::{CONFIRMATION_WORDS, PAUSE_GROUPS};
pub use rx::{Demodulator, Event, QUIET_GROUPS};
pub(super) use soft::SoftGroup;
pub use tx::Modulator;

use crate::phy::ieee80211::Mcs;
use crate::phy::ieee80211::extension::{Legacy, PREAMBLE, Signal, scrambler};
use crate::phy::ofdm::Layout as _;
use crc::{CRC_8_AUTOSAR, CRC_10_ATM, Crc};

/// OFDM symbols in a group.
pub const GROUP_SYMBOLS: usize = 5;
/// Samples in a group.
pub const GROUP_SAMPLES: usize = GROUP_SYMBOLS * Legacy::SYMBOL;
/// Samples in the preamble, the SIGNAL field and the address symbol: the header of version 1.
pub const HEADER_SAMPLES: usize = PREAMBLE + Legacy::SYMBOL;

/// Samples before the first group in a `version` of the format. Version 2 adds the label.
pub const fn header_samples(version: u8) -> usize {
    HEADER_SAMPLES + (version > 1) as usize * Legacy::SYMBOL
}

const PILOTS: usize = Legacy::PILOTS;
/// A frame may grow to this many times the length of its first pass.
const MAX_LENGTHS: usize = 3;
/// The number of the address symbol, which gives its pilots. SIGNAL's is 0.
const ADDRESS_SYMBOL: usize = 1;
const LABEL_SYMBOL: usize = 2;
const VERSION_AT: u32 = 8;
const HEADER_CRC_AT: u32 = 10;

static HEADER_CRC: Crc<u8> = Crc::<u8>::new(&CRC_8_AUTOSAR);
static GROUP_CRC: Crc<u16> = Crc::<u16>::new(&CRC_10_ATM);

/// What the SIGNAL field and the address symbol say of a frame.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Header {
    /// The rate of its groups.
    pub mcs: Mcs,
    /// The bytes of its first pass: 1 to 4095.
    pub body_bytes: usize,
    /// Its receiver.
    pub address: u8,
}

impl Header {
    /// The bytes in one group.
    pub fn group_bytes(self) -> usize {
        GROUP_SYMBOLS * self.mcs.bits_per_symbol() / 8
    }

    /// The groups in the first pass.
    pub fn groups(self) -> usize {
        self.body_bytes.div_ceil(self.group_bytes())
    }

    pub(super) fn max_groups(self) -> usize {
        MAX_LENGTHS * self.groups()
    }

    fn signal(self) -> Signal {
        Signal {
            mcs: self.mcs,
            psdu_bytes: self.body_bytes,
            reserved: false,
        }
    }

    /// The CRC covers SIGNAL too, whose own parity bit would pass every other error.
    fn address_word(self, version: u8) -> u64 {
        let fields = u64::from(self.address) | u64::from(version) << VERSION_AT;
        let covered = self.signal().to_word() | fields << 24;
        let crc = HEADER_CRC.checksum(&covered.to_le_bytes()[..5]);
        fields | u64::from(crc) << HEADER_CRC_AT
    }

    /// The header and the version of its format, which may be one that this release cannot read.
    fn from_words(signal: Signal, address_word: u64) -> Option<(Self, u8)> {
        let version = (address_word >> VERSION_AT) as u8 & 3;
        let header = Self {
            mcs: signal.mcs,
            body_bytes: signal.psdu_bytes,
            address: address_word as u8,
        };
        (header.signal() == signal && header.address_word(version) == address_word)
            .then_some((header, version))
    }
}

/// The contents of five symbols.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Group {
    /// As many as [`Header::group_bytes`].
    pub bytes: Vec<u8>,
    /// Whether they start with retransmission metadata.
    pub has_metadata: bool,
}

impl Group {
    /// The eleven bits that its pilots carry: the CRC-10, and above it the metadata bit.
    pub fn side_word(&self) -> u16 {
        GROUP_CRC.checksum(&self.bytes) | (u16::from(self.has_metadata) * side::METADATA_BIT)
    }
}

/// The number of the first symbol of the group at `place`.
fn first_symbol(has_label: bool, place: usize) -> usize {
    ADDRESS_SYMBOL + 1 + usize::from(has_label) + place * GROUP_SYMBOLS
}

/// Scrambles or descrambles the group at `place`. The seed is known, so no error in it can spread.
fn scramble(place: usize, bytes: &mut [u8]) {
    scrambler::apply(1 + (place % scrambler::PERIOD) as u8, bytes);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_address_symbol_refuses_any_one_wrong_bit_and_another_signal_field() {
        let header = Header {
            mcs: Mcs::Qam16_3_4,
            body_bytes: 100,
            address: 0xa5,
        };
        let (mut signal, word) = (header.signal(), header.address_word(1));
        let crc = HEADER_CRC.checksum(&[0x8d, 0x0c, 0x00, 0xa5, 0x01]);
        assert_eq!(word, 0x1a5 | u64::from(crc) << 10);
        assert_eq!(Header::from_words(signal, word), Some((header, 1)));
        assert_eq!(
            Header::from_words(signal, header.address_word(3)),
            Some((header, 3))
        );
        assert!((0..24).all(|bit| Header::from_words(signal, word ^ 1 << bit).is_none()));
        signal.psdu_bytes ^= 3;
        assert_eq!(Header::from_words(signal, word), None);
    }

    #[test]
    fn the_side_word_has_the_catalogued_crc_10() {
        let group = Group {
            bytes: b"123456789".into(),
            has_metadata: true,
        };
        assert_eq!(group.side_word(), 0x400 | 0x199);
    }
}
