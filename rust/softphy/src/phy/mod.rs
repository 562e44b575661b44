//! The radios: samples to [`SoftFrame`]s, and PSDUs to samples.

pub mod carrier;
pub mod constellation;
pub mod dqpsk;
pub mod ieee80211;
pub mod ieee802154;

use crate::frame::SoftFrame;
use crate::{Counters, Result, Sample};

/// A receiver is pushed samples, and its frames do not depend on how they were cut.
pub trait Receiver: Send {
    /// Takes the next samples of the stream, and appends the frames they complete to `frames`.
    ///
    /// Samples that are not finite count as silence.
    fn push(&mut self, samples: &[Sample], frames: &mut Vec<SoftFrame>);

    /// Appends the frames that the end of the stream completes.
    ///
    /// More samples may follow. They begin a new stream, whose offsets go on from this one's.
    fn finish(&mut self, frames: &mut Vec<SoftFrame>);

    /// Totals so far. Every radio gives `samples`, `preambles`, `bad_headers`, `frames`,
    /// `frames_ok` and `nonfinite_samples`, and adds its own.
    fn counters(&self) -> Counters;

    /// Whether a frame has been found whose end has not yet come. This is carrier sense by preamble.
    fn is_receiving(&self) -> bool {
        false
    }

    /// Every frame of one whole recording.
    fn receive_all(&mut self, samples: &[Sample]) -> Vec<SoftFrame> {
        let mut frames = Vec::new();
        self.push(samples, &mut frames);
        self.finish(&mut frames);
        frames
    }
}

/// A transmitter makes one burst for each PSDU.
pub trait Transmitter: Send {
    /// The burst for `psdu`, which already ends in its FCS, at a mean power of about 1.
    fn modulate(&mut self, psdu: &[u8]) -> Result<Vec<Sample>>;
}
