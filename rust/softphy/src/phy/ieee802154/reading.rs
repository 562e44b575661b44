//! Reads a frame from one end or both, and makes a [`SoftFrame`] of it.

use super::chips::Code;
use super::config::{HintKind, PostambleForm, RxConfig};
use super::demodulator::{Demodulator, Lock, Track};
use super::marker::{self, MARKER, TRAINING};
use super::merge::merge;
use super::postamble::{EMBEDDING_BYTES, POSTAMBLE, TAIL_BYTES, TRAILER_BYTES, Trailer};
use super::symbol::{Symbol, bytes, judge};
use super::{HEADER_SYMBOLS, MIN_PSDU, SYMBOL, SYNC_HEADER, WORKING_RATE, nibbles};
use crate::fec::crc::Fcs;
use crate::frame::{Hint, Phy, SoftFrame, SyncPoint, Value};
use std::f32::consts::TAU;

/// How far, together, a delimiter's two correlations may fall short of the best ones.
const DELIMITER_SHORTFALL: f32 = 0.3;
/// The least mean correlation of a delimiter, against the training's 1.
const DELIMITER_SCORE: f32 = 0.4;
/// Only a strong frame whose carrier is being followed leaves largest remainders below this.
const CLOSE_FIT: f32 = 0.08;
/// Symbols outside a marker that are examined for signs of a frame that goes on.
const WITNESSES: usize = 4;
/// Their least mean correlation, if it does. Noise at the edge of reception gives 0.3.
const WITNESS_SCORE: f32 = 0.75;
/// How far the two ends of one frame may disagree on where it starts.
pub const MAX_SLIP_SYMBOLS: usize = 4;
/// A symbol below this hint is in doubt.
pub const TRUSTED: Hint = Hint::saturating(10);
/// A symbol of a damaged frame is subtracted from this hint up.
const WORTH_CANCELLING: Hint = Hint::saturating(3);
/// The signal-to-noise ratios in dB that give a link quality of 0 and of 255.
const LQI_RANGE_DB: [f32; 2] = [-5.0, 20.0];

/// How far past its lock's position the history must reach before a marker is opened.
pub const OPENING_SPAN: i64 = ((HEADER_SYMBOLS + 1) * SYMBOL) as i64;

/// A marker that has been read and found true, with the length or the trailer behind it.
#[derive(Debug, Clone)]
pub struct Opening<T> {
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

/// Why a lock opened no frame.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Refusal {
    NoDelimiter,
    BadHeader,
}

impl<T: Track> Opening<T> {
    /// A sender's carrier moves most as it starts, so a header that fits badly gets a looser track.
    pub fn read<D: Demodulator<Track = T>>(
        demodulator: &D,
        lock: Lock<T>,
    ) -> Result<Self, Refusal> {
        let fits = |opening: &Self| {
            opening.symbols[TRAINING..]
                .iter()
                .all(|symbol| symbol.peak < CLOSE_FIT)
        };
        let steady = Self::read_with(demodulator, lock.clone());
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
        Self::read_with(
            demodulator,
            Lock {
                end,
                track: track.loosened()?,
            },
        )
        .ok()
    }

    fn read_with<D: Demodulator<Track = T>>(
        demodulator: &D,
        lock: Lock<T>,
    ) -> Result<Self, Refusal> {
        let horizon = lock.track.position() as i64 + OPENING_SPAN;
        let mut inside = lock.track.clone();
        let mut next = |known| demodulator.read(&mut inside, known, horizon);
        let mut symbols: Vec<Symbol> = marker::symbols(lock.end)
            .map(|value| next(Some(value)))
            .into();
        let mean = |of: fn(&Symbol) -> f32| symbols[TRAINING..].iter().map(of).sum::<f32>() / 2.0;
        if !(2.0 * mean(Symbol::shortfall) < DELIMITER_SHORTFALL
            && mean(Symbol::score) > DELIMITER_SCORE)
        {
            return Err(Refusal::NoDelimiter);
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
            return Err(Refusal::BadHeader);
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
            SyncPoint::Postamble => (2 * Fcs::Crc16.bytes(), 2 * WITNESSES),
        };
        let mut track = self.inside.clone();
        track.jump(
            -inwards * (self.symbols.len() + 1 + skipped) as i64,
            -inwards,
        );
        let horizon = self.position() as i64 + OPENING_SPAN;
        let outside = (0..reach).map(|_| demodulator.read(&mut track, None, horizon));
        let witnesses = outside
            .skip_while(|symbol| symbol.value == training)
            .take(WITNESSES);
        let (score, excess) = witnesses.fold((0.0, 0.0), |(score, excess), symbol| {
            (
                score + symbol.score(),
                excess + symbol.peak - 5.0 * symbol.noise,
            )
        });
        score > WITNESS_SCORE * WITNESSES as f32
            && excess < (1.0 - WITNESS_SCORE) * WITNESSES as f32
    }

