//! The radios: samples to [`SoftFrame`]s, and PSDUs to samples.
//!
//! Each has a [`Transmitter`] and a [`Receiver`], with typed settings. To choose one by name, see
//! [`radio`](crate::radio).
//!
//! ```
//! use softphy::phy::{Receiver, Transmitter, ieee802154};
//!
//! let acknowledgment = [0x02, 0x00, 0x6a, 0xe4, 0x79];
//! let burst = ieee802154::Tx::new(Default::default())?.modulate(&acknowledgment)?;
//!
//! let (mut receiver, mut frames) = (ieee802154::Rx::new(Default::default())?, Vec::new());
//! for piece in burst.chunks(100) {
//!     receiver.push(piece, &mut frames);
//! }
//! receiver.finish(&mut frames);
//! assert!(frames[0].fcs_ok);
//! # Ok::<(), softphy::Error>(())
//! ```

pub mod constellation;
pub mod dqpsk;
pub mod ieee80211;
pub mod ieee802154;
pub(crate) mod ofdm;
pub(crate) mod stream;

// Its first path, which programs use. Nothing in `phy` does.
pub use crate::radio::carrier;

use crate::frame::SoftFrame;
use crate::options::{Settings, not_per_frame};
use crate::{Counters, Error, Result, Sample};

/// A receiver is pushed samples, and its frames do not depend on how they were cut.
pub trait Receiver: Send {
    /// Takes the next samples of the stream, and appends the frames they complete to `frames`.
    ///
    /// Samples that are not finite count as silence.
    fn push(&mut self, samples: &[Sample], frames: &mut Vec<SoftFrame>);

    /// How many streams [`Receiver::push_antennas`] takes.
    fn antennas(&self) -> usize {
        1
    }

    /// As [`Receiver::push`], with one equally long run of samples from each antenna. Offsets and
    /// counters count the samples of one.
    fn push_antennas(&mut self, streams: &[&[Sample]], frames: &mut Vec<SoftFrame>) -> Result<()> {
        check_streams(1, streams)?;
        self.push(streams[0], frames);
        Ok(())
    }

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

    /// As [`Transmitter::modulate`], with `settings` in force for this frame alone. Each must name an
    /// option that is [`per_frame`](crate::options::OptionSpec::per_frame), such as `encoding` or
    /// `postamble`.
    fn modulate_with(&mut self, psdu: &[u8], settings: &Settings) -> Result<Vec<Sample>> {
        match settings.iter().next() {
            Some((name, _)) => Err(not_per_frame(name, &[])),
            None => self.modulate(psdu),
        }
    }
}

/// Refuses `streams` unless there is one for each of `antennas`, and all are equally long.
pub fn check_streams(antennas: usize, streams: &[&[Sample]]) -> Result<()> {
    if streams.len() != antennas {
        let count = streams.len();
        let reason = format!("{count} streams of samples, where antennas is {antennas}");
        return Err(Error::input(reason));
    }
    match streams
        .windows(2)
        .find(|pair| pair[0].len() != pair[1].len())
    {
        Some([one, other]) => Err(Error::input(format!(
            "one antenna has {} samples, and another {}",
            one.len(),
            other.len()
        ))),
        _ => Ok(()),
    }
}
