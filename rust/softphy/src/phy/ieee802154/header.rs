//! Reads a marker with the length or the trailer behind it, and from there the frame.

use super::demodulator::{Demodulator, Lock, Track};
use super::marker::{self, MARKER, TRAINING};
use super::postamble::{TAIL_BYTES, TRAILER_BYTES, Trailer};
use super::symbol::{Symbol, TRUSTED, assign_hints, bytes};
use super::{HEADER_SYMBOLS, MIN_PSDU, SYMBOL, nibbles};
use crate::fec::crc::Fcs;
use crate::frame::{Hint, SyncPoint};

/// How far, together, a delimiter's two correlations may fall short of the best ones.
const DELIMITER_SHORTFALL: f32 = 0.3;
/// The least mean correlation of a delimiter, against the training's 1.
const DELIMITER_SCORE: f32 = 0.4;
/// Only a strong frame whose carrier is being followed leaves largest residuals below this.
const CLOSE_FIT: f32 = 0.08;
/// Symbols outside a marker that are read to tell whether it lies inside another frame's payload.
const OUTER_SYMBOLS: usize = 4;
/// Their least mean correlation if it does. Noise at the edge of reception gives 0.3.
const MIN_OUTER_SCORE: f32 = 0.75;
/// A symbol below this hint counts as an erasure.
const MIN_USABLE_HINT: Hint = Hint::saturating(3);
/// A sender counts as lost after this many erasures. Each is forgiven after `ERASURE_PENALTY` usable
/// symbols, so that scattered ones do not add up.
const MAX_ERASURES: u32 = 4;
const ERASURE_PENALTY: u32 = 4;
/// Symbols whose correlations have this many times the energy of a clean one met another signal.
const INTERFERENCE_ENERGY: f32 = 2.5;

/// How far past its lock's position the history must reach before a marker is opened.
pub const HEADER_SPAN: i64 = ((HEADER_SYMBOLS + 1) * SYMBOL) as i64;

/// A marker that has been read and found true, with the length or the trailer behind it.
#[derive(Debug, Clone)]
pub struct Header<T> {
    pub end: SyncPoint,
    /// The lock's track.
    outside: T,
    /// The track at the first symbol of the PSDU that it comes to.
    inside: T,
    /// In the order of reading.
    pub symbols: Vec<Symbol>,
    pub psdu_bytes: usize,
    pub trailer: Option<Trailer>,
}

/// Why no frame begins at a lock.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum HeaderError {
    NoDelimiter,
    BadHeader,
}

impl<T: Track> Header<T> {
    /// A sender's carrier moves most as it starts, so a header that fits badly gets a looser track.
    pub fn read<D: Demodulator<Track = T>>(
        demodulator: &D,
        lock: Lock<T>,
    ) -> Result<Self, HeaderError> {
        let fits = |header: &Self| {
            header.symbols[TRAINING..]
                .iter()
                .all(|symbol| symbol.peak < CLOSE_FIT)
        };
        let steady = Self::read_once(demodulator, lock.clone());
        if steady.as_ref().is_ok_and(fits) {
            return steady;
        }
        Self::read_loosely(demodulator, lock.end, &lock.track)
            .filter(fits)
            .map_or(steady, Ok)
    }

    fn read_loosely<D: Demodulator<Track = T>>(
        demodulator: &D,
        end: SyncPoint,
        track: &T,
    ) -> Option<Self> {
        Self::read_once(
            demodulator,
            Lock {
                end,
                track: track.loosened()?,
            },
        )
        .ok()
    }

