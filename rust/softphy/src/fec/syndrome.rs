//! A CRC as linear algebra: which of some changes to a frame make its FCS match?
//!
//! A frame's *syndrome* is the checksum of its data XOR the checksum that it carries, and is 0 for
//! a valid frame. Flipping a bit XORs the syndrome with a value that depends only on the bit's
//! distance from the frame's end (SPaC, equations 3 and 4). Choosing among n changes is therefore a
//! linear system over GF(2), which costs n steps of elimination where trying costs 2^n checksums.

use super::crc::Fcs;
use std::sync::LazyLock;

/// The longest frame whose bits have a [`Fcs::bit_syndrome`].
const MAX_FRAME_BYTES: usize = 4095;

/// Syndromes of single bits from the frame's end backwards, x^d mod G(x), in reflected form.
fn powers(reflected_generator: u32, bits: usize) -> Vec<u32> {
    let step = |power: &u32| Some((power >> 1) ^ ((power & 1) * reflected_generator));
    std::iter::successors(Some(1 << (bits - 1)), step)
        .take(8 * MAX_FRAME_BYTES)
        .collect()
}

static CRC16_POWERS: LazyLock<Vec<u32>> = LazyLock::new(|| powers(0x8408, 16));
static CRC32_POWERS: LazyLock<Vec<u32>> = LazyLock::new(|| powers(0xedb8_8320, 32));

impl Fcs {
    /// How many bits it takes.
    pub const fn bits(self) -> usize {
        8 * self.bytes()
    }

    /// The syndrome of `frame`, which ends in its FCS.
    pub(crate) fn syndrome(self, frame: &[u8]) -> u32 {
        let (data, carried) = frame.split_at(frame.len() - self.bytes());
        let carried = carried.iter().rfold(0, |sum, &b| sum << 8 | u32::from(b));
        self.of(data) ^ carried
    }

    /// What flipping `bit` (low bits of a byte first) does to the syndrome of a frame.
    pub(crate) fn bit_syndrome(self, frame_bytes: usize, bit: usize) -> u32 {
        let powers = match self {
            Self::Crc16 => &CRC16_POWERS,
            Self::Crc32 => &CRC32_POWERS,
        };
        powers[8 * frame_bytes - 1 - bit]
    }

    /// What `flip` does to the syndrome of a frame.
    pub(crate) fn flip_syndrome(self, frame_bytes: usize, flip: Flip) -> u32 {
        let syndrome = |sum, bit| sum ^ self.bit_syndrome(frame_bytes, bit);
        flip.bits().fold(0, syndrome)
    }
}

/// Some bits of a frame that change together.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Flip {
    /// The bit of the frame that the lowest bit of `mask` stands for.
    pub first_bit: usize,
    pub mask: u32,
}

impl Flip {
    fn bits(self) -> impl Iterator<Item = usize> {
        set_bits(self.mask).map(move |bit| self.first_bit + bit)
    }

    pub fn apply(self, frame: &mut [u8]) {
        self.bits().for_each(|bit| frame[bit / 8] ^= 1 << (bit % 8));
    }
}

/// The positions of the ones in `mask`, from the lowest up.
pub(crate) fn set_bits(mask: u32) -> impl Iterator<Item = usize> {
    let rest = |&mask: &u32| Some(mask & mask.wrapping_sub(1));
    std::iter::successors(Some(mask), rest)
        .take_while(|&mask| mask != 0)
        .map(|mask| mask.trailing_zeros() as usize)
}

/// Linearly independent syndromes, kept in echelon form.
#[derive(Debug, Clone, Default)]
pub(crate) struct Basis {
    /// Under each leading bit: a sum of inserted syndromes, and a mask of which ones.
    rows: [(u32, u32); 32],
    rank: usize,
}

impl Basis {
    /// What the basis cannot cancel of `syndrome`, and the inserted syndromes that cancel the rest.
    fn reduce(&self, mut syndrome: u32) -> (u32, u32) {
        let mut terms = 0;
        while let Some(lead) = syndrome.checked_ilog2() {
            let (row, row_terms) = self.rows[lead as usize];
            if row == 0 {
                break;
            }
            (syndrome, terms) = (syndrome ^ row, terms ^ row_terms);
        }
        (syndrome, terms)
    }

    /// Adds `syndrome`, unless it is a sum of earlier ones: then two choices of changes would have
    /// the same syndrome, and no solution would be unique.
    pub fn insert(&mut self, syndrome: u32) -> bool {
        let (rest, terms) = self.reduce(syndrome);
        let Some(lead) = rest.checked_ilog2() else {
            return false;
        };
        self.rows[lead as usize] = (rest, terms | 1 << self.rank);
        self.rank += 1;
        true
    }

    /// The inserted syndromes that sum to `syndrome`, as bit i for the i-th that was accepted.
    pub fn solve(&self, syndrome: u32) -> Option<u32> {
        let (rest, terms) = self.reduce(syndrome);
        (rest == 0).then_some(terms)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::RngExt;

    #[test]
    fn a_bit_s_syndrome_is_what_flipping_it_does_to_the_checksum() {
        for (fcs, bytes) in [(Fcs::Crc16, 127), (Fcs::Crc32, 5), (Fcs::Crc32, 4095)] {
            let mut frame = vec![0x5a; bytes - fcs.bytes()];
            fcs.append(&mut frame);
            for bit in 0..8 * bytes {
                frame[bit / 8] ^= 1 << (bit % 8);
                assert_eq!(fcs.syndrome(&frame), fcs.bit_syndrome(bytes, bit));
                frame[bit / 8] ^= 1 << (bit % 8);
            }
        }
    }

    #[test]
    fn elimination_agrees_with_trying_every_pattern() {
        let mut random = softphy_sim::seeded(1);
        for _ in 0..2000 {
            let columns: [u32; 6] = std::array::from_fn(|_| random.random_range(0..256));
            let target = random.random_range(0..256);
            let sum = |terms| set_bits(terms).fold(0, |sum, i| sum ^ columns[i]);
            let passing: Vec<u32> = (0..64).filter(|&terms| sum(terms) == target).collect();
            let mut basis = Basis::default();
            let rank = columns.iter().filter(|&&c| basis.insert(c)).count();
            match basis.solve(target) {
                None => assert!(passing.is_empty()),
                Some(terms) if rank == columns.len() => assert_eq!(passing, [terms]),
                Some(_) => assert_eq!(passing.len(), 1 << (columns.len() - rank)),
            }
        }
    }
}