    /// The frame from its preamble on. If it is damaged, the carrier may have
    /// run away: a looser track is tried, and believed only if it doubts no symbol of the PSDU.
    fn read_forward<D: Demodulator<Track = T>>(
        &self,
        demodulator: &D,
        psdu_bytes: usize,
        horizon: i64,
    ) -> Vec<Symbol> {
        let steady = self.read_on(demodulator, psdu_bytes, &[], horizon);
        let is_trusted = |symbol: &Symbol| symbol.hint >= TRUSTED;
        let is_valid =
            |symbols: &Vec<Symbol>| Fcs::Crc16.matches(&bytes(&symbols[HEADER_SYMBOLS..]));
        if steady.iter().all(is_trusted) || is_valid(&steady) {
            return steady;
        }
        Self::read_loosely(demodulator, self.end, &self.outside)
            .map(|loose| loose.read_on(demodulator, psdu_bytes, &[], horizon))
            .filter(|loose| loose[HEADER_SYMBOLS..].iter().all(is_trusted))
            .filter(is_valid)
            .unwrap_or(steady)
    }

    /// Its own symbols, `psdu_bytes` more, and those `beyond`, in order of time and with hints.
    fn read_on<D: Demodulator<Track = T>>(
        &self,
        demodulator: &D,
        psdu_bytes: usize,
        beyond: &[u8],
        horizon: i64,
    ) -> Vec<Symbol> {
        let mut track = self.inside.clone();
        let mut symbols = Vec::with_capacity(self.symbols.len() + 2 * (psdu_bytes + beyond.len()));
        symbols.extend_from_slice(&self.symbols);
        symbols.extend((0..2 * psdu_bytes).map(|_| demodulator.read(&mut track, None, horizon)));
        symbols.extend(
            nibbles(beyond)
                .rev()
                .map(|value| demodulator.read(&mut track, Some(value), horizon)),
        );
        if self.end == SyncPoint::Postamble {
            symbols.reverse();
        }
        judge(&mut symbols);
        symbols
    }
}

/// The ends by which a frame is known: one at least.
#[derive(Debug, Clone)]
pub struct Ends<T> {
    pub head: Option<Opening<T>>,
    pub tail: Option<Opening<T>>,
}

impl<T: Track> Ends<T> {
    pub fn slot(&mut self, end: SyncPoint) -> &mut Option<Opening<T>> {
        match end {
            SyncPoint::Preamble => &mut self.head,
            SyncPoint::Postamble => &mut self.tail,
        }
    }

    pub fn iter(&self) -> impl DoubleEndedIterator<Item = &Opening<T>> {
        self.head.iter().chain(&self.tail)
    }

    /// The trailer's length, which has a CRC, or else the header's.
    fn psdu_bytes(&self) -> usize {
        self.iter()
            .next_back()
            .map_or(0, |opening| opening.psdu_bytes)
    }

    /// The position that the history must reach for the frame to be read. Without a postamble that
    /// is the end of the last symbol, so that a good frame never waits for what follows it.
    pub fn horizon(&self) -> i64 {
        let reach = |opening: &Opening<T>| match opening.end {
            SyncPoint::Preamble => {
                opening.position() as i64
                    + ((HEADER_SYMBOLS + 2 * self.psdu_bytes()) * SYMBOL) as i64
            }
            SyncPoint::Postamble => opening.position() as i64 + 2 * SYMBOL as i64,
        };
        self.iter().map(reach).max().unwrap_or(0)
    }

    pub fn read<D: Demodulator<Track = T>>(&self, demodulator: &D) -> Reading {
        let (psdu_bytes, horizon) = (self.psdu_bytes(), self.horizon());
        let trailer = self.tail.as_ref().and_then(|tail| tail.trailer);
        let forward = self
            .head
            .as_ref()
            .map(|head| head.read_forward(demodulator, psdu_bytes, horizon));
        let backward = self.tail.as_ref().zip(trailer).map(|(tail, trailer)| {
            let header = [&SYNC_HEADER[..], &[trailer.length_field() as u8]].concat();
            tail.read_on(demodulator, psdu_bytes, &header, horizon)
        });
        let symbols = match (forward, backward) {
            (Some(forward), Some(backward)) => merge(forward, backward),
            (forward, backward) => forward.or(backward).unwrap_or_default(),
        };
        let sync = if self.head.is_some() {
            SyncPoint::Preamble
        } else {
            SyncPoint::Postamble
        };
        let mut psdu = bytes(&symbols[HEADER_SYMBOLS..][..2 * psdu_bytes]);
        let trailer = trailer.or_else(|| unwrap_embedded(&mut psdu));
        let fcs_ok = Fcs::Crc16.matches(&psdu);
        Reading {
            symbols,
            psdu,
            fcs_ok,
            sync,
            trailer,
            horizon,
        }
    }
}

