//! Decoding in floating point: exact log-MAP, and max-log for input too uneven for 16 bits.
//!
//! A branch is charged for the bits on which it disagrees with the input, and earns nothing for the
//! rest. So a huge LLR never enters the metrics of the paths that obey it, and costs no precision.

use super::window::Block;
use super::{Algorithm, GROUP_STEPS, STATES, room};
use crate::fec::convolutional::code_bits;
use crate::simd::{Simd, kernel};
use std::f32::consts::{LN_2, LOG2_E};

/// Inputs are clipped to this magnitude, which leaves room to add up a few dozen.
pub const MAX_LLR: f32 = 1e36;

const BUTTERFLIES: usize = STATES / 2;

/// A log-likelihood for each state. Bit d of the index is the input of d + 1 steps ago.
type Metrics = [f32; STATES];

/// For A and B, 1 or -1 as the branch from each of the low states sends 1 or 0 for an input of 0.
const SIGNS: [[f32; BUTTERFLIES]; 2] = {
    let (mut signs, mut state) = ([[0.0; BUTTERFLIES]; 2], 0);
    while state < BUTTERFLIES {
        let bits = code_bits(state << 1);
        signs[0][state] = 2.0 * (bits & 1) as f32 - 1.0;
        signs[1][state] = 2.0 * (bits >> 1) as f32 - 1.0;
        state += 1;
    }
    signs
};

/// Memory for the longest window so far.
#[derive(Debug, Clone, Default)]
pub struct Workspace {
    /// The forward metrics at the end of each group.
    alphas: Vec<Metrics>,
    outputs: Vec<[f32; GROUP_STEPS]>,
}

impl Workspace {
    /// The outputs of `block`, followed by padding. Those of a terminated block's tail mean nothing.
    pub fn decode(&mut self, simd: Simd, algorithm: Algorithm, block: Block<f32>) -> &[f32] {
        let groups = block.pairs.len().div_ceil(GROUP_STEPS);
        let alphas = room(&mut self.alphas, groups, [0.0; STATES]);
        let outputs = room(&mut self.outputs, groups, [0.0; GROUP_STEPS]);
        decode(simd, algorithm, block, alphas, outputs);
        outputs.as_flattened()
    }
}

kernel! {
    fn decode(
        algorithm: Algorithm,
        block: Block<f32>,
        alphas: &mut [Metrics],
        outputs: &mut [[f32; GROUP_STEPS]],
    ) {
        match algorithm {
            Algorithm::MaxLog => sweep::<false>(block, alphas, outputs),
            Algorithm::LogMap => sweep::<true>(block, alphas, outputs),
        }
    }
}

#[inline(always)]
fn sweep<const EXACT: bool>(
    block: Block<f32>,
    alphas: &mut [Metrics],
    outputs: &mut [[f32; GROUP_STEPS]],
) {
    let bits = block.pairs.len();
    let mut alpha = at_end(block.starts_at_zero);
    for t in 0..bits {
        alpha = Step::at(block, t).forward::<EXACT>(&alpha);
        if (t + 1).is_multiple_of(GROUP_STEPS) || t + 1 == bits {
            alphas[t / GROUP_STEPS] = alpha;
        }
    }
    let mut beta = at_end(block.ends_at_zero);
    for (group, (alpha, outputs)) in alphas.iter().zip(outputs).enumerate().rev() {
        let steps = group * GROUP_STEPS..bits.min((group + 1) * GROUP_STEPS);
        let by_age = outputs_by_age::<EXACT>(alpha, &beta);
        for (age, t) in steps.rev().enumerate() {
            outputs[t % GROUP_STEPS] = by_age[age];
            beta = Step::at(block, t).backward::<EXACT>(&beta);
        }
    }
}

#[inline(always)]
fn at_end(in_state_zero: bool) -> Metrics {
    let mut metrics = [if in_state_zero { -f32::INFINITY } else { 0.0 }; STATES];
    metrics[0] = 0.0;
    metrics
}

/// What the branches of one step are charged. Butterfly j leads from states j and j + 32 to 2 j
/// and 2 j + 1.
struct Step {
    /// From j to 2 j, and from j + 32 to 2 j + 1.
    straight: [f32; BUTTERFLIES],
    /// The other two.
    crossed: [f32; BUTTERFLIES],
    /// For an input of 0, and of 1.
    input: [f32; 2],
}

impl Step {
    #[inline(always)]
    fn at(block: Block<f32>, t: usize) -> Self {
        let clean = |llr: f32| without_nan(llr).clamp(-MAX_LLR, MAX_LLR);
        let charge = |agreement: f32| if agreement < 0.0 { agreement } else { 0.0 };
        let (a, b) = (clean(block.pairs[t][0]), clean(block.pairs[t][1]));
        let prior = block.priors.map_or(0.0, |priors| clean(priors[t]));
        let (mut straight, mut crossed) = ([0.0; BUTTERFLIES], [0.0; BUTTERFLIES]);
        for j in 0..BUTTERFLIES {
            let (a, b) = (a * SIGNS[0][j], b * SIGNS[1][j]);
            straight[j] = charge(a) + charge(b);
            crossed[j] = charge(-a) + charge(-b);
        }
        Self {
            straight,
            crossed,
            input: [charge(-prior), charge(prior)],
        }
    }

