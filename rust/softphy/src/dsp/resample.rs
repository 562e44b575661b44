//! Band-limited conversion of a stream to any other sample rate.
//!
//! ```
//! use softphy::dsp::resample::{LowPass, Resampler};
//! use softphy::{Sample, simd::Simd};
//!
//! let filter = LowPass { pass_hz: 1.3e6, stop_hz: 2.5e6, attenuation_db: 60.0 };
//! let (mut resampler, mut output) = (Resampler::new(10e6, 4e6, filter, Simd::detect()?), Vec::new());
//! resampler.push(&[Sample::ONE; 1000], &mut output);
//! resampler.finish(&mut output);
//! assert_eq!(output.len(), 400);
//! # Ok::<(), softphy::Error>(())
//! ```

use crate::Sample;
use crate::simd::{Simd, kernel};
use std::f64::consts::PI;

/// Fractional delays in the table, per sample of the slower stream. Rounding to the nearest one
/// leaves an error below -50 dB at the edge of the band.
const PHASES: f64 = 512.0;
/// The filter's length is a multiple of this many samples, to fill whole vectors.
const LANES: usize = 8;
/// Positions are kept in units of 2^-48 input samples, so that 10^12 outputs drift by under 0.01.
const FRACTION_BITS: u32 = 48;

/// A low-pass filter with a Kaiser window.
#[derive(Debug, Clone, Copy)]
pub struct LowPass {
    /// The highest frequency that passes unchanged.
    pub pass_hz: f64,
    /// The lowest frequency that is stopped.
    pub stop_hz: f64,
    /// How far down the stop band is; at least 21.
    pub attenuation_db: f64,
}

impl LowPass {
    /// How long the impulse response lasts, by Kaiser's formula.
    pub fn duration_s(&self) -> f64 {
        (self.attenuation_db - 7.95) / (14.36 * (self.stop_hz - self.pass_hz))
    }

    /// The impulse response `time_s` from its centre, where it is 1.
    pub fn response(&self, time_s: f64) -> f64 {
        let place = 2.0 * time_s / self.duration_s();
        if place.abs() >= 1.0 {
            return 0.0;
        }
        let beta = match self.attenuation_db {
            db if db > 50.0 => 0.1102 * (db - 8.7),
            db => 0.5842 * (db - 21.0).powf(0.4) + 0.07886 * (db - 21.0),
        };
        let angle = PI * (self.pass_hz + self.stop_hz) * time_s;
        let sinc = if angle == 0.0 {
            1.0
        } else {
            angle.sin() / angle
        };
        sinc * bessel_i0(beta * (1.0 - place * place).sqrt()) / bessel_i0(beta)
    }
}

fn bessel_i0(x: f64) -> f64 {
    let terms = (1..40).scan(1.0, |term, k| {
        *term *= (x / f64::from(2 * k)).powi(2);
        Some(*term)
    });
    1.0 + terms.sum::<f64>()
}

/// A polyphase resampler with no delay: output `n` is the input at time `n / output_rate`.
///
/// Its output does not depend on how the input is cut.
#[derive(Debug, Clone)]
pub struct Resampler {
    simd: Simd,
    table: Table,
    /// Input not yet used up, led at first by half a filter of zeros.
    pending: Vec<Sample>,
    /// Where in `pending` the next output's filter starts.
    position: u128,
}

#[derive(Debug, Clone)]
struct Table {
    /// `phases + 1` rows of `length` taps, each tap twice: for I and for Q.
    taps: Vec<Sample>,
    length: usize,
    phases: u64,
    step: u128,
}

impl Resampler {
    /// Converts `input_rate` to `output_rate`, both positive and in hertz, through `filter`.
    pub fn new(input_rate: f64, output_rate: f64, filter: LowPass, simd: Simd) -> Self {
        let length = ((filter.duration_s() * input_rate).ceil() as usize).next_multiple_of(LANES);
        let phases = (PHASES * (output_rate / input_rate).min(1.0)).ceil() as u64;
        let mut taps = Vec::with_capacity((phases as usize + 1) * length);
        for phase in 0..=phases {
            let centre = (length / 2 - 1) as f64 + phase as f64 / phases as f64;
            let row = (0..length).map(|i| filter.response((i as f64 - centre) / input_rate));
            let row: Vec<f64> = row.collect();
            let gain: f64 = row.iter().sum();
            taps.extend(
                row.iter()
                    .map(|tap| Sample::new(1.0, 1.0) * (tap / gain) as f32),
            );
        }
        let step = (input_rate / output_rate * (1u64 << FRACTION_BITS) as f64).round() as u128;
        Self {
            simd,
            table: Table {
                taps,
                length,
                phases,
                step,
            },
            pending: vec![Sample::ZERO; length / 2 - 1],
            position: 0,
        }
    }

