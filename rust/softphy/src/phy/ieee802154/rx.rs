//! The receiver: from input samples to the working rate, and on to the framer.

use super::coherent::Coherent;
use super::config::{RxConfig, Synchronizer, check_rate};
use super::differential::{Differential, Mcm, MuellerMuller};
use super::framer::{Framer, Framing, Output, Totals};
use super::{CHUNK, MAX_ANTENNAS, WORKING_RATE};
use crate::dsp::resample::{LowPass, Resampler};
use crate::dsp::tone::ToneCanceller;
use crate::frame::SoftFrame;
use crate::options::Configuration;
use crate::phy::stream::InputStage;
use crate::phy::{Receiver, check_streams};
use crate::simd::Simd;
use crate::{Counters, Error, Result, Sample};

/// What must pass: nearly all of the main lobe, at the largest carrier offset.
const PASS_HZ: f64 = 1.3e6;
/// What must not: anything that would alias onto the main lobe, and the next channel.
const STOP_HZ: f64 = 2.5e6;

/// Finds frames by their preamble or postamble, and gives each symbol a hint.
///
/// Frames come in the order in which they are settled: a good one as soon as its last sample is
/// in, a damaged one when nothing more can help it.
///
/// With two antennas, [`Receiver::push`] takes the second to be silent.
pub struct Rx {
    config: RxConfig,
    simd: Simd,
    /// One for each antenna, and its output on the way to the framer.
    inputs: Vec<InputStage>,
    cleaned: [Vec<Sample>; MAX_ANTENNAS],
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
    /// A receiver, unless a setting is out of range or the vector path cannot run.
    pub fn new(config: RxConfig) -> Result<Self> {
        check_rate(config.sample_rate)?;
        config.check()?;
        if config.antennas > 1 && config.synchronizer != Synchronizer::Coherent {
            let reason = format!(
                "the {} synchronizer takes one antenna; only coherent combines two",
                config.synchronizer
            );
            return Err(Error::parameter("antennas", reason));
        }
        let simd = Simd::or_detect(config.simd)?;
        Ok(Self {
            simd,
            inputs: vec![input_stage(&config, simd); config.antennas],
            cleaned: Default::default(),
            framer: framer(&config, simd),
            config,
            totals: Totals::default(),
        })
    }

    /// Takes equally long `streams`. The antennas that have none are silent.
    fn take(&mut self, streams: &[&[Sample]], frames: &mut Vec<SoftFrame>) {
        static SILENCE: [Sample; CHUNK] = [Sample::ZERO; CHUNK];
        let mut output = Output {
            frames,
            totals: &mut self.totals,
            origin: self.inputs[0].stream_start(),
        };
        for start in (0..streams[0].len()).step_by(CHUNK) {
            let count = CHUNK.min(streams[0].len() - start);
            for (i, (input, cleaned)) in self.inputs.iter_mut().zip(&mut self.cleaned).enumerate() {
                let part = streams
                    .get(i)
                    .map_or(&SILENCE[..], |stream| &stream[start..]);
                cleaned.clear();
                input.push(&part[..count], cleaned);
            }
            self.framer
                .push(self.cleaned.each_ref().map(Vec::as_slice), &mut output);
        }
    }
}

impl Receiver for Rx {
    fn push(&mut self, samples: &[Sample], frames: &mut Vec<SoftFrame>) {
        self.take(&[samples], frames);
    }

    fn antennas(&self) -> usize {
        self.inputs.len()
    }

    fn push_antennas(&mut self, streams: &[&[Sample]], frames: &mut Vec<SoftFrame>) -> Result<()> {
        check_streams(self.inputs.len(), streams)?;
        self.take(streams, frames);
        Ok(())
    }

    fn finish(&mut self, frames: &mut Vec<SoftFrame>) {
        let mut output = Output {
            frames,
            totals: &mut self.totals,
            origin: self.inputs[0].stream_start(),
        };
        for (input, cleaned) in self.inputs.iter_mut().zip(&mut self.cleaned) {
            cleaned.clear();
            input.finish(cleaned);
        }
        self.framer
            .push(self.cleaned.each_ref().map(Vec::as_slice), &mut output);
        self.framer.flush(&mut output);
        self.framer = framer(&self.config, self.simd);
    }

    fn is_receiving(&self) -> bool {
        self.framer.is_receiving()
    }

    fn counters(&self) -> Counters {
        let mut counters = self.totals.common.counters(&self.inputs[0]);
        let nonfinite = counters
            .iter_mut()
            .find(|(name, _)| *name == "nonfinite_samples");
        if let Some((_, count)) = nonfinite {
            *count = self.inputs.iter().map(InputStage::nonfinite_samples).sum();
        }
        counters.extend([
            ("postambles", self.totals.postambles),
            ("markers_in_payloads", self.totals.markers_in_payloads),
            ("searches_skipped", self.totals.searches_skipped),
            ("frames_recovered", self.totals.frames_recovered),
            (
                "tones",
                self.inputs.iter().map(InputStage::tones_found).sum(),
            ),
        ]);
        counters
    }
}
