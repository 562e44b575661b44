//! From soft coded bits, as punctured, to the LLRs of the encoder's input.

use super::bcjr::{self, Algorithm};
use super::convolutional::CodeRate;
use crate::simd::Simd;

/// Fixed-point log-likelihood ratios count this many to a nat.
pub(crate) const LLR_UNITS: f32 = 16.0;

/// The BCJR decoder behind depuncturing, in fixed point for either algorithm.
pub(crate) struct Trellis {
    bcjr: bcjr::Decoder,
    mother: Vec<i16>,
}

impl Trellis {
    pub fn new(simd: Simd) -> Self {
        Self {
            bcjr: bcjr::Decoder::new(simd),
            mother: Vec::new(),
        }
    }

    /// Takes the first `steps` steps of `coded`.
    pub fn load(&mut self, rate: CodeRate, coded: &[i16], steps: usize) {
        rate.depuncture_into(&coded[..rate.coded_bits(steps)], &mut self.mother);
    }

    /// Takes all of a tail-biting codeword, and `margin` steps of it again on either side.
    ///
    /// Returns how many steps that makes.
    pub fn load_tail_biting(&mut self, rate: CodeRate, coded: &[i16], margin: usize) -> usize {
        rate.depuncture_into(coded, &mut self.mother);
        let length = self.mother.len();
        self.mother.extend_from_within(..2 * margin);
        self.mother.extend_from_within(length - 2 * margin..length);
        self.mother.rotate_right(2 * margin);
        self.mother.len() / 2
    }

    /// Decodes what was taken, from state 0. `priors` and `output` have an LLR for each step.
    pub fn run(
        &mut self,
        algorithm: Algorithm,
        priors: Option<&[i16]>,
        terminated: bool,
        output: &mut [i16],
    ) {
        let result = if algorithm == Algorithm::MaxLog {
            self.bcjr
                .decode_fixed(&self.mother, priors, terminated, output)
        } else {
            let in_nats = |llrs: &[i16]| -> Vec<f32> {
                llrs.iter().map(|&llr| f32::from(llr) / LLR_UNITS).collect()
            };
            let (llrs, priors) = (in_nats(&self.mother), priors.map(in_nats));
            let mut nats = vec![0.0; output.len()];
            let result =
                self.bcjr
                    .decode(algorithm, &llrs, priors.as_deref(), terminated, &mut nats);
            for (fixed, llr) in output.iter_mut().zip(nats) {
                *fixed = ((llr * LLR_UNITS).round() as i16).max(-i16::MAX);
            }
            result
        };
        debug_assert!(result.is_ok(), "the lengths agree");
    }
}

/// The decisions on whole bytes of `llrs`.
pub(crate) fn pack(llrs: &[i16]) -> Vec<u8> {
    let bits: Vec<u8> = llrs.iter().map(|&llr| u8::from(llr > 0)).collect();
    bits.as_chunks().0.iter().map(super::byte_of_bits).collect()
}
