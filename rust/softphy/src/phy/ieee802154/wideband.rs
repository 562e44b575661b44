//! Every channel inside one wide stream.

use super::config::{RxConfig, check_rate};
use super::rx::{CHUNK, Rx};
use crate::dsp::finite::silence_nonfinite;
use crate::dsp::oscillator::{phasor, ramp};
use crate::frame::{SoftFrame, Value};
use crate::phy::Receiver;
use crate::simd::{Simd, kernel};
use crate::{Counters, Error, Result, Sample};
use std::f64::consts::TAU;
use std::ops::RangeInclusive;

const CHANNELS: RangeInclusive<u8> = 11..=26;
/// A channel is inside the stream if this much on either side of its centre is.
const HALF_WIDTH_HZ: f64 = 1e6;
/// Enough for all sixteen channels.
const MAX_RATE: f64 = 125e6;
/// Input samples between two hand-overs to the channels.
const BLOCK: usize = CHUNK / 2;

/// The centre of 2.4 GHz channel `channel`, from 11 to 26.
pub fn channel_frequency_hz(channel: u8) -> Option<f64> {
    CHANNELS
        .contains(&channel)
        .then(|| 2405e6 + 5e6 * f64::from(channel - CHANNELS.start()))
}

struct Channel {
    number: u8,
    /// The oscillator that brings it to zero: radians per sample, a block of it, and its phase.
    omega: f64,
    wave: Box<[Sample; BLOCK]>,
    phase: f64,
    rx: Rx,
}

/// One [`Rx`] for each channel that lies inside the stream. Frames get the extra `channel`.
pub struct WidebandRx {
    simd: Simd,
    channels: Vec<Channel>,
    /// Channels take turns a whole block at a time, so that the order of frames is fixed too.
    block: Vec<Sample>,
    samples: u64,
    nonfinite_samples: u64,
}

impl WidebandRx {
    /// A receiver for a stream of 2e6 to 125e6 samples a second around `center_frequency_hz`.
    pub fn new(config: RxConfig, center_frequency_hz: f64) -> Result<Self> {
        check_rate(config.sample_rate, MAX_RATE)?;
        let mut channels = Vec::new();
        for (number, frequency_hz) in CHANNELS.filter_map(|n| Some((n, channel_frequency_hz(n)?))) {
            let offset_hz = frequency_hz - center_frequency_hz;
            if offset_hz.abs() + HALF_WIDTH_HZ <= config.sample_rate / 2.0 {
                let (omega, rx) = (
                    -TAU * offset_hz / config.sample_rate,
                    Rx::at_any_rate(config.clone())?,
                );
                channels.push(Channel {
                    number,
                    omega,
                    wave: Box::new(ramp(omega)),
                    phase: 0.0,
                    rx,
                });
            }
        }
        if channels.is_empty() {
            let reason = format!(
                "no 802.15.4 channel (2405 to 2480 MHz) lies within the {} MHz around {} MHz",
                config.sample_rate / 1e6,
                center_frequency_hz / 1e6
            );
            return Err(Error::parameter("center_freq", reason));
        }
        let simd = Simd::or_detect(config.simd)?;
        Ok(Self {
            simd,
            channels,
            block: Vec::new(),
            samples: 0,
            nonfinite_samples: 0,
        })
    }

    /// The channels that it receives, in rising order.
    pub fn channels(&self) -> Vec<u8> {
        self.channels.iter().map(|channel| channel.number).collect()
    }

    fn hand_over(&mut self, last: bool, frames: &mut Vec<SoftFrame>) {
        let (mut spare, mut mixed) = (Vec::new(), [Sample::ZERO; BLOCK]);
        let (block, nonfinite) = silence_nonfinite(self.simd, &self.block, &mut spare);
        self.nonfinite_samples += nonfinite;
        for channel in &mut self.channels {
            mix(
                self.simd,
                block,
                &channel.wave[..],
                phasor(channel.phase),
                &mut mixed,
            );
            channel.phase = (channel.phase + channel.omega * block.len() as f64) % TAU;
            let before = frames.len();
            channel.rx.push(&mixed[..block.len()], frames);
            if last {
                channel.rx.finish(frames);
            }
            for frame in &mut frames[before..] {
                frame
                    .extras
                    .push(("channel", Value::Long(channel.number.into())));
            }
        }
        self.block.clear();
    }
}

kernel! {
    fn mix(input: &[Sample], wave: &[Sample], phase: Sample, output: &mut [Sample]) {
        for ((y, x), w) in output.iter_mut().zip(input).zip(wave) {
            *y = x * w * phase;
        }
    }
}

impl Receiver for WidebandRx {
    fn push(&mut self, mut samples: &[Sample], frames: &mut Vec<SoftFrame>) {
        self.samples += samples.len() as u64;
        while !samples.is_empty() {
            let (part, rest) = samples.split_at(samples.len().min(BLOCK - self.block.len()));
            self.block.extend_from_slice(part);
            samples = rest;
            if self.block.len() == BLOCK {
                self.hand_over(false, frames);
            }
        }
    }

    fn finish(&mut self, frames: &mut Vec<SoftFrame>) {
        self.hand_over(true, frames);
    }

    fn counters(&self) -> Counters {
        let each: Vec<Counters> = self
            .channels
            .iter()
            .map(|channel| channel.rx.counters())
            .collect();
        let total = |(i, &(name, _)): (usize, &(&'static str, u64))| match name {
            "samples" => (name, self.samples),
            "nonfinite_samples" => (name, self.nonfinite_samples),
            _ => (name, each.iter().map(|counters| counters[i].1).sum()),
        };
        each[0].iter().enumerate().map(total).collect()
    }
}