/// Cuts a postamble off the payload of `psdu`, if it has one, and returns the trailer if that is whole.
fn unwrap_embedded(psdu: &mut Vec<u8>) -> Option<Trailer> {
    let inner_bytes = psdu
        .len()
        .checked_sub(EMBEDDING_BYTES)
        .filter(|&bytes| bytes >= MIN_PSDU)?;
    let (trailer, postamble) = psdu[inner_bytes..].split_at(TRAILER_BYTES);
    let trailer = Trailer::parse(trailer).filter(|trailer| {
        trailer.form == PostambleForm::InPayload && trailer.psdu_bytes == inner_bytes
    });
    let wrong = nibbles(postamble)
        .zip(nibbles(&POSTAMBLE))
        .filter(|(got, sent)| got != sent)
        .count();
    let embedded = match (trailer, Fcs::Crc16.matches(psdu)) {
        (Some(_), whole) => !whole || wrong == 0,
        (None, whole) => !whole && postamble[0] == POSTAMBLE[0] && wrong <= 2,
    };
    if embedded {
        psdu.truncate(inner_bytes);
    }
    trailer.filter(|_| embedded)
}

/// A frame's symbols from the first of its preamble on, and what they say.
#[derive(Debug, Clone)]
pub struct Reading {
    pub symbols: Vec<Symbol>,
    psdu: Vec<u8>,
    pub fcs_ok: bool,
    pub sync: SyncPoint,
    pub trailer: Option<Trailer>,
    /// Nothing from here on was read.
    pub horizon: i64,
}

impl Reading {
    fn psdu_symbols(&self) -> &[Symbol] {
        &self.symbols[HEADER_SYMBOLS..][..2 * self.psdu.len()]
    }

    /// Whether `trailer` must be another frame's, though that began with this one.
    pub fn rules_out(&self, trailer: Option<Trailer>) -> bool {
        self.fcs_ok && trailer.is_some_and(|trailer| trailer.psdu_bytes != self.psdu.len())
    }

    /// Whether the frame surely ends where it was taken to.
    pub fn length_is_sure(&self) -> bool {
        let length = &self.symbols[MARKER..HEADER_SYMBOLS];
        self.fcs_ok || self.trailer.is_some() || length.iter().all(|symbol| symbol.hint >= TRUSTED)
    }

    /// The symbols that are likely enough to be right to be worth subtracting. That leaves out
    /// those which, by a slip or a wrong length, might be a trailer that has yet to be found.
    pub fn cancellable(&self) -> impl Iterator<Item = &Symbol> {
        let checked = if self.fcs_ok {
            HEADER_SYMBOLS..HEADER_SYMBOLS + 2 * self.psdu.len()
        } else {
            0..0
        };
        let count = match (self.length_is_sure(), self.fcs_ok || self.trailer.is_some()) {
            (true, true) => self.symbols.len(),
            (true, false) => self.symbols.len() - MAX_SLIP_SYMBOLS,
            (false, _) => MARKER,
        };
        let symbols = self.symbols[..count].iter().enumerate();
        symbols
            .filter(move |(i, symbol)| checked.contains(i) || symbol.hint >= WORTH_CANCELLING)
            .map(|(_, symbol)| symbol)
    }

    /// The frame, whose offset and duration are the caller's to fill in.
    pub fn to_frame(&self, config: &RxConfig, code: &Code) -> SoftFrame {
        let symbols = self.psdu_symbols();
        // Symbols count by their hints, so that interference does not pass for the sender.
        let weight = |symbol: &Symbol| f32::from(symbol.hint.value()) + 0.01;
        let mut sums = [0.0; 4];
        for symbol in &self.symbols {
            let terms = [1.0, symbol.powers[0], symbol.powers[1], symbol.omega];
            sums = std::array::from_fn(|i| sums[i] + weight(symbol) * terms[i]);
        }
        let [_, signal, noise, omega] = sums.map(|sum| sum / sums[0]);
        let decibels = |power: f32| 10.0 * power.max(f32::MIN_POSITIVE).log10();
        let rssi_dbfs = decibels(signal);
        let snr_db = rssi_dbfs - decibels(noise);

        let quality = (snr_db - LQI_RANGE_DB[0]) / (LQI_RANGE_DB[1] - LQI_RANGE_DB[0]);
        let mut extras = vec![("lqi", Value::Long(((quality * 255.0) as u8).into()))];
        if let Some(trailer) = self.trailer {
            extras.push((
                "trailer_destination",
                Value::Long(trailer.destination.into()),
            ));
            extras.push(("trailer_source", Value::Long(trailer.source.into())));
        }
        if config.chips {
            let chips = symbols
                .iter()
                .flat_map(|symbol| symbol.chips.as_deref())
                .flatten();
            extras.push(("chips", Value::Floats(chips.copied().collect())));
        }
        let hint = |symbol: &Symbol| match config.hints {
            HintKind::Calibrated => symbol.hint,
            HintKind::Hamming => symbol.hamming_hint(code),
        };
        SoftFrame {
            phy: Phy::Ieee802154,
            psdu: self.psdu.clone(),
            hints: symbols.iter().map(hint).collect(),
            llrs: config
                .llrs
                .then(|| symbols.iter().flat_map(Symbol::llrs).collect()),
            fcs_ok: self.fcs_ok,
            offset: 0,
            duration_samples: 0,
            sync: self.sync,
            snr_db,
            rssi_dbfs,
            frequency_offset_hz: if omega.is_finite() {
                omega * WORKING_RATE as f32 / TAU
            } else {
                0.0
            },
            extras,
        }
    }
}
