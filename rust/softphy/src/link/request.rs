//! What a receiver asks for each block, and its packing in bits.

use std::ops::Range;

/// No count, offset or length in a request is larger.
const MAX_FIELD: usize = 1 << 14;
// Orders of the exponential Golomb codes: about log2 of a typical value.
const SMALL: u32 = 0;
const LENGTH: u32 = 3;
const GAP: u32 = 5;

#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) enum Request {
    /// The block has arrived.
    Nothing,
    /// These parity bytes.
    Parity(Range<usize>),
    /// The block's frame again.
    Whole,
    /// These bytes, in rising order, and checksums of the runs around them.
    Chunks(Vec<Range<usize>>),
    /// The fragments marked true.
    Fragments(Vec<bool>),
    /// These parity bytes of each lane that is marked true.
    LaneParity(Range<usize>, Vec<bool>),
}

impl Request {
    /// The number of ones that open the request, before a zero.
    fn prefix(&self) -> usize {
        match self {
            Self::Nothing => 0,
            Self::Parity(_) => 1,
            Self::Whole => 2,
            Self::Chunks(_) => 3,
            Self::Fragments(_) => 4,
            Self::LaneParity(..) => 5,
        }
    }

    fn write(&self, bits: &mut Vec<bool>) {
        bits.extend(std::iter::repeat_n(true, self.prefix()));
        bits.push(false);
        match self {
            Self::Nothing | Self::Whole => {}
            Self::Parity(wanted) => write_range(bits, wanted, 0, SMALL),
            Self::Chunks(chunks) => {
                write_number(bits, chunks.len() - 1, SMALL);
                let mut end = 0;
                for chunk in chunks {
                    write_range(bits, chunk, end, GAP);
                    end = chunk.end;
                }
            }
            Self::Fragments(wanted) => write_marks(bits, wanted),
            Self::LaneParity(wanted, lanes) => {
                write_range(bits, wanted, 0, LENGTH);
                write_marks(bits, lanes);
            }
        }
    }

    fn read(bits: &mut impl Iterator<Item = bool>) -> Option<Self> {
        Some(match count_until(bits, false)? {
            0 => Self::Nothing,
            1 => Self::Parity(read_range(bits, 0, SMALL)?),
            2 => Self::Whole,
            3 => {
                let mut end = 0;
                let chunks = (0..=read_number(bits, SMALL)?)
                    .map(|_| read_range(bits, end, GAP).inspect(|chunk| end = chunk.end));
                Self::Chunks(chunks.collect::<Option<_>>()?)
            }
            4 => Self::Fragments(read_marks(bits)?),
            5 => Self::LaneParity(read_range(bits, 0, LENGTH)?, read_marks(bits)?),
            _ => return None,
        })
    }

    /// The room that this takes in feedback.
    pub fn bits(&self) -> usize {
        let mut bits = Vec::new();
        self.write(&mut bits);
        bits.len()
    }

    /// Packs requests, high bits of a byte first, and pads them with ones, which are no request.
    pub fn pack(requests: &[Self]) -> Vec<u8> {
        let mut bits = Vec::new();
        requests.iter().for_each(|request| request.write(&mut bits));
        bits.resize(bits.len().next_multiple_of(8), true);
        let byte = |bits: &[bool]| bits.iter().fold(0, |byte, &bit| byte << 1 | u8::from(bit));
        bits.chunks(8).map(byte).collect()
    }

    /// The requests in `bytes`, up to the first bits that are none.
    pub fn unpack(bytes: &[u8]) -> Vec<Self> {
        let byte_bits = |&byte: &u8| (0..8).rev().map(move |bit| byte >> bit & 1 == 1);
        let mut bits = bytes.iter().flat_map(byte_bits);
        std::iter::from_fn(|| Self::read(&mut bits)).collect()
    }
}

/// Writes `number` + 2^order in binary, after a zero for each digit beyond `order` + 1.
fn write_number(bits: &mut Vec<bool>, number: usize, order: u32) {
    let shifted = number + (1 << order);
    bits.extend(std::iter::repeat_n(
        false,
        (shifted.ilog2() - order) as usize,
    ));
    bits.extend(
        (0..=shifted.ilog2())
            .rev()
            .map(|bit| shifted >> bit & 1 == 1),
    );
}

fn write_range(bits: &mut Vec<bool>, range: &Range<usize>, origin: usize, order: u32) {
    write_number(bits, range.start - origin, order);
    write_number(bits, range.len() - 1, LENGTH);
}

fn write_marks(bits: &mut Vec<bool>, marks: &[bool]) {
    write_number(bits, marks.len() - 1, SMALL);
    bits.extend(marks);
}

fn read_marks(bits: &mut impl Iterator<Item = bool>) -> Option<Vec<bool>> {
    (0..=read_number(bits, SMALL)?)
        .map(|_| bits.next())
        .collect()
}

fn count_until(bits: &mut impl Iterator<Item = bool>, end: bool) -> Option<u32> {
    let position = bits.position(|bit| bit == end)? as u32;
    (position <= MAX_FIELD.ilog2()).then_some(position)
}

fn read_number(bits: &mut impl Iterator<Item = bool>, order: u32) -> Option<usize> {
    let mut digits = 0..count_until(bits, true)? + order;
    let shifted = digits.try_fold(1, |sum, _| Some(sum << 1 | usize::from(bits.next()?)))?;
    Some(shifted - (1 << order))
}

fn read_range(
    bits: &mut impl Iterator<Item = bool>,
    origin: usize,
    order: u32,
) -> Option<Range<usize>> {
    let start = origin + read_number(bits, order)?;
    let end = start + 1 + read_number(bits, LENGTH)?;
    (end <= MAX_FIELD).then_some(start..end)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn requests_are_packed_as_documented() {
        let requests = [Request::Nothing, Request::Parity(0..9), Request::Whole];
        assert_eq!(Request::pack(&requests), [0b0101_0100, 0b0011_0111]);
    }

    #[test]
    fn requests_survive_packing_and_a_truncated_one_is_left_out() {
        let requests = vec![
            Request::Chunks(vec![0..1, 7..300, 4000..4095]),
            Request::Nothing,
            Request::Fragments(vec![false, true, true]),
            Request::Whole,
            Request::LaneParity(9..12, vec![true, false, true]),
            Request::Parity(130..4000),
        ];
        let packed = Request::pack(&requests);
        assert_eq!(Request::unpack(&packed[..packed.len() - 1]), requests[..5]);
        assert_eq!(Request::unpack(&packed), requests);
    }
}
