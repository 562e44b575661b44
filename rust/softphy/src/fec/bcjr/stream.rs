//! Decoding of LLRs as they come off the air: punctured, and in pieces of any length.

use super::window::{Block, MARGIN_BITS};
use super::{Algorithm, Decoder, WINDOW_BITS};
use crate::fec::convolutional::{CodeRate, TAIL_BITS};
use crate::simd::Simd;
use crate::{Error, Result};
use std::borrow::Cow;

/// The settings of a [`Stream`].
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct StreamConfig {
    /// The input bits of each block, tail included; 0 if the whole stream is one block.
    pub block_bits: usize,
    /// Whether each block ends in six zeros.
    pub terminated: bool,
    /// The puncturing, which starts anew in each block.
    pub code_rate: CodeRate,
    /// Max-log, or exact.
    pub algorithm: Algorithm,
    /// The vector path; `None` leaves it to [`Simd::detect`].
    pub simd: Option<Simd>,
}

/// A decoder that is pushed LLRs. It holds one window of them, however long its blocks are.
#[derive(Debug, Clone)]
pub struct Stream {
    config: StreamConfig,
    decoder: Decoder,
    /// The LLRs of this block, less those of its first `forgotten_bits`.
    pending: Vec<f32>,
    forgotten_bits: usize,
}

impl Stream {
    /// A decoder with these settings.
    pub fn new(config: StreamConfig) -> Result<Self> {
        if config.terminated && (1..=TAIL_BITS).contains(&config.block_bits) {
            let reason = format!("{} leaves no bit before the tail", config.block_bits);
            return Err(Error::parameter("block_bits", reason));
        }
        Ok(Self {
            decoder: Decoder::new(Simd::or_detect(config.simd)?),
            config,
            pending: Vec::new(),
            forgotten_bits: 0,
        })
    }

    /// How many outputs a block of `llrs` LLRs has.
    pub fn output_bits(&self, llrs: usize) -> Result<usize> {
        let rate = self.config.code_rate;
        let bits = rate.input_bits(llrs);
        if rate.coded_bits(bits) != llrs {
            let reason = format!("{llrs} LLRs at rate {rate} end between an A and its B");
            return Err(Error::input(reason));
        }
        Ok(bits)
    }

    /// Decodes one whole block of any length, apart from the stream and without disturbing it.
    pub fn decode_block(
        &mut self,
        llrs: &[f32],
        priors: Option<&[f32]>,
        output: &mut [f32],
    ) -> Result<()> {
        self.output_bits(llrs.len())?;
        let mother = &unpunctured(self.config.code_rate, llrs);
        let (algorithm, terminated) = (self.config.algorithm, self.config.terminated);
        self.decoder
            .decode(algorithm, mother, priors, terminated, output)
    }

    /// Takes the next `llrs`, and appends the outputs that they complete.
    pub fn push(&mut self, mut llrs: &[f32], output: &mut Vec<f32>) {
        let rate = self.config.code_rate;
        loop {
            let rest_bits = match self.config.block_bits {
                0 => usize::MAX,
                bits => bits - self.forgotten_bits,
            };
            // One bit more than a window shows that the window is not the last.
            let wanted = rate.coded_bits(rest_bits.min(WINDOW_BITS + 1)) - self.pending.len();
            let Some((taken, later)) = llrs.split_at_checked(wanted) else {
                return self.pending.extend_from_slice(llrs);
            };
            self.pending.extend_from_slice(taken);
            llrs = later;
            if rest_bits <= WINDOW_BITS {
                self.end_block(self.config.terminated, output);
            } else {
                let done = self.decode_next(false, output) - MARGIN_BITS;
                self.pending.drain(..rate.coded_bits(done));
                self.forgotten_bits = self.forgotten_bits.saturating_add(done);
            }
        }
    }

    /// Appends the outputs that remain. A block that was cut short has no tail. A new one may follow.
    pub fn finish(&mut self, output: &mut Vec<f32>) {
        // A last A gets a B that says nothing.
        if self.output_bits(self.pending.len()).is_err() {
            self.push(&[0.0], output);
        }
        self.end_block(
            self.config.terminated && self.config.block_bits == 0,
            output,
        );
    }

    fn end_block(&mut self, terminated: bool, output: &mut Vec<f32>) {
        self.decode_next(terminated, output);
        self.pending.clear();
        self.forgotten_bits = 0;
    }

    /// Decodes the first window of what is pending, and returns the bit at which its outputs end.
    fn decode_next(&mut self, ends_at_zero: bool, output: &mut Vec<f32>) -> usize {
        let mother = unpunctured(self.config.code_rate, &self.pending);
        let starts_at_zero = self.forgotten_bits == 0;
        let block = Block {
            pairs: mother.as_chunks().0,
            priors: None,
            starts_at_zero,
            ends_at_zero,
        };
        let first = if starts_at_zero { 0 } else { MARGIN_BITS };
        let Some((window, kept)) = block.windows(first).next() else {
            return first;
        };
        let start = output.len();
        output.resize(start + kept.in_block.len(), 0.0);
        let (algorithm, output) = (self.config.algorithm, &mut output[start..]);
        self.decoder
            .decode_window(algorithm, window, kept.in_window, output);
        kept.in_block.end
    }
}

fn unpunctured(rate: CodeRate, llrs: &[f32]) -> Cow<'_, [f32]> {
    match rate {
        CodeRate::Half => llrs.into(),
        _ => rate.depuncture(llrs).into(),
    }
}
