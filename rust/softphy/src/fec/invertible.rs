//! Half-rate systematic codes whose parity half alone gives the data back (SPaC, 4.1).
//!
//! A codeword is (m, Pm). Both codes here are self-dual with a symmetric P, so P is its own inverse:
//! one operation turns plain bits into parity bits and parity bits into plain ones.
//!
//! ```
//! use softphy::fec::invertible::Code;
//!
//! let parity = Code::Golay.other_half(0xabc);
//! assert_eq!(Code::Golay.other_half(parity), 0xabc);
//! // Together the halves correct three wrong bits.
//! assert_eq!(Code::Golay.decode(0xabc ^ 0b101, parity ^ 0b10), Some(0xabc));
//! ```

use crate::names::named_choices;
use std::sync::LazyLock;

/// An invertible code.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Code {
    /// The extended (8,4) Hamming code: corrects one error in a codeword and detects two.
    #[default]
    Hamming,
    /// The extended (24,12) Golay code: corrects three errors in a codeword and detects four.
    Golay,
}

named_choices!(Code, "code", { Hamming => "hamming", Golay => "golay" });

const HAMMING_ROWS: [u16; 4] = [0b1110, 0b1101, 0b1011, 0b0111];

/// The 11 rotations of {0} and the squares modulo 11, bordered by ones.
const GOLAY_ROWS: [u16; 12] = [
    0xa3b, 0xd1d, 0xe8e, 0xb47, 0xda3, 0xed1, 0xf68, 0xbb4, 0x9da, 0x8ed, 0xc76, 0x7ff,
];

struct Tables {
    parity: Vec<u16>,
    /// For each syndrome that can be corrected, the errors in the plain half.
    plain_errors: Vec<Option<u16>>,
}

impl Tables {
    fn new(rows: &[u16], corrects: u32) -> Self {
        let mut parity = vec![0];
        for row in rows {
            parity.extend(parity.clone().iter().map(|sum| sum ^ row));
        }
        let halves = 0..parity.len() as u16;
        let light: Vec<u16> = halves.filter(|e| e.count_ones() <= corrects).collect();
        let mut plain_errors = vec![None; parity.len()];
        for &in_plain in &light {
            let left = corrects - in_plain.count_ones();
            for in_parity in light.iter().filter(|e| e.count_ones() <= left) {
                let syndrome = parity[usize::from(in_plain)] ^ in_parity;
                plain_errors[usize::from(syndrome)] = Some(in_plain);
            }
        }
        Self {
            parity,
            plain_errors,
        }
    }
}

static HAMMING: LazyLock<Tables> = LazyLock::new(|| Tables::new(&HAMMING_ROWS, 1));
static GOLAY: LazyLock<Tables> = LazyLock::new(|| Tables::new(&GOLAY_ROWS, 3));

impl Code {
    /// Bits in each half of a codeword.
    pub const fn half_bits(self) -> usize {
        match self {
            Self::Hamming => 4,
            Self::Golay => 12,
        }
    }

    /// How many errors in a codeword it corrects.
    pub const fn corrects(self) -> usize {
        match self {
            Self::Hamming => 1,
            Self::Golay => 3,
        }
    }

    const fn mask(self) -> u16 {
        (1 << self.half_bits()) - 1
    }

    fn tables(self) -> &'static Tables {
        match self {
            Self::Hamming => &HAMMING,
            Self::Golay => &GOLAY,
        }
    }

    /// The parity half for a plain half, and the reverse. Bits above [`Code::half_bits`] are ignored.
    pub fn other_half(self, half: u16) -> u16 {
        self.tables().parity[usize::from(half & self.mask())]
    }

    /// The plain half of the codeword within [`Code::corrects`] bits of these halves, if any.
    pub fn decode(self, plain: u16, parity: u16) -> Option<u16> {
        let syndrome = self.other_half(plain) ^ (parity & self.mask());
        let errors = self.tables().plain_errors[usize::from(syndrome)]?;
        Some((plain & self.mask()) ^ errors)
    }

    /// The blocks into which a packet is cut. One or two nibbles left over by Golay's 12 bits are
    /// Hamming blocks, so that a parity packet is always as long as its plain one.
    pub fn blocks(self, packet_bytes: usize) -> impl Iterator<Item = Block> {
        let bits = 8 * packet_bytes;
        let whole = bits - bits % self.half_bits();
        let cut = |code: Code, span: std::ops::Range<usize>| {
            let block = move |first_bit| Block { code, first_bit };
            span.step_by(code.half_bits()).map(block)
        };
        cut(self, 0..whole).chain(cut(Self::Hamming, whole..bits))
    }

    /// Turns a plain packet into its parity packet, and the reverse.
    pub fn convert(self, packet: &mut [u8]) {
        for block in self.blocks(packet.len()) {
            block.write(packet, block.code.other_half(block.read(packet)));
        }
    }
}

/// The place of one half of a codeword in a packet.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Block {
    /// The code of this block.
    pub code: Code,
    /// Where it starts, counting the low bits of a byte first. A multiple of 4.
    pub first_bit: usize,
}

impl Block {
    /// The bytes that it touches: one or two.
    pub fn bytes(self) -> std::ops::Range<usize> {
        self.first_bit / 8..(self.first_bit + self.code.half_bits()).div_ceil(8)
    }

    pub(crate) fn read(self, packet: &[u8]) -> u16 {
        let bytes = packet[self.bytes()].iter();
        let word = bytes.rfold(0, |word, &byte| word << 8 | u16::from(byte));
        word >> (self.first_bit % 8) & self.code.mask()
    }

    pub(crate) fn write(self, packet: &mut [u8], half: u16) {
        let change = (self.read(packet) ^ half) << (self.first_bit % 8);
        for (byte, change) in packet[self.bytes()].iter_mut().zip(change.to_le_bytes()) {
            *byte ^= change;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_codes_have_their_published_weight_distributions() {
        let weights = |code: Code| {
            let mut counts = [0; 25];
            for plain in 0..=code.mask() {
                counts[(plain.count_ones() + code.other_half(plain).count_ones()) as usize] += 1;
            }
            counts.into_iter().step_by(4).collect::<Vec<_>>()
        };
        assert_eq!(weights(Code::Hamming), [1, 14, 1, 0, 0, 0, 0]);
        assert_eq!(weights(Code::Golay), [1, 0, 759, 2576, 759, 0, 1]);
    }

    #[test]
    fn every_correctable_pattern_is_corrected_and_one_error_more_is_detected() {
        for &code in Code::ALL {
            let plain = 0x5c9 & code.mask();
            let parity = code.other_half(plain);
            for errors in 0..1u32 << (2 * code.half_bits()) {
                let weight = errors.count_ones() as usize;
                if weight <= code.corrects() + 1 {
                    let in_parity = (errors >> code.half_bits()) as u16;
                    let decoded = code.decode(plain ^ errors as u16, parity ^ in_parity);
                    assert_eq!(decoded, (weight <= code.corrects()).then_some(plain));
                }
            }
        }
    }

    #[test]
    fn converting_twice_gives_the_packet_back_at_every_length() {
        for &code in Code::ALL {
            assert!((0..=code.mask()).all(|m| code.other_half(code.other_half(m)) == m));
            for bytes in 1..10 {
                let plain: Vec<u8> = (1..=bytes).map(|i| 17 * i).collect();
                let mut packet = plain.clone();
                code.convert(&mut packet);
                assert_ne!(packet, plain);
                code.convert(&mut packet);
                assert_eq!(packet, plain);
            }
        }
    }
}
