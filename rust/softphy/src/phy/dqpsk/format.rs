//! The frame as a sequence of dibits, each sent as a step of phase: preamble, header, PSDU.

use crate::Sample;
use crate::fec::bcjr::{Algorithm, Decoder};
use crate::fec::convolutional::{TAIL_BITS, encode};
use crate::fec::crc::Fcs;

/// The version of the format, which the header carries.
const VERSION: u16 = 1;
const LENGTH_BITS: usize = 12;
const HEADER_BYTES: usize = 4;

/// A maximal-length sequence (x^6 + x^5 + 1), low bit first: 1 is half a turn, and 0 no step.
const PREAMBLE: u64 = 0x2b37_6938_bca3_083f;
/// The steps of the preamble follow one symbol of reference.
pub const PREAMBLE_STEPS: usize = 63;
pub const PREAMBLE_SYMBOLS: usize = PREAMBLE_STEPS + 1;
/// The header is coded at rate 1/2, so it takes a symbol for each bit.
const HEADER_SYMBOLS: usize = 8 * HEADER_BYTES + TAIL_BITS;
/// The symbols before the PSDU.
pub const LEAD_SYMBOLS: usize = PREAMBLE_SYMBOLS + HEADER_SYMBOLS;
pub const SYMBOLS_PER_BYTE: usize = 4;

/// The step of phase for each dibit, whose low bit is the earlier one. Neighbours differ in one bit.
pub const STEPS: [Sample; 4] = [
    Sample::new(1.0, 0.0),
    Sample::new(0.0, 1.0),
    Sample::new(0.0, -1.0),
    Sample::new(-1.0, 0.0),
];

/// Whether step `k` of the preamble is half a turn.
pub const fn preamble_reverses(k: usize) -> bool {
    PREAMBLE >> k & 1 == 1
}

/// The dibits that are added to the PSDU's, so that any data has the transitions that timing
/// recovery needs: x^15 + x^14 + 1.
pub fn whitening() -> impl Iterator<Item = u8> {
    const SEED: u16 = 0x00a9;
    let mut register = SEED;
    let mut next_bit = move || {
        let bit = (register ^ register >> 1) & 1;
        register = register >> 1 | bit << 14;
        bit as u8
    };
    std::iter::repeat_with(move || next_bit() | next_bit() << 1)
}

/// The symbols of the frame for `psdu`, whose length fits the header.
pub fn symbols(psdu: &[u8]) -> Vec<Sample> {
    let preamble = (0..PREAMBLE_STEPS).map(|k| 3 * u8::from(preamble_reverses(k)));
    let header = header_dibits(VERSION << LENGTH_BITS | psdu.len() as u16);
    let data = psdu
        .iter()
        .flat_map(|byte| [0, 2, 4, 6].map(|shift| byte >> shift & 3));
    let whitened = data.zip(whitening()).map(|(dibit, mask)| dibit ^ mask);
    let dibits = [0]
        .into_iter()
        .chain(preamble)
        .chain(header)
        .chain(whitened);
    let mut symbol = Sample::ONE;
    let step = |dibit: u8| {
        symbol *= STEPS[usize::from(dibit)];
        symbol
    };
    dibits.map(step).collect()
}

fn header_dibits(word: u16) -> Vec<u8> {
    let mut header = word.to_le_bytes().to_vec();
    Fcs::Crc16.append(&mut header);
    let mut bits: Vec<u8> = (0..8 * HEADER_BYTES)
        .map(|i| header[i / 8] >> (i % 8) & 1)
        .collect();
    bits.resize(HEADER_SYMBOLS, 0);
    let coded = encode(&bits);
    coded.chunks(2).map(|pair| pair[0] | pair[1] << 1).collect()
}

/// What a header says.
#[derive(Debug, PartialEq, Eq)]
pub enum Header {
    Psdu { bytes: usize },
    OtherVersion,
    Damaged,
}

impl Header {
    /// Decodes the `llrs` of the header's bits.
    pub fn decode(decoder: &mut Decoder, llrs: &[f32]) -> Self {
        let mut bits = [0.0; HEADER_SYMBOLS];
        let decoded = decoder.decode(Algorithm::MaxLog, llrs, None, true, &mut bits);
        let mut header = [0; HEADER_BYTES];
        for (i, &llr) in bits[..8 * HEADER_BYTES].iter().enumerate() {
            header[i / 8] |= u8::from(llr > 0.0) << (i % 8);
        }
        let word = u16::from_le_bytes([header[0], header[1]]);
        let bytes = usize::from(word) % (1 << LENGTH_BITS);
        if decoded.is_err() || !Fcs::Crc16.matches(&header) || bytes == 0 {
            Self::Damaged
        } else if word >> LENGTH_BITS == VERSION {
            Self::Psdu { bytes }
        } else {
            Self::OtherVersion
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::Simd;

    #[test]
    fn a_header_tells_length_version_and_damage_apart() {
        let decode = |dibits: &[u8]| {
            let llrs = dibits
                .iter()
                .flat_map(|d| [d & 1, d >> 1].map(|bit| f32::from(bit) - 0.5));
            Header::decode(&mut Decoder::new(Simd::PORTABLE), &llrs.collect::<Vec<_>>())
        };
        assert_eq!(decode(&header_dibits(0x1fff)), Header::Psdu { bytes: 4095 });
        assert_eq!(decode(&header_dibits(0x2010)), Header::OtherVersion);
        assert_eq!(decode(&[0; HEADER_SYMBOLS]), Header::Damaged);
        assert_eq!(decode(&[1; HEADER_SYMBOLS]), Header::Damaged);
    }
}
