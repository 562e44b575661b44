//! The receiver: from input samples to the working rate, and on to the framer.

use super::WORKING_RATE;
use super::coherent::Coherent;
use super::config::{MAX_RATE, RxConfig, Synchronizer, check_rate};
use super::differential::{Differential, Mcm, MuellerMuller};
use super::framer::{Framer, Framing, Output, Tally};
use crate::dsp::finite::silence_nonfinite;
use crate::dsp::resample::{LowPass, Resampler};
use crate::dsp::tone::ToneCanceller;
use crate::frame::SoftFrame;
use crate::phy::Receiver;
use crate::simd::Simd;
use crate::{Counters, Result, Sample};

/// Input is worked through in pieces this long, which bounds the buffers and keeps them in cache.
pub(super) const CHUNK: usize = 2048;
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
    /// Absent at the working rate.
    resampler: Option<Resampler>,
    tones: ToneCanceller,
    framer: Box<dyn Framing>,
    finite: Vec<Sample>,
    resampled: Vec<Sample>,
    cleaned: Vec<Sample>,
    tally: Tally,
    /// Input samples before this stream, and in all.
    origin: u64,
    samples: u64,
    nonfinite_samples: u64,
}

fn resampler(sample_rate: f64, simd: Simd) -> Option<Resampler> {
    let pass_hz = PASS_HZ.min(0.42 * sample_rate);
    let filter = LowPass {
        pass_hz,
        stop_hz: STOP_HZ.min(sample_rate - pass_hz),
        attenuation_db: 60.0,
    };
    (sample_rate != WORKING_RATE).then(|| Resampler::new(sample_rate, WORKING_RATE, filter, simd))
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
        Self::at_any_rate(config)
    }

    pub(super) fn at_any_rate(config: RxConfig) -> Result<Self> {
        let simd = Simd::or_detect(config.simd)?;
        Ok(Self {
            simd,
            resampler: resampler(config.sample_rate, simd),
            tones: ToneCanceller::new(config.tone_suppression, simd),
            framer: framer(&config, simd),
            config,
            finite: Vec::new(),
            resampled: Vec::new(),
            cleaned: Vec::new(),
            tally: Tally::default(),
            origin: 0,
            samples: 0,
            nonfinite_samples: 0,
        })
    }
}

impl Receiver for Rx {
    fn push(&mut self, samples: &[Sample], frames: &mut Vec<SoftFrame>) {
        let mut output = Output {
            frames,
            tally: &mut self.tally,
            origin: self.origin,
        };
        for part in samples.chunks(CHUNK) {
            let (mut part, nonfinite) = silence_nonfinite(self.simd, part, &mut self.finite);
            self.nonfinite_samples += nonfinite;
            if let Some(resampler) = &mut self.resampler {
                self.resampled.clear();
                resampler.push(part, &mut self.resampled);
                part = &self.resampled;
            }
            self.cleaned.clear();
            self.tones.push(part, &mut self.cleaned);
            self.framer.push(&self.cleaned, &mut output);
        }
        self.samples += samples.len() as u64;
    }

    fn finish(&mut self, frames: &mut Vec<SoftFrame>) {
        self.resampled.clear();
        self.cleaned.clear();
        if let Some(resampler) = &mut self.resampler {
            resampler.finish(&mut self.resampled);
        }
        self.tones.push(&self.resampled, &mut self.cleaned);
        self.tones.finish(&mut self.cleaned);
        let mut output = Output {
            frames,
            tally: &mut self.tally,
            origin: self.origin,
        };
        self.framer.push(&self.cleaned, &mut output);
        self.framer.flush(&mut output);
        self.resampler = resampler(self.config.sample_rate, self.simd);
        (self.framer, self.origin) = (framer(&self.config, self.simd), self.samples);
    }

    fn is_receiving(&self) -> bool {
        self.framer.is_receiving()
    }

    fn counters(&self) -> Counters {
        let tally = self.tally;
        vec![
            ("samples", self.samples),
            ("nonfinite_samples", self.nonfinite_samples),
            ("preambles", tally.preambles),
            ("postambles", tally.postambles),
            ("bad_headers", tally.bad_headers),
            ("markers_in_payloads", tally.markers_in_payloads),
            ("overloads", tally.overloads),
            ("searches_skipped", tally.searches_skipped),
            ("frames", tally.frames),
            ("frames_ok", tally.frames_ok),
            ("frames_recovered", tally.frames_recovered),
            ("tones", self.tones.tones_found()),
        ]
    }
}
