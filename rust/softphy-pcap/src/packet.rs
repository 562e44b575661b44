//! What is known of a frame, and of the radio that heard it.

use std::time::Duration;

use softphy::frame::{Hint, Phy, SoftFrame, SyncPoint, Value};
use softphy::{Error, Result};

/// The receiving radio, as it is for a whole capture.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Station {
    /// The kind of radio, which decides the link type.
    pub phy: Phy,
    /// The width of an 802.11 channel, with which its bit rates scale.
    pub bandwidth_hz: f64,
    /// The power at the antenna that gives 0 dBFS. At 0, fields labelled dBm hold dBFS.
    pub full_scale_dbm: f64,
    /// Whether to store hints.
    pub hints: bool,
}

impl Station {
    /// An uncalibrated radio whose hints are stored.
    pub fn new(phy: Phy) -> Self {
        Self {
            phy,
            bandwidth_hz: crate::rates::FULL_WIDTH_HZ,
            full_scale_dbm: 0.0,
            hints: true,
        }
    }

    /// Refuses settings that no radio has.
    pub fn check(&self) -> Result<()> {
        if ![5e6, 10e6, 20e6].contains(&self.bandwidth_hz) {
            let reason = format!("{} is not 20e6, 10e6 or 5e6", self.bandwidth_hz);
            return Err(Error::parameter("bandwidth", reason));
        }
        if !self.full_scale_dbm.is_finite() {
            return Err(Error::parameter("full_scale_dbm", "it must be finite"));
        }
        Ok(())
    }

    /// A level in dBFS, as a power at the antenna.
    pub(crate) fn dbm(&self, dbfs: f32) -> f32 {
        dbfs + self.full_scale_dbm as f32
    }
}

/// One frame to be stored. What is not known is left out of the file.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Packet<'a> {
    /// The PSDU.
    pub psdu: &'a [u8],
    /// Whether the FCS was checked and removed from `psdu`.
    pub fcs_removed: bool,
    /// One hint per [`Phy::hint_bits`] of `psdu`, or none.
    pub hints: &'a [Hint],
    /// When the preamble started, since 1970.
    pub time: Duration,
    /// When it started, since the receiver's first sample.
    pub stream_time: Option<Duration>,
    /// The input sample at which the preamble started.
    pub offset: Option<u64>,
    /// The end by which the frame was found.
    pub sync: Option<SyncPoint>,
    /// Signal over noise.
    pub snr_db: Option<f32>,
    /// Signal power.
    pub rssi_dbfs: Option<f32>,
    /// How far the sender's carrier lay above the receiver's.
    pub frequency_offset_hz: Option<f32>,
    /// The frequency to which the radio was tuned.
    pub center_hz: Option<f64>,
    /// The channel, where it is not the one at `center_hz`.
    pub channel: Option<u8>,
    /// The 802.15.4 link quality.
    pub lqi: Option<u8>,
    /// The 802.11 rate, 0 to 7.
    pub encoding: Option<u8>,
    /// From how many damaged copies it was repaired, if it was never received like this.
    pub repaired_from: Option<usize>,
}

impl<'a> Packet<'a> {
    /// A frame of which only the bytes and the time are known.
    pub fn new(psdu: &'a [u8], time: Duration) -> Self {
        Self {
            psdu,
            time,
            ..Self::default()
        }
    }

    /// All that a receiver at `sample_rate` said of `frame`.
    pub fn received(frame: &'a SoftFrame, time: Duration, sample_rate: f64) -> Self {
        Self {
            hints: &frame.hints,
            stream_time: Duration::try_from_secs_f64(frame.offset as f64 / sample_rate).ok(),
            offset: Some(frame.offset),
            sync: Some(frame.sync),
            snr_db: Some(frame.snr_db),
            rssi_dbfs: Some(frame.rssi_dbfs),
            frequency_offset_hz: Some(frame.frequency_offset_hz),
            channel: whole_number(frame, "channel"),
            lqi: whole_number(frame, "lqi"),
            encoding: whole_number(frame, "encoding"),
            ..Self::new(&frame.psdu, time)
        }
    }

    /// The signal's power, if it is a number.
    pub(crate) fn signal_dbfs(&self) -> Option<f32> {
        self.rssi_dbfs.filter(|level| level.is_finite())
    }

    /// The noise's power in the channel, if it is a number.
    pub(crate) fn noise_dbfs(&self) -> Option<f32> {
        Some(self.rssi_dbfs? - self.snr_db?).filter(|level| level.is_finite())
    }

    /// The 802.11 bit rate, in a channel of the station's width.
    pub fn ofdm_bits_per_second(&self, station: &Station) -> Option<f64> {
        crate::rates::bits_per_second(self.encoding?, station.bandwidth_hz)
    }
}

fn whole_number<T: TryFrom<u64>>(frame: &SoftFrame, key: &str) -> Option<T> {
    let number = match *frame.extra(key)? {
        Value::Long(number) => number.try_into().ok()?,
        Value::Unsigned(number) => number,
        _ => return None,
    };
    number.try_into().ok()
}
