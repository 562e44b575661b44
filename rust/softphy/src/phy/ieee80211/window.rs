//! From samples to subcarriers: DC removal, the coarse carrier correction and the FFT.

use super::history::History;
use super::layout::{FFT, Grid, SYMBOL, Spectrum, to_grid};
use crate::Sample;
use rustfft::{Fft, FftDirection, FftPlanner};
use std::f64::consts::TAU;
use std::sync::Arc;

/// An unnormalized FFT of one size and direction.
pub(crate) struct Transform {
    fft: Arc<dyn Fft<f32>>,
    scratch: Vec<Sample>,
}

impl Transform {
    pub fn new(size: usize, direction: FftDirection) -> Self {
        let fft = FftPlanner::new().plan_fft(size, direction);
        let scratch = vec![Sample::ZERO; fft.get_inplace_scratch_len()];
        Self { fft, scratch }
    }

    #[inline(always)]
    pub fn apply(&mut self, values: &mut [Sample]) {
        self.fft.process_with_scratch(values, &mut self.scratch);
    }
}

/// `first * exp(2 pi j turns_per_sample n)` for the first `N` values of n.
#[inline(always)]
pub(crate) fn phasors<const N: usize>(first: Sample, turns_per_sample: f64) -> [Sample; N] {
    let mut table = [first; N];
    let (mut step, mut known) = (num_complex::Complex64::cis(TAU * turns_per_sample), 1);
    while known < N {
        let (head, tail) = table.split_at_mut(known);
        let factor = Sample::new(step.re as f32, step.im as f32);
        for (next, earlier) in tail.iter_mut().zip(head) {
            *next = *earlier * factor;
        }
        (step, known) = (step * step, 2 * known);
    }
    table
}

/// What is undone in time, the same for a whole frame.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Tuning {
    /// The receiver's DC offset.
    pub dc: Sample,
    /// Brings the frame to a power of about 1.
    pub gain: f32,
    /// The carrier offset.
    pub turns_per_sample: f64,
    /// The sample at which the correction's phase is zero.
    pub origin: i64,
}

impl Tuning {
    /// The phase that the carrier offset has reached at `sample`.
    #[inline(always)]
    pub fn turns_at(&self, sample: i64) -> f32 {
        let turns = self.turns_per_sample * (sample - self.origin) as f64;
        (turns - turns as i64 as f64) as f32
    }

    /// The first `N` of `samples`, corrected but for the phase at the first.
    #[inline(always)]
    pub fn correct<const N: usize>(&self, samples: &[Sample]) -> [Sample; N] {
        let mut corrected = phasors::<N>(self.gain.into(), -self.turns_per_sample);
        for (out, x) in corrected.iter_mut().zip(samples) {
            *out *= x - self.dc;
        }
        corrected
    }
}

/// Cuts symbols out of the stream.
///
/// The part of the cyclic prefix that echoes leave clean is a second copy of the symbol's end, with
/// other noise. Averaging `overlap` such samples lowers the noise by `overlap / 128`.
#[derive(Debug, Clone)]
pub(crate) struct Window {
    pub tuning: Tuning,
    overlap: usize,
    /// For the `SYMBOL` samples that end with the FFT's: the correction times each one's weight.
    weights: [Sample; SYMBOL],
}

impl Window {
    const LEAD: usize = SYMBOL - FFT;

    #[inline(always)]
    pub fn new(tuning: Tuning, overlap: usize) -> Self {
        let lead = Sample::cis((TAU * tuning.turns_per_sample) as f32 * Self::LEAD as f32);
        let mut weights = phasors::<SYMBOL>(lead * tuning.gain, -tuning.turns_per_sample);
        weights[..Self::LEAD - overlap].fill(Sample::ZERO);
        for i in Self::LEAD - overlap..Self::LEAD {
            weights[i] *= 0.5;
            weights[i + FFT] *= 0.5;
        }
        Self {
            tuning,
            overlap,
            weights,
        }
    }

    /// How far into the prefix the FFT starts, ahead of the middle of the echoes.
    pub fn advance(&self) -> i64 {
        6 - self.overlap as i64 / 3
    }

    /// The noise on a subcarrier over the noise in a sample, in the input's units.
    pub fn noise_gain(&self) -> f32 {
        (FFT as f32 - 0.5 * self.overlap as f32) * self.tuning.gain.powi(2)
    }

    /// The subcarriers of the FFT from sample `start` on, still turned by the phase at `start`.
    #[inline(always)]
    pub fn subcarriers(&self, history: &History, fft: &mut Transform, start: i64) -> Grid {
        let samples = history.read(start - Self::LEAD as i64, SYMBOL);
        let samples = &samples[..SYMBOL];
        let weighed = |i: usize| (samples[i] - self.tuning.dc) * self.weights[i];
        let mut spectrum: Spectrum = [Sample::ZERO; FFT];
        for (i, x) in spectrum.iter_mut().enumerate() {
            *x = weighed(Self::LEAD + i);
        }
        for (i, x) in spectrum[FFT - Self::LEAD..].iter_mut().enumerate() {
            *x += weighed(i);
        }
        fft.apply(&mut spectrum);
        to_grid(&spectrum)
    }
}
