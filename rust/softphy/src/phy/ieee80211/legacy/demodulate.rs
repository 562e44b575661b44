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
use crate::phy::ieee80211::preamble::detect::Peak;
use crate::phy::ofdm::{Alignment, Modulation, Source, SymbolSpec, Transform, demap, gain, noise};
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
    /// The SIGNAL field, or the trailer's symbols from the last to the first.
    pub header: Vec<Equalized>,
    /// The tracker as it was before those.
    pub trained: Box<Tracker>,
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

/// Symbol `index` of those from sample `origin` on.
pub(crate) fn symbol_spec(origin: i64, index: usize, modulation: Modulation) -> SymbolSpec {
    SymbolSpec {
        modulation,
        start: origin + (index * SYMBOL) as i64,
        prefix_samples: PREFIX,
        pilots: pilots(index),
        keyed_pilots: false,
    }
}

fn header_symbols(sync: SyncPoint) -> usize {
    match sync {
        SyncPoint::Preamble => 1,
        SyncPoint::Postamble => TRAILER / SYMBOL,
    }
}

/// The header's symbol that is the `nth` from the training at sample `start`.
fn header_spec(sync: SyncPoint, start: i64, nth: usize) -> SymbolSpec {
    match sync {
        SyncPoint::Preamble => symbol_spec(start + TRAINING as i64, nth, Modulation::Bpsk),
        SyncPoint::Postamble => symbol_spec(
            start - TRAILER as i64,
            header_symbols(sync) - 1 - nth,
            Modulation::Bpsk,
        ),
    }
}

