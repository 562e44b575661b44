//! One radio's receiver for one stream.

use softphy::frame::{SoftFrame, Value};
use softphy::phy::Receiver;
use softphy::radio::{Radio, Rate, Settings};
use softphy::{Error, Result};

/// A radio this near a channel's centre is tuned to that channel.
const TUNING_TOLERANCE_HZ: f64 = 0.5e6;
/// Experiments beside a band, as at 2.49 GHz, still use that band's radios.
const BAND_MARGIN_HZ: f64 = 100e6;

/// How a stream of samples was taken.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Tuning {
    /// Samples a second.
    pub sample_rate: f64,
    /// The frequency to which the radio was tuned.
    pub center_hz: Option<f64>,
    /// How many streams there are, taken with one clock.
    pub antennas: usize,
    /// Whether it may hold a radio that no standard equipment sends, such as DQPSK. Those fit any
    /// rate, so without a sign of them they would only make every search several times slower.
    pub may_be_nonstandard: bool,
}

impl Tuning {
    /// That of one antenna.
    pub fn new(sample_rate: f64, center_hz: Option<f64>) -> Self {
        Self {
            sample_rate,
            center_hz,
            antennas: 1,
            may_be_nonstandard: false,
        }
    }
}

/// All that is needed to make a receiver, which has been tried.
#[derive(Debug)]
#[non_exhaustive]
pub struct Plan {
    /// The radio.
    pub radio: &'static Radio,
    /// Its options, with those that follow from the tuning.
    pub options: Settings,
    /// The stream.
    pub tuning: Tuning,
    /// The width of the band that a frame fills.
    pub occupied_hz: f64,
    /// Its bit rates, slowest first.
    pub rates: Vec<Rate>,
    /// The channel that lies at 0 Hz.
    pub(crate) center_channel: Option<u32>,
}

fn channels(radio: &Radio) -> impl Iterator<Item = (u32, f64)> {
    (0..=u8::MAX.into()).filter_map(|number| Some((number, radio.channel_frequency_hz(number)?)))
}

pub(crate) fn whole_number(frame: &SoftFrame, key: &str) -> Option<i64> {
    match *frame.extra(key)? {
        Value::Long(number) => Some(number),
        Value::Unsigned(number) => number.try_into().ok(),
        _ => None,
    }
}

impl Plan {
    /// It receives every channel inside the stream, if the radio can and there are any.
    pub(crate) fn new(
        radio: &'static Radio,
        mut options: Settings,
        tuning: Tuning,
        single_channel: bool,
    ) -> Result<Self> {
        let (rate, antennas) = (tuning.sample_rate, tuning.antennas);
        if antennas != 1 {
            let lack =
                || Error::parameter("antennas", format!("{radio} takes one, not {antennas}"));
            radio.rx_option("antennas").ok_or_else(lack)?;
            options.set("antennas", antennas);
        }
        let has_channels = !single_channel && radio.rx_option("center_freq").is_some();
        if let Some(center_hz) = tuning.center_hz.filter(|_| has_channels) {
            options.set("center_freq", center_hz);
        }
        match radio.new_rx(rate, &options) {
            Err(Error::Parameter {
                name: "center_freq",
                ..
            }) if options.remove("center_freq").is_some() => radio.new_rx(rate, &options)?,
            receiver => receiver?,
        };
        let is_at_center = |hz: f64| {
            tuning
                .center_hz
                .is_some_and(|it| (it - hz).abs() <= TUNING_TOLERANCE_HZ)
        };
        Ok(Self {
            occupied_hz: radio.occupied_hz(rate, &options)?,
            rates: radio.rates(rate, &options)?,
            center_channel: channels(radio)
                .find(|&(_, hz)| is_at_center(hz))
                .map(|(number, _)| number),
            radio,
            options,
            tuning,
        })
    }

    /// A new receiver.
    pub fn receiver(&self) -> Result<Box<dyn Receiver>> {
        self.radio.new_rx(self.tuning.sample_rate, &self.options)
    }

    /// Whether it receives each channel inside the stream, rather than what lies at 0 Hz.
    pub fn is_wideband(&self) -> bool {
        self.options.get("center_freq").is_some()
    }

    pub(crate) fn is_near_its_channels(&self) -> bool {
        let is_near = |center_hz: f64| {
            channels(self.radio).any(|(_, hz)| (hz - center_hz).abs() <= BAND_MARGIN_HZ)
        };
        self.tuning.center_hz.is_some_and(is_near)
    }

    /// How many samples its longest frame lasts, at its lowest bit rate.
    pub(crate) fn longest_frame_samples(&self) -> f64 {
        self.rates[0].airtime_seconds(self.radio.max_psdu_bytes(), true) * self.tuning.sample_rate
    }
}
