//! The twelve LDPC codes of IEEE 802.11n, and their decoding by belief propagation.
//!
//! Bits are held one to a byte, and a codeword starts with its message. Log-likelihood ratios
//! (LLRs) are positive for 1.
//!
//! ```
//! use softphy::fec::convolutional::CodeRate;
//! use softphy::fec::ldpc::{Code, DEFAULT_ITERATIONS, Decoder};
//! use softphy::simd::Simd;
//!
//! let code = Code::new(648, CodeRate::Half)?;
//! let sent = code.encode(&vec![1; code.message_bits()])?;
//! let mut llrs: Vec<f32> = sent.iter().map(|&bit| 6.0 * f32::from(bit) - 3.0).collect();
//! llrs[..50].fill(0.0); // lost
//! let mut output = Vec::new();
//! Decoder::new(code, DEFAULT_ITERATIONS, Simd::detect()?)?.decode(&llrs, None, &mut output)?;
//! assert!(output.len() == 324 && output.iter().all(|&llr| llr > 0.0));
//! # Ok::<(), softphy::Error>(())
//! ```

mod propagate;
mod tables;

use super::convolutional::CodeRate;
use crate::{Error, Result};

pub use propagate::{DEFAULT_ITERATIONS, Decoder};

/// The lengths of codewords, in bits.
pub const LENGTHS: [usize; 3] = [648, 1296, 1944];
/// Columns of every base matrix.
const COLUMNS: usize = 24;

/// A shifted identity matrix: check `i` of its row has bit `(i + shift) % size` of `column`.
#[derive(Debug, Clone, Copy)]
struct Block {
    column: usize,
    shift: usize,
}

/// One of the codes.
#[derive(Debug, Clone)]
pub struct Code {
    /// The side of a block.
    size: usize,
    rows: Vec<Vec<Block>>,
}

impl Code {
    /// The code with codewords of `length` bits, one of [`LENGTHS`].
    pub fn new(length: usize, rate: CodeRate) -> Result<Self> {
        let Some(by_length) = LENGTHS.iter().position(|&known| known == length) else {
            let reason = format!("{length} is not 648, 1296 or 1944");
            return Err(Error::parameter("length", reason));
        };
        let table = tables::MESSAGE_BLOCKS[by_length][rate as usize];
        let (last, parity) = (table.len() - 1, COLUMNS - table.len());
        let row = |(i, message): (usize, &&[(u8, u8)])| {
            let message = message.iter().map(|&(c, shift)| (c.into(), shift.into()));
            // The first parity column has three blocks, and the others form a staircase.
            let parity = [
                (i == 0 || i == last).then_some((parity, 1)),
                (i == table.len() / 2).then_some((parity, 0)),
                (i > 0).then_some((parity + i, 0)),
                (i < last).then_some((parity + i + 1, 0)),
            ];
            let all = message.chain(parity.into_iter().flatten());
            all.map(|(column, shift)| Block { column, shift }).collect()
        };
        Ok(Self {
            size: length / COLUMNS,
            rows: table.iter().enumerate().map(row).collect(),
        })
    }

    /// Bits in a codeword.
    pub fn length(&self) -> usize {
        COLUMNS * self.size
    }

    /// Bits in a message.
    pub fn message_bits(&self) -> usize {
        (COLUMNS - self.rows.len()) * self.size
    }

    /// The rows of the parity-check matrix, each as the places of its bits in a codeword.
    pub fn checks(&self) -> impl Iterator<Item = Vec<usize>> {
        self.rows.iter().flat_map(|row| {
            (0..self.size).map(|i| row.iter().map(|block| self.place(block, i)).collect())
        })
    }

    /// The codewords of any number of whole `messages`.
    pub fn encode(&self, messages: &[u8]) -> Result<Vec<u8>> {
        let (given, each) = (messages.len(), self.message_bits());
        if !given.is_multiple_of(each) {
            let reason = format!("{given} bits are not whole messages of {each}");
            return Err(Error::input(reason));
        }
        super::check_bits(messages)?;
        let words = messages.chunks(each).flat_map(|bits| self.codeword(bits));
        Ok(words.collect())
    }

    fn place(&self, block: &Block, check: usize) -> usize {
        block.column * self.size + (check + block.shift) % self.size
    }

    fn codeword(&self, message: &[u8]) -> Vec<u8> {
        let mut word = message.to_vec();
        // The sum of all rows leaves the first parity block alone, and each row then gives the next.
        self.append_sum(&mut word, &self.rows);
        for row in self.rows[..self.rows.len() - 1].chunks(1) {
            self.append_sum(&mut word, row);
        }
        word
    }

    /// Appends the sum of the checks in `rows` over the bits that `word` has so far.
    fn append_sum(&self, word: &mut Vec<u8>, rows: &[Vec<Block>]) {
        let mut sum = vec![0; self.size];
        for block in rows.iter().flatten() {
            if let Some(bits) = word.chunks(self.size).nth(block.column) {
                let (wrapped, first) = bits.split_at(block.shift);
                let (start, end) = sum.split_at_mut(first.len());
                start.iter_mut().zip(first).for_each(|(x, bit)| *x ^= bit);
                end.iter_mut().zip(wrapped).for_each(|(x, bit)| *x ^= bit);
            }
        }
        word.extend(sum);
    }
}
