//! Finds the frequency of a tone in a stretch of samples.

use super::PROBE;
use crate::Sample;
use crate::dsp::oscillator::ramp;
use crate::simd::{Simd, kernel};
use rustfft::Fft;
use std::f64::consts::TAU;

/// A peak is a tone if fewer than this many bins come within [`PEAK_SHARE`] of its power. Noise and
/// modulation, even the line spectrum of a preamble, have more.
const NARROW_BINS: usize = 8;
const PEAK_SHARE: f32 = 1.0 / 6.0;

pub fn correlate(samples: &[Sample], wave: &[Sample]) -> Sample {
    samples.iter().zip(wave).map(|(x, w)| x * w.conj()).sum()
}

/// The frequency of the spectrum's peak in radians per sample, if that peak is narrow.
pub fn strongest_tone(
    simd: Simd,
    fft: &dyn Fft<f32>,
    samples: &[Sample; PROBE],
    scratch: &mut [Sample],
) -> Option<f64> {
    let (spectrum, scratch) = scratch.split_first_chunk_mut::<PROBE>()?;
    fft.process_immutable_with_scratch(samples, spectrum, scratch);
    Some(refine(
        samples,
        TAU * narrow_peak(simd, spectrum)? as f64 / PROBE as f64,
    ))
}

/// Corrects `omega` by the turn that it leaves from the first half of `samples` to the second.
pub fn refine(samples: &[Sample; PROBE], mut omega: f64) -> f64 {
    for _ in 0..2 {
        let (wave, half) = (ramp::<PROBE>(omega), PROBE / 2);
        let (early, late) = (
            correlate(samples, &wave[..half]),
            correlate(&samples[half..], &wave[half..]),
        );
        omega += f64::from((late * early.conj()).arg()) / half as f64;
    }
    omega
}

kernel! {
    fn narrow_peak(spectrum: &[Sample; PROBE]) -> Option<usize> {
        // Powers are positive, so their bits sort as they do, and integer maxima vectorize.
        let powers: [u32; PROBE] = std::array::from_fn(|i| spectrum[i].norm_sqr().to_bits());
        let peak = powers.iter().fold(0, |peak, &power| power.max(peak));
        let near = (f32::from_bits(peak) * PEAK_SHARE).to_bits();
        let rivals: u32 = powers.iter().map(|&power| u32::from(power >= near)).sum();
        if rivals < NARROW_BINS as u32 { powers.iter().position(|&power| power == peak) } else { None }
    }
}
