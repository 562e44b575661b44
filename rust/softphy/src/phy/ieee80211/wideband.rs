//! Every channel inside one wide stream.

use super::channels::{Channel, plan};
use super::config::{OCCUPIED_HALF_WIDTH, RxConfig, channel_filter, low_pass};
use super::layout::{PREAMBLE, SYMBOL};
use super::mcs::Mcs;
use super::rx::Rx;
use crate::frame::{SoftFrame, Value};
use crate::options::Configuration;
use crate::phy::Receiver;
use crate::phy::stream::{BandChannel, BandPlan, BandRx};
use crate::simd::Simd;
use crate::{Counters, Error, Result, Sample};

/// A frame waits so many samples of a channel for the frame that it may be a copy of. The two end
/// together, but one may be found by its long training, or be damaged and wait for a postamble.
const HOLD_SAMPLES: f64 = 1500.0;
/// The channel filter leaves an alias of another channel 55 dB down, and a sender's skirts are 40 dB
/// down. A damaged frame this much weaker than one of the same start and length is such a copy.
const MIN_LEAK_LOSS_DB: f32 = 30.0;

/// An [`Rx`] follows a carrier that is off by this share of the bandwidth.
const MAX_CARRIER_OFFSET: f64 = 1.0 / 32.0;
/// Stands for the stream's centre where the standard has no channel.
const UNNUMBERED: (&str, Value) = ("channel", Value::Long(0));

/// One [`Rx`] for each channel that lies inside the stream, overlapping ones too.
///
/// Each frame is delivered once, with the extras `channel` and `nominal frequency`, its centre in hertz.
/// If the stream's centre is no channel's, frames sent there are received too, without a `channel`.
///
/// ```
/// use softphy::phy::ieee80211::{RxConfig, WidebandRx};
///
/// let mut config = RxConfig::default();
/// config.sample_rate = 40e6;
/// let rx = WidebandRx::new(config, 2432e6)?;
/// let numbers: Vec<u8> = rx.channels().iter().map(|channel| channel.number).collect();
/// assert_eq!(numbers, [3, 4, 5, 6, 7]);
/// # Ok::<(), softphy::Error>(())
/// ```
pub struct WidebandRx {
    band: Box<dyn Receiver>,
    channels: Vec<Channel>,
}

impl WidebandRx {
    /// A receiver for a stream around `center_frequency_hz`.
    pub fn new(config: RxConfig, center_frequency_hz: f64) -> Result<Self> {
        Self::with_receivers(config, center_frequency_hz, Rx::new)
    }

    /// The same, with each channel's receiver made by `new_rx`.
    pub(crate) fn with_receivers(
        config: RxConfig,
        center_frequency_hz: f64,
        new_rx: impl Fn(RxConfig) -> Result<Rx>,
    ) -> Result<Self> {
        config.check()?;
        channel_filter(config.sample_rate, config.bandwidth)?;
        let reach_hz = config.sample_rate / 2.0 - OCCUPIED_HALF_WIDTH * config.bandwidth;
        let distance_hz = |channel: &Channel| (channel.frequency_hz - center_frequency_hz).abs();
        let (channels, outside): (Vec<_>, Vec<_>) = plan(config.bandwidth)
            .into_iter()
            .partition(|channel| distance_hz(channel) <= reach_hz);
        let nearest = outside
            .iter()
            .min_by(|a, b| distance_hz(a).total_cmp(&distance_hz(b)));
        if let Some(nearest) = nearest.filter(|_| channels.is_empty()) {
            let reason = format!(
                "no 802.11 channel lies within the {} MHz around {} MHz; the nearest is channel {}, at {} MHz",
                config.sample_rate / 1e6,
                center_frequency_hz / 1e6,
                nearest.number,
                nearest.frequency_hz / 1e6,
            );
            return Err(Error::parameter("center_freq", reason));
        }
        let frequency = |hertz: f64| ("nominal frequency", Value::Double(hertz));
        if let [only] = channels[..]
            && only.frequency_hz == center_frequency_hz
        {
            // One channel at 0 Hz needs no channelizer.
            let extras = vec![
                frequency(only.frequency_hz),
                ("channel", Value::Long(only.number.into())),
            ];
            let band = Box::new(new_rx(config)?.on_channel(extras));
            return Ok(Self { band, channels });
        }
        let is_centered =
            |channel: &Channel| distance_hz(channel) <= MAX_CARRIER_OFFSET * config.bandwidth;
        let center = (!channels.iter().any(is_centered)).then_some(Channel {
            number: 0,
            frequency_hz: center_frequency_hz,
        });
        let receiver = |channel: &Channel| {
            let narrow = RxConfig {
                sample_rate: config.bandwidth,
                ..config.clone()
            };
            Ok(BandChannel {
                number: channel.number.into(),
                offset_hz: channel.frequency_hz - center_frequency_hz,
                rx: new_rx(narrow)?.on_channel(vec![frequency(channel.frequency_hz)]),
            })
        };
        let plan = BandPlan {
            input_rate: config.sample_rate,
            channel_rate: config.bandwidth,
            filter: low_pass(config.bandwidth),
            hold_s: HOLD_SAMPLES / config.bandwidth,
            is_copy,
        };
        let receivers = channels
            .iter()
            .chain(&center)
            .map(receiver)
            .collect::<Result<_>>()?;
        Ok(Self {
            band: Box::new(BandRx::new(plan, receivers, Simd::or_detect(config.simd)?)),
            channels,
        })
    }

