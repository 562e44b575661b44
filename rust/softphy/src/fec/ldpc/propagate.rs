//! Layered belief propagation in 16 bits, on all the checks of a row of blocks at once.
//!
//! Inside, LLRs are positive for 0, so that a check multiplies signs.

use super::{Block, COLUMNS, Code};
use crate::simd::{Simd, kernel};
use crate::{Error, Result};

/// Iterations after which more bring little.
pub const DEFAULT_ITERATIONS: usize = 30;
const MOST_ITERATIONS: usize = 10_000;

const LANES: usize = 32;
type Vector = [i16; LANES];
/// Vectors that hold the largest block.
const MOST_VECTORS: usize = 3;
const MOST_BLOCKS_IN_A_ROW: usize = 22;

/// Fixed-point LLRs count this many to a nat.
const UNITS: f32 = 32.0;
/// Limits on an input and on a check's message, under which no sum leaves 16 bits.
const MOST_INPUT: f32 = 250.0 * UNITS;
const MOST_MESSAGE: i16 = 30 * UNITS as i16;
/// ln(1 + e^-x) is nearly (KNEE - x) / 4 up to here, and 0 beyond.
const KNEE: i16 = (2.625 * UNITS) as i16;

/// The beliefs in one column's bits, turned by `shift` and stored twice, so that a load turns them on.
#[derive(Debug, Clone)]
struct Column {
    beliefs: [i16; 2 * MOST_VECTORS * LANES],
    shift: usize,
}

impl Column {
    /// Where the beliefs turned by `shift` start.
    #[inline(always)]
    fn start(&self, shift: usize, size: usize) -> usize {
        shift + if shift < self.shift { size } else { 0 } - self.shift
    }

    #[inline(always)]
    fn load(&self, at: usize) -> &Vector {
        &self.beliefs[at..].as_chunks().0[0]
    }

    #[inline(always)]
    fn store(&mut self, vectors: &[Vector], shift: usize, size: usize) {
        for first in [0, size] {
            for (i, vector) in vectors.iter().enumerate() {
                self.beliefs[first + i * LANES..][..LANES].copy_from_slice(vector);
            }
        }
        self.shift = shift;
    }
}

/// A decoder of one code. It keeps working memory, and nothing else.
#[derive(Debug, Clone)]
pub struct Decoder {
    code: Code,
    iterations: usize,
    simd: Simd,
    columns: Vec<Column>,
    /// What each block's checks last told its bits.
    messages: Vec<[Vector; MOST_VECTORS]>,
}

impl Decoder {
    /// A decoder that gives up after `iterations`. All vector paths give identical results.
    pub fn new(code: Code, iterations: usize, simd: Simd) -> Result<Self> {
        if !(1..=MOST_ITERATIONS).contains(&iterations) {
            let reason = format!("{iterations} is not 1 to {MOST_ITERATIONS}");
            return Err(Error::parameter("iterations", reason));
        }
        let column = Column {
            beliefs: [0; _],
            shift: 0,
        };
        Ok(Self {
            columns: vec![column; COLUMNS],
            messages: vec![[[0; LANES]; MOST_VECTORS]; code.rows.iter().map(Vec::len).sum()],
            code,
            iterations,
            simd,
        })
    }

    /// Appends an LLR for each message bit of the whole codewords in `llrs`, and gives the number of
    /// codewords that still fail a check.
    ///
    /// `priors` has an LLR for each message bit, which its output includes. Inputs must be in nats.
    /// NaN says nothing, and infinity is certainty.
    pub fn decode(
        &mut self,
        llrs: &[f32],
        priors: Option<&[f32]>,
        output: &mut Vec<f32>,
    ) -> Result<usize> {
        let (length, bits, size) = (self.code.length(), self.code.message_bits(), self.code.size);
        if !llrs.len().is_multiple_of(length) {
            let reason = format!("{} LLRs are not whole codewords of {length}", llrs.len());
            return Err(Error::input(reason));
        }
        crate::fec::check_priors(priors, llrs.len() / length * bits)?;
        let mut failures = 0;
        for (word, llrs) in llrs.chunks(length).enumerate() {
            let priors = priors.map_or(&[][..], |all| &all[word * bits..][..bits]);
            begin(self.simd, self, llrs, priors);
            failures += usize::from(!converge(self.simd, self));
            for column in &self.columns[..bits / size] {
                let beliefs = &column.beliefs[column.start(0, size)..][..size];
                output.extend(beliefs.iter().map(|&x| f32::from(x) / -UNITS));
            }
        }
        Ok(failures)
    }
}

#[inline(always)]
fn fixed(llr: f32) -> i16 {
    /// Adding this rounds to a whole number, and leaves it in the low bits.
    const ROUNDER: f32 = 12_582_912.0;
    let scaled = if llr.is_nan() { 0.0 } else { llr * -UNITS };
    (scaled.clamp(-MOST_INPUT, MOST_INPUT) + ROUNDER).to_bits() as i16
}

/// The LLR of the sum of two bits: min(x, y) - ln(1 + e^-|x - y|) + ln(1 + e^-(x + y)), signed.
#[inline(always)]
fn sum_of_bits(a: &Vector, b: &Vector) -> Vector {
    let mut sum = [0; LANES];
    for i in 0..LANES {
        let (x, y) = (a[i].wrapping_abs(), b[i].wrapping_abs());
        let least = x.min(y);
        let gap = x.max(y).wrapping_sub(least);
        let loss = x.wrapping_add(y).min(KNEE).wrapping_sub(gap.min(KNEE));
        let magnitude = least.wrapping_sub(loss >> 2);
        let sign = (a[i] ^ b[i]) >> 15;
        sum[i] = (magnitude ^ sign).wrapping_sub(sign);
    }
    sum
}