    /// With the lock's own track alone.
    pub fn read_once<D: Demodulator<Track = T>>(
        demodulator: &D,
        lock: Lock<T>,
    ) -> Result<Self, HeaderError> {
        let horizon = lock.track.position() as i64 + HEADER_SPAN;
        let mut inside = lock.track.clone();
        let mut next = |known| demodulator.read(&mut inside, known, horizon);
        let mut symbols: Vec<Symbol> = marker::symbols(lock.end)
            .map(|value| next(Some(value)))
            .into();
        let mean = |of: fn(&Symbol) -> f32| symbols[TRAINING..].iter().map(of).sum::<f32>() / 2.0;
        if !(2.0 * mean(Symbol::shortfall) < DELIMITER_SHORTFALL
            && mean(Symbol::score) > DELIMITER_SCORE)
        {
            return Err(HeaderError::NoDelimiter);
        }
        let (psdu_bytes, trailer) = if lock.end == SyncPoint::Preamble {
            symbols.extend([next(None), next(None)]);
            // The top bit is reserved.
            (usize::from(bytes(&symbols[MARKER..])[0] & 0x7f), None)
        } else {
            symbols.extend((0..2 * TRAILER_BYTES).map(|_| next(None)));
            let in_time: Vec<Symbol> = symbols[MARKER..].iter().rev().cloned().collect();
            let trailer = Trailer::parse(&bytes(&in_time));
            (trailer.map_or(0, |trailer| trailer.psdu_bytes), trailer)
        };
        if psdu_bytes < MIN_PSDU {
            return Err(HeaderError::BadHeader);
        }
        Ok(Self {
            end: lock.end,
            outside: lock.track,
            inside,
            symbols,
            psdu_bytes,
            trailer,
        })
    }

    /// Reads it again, if it still reads, from a history that has been cleaned since.
    pub fn refresh<D: Demodulator<Track = T>>(&mut self, demodulator: &D) {
        if let Ok(fresh) = Self::read(
            demodulator,
            Lock {
                end: self.end,
                track: self.outside.clone(),
            },
        ) {
            *self = fresh;
        }
    }

    /// The track that the marker was found with.
    pub fn track(&self) -> T {
        self.outside.clone()
    }

    /// Where the marker's outermost symbol starts.
    pub fn position(&self) -> f64 {
        self.outside.position()
    }

    /// The last symbol read, which has the best estimates of the sender.
    pub fn innermost(&self) -> &Symbol {
        &self.symbols[self.symbols.len() - 1]
    }

    /// Where the frame's preamble starts.
    pub fn frame_start(&self) -> f64 {
        match self.end {
            SyncPoint::Preamble => self.position(),
            SyncPoint::Postamble => {
                self.position()
                    - ((HEADER_SYMBOLS + 2 * (self.psdu_bytes + TAIL_BYTES) - 1) * SYMBOL) as f64
            }
        }
    }

    /// Whether the same sender's symbols go on outside the marker, which is then part of a payload.
    pub fn is_payload<D: Demodulator<Track = T>>(&self, demodulator: &D) -> bool {
        let (inwards, training) = (marker::direction(self.end), marker::symbols(self.end)[0]);
        // A true postamble may be followed by an FCS, and a true preamble may be longer than usual.
        let (skipped, reach) = match self.end {
            SyncPoint::Preamble => (0, 2 * super::MAX_PSDU),
            SyncPoint::Postamble => (2 * Fcs::Crc16.bytes(), 2 * OUTER_SYMBOLS),
        };
        let mut track = self.inside.clone();
        track.jump(
            -inwards * (self.symbols.len() + 1 + skipped) as i64,
            -inwards,
        );
        let horizon = self.position() as i64 + HEADER_SPAN;
        let outside = (0..reach).map(|_| demodulator.read(&mut track, None, horizon));
        let outer = outside
            .skip_while(|symbol| symbol.value == training)
            .take(OUTER_SYMBOLS);
        let (score, excess) = outer.fold((0.0, 0.0), |(score, excess), symbol| {
            (
                score + symbol.score(),
                excess + symbol.peak - 5.0 * symbol.noise,
            )
        });
        score > MIN_OUTER_SCORE * OUTER_SYMBOLS as f32
            && excess < (1.0 - MIN_OUTER_SCORE) * OUTER_SYMBOLS as f32
    }

