//! The stretches of a recording.

use std::time::Duration;

/// A stretch of a recording with one tuning and no gap: a SigMF capture.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Segment {
    /// Its first sample in the recording.
    pub start: u64,
    /// The frequency to which the radio was tuned.
    pub center_hz: Option<f64>,
    /// When its first sample was taken, since 1970.
    pub time: Option<Duration>,
    /// Its first sample in the radio's stream, of which the recording may lack parts.
    pub stream_index: Option<u64>,
    /// The bytes before it that are not samples.
    pub header_bytes: u64,
}