    /// Appends to `output` every sample that `input` completes.
    pub fn push(&mut self, input: &[Sample], output: &mut Vec<Sample>) {
        self.pending.extend_from_slice(input);
        self.position = convert(self.simd, &self.table, &self.pending, self.position, output);
        let used = ((self.position >> FRACTION_BITS) as usize).min(self.pending.len());
        self.pending.drain(..used);
        self.position -= (used as u128) << FRACTION_BITS;
    }

    /// Appends the samples that the filter still holds, as if silence followed.
    ///
    /// The silence lasts [`Resampler::lookahead`] samples, and the stream may go on after it.
    pub fn finish(&mut self, output: &mut Vec<Sample>) {
        self.push(&vec![Sample::ZERO; self.lookahead()], output);
    }

    /// Forgets the stream, so that the next input is at time 0.
    pub fn reset(&mut self) {
        self.pending = vec![Sample::ZERO; self.lookahead() - 1];
        self.position = 0;
    }

    /// How many input samples must follow a moment before its output is complete.
    pub fn lookahead(&self) -> usize {
        self.table.length / 2
    }
}

kernel! {
    fn convert(table: &Table, input: &[Sample], start: u128, output: &mut Vec<Sample>) -> u128 {
        let mut position = start;
        while let Some(window) = input
            .get((position >> FRACTION_BITS) as usize..)
            .and_then(|rest| rest.get(..table.length))
        {
            let fraction = position as u64 & ((1 << FRACTION_BITS) - 1);
            let phase = (fraction * table.phases + (1 << (FRACTION_BITS - 1))) >> FRACTION_BITS;
            let taps = &table.taps[phase as usize * table.length..][..table.length];
            let mut sums = [Sample::ZERO; LANES];
            for (x, tap) in window.as_chunks::<LANES>().0.iter().zip(taps.as_chunks::<LANES>().0) {
                for i in 0..LANES {
                    sums[i].re += x[i].re * tap[i].re;
                    sums[i].im += x[i].im * tap[i].im;
                }
            }
            let half: [Sample; 4] = std::array::from_fn(|i| sums[i] + sums[i + 4]);
            output.push((half[0] + half[2]) + (half[1] + half[3]));
            position += table.step;
        }
        position
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const FILTER: LowPass = LowPass {
        pass_hz: 0.8e6,
        stop_hz: 1.2e6,
        attenuation_db: 60.0,
    };

    fn tone(hz: f64, rate: f64, count: usize) -> Vec<Sample> {
        let phase = |n| (2.0 * PI * (hz * n as f64 / rate).fract()) as f32;
        (0..count).map(|n| Sample::cis(phase(n))).collect()
    }

    fn resampled(input: &[Sample], rate: f64, simd: Simd, cut: usize) -> Vec<Sample> {
        let (mut resampler, mut output) = (Resampler::new(rate, 4e6, FILTER, simd), Vec::new());
        input
            .chunks(cut)
            .for_each(|part| resampler.push(part, &mut output));
        resampler.finish(&mut output);
        output
    }

    #[test]
    fn a_tone_keeps_its_frequency_level_and_phase_on_every_path_and_cutting() {
        for rate in [2e6, 2.4e6, 7.77e6, 20e6] {
            let input = tone(0.7e6, rate, (rate / 1e3) as usize);
            let output = resampled(&input, rate, Simd::PORTABLE, input.len());
            assert!(output.len().abs_diff(4000) <= 1);
            let ideal = tone(0.7e6, 4e6, 4000);
            assert!(
                (100..3900).all(|n| (output[n] - ideal[n]).norm() < 5e-3),
                "{rate}"
            );
            assert!(Simd::available().all(|simd| resampled(&input, rate, simd, 1) == output));
        }
    }

    #[test]
    fn the_stop_band_does_not_alias() {
        let output = resampled(&tone(3.7e6, 20e6, 20_000), 20e6, Simd::PORTABLE, 999);
        assert!(output[100..3900].iter().all(|x| x.norm() < 1.5e-3));
    }
}
