//! From any input to finite samples at a receiver's own rate.

use crate::Sample;
use crate::dsp::finite::silence_nonfinite;
use crate::dsp::resample::Resampler;
use crate::dsp::tone::ToneCanceller;
use crate::simd::Simd;

/// Silences samples that are not finite, then converts the rate, then subtracts tones.
#[derive(Debug, Clone)]
pub(crate) struct InputStage {
    simd: Simd,
    resampler: Option<Resampler>,
    tones: Option<ToneCanceller>,
    finite: Vec<Sample>,
    resampled: Vec<Sample>,
    samples: u64,
    nonfinite_samples: u64,
    stream_start: u64,
}

impl InputStage {
    /// A stage that leaves out the steps for which it is given `None`.
    pub fn new(resampler: Option<Resampler>, tones: Option<ToneCanceller>, simd: Simd) -> Self {
        Self {
            simd,
            resampler,
            tones,
            finite: Vec::new(),
            resampled: Vec::new(),
            samples: 0,
            nonfinite_samples: 0,
            stream_start: 0,
        }
    }

    /// Appends to `output` the samples that `input` completes.
    pub fn push(&mut self, input: &[Sample], output: &mut Vec<Sample>) {
        self.samples += input.len() as u64;
        self.convert(input, output);
    }

    fn convert(&mut self, input: &[Sample], output: &mut Vec<Sample>) {
        let (mut samples, nonfinite) = silence_nonfinite(self.simd, input, &mut self.finite);
        self.nonfinite_samples += nonfinite;
        if let Some(resampler) = &mut self.resampler {
            self.resampled.clear();
            resampler.push(samples, &mut self.resampled);
            samples = &self.resampled;
        }
        match &mut self.tones {
            Some(tones) => tones.push(samples, output),
            None => output.extend_from_slice(samples),
        }
    }

    /// Appends what is still held, and begins a new stream.
    ///
    /// This moves [`InputStage::stream_start`], so read that first for the old stream's last frames.
    pub fn finish(&mut self, output: &mut Vec<Sample>) {
        self.convert(&vec![Sample::ZERO; self.lookahead()], output);
        if let Some(resampler) = &mut self.resampler {
            resampler.reset();
        }
        if let Some(tones) = &mut self.tones {
            tones.finish(output);
        }
        self.stream_start = self.samples;
    }

    /// How many input samples must follow a moment before its output is complete.
    pub fn lookahead(&self) -> usize {
        self.resampler.as_ref().map_or(0, Resampler::lookahead)
    }

    /// The input samples of all streams.
    pub fn samples(&self) -> u64 {
        self.samples
    }

    /// Those of them that were taken as silence.
    pub fn nonfinite_samples(&self) -> u64 {
        self.nonfinite_samples
    }

    /// The input sample at which the current stream began.
    pub fn stream_start(&self) -> u64 {
        self.stream_start
    }

    /// How many times a tone was found.
    pub fn tones_found(&self) -> u64 {
        self.tones.as_ref().map_or(0, ToneCanceller::tones_found)
    }
}
