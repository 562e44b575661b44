//! Soft-output decoding of the [`convolutional`](super::convolutional) code, by the algorithm of
//! Bahl, Cocke, Jelinek and Raviv (thesis 3.2.3).
//!
//! Log-likelihood ratios (LLRs) are positive for 1. The input has two for each step of the encoder,
//! A then B, with 0 for a punctured bit. The output has one, and includes that bit's prior.
//!
//! A state is the last six input bits, so the forward and backward metrics of one moment give six
//! outputs. Both decoders therefore work in groups of six steps, and keep metrics only between them.
//!
//! ```
//! use softphy::fec::bcjr::{Algorithm, Decoder};
//! use softphy::fec::convolutional::encode;
//! use softphy::simd::Simd;
//!
//! // Six zeros end the message, and one coded bit arrives wrong.
//! let bits = [1, 0, 1, 1, 0, 1, 0, 0, 0, 0, 0, 0];
//! let mut llrs: Vec<f32> = encode(&bits).iter().map(|&bit| 4.0 * f32::from(bit) - 2.0).collect();
//! llrs[5] *= -1.0;
//! let mut output = [0.0; 12];
//! Decoder::new(Simd::detect()?).decode(Algorithm::MaxLog, &llrs, None, true, &mut output)?;
//! assert_eq!(output.map(|llr| u8::from(llr > 0.0)), bits);
//! # Ok::<(), softphy::Error>(())
//! ```

mod fixed;
mod float;
mod portable;
mod quantize;
mod register;
mod stream;
mod window;
#[cfg(target_arch = "x86_64")]
mod x86;

use super::convolutional::TAIL_BITS;
use crate::names::named_choices;
use crate::simd::Simd;
use crate::{Error, Result};
use std::ops::Range;
use window::Block;

pub use stream::{Stream, StreamConfig};

/// [`Decoder::decode_fixed`] clips its LLRs and priors to this magnitude.
pub const MAX_FIXED_LLR: i16 = 511;
/// The longest block that is decoded whole. Longer ones are cut into overlapping windows.
pub const WINDOW_BITS: usize = 36_000;

const STATES: usize = 1 << TAIL_BITS;
const GROUP_STEPS: usize = TAIL_BITS;
/// Changing one input bit changes ten code bits and one prior, so no max-log output exceeds the
/// largest input by more than this factor.
const MAX_GAIN: i16 = 11;
/// The least magnitude given to a tail bit, which is certain however weak the input is.
const CERTAIN_LLR: f32 = 100.0;

/// How the likelihoods of paths are summed.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Algorithm {
    /// The likeliest path stands for all. Decides as Viterbi does, and scales with its input.
    #[default]
    MaxLog,
    /// The exact sum. Slower, and needs true LLRs.
    LogMap,
}

named_choices!(Algorithm, "algorithm", { MaxLog => "max-log", LogMap => "log-map" });

/// A decoder of blocks that start in state 0. It keeps working memory, and nothing else.
///
/// A `terminated` block ends in six zeros, which are among its outputs.
#[derive(Debug, Clone)]
pub struct Decoder {
    simd: Simd,
    fixed: fixed::Workspace,
    quantized: quantize::Quantized,
    float: float::Workspace,
}

/// Runs the fixed-point decoder on the registers of `simd`'s path.
fn decode_on<'a>(simd: Simd, workspace: &'a mut fixed::Workspace, block: Block<i16>) -> &'a [i16] {
    match simd.path() {
        #[cfg(target_arch = "x86_64")]
        crate::simd::Path::Avx2 | crate::simd::Path::Avx512 => x86::decode(simd, workspace, block),
        _ => workspace.decode_with::<portable::Lanes, 8>(block),
    }
    workspace.outputs()
}

impl Decoder {
    /// A decoder on the vector path `simd`. All paths give identical results.
    pub fn new(simd: Simd) -> Self {
        Self {
            simd,
            fixed: fixed::Workspace::default(),
            quantized: quantize::Quantized::default(),
            float: float::Workspace::default(),
        }
    }

    /// Max-log decoding in 16 bits, into `output`, in the units of the input.
    ///
    /// Allocates only when a block is longer than all before it, up to [`WINDOW_BITS`].
    pub fn decode_fixed(
        &mut self,
        llrs: &[i16],
        priors: Option<&[i16]>,
        terminated: bool,
        output: &mut [i16],
    ) -> Result<()> {
        let block = Block::new(llrs, priors, terminated, output.len())?;
        for (window, kept) in block.windows(0) {
            let decoded = decode_on(self.simd, &mut self.fixed, window);
            output[kept.in_block].copy_from_slice(&decoded[kept.in_window]);
        }
        if terminated {
            tail(output).fill(-MAX_GAIN * MAX_FIXED_LLR);
        }
        Ok(())
    }

    /// Decodes LLRs of any scale into `output`. NaN says nothing, and infinity is certainty.
    ///
    /// Max-log runs in 16 bits, unless the magnitudes differ too widely for that.
    pub fn decode(
        &mut self,
        algorithm: Algorithm,
        llrs: &[f32],
        priors: Option<&[f32]>,
        terminated: bool,
        output: &mut [f32],
    ) -> Result<()> {
        let block = Block::new(llrs, priors, terminated, output.len())?;
        for (window, kept) in block.windows(0) {
            self.decode_window(
                algorithm,
                window,
                kept.in_window,
                &mut output[kept.in_block],
            );
        }
        Ok(())
    }

    fn decode_window(
        &mut self,
        algorithm: Algorithm,
        window: Block<f32>,
        kept: Range<usize>,
        output: &mut [f32],
    ) {
        let peak = quantize::peak(self.simd, window);
        if algorithm == Algorithm::MaxLog
            && let Some(quantized) = self.quantized.fill(self.simd, window, peak)
        {
            let decoded = decode_on(self.simd, &mut self.fixed, quantized);
            quantize::restore(self.simd, &decoded[kept], peak, output);
        } else {
            output.copy_from_slice(&self.float.decode(self.simd, algorithm, window)[kept]);
        }
        if window.ends_at_zero {
            let surest = f32::from(MAX_GAIN) * peak.min(float::MAX_LLR);
            tail(output).fill(-surest.max(CERTAIN_LLR));
        }
    }
}

fn tail<T>(output: &mut [T]) -> &mut [T] {
    let start = output.len().saturating_sub(TAIL_BITS);
    &mut output[start..]
}

/// The first `length` elements of `buffer`, which grows to have them.
fn room<T: Clone>(buffer: &mut Vec<T>, length: usize, filler: T) -> &mut [T] {
    if buffer.len() < length {
        buffer.resize(length, filler);
    }
    &mut buffer[..length]
}

fn check_lengths(llrs: usize, priors: Option<usize>, outputs: usize) -> Result<()> {
    let bits = llrs / 2;
    let reason = match priors {
        _ if !llrs.is_multiple_of(2) => format!("{llrs} LLRs are not whole pairs (A, B)"),
        Some(priors) if priors != bits => format!("{priors} priors, where {llrs} LLRs need {bits}"),
        _ if outputs != bits => {
            format!("room for {outputs} outputs, where {llrs} LLRs give {bits}")
        }
        _ => return Ok(()),
    };
    Err(Error::input(reason))
}
