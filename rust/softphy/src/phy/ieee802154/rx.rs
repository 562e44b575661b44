//! The receiver: from input samples to the working rate, and on to the framer.

use super::coherent::Coherent;
use super::config::{MAX_RATE, RxConfig, Synchronizer, check_rate};
use super::differential::{Differential, Mcm, MuellerMuller};
use super::framer::{Framer, Framing, Output, Totals};
use super::{CHUNK, WORKING_RATE};
use crate::dsp::resample::{LowPass, Resampler};
use crate::dsp::tone::ToneCanceller;
use crate::frame::SoftFrame;
use crate::phy::Receiver;
use crate::phy::stream::InputStage;
use crate::simd::Simd;
use crate::{Counters, Result, Sample};

/// What must pass: nearly all of the main lobe, at the largest carrier offset.
const PASS_HZ: f64 = 1.3e6;
/// What must not: anything that would alias onto the main lobe, and the next channel.
const STOP_HZ: f64 = 2.5e6;

/// Finds frames by their preamble or postamble, and gives each symbol a hint.
///
/// Frames come in the order in which they are settled: a good one as soon as its last sample is
/// in, a damaged one when nothing more can help it.
pub struct Rx {
    config: RxConfig,
    simd: Simd,
    input: InputStage,
    /// The input stage's output, on its way to the framer.
    cleaned: Vec<Sample>,
    framer: Box<dyn Framing>,
    totals: Totals,
}

/// The filter that takes one channel from `sample_rate` to the working rate.
pub(super) fn channel_filter(sample_rate: f64) -> LowPass {
    let pass_hz = PASS_HZ.min(0.42 * sample_rate);
    LowPass {
        pass_hz,
        stop_hz: STOP_HZ.min(sample_rate - pass_hz),
        attenuation_db: 60.0,
    }
}

fn input_stage(config: &RxConfig, simd: Simd) -> InputStage {
    let rate = config.sample_rate;
    InputStage::new(
        (rate != WORKING_RATE)
            .then(|| Resampler::new(rate, WORKING_RATE, channel_filter(rate), simd)),
        Some(ToneCanceller::new(config.tone_suppression, simd)),
        simd,
    )
}

fn framer(config: &RxConfig, simd: Simd) -> Box<dyn Framing> {
    match config.synchronizer {
        Synchronizer::Coherent => Box::new(Framer::new(config, Coherent::new(config, simd))),
        Synchronizer::Mcm => Box::new(Framer::new(
            config,
            Differential::new(config, Mcm::new(WORKING_RATE, simd)),
        )),
        Synchronizer::MuellerMuller => Box::new(Framer::new(
            config,
            Differential::new(config, MuellerMuller::new(WORKING_RATE, simd)),
        )),
    }
}

impl Rx {
    /// A receiver, unless the sample rate is out of range or the vector path cannot run.
    pub fn new(config: RxConfig) -> Result<Self> {
        check_rate(config.sample_rate, MAX_RATE)?;
        let simd = Simd::or_detect(config.simd)?;
        Ok(Self {
            simd,
            input: input_stage(&config, simd),
            cleaned: Vec::new(),
            framer: framer(&config, simd),
            config,
            totals: Totals::default(),
        })
    }
}

impl Receiver for Rx {
    fn push(&mut self, samples: &[Sample], frames: &mut Vec<SoftFrame>) {
        let mut output = Output {
            frames,
            totals: &mut self.totals,
            origin: self.input.stream_start(),
        };
        for part in samples.chunks(CHUNK) {
            self.cleaned.clear();
            self.input.push(part, &mut self.cleaned);
            self.framer.push(&self.cleaned, &mut output);
        }
    }

    fn finish(&mut self, frames: &mut Vec<SoftFrame>) {
        let mut output = Output {
            frames,
            totals: &mut self.totals,
            origin: self.input.stream_start(),
        };
        self.cleaned.clear();
        self.input.finish(&mut self.cleaned);
        self.framer.push(&self.cleaned, &mut output);
        self.framer.flush(&mut output);
        self.framer = framer(&self.config, self.simd);
    }

    fn is_receiving(&self) -> bool {
        self.framer.is_receiving()
    }

    fn counters(&self) -> Counters {
        let mut counters = self.totals.common.counters(&self.input);
        counters.extend([
            ("postambles", self.totals.postambles),
            ("markers_in_payloads", self.totals.markers_in_payloads),
            ("searches_skipped", self.totals.searches_skipped),
            ("frames_recovered", self.totals.frames_recovered),
            ("tones", self.input.tones_found()),
        ]);
        counters
    }
}
