//! A frame as the radio heard it, with its hints gathered by the byte.

use super::mac::TAG_BYTES;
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
        let grade = |hints: &[Hint]| hints.iter().min().map_or(0, |hint| hint.value());
        let pairs = bytes.iter().zip(hints.chunks(8 / hint_bits).map(grade));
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

/// A received PSDU that is long enough to be a link's.
pub(super) struct Heard<'a> {
    pub psdu: &'a [u8],
    pub hints: &'a [Hint],
    pub hint_bits: usize,
    /// Whether the FCS matches.
    pub intact: bool,
    pub bytes: Vec<SoftByte>,
    /// What lies between the kind byte and the FCS.
    pub payload: Range<usize>,
}

impl Heard<'_> {
    /// Where the body lies, if the frame is a block or a repair. The tag follows it.
    pub fn body(&self) -> Range<usize> {
        self.payload.start..self.payload.end - TAG_BYTES
    }
}
