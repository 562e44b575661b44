//! A frame as the radio received it, with its hints gathered by the byte.

use crate::frame::Hint;
use std::ops::Range;

/// The grade of a byte that a checksum vouches for: above every hint.
pub(super) const VERIFIED: u8 = Hint::SURE.value() + 1;
/// From this grade up, a byte of a header is taken at its word.
pub(super) const CONFIDENT: u8 = 8;

/// A received byte, graded by the lowest hint among its symbols.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct SoftByte {
    pub value: u8,
    pub grade: u8,
}

impl SoftByte {
    /// Grades `bytes`, which have one hint for each `hint_bits` bits.
    pub fn graded(bytes: &[u8], hints: &[Hint], hint_bits: usize) -> Vec<Self> {
        match hint_bits {
            1 => Self::graded_by::<8>(bytes, hints),
            2 => Self::graded_by::<4>(bytes, hints),
            4 => Self::graded_by::<2>(bytes, hints),
            _ => Self::graded_by::<1>(bytes, hints),
        }
    }

    fn graded_by<const PER_BYTE: usize>(bytes: &[u8], hints: &[Hint]) -> Vec<Self> {
        let grade = |hints: &[Hint; PER_BYTE]| hints.iter().fold(u8::MAX, |g, h| g.min(h.value()));
        let pairs = bytes.iter().zip(hints.as_chunks().0.iter().map(grade));
        pairs.map(|(&value, grade)| Self { value, grade }).collect()
    }

    pub fn verified(value: u8) -> Self {
        Self {
            value,
            grade: VERIFIED,
        }
    }
}

pub(super) fn values(bytes: &[SoftByte]) -> Vec<u8> {
    bytes.iter().map(|byte| byte.value).collect()
}

/// What a radio says of a frame besides its bytes and hints. It may say none of this.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Measurements {
    pub snr_db: Option<f32>,
    pub rssi_dbfs: Option<f32>,
    /// Its place among the radio's rates.
    pub rate: Option<usize>,
    pub found_by_postamble: bool,
}

/// A received PSDU that is long enough to be a link's.
pub(super) struct Reception<'a> {
    pub psdu: &'a [u8],
    pub hints: &'a [Hint],
    pub hint_bits: usize,
    /// Whether the FCS matches.
    pub intact: bool,
    pub bytes: Vec<SoftByte>,
    /// What lies between the kind byte and the FCS.
    pub payload: Range<usize>,
    pub measured: Measurements,
}
