//! The settings of the two ends.

use super::{FEEDBACK_RATE, TURNAROUND_TICKS};
use crate::phy::ieee80211::Mcs;
use crate::simd::Simd;
use crate::{Error, Result};

const LONGEST_DELAY_S: f64 = 0.1;

/// Settings of a [`Sender`](super::Sender).
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct SenderConfig {
    /// The rate of the groups. The default is 24 Mbit/s.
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
    /// The vector path, or `None` for [`Simd::detect`].
    pub simd: Option<Simd>,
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
    let shortest_s = super::seconds(TURNAROUND_TICKS + 1);
    if !(shortest_s..=LONGEST_DELAY_S).contains(&feedback_delay) {
        let reason =
            format!("{feedback_delay:e} is not from {shortest_s:e} to {LONGEST_DELAY_S} seconds");
        return Err(Error::parameter("feedback_delay", reason));
    }
    Ok((feedback_delay * FEEDBACK_RATE).round() as usize - TURNAROUND_TICKS as usize)
}
