//! From the samples of one frame to its symbols: level, DC offset, carrier and timing.

use super::decide::{nearest, radial_error};
use super::detect::{agreement, unit};
use super::format::{PREAMBLE_SYMBOLS, STEPS};
use super::pulse::{Pulse, SPAN_SYMBOLS};
use super::timing::{OUTPUTS_PER_SYMBOL, Timing};
use crate::Sample;
use crate::dsp::noise::local_power;
use crate::simd::Simd;
use num_complex::Complex64;

/// The preamble's timing is sought in steps of 1/8 symbol, first at these and then beside the best.
const COARSE_STEPS: [i32; 5] = [-4, -2, 0, 2, 4];
const FINE_STEP_SYMBOLS: f64 = 0.125;
/// Samples are limited to this many times the frame's level, so that their powers stay finite.
const MAX_LEVEL: f32 = 1e6;
/// The preamble's mean leaves a DC error of about this power, which no weight should take for noise.
const DC_ERROR_POWER: f32 = 1.0 / PREAMBLE_SYMBOLS as f32;
const DC_ROUNDS: usize = 3;
const MAX_CORRECTION: f32 = 1.1;

/// The matched filter, and the estimators that work on its output.
#[derive(Debug, Clone)]
pub struct Demodulator {
    pub simd: Simd,
    pub pulse: Pulse,
}

/// What the preamble tells of a frame.
#[derive(Debug, Clone, Copy)]
pub struct Lock {
    /// Where the frame starts in its samples.
    pub start_symbols: f64,
    pub radians_per_symbol: f32,
    pub amplitude: f32,
    dc: Sample,
}

/// Symbols of magnitude about 1, whose steps of phase are the sender's.
pub struct Symbols {
    pub values: Vec<Sample>,
    pub amplitude: f32,
    pub radians_per_symbol: f32,
}

impl Demodulator {
    /// Refines a detection, `start_symbols` into `samples`.
    pub fn lock(&self, samples: &[Sample], start_symbols: f64, radians_per_symbol: f32) -> Lock {
        let period = self.pulse.samples_per_symbol;
        let skipped = ((start_symbols + SPAN_SYMBOLS as f64) * period as f64) as usize;
        let preamble = samples.iter().skip(skipped).take(PREAMBLE_SYMBOLS * period);
        let count = preamble.len().max(1) as f32;
        let dc = preamble.clone().sum::<Sample>() / count;
        let level = preamble.map(|x| (x - dc).l1_norm()).sum::<f32>() / count;
        let coarse = Lock {
            start_symbols,
            radians_per_symbol,
            amplitude: level.max(f32::MIN_POSITIVE),
            dc,
        };
        let baseband = self.baseband(samples, &coarse);
        let preamble_at = |start| {
            self.pulse
                .filter(self.simd, &baseband, start, 1.0, PREAMBLE_SYMBOLS)
        };
        let start_at = |step: i32| start_symbols + f64::from(step) * FINE_STEP_SYMBOLS;
        let tried = |step: i32| (step, agreement(&preamble_at(start_at(step))));
        let better = |a: (i32, Sample), b: (i32, Sample)| {
            if b.1.norm_sqr() >= a.1.norm_sqr() {
                b
            } else {
                a
            }
        };
        let near = COARSE_STEPS
            .map(tried)
            .into_iter()
            .fold(Default::default(), better);
        let (step, agreement) = [near.0 - 1, near.0 + 1]
            .map(tried)
            .into_iter()
            .fold(near, better);
        let start_symbols = start_at(step);
        let mut magnitudes: Vec<f32> = preamble_at(start_symbols)
            .iter()
            .map(|y| y.norm())
            .collect();
        magnitudes.sort_by(f32::total_cmp);
        // Quartiles ignore a short burst, and a DC error moves them in opposite directions.
        let quartile = |n: usize| magnitudes[n * PREAMBLE_SYMBOLS / 4];
        let magnitude = quartile(1).midpoint(quartile(3));
        Lock {
            start_symbols,
            radians_per_symbol: radians_per_symbol + agreement.arg(),
            amplitude: (coarse.amplitude * magnitude).max(f32::MIN_POSITIVE),
            dc,
        }
    }

