//! One frame, from a suspected training field to a decoded payload.

use super::decode::{Decoder, DecoderHook};
use super::field::{Field, Payload};
use super::header::{Signal, Trailer};
use super::modulate::pilots;
use crate::dsp::lanes::{Lanes, Points, Vector};
use crate::frame::SyncPoint;
use crate::phy::ieee80211::config::RxConfig;
use crate::phy::ieee80211::layout::{
    DATA_CARRIERS, Equalized, FFT, PREAMBLE, PREFIX, SYMBOL, TRAILER, TRAILER_SYMBOLS, TRAINING,
    Tracker,
};
use crate::phy::ieee80211::mcs::Mcs;
use crate::phy::ieee80211::preamble::acquire::{self, Acquirer, Lock};
use crate::phy::ofdm::{self, Alignment, Modulation, Source, Transform, demap, noise};
use crate::phy::stream::History;
use crate::simd::Simd;
use rustfft::FftDirection;
use std::ops::Range;

/// A frame whose SIGNAL field or trailer has been read.
#[derive(Clone)]
pub(crate) struct SyncedFrame {
    pub lock: Lock,
    pub signal: Signal,
    /// The scrambler's seed, if a trailer gave it.
    pub seed: Option<u8>,
    /// The first sample of the preamble, had the clocks not drifted.
    pub start: i64,
    /// Those of the SIGNAL field, or of the trailer's symbols.
    pub alignments: Vec<Alignment>,
}

impl SyncedFrame {
    /// The signal's mean power on a subcarrier, in the units of an equalized symbol's errors.
    pub fn signal_power(&self) -> f32 {
        self.lock.tracker.signal()
    }

    /// The recent noise on a subcarrier, in the same units.
    pub fn noise_power(&self) -> f32 {
        self.lock.tracker.noise
    }

    /// From the start of the preamble to the end of the DATA field.
    pub fn span(&self) -> Range<i64> {
        self.start..self.start + self.signal.frame_samples() as i64
    }

    /// The power of its training, in a sample of the input.
    pub fn level(&self) -> f32 {
        self.lock.tracker.level()
    }
}

/// A frame whose DATA field has been decoded.
#[derive(Clone)]
pub(crate) struct DecodedFrame {
    pub synced: SyncedFrame,
    pub payload: Payload,
    /// Those of the data symbols.
    pub alignments: Vec<Alignment>,
    /// The noise on a subcarrier in each of them; infinite where the signal had vanished.
    pub noise: Vec<f32>,
}

impl DecodedFrame {
    /// The median of the noise on a subcarrier.
    pub fn median_noise(&self) -> f32 {
        let mut finite = self.noise.clone();
        finite.retain(|noise| noise.is_finite());
        match finite.len() {
            0 => self.synced.lock.tracker.noise,
            count => *finite.select_nth_unstable_by(count / 2, f32::total_cmp).1,
        }
    }
}

pub(crate) struct Demodulator {
    simd: Simd,
    acquirer: Acquirer,
    fft: Transform,
    pub decoder: Decoder,
    pub hook: Option<Box<dyn DecoderHook>>,
    symbols: Vec<Equalized>,
}

impl Demodulator {
    /// How many samples past a detector's peak [`Demodulator::lock`] and [`Demodulator::read_header`] read.
    pub const LOOKAHEAD: i64 = (acquire::LATEST + PREAMBLE) as i64;

    pub fn new(config: &RxConfig, simd: Simd) -> Self {
        Self {
            simd,
            acquirer: Acquirer::new(config.postamble, simd),
            fft: Transform::new(FFT, FftDirection::Forward),
            decoder: Decoder::new(config, simd),
            hook: None,
            symbols: Vec::new(),
        }
    }

    pub fn lock(&mut self, history: &History, peak: i64) -> Option<Lock> {
        acquire::acquire(self.simd, &mut self.acquirer, history, peak)
    }

    /// Reads the SIGNAL field after a preamble's training, or the trailer before a postamble's.
    pub fn read_header(&mut self, history: &History, mut lock: Lock) -> Option<SyncedFrame> {
        let (first, count) = match lock.sync {
            SyncPoint::Preamble => (lock.start + TRAINING as i64, 1),
            SyncPoint::Postamble => (lock.start - TRAILER as i64, TRAILER / SYMBOL),
        };
        // Errors this large come of something else in the header's place, which may yet pass a parity bit.
        let max_error = lock.tracker.signal() + 2.0 * lock.tracker.noise;
        self.symbols.clear();
        self.equalize(history, &mut lock, first, 0..count, Modulation::Bpsk);
        let copies = self.symbols.rchunks(TRAILER_SYMBOLS);
        let plausible =
            copies.filter(|copy| copy.iter().any(|symbol| symbol.data_error < max_error));
        let mut words = plausible.filter_map(|copy| self.decoder.header(copy));
        let (signal, seed, start) = match lock.sync {
            SyncPoint::Preamble => (words.find_map(Signal::from_word)?, None, lock.start),
            SyncPoint::Postamble => {
                let Trailer { signal, seed } = words.find_map(Trailer::from_word)?;
                (signal, Some(seed), first - signal.frame_samples() as i64)
            }
        };
        Some(SyncedFrame {
            lock,
            signal,
            seed,
            start,
            alignments: self.alignments(),
        })
    }

