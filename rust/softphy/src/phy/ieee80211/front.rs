//! From the input to finite samples at the channel's rate, free of tones.

use super::config::{RxConfig, channel_filter};
use crate::dsp::finite::silence_nonfinite;
use crate::dsp::resample::Resampler;
use crate::dsp::tone::ToneCanceller;
use crate::simd::Simd;
use crate::{Result, Sample};

pub(crate) struct FrontEnd {
    simd: Simd,
    /// The resampler at work, and the one that a new stream starts with.
    resamplers: Option<[Resampler; 2]>,
    tones: Option<ToneCanceller>,
    finite: Vec<Sample>,
    resampled: Vec<Sample>,
    pub nonfinite_samples: u64,
}

impl FrontEnd {
    pub fn new(config: &RxConfig, simd: Simd) -> Result<Self> {
        let filter = channel_filter(config.sample_rate, config.bandwidth)?;
        let resampler = |filter| Resampler::new(config.sample_rate, config.bandwidth, filter, simd);
        Ok(Self {
            simd,
            resamplers: filter.map(resampler).map(|fresh| [fresh.clone(), fresh]),
            tones: config
                .tone_suppression
                .then(|| ToneCanceller::keeping_dc(simd)),
            finite: Vec::new(),
            resampled: Vec::new(),
            nonfinite_samples: 0,
        })
    }

    /// Appends to `output` the samples that `input` completes.
    pub fn push(&mut self, input: &[Sample], output: &mut Vec<Sample>) {
        let (mut samples, nonfinite) = silence_nonfinite(self.simd, input, &mut self.finite);
        self.nonfinite_samples += nonfinite;
        if let Some([resampler, _]) = &mut self.resamplers {
            self.resampled.clear();
            resampler.push(samples, &mut self.resampled);
            samples = &self.resampled;
        }
        match &mut self.tones {
            Some(tones) => tones.push(samples, output),
            None => output.extend_from_slice(samples),
        }
    }

    /// Appends what is still held, and forgets the stream.
    pub fn finish(&mut self, output: &mut Vec<Sample>) {
        self.push(&vec![Sample::ZERO; self.lookahead()], output);
        if let Some([resampler, fresh]) = &mut self.resamplers {
            resampler.clone_from(fresh);
        }
        if let Some(tones) = &mut self.tones {
            tones.finish(output);
        }
    }

    /// How many input samples must follow a moment before its output is complete.
    pub fn lookahead(&self) -> usize {
        self.resamplers
            .as_ref()
            .map_or(0, |[resampler, _]| resampler.lookahead())
    }

    pub fn tones_found(&self) -> u64 {
        self.tones.as_ref().map_or(0, ToneCanceller::tones_found)
    }
}
