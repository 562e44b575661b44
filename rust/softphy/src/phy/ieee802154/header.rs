//! Reads a marker with the length or the trailer behind it, and from there the frame.

use super::budget::Retries;
use super::demodulator::{Demodulator, Lock, Track};
use super::marker::{self, MARKER, TRAINING};
use super::postamble::{TAIL_BYTES, TRAILER_BYTES, Trailer};
use super::symbol::{MIN_USABLE_HINT, Symbol, TRUSTED, assign_hints, bytes};
use super::{HEADER_SYMBOLS, MIN_PSDU, SYMBOL, nibbles};
use crate::fec::crc::Fcs;
use crate::frame::SyncPoint;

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
/// Noise and interference leave largest residuals below this many times the mean one. A wrong phase
/// leaves more, since all of it falls on one correlation.
const MAX_MISFIT_IN_NOISE: f32 = 10.0;
/// A header that is beyond doubt is read another way only if that leaves this share of its residual.
const CLEARLY_BETTER: f32 = 0.5;
/// Another way of reading is given up once its hints add up to this many wrong symbols, in a header and
/// in a PSDU. So a frame that is beyond repair does not get another try at its 16-bit FCS.
const MAX_HEADER_ERRORS: f32 = 0.25;
const MAX_EXPECTED_ERRORS: f32 = 1.0;
/// The largest residual that a damaged frame's symbol is charged for each unit of its surge.
const SURGE_WEIGHT: f32 = 2.0;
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
    /// Which of the demodulator's alternatives that is, unless it is the lock's own.
    alternative: Option<usize>,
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
    /// Reads it with the lock's own track. If that fits badly, it tries the demodulator's alternatives,
    /// as far as `retries` allows.
    pub fn read<D: Demodulator<Track = T>>(
        demodulator: &D,
        lock: Lock<T>,
        retries: &mut Retries,
    ) -> Result<Self, HeaderError> {
        let mut best = Self::read_once(demodulator, lock.clone());
        for index in 0..D::ALTERNATIVES {
            // The first alternative is for echoes, which look like noise. The others are for the carrier.
            let noise_weight = if index == 0 { 0.0 } else { MAX_MISFIT_IN_NOISE };
            let fits =
                |best: &Self| best.misfit() < CLOSE_FIT.max(noise_weight * best.innermost().noise);
            if !retries.allowed || best.as_ref().is_ok_and(fits) {
                break;
            }
            let Some(other) = Self::read_alternative(demodulator, &lock, index) else {
                continue;
            };
            retries.count += 1;
            let sure = best.as_ref().ok().filter(|best| best.is_sure());
            let limit = sure.map_or(f32::MAX, |best| CLEARLY_BETTER * best.misfit());
            if other
                .as_ref()
                .is_ok_and(|other| other.misfit() < limit && other.is_sure())
            {
                best = other;
            }
        }
        best
    }

    /// Reads it with one of the demodulator's alternatives, unless that does not apply.
    fn read_alternative<D: Demodulator<Track = T>>(
        demodulator: &D,
        lock: &Lock<T>,
        index: usize,
    ) -> Option<Result<Self, HeaderError>> {
        let horizon = lock.track.position() as i64 + HEADER_SPAN;
        let track = demodulator.alternative(&lock.track, index, horizon)?;
        let header = Self::read_once(
            demodulator,
            Lock {
                end: lock.end,
                track,
            },
        );
        Some(header.map(|header| Self {
            outside: lock.track.clone(),
            alternative: Some(index),
            ..header
        }))
    }

    /// The largest residual from the delimiter on.
    fn misfit(&self) -> f32 {
        let peaks = self.symbols[TRAINING..].iter().map(|symbol| symbol.peak);
        peaks.fold(0.0, f32::max)
    }

    /// Whether the delimiter and what follows it are beyond reasonable doubt.
    fn is_sure(&self) -> bool {
        let errors = self.symbols[TRAINING..]
            .iter()
            .map(|symbol| symbol.clone().assign_own_hint().error_probability());
        errors.sum::<f32>() < MAX_HEADER_ERRORS
    }

    /// Whether it was read with the lock's own track, as a sender with a stable carrier.
    pub fn is_ordinary(&self) -> bool {
        self.alternative.is_none() && self.has_stable_carrier()
    }

    pub fn is_cut_short(&self) -> bool {
        self.outside.is_cut_short()
    }

    pub fn has_stable_carrier(&self) -> bool {
        self.inside.has_stable_carrier()
    }

    /// The same marker, read with an `alternative` or else with the lock's own track.
    fn read_again<D: Demodulator<Track = T>>(
        &self,
        demodulator: &D,
        alternative: Option<usize>,
    ) -> Option<Self> {
        let lock = Lock {
            end: self.end,
            track: self.outside.clone(),
        };
        match alternative {
            None => Self::read_once(demodulator, lock).ok(),
            Some(index) => Self::read_alternative(demodulator, &lock, index)?.ok(),
        }
    }

    /// With the lock's own track alone.
    fn read_once<D: Demodulator<Track = T>>(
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
            alternative: None,
            symbols,
            psdu_bytes,
            trailer,
        })
    }

    /// Reads it again, if it still reads, from a history that has been cleaned since.
    pub fn refresh<D: Demodulator<Track = T>>(&mut self, demodulator: &D) {
        if let Some(fresh) = self.read_again(demodulator, self.alternative) {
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

    /// The frame from its preamble on. If it is damaged, the other ways to read it are tried.
    pub fn read_forward<D: Demodulator<Track = T>>(
        &self,
        demodulator: &D,
        psdu_bytes: usize,
        horizon: i64,
        retries: &mut Retries,
    ) -> Vec<Symbol> {
        let first = self.read_on(demodulator, psdu_bytes, &[], horizon);
        if !retries.allowed
            || first.iter().all(|symbol| symbol.hint >= TRUSTED)
            || is_valid(&first, psdu_bytes)
            || (self.has_stable_carrier() && has_interference(&first))
        {
            return first;
        }
        let all = [None].into_iter().chain((0..D::ALTERNATIVES).map(Some));
        all.filter(|&alternative| alternative != self.alternative)
            .filter_map(|alternative| self.read_again(demodulator, alternative))
            .inspect(|_| retries.count += 1)
            .filter_map(|header| header.read_while_sure(demodulator, psdu_bytes, horizon))
            .find(|symbols| is_valid(symbols, psdu_bytes))
            .unwrap_or(first)
    }

    /// Like [`Header::read_on`] for a preamble, but nothing once an error has become likely.
    fn read_while_sure<D: Demodulator<Track = T>>(
        self,
        demodulator: &D,
        psdu_bytes: usize,
        horizon: i64,
    ) -> Option<Vec<Symbol>> {
        let (mut track, mut symbols, mut errors) = (self.inside, self.symbols, 0.0);
        for _ in 0..2 * psdu_bytes {
            let mut symbol = demodulator.read(&mut track, None, horizon);
            errors += symbol.assign_own_hint().error_probability();
            if errors > MAX_EXPECTED_ERRORS {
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
        // A surge may be a step of the receiver's gain, or a stronger frame. The FCS tells which.
        if symbols.iter().any(|symbol| symbol.surge > 0.0) && !is_valid(&symbols, psdu_bytes) {
            for symbol in &mut symbols {
                symbol.peak = symbol.peak.max(SURGE_WEIGHT * symbol.surge);
            }
        }
        assign_hints(&mut symbols);
        symbols
    }
}

/// Whether the FCS of a frame's `symbols`, which start with its preamble, matches.
fn is_valid(symbols: &[Symbol], psdu_bytes: usize) -> bool {
    Fcs::Crc16.matches(&bytes(&symbols[HEADER_SYMBOLS..][..2 * psdu_bytes]))
}

/// Whether a frame's PSDU was hit by another signal, which no other way of reading can mend. After a
/// step of gain its `symbols` are as loud, but each still has most of its energy in one correlation.
///
/// Only a track with a stable carrier can tell: the others' scores are as large without interference.
fn has_interference(symbols: &[Symbol]) -> bool {
    // A track that is losing the carrier also lowers its amplitude, which the scores are relative to.
    let limit = INTERFERENCE_ENERGY * symbols[MARKER].powers[0];
    let loud = symbols[HEADER_SYMBOLS..].iter().filter(|symbol| {
        symbol.hint < MIN_USABLE_HINT && symbol.energy() * symbol.powers[0] > limit
    });
    let is_mixed = |symbol: &Symbol| symbol.energy() > INTERFERENCE_ENERGY * symbol.score().powi(2);
    let votes = loud
        .take(5)
        .map(|symbol| if is_mixed(symbol) { 1 } else { -1 });
    votes.sum::<i32>() > 1
}