    /// `samples` without DC and carrier offset, with the frame at amplitude 1.
    pub fn baseband(&self, samples: &[Sample], lock: &Lock) -> Vec<Sample> {
        let radians = f64::from(lock.radians_per_symbol) / self.pulse.samples_per_symbol as f64;
        let (turn, mut carrier) = (Complex64::cis(-radians), Complex64::ONE);
        let gain = lock.amplitude.recip();
        let limit = |x: f32| (x * gain).clamp(-MAX_LEVEL, MAX_LEVEL);
        let corrected = |&sample: &Sample| {
            let (x, now) = (sample - lock.dc, carrier);
            carrier *= turn;
            Sample::new(limit(x.re), limit(x.im)) * Sample::new(now.re as f32, now.im as f32)
        };
        samples.iter().map(corrected).collect()
    }

    /// The timing of a frame of `count` symbols.
    pub fn timing(&self, baseband: &[Sample], lock: &Lock, count: usize) -> Timing {
        let (step, outputs) = (1.0 / OUTPUTS_PER_SYMBOL as f64, count * OUTPUTS_PER_SYMBOL);
        Timing::fit(
            &self
                .pulse
                .filter(self.simd, baseband, lock.start_symbols, step, outputs),
        )
    }

    /// The first `count` symbols, with DC, level and carrier estimated anew from all of them.
    pub fn symbols(
        &self,
        baseband: &[Sample],
        lock: &Lock,
        timing: Timing,
        count: usize,
    ) -> Symbols {
        let first = lock.start_symbols + f64::from(timing.delay_symbols);
        let step = 1.0 + f64::from(timing.drift);
        let mut values = self.pulse.filter(self.simd, baseband, first, step, count);
        let radial: Vec<f32> = values.iter().map(|&y| radial_error(y)).collect();
        let mut weights = local_power(&radial);
        for weight in &mut weights {
            *weight = (*weight + DC_ERROR_POWER).powi(-2);
        }
        remove_dc(
            &mut values,
            &weights,
            -f64::from(lock.radians_per_symbol) * step,
        );
        let radians = carrier_error(&values, &weights);
        let magnitude = mean_magnitude(&values, &weights);
        for (y, turn) in values.iter_mut().zip(phasors(-f64::from(radians))) {
            *y *= turn / magnitude;
        }
        Symbols {
            values,
            amplitude: lock.amplitude * magnitude,
            radians_per_symbol: lock.radians_per_symbol + radians,
        }
    }
}

fn phasors(radians: f64) -> impl Iterator<Item = Sample> {
    let turn = Complex64::cis(radians);
    std::iter::successors(Some(Complex64::ONE), move |x| Some(x * turn))
        .map(|x| Sample::new(x.re as f32, x.im as f32))
}

/// Removes what is left of the DC offset, which carrier correction has made a tone of `radians` a
/// symbol. It shows in the symbols' distance from the unit circle, at half its size.
fn remove_dc(symbols: &mut [Sample], weights: &[f32], radians: f64) {
    let tone: Vec<Sample> = phasors(radians).take(symbols.len()).collect();
    let total: f32 = weights.iter().sum();
    for _ in 0..DC_ROUNDS {
        let terms = symbols.iter().zip(&tone).zip(weights);
        let sum: Sample = terms
            .map(|((y, tone), weight)| (y - unit(*y)) * tone.conj() * weight)
            .sum();
        // A full step would overshoot where the symbols lie along a line, as the preamble's do.
        let dc = 1.5 * sum / total;
        for (y, tone) in symbols.iter_mut().zip(&tone) {
            *y -= dc * tone;
        }
    }
}

/// It corrects the preamble's figure by little, so that a burst cannot pass for the frame.
fn mean_magnitude(symbols: &[Sample], weights: &[f32]) -> f32 {
    let terms = symbols.iter().zip(weights);
    let sum: f32 = terms.map(|(y, weight)| y.norm_sqr().sqrt() * weight).sum();
    (sum / weights.iter().sum::<f32>()).clamp(MAX_CORRECTION.recip(), MAX_CORRECTION)
}

/// By how many radians the steps of phase exceed the nearest that could have been sent.
fn carrier_error(symbols: &[Sample], weights: &[f32]) -> f32 {
    let errors = symbols.windows(2).zip(weights).map(|(pair, weight)| {
        let step = unit(pair[1] * pair[0].conj());
        step * STEPS[nearest(step)].conj() * weight
    });
    errors.sum::<Sample>().arg()
}