    #[inline(always)]
    fn forward<const EXACT: bool>(&self, alpha: &Metrics) -> Metrics {
        let mut next = [0.0; STATES];
        for j in 0..BUTTERFLIES {
            let (low, high) = (alpha[j], alpha[j + BUTTERFLIES]);
            let (straight, crossed) = (self.straight[j], self.crossed[j]);
            next[2 * j] = sum::<EXACT>(low + straight, high + crossed) + self.input[0];
            next[2 * j + 1] = sum::<EXACT>(low + crossed, high + straight) + self.input[1];
        }
        relative_to_best(next)
    }

    #[inline(always)]
    fn backward<const EXACT: bool>(&self, beta: &Metrics) -> Metrics {
        let mut next = [0.0; STATES];
        for j in 0..BUTTERFLIES {
            let (zero, one) = (beta[2 * j] + self.input[0], beta[2 * j + 1] + self.input[1]);
            let (straight, crossed) = (self.straight[j], self.crossed[j]);
            next[j] = sum::<EXACT>(zero + straight, one + crossed);
            next[j + BUTTERFLIES] = sum::<EXACT>(zero + crossed, one + straight);
        }
        relative_to_best(next)
    }
}

#[inline(always)]
fn relative_to_best(mut metrics: Metrics) -> Metrics {
    // Flipping the magnitude of negative floats orders them as integers, whose maximum vectorizes.
    let ordered = |bits: i32| bits ^ (bits >> 31 & i32::MAX);
    let keys = metrics.iter().map(|x| ordered(x.to_bits() as i32));
    let best = f32::from_bits(ordered(keys.fold(i32::MIN, i32::max)) as u32);
    for metric in &mut metrics {
        *metric -= best;
    }
    metrics
}

/// The outputs for the last six inputs, newest first.
#[inline(always)]
fn outputs_by_age<const EXACT: bool>(alpha: &Metrics, beta: &Metrics) -> [f32; GROUP_STEPS] {
    const SIDE: usize = 8;
    let (mut totals, mut transposed) = ([[0.0; SIDE]; SIDE], [[0.0; SIDE]; SIDE]);
    for state in 0..STATES {
        totals[state / SIDE][state % SIDE] = alpha[state] + beta[state];
        transposed[state % SIDE][state / SIDE] = alpha[state] + beta[state];
    }
    // By the low three bits of the state, then by the high three.
    let mut margins = [[0.0; 2 * SIDE]; SIDE];
    for row in 0..SIDE {
        margins[row][..SIDE].copy_from_slice(&totals[row]);
        margins[row][SIDE..].copy_from_slice(&transposed[row]);
    }
    let margins = sum_rows::<EXACT, { 2 * SIDE }>(&margins);
    // For each bit, the four entries in which it is 1; then the four in which it is 0.
    let mut sides = [[0.0; 2 * SIDE]; SIDE / 2];
    let ones = [[1, 3, 5, 7], [2, 3, 6, 7], [4, 5, 6, 7]];
    for (k, sides) in sides.iter_mut().enumerate() {
        for age in 0..GROUP_STEPS {
            let entry = age / 3 * SIDE + ones[age % 3][k];
            (sides[age], sides[SIDE + age]) = (margins[entry], margins[entry ^ (SIDE - 1)]);
        }
    }
    let sides = sum_rows::<EXACT, { 2 * SIDE }>(&sides);
    std::array::from_fn(|age| sides[age] - sides[SIDE + age])
}

#[inline(always)]
fn sum_rows<const EXACT: bool, const N: usize>(rows: &[[f32; N]]) -> [f32; N] {
    let mut sums = rows[0];
    for row in &rows[1..] {
        for i in 0..N {
            sums[i] = sum::<EXACT>(sums[i], row[i]);
        }
    }
    sums
}

/// ln(e^a + e^b), or only the larger term.
#[inline(always)]
fn sum<const EXACT: bool>(a: f32, b: f32) -> f32 {
    let larger = if a > b { a } else { b };
    if EXACT {
        larger + correction((a - b).abs())
    } else {
        larger
    }
}

/// ln(1 + e^-gap) to the precision of `f32`, by series, since the library's functions do not
/// vectorize. The gap between two impossible states is NaN, and counts as wide.
#[inline(always)]
fn correction(gap: f32) -> f32 {
    const WIDE: f32 = 20.0;
    /// Adding it leaves an exponent field of 127 - n, for the integer n nearest to the gap in bits.
    const ROUNDER: f32 = 12_582_912.0 + 127.0;
    const FACTORIALS: [f32; 7] = [720.0, 120.0, 24.0, 6.0, 2.0, 1.0, 1.0];
    const ODD_NUMBERS: [f32; 7] = [13.0, 11.0, 9.0, 7.0, 5.0, 3.0, 1.0];
    let series = |x: f32, divisors: [f32; 7]| divisors.iter().fold(0.0, |y, d| y * x + 1.0 / d);
    let gap = if gap < WIDE { gap } else { WIDE };
    let rounded = ROUNDER - gap * LOG2_E;
    let power_of_two = f32::from_bits(rounded.to_bits() << (f32::MANTISSA_DIGITS - 1));
    let exponential = power_of_two * series((ROUNDER - rounded) * LN_2 - gap, FACTORIALS);
    // ln(1 + x) = 2 atanh(x / (2 + x))
    let z = exponential / (2.0 + exponential);
    2.0 * z * series(z * z, ODD_NUMBERS)
}

#[inline(always)]
pub fn without_nan(value: f32) -> f32 {
    if value.is_nan() { 0.0 } else { value }
}