/// Whether `symbol` is BPSK of the frame's own, at any gain: other signals fill both axes alike.
fn is_on_the_real_axis(symbol: &Equalized) -> bool {
    /// A step of gain in mid-symbol gives a third at most, and noise less than this once in 1000 symbols.
    const MAX_QUADRATURE: f32 = 0.4;
    let energy = |axis: fn(&Points) -> Lanes| -> f32 {
        let rows = symbol.points.iter().zip(symbol.gains);
        rows.map(|(points, gain)| (axis(points) * axis(points) * gain).sum())
            .sum()
    };
    energy(|points| points.im) < MAX_QUADRATURE * energy(|points| points.re)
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

    pub fn lock(&mut self, antennas: &[History], peak: Peak) -> Option<Lock> {
        let mut source = Source {
            simd: self.simd,
            antennas,
            fft: &mut self.fft,
        };
        self.acquirer.acquire(&mut source, peak)
    }

    /// Where a tracker gets the symbols in the samples of `antennas`.
    pub fn source<'a>(&'a mut self, antennas: &'a [History]) -> Source<'a> {
        Source {
            simd: self.simd,
            antennas,
            fft: &mut self.fft,
        }
    }

    /// Reads the SIGNAL field after a preamble's training, or the trailer before a postamble's.
    pub fn read_header(&mut self, antennas: &[History], mut lock: Lock) -> Option<SyncedFrame> {
        // Errors this large come of something else in the header's place, which may yet pass a parity bit.
        let max_error = lock.tracker.signal() + 2.0 * lock.tracker.noise;
        let (trained, mut source) = (lock.tracker.clone(), self.source(antennas));
        let symbol = |nth| {
            lock.tracker
                .equalize(&mut source, &header_spec(lock.sync, lock.start, nth))
        };
        let mut header: Vec<_> = (0..header_symbols(lock.sync)).map(symbol).collect();
        header.reverse();
        let is_plausible =
            |symbol: &Equalized| symbol.data_error < max_error || is_on_the_real_axis(symbol);
        let plausible = header
            .rchunks(TRAILER_SYMBOLS)
            .filter(|copy| copy.iter().any(is_plausible));
        let mut words = plausible.filter_map(|copy| self.decoder.header(copy));
        let (signal, seed, start) = match lock.sync {
            SyncPoint::Preamble => (words.find_map(Signal::from_word)?, None, lock.start),
            SyncPoint::Postamble => {
                let Trailer { signal, seed } = words.find_map(Trailer::from_word)?;
                (
                    signal,
                    Some(seed),
                    lock.start - (TRAILER + signal.frame_samples()) as i64,
                )
            }
        };
        header.reverse();
        Some(SyncedFrame {
            lock,
            signal,
            seed,
            start,
            header,
            trained,
        })
    }

    /// Decodes the DATA field, unless the frame is of a later amendment.
    pub fn demodulate(
        &mut self,
        antennas: &[History],
        mut frame: SyncedFrame,
    ) -> Option<DecodedFrame> {
        self.equalize(antennas, &mut frame)?;
        let (signal, symbols) = (frame.signal, &mut self.symbols[frame.header.len()..]);
        if frame.lock.sync == SyncPoint::Postamble {
            symbols.reverse();
        }
        let noise = noise::by_symbol(
            self.simd,
            symbols,
            signal.mcs.modulation(),
            frame.signal_power(),
        );
        let field = Field {
            signal,
            seed: frame.seed,
            symbols,
            noise: &noise,
        };
        let payload = match &mut self.hook {
            Some(hook) => hook.payload(&mut self.decoder, field, frame.start),
            None => self.decoder.payload(field),
        };
        Some(DecodedFrame {
            noise,
            alignments: symbols.iter().map(|symbol| symbol.alignment).collect(),
            synced: frame,
            payload,
        })
    }

    /// Gives `self.symbols` the header and the data of `frame`, working away from its training.
    ///
    /// Stops early, with `None`, if the frame is of a later amendment.
    fn equalize(&mut self, antennas: &[History], frame: &mut SyncedFrame) -> Option<()> {
        let (sync, signal, training, origin) = (
            frame.lock.sync,
            frame.signal,
            frame.lock.start,
            frame.start + TRAINING as i64,
        );
        let (header, count) = (
            frame.header.len(),
            frame.header.len() + signal.data_symbols(),
        );
        let spec = |nth: usize| match sync {
            _ if nth < header => header_spec(sync, training, nth),
            SyncPoint::Preamble => symbol_spec(origin, nth, signal.mcs.modulation()),
            SyncPoint::Postamble => symbol_spec(origin, count - nth, signal.mcs.modulation()),
        };
        let extend = |symbols: &mut Vec<Equalized>,
                      tracker: &mut Tracker,
                      source: &mut Source,
                      count: usize| {
            symbols.extend((symbols.len()..count).map(|nth| tracker.equalize(source, &spec(nth))));
        };
        let mut source = Source {
            simd: self.simd,
            antennas,
            fft: &mut self.fft,
        };
        let symbols = &mut self.symbols;
        symbols.clone_from(&frame.header);
        if sync == SyncPoint::Preamble && signal.mcs == Mcs::Bpsk1_2 {
            // Even one byte takes two symbols at this rate.
            let max_error = 2.0 * frame.noise_power() + 0.1 * frame.signal_power();
            extend(symbols, &mut frame.lock.tracker, &mut source, header + 2);
            if is_later_amendment(&mut self.decoder, &symbols[header..], max_error, signal) {
                return None;
            }
        }
        extend(symbols, &mut frame.lock.tracker, &mut source, count);

        if let Some(mut lock) = frame.lock.alternative.take() {
            let (trained, mut others) = (lock.tracker.clone(), Vec::new());
            extend(&mut others, &mut lock.tracker, &mut source, count);
            let error = |symbols: &[Equalized]| {
                symbols
                    .iter()
                    .map(|symbol| symbol.data_error.ln())
                    .sum::<f32>()
            };
            if error(&others) < error(symbols) {
                (frame.lock, frame.trained, *symbols) = (*lock, trained, others);
            }
        }
        let mut again = gain::Frame {
            source: &mut source,
            spec: &spec,
        };
        if let Some(tracker) = again.without_gain_steps(&frame.trained, symbols) {
            *frame.lock.tracker = tracker;
        }
        Some(())
    }
}

/// Whether the two symbols after SIGNAL are those of 802.11n, ac or ax, which all claim 6 Mbit/s.
///
/// In n and ac the second is BPSK rotated by 90 degrees. In ax the first repeats SIGNAL.
/// A rotated symbol has no more than `max_error`.
fn is_later_amendment(
    decoder: &mut Decoder,
    symbols: &[Equalized],
    max_error: f32,
    signal: Signal,
) -> bool {
    let (second, mut rotated_error) = (&symbols[1], Lanes::ZERO);
    for (points, gain) in second.points.iter().zip(second.gains) {
        let rotated = Points::new(points.im, points.re);
        rotated_error += demap::nearest_error(rotated, Modulation::Bpsk) * gain;
    }
    let rotated_error = rotated_error.sum() / DATA_CARRIERS as f32;
    let is_rotated = rotated_error < 0.6 * second.data_error && rotated_error < max_error;
    is_rotated
        || !signal.psdu_bytes.is_multiple_of(3)
            && decoder.header(&symbols[..1]) == Some(signal.to_word())
}
