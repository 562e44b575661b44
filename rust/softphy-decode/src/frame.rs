//! A frame, with its place in time and in the spectrum.

use std::sync::Arc;
use std::time::Duration;

use softphy::frame::{SoftFrame, Value};
use softphy::radio::{Radio, Rate};
use softphy_files::capture::Packet;

use crate::fields::Fields;
use crate::plan::{Plan, whole_number};

/// A frame that was received, or repaired from some that were.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Frame {
    /// From 1, as in the table and in Wireshark.
    pub number: u64,
    /// Which of the decoder's recordings it is from, counted from 0.
    pub recording: usize,
    /// Its bytes, hints and levels. The offset counts from the recording's first sample.
    pub frame: SoftFrame,
    /// What its header says.
    pub fields: Fields,
    /// The receiver that found it.
    pub plan: Arc<Plan>,
    /// When it started: since 1970 if `dated`, else since the first sample.
    pub time: Duration,
    /// Whether the recording has a date.
    pub dated: bool,
    /// When it started, since the first sample.
    pub elapsed_s: f64,
    /// Set if it was never received like this. Its time and levels are then those of the last copy.
    pub repair: Option<Repair>,
}

/// How a frame was repaired.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Repair {
    /// How many damaged copies went into it.
    pub copies: usize,
    /// The number of the last of them.
    pub last_copy: u64,
    /// Whether it was found once all recordings had been read, from the copies in all of them.
    pub across_recordings: bool,
}

impl Frame {
    /// The radio that received it.
    pub fn radio(&self) -> &'static Radio {
        self.plan.radio
    }

    /// The rate in which its offset and duration are counted.
    pub fn sample_rate(&self) -> f64 {
        self.plan.tuning.sample_rate
    }

    /// Its channel, if the tuning is known and lies on one.
    pub fn channel(&self) -> Option<u32> {
        let own = whole_number(&self.frame, "channel").and_then(|it| it.try_into().ok());
        own.or(self.plan.center_channel)
    }

    /// The centre of its channel, or else the frequency to which the radio was tuned.
    pub fn frequency_hz(&self) -> Option<f64> {
        let center_hz = self.plan.tuning.center_hz?;
        if let Some(&Value::Double(hz)) = self.frame.extra("nominal frequency") {
            return Some(hz);
        }
        let channel = whole_number(&self.frame, "channel").and_then(|it| it.try_into().ok());
        // Another band may use the same numbers.
        let is_inside = |hz: &f64| (hz - center_hz).abs() <= self.sample_rate();
        Some(
            channel
                .and_then(|it| self.radio().channel_frequency_hz(it))
                .filter(is_inside)
                .unwrap_or(center_hz),
        )
    }

    /// Bits a second.
    pub fn bit_rate(&self) -> Option<f64> {
        if let Some(&Value::Double(bit_rate)) = self.frame.extra("bit_rate") {
            return Some(bit_rate);
        }
        let is_its = |rate: &&Rate| {
            let mut settings = rate.settings.iter();
            settings.all(|(name, value)| whole_number(&self.frame, name) == value.as_integer())
        };
        self.plan
            .rates
            .iter()
            .find(is_its)
            .map(|rate| rate.bit_rate)
    }

    /// The frame as a capture stores it.
    pub fn packet(&self) -> Packet<'_> {
        let mut packet = Packet::received(&self.frame, self.time, self.sample_rate());
        packet.center_hz = self.frequency_hz();
        // A radio's clock runs on through the samples that the recording lacks.
        let elapsed = Duration::try_from_secs_f64(self.elapsed_s).ok();
        packet.stream_time = packet.stream_time.max(elapsed);
        packet.repaired_from = self.repair.map(|repair| repair.copies);
        packet
    }
}
