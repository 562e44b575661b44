//! Decoding without a trellis, for hard decisions that are a codeword already.
//!
//! Both generators tap the newest input bit, so the first coded bit of each step gives that input
//! away, and a second one checks it. All this is linear over GF(2), so tables do 48 bits at a time.

use crate::fec::convolutional::{CodeRate, TAIL_BITS, encode};
use std::sync::LazyLock;

const BLOCK_BITS: usize = 48;
const BLOCK_BYTES: usize = BLOCK_BITS / 8;
const STATES: usize = 1 << TAIL_BITS;

/// Each entry has a block's input bits, and above them its failed checks.
struct Tables {
    input_bits: usize,
    by_byte: [[u64; 256]; BLOCK_BYTES],
    /// By the last six inputs of the block before, the oldest lowest.
    by_state: [u64; STATES],
}

static TABLES: LazyLock<Vec<Tables>> = LazyLock::new(|| {
    CodeRate::ALL
        .iter()
        .map(|&rate| Tables::new(rate))
        .collect()
});

impl Tables {
    fn new(rate: CodeRate) -> Self {
        let period = rate.pattern().len() / 2;
        let input_bits = BLOCK_BITS / (period + 1) * period;
        let impulse = encode(&[1, 0, 0, 0, 0, 0, 0]);
        let invert = |state: usize, mut coded: u64| {
            let (mut inputs, mut checks) = (state as u64, 0);
            let sent = rate.pattern().chunks(2).cycle();
            for (now, sent) in (TAIL_BITS..).zip(sent).take(input_bits) {
                for (nth, output) in (0..2).filter(|&output| sent[output]).enumerate() {
                    let tap =
                        |age: usize| u64::from(impulse[2 * age + output]) & inputs >> (now - age);
                    let syndrome = (0..=TAIL_BITS).fold(coded, |sum, age| sum ^ tap(age)) & 1;
                    match nth {
                        0 => inputs |= syndrome << now,
                        _ => checks = checks << 1 | syndrome,
                    }
                    coded >>= 1;
                }
            }
            inputs >> TAIL_BITS | checks << input_bits
        };
        Self {
            input_bits,
            by_byte: std::array::from_fn(|place| {
                std::array::from_fn(|byte| invert(0, (byte as u64) << (8 * place)))
            }),
            by_state: std::array::from_fn(|state| invert(state, 0)),
        }
    }
}

/// The encoder's input, low bits first, if the whole symbols in `coded` are exactly its output.
pub(crate) fn invert(rate: CodeRate, coded: &[u16]) -> Option<Vec<u8>> {
    let tables = &TABLES[CodeRate::ALL.iter().position(|&known| known == rate)?];
    let mut bytes = vec![0; 2 * coded.len() + size_of::<u64>()];
    let (mut state, mut done, mut unfinished) = (0, 0, 0);
    for block in coded.as_chunks::<{ BLOCK_BYTES / 2 }>().0 {
        let mut input = 0;
        for (word, tables) in block.iter().zip(tables.by_byte.as_chunks::<2>().0) {
            input ^= tables[0][usize::from(word & 0xff)] ^ tables[1][usize::from(word >> 8)];
        }
        input ^= tables.by_state[state % STATES];
        if input >> tables.input_bits != 0 {
            return None;
        }
        state = (input >> (tables.input_bits - TAIL_BITS)) as usize;
        let word = unfinished | input << (done % 8);
        bytes[done / 8..][..size_of::<u64>()].copy_from_slice(&word.to_le_bytes());
        unfinished = word >> ((done % 8 + tables.input_bits) & !7);
        done += tables.input_bits;
    }
    bytes.truncate(done.div_ceil(8));
    Some(bytes)
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::RngExt;

    #[test]
    fn a_codeword_is_inverted_and_one_wrong_bit_is_noticed() {
        let mut random = softphy_sim::seeded(1);
        for rate in [CodeRate::Half, CodeRate::TwoThirds, CodeRate::ThreeQuarters] {
            let bytes: Vec<u8> = (0..36).map(|_| random.random()).collect();
            let bits: Vec<u8> = (0..288).map(|i| bytes[i / 8] >> (i % 8) & 1).collect();
            let pack = |bits: &[u8]| {
                bits.iter()
                    .rfold(0, |word, &bit| word << 1 | u16::from(bit))
            };
            let words: Vec<u16> = rate.puncture(&encode(&bits)).chunks(16).map(pack).collect();
            assert_eq!(invert(rate, &words), Some(bytes));
            for bit in 0..16 * (words.len() - 1) {
                let mut wrong = words.clone();
                wrong[bit / 16] ^= 1 << (bit % 16);
                assert_eq!(invert(rate, &wrong), None);
            }
        }
    }
}
