//! From equalized points to decisions and to deinterleaved soft bits.
//!
//! Coded bit `16 * line + lane` of a symbol lies on the subcarrier in the same lane of grid row
//! `line / bits`. So deinterleaving only chooses, lane by lane, among the bits of one axis.

use super::layout::DATA_ROWS;
use super::mcs::Modulation;
use super::track::Equalized;
use crate::dsp::lanes::{LANES, Lanes, Points, Vector, vector_kernel};

/// Which of an axis's bits, highest first, holds `line` of the interleaver's block in `lane`.
#[inline(always)]
pub(crate) const fn bit_of_axis(line: usize, lane: usize, bits_per_axis: usize) -> usize {
    (line + (bits_per_axis - 1) * lane) % bits_per_axis
}

/// The nearest of the even numbers that part the levels.
#[inline(always)]
fn nearest_boundary<V: Vector>(axis: V, modulation: Modulation) -> V {
    (axis * 0.5)
        .limit(0.5 * (modulation.top_level() - 1.0))
        .round()
        * 2.0
}

/// The squared distance from each point to the nearest one of the constellation.
#[inline(always)]
pub(crate) fn nearest_error<V: Vector>(points: Points<V>, modulation: Modulation) -> V {
    let re = (points.re - nearest_boundary(points.re, modulation)).abs() - 1.0;
    let im = match modulation {
        Modulation::Bpsk => points.im,
        _ => (points.im - nearest_boundary(points.im, modulation)).abs() - 1.0,
    };
    Points::new(re, im).norm_sqr()
}

/// What points that carry unknown data say about the gain and phase they were equalized with.
pub(crate) struct SoftDecision<V> {
    /// The expectation of (point - sent) * conj(sent).
    pub error: Points<V>,
    /// How fast `error.im` grows with a phase error.
    pub leverage: V,
}

/// One axis, weighing only the two nearest levels.
struct AxisDecision<V> {
    mean: V,
    mean_square: V,
    /// 0 midway between the levels, and 1 when there is no doubt.
    certainty: V,
}

#[inline(always)]
fn decide_axis<V: Vector>(axis: V, snr: V, modulation: Modulation) -> AxisDecision<V> {
    let boundary = nearest_boundary(axis, modulation);
    // A Pade approximant of tanh, which reaches 1 at 3.
    let x = ((axis - boundary) * (snr + snr)).limit(3.0);
    let side = x * (x * x + 27.0) / (x * x * 9.0 + 27.0);
    AxisDecision {
        mean: boundary + side,
        mean_square: boundary * (boundary + side * 2.0) + 1.0,
        certainty: side * side,
    }
}

/// `snr` is the power of one level over the noise.
#[inline(always)]
pub(crate) fn soft_decision<V: Vector>(
    points: Points<V>,
    snr: V,
    modulation: Modulation,
) -> SoftDecision<V> {
    /// Below this, levels beyond the nearest two matter, and the decision would be biased.
    const LEAST_QAM_SNR: f32 = 0.7;
    let re = decide_axis(points.re, snr, modulation);
    let im = match modulation {
        Modulation::Bpsk => AxisDecision {
            mean: V::zero(),
            mean_square: V::zero(),
            certainty: V::splat(1.0),
        },
        _ => decide_axis(points.im, snr, modulation),
    };
    let least = if modulation.bits_per_axis() > 1 {
        LEAST_QAM_SNR
    } else {
        0.0
    };
    let usable = snr.above(V::splat(least), V::splat(1.0), V::zero());
    let mut error = points.mul_conj(Points::new(re.mean, im.mean));
    error.re = error.re - (re.mean_square + im.mean_square);
    SoftDecision {
        error: error.scale(usable),
        leverage: (re.mean * re.mean * im.certainty + im.mean * im.mean * re.certainty) * usable,
    }
}

/// A quarter of the difference between the squared distances to the nearest 0 and the nearest 1,
/// for each of an axis's `BITS` bits, in the order of the interleaver's lines.
#[inline(always)]
fn axis_lines<V: Vector, const BITS: usize>(axis: V) -> [V; BITS] {
    let (mut bits, mut folded) = ([V::zero(); BITS], axis);
    for (bit, metric) in bits.iter_mut().enumerate() {
        let levels_each_side = 1 << (BITS - 1 - bit);
        *metric = folded;
        for boundary in 1..levels_each_side {
            *metric += folded - folded.limit(2.0 * boundary as f32);
        }
        // In a Gray code, the next bit splits each half the same way.
        folded = V::splat(levels_each_side as f32) - folded.abs();
    }
    let mut lines = [bits[0]; BITS];
    for (line, chosen) in lines.iter_mut().enumerate() {
        for (bit, metric) in bits.iter().enumerate().skip(1) {
            let choice = V::of(const { lane_choices::<BITS>() }[line][bit]);
            *chosen = choice.above(V::zero(), *metric, *chosen);
        }
    }
    lines
}

