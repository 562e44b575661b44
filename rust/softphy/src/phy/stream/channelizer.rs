//! Cuts narrow channels out of a wide stream by fast convolution (overlap-save).
//!
//! One long transform of the input serves all channels. Each takes the bins around its centre,
//! weighs them by the low-pass filter, and transforms them back at its own rate. So a channel costs
//! in proportion to its own rate, not the input's, and may lie anywhere, even across another.

use crate::Sample;
use crate::dsp::lanes::{LANES, Points, vector_kernel};
use crate::dsp::oscillator::phasor;
use crate::dsp::resample::{LowPass, Resampler};
use crate::simd::{Simd, kernel};
use rustfft::{Fft, FftPlanner};
use std::f64::consts::TAU;
use std::sync::Arc;

/// A block is at least this many times as long as the margin that is discarded at either end.
const BLOCK_PER_MARGIN: usize = 16;
/// The largest denominator of a ratio of rates that the transforms convert by themselves. It covers
/// the usual clocks, such as 30.72 MHz to 20 MHz (192/125), and bounds the length of a block.
const MAX_DENOMINATOR: usize = 125;

/// The sizes of a block, in periods: the time after which input and output samples coincide again.
#[derive(Debug, Clone, Copy)]
struct Layout {
    inputs_per_period: usize,
    outputs_per_period: usize,
    block_periods: usize,
    margin_periods: usize,
}

impl Layout {
    fn new((inputs, outputs): (usize, usize), input_rate: f64, filter: LowPass) -> Self {
        let margin_periods =
            (filter.duration_s() / 2.0 * input_rate / inputs as f64).ceil() as usize;
        Self {
            inputs_per_period: inputs,
            outputs_per_period: outputs,
            block_periods: (BLOCK_PER_MARGIN * margin_periods).next_power_of_two(),
            margin_periods,
        }
    }

    /// The periods that a block adds to the output.
    fn step_periods(&self) -> usize {
        self.block_periods - 2 * self.margin_periods
    }
}

/// `ratio` as a fraction with a small denominator, if it is one.
fn as_fraction(ratio: f64) -> Option<(usize, usize)> {
    (1..=MAX_DENOMINATOR).find_map(|denominator| {
        let numerator = ratio * denominator as f64;
        ((numerator - numerator.round()).abs() < 1e-13 * numerator)
            .then_some((numerator.round() as usize, denominator))
    })
}

/// A ratio of rates that is quick to transform, and is at most `ratio`.
fn fraction_below(ratio: f64) -> (usize, usize) {
    let power = 1 << (ratio.max(1.0) as usize).ilog2();
    (power, (power as f64 / ratio).ceil() as usize)
}

struct Channel {
    /// The input's bin that the filter's first weight applies to.
    first_bin: usize,
    /// Undoes what is left of the offset once whole bins are shifted, across a block's output.
    ramp: Vec<Sample>,
    /// The oscillator's phase at the start of the block, and its change per block, in turns.
    turns: f64,
    first_turns: f64,
    turns_per_block: f64,
    /// Present if the transforms cannot reach the output rate by themselves.
    resampler: Option<Resampler>,
}

/// Mixes each channel to 0 Hz, filters it, and converts it to the output rate with no delay: output
/// `n` is the channel at time `n / output_rate`.
pub(super) struct Channelizer {
    simd: Simd,
    layout: Layout,
    forward: Arc<dyn Fft<f32>>,
    inverse: Arc<dyn Fft<f32>>,
    /// The filter's gain in the bins around a channel's centre, each twice: for I and for Q.
    weights: Vec<Sample>,
    channels: Vec<Channel>,
    /// The input of the block under way, which starts with the end of the last.
    block: Vec<Sample>,
    spectrum: Vec<Sample>,
    narrow: Vec<Sample>,
    mixed: Vec<Sample>,
    scratch: Vec<Sample>,
}

/// The gain of `filter` at each multiple of `bin_hz` inside its stop band's edges, times `scale`.
fn frequency_response(filter: LowPass, bin_hz: f64, scale: f64) -> Vec<Sample> {
    // At this rate the images of the response lie far outside the bins that are asked for.
    let step_s = 0.25 / filter.stop_hz;
    let reach = (filter.duration_s() / 2.0 / step_s) as i32;
    let taps: Vec<(f64, f64)> = (-reach..=reach)
        .map(|n| f64::from(n) * step_s)
        .map(|time_s| (time_s, filter.response(time_s)))
        .collect();
    let gain = |hz: f64| -> f64 {
        let terms = taps
            .iter()
            .map(|(time_s, tap)| tap * (TAU * hz * time_s).cos());
        terms.sum()
    };
    let (last, scale) = ((filter.stop_hz / bin_hz).ceil() as i32, scale / gain(0.0));
    (-last..=last)
        .map(|bin| Sample::new(1.0, 1.0) * (scale * gain(f64::from(bin) * bin_hz)) as f32)
        .collect()
}

