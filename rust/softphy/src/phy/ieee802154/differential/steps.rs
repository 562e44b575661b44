//! The front end of both of the thesis's synchronizers: each sample times the conjugate of the one
//! a chip earlier.

use super::OVERSAMPLING;
use crate::Sample;
use crate::dsp::resample::{LowPass, Resampler};
use crate::phy::ieee802154::CHIP_RATE;
use crate::simd::Simd;

/// As narrow as the signal allows: a product of two samples squares the noise that gets through.
const CHANNEL: LowPass = LowPass {
    pass_hz: 0.45e6,
    stop_hz: 1.35e6,
    attenuation_db: 40.0,
};

/// The filtered stream, at [`OVERSAMPLING`] samples a chip.
#[derive(Debug)]
pub struct Steps {
    resampler: Resampler,
    /// From a chip before sample `first` on.
    samples: Vec<Sample>,
    first: u64,
}

impl Steps {
    pub fn new(sample_rate: f64, simd: Simd) -> Self {
        let resampler = Resampler::new(sample_rate, CHIP_RATE * OVERSAMPLING as f64, CHANNEL, simd);
        Self {
            resampler,
            samples: vec![Sample::ZERO; OVERSAMPLING],
            first: 0,
        }
    }

    pub fn push(&mut self, samples: &[Sample]) {
        self.resampler.push(samples, &mut self.samples);
    }

    pub fn end(&self) -> u64 {
        self.first + (self.samples.len() - OVERSAMPLING) as u64
    }

    /// The carrier's step in the chip that ends at `sample`.
    pub fn at(&self, sample: u64) -> Sample {
        let earlier = (sample - self.first) as usize;
        self.samples[earlier + OVERSAMPLING] * self.samples[earlier].conj()
    }

    pub fn forget(&mut self, sample: u64) {
        let dead = sample.min(self.end()).saturating_sub(self.first);
        self.samples.drain(..dead as usize);
        self.first += dead;
    }
}
