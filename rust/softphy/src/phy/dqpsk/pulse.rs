//! The root-raised-cosine pulse, and its matched filter at any instant.

use crate::Sample;
use crate::dsp::lanes::{LANES, Vector, vector_kernel};
use crate::simd::Simd;
use std::f64::consts::PI;

/// The pulse is cut off this many symbols from its centre.
pub const SPAN_SYMBOLS: usize = 6;

/// The filter can be placed at this many instants in a symbol, or a few more.
const PHASES_PER_SYMBOL: usize = 128;
/// Samples summed side by side. Zeros make every filter's length a multiple of it.
const PAIRS: usize = LANES / 2;

/// The pulse, sampled at each fractional delay.
#[derive(Debug, Clone)]
pub struct Pulse {
    pub samples_per_symbol: usize,
    /// `phases` rows of taps, each tap twice: for I and for Q. Their gain is 1 for a symbol.
    taps: Vec<Sample>,
    phases: usize,
}

impl Pulse {
    pub fn new(samples_per_symbol: usize, rolloff: f64) -> Self {
        // An even number, so that half a symbol is exactly one of them.
        let phases = PHASES_PER_SYMBOL
            .div_ceil(samples_per_symbol)
            .next_multiple_of(2);
        let (length, period) = (
            2 * SPAN_SYMBOLS * samples_per_symbol,
            samples_per_symbol as f64,
        );
        let row = length.next_multiple_of(PAIRS);
        let tap = |i: usize| {
            if i % row >= length {
                return Sample::ZERO;
            }
            let sample = (i % row) as f64 - (i / row) as f64 / phases as f64;
            let height = root_raised_cosine(sample / period - SPAN_SYMBOLS as f64, rolloff);
            Sample::new(1.0, 1.0) * (height / period) as f32
        };
        Self {
            samples_per_symbol,
            taps: (0..phases * row).map(tap).collect(),
            phases,
        }
    }

    /// How many samples one pulse lasts.
    pub fn length(&self) -> usize {
        2 * SPAN_SYMBOLS * self.samples_per_symbol
    }

    /// How many samples the pulses of `symbols` symbols last.
    pub fn burst_length(&self, symbols: usize) -> usize {
        symbols * self.samples_per_symbol + self.length()
    }

    /// The sum of a pulse for each of `symbols`, at the symbols' power.
    pub fn shape(&self, symbols: &[Sample]) -> Vec<Sample> {
        let mut burst = vec![Sample::ZERO; self.burst_length(symbols.len())];
        for (k, symbol) in symbols.iter().enumerate() {
            let symbol = symbol * self.samples_per_symbol as f32;
            let pulse = &mut burst[k * self.samples_per_symbol..][..self.length()];
            for (sum, tap) in pulse.iter_mut().zip(&self.taps) {
                *sum += symbol * tap.re;
            }
        }
        burst
    }

    /// The matched filter's output for `count` pulses, which start at `first`, `first + step` and
    /// so on, in symbols from the start of `samples`. Silence surrounds those.
    pub fn filter(
        &self,
        simd: Simd,
        samples: &[Sample],
        first: f64,
        step: f64,
        count: usize,
    ) -> Vec<Sample> {
        let phases_per_symbol = (self.phases * self.samples_per_symbol) as f64;
        let mut outputs = vec![Sample::ZERO; count];
        correlate(
            simd,
            self,
            samples,
            first * phases_per_symbol,
            step * phases_per_symbol,
            &mut outputs,
        );
        outputs
    }
}

vector_kernel! {
    fn correlate<V>(pulse: &Pulse, samples: &[Sample], first: f64, step: f64, outputs: &mut [Sample]) {
        let (length, phases) = (pulse.length().next_multiple_of(PAIRS), pulse.phases as f64);
        let per_phase = phases.recip();
        for (k, output) in outputs.iter_mut().enumerate() {
            let place = (first + step * k as f64 + 0.5).floor();
            let start = ((place + 0.5) * per_phase).floor();
            let (start, phase) = (start as i64, (place - start * phases) as usize);
            let taps = &pulse.taps[phase * length..][..length];
            let inside = samples.get(start as usize..).and_then(|rest| rest.get(..length));
            *output = match inside {
                Some(window) => dot::<V>(window, taps),
                None => dot::<V>(&with_silence(samples, start, length), taps),
            };
        }
    }
}

#[cold]
fn with_silence(samples: &[Sample], start: i64, length: usize) -> Vec<Sample> {
    let sample = |n: i64| samples.get(n as usize).copied().unwrap_or_default();
    (start..start + length as i64).map(sample).collect()
}

#[inline(always)]
fn dot<V: Vector>(window: &[Sample], taps: &[Sample]) -> Sample {
    let (mut sums, taps) = (V::zero(), taps.as_chunks::<PAIRS>().0);
    for (x, tap) in window.as_chunks::<PAIRS>().0.iter().zip(taps) {
        sums += V::load_pairs(x) * V::load_pairs(tap);
    }
    let (re, im) = sums.unzip(V::zero());
    Sample::new(re.sum(), im.sum())
}

/// The pulse of unit energy, `t` symbols from its centre.
fn root_raised_cosine(t: f64, rolloff: f64) -> f64 {
    /// The formula is 0/0 at three points, and as good as equal to its limit this far from them.
    const NUDGE: f64 = 1e-7;
    let denominator = |t: f64| PI * t * (1.0 - (4.0 * rolloff * t).powi(2));
    let t = if denominator(t).abs() < NUDGE {
        t + 10.0 * NUDGE
    } else {
        t
    };
    let (narrow, wide) = (PI * t * (1.0 - rolloff), PI * t * (1.0 + rolloff));
    (narrow.sin() + 4.0 * rolloff * t * wide.cos()) / denominator(t)
}
