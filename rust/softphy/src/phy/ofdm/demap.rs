//! From equalized points to decisions, and to soft bits in the order of [`super::modulation`].

use super::layout::Layout;
use super::modulation::{Modulation, bit_of_axis};
use super::symbol::Equalized;
use crate::dsp::lanes::{LANES, Lanes, Points, Vector, vector_kernel};
use crate::fec::punctured::LLR_UNITS;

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
    pub phase_slope: V,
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
    const MIN_QAM_SNR: f32 = 0.7;
    let re = decide_axis(points.re, snr, modulation);
    let im = match modulation {
        Modulation::Bpsk => AxisDecision {
            mean: V::zero(),
            mean_square: V::zero(),
            certainty: V::splat(1.0),
        },
        _ => decide_axis(points.im, snr, modulation),
    };
    let min_snr = if modulation.bits_per_axis() > 1 {
        MIN_QAM_SNR
    } else {
        0.0
    };
    let usable = snr.above(V::splat(min_snr), V::splat(1.0), V::zero());
    let mut error = points.mul_conj(Points::new(re.mean, im.mean));
    error.re = error.re - (re.mean_square + im.mean_square);
    SoftDecision {
        error: error.scale(usable),
        phase_slope: (re.mean * re.mean * im.certainty + im.mean * im.mean * re.certainty) * usable,
    }
}

/// A quarter of the difference between the squared distances to the nearest 0 and the nearest 1,
/// for each of an axis's `BITS` bits, in the order of the lines.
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
fn lines_of<V: Vector, L: Layout, const BITS: usize>(
    symbol: &Equalized<L>,
    axes: usize,
    sink: &mut impl LineSink,
) {
    for (row, points) in symbol.points.as_ref().iter().enumerate() {
        for (axis, values) in [&points.re, &points.im][..axes].iter().enumerate() {
            for (line, metrics) in axis_lines::<V, BITS>(V::of(**values)).iter().enumerate() {
                sink.take((row * axes + axis) * BITS + line, row, *metrics);
            }
        }
    }
}

#[inline(always)]
fn lines<V: Vector, L: Layout>(
    symbol: &Equalized<L>,
    modulation: Modulation,
    sink: &mut impl LineSink,
) {
    match modulation {
        Modulation::Bpsk => lines_of::<V, L, 1>(symbol, 1, sink),
        Modulation::Qpsk => lines_of::<V, L, 1>(symbol, 2, sink),
        Modulation::Qam16 => lines_of::<V, L, 2>(symbol, 2, sink),
        Modulation::Qam64 => lines_of::<V, L, 3>(symbol, 2, sink),
        Modulation::Qam256 => lines_of::<V, L, 4>(symbol, 2, sink),
    }
}

impl LineSink for &mut [u16] {
    #[inline(always)]
    fn take<V: Vector>(&mut self, line: usize, _: usize, metrics: V) {
        self[line] = metrics.positive();
    }
}

struct Quantizer<'a> {
    scales: &'a [Lanes],
    llrs: &'a mut [[i16; LANES]],
}

impl LineSink for Quantizer<'_> {
    #[inline(always)]
    fn take<V: Vector>(&mut self, line: usize, row: usize, metrics: V) {
        self.llrs[line] = (metrics * V::of(self.scales[row]))
            .limit(MAX_LLR.into())
            .to_i16();
    }
}

/// The largest fixed-point LLR of a coded bit: 25 nats, which leaves the decoder room for its sums.
const MAX_LLR: i16 = 400;

vector_kernel! {
    /// Gives the hard decisions on the coded bits, 16 to a word with the first lowest.
    pub(crate) fn hard_bits<V, L: Layout>(symbols: &[Equalized<L>], modulation: Modulation, words: &mut Vec<u16>) {
        let per_symbol = L::DATA_ROWS * modulation.bits();
        words.resize(symbols.len() * per_symbol, 0);
        for (symbol, mut words) in symbols.iter().zip(words.chunks_exact_mut(per_symbol)) {
            lines::<V, L>(symbol, modulation, &mut words);
        }
    }
}

vector_kernel! {
    /// Gives max-log likelihood ratios of the coded bits, positive for 1.
    ///
    /// A subcarrier's noise is its symbol's `noise` over its own entry in `weights`.
    pub(crate) fn soft_bits<V, L: Layout>(
        symbols: &[Equalized<L>],
        modulation: Modulation,
        noise: &[f32],
        weights: &L::DataRows<Lanes>,
        llrs: &mut Vec<i16>,
    ) {
        let per_symbol = L::DATA_ROWS * modulation.bits();
        llrs.resize(symbols.len() * per_symbol * LANES, 0);
        let outputs = llrs.as_chunks_mut().0.chunks_exact_mut(per_symbol);
        for ((symbol, noise), llrs) in symbols.iter().zip(noise).zip(outputs) {
            let mut scales = symbol.gains;
            for (scale, weight) in scales.as_mut().iter_mut().zip(weights.as_ref()) {
                *scale = (V::of(*scale) * V::of(*weight) * (4.0 * LLR_UNITS / noise)).lanes();
            }
            lines::<V, L>(symbol, modulation, &mut Quantizer { scales: scales.as_ref(), llrs });
        }
    }
}
