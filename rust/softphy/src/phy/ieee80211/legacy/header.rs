//! The SIGNAL field and the trailer, as words whose lowest bit is sent first.

use crate::fec::crc::crc16;
use crate::frame::Phy;
use crate::phy::ieee80211::layout::{POSTAMBLE, PREAMBLE, SYMBOL};
use crate::phy::ieee80211::mcs::Mcs;

/// Samples in the longest PSDU at the slowest rate, with a postamble.
pub(crate) const MAX_FRAME: usize =
    PREAMBLE + SYMBOL * Mcs::Bpsk1_2.data_symbols(Phy::Ieee80211.max_psdu_bytes()) + POSTAMBLE;

/// What the SIGNAL field says of a frame.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Signal {
    pub mcs: Mcs,
    /// 1 to 4095.
    pub psdu_bytes: usize,
    /// Sent as 0 by standard radios.
    pub reserved: bool,
}

const RESERVED_AT: u32 = 4;
const LENGTH_AT: u32 = 5;
/// RATE, the reserved bit and LENGTH. The parity bit follows.
const FIELD_BITS: u32 = 17;

fn bits(word: u64, from: u32, to: u32) -> u64 {
    (word & ((1 << to) - 1)) >> from
}

impl Signal {
    pub fn data_symbols(self) -> usize {
        self.mcs.data_symbols(self.psdu_bytes)
    }

    /// Samples from the start of the preamble to the end of the DATA field.
    pub fn frame_samples(self) -> usize {
        PREAMBLE + SYMBOL * self.data_symbols()
    }

    pub fn to_word(self) -> u64 {
        let fields = self.fields();
        fields | u64::from(fields.count_ones() & 1) << FIELD_BITS
    }

    pub fn from_word(word: u64) -> Option<Self> {
        Self::from_fields(word).filter(|signal| signal.to_word() == word)
    }

    fn fields(self) -> u64 {
        self.mcs.rate_bits()
            | u64::from(self.reserved) << RESERVED_AT
            | (self.psdu_bytes as u64) << LENGTH_AT
    }

    fn from_fields(word: u64) -> Option<Self> {
        let rate_bits = bits(word, 0, RESERVED_AT);
        let signal = Self {
            mcs: *Mcs::ALL.iter().find(|mcs| mcs.rate_bits() == rate_bits)?,
            psdu_bytes: bits(word, LENGTH_AT, FIELD_BITS) as usize,
            reserved: bits(word, RESERVED_AT, LENGTH_AT) == 1,
        };
        (signal.psdu_bytes > 0).then_some(signal)
    }
}

/// What a receiver that missed the start of a frame needs to know.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Trailer {
    pub signal: Signal,
    /// 1 to 127.
    pub seed: u8,
}

const VERSION: u64 = 1;
const VERSION_AT: u32 = 24;
const CRC_AT: u32 = 26;

impl Trailer {
    pub fn to_word(self) -> u64 {
        let fields =
            self.signal.fields() | u64::from(self.seed) << FIELD_BITS | VERSION << VERSION_AT;
        fields | u64::from(crc16(&(fields as u32).to_le_bytes())) << CRC_AT
    }

    pub fn from_word(word: u64) -> Option<Self> {
        let trailer = Self {
            signal: Signal::from_fields(word)?,
            seed: bits(word, FIELD_BITS, VERSION_AT) as u8,
        };
        (trailer.seed != 0 && trailer.to_word() == word).then_some(trailer)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const EXAMPLE: Signal = Signal {
        mcs: Mcs::Qam16_3_4,
        psdu_bytes: 100,
        reserved: false,
    };

    #[test]
    fn the_signal_field_of_the_standards_example_refuses_any_one_wrong_bit() {
        let word = 0b1100_1000_1101;
        assert_eq!(Signal::from_word(word), Some(EXAMPLE));
        assert!((0..24).all(|bit| Signal::from_word(word ^ 1 << bit).is_none()));
    }

    #[test]
    fn the_trailer_keeps_its_format_and_refuses_any_one_wrong_bit() {
        let trailer = Trailer {
            signal: EXAMPLE,
            seed: 93,
        };
        let word = trailer.to_word();
        assert_eq!(
            word,
            0x01ba_0c8d | u64::from(crc16(&[0x8d, 0x0c, 0xba, 1])) << 26
        );
        assert_eq!(Trailer::from_word(word), Some(trailer));
        assert!((0..48).all(|bit| Trailer::from_word(word ^ 1 << bit).is_none()));
    }
}
