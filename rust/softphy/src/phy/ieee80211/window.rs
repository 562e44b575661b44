//! From samples to subcarriers: DC removal, the coarse carrier correction and the FFT.

use super::history::History;
use super::lanes::{LANES, Lanes, Points, Vector};
use super::layout::{FFT, Grid, SYMBOL, Spectrum, to_grid};
use crate::Sample;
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

/// Which samples of a symbol are used.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Placement {
    /// How far into the prefix the FFT starts, ahead of the channel's mean delay.
    pub advance: i64,
    /// The part of the prefix that echoes leave clean is a second copy of the symbol's end, with
    /// other noise. Averaging this many samples of it lowers the noise by `overlap / 128`.
    pub overlap: usize,
}

/// Cuts symbols out of the stream.
#[derive(Debug, Clone)]
pub(crate) struct Window {
    pub tuning: Tuning,
    pub placement: Placement,
    /// For the FFT's samples and the 16 before them: the carrier times each one's weight.
    weights: [Points; SYMBOL / LANES],
}

impl Window {
    #[inline(always)]
    pub fn new<V: Vector>(tuning: Tuning, placement: Placement) -> Self {
        let last_unused = V::splat((LANES - placement.overlap) as f32 - 0.5);
        let (one, half) = (V::splat(1.0), V::splat(0.5));
        let shared = V::of(Lanes::RAMP).above(last_unused, half, V::zero());
        let mut weights = [Points::ZERO; SYMBOL / LANES];
        for (i, share) in [shared, one, one, one, one - shared]
            .into_iter()
            .enumerate()
        {
            let carrier = tuning.carrier::<V>(tuning.origin + (i as i64 - 1) * LANES as i64);
            weights[i] = carrier.scale(share * tuning.gain).lanes();
        }
        Self {
            tuning,
            placement,
            weights,
        }
    }

    /// The noise on a subcarrier over the noise in a sample, in the input's units.
    pub fn noise_gain(&self) -> f32 {
        (FFT as f32 - 0.5 * self.placement.overlap as f32) * self.tuning.gain.powi(2)
    }

    /// The subcarriers of the FFT from sample `start` on, still turned by the phase at `start`.
    #[inline(always)]
    pub fn subcarriers<V: Vector>(
        &self,
        history: &History,
        fft: &mut Transform,
        start: i64,
    ) -> Grid<V> {
        let samples = history.read(start - LANES as i64, SYMBOL);
        let (samples, mut parts) = (&samples[..SYMBOL], [Points::<V>::zero(); SYMBOL / LANES]);
        for (i, part) in parts.iter_mut().enumerate() {
            let centred = Points::load(&samples[i * LANES..]) - Points::splat(self.tuning.dc);
            *part = centred.mul_conj(self.weights[i].on());
        }
        let [prefix, parts @ ..] = &mut parts;
        parts[FFT / LANES - 1] += *prefix;
        let mut spectrum: Spectrum = [Sample::ZERO; FFT];
        for (part, output) in parts.iter().zip(spectrum.as_chunks_mut::<LANES>().0) {
            part.store(output);
        }
        fft.apply(&mut spectrum);
        to_grid(&spectrum)
    }
}