#[inline(always)]
fn lane_by_lane(a: &Vector, b: &Vector, operation: impl Fn(i16, i16) -> i16) -> Vector {
    let mut result = [0; LANES];
    for i in 0..LANES {
        result[i] = operation(a[i], b[i]);
    }
    result
}

#[inline(always)]
fn limited(mut vector: Vector) -> Vector {
    for x in &mut vector {
        *x = (*x).clamp(-MOST_MESSAGE, MOST_MESSAGE);
    }
    vector
}

/// Room for the update of one row.
struct Scratch {
    /// Each bit's belief without this check's message, and afterwards with the new one.
    beliefs: [[Vector; MOST_VECTORS]; MOST_BLOCKS_IN_A_ROW],
    /// The LLR of the sum of the bits before each one.
    before: [[Vector; MOST_VECTORS]; MOST_BLOCKS_IN_A_ROW],
}

#[inline(always)]
fn update_row(
    row: &[Block],
    size: usize,
    columns: &mut [Column],
    messages: &mut [[Vector; MOST_VECTORS]],
    Scratch { beliefs, before }: &mut Scratch,
) {
    let (vectors, last) = (size.div_ceil(LANES).min(MOST_VECTORS), row.len() - 1);
    for (i, block) in row.iter().enumerate() {
        let column = &columns[block.column];
        let start = column.start(block.shift, size);
        for v in 0..vectors {
            let belief = column.load(start + v * LANES);
            beliefs[i][v] = lane_by_lane(belief, &messages[i][v], i16::saturating_sub);
            messages[i][v] = limited(beliefs[i][v]);
        }
    }
    before[1] = messages[0];
    for i in 1..last {
        for v in 0..vectors {
            before[i + 1][v] = sum_of_bits(&before[i][v], &messages[i][v]);
        }
    }
    let mut after = std::mem::replace(&mut messages[last], before[last]);
    for i in (1..last).rev() {
        for v in 0..vectors {
            let told = sum_of_bits(&before[i][v], &after[v]);
            after[v] = sum_of_bits(&after[v], &messages[i][v]);
            messages[i][v] = told;
        }
    }
    messages[0] = after;
    for (i, block) in row.iter().enumerate() {
        for v in 0..vectors {
            beliefs[i][v] = lane_by_lane(&beliefs[i][v], &messages[i][v], i16::saturating_add);
        }
        columns[block.column].store(&beliefs[i][..vectors], block.shift, size);
    }
}

/// Whether the decisions satisfy every check of `row`. A belief of 0 is no decision.
#[inline(always)]
fn row_holds(row: &[Block], size: usize, columns: &[Column]) -> bool {
    (0..size).step_by(LANES).all(|first| {
        let (mut signs, mut least) = ([0; LANES], [i16::MAX; LANES]);
        for block in row {
            let column = &columns[block.column];
            let beliefs = column.load(column.start(block.shift, size) + first);
            signs = lane_by_lane(&signs, beliefs, |a, b| a ^ b);
            least = lane_by_lane(&least, beliefs, |a, b| a.min(b.wrapping_abs()));
        }
        let faults = lane_by_lane(&signs, &least, |sign, least| sign | least.wrapping_sub(1));
        faults[..LANES.min(size - first)].iter().all(|&x| x >= 0)
    })
}

kernel! {
    fn begin(decoder: &mut Decoder, llrs: &[f32], priors: &[f32]) {
        let (size, mut priors) = (decoder.code.size, priors.chunks(decoder.code.size));
        for (column, llrs) in decoder.columns.iter_mut().zip(llrs.chunks(size)) {
            let mut vectors = [[0; LANES]; MOST_VECTORS];
            for llrs in [llrs, priors.next().unwrap_or_default()] {
                for (belief, &llr) in vectors.as_flattened_mut().iter_mut().zip(llrs) {
                    *belief += fixed(llr);
                }
            }
            column.store(&vectors, 0, size);
        }
        decoder.messages.as_flattened_mut().as_flattened_mut().fill(0);
    }
}

kernel! {
    /// Iterates until all checks hold, and says whether they came to.
    fn converge(decoder: &mut Decoder) -> bool {
        let Decoder { code, columns, messages, .. } = decoder;
        let empty = [[[0; LANES]; MOST_VECTORS]; MOST_BLOCKS_IN_A_ROW];
        let mut scratch = Scratch { beliefs: empty, before: empty };
        'iterations: for _ in 0..decoder.iterations {
            let mut first = 0;
            for row in &code.rows {
                update_row(row, code.size, columns, &mut messages[first..], &mut scratch);
                first += row.len();
            }
            for row in &code.rows {
                if !row_holds(row, code.size, columns) {
                    continue 'iterations;
                }
            }
            return true;
        }
        false
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_sum_of_two_bits_is_within_a_sixth_of_a_nat_of_the_exact_rule() {
        for a in (-400..400).step_by(7) {
            let others: Vector = std::array::from_fn(|i| 13 * i as i16 - 200);
            for (b, sum) in others.into_iter().zip(sum_of_bits(&[a; LANES], &others)) {
                let tanh = |x: i16| (f64::from(x) / f64::from(UNITS) / 2.0).tanh();
                let exact = 2.0 * (tanh(a) * tanh(b)).atanh();
                assert!(
                    (f64::from(sum) / f64::from(UNITS) - exact).abs() < 1.0 / 6.0,
                    "{a} {b}"
                );
            }
        }
    }
}
