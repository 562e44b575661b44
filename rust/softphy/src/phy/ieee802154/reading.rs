//! Reads a frame from one end or both, and makes a [`SoftFrame`] of it.

use super::budget::Retries;
use super::chips::Code;
use super::config::{HintKind, PostambleForm, RxConfig};
use super::demodulator::{Demodulator, Track};
use super::header::Header;
use super::marker::MARKER;
use super::merge::merge;
use super::postamble::{EMBEDDING_BYTES, POSTAMBLE, TRAILER_BYTES, Trailer};
use super::symbol::{Symbol, TRUSTED, bytes, mostly_agree};
use super::{HEADER_SYMBOLS, MIN_PSDU, SYMBOL, SYNC_HEADER, WORKING_RATE, nibbles};
use crate::fec::crc::Fcs;
use crate::frame::{Hint, Phy, SoftFrame, SyncPoint, Value};
use std::f32::consts::TAU;

/// How far the two ends of one frame may disagree on where it starts.
pub const MAX_SLIP_SYMBOLS: usize = 4;
/// A symbol of a damaged frame is subtracted from this hint up.
const MIN_CANCELLED_HINT: Hint = Hint::saturating(3);
/// The signal-to-noise ratios in dB that give a link quality of 0 and of 255.
const LQI_RANGE_DB: [f32; 2] = [-5.0, 20.0];

/// The ends by which a frame is known: one at least.
#[derive(Debug, Clone)]
pub struct Ends<T> {
    pub head: Option<Header<T>>,
    pub tail: Option<Header<T>>,
}

impl<T: Track> Ends<T> {
    pub fn slot(&mut self, end: SyncPoint) -> &mut Option<Header<T>> {
        match end {
            SyncPoint::Preamble => &mut self.head,
            SyncPoint::Postamble => &mut self.tail,
        }
    }

    pub fn iter(&self) -> impl DoubleEndedIterator<Item = &Header<T>> {
        self.head.iter().chain(&self.tail)
    }

    /// The trailer's length, which has a CRC, or else the header's.
    fn psdu_bytes(&self) -> usize {
        self.iter()
            .next_back()
            .map_or(0, |header| header.psdu_bytes)
    }

    /// The position that the history must reach for the frame to be read. Without a postamble that
    /// is the end of the last symbol, so that a good frame never waits for what follows it.
    pub fn horizon(&self) -> i64 {
        let reach = |header: &Header<T>| match header.end {
            SyncPoint::Preamble => {
                header.position() as i64
                    + ((HEADER_SYMBOLS + 2 * self.psdu_bytes()) * SYMBOL) as i64
            }
            SyncPoint::Postamble => header.position() as i64 + 2 * SYMBOL as i64,
        };
        self.iter().map(reach).max().unwrap_or(0)
    }

    pub fn read<D: Demodulator<Track = T>>(
        &self,
        demodulator: &D,
        retries: &mut Retries,
    ) -> Reading {
        let (psdu_bytes, horizon) = (self.psdu_bytes(), self.horizon());
        let trailer = self.tail.as_ref().and_then(|tail| tail.trailer);
        let forward = self
            .head
            .as_ref()
            .map(|head| head.read_forward(demodulator, psdu_bytes, horizon, retries));
        let backward = self.tail.as_ref().zip(trailer).map(|(tail, trailer)| {
            let start = [&SYNC_HEADER[..], &[trailer.length_field() as u8]].concat();
            tail.read_on(demodulator, psdu_bytes, &start, horizon)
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

    /// Whether it has the PSDU of `other`, a valid frame: exactly if it is valid too, or else mostly.
    pub fn repeats(&self, other: &Self) -> bool {
        let decision = |symbol: &Symbol| (symbol.value, symbol.hint);
        let [ours, theirs] = [self, other].map(|one| one.psdu_symbols().iter().map(decision));
        other.fcs_ok
            && self.psdu.len() == other.psdu.len()
            && (self.psdu == other.psdu || (!self.fcs_ok && mostly_agree(ours, theirs)))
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
            .filter(move |(i, symbol)| checked.contains(i) || symbol.hint >= MIN_CANCELLED_HINT)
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
        // A burst that is 10^19 times the frame's amplitude overflows its soft values.
        let or_nothing = |soft: f32| if soft.is_finite() { soft } else { 0.0 };
        if config.chips {
            let chips = symbols
                .iter()
                .flat_map(|symbol| symbol.chips.as_deref())
                .flatten();
            extras.push((
                "chips",
                Value::Floats(chips.copied().map(or_nothing).collect()),
            ));
        }
        let hint = |symbol: &Symbol| match config.hints {
            HintKind::Calibrated => symbol.hint,
            HintKind::Hamming => symbol.hamming_hint(code),
        };
        SoftFrame {
            phy: Phy::Ieee802154,
            psdu: self.psdu.clone(),
            hints: symbols.iter().map(hint).collect(),
            llrs: config.llrs.then(|| {
                symbols
                    .iter()
                    .flat_map(Symbol::llrs)
                    .map(or_nothing)
                    .collect()
            }),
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
