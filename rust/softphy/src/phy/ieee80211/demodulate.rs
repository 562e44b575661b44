//! One frame, from a suspected training field to a decoded payload.

use super::acquire::{self, Acquirer, Lock};
use super::config::RxConfig;
use super::decode::{Assistant, Decoder};
use super::field::{Field, Payload};
use super::header::{Signal, Trailer};
use super::history::History;
use super::layout::{DATA_CARRIERS, FFT, PREAMBLE, SYMBOL, TRAILER, TRAILER_SYMBOLS, TRAINING};
use super::mcs::{Mcs, Modulation};
use super::track::{self, Alignment, Equalized, Source};
use super::window::Transform;
use super::{demap, noise};
use crate::dsp::lanes::{Lanes, Points, Vector};
use crate::frame::SyncPoint;
use crate::simd::Simd;
use rustfft::FftDirection;
use std::ops::Range;

/// A frame whose SIGNAL field or trailer has been read.
#[derive(Debug, Clone)]
pub(crate) struct Announced {
    pub lock: Lock,
    pub signal: Signal,
    /// The scrambler's seed, if a trailer gave it.
    pub seed: Option<u8>,
    /// The first sample of the preamble, had the clocks not drifted.
    pub start: i64,
    /// Those of the SIGNAL field, or of the trailer's symbols.
    pub alignments: Vec<Alignment>,
}

impl Announced {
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
#[derive(Debug, Clone)]
pub(crate) struct Demodulated {
    pub announced: Announced,
    pub payload: Payload,
    /// Those of the data symbols.
    pub alignments: Vec<Alignment>,
    /// The noise on a subcarrier in each of them; infinite where the signal had vanished.
    pub noise: Vec<f32>,
}

impl Demodulated {
    /// The median of the noise on a subcarrier.
    pub fn median_noise(&self) -> f32 {
        let mut finite = self.noise.clone();
        finite.retain(|noise| noise.is_finite());
        match finite.len() {
            0 => self.announced.lock.tracker.noise,
            count => *finite.select_nth_unstable_by(count / 2, f32::total_cmp).1,
        }
    }
}

pub(crate) struct Demodulator {
    simd: Simd,
    acquirer: Acquirer,
    fft: Transform,
    decoder: Decoder,
    pub assistant: Option<Box<dyn Assistant>>,
    symbols: Vec<Equalized>,
}

impl Demodulator {
    /// How many samples past a detector's peak [`Demodulator::lock`] and [`Demodulator::announce`] read.
    pub const LOOKAHEAD: i64 = (acquire::LATEST + PREAMBLE) as i64;

    pub fn new(config: &RxConfig, simd: Simd) -> Self {
        Self {
            simd,
            acquirer: Acquirer::new(config.postamble, simd),
            fft: Transform::new(FFT, FftDirection::Forward),
            decoder: Decoder::new(config, simd),
            assistant: None,
            symbols: Vec::new(),
        }
    }

    pub fn lock(&mut self, history: &History, peak: i64) -> Option<Lock> {
        acquire::acquire(self.simd, &mut self.acquirer, history, peak)
    }

    /// Reads the SIGNAL field after a preamble's training, or the trailer before a postamble's.
    pub fn announce(&mut self, history: &History, mut lock: Lock) -> Option<Announced> {
        let (first, count) = match lock.sync {
            SyncPoint::Preamble => (lock.start + TRAINING as i64, 1),
            SyncPoint::Postamble => (lock.start - TRAILER as i64, TRAILER / SYMBOL),
        };
        // Errors this large come of something else in the header's place, which may yet pass a parity bit.
        let most_error = lock.tracker.signal() + 2.0 * lock.tracker.noise;
        self.symbols.clear();
        self.equalize(history, &mut lock, first, 0..count, Modulation::Bpsk);
        let copies = self.symbols.rchunks(TRAILER_SYMBOLS);
        let plausible =
            copies.filter(|copy| copy.iter().any(|symbol| symbol.data_error < most_error));
        let mut words = plausible.filter_map(|copy| self.decoder.header(copy));
        let (signal, seed, start) = match lock.sync {
            SyncPoint::Preamble => (words.find_map(Signal::from_word)?, None, lock.start),
            SyncPoint::Postamble => {
                let Trailer { signal, seed } = words.find_map(Trailer::from_word)?;
                (signal, Some(seed), first - signal.frame_samples() as i64)
            }
        };
        Some(Announced {
            lock,
            signal,
            seed,
            start,
            alignments: self.alignments(),
        })
    }

    /// Decodes the DATA field, unless the frame is of a later amendment.
    pub fn demodulate(&mut self, history: &History, mut frame: Announced) -> Option<Demodulated> {
        let (signal, origin) = (frame.signal, frame.start + TRAINING as i64);
        let (modulation, all) = (signal.mcs.modulation(), 1..1 + signal.data_symbols());
        self.symbols.clear();
        if frame.lock.sync == SyncPoint::Preamble && signal.mcs == Mcs::Bpsk1_2 {
            // Even one byte takes two symbols at this rate.
            let (tracker, rest) = (&frame.lock.tracker, all.start + 2);
            let most_error = 2.0 * tracker.noise + 0.1 * tracker.signal();
            self.equalize(
                history,
                &mut frame.lock,
                origin,
                all.start..rest,
                modulation,
            );
            if self.is_later_amendment(most_error, signal) {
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
        let payload = match &mut self.assistant {
            Some(assistant) => assistant.payload(&mut self.decoder, field, frame.start),
            None => self.decoder.payload(field),
        };
        Some(Demodulated {
            noise,
            alignments: self.alignments(),
            announced: frame,
            payload,
        })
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
        let symbol = |index: usize| {
            let source = Source {
                history,
                fft: &mut self.fft,
                start: origin + (index * SYMBOL) as i64,
                keyed_pilots: false,
            };
            track::equalize(self.simd, &mut lock.tracker, source, index, modulation)
        };
        match lock.sync {
            SyncPoint::Preamble => self.symbols.extend(indices.map(symbol)),
            SyncPoint::Postamble => {
                self.symbols.extend(indices.rev().map(symbol));
                self.symbols.reverse();
            }
        }
    }

    fn alignments(&self) -> Vec<Alignment> {
        self.symbols.iter().map(|symbol| symbol.alignment).collect()
    }

    /// Whether the two symbols after SIGNAL are those of 802.11n, ac or ax, which all claim 6 Mbit/s.
    ///
    /// In n and ac the second is BPSK turned by 90 degrees. In ax the first repeats SIGNAL.
    /// A turned symbol has no more than `most_error`.
    fn is_later_amendment(&mut self, most_error: f32, signal: Signal) -> bool {
        let (second, mut turned_error) = (&self.symbols[1], Lanes::ZERO);
        for (points, gain) in second.points.iter().zip(second.gains) {
            let turned = Points::new(points.im, points.re);
            turned_error += demap::nearest_error(turned, Modulation::Bpsk) * gain;
        }
        let turned_error = turned_error.sum() / DATA_CARRIERS as f32;
        let is_turned = turned_error < 0.6 * second.data_error && turned_error < most_error;
        is_turned
            || !signal.psdu_bytes.is_multiple_of(3)
                && self.decoder.header(&self.symbols[..1]) == Some(signal.to_word())
    }
}