impl Channelizer {
    /// A channelizer for the channels whose centres lie `offsets_hz` above the input's.
    pub fn new(
        input_rate: f64,
        output_rate: f64,
        filter: LowPass,
        offsets_hz: &[f64],
        simd: Simd,
    ) -> Self {
        let exact = as_fraction(input_rate / output_rate);
        // Other ratios go through a rate at which nothing aliases, and a resampler does the rest.
        let (inputs, outputs) =
            exact.unwrap_or_else(|| fraction_below(input_rate / (2.0 * filter.stop_hz)));
        let layout = Layout::new((inputs, outputs), input_rate, filter);
        let narrow_rate = input_rate * outputs as f64 / inputs as f64;
        let resampler = exact
            .is_none()
            .then(|| Resampler::new(narrow_rate, output_rate, filter, simd));
        let (wide, narrow) = (
            inputs * layout.block_periods,
            outputs * layout.block_periods,
        );
        let (bin_hz, step) = (input_rate / wide as f64, layout.step_periods());
        let weights = frequency_response(filter, bin_hz, 1.0 / wide as f64);
        let channel = |&offset_hz: &f64| {
            let bin = (offset_hz / bin_hz).round();
            let left_over = -TAU * (offset_hz - bin * bin_hz) / narrow_rate;
            let turns_per_period = -offset_hz / input_rate * inputs as f64;
            let first_turns = -turns_per_period * layout.margin_periods as f64;
            let kept = outputs * layout.margin_periods..;
            Channel {
                first_bin: (bin as i64 - weights.len() as i64 / 2).rem_euclid(wide as i64) as usize,
                ramp: (kept.take(outputs * step))
                    .map(|n| phasor(left_over * n as f64))
                    .collect(),
                turns: first_turns,
                first_turns,
                turns_per_block: (turns_per_period * step as f64).fract(),
                resampler: resampler.clone(),
            }
        };
        let mut planner = FftPlanner::new();
        let (forward, inverse) = (
            planner.plan_fft_forward(wide),
            planner.plan_fft_inverse(narrow),
        );
        let scratch = (forward.get_immutable_scratch_len()).max(inverse.get_inplace_scratch_len());
        Self {
            simd,
            layout,
            forward,
            inverse,
            channels: offsets_hz.iter().map(channel).collect(),
            weights,
            block: vec![Sample::ZERO; inputs * layout.margin_periods],
            spectrum: vec![Sample::ZERO; wide],
            narrow: vec![Sample::ZERO; narrow],
            mixed: vec![Sample::ZERO; outputs * step],
            scratch: vec![Sample::ZERO; scratch],
        }
    }

    /// The input samples by which one block follows another.
    pub fn step_samples(&self) -> usize {
        self.layout.inputs_per_period * self.layout.step_periods()
    }

    /// Appends to each channel's entry of `outputs` what `input`, which must be finite, completes.
    pub fn push(&mut self, mut input: &[Sample], outputs: &mut [Vec<Sample>]) {
        while !input.is_empty() {
            let wanted = self.spectrum.len() - self.block.len();
            let (part, rest) = input.split_at(input.len().min(wanted));
            self.block.extend_from_slice(part);
            input = rest;
            if part.len() == wanted {
                self.convert(self.mixed.len(), outputs);
            }
        }
    }

    /// Appends the channels up to the end of the input, and begins a new stream.
    pub fn finish(&mut self, outputs: &mut [Vec<Sample>]) {
        let Layout {
            inputs_per_period,
            outputs_per_period,
            margin_periods,
            ..
        } = self.layout;
        let margin = inputs_per_period * margin_periods;
        let mut owed =
            ((self.block.len() - margin) * outputs_per_period).div_ceil(inputs_per_period);
        while owed > 0 {
            let count = owed.min(self.mixed.len());
            self.block.resize(self.spectrum.len(), Sample::ZERO);
            self.convert(count, outputs);
            owed -= count;
        }
        self.block = vec![Sample::ZERO; margin];
        for (channel, output) in self.channels.iter_mut().zip(outputs) {
            channel.turns = channel.first_turns;
            if let Some(resampler) = &mut channel.resampler {
                resampler.finish(output);
                resampler.reset();
            }
        }
    }

