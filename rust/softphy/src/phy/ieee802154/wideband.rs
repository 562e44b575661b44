//! Every channel inside one wide stream.

use super::config::{RxConfig, check_rate};
use super::rx::{Rx, channel_filter};
use super::symbol::mostly_agree;
use super::{SYMBOL, WORKING_RATE, nibbles};
use crate::frame::{Hint, SoftFrame};
use crate::phy::Receiver;
use crate::phy::stream::{BandChannel, BandPlan, BandRx};
use crate::simd::Simd;
use crate::{Counters, Error, Result, Sample};
use std::ops::RangeInclusive;

const CHANNELS: RangeInclusive<u8> = 11..=26;
/// A channel is inside the stream if this much on either side of its centre is.
const HALF_WIDTH_HZ: f64 = 1e6;
/// A copy is at least this much weaker than its frame. A poor mixer's image is 20 dB down, and the
/// pulse's sidelobes in the next channel 40 dB.
const MIN_IMAGE_LOSS_DB: f32 = 12.0;
const MIN_SIDELOBE_LOSS_DB: f32 = 35.0;

/// The centre of 2.4 GHz channel `channel`, from 11 to 26.
pub fn channel_frequency_hz(channel: u8) -> Option<f64> {
    CHANNELS
        .contains(&channel)
        .then(|| 2405e6 + 5e6 * f64::from(channel - CHANNELS.start()))
}

/// Whether `weak`, which is weak enough for that, is a mixer's image of `strong` or a sidelobe of it.
///
/// An image has its Q chips inverted, and a shift by 1 MHz inverts them again. So an image that
/// falls 1 MHz beside a channel is a valid frame there, and so is a sidelobe two channels away.
fn is_copy(weak: &SoftFrame, strong: &SoftFrame) -> bool {
    let symbol_samples = strong.duration_samples / (2 * strong.psdu.len() as u64 + 12);
    if weak.offset.abs_diff(strong.offset) > symbol_samples / 4 {
        return false;
    }
    fn symbols(frame: &SoftFrame) -> impl Iterator<Item = (u8, Hint)> {
        nibbles(&frame.psdu).zip(frame.hints.iter().copied())
    }
    // A valid frame is dropped only for its exact equal, so that no PSDU is ever lost.
    weak.psdu == strong.psdu || (!weak.fcs_ok && mostly_agree(symbols(weak), symbols(strong)))
}

/// How much weaker than its frame a copy is at least, by the offsets of their channels.
fn min_copy_loss_db(copy_hz: f64, original_hz: f64) -> f32 {
    match (copy_hz + original_hz).abs() <= 2.0 * HALF_WIDTH_HZ {
        true => MIN_IMAGE_LOSS_DB,
        false => MIN_SIDELOBE_LOSS_DB,
    }
}

/// One [`Rx`] for each channel that lies inside the stream. Frames get the extra `channel`.
///
/// A frame that a mixer's image repeats on another channel is delivered once, and the counter
/// `copies` counts what was dropped.
pub struct WidebandRx(BandRx<Rx>);

impl WidebandRx {
    /// A receiver for a stream of 2e6 to 125e6 samples a second around `center_frequency_hz`.
    pub fn new(config: RxConfig, center_frequency_hz: f64) -> Result<Self> {
        let input_rate = config.sample_rate;
        check_rate(input_rate)?;
        let narrow = RxConfig {
            sample_rate: WORKING_RATE,
            ..config
        };
        let mut channels = Vec::new();
        for (number, frequency_hz) in CHANNELS.filter_map(|n| Some((n, channel_frequency_hz(n)?))) {
            let offset_hz = frequency_hz - center_frequency_hz;
            if offset_hz.abs() + HALF_WIDTH_HZ <= input_rate / 2.0 {
                channels.push(BandChannel {
                    number: number.into(),
                    offset_hz,
                    rx: Rx::new(narrow.clone())?,
                });
            }
        }
        if channels.is_empty() {
            let reason = format!(
                "no 802.15.4 channel (2405 to 2480 MHz) lies within the {} MHz around {} MHz",
                input_rate / 1e6,
                center_frequency_hz / 1e6
            );
            return Err(Error::parameter("center_freq", reason));
        }
        let plan = BandPlan {
            input_rate,
            channel_rate: WORKING_RATE,
            filter: channel_filter(input_rate),
            // A copy ends with its frame, but may fall into the turn before.
            hold_s: if channels.len() > 1 {
                SYMBOL as f64 / WORKING_RATE
            } else {
                0.0
            },
            is_copy,
        };
        let band = BandRx::new(plan, channels, Simd::or_detect(narrow.simd)?);
        Ok(Self(band.with_min_copy_loss(min_copy_loss_db)))
    }

    /// The channels that it receives, in rising order.
    pub fn channels(&self) -> Vec<u8> {
        let channels = self.0.channels().iter();
        channels.map(|channel| channel.number as u8).collect()
    }
}

impl Receiver for WidebandRx {
    fn push(&mut self, samples: &[Sample], frames: &mut Vec<SoftFrame>) {
        self.0.push(samples, frames);
    }

    fn antennas(&self) -> usize {
        self.0.antennas()
    }

    fn push_antennas(&mut self, streams: &[&[Sample]], frames: &mut Vec<SoftFrame>) -> Result<()> {
        self.0.push_antennas(streams, frames)
    }

    fn finish(&mut self, frames: &mut Vec<SoftFrame>) {
        self.0.finish(frames);
    }

    fn is_receiving(&self) -> bool {
        self.0.is_receiving()
    }

    fn counters(&self) -> Counters {
        self.0.counters()
    }
}