    /// The channels that it receives, from the lowest up.
    pub fn channels(&self) -> &[Channel] {
        &self.channels
    }

    /// Runs `step`, and takes the stand-in for a channel's number off the frames that it adds.
    fn deliver<T>(
        &mut self,
        frames: &mut Vec<SoftFrame>,
        step: impl FnOnce(&mut dyn Receiver, &mut Vec<SoftFrame>) -> T,
    ) -> T {
        let before = frames.len();
        let result = step(self.band.as_mut(), frames);
        for frame in &mut frames[before..] {
            frame.extras.retain(|extra| *extra != UNNUMBERED);
        }
        result
    }
}

/// Whether `copy` is what another channel's receiver made of `original`, or a duplicate sent with it.
fn is_copy(copy: &SoftFrame, original: &SoftFrame) -> bool {
    let frequency_hz = |frame: &SoftFrame| match frame.extra("nominal frequency") {
        Some(Value::Double(hertz)) => *hertz,
        _ => 0.0,
    };
    let Some(&Value::Unsigned(encoding)) = original.extra("encoding") else {
        return false;
    };
    let symbols = Mcs::ALL[encoding as usize].data_symbols(original.psdu.len());
    let symbol_samples = original.duration_samples / (PREAMBLE / SYMBOL + symbols) as u64;
    if copy.offset.abs_diff(original.offset) > symbol_samples / 2 {
        return false;
    }
    if copy.fcs_ok {
        let rank = |frame: &SoftFrame| (frame.rssi_dbfs, -frequency_hz(frame));
        return copy.psdu == original.psdu && rank(copy) < rank(original);
    }
    // A receiver less than 5 MHz from a frame's carrier may lock to it, and read nonsense.
    let is_off_plan = |frame: &SoftFrame| frame.extras.contains(&UNNUMBERED);
    if original.fcs_ok && (is_off_plan(copy) || is_off_plan(original)) {
        return true;
    }
    copy.psdu.len() == original.psdu.len() && copy.rssi_dbfs < original.rssi_dbfs - MIN_LEAK_LOSS_DB
}

impl Receiver for WidebandRx {
    fn push(&mut self, samples: &[Sample], frames: &mut Vec<SoftFrame>) {
        self.deliver(frames, |band, frames| band.push(samples, frames));
    }

    fn antennas(&self) -> usize {
        self.band.antennas()
    }

    fn push_antennas(&mut self, streams: &[&[Sample]], frames: &mut Vec<SoftFrame>) -> Result<()> {
        self.deliver(frames, |band, frames| band.push_antennas(streams, frames))
    }

    fn finish(&mut self, frames: &mut Vec<SoftFrame>) {
        self.deliver(frames, |band, frames| band.finish(frames));
    }

    fn is_receiving(&self) -> bool {
        self.band.is_receiving()
    }

    fn counters(&self) -> Counters {
        self.band.counters()
    }
}
