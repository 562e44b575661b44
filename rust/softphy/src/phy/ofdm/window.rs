//! From samples to subcarriers: DC removal, the coarse carrier correction and the FFT.

use super::layout::{Array, Grid, Layout};
use super::tuning::{GainStep, Tuning};
use crate::Sample;
use crate::dsp::lanes::{LANES, Lanes, Points, Vector};
use crate::phy::stream::History;
use crate::simd::Simd;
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

/// Where symbols come from.
pub(crate) struct Source<'a> {
    pub simd: Simd,
    /// The samples of each antenna.
    pub antennas: &'a [History],
    /// A forward FFT of one symbol.
    pub fft: &'a mut Transform,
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
/// lowers the noise by up to 0.4 dB. Only 16 samples are used, so a longer FFT gains less in proportion.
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
    second: Option<Box<SecondBeam<L>>>,
}

/// Another beam with the same carrier, gain and noise, which is added on each subcarrier.
#[derive(Clone)]
struct SecondBeam<L: Layout> {
    window: Window<L>,
    /// Each beam's response, over the norm of both.
    weights: [Grid<L>; 2],
}

impl<L: Layout> Window<L> {
    #[inline(always)]
    pub fn new<V: Vector>(tuning: Tuning, advance: i64) -> Self {
        let mut window = Self {
            tuning,
            advance,
            carrier: L::Blocks::filled(Points::ZERO),
            mismatch: Lanes::ZERO,
            symbols: 0.0,
            noise_samples: L::FFT as f32,
            second: None,
        };
        window.make_carrier::<V>();
        window
    }

    #[inline(always)]
    fn make_carrier<V: Vector>(&mut self) {
        let tuning = &self.tuning;
        for (i, block) in (-1..).zip(self.carrier.as_mut()) {
            *block = (tuning.carrier::<V>(tuning.origin + i * LANES as i64) * tuning.gain).lanes();
        }
    }

    /// Adds `turns_per_sample` to the carrier offset, and moves the FFT to `advance`.
    #[inline(always)]
    pub fn retune<V: Vector>(&mut self, turns_per_sample: f64, advance: i64) {
        self.tuning.turns_per_sample += turns_per_sample;
        self.advance = advance;
        self.make_carrier::<V>();
        if let Some(second) = &mut self.second {
            let window = &mut second.window;
            window.tuning.turns_per_sample = self.tuning.turns_per_sample;
            (window.advance, window.carrier) = (advance, self.carrier);
        }
    }

    /// From now on gives the maximal-ratio combination of this beam and another with equal noise,
    /// whose channels have these `responses`. The noise stays as it is.
    #[inline(always)]
    pub fn combine_with<V: Vector>(&mut self, window: Self, mut responses: [Grid<L, V>; 2]) {
        for row in 0..L::ROWS {
            let norm =
                (responses[0][row].norm_sqr() + responses[1][row].norm_sqr() + f32::MIN_POSITIVE)
                    .sqrt();
            for response in &mut responses {
                response[row] = response[row].scale(V::splat(1.0) / norm);
            }
        }
        let weights = [responses[0].lanes(), responses[1].lanes()];
        self.second = Some(Box::new(SecondBeam { window, weights }));
    }

    /// If it combines two beams: the response of each over that of the combination.
    pub fn weights(&self) -> Option<&[Grid<L>; 2]> {
        self.second.as_ref().map(|second| &second.weights)
    }

    pub(super) fn add_gain_step(&mut self, step: &GainStep) {
        self.tuning.gain_steps.push(step.clone());
        if let Some(second) = &mut self.second {
            second.window.add_gain_step(step);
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
        source: &mut Source,
        start: i64,
        expected: Option<Expected>,
    ) -> Grid<L, V> {
        let mut grid = self.transform::<V>(source, start, expected);
        if let Some(second) = &mut self.second {
            let other = second.window.transform::<V>(source, start, expected);
            let [own_weights, weights] = &second.weights;
            for row in 0..L::ROWS {
                grid[row] = grid[row].mul_conj(own_weights[row].on())
                    + other[row].mul_conj(weights[row].on());
            }
        }
        grid
    }

    /// [`Window::subcarriers`] of this window's own beam.
    #[inline(always)]
    fn transform<V: Vector>(
        &mut self,
        source: &mut Source,
        start: i64,
        expected: Option<Expected>,
    ) -> Grid<L, V> {
        let samples = self
            .tuning
            .read(source.antennas, start - LANES as i64, LANES + L::FFT);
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
        source.fft.apply(spectrum.as_mut());
        Grid::from_spectrum(&spectrum)
    }

    /// The subcarriers of the period that starts at sample `body`, free of the carrier offset.
    ///
    /// The FFT starts [`Window::advance`] samples earlier, which is undone too.
    #[inline(always)]
    pub fn training_symbol<V: Vector>(&mut self, source: &mut Source, body: i64) -> Grid<L, V> {
        let start = body - self.advance;
        let received = self.subcarriers::<V>(source, start, None);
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
