//! Symbol timing over a whole frame, as a straight line.
//!
//! The matched filter's power has a tone at the symbol rate, whose phase is the timing (Oerder and
//! Meyr, 1988). One line through all segments' tones bridges a burst, in which a loop would slip.

use crate::Sample;
use std::f32::consts::TAU;

/// The fewest outputs of the matched filter in a symbol that keep aliases off the tone.
pub const OUTPUTS_PER_SYMBOL: usize = 3;
const SEGMENT_SYMBOLS: usize = 32;
/// The largest difference between the two sample clocks.
const MAX_DRIFT: f32 = 200e-6;
/// Neighbouring candidates for the drift are this far apart at the end of the frame.
const RESOLUTION_SYMBOLS: f32 = 0.02;
/// A line that misses the preamble's own timing by more than this follows something else.
const MAX_DELAY_SYMBOLS: f32 = 0.25;
/// A line whose tone is this fraction of the best one's could be the true one.
const RUNNER_UP_SHARE: f32 = 0.85;
/// The weight of a segment under strong interference. It matters only if all segments are.
const MIN_WEIGHT: f32 = 1e-4;

/// Symbol k comes `delay_symbols + drift * k` later than the preamble alone suggests.
#[derive(Debug, Clone, Copy)]
pub struct Timing {
    pub delay_symbols: f32,
    pub drift: f32,
    /// From this symbol on, a line that fits almost as well counts the symbols differently.
    pub sure_symbols: usize,
}

impl Timing {
    /// What the preamble suggests.
    pub const NOMINAL: Self = Self {
        delay_symbols: 0.0,
        drift: 0.0,
        sure_symbols: usize::MAX,
    };

    /// Fits the matched filter's `outputs`, in which a symbol has magnitude 1.
    pub fn fit(outputs: &[Sample]) -> Self {
        let segments = outputs.chunks(SEGMENT_SYMBOLS * OUTPUTS_PER_SYMBOL);
        let tones: Vec<Sample> = segments.map(tone).collect();
        let spacing = RESOLUTION_SYMBOLS / (tones.len() * SEGMENT_SYMBOLS) as f32;
        let reach = (MAX_DRIFT / spacing).round() as i32;
        let lines: Vec<(f32, Sample)> = (-reach..=reach)
            .map(|i| i as f32 * spacing)
            .map(|drift| (drift, tone_at_start(&tones, drift)))
            .filter(|(_, tone)| tone.arg().abs() < TAU * MAX_DELAY_SYMBOLS)
            .collect();
        let best = lines
            .iter()
            .max_by(|a, b| a.1.norm_sqr().total_cmp(&b.1.norm_sqr()));
        let Some(&(drift, tone)) = best else {
            return Self {
                sure_symbols: (0.5 / MAX_DRIFT) as usize,
                ..Self::NOMINAL
            };
        };
        let rivals = lines
            .iter()
            .filter(|line| line.1.norm() >= RUNNER_UP_SHARE * tone.norm());
        let spread = rivals.fold(0.0, |spread, line| (line.0 - drift).abs().max(spread));
        Self {
            delay_symbols: tone.arg() / TAU,
            drift,
            sure_symbols: (0.5 / spread) as usize,
        }
    }
}

/// A segment's tone, which counts for less the more its power shows another signal.
fn tone(outputs: &[Sample]) -> Sample {
    let mut powers = [0.0; OUTPUTS_PER_SYMBOL];
    for (i, output) in outputs.iter().enumerate() {
        powers[i % OUTPUTS_PER_SYMBOL] += output.norm_sqr();
    }
    let turned = |i: usize| powers[i] * Sample::cis(TAU * i as f32 / OUTPUTS_PER_SYMBOL as f32);
    let power = powers.iter().sum::<f32>() / outputs.len() as f32;
    // At a power of 2 the other signal is as strong as ours, and so is its tone.
    let weight = (2.0 - power)
        .clamp(0.0, 1.0)
        .max(MIN_WEIGHT / power.max(1.0));
    (0..OUTPUTS_PER_SYMBOL).map(turned).sum::<Sample>() * weight
}

/// The sum of `tones`, each taken back to the frame's start as if the clock had this `drift`.
fn tone_at_start(tones: &[Sample], drift: f32) -> Sample {
    let radians = -TAU * drift * SEGMENT_SYMBOLS as f32;
    let turn = Sample::cis(radians);
    let sum = tones
        .iter()
        .rfold(Sample::ZERO, |sum, tone| sum * turn + tone);
    sum * Sample::cis(radians / 2.0)
}
