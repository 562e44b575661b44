//! From samples to subcarriers: DC removal, the coarse carrier correction and the FFT.

use super::layout::{Array, Grid, Layout};
use crate::Sample;
use crate::dsp::lanes::{LANES, Lanes, Points, Vector};
use crate::phy::stream::History;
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

/// What is expected of a symbol whose cyclic prefix is to be used.
#[derive(Debug, Clone, Copy)]
pub(super) struct Expected {
    pub prefix_samples: usize,
    /// The signal's power after the FFT, on all subcarriers together.
    pub signal: f32,
    /// The noise's power on one.
    pub noise: f32,
}

/// Cuts symbols out of the stream.
///
/// Where echoes leave the cyclic prefix clean, it is a second copy of the symbol's end, with other
/// noise. Each of its samples is mixed in as far as the two copies have lately agreed, which
/// lowers the noise by up to 0.4 dB.
#[derive(Clone)]
pub(crate) struct Window<L: Layout> {
    pub tuning: Tuning,
    /// How far into the prefix the FFT starts, ahead of the channel's mean delay.
    pub advance: i64,
    /// For the FFT's samples and the 16 before them: the carrier times the gain.
    carrier: L::Blocks<Points>,
    /// For each of those 16: the squared differences from its copy, and their count, both fading.
    mismatch: Lanes,
    symbols: f32,
    /// The noise on a subcarrier over the noise in a corrected sample.
    noise_samples: f32,
}

impl<L: Layout> Window<L> {
    #[inline(always)]
    pub fn new<V: Vector>(tuning: Tuning, advance: i64) -> Self {
        let mut carrier = L::Blocks::filled(Points::ZERO);
        for (i, part) in (-1..).zip(carrier.as_mut()) {
            *part = (tuning.carrier::<V>(tuning.origin + i * LANES as i64) * tuning.gain).lanes();
        }
        Self {
            tuning,
            advance,
            carrier,
            mismatch: Lanes::ZERO,
            symbols: 0.0,
            noise_samples: L::FFT as f32,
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

    /// The subcarriers of the FFT from sample `start` on, still rotated by the phase at `start`.
    ///
    /// The prefix is used only if something is `expected` of the symbol.
    #[inline(always)]
    pub(super) fn subcarriers<V: Vector>(
        &mut self,
        history: &History,
        fft: &mut Transform,
        start: i64,
        expected: Option<Expected>,
    ) -> Grid<L, V> {
        let samples = history.read(start - LANES as i64, LANES + L::FFT);
        let (samples, mut blocks) = (
            &samples[..LANES + L::FFT],
            L::Blocks::filled(Points::<V>::zero()),
        );
        for (i, block) in blocks.as_mut().iter_mut().enumerate() {
            let centred = Points::load(&samples[i * LANES..]) - Points::splat(self.tuning.dc);
            *block = centred.mul_conj(self.carrier[i].on());
        }
        if let Some(expected) = expected {
            let step = self.correction(blocks[0] - blocks[L::FFT / LANES], expected);
            blocks[L::FFT / LANES] += step;
        }
        let mut spectrum = L::Bins::filled(Sample::ZERO);
        let outputs = spectrum.as_mut().as_chunks_mut::<LANES>().0;
        for (block, output) in blocks.as_ref()[1..].iter().zip(outputs) {
            block.store(output);
        }
        fft.apply(spectrum.as_mut());
        Grid::from_spectrum(&spectrum)
    }

    /// The subcarriers of the period that starts at sample `body`, free of the carrier offset.
    ///
    /// The FFT starts [`Window::advance`] samples earlier, which is undone too.
    #[inline(always)]
    pub fn training_symbol<V: Vector>(
        &mut self,
        history: &History,
        fft: &mut Transform,
        body: i64,
    ) -> Grid<L, V> {
        let start = body - self.advance;
        let received = self.subcarriers::<V>(history, fft, start, None);
        received.rotated(
            -self.tuning.turns_at(start),
            self.advance as f32 / L::FFT as f32,
        )
    }

    /// The share of `difference`, the prefix less the symbol's end, that gives the best SNR.
    ///
    /// That is (1 - b) N / D, for noise N, mismatch D, and a share b of another symbol in the prefix.
    #[inline(always)]
    fn correction<V: Vector>(&mut self, difference: Points<V>, expected: Expected) -> Points<V> {
        const MEMORY: f32 = 1.0 - 1.0 / 32.0;
        let sum = V::of(self.mismatch) * MEMORY + difference.norm_sqr();
        (self.mismatch, self.symbols) = (sum.lanes(), self.symbols * MEMORY + 1.0);
        let (mismatch, noise) = (
            sum * (1.0 / self.symbols),
            expected.noise / self.noise_samples,
        );
        let interference =
            (mismatch - 2.0 * noise) * (0.5 * (L::FFT * L::FFT) as f32 / expected.signal);
        let own = (V::splat(1.0) - interference)
            .max(V::zero())
            .min(V::splat(1.0));
        let shares = (own * noise / mismatch).min(V::splat(0.5));
        // The first samples come before the prefix, or are its edge.
        let edge = self.advance + LANES as i64 - expected.prefix_samples as i64;
        let shares = V::of(Lanes::RAMP).above(V::splat(edge as f32), shares, V::zero());
        self.noise_samples = L::FFT as f32 - shares.sum();
        difference.scale(shares)
    }
}
