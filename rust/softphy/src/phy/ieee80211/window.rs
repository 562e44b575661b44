//! From samples to subcarriers: DC removal, the coarse carrier correction and the FFT.

use super::history::History;
use super::layout::{FFT, Grid, SYMBOL, Spectrum, to_grid};
use crate::Sample;
use crate::dsp::lanes::{LANES, Lanes, Points, Vector};
use rustfft::{Fft, FftDirection, FftPlanner};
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

    /// The carrier at the 16 samples from `first` on.
    #[inline(always)]
    pub fn carrier<V: Vector>(&self, first: i64) -> Points<V> {
        Points::cis(V::of(Lanes::RAMP) * self.turns_per_sample as f32 + self.turns_at(first))
    }

    /// The first `N` of `samples`, whole vectors, corrected as if they began at the origin.
    #[inline(always)]
    pub fn correct<V: Vector, const N: usize>(&self, samples: &[Sample]) -> [Sample; N] {
        let mut corrected = [Sample::ZERO; N];
        let mut carrier = self.carrier::<V>(self.origin) * self.gain;
        let step = Points::cis(V::splat(self.turns_per_sample as f32 * LANES as f32));
        let outputs = corrected.as_chunks_mut::<LANES>().0;
        for (output, input) in outputs.iter_mut().zip(samples.as_chunks::<LANES>().0) {
            (Points::load(input) - Points::splat(self.dc))
                .mul_conj(carrier)
                .store(output);
            carrier = carrier * step;
        }
        corrected
    }
}

/// The powers in a symbol after the FFT.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Levels {
    /// Of the signal, on all subcarriers together.
    pub signal: f32,
    /// Of the noise on one.
    pub noise: f32,
}

/// Cuts symbols out of the stream.
///
/// Where echoes leave the cyclic prefix clean, it is a second copy of the symbol's end, with other
/// noise. Each of its samples is mixed in as far as the two copies have lately agreed, which
/// lowers the noise by up to 0.4 dB.
#[derive(Debug, Clone)]
pub(crate) struct Window {
    pub tuning: Tuning,
    /// How far into the prefix the FFT starts, ahead of the channel's mean delay.
    pub advance: i64,
    /// For the FFT's samples and the 16 before them: the carrier times the gain.
    carrier: [Points; SYMBOL / LANES],
    /// For each of those 16: the squared differences from its copy, and their count, both fading.
    disagreement: Lanes,
    symbols: f32,
    /// The noise on a subcarrier over the noise in a corrected sample.
    noise_samples: f32,
}

impl Window {
    #[inline(always)]
    pub fn new<V: Vector>(tuning: Tuning, advance: i64) -> Self {
        let mut carrier = [Points::ZERO; SYMBOL / LANES];
        for (i, part) in (-1..).zip(&mut carrier) {
            *part = (tuning.carrier::<V>(tuning.origin + i * LANES as i64) * tuning.gain).lanes();
        }
        Self {
            tuning,
            advance,
            carrier,
            disagreement: Lanes::ZERO,
            symbols: 0.0,
            noise_samples: FFT as f32,
        }
    }

    /// The noise on a subcarrier over the noise in a sample of the input.
    pub fn noise_gain(&self) -> f32 {
        self.noise_samples * self.tuning.gain.powi(2)
    }

    /// The same in decibels, which do not overflow for the faintest of frames.
    pub fn noise_gain_db(&self) -> f32 {
        10.0 * self.noise_samples.log10() + 20.0 * self.tuning.gain.log10()
    }

    /// The subcarriers of the FFT from sample `start` on, still turned by the phase at `start`.
    ///
    /// The prefix is used only if the expected `levels` are given.
    #[inline(always)]
    pub fn subcarriers<V: Vector>(
        &mut self,
        history: &History,
        fft: &mut Transform,
        start: i64,
        levels: Option<Levels>,
    ) -> Grid<V> {
        let samples = history.read(start - LANES as i64, SYMBOL);
        let (samples, mut parts) = (&samples[..SYMBOL], [Points::<V>::zero(); SYMBOL / LANES]);
        for (i, part) in parts.iter_mut().enumerate() {
            let centred = Points::load(&samples[i * LANES..]) - Points::splat(self.tuning.dc);
            *part = centred.mul_conj(self.carrier[i].on());
        }
        let [prefix, parts @ ..] = &mut parts;
        let end = &mut parts[FFT / LANES - 1];
        if let Some(levels) = levels {
            *end += self.correction(*prefix - *end, levels);
        }
        let mut spectrum: Spectrum = [Sample::ZERO; FFT];
        for (part, output) in parts.iter().zip(spectrum.as_chunks_mut::<LANES>().0) {
            part.store(output);
        }
        fft.apply(&mut spectrum);
        to_grid(&spectrum)
    }

    /// The share of `difference`, the prefix less the symbol's end, that gives the best SNR.
    ///
    /// That is (1 - b) N / D, for noise N, disagreement D, and a share b of another symbol in the prefix.
    #[inline(always)]
    fn correction<V: Vector>(&mut self, difference: Points<V>, levels: Levels) -> Points<V> {
        const MEMORY: f32 = 1.0 - 1.0 / 32.0;
        let sum = V::of(self.disagreement) * MEMORY + difference.norm_sqr();
        (self.disagreement, self.symbols) = (sum.lanes(), self.symbols * MEMORY + 1.0);
        let (disagreement, noise) = (
            sum * (1.0 / self.symbols),
            levels.noise / self.noise_samples,
        );
        let foreign = (disagreement - 2.0 * noise) * (0.5 * (FFT * FFT) as f32 / levels.signal);
        let own = (V::splat(1.0) - foreign).max(V::zero()).min(V::splat(1.0));
        let shares = (own * noise / disagreement).min(V::splat(0.5));
        // The first samples come before the prefix, or are its edge.
        let shares = V::of(Lanes::RAMP).above(V::splat(self.advance as f32), shares, V::zero());
        self.noise_samples = FFT as f32 - shares.sum();
        difference.scale(shares)
    }
}
