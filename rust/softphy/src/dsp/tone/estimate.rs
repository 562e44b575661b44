//! The running estimates of DC and of a tone, and the sums over a block that they learn from.

use super::{BLOCK, PROBE};
use crate::Sample;
use crate::dsp::lanes::{LANES, Vector};
use crate::dsp::oscillator::{phasor, ramp};

/// Blocks that the running means remember.
const MEMORY: f64 = 32.0;
/// A tone has a phase to follow, so it takes this many times the gain that DC does.
const TONE_GAIN_FACTOR: f64 = 3.0;
/// A tone with less than this share of the background's power is let go.
const FADED: f64 = 0.01;

#[derive(Debug, Clone, Default)]
pub struct Estimate {
    /// At the start of the current block.
    pub amplitude: Sample,
    /// The sum of the remembered blocks' inverse powers.
    pub weight: f64,
}

impl Estimate {
    /// The share of `error` to take up, measured in a block that has this much other power.
    #[inline(always)]
    pub fn gain(&mut self, error: Sample, spread: f32, gain_factor: f64) -> f32 {
        let (error, spread) = (f64::from(error.norm_sqr()), f64::from(spread));
        let has_jumped = error > spread;
        let weight = 1.0
            / (if has_jumped {
                spread.max(error * 1e-6)
            } else {
                spread
            } + 1e-40);
        if has_jumped {
            // No modulation puts half of its power on one line: the tone itself has jumped.
            self.weight = weight;
            return 1.0;
        }
        if self.weight == 0.0 {
            self.weight = weight * (PROBE / BLOCK) as f64;
        }
        self.weight = self.weight * (1.0 - 1.0 / MEMORY) + weight;
        (gain_factor * weight / self.weight).min(0.5) as f32
    }
}

#[derive(Debug, Clone)]
pub struct Tone {
    pub estimate: Estimate,
    pub omega: f64,
    pub ramp: [Sample; BLOCK],
}

impl Tone {
    /// Learns from `block`, takes what it learnt out of it, and moves on to the next block.
    #[inline(always)]
    pub fn follow<V: Vector>(&mut self, block: &mut [Sample; BLOCK]) {
        let turned: [Sample; BLOCK] = std::array::from_fn(|i| block[i] * self.ramp[i].conj());
        let (error, power) = moments::<V>(&turned);
        let gain = self
            .estimate
            .gain(error, power - error.norm_sqr(), TONE_GAIN_FACTOR);
        subtract(block, &self.ramp, error * gain);
        let amplitude = self.estimate.amplitude + error * gain;
        self.estimate.amplitude = amplitude * phasor(self.omega * BLOCK as f64);
        let lag = (error * amplitude.conj()).im / (amplitude.norm_sqr() + error.norm_sqr());
        if lag.is_finite() {
            self.omega += f64::from(lag * gain * gain / 2.0) / BLOCK as f64;
        }
        self.ramp = ramp(self.omega);
    }

    pub fn has_faded(&self) -> bool {
        let Estimate { amplitude, weight } = self.estimate;
        f64::from(amplitude.norm_sqr()) * weight < FADED * MEMORY
    }
}

#[inline(always)]
pub fn subtract(samples: &mut [Sample], wave: &[Sample], amplitude: Sample) {
    samples
        .iter_mut()
        .zip(wave)
        .for_each(|(x, w)| *x -= amplitude * w);
}

/// `input` plus `offset`.
#[inline(always)]
pub fn shift<V: Vector>(input: &[Sample], offset: Sample, output: &mut [Sample]) {
    const PAIRS: usize = LANES / 2;
    let offsets = V::splat(offset.re).zip(V::splat(offset.im)).0;
    let ((rows, rest), (output_rows, output_rest)) =
        (input.as_chunks::<PAIRS>(), output.as_chunks_mut::<PAIRS>());
    for (x, y) in rows.iter().zip(output_rows) {
        (V::load_pairs(x) + offsets).store_pairs(y);
    }
    rest.iter()
        .zip(output_rest)
        .for_each(|(x, y)| *y = x + offset);
}

/// The mean of `block`, and its power with the mean left in.
#[inline(always)]
pub fn moments<V: Vector>(block: &[Sample; BLOCK]) -> (Sample, f32) {
    moments_about::<V>(block, Sample::ZERO)
}

/// The [`moments`] of `block` less `origin`.
#[inline(always)]
pub fn moments_about<V: Vector>(block: &[Sample; BLOCK], origin: Sample) -> (Sample, f32) {
    let origin = V::splat(origin.re).zip(V::splat(origin.im)).0;
    let (mut sums, mut squares) = (V::zero(), V::zero());
    for pairs in block.as_chunks::<{ LANES / 2 }>().0 {
        let x = V::load_pairs(pairs) - origin;
        (sums, squares) = (sums + x, squares + x * x);
    }
    let (re, im) = sums.unzip(V::zero());
    (
        Sample::new(re.sum(), im.sum()) / BLOCK as f32,
        squares.sum() / BLOCK as f32,
    )
}