    /// Decodes the DATA field, unless the frame is of a later amendment.
    pub fn demodulate(
        &mut self,
        history: &History,
        mut frame: SyncedFrame,
    ) -> Option<DecodedFrame> {
        let (signal, origin) = (frame.signal, frame.start + TRAINING as i64);
        let (modulation, all) = (signal.mcs.modulation(), 1..1 + signal.data_symbols());
        self.symbols.clear();
        if frame.lock.sync == SyncPoint::Preamble && signal.mcs == Mcs::Bpsk1_2 {
            // Even one byte takes two symbols at this rate.
            let (tracker, rest) = (&frame.lock.tracker, all.start + 2);
            let max_error = 2.0 * tracker.noise + 0.1 * tracker.signal();
            self.equalize(
                history,
                &mut frame.lock,
                origin,
                all.start..rest,
                modulation,
            );
            if self.is_later_amendment(max_error, signal) {
                return None;
            }
            self.equalize(history, &mut frame.lock, origin, rest..all.end, modulation);
        } else {
            self.equalize(history, &mut frame.lock, origin, all, modulation);
        }
        let noise = noise::by_symbol(
            self.simd,
            &self.symbols,
            modulation,
            frame.lock.tracker.signal(),
        );
        let field = Field {
            signal,
            seed: frame.seed,
            symbols: &self.symbols,
            noise: &noise,
        };
        let payload = match &mut self.hook {
            Some(hook) => hook.payload(&mut self.decoder, field, frame.start),
            None => self.decoder.payload(field),
        };
        Some(DecodedFrame {
            noise,
            alignments: self.alignments(),
            synced: frame,
            payload,
        })
    }

    /// Equalizes the symbol that starts at sample `start` and has the pilots of symbol `index`.
    #[inline]
    pub fn symbol(
        &mut self,
        history: &History,
        tracker: &mut Tracker,
        start: i64,
        index: usize,
        modulation: Modulation,
        keyed_pilots: bool,
    ) -> Equalized {
        let source = Source {
            history,
            fft: &mut self.fft,
            start,
            prefix_samples: PREFIX,
            pilots: pilots(index),
            keyed_pilots,
        };
        ofdm::equalize(self.simd, tracker, source, modulation)
    }

    /// Appends symbols `indices` of those from `origin` on, working away from the training.
    fn equalize(
        &mut self,
        history: &History,
        lock: &mut Lock,
        origin: i64,
        indices: Range<usize>,
        modulation: Modulation,
    ) {
        let mut symbols = std::mem::take(&mut self.symbols);
        let symbol = |index: usize| {
            let start = origin + (index * SYMBOL) as i64;
            self.symbol(history, &mut lock.tracker, start, index, modulation, false)
        };
        match lock.sync {
            SyncPoint::Preamble => symbols.extend(indices.map(symbol)),
            SyncPoint::Postamble => {
                symbols.extend(indices.rev().map(symbol));
                symbols.reverse();
            }
        }
        self.symbols = symbols;
    }

    fn alignments(&self) -> Vec<Alignment> {
        self.symbols.iter().map(|symbol| symbol.alignment).collect()
    }

    /// Whether the two symbols after SIGNAL are those of 802.11n, ac or ax, which all claim 6 Mbit/s.
    ///
    /// In n and ac the second is BPSK rotated by 90 degrees. In ax the first repeats SIGNAL.
    /// A rotated symbol has no more than `max_error`.
    fn is_later_amendment(&mut self, max_error: f32, signal: Signal) -> bool {
        let (second, mut rotated_error) = (&self.symbols[1], Lanes::ZERO);
        for (points, gain) in second.points.iter().zip(second.gains) {
            let rotated = Points::new(points.im, points.re);
            rotated_error += demap::nearest_error(rotated, Modulation::Bpsk) * gain;
        }
        let rotated_error = rotated_error.sum() / DATA_CARRIERS as f32;
        let is_rotated = rotated_error < 0.6 * second.data_error && rotated_error < max_error;
        is_rotated
            || !signal.psdu_bytes.is_multiple_of(3)
                && self.decoder.header(&self.symbols[..1]) == Some(signal.to_word())
    }
}
