//! All that a protocol built on this radio may use of it, besides [`crate::phy::ofdm`].
//!
//! - To send other symbols behind the standard's preamble: [`preamble`], [`header_symbols`] and
//!   [`pilots`]. A [`SymbolReceiver`] reads them.
//! - To decode DATA fields with knowledge from above the radio: give a [`DecoderHook`] to
//!   [`Rx::with_hook`](super::Rx::with_hook).

pub(crate) use super::coding::scrambler;
pub(crate) use super::layout::{Equalized, Legacy, PREAMBLE, Segment};
pub(crate) use super::legacy::decode::{Decoder, DecoderHook, SoftPriors};
pub(crate) use super::legacy::demodulate::SyncedFrame;
pub(crate) use super::legacy::field::{Field, Payload, fcs_matches};
pub(crate) use super::legacy::header::Signal;
pub(crate) use super::legacy::modulate::{header_symbols, pilots, preamble};

use super::config::RxConfig;
use super::layout::TRAINING;
use super::legacy::demodulate::{Demodulator, symbol_spec};
use super::preamble::detect::{self, Detector};
use super::rx::input_stage;
use crate::phy::ofdm::{Modulation, SymbolSpec};
use crate::phy::stream::{History, InputStage};
use crate::simd::Simd;
use crate::{Result, Sample};

/// What a [`SymbolReceiver`] came to.
pub(crate) enum Arrival {
    /// A preamble with a valid SIGNAL field.
    Frame(SyncedFrame),
    /// A preamble without one.
    BadHeader,
    /// The sample that the caller was waiting for.
    Deadline,
}

/// Finds preambles at the channel's rate, and leaves the symbols after SIGNAL to its caller.
///
/// What it gives does not depend on how the input is cut.
pub(crate) struct SymbolReceiver {
    input: InputStage,
    /// Of its one antenna.
    history: [History; 1],
    detector: Detector,
    demodulator: Demodulator,
}

impl SymbolReceiver {
    /// A receiver whose symbols can be read until they are `history_samples` old.
    pub fn new(history_samples: usize, simd: Simd) -> Result<Self> {
        let config = RxConfig {
            postamble: false,
            ..RxConfig::default()
        };
        Ok(Self {
            input: input_stage(&config, simd)?,
            history: [History::new(history_samples)],
            detector: Detector::new(simd),
            demodulator: Demodulator::new(&config, simd),
        })
    }

    /// Takes more samples. They are held until [`SymbolReceiver::next`] has returned `None`.
    pub fn push(&mut self, samples: &[Sample]) {
        self.input.push(samples, self.history[0].tail());
    }

    pub fn nonfinite_samples(&self) -> u64 {
        self.input.nonfinite_samples()
    }

    /// Goes on to the next preamble or to sample `deadline`, unless the input ends before both.
    pub fn next(&mut self, deadline: Option<i64>) -> Option<Arrival> {
        let end = self.history[0].end();
        loop {
            let limit = deadline.map_or(end, |deadline| deadline.min(end));
            let peak = self
                .detector
                .next_peak()
                .map(|peak| peak + Demodulator::LOOKAHEAD);
            let Some(time) = peak.filter(|&time| time <= limit) else {
                if self
                    .detector
                    .scan(&self.history, limit - Demodulator::LOOKAHEAD)
                {
                    continue;
                }
                self.history[0].advance(limit);
                return (deadline == Some(limit)).then_some(Arrival::Deadline);
            };
            self.history[0].advance(time);
            // A long field alone is found too late for its first symbols to be answered in time.
            let peak = self
                .detector
                .take_peak()
                .filter(|peak| peak.field == detect::Field::Short);
            if let Some(lock) = peak.and_then(|peak| self.demodulator.lock(&self.history, peak)) {
                let frame = self.demodulator.read_header(&self.history, lock);
                return Some(frame.map_or(Arrival::BadHeader, Arrival::Frame));
            }
        }
    }

    /// Equalizes symbol `index` of `frame`, where SIGNAL is symbol 0. Symbols are read in order.
    ///
    /// With `keyed_pilots`, each of its pilots may have been sent inverted.
    pub fn equalize(
        &mut self,
        frame: &mut SyncedFrame,
        index: usize,
        modulation: Modulation,
        keyed_pilots: bool,
    ) -> Equalized {
        let spec = SymbolSpec {
            keyed_pilots,
            ..symbol_spec(frame.start + TRAINING as i64, index, modulation)
        };
        frame
            .lock
            .tracker
            .equalize(&mut self.demodulator.source(&self.history), &spec)
    }

    /// The word that [`header_symbols`] put in one or two `symbols`, unless it is in doubt.
    pub fn header_word(&mut self, symbols: &[Equalized]) -> Option<u64> {
        self.demodulator.decoder.header(symbols)
    }
}