    /// After how many symbols the sender is lost, unless it is heard to the other end of the PSDU.
    pub fn lost_after<D: Demodulator<Track = T>>(
        &self,
        demodulator: &D,
        horizon: i64,
    ) -> Option<usize> {
        let (mut track, mut penalty) = (self.inside.clone(), 0u32);
        (1..=2 * self.psdu_bytes).find(|_| {
            let is_usable = demodulator
                .read(&mut track, None, horizon)
                .assign_own_hint()
                >= MIN_USABLE_HINT;
            penalty = if is_usable {
                penalty.saturating_sub(1)
            } else {
                penalty + ERASURE_PENALTY
            };
            penalty >= MAX_ERASURES * ERASURE_PENALTY
        })
    }

    /// The frame from its preamble on. If it is damaged, the carrier may have
    /// run away: a looser track is tried, and believed only if it doubts no symbol of the PSDU.
    pub fn read_forward<D: Demodulator<Track = T>>(
        &self,
        demodulator: &D,
        psdu_bytes: usize,
        horizon: i64,
    ) -> Vec<Symbol> {
        let steady = self.read_on(demodulator, psdu_bytes, &[], horizon);
        let is_trusted = |symbol: &Symbol| symbol.hint >= TRUSTED;
        let is_valid =
            |symbols: &Vec<Symbol>| Fcs::Crc16.matches(&bytes(&symbols[HEADER_SYMBOLS..]));
        if steady.iter().all(is_trusted)
            || is_valid(&steady)
            || has_interference(&steady[HEADER_SYMBOLS..])
        {
            return steady;
        }
        Self::read_loosely(demodulator, self.end, &self.outside)
            .and_then(|loose| loose.read_while_trusted(demodulator, psdu_bytes, horizon))
            .filter(|loose| loose[HEADER_SYMBOLS..].iter().all(is_trusted))
            .filter(is_valid)
            .unwrap_or(steady)
    }

    /// Like [`Header::read_on`] for a preamble, but nothing once a symbol is in doubt.
    fn read_while_trusted<D: Demodulator<Track = T>>(
        self,
        demodulator: &D,
        psdu_bytes: usize,
        horizon: i64,
    ) -> Option<Vec<Symbol>> {
        let (mut track, mut symbols) = (self.inside, self.symbols);
        for _ in 0..2 * psdu_bytes {
            let mut symbol = demodulator.read(&mut track, None, horizon);
            if symbol.assign_own_hint() < TRUSTED {
                return None;
            }
            symbols.push(symbol);
        }
        assign_hints(&mut symbols);
        Some(symbols)
    }

    /// Its own symbols, `psdu_bytes` more, and those `beyond`, in order of time and with hints.
    pub fn read_on<D: Demodulator<Track = T>>(
        &self,
        demodulator: &D,
        psdu_bytes: usize,
        beyond: &[u8],
        horizon: i64,
    ) -> Vec<Symbol> {
        let mut track = self.inside.clone();
        let mut symbols = Vec::with_capacity(self.symbols.len() + 2 * (psdu_bytes + beyond.len()));
        symbols.extend_from_slice(&self.symbols);
        demodulator.read_many(&mut track, 2 * psdu_bytes, horizon, &mut symbols);
        symbols.extend(
            nibbles(beyond)
                .rev()
                .map(|value| demodulator.read(&mut track, Some(value), horizon)),
        );
        if self.end == SyncPoint::Postamble {
            symbols.reverse();
        }
        assign_hints(&mut symbols);
        symbols
    }
}

/// Whether some of `symbols` were hit by something that no carrier tracking can mend.
fn has_interference(symbols: &[Symbol]) -> bool {
    symbols
        .iter()
        .any(|symbol| symbol.hint < MIN_USABLE_HINT && symbol.energy() > INTERFERENCE_ENERGY)
}
