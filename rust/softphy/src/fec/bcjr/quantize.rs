//! From floating-point LLRs of any scale to the fixed-point decoder's, and back.
//!
//! The largest magnitude becomes [`MAX_FIXED_LLR`], so nothing is clipped. Where that would round
//! away too much of some stretch, the block is left to the floating-point decoder.

use super::float::{MAX_LLR, without_nan};
use super::window::Block;
use super::{MAX_FIXED_LLR, room};
use crate::dsp::lanes::ROUNDER;
use crate::simd::{Simd, kernel};

/// How many values are judged together.
const STRETCH: usize = 64;
/// A value that is not 0, yet smaller than this many steps, is faint.
const FAINT_STEPS: f32 = 4.0;
/// A stretch needs this many clear values for each faint one. Gaussian LLRs have about 30.
const CLEAR_PER_FAINT: i32 = 3;

/// Memory for the longest window so far.
#[derive(Debug, Clone, Default)]
pub struct Quantized {
    llrs: Vec<i16>,
    priors: Vec<i16>,
}

impl Quantized {
    /// `block`, whose largest magnitude is `peak`, if 16 bits do it justice.
    pub fn fill(&mut self, simd: Simd, block: Block<f32>, peak: f32) -> Option<Block<'_, i16>> {
        let gain = f32::from(MAX_FIXED_LLR) / peak;
        if !gain.is_finite() || peak > MAX_LLR {
            return None;
        }
        let convert = |values: &[f32], buffer| {
            let rounded = room(buffer, values.len(), 0);
            round(simd, values, gain, rounded).then_some(&*rounded)
        };
        let llrs = convert(block.pairs.as_flattened(), &mut self.llrs)?;
        Some(Block {
            pairs: llrs.as_chunks().0,
            priors: match block.priors {
                Some(priors) => Some(convert(priors, &mut self.priors)?),
                None => None,
            },
            starts_at_zero: block.starts_at_zero,
            ends_at_zero: block.ends_at_zero,
        })
    }
}

/// The largest magnitude among LLRs and priors, NaN aside.
pub fn peak(simd: Simd, block: Block<f32>) -> f32 {
    let priors = block.priors.unwrap_or_default();
    largest(simd, block.pairs.as_flattened()).max(largest(simd, priors))
}

kernel! {
    fn largest(values: &[f32]) -> f32 {
        // Magnitudes are ordered as their bits are, and a maximum of integers vectorizes.
        let bits = values.iter().map(|&x| without_nan(x).abs().to_bits() as i32);
        f32::from_bits(bits.fold(0, i32::max) as u32)
    }
}

kernel! {
    /// Whether every stretch kept enough; if not, `rounded` is left unfinished.
    fn round(values: &[f32], gain: f32, rounded: &mut [i16]) -> bool {
        let (Some(last), Some(last_rounded)) = (values.last_chunk::<STRETCH>(), rounded.last_chunk_mut::<STRETCH>()) else {
            return round_stretch(values, gain, rounded);
        };
        if !round_stretch(last, gain, last_rounded) {
            return false;
        }
        let stretches = values.as_chunks::<STRETCH>().0.iter();
        for (values, rounded) in stretches.zip(rounded.as_chunks_mut::<STRETCH>().0) {
            if !round_stretch(values, gain, rounded) {
                return false;
            }
        }
        true
    }
}

#[inline(always)]
fn round_stretch(values: &[f32], gain: f32, rounded: &mut [i16]) -> bool {
    let mut balance = 0;
    for (&value, rounded) in values.iter().zip(rounded) {
        let steps = without_nan(value) * gain;
        *rounded = (steps + ROUNDER).to_bits() as i16;
        let (clear, present) = (steps.abs() >= FAINT_STEPS, value.abs() > 0.0);
        balance += (CLEAR_PER_FAINT + 1) * i32::from(clear) - CLEAR_PER_FAINT * i32::from(present);
    }
    balance >= 0
}

kernel! {
    /// Undoes the scaling of a block whose largest magnitude was `peak`.
    pub fn restore(decoded: &[i16], peak: f32, output: &mut [f32]) {
        let step = peak / f32::from(MAX_FIXED_LLR);
        for (output, &decoded) in output.iter_mut().zip(decoded) {
            *output = f32::from(decoded) * step;
        }
    }
}