/// 1 in the lanes where `[line]` takes `[bit]`, and 0 elsewhere.
const fn lane_choices<const BITS: usize>() -> [[Lanes; BITS]; BITS] {
    let (mut choices, mut i) = ([[Lanes::ZERO; BITS]; BITS], 0);
    while i < BITS * LANES {
        let (line, lane) = (i / LANES, i % LANES);
        choices[line][bit_of_axis(line, lane, BITS)].0[lane] = 1.0;
        i += 1;
    }
    choices
}

/// Receives the metrics of a symbol's coded bits in order, 16 at a time, with their grid row.
trait LineSink {
    /// `line` counts from 0 in each symbol.
    fn take<V: Vector>(&mut self, line: usize, row: usize, metrics: V);
}

#[inline(always)]
fn lines_of<V: Vector, const BITS: usize>(
    symbol: &Equalized,
    axes: usize,
    sink: &mut impl LineSink,
) {
    for (row, points) in symbol.points.iter().enumerate() {
        for (axis, values) in [&points.re, &points.im][..axes].iter().enumerate() {
            for (line, metrics) in axis_lines::<V, BITS>(V::of(**values)).iter().enumerate() {
                sink.take((row * axes + axis) * BITS + line, row, *metrics);
            }
        }
    }
}

#[inline(always)]
fn lines<V: Vector>(symbol: &Equalized, modulation: Modulation, sink: &mut impl LineSink) {
    match modulation {
        Modulation::Bpsk => lines_of::<V, 1>(symbol, 1, sink),
        Modulation::Qpsk => lines_of::<V, 1>(symbol, 2, sink),
        Modulation::Qam16 => lines_of::<V, 2>(symbol, 2, sink),
        Modulation::Qam64 => lines_of::<V, 3>(symbol, 2, sink),
    }
}

impl LineSink for &mut [u16] {
    #[inline(always)]
    fn take<V: Vector>(&mut self, line: usize, _: usize, metrics: V) {
        self[line] = metrics.positive();
    }
}

struct Quantizer<'a> {
    scales: [Lanes; DATA_ROWS],
    llrs: &'a mut [[i16; LANES]],
}

impl LineSink for Quantizer<'_> {
    #[inline(always)]
    fn take<V: Vector>(&mut self, line: usize, row: usize, metrics: V) {
        self.llrs[line] = (metrics * V::of(self.scales[row]))
            .limit(LLR_LIMIT.into())
            .to_i16();
    }
}

/// Fixed-point log-likelihood ratios count this many to a nat.
pub(crate) const LLR_UNITS: f32 = 16.0;
/// The largest of them that a coded bit can have.
const LLR_LIMIT: i16 = 400;

vector_kernel! {
    /// Gives the hard decisions on the coded bits, 16 to a word with the first lowest.
    pub(crate) fn hard_bits<V>(symbols: &[Equalized], modulation: Modulation, words: &mut Vec<u16>) {
        let per_symbol = DATA_ROWS * modulation.bits();
        words.resize(symbols.len() * per_symbol, 0);
        for (symbol, mut words) in symbols.iter().zip(words.chunks_exact_mut(per_symbol)) {
            lines::<V>(symbol, modulation, &mut words);
        }
    }
}

vector_kernel! {
    /// Gives max-log likelihood ratios of the coded bits, positive for 1.
    ///
    /// A subcarrier's noise is its symbol's `noise` over its own `trust`.
    pub(crate) fn soft_bits<V>(
        symbols: &[Equalized],
        modulation: Modulation,
        noise: &[f32],
        trust: &[Lanes; DATA_ROWS],
        llrs: &mut Vec<i16>,
    ) {
        let per_symbol = DATA_ROWS * modulation.bits();
        llrs.resize(symbols.len() * per_symbol * LANES, 0);
        let outputs = llrs.as_chunks_mut().0.chunks_exact_mut(per_symbol);
        for ((symbol, noise), llrs) in symbols.iter().zip(noise).zip(outputs) {
            let mut scales = symbol.gains;
            for (scale, trust) in scales.iter_mut().zip(trust) {
                *scale = (V::of(*scale) * V::of(*trust) * (4.0 * LLR_UNITS / noise)).lanes();
            }
            lines::<V>(symbol, modulation, &mut Quantizer { scales, llrs });
        }
    }
}