    /// Appends the first `count` outputs of the full block, and moves on to the next.
    fn convert(&mut self, count: usize, outputs: &mut [Vec<Sample>]) {
        let (simd, margin) = (
            self.simd,
            self.layout.outputs_per_period * self.layout.margin_periods,
        );
        self.forward.process_immutable_with_scratch(
            &self.block,
            &mut self.spectrum,
            &mut self.scratch,
        );
        for (channel, output) in self.channels.iter_mut().zip(outputs) {
            select(
                simd,
                &self.spectrum,
                channel.first_bin,
                &self.weights,
                &mut self.narrow,
            );
            self.inverse
                .process_with_scratch(&mut self.narrow, &mut self.scratch);
            let (mixed, phase) = (&mut self.mixed[..count], phasor(TAU * channel.turns));
            mix(simd, &self.narrow[margin..], &channel.ramp, phase, mixed);
            channel.turns = (channel.turns + channel.turns_per_block).fract();
            match &mut channel.resampler {
                Some(resampler) => resampler.push(mixed, output),
                None => output.extend_from_slice(mixed),
            }
        }
        self.block.drain(..self.step_samples());
    }
}

kernel! {
    /// Weighs the bins of `wide` from `first_bin` on, and puts the middle one at 0 in `narrow`. Both
    /// spectra are periodic: what lies beyond the edges of `narrow` is added in as its alias.
    fn select(wide: &[Sample], first_bin: usize, weights: &[Sample], narrow: &mut [Sample]) {
        narrow.fill(Sample::ZERO);
        let (mut from, mut weights) = (first_bin, weights);
        let mut to = (weights.len() / 2).next_multiple_of(narrow.len()) - weights.len() / 2;
        while !weights.is_empty() {
            let count = weights.len().min(wide.len() - from).min(narrow.len() - to);
            for ((y, x), weight) in narrow[to..].iter_mut().zip(&wide[from..]).zip(&weights[..count]) {
                y.re += x.re * weight.re;
                y.im += x.im * weight.im;
            }
            weights = &weights[count..];
            from = if from + count == wide.len() { 0 } else { from + count };
            to = if to + count == narrow.len() { 0 } else { to + count };
        }
    }
}

vector_kernel! {
    /// Fills `output` with `input` times `ramp` times `phase`.
    fn mix<V>(input: &[Sample], ramp: &[Sample], phase: Sample, output: &mut [Sample]) {
        let whole = output.len() / LANES * LANES;
        for n in (0..whole).step_by(LANES) {
            let mixed = Points::<V>::load(&input[n..]) * Points::load(&ramp[n..]) * Points::splat(phase);
            mixed.store(&mut output[n..]);
        }
        for n in whole..output.len() {
            output[n] = input[n] * ramp[n] * phase;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const FILTER: LowPass = LowPass {
        pass_hz: 1.3e6,
        stop_hz: 2.5e6,
        attenuation_db: 60.0,
    };

    fn tone(hz: f64, rate: f64, n: usize) -> Sample {
        Sample::cis((TAU * (hz * n as f64 / rate).fract()) as f32)
    }

    #[test]
    fn each_channel_has_its_own_tone_with_its_phase_at_any_rate_path_and_cutting() {
        for rate in [12e6, 30.72e6, 100e6, 125e6, 100e6 / 3.0, 17_654_321.0] {
            // Each tone is in the stop band of the other channel.
            let (offsets_hz, tones_hz) = ([-rate / 2.0 + 1.4e6, 1_234_567.0], [-0.3e6, 1.2e6]);
            let both = |n| (0..2).map(move |i| tone(offsets_hz[i] + tones_hz[i], rate, n));
            let input: Vec<Sample> = (0..(rate / 1e3) as usize).map(|n| both(n).sum()).collect();
            let split = |simd, cut| {
                let mut channelizer = Channelizer::new(rate, 4e6, FILTER, &offsets_hz, simd);
                [(); 2].map(|()| {
                    let mut outputs = [Vec::new(), Vec::new()];
                    for part in input.chunks(cut) {
                        channelizer.push(part, &mut outputs);
                    }
                    channelizer.finish(&mut outputs);
                    outputs
                })
            };
            let [outputs, again] = split(Simd::PORTABLE, input.len());
            assert!(outputs == again, "a second stream differs at {rate}");
            for (output, hz) in outputs.iter().zip(tones_hz) {
                assert!(output.len().abs_diff(4000) <= 1, "{rate}: {}", output.len());
                let errors = (20..3980).map(|n| (output[n] - tone(hz, 4e6, n)).norm());
                let worst = errors.fold(0.0, f32::max);
                assert!(worst < 6e-3, "{rate}: {worst}");
            }
            assert!(Simd::available().all(|simd| split(simd, 7)[0] == outputs));
        }
    }
}
