//! Layered belief propagation in 16 bits, on all the checks of a row of blocks at once.
//!
//! Inside, LLRs are positive for 0, so that a check multiplies signs.

use super::{Block, COLUMNS, Code};
use crate::dsp::lanes::ROUNDER;
use crate::simd::{Simd, kernel};
use crate::{Error, Result};

/// Iterations after which more bring little.
pub const DEFAULT_ITERATIONS: usize = 30;
const MAX_ITERATIONS: usize = 10_000;

const LANES: usize = 32;
type Vector = [i16; LANES];
/// Vectors that hold the largest block.
const MAX_VECTORS: usize = 3;
const MAX_BLOCKS_IN_A_ROW: usize = 22;

/// Fixed-point LLRs count this many to a nat.
const UNITS: f32 = 32.0;
/// Limits on an input and on a check's message, under which no sum leaves 16 bits.
const MAX_INPUT: f32 = 250.0 * UNITS;
const MAX_MESSAGE: i16 = 30 * UNITS as i16;
/// ln(1 + e^-x) is nearly (KNEE - x) / 4 up to here, and 0 beyond.
const KNEE: i16 = (2.625 * UNITS) as i16;

/// A value for each check of a block. A vector that straddled two lines of the cache would be slow.
#[derive(Debug, Clone, Copy)]
#[repr(align(64))]
struct Checks([Vector; MAX_VECTORS]);

impl Checks {
    const ZERO: Self = Self([[0; LANES]; MAX_VECTORS]);
}

/// The beliefs in one column's bits, turned by `shift` and stored twice, so that a load turns them on.
#[derive(Debug, Clone)]
#[repr(C, align(64))]
struct Column {
    beliefs: [i16; 2 * MAX_VECTORS * LANES],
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
    messages: Vec<Checks>,
    scratch: Box<Scratch>,
}

impl Decoder {
    /// A decoder that gives up after `iterations`. All vector paths give identical results.
    pub fn new(code: Code, iterations: usize, simd: Simd) -> Result<Self> {
        if !(1..=MAX_ITERATIONS).contains(&iterations) {
            let reason = format!("{iterations} is not 1 to {MAX_ITERATIONS}");
            return Err(Error::parameter("iterations", reason));
        }
        let column = Column {
            beliefs: [0; _],
            shift: 0,
        };
        Ok(Self {
            columns: vec![column; COLUMNS],
            messages: vec![Checks::ZERO; code.rows.iter().map(Vec::len).sum()],
            scratch: Box::new(Scratch {
                beliefs: [Checks::ZERO; _],
                before: [Checks::ZERO; _],
            }),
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
    let scaled = if llr.is_nan() { 0.0 } else { llr * -UNITS };
    (scaled.clamp(-MAX_INPUT, MAX_INPUT) + ROUNDER).to_bits() as i16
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
        *x = (*x).clamp(-MAX_MESSAGE, MAX_MESSAGE);
    }
    vector
}

/// Room for the update of one row.
#[derive(Debug, Clone)]
struct Scratch {
    /// Each bit's belief without this check's message.
    beliefs: [Checks; MAX_BLOCKS_IN_A_ROW],
    /// The LLR of the sum of the bits before each one.
    before: [Checks; MAX_BLOCKS_IN_A_ROW],
}

/// Updates a row whose blocks fill `N` vectors: a pass forwards over its bits, and one backwards.
#[inline(always)]
fn update_row<const N: usize>(
    row: &[Block],
    size: usize,
    columns: &mut [Column],
    messages: &mut [Checks],
    Scratch { beliefs, before }: &mut Scratch,
) {
    let (last, mut sum) = (row.len() - 1, [[0; LANES]; N]);
    for (i, block) in row.iter().enumerate() {
        let column = &columns[block.column];
        let start = column.start(block.shift, size);
        for (v, sum) in sum.iter_mut().enumerate() {
            let belief = column.load(start + v * LANES);
            beliefs[i].0[v] = lane_by_lane(belief, &messages[i].0[v], i16::saturating_sub);
            before[i].0[v] = *sum;
            let own = limited(beliefs[i].0[v]);
            // The last bit needs no sum that includes it.
            *sum = if i == 0 || i == last {
                own
            } else {
                sum_of_bits(sum, &own)
            };
        }
    }
    for (i, block) in row.iter().enumerate().rev() {
        let mut updated = [[0; LANES]; N];
        for (v, after) in sum.iter_mut().enumerate() {
            let (belief, mut told) = (beliefs[i].0[v], before[i].0[v]);
            if i == 0 {
                told = *after;
            } else if i < last {
                told = sum_of_bits(&told, after);
                *after = sum_of_bits(after, &limited(belief));
            }
            messages[i].0[v] = told;
            updated[v] = lane_by_lane(&belief, &told, i16::saturating_add);
        }
        columns[block.column].store(&updated, block.shift, size);
    }
}

/// Whether the decisions satisfy every check of `row`. A belief of 0 is no decision.
#[inline(always)]
fn row_holds(row: &[Block], size: usize, columns: &[Column]) -> bool {
    for first in (0..size).step_by(LANES) {
        let (mut signs, mut least) = ([0; LANES], [i16::MAX; LANES]);
        for block in row {
            let column = &columns[block.column];
            let beliefs = column.load(column.start(block.shift, size) + first);
            signs = lane_by_lane(&signs, beliefs, |a, b| a ^ b);
            least = lane_by_lane(&least, beliefs, |a, b| a.min(b.wrapping_abs()));
        }
        let faults = lane_by_lane(&signs, &least, |sign, least| sign | least.wrapping_sub(1));
        let mut any = 0;
        for (lane, fault) in (0..).zip(faults) {
            any |= if lane < (size - first) as i16 {
                fault
            } else {
                0
            };
        }
        if any < 0 {
            return false;
        }
    }
    true
}

/// Iterates until all checks hold, and says whether they came to. Blocks fill `N` vectors.
#[inline(always)]
fn iterate<const N: usize>(decoder: &mut Decoder) -> bool {
    let Decoder {
        code,
        columns,
        messages,
        scratch,
        ..
    } = decoder;
    'iterations: for _ in 0..decoder.iterations {
        let mut first = 0;
        for row in &code.rows {
            update_row::<N>(row, code.size, columns, &mut messages[first..], scratch);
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

kernel! {
    fn begin(decoder: &mut Decoder, llrs: &[f32], priors: &[f32]) {
        let (size, mut priors) = (decoder.code.size, priors.chunks(decoder.code.size));
        for (column, llrs) in decoder.columns.iter_mut().zip(llrs.chunks(size)) {
            let mut vectors = [[0; LANES]; MAX_VECTORS];
            for llrs in [llrs, priors.next().unwrap_or_default()] {
                for (belief, &llr) in vectors.as_flattened_mut().iter_mut().zip(llrs) {
                    *belief += fixed(llr);
                }
            }
            column.store(&vectors, 0, size);
        }
        decoder.messages.fill(Checks::ZERO);
    }
}

kernel! {
    fn converge(decoder: &mut Decoder) -> bool {
        match decoder.code.size.div_ceil(LANES) {
            1 => iterate::<1>(decoder),
            2 => iterate::<2>(decoder),
            _ => iterate::<MAX_VECTORS>(decoder),
        }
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
