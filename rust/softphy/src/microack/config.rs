//! The settings of the two ends.

use super::clock::{FEEDBACK_RATE, TURNAROUND_TICKS, seconds};
use crate::names::named_choices;
use crate::options::{Reader, Settings};
use crate::phy::ieee80211::Mcs;
use crate::simd::Simd;
use crate::{Error, Result};

const LONGEST_DELAY_S: f64 = 0.1;

/// How lost groups are recovered. The sender chooses, and the receiver follows each frame's header.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Mode {
    /// The receiver keeps groups from frame to frame and adds up the ratios of their copies. The
    /// sender lowers the rate of a packet that does not get through.
    #[default]
    Combining,
    /// The paper's: each copy stands alone, and each frame starts afresh at the same rate.
    Paper,
}

named_choices!(Mode, "mode", { Combining => "combining", Paper => "paper" });

/// Settings of a [`Sender`](super::Sender).
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct SenderConfig {
    /// The rate at which each packet starts. The default is 24 Mbit/s.
    pub encoding: Mcs,
    /// The sender's own address.
    pub address: u8,
    /// The receiver's address.
    pub peer: u8,
    /// Seconds from the end of a group to the arrival of its answer's start: 8e-6 to 0.1.
    ///
    /// It must be right to within 4 us. The default is the paper's 17.5 us.
    pub feedback_delay: f64,
    /// How many frames a packet may take before it is reported failed: 1 or more.
    pub attempts: u8,
    /// Decides the backoffs and the first sequence number. Give each run another.
    pub seed: u64,
    /// How lost groups are recovered.
    pub mode: Mode,
    /// The version of the on-air format: 2, or 1 for a receiver that knows no other.
    ///
    /// Version 1 always has [`Mode::Paper`]. Its confirmation does not name the packet, so where
    /// several senders share a feedback channel, one can take another's for its own.
    pub version: u8,
    /// The power above which [`push_sensing`](super::Sender::push_sensing) finds the forward channel
    /// busy, or `None` for 3 dB above the noise that it measures.
    pub threshold_dbfs: Option<f64>,
    /// The vector path, or `None` for [`Simd::detect`].
    pub simd: Option<Simd>,
}

impl SenderConfig {
    /// The defaults, changed by `settings`, which name its fields. `seed` holds unless they give one.
    pub fn from_settings(settings: &Settings, seed: u64) -> Result<Self> {
        let mut reader = Reader::new(settings);
        let mut config = Self::read(&mut reader, seed)?;
        let mut threshold_dbfs = 0.0;
        reader.read("threshold_dbfs", &mut threshold_dbfs)?;
        config.threshold_dbfs = settings.get("threshold_dbfs").map(|_| threshold_dbfs);
        reader.finish().map(|()| config)
    }

    /// The same for a sender without carrier sense, among settings of other things.
    pub fn read(reader: &mut Reader, seed: u64) -> Result<Self> {
        let mut config = Self::default();
        let mut encoding = config.encoding.encoding().into();
        reader.read("encoding", &mut encoding)?;
        (config.encoding, config.seed) = (Mcs::from_encoding(encoding)?, seed);
        reader.read("address", &mut config.address)?;
        reader.read("peer", &mut config.peer)?;
        reader.read("feedback_delay", &mut config.feedback_delay)?;
        reader.read("attempts", &mut config.attempts)?;
        reader.read("mode", &mut config.mode)?;
        reader.read("version", &mut config.version)?;
        reader.read("seed", &mut config.seed)?;
        Ok(config)
    }
}

impl Default for SenderConfig {
    fn default() -> Self {
        Self {
            encoding: Mcs::Qam16_1_2,
            address: 1,
            peer: 2,
            feedback_delay: 17.5e-6,
            attempts: 7,
            seed: 0,
            mode: Mode::default(),
            version: 2,
            threshold_dbfs: None,
            simd: None,
        }
    }
}

/// Settings of a [`Receiver`](super::Receiver).
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct ReceiverConfig {
    /// The address whose frames it answers.
    pub address: u8,
    /// The vector path, or `None` for [`Simd::detect`].
    pub simd: Option<Simd>,
}

impl Default for ReceiverConfig {
    fn default() -> Self {
        Self {
            address: 2,
            simd: None,
        }
    }
}

/// The ticks of `feedback_delay` that are spent between the two ends, and not within the receiver.
///
/// A simulated channel delays the feedback by so many samples.
pub fn transport_ticks(feedback_delay: f64) -> Result<usize> {
    let shortest_s = seconds(TURNAROUND_TICKS + 1);
    if !(shortest_s..=LONGEST_DELAY_S).contains(&feedback_delay) {
        let reason =
            format!("{feedback_delay:e} is not from {shortest_s:e} to {LONGEST_DELAY_S} seconds");
        return Err(Error::parameter("feedback_delay", reason));
    }
    Ok((feedback_delay * FEEDBACK_RATE).round() as usize - TURNAROUND_TICKS as usize)
}
