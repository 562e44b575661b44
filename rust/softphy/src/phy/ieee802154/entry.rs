//! A frame that the framer follows, and how other markers and frames relate to it.

use super::demodulator::Track;
use super::header::Header;
use super::marker::{self, MARKER, TRAINING};
use super::reading::{Ends, MAX_SLIP_SYMBOLS, Reading};
use super::symbol::TRUSTED;
use super::{SYMBOL, symbols};
use std::ops::Range;

/// The most times that one frame is read. The later half is kept for when valid frames are subtracted.
const MAX_READINGS: u8 = 8;
/// A marker in a known frame's place with less than this share of its power is what subtracting that
/// frame left. No sender is cancelled deeply enough for so weak a frame to be received.
const MAX_REMNANT: f32 = 1e-3;
/// The same anywhere inside a valid frame. Without noise, subtraction leaves -43 to -57 dB.
const MAX_INNER_REMNANT: f32 = 1e-4;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Status {
    /// To be read, or read again.
    Due,
    /// Damaged, and delivered when the search reaches this position.
    Held(i64),
    Delivered,
}

/// Whether a frame's waveform has been subtracted from the history.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Subtraction {
    NotDone,
    /// Nothing seemed to lie under it. It is subtracted only if an overlapping frame turns up.
    Deferred,
    Done,
}

/// A frame in the history.
pub struct Entry<T> {
    pub ends: Ends<T>,
    pub span: Range<f64>,
    pub status: Status,
    pub reading: Option<Reading>,
    pub readings: u8,
    pub subtraction: Subtraction,
    /// Set under overload: it is dropped if its sender is [lost](Header::lost_after) before its end.
    pub provisional: bool,
}

impl<T: Track> Entry<T> {
    /// A frame that starts at `start`, whose first end is the caller's to fill in.
    pub fn new(start: f64, provisional: bool) -> Self {
        Self {
            ends: Ends {
                head: None,
                tail: None,
            },
            span: start..start,
            status: Status::Due,
            reading: None,
            readings: 0,
            subtraction: Subtraction::NotDone,
            provisional,
        }
    }

    /// Whether `header` is of the same frame: a marker already known, or the other one.
    pub fn matches(&self, header: &Header<T>, same_carrier: f32) -> bool {
        let known = self.ends.iter().find(|known| known.end == header.end);
        let is_placed = match known {
            Some(known) => (known.position() - header.position()).abs() < SYMBOL as f64 / 2.0,
            None => {
                (self.span.start - header.frame_start()).abs() < symbols(MAX_SLIP_SYMBOLS) as f64
                    && !self
                        .reading
                        .as_ref()
                        .is_some_and(|reading| reading.rules_out(header.trailer))
            }
        };
        let may_be_same_sender = |known: &Header<T>| {
            (known.innermost().omega - header.innermost().omega).abs() < same_carrier
                || !(known.has_stable_carrier() && header.has_stable_carrier())
                || header.innermost().powers[0] < MAX_REMNANT * known.innermost().powers[0]
        };
        is_placed && self.ends.iter().any(may_be_same_sender)
    }

    /// Whether it is only an echo of `other`, a valid frame, or what subtracting that left behind.
    pub fn repeats(&self, other: &Self) -> bool {
        let is_near = (self.span.start - other.span.start).abs() < symbols(MAX_SLIP_SYMBOLS) as f64;
        match (&self.reading, &other.reading) {
            (Some(ours), Some(theirs)) => {
                // An unsteady sender is subtracted so roughly that what remains can read as anything.
                let is_rough = theirs.fcs_ok && !other.ends.iter().all(Header::has_stable_carrier);
                is_near
                    && other.status == Status::Delivered
                    && (ours.repeats(theirs) || (is_rough && !ours.fcs_ok))
            }
            _ => false,
        }
    }

    /// Whether `header` is made of this frame's own symbols, or of what subtracting them left.
    /// Read a multiple of four chips off, symbols turn into others with the same differences.
    pub fn contains(&self, header: &Header<T>) -> bool {
        let Some(reading) = &self.reading else {
            return false;
        };
        let (known, direction) = (marker::symbols(header.end), marker::direction(header.end));
        let nearest = ((header.position() - self.span.start) / SYMBOL as f64).round() as i64;
        let power = header.innermost().powers[0];
        if reading.fcs_ok && self.span.contains(&header.innermost().position) {
            let is_faint =
                |known: &Header<T>| power < MAX_INNER_REMNANT * known.innermost().powers[0];
            if header.is_cut_short() || self.ends.iter().any(is_faint) {
                return true;
            }
        }
        (nearest - 1..=nearest + 1).any(|outer| {
            let shift = |i: usize| {
                let own = reading
                    .symbols
                    .get(usize::try_from(outer + direction * i as i64).ok()?)?;
                (own.hint.value() > 1 && power < 2.0 * own.powers[0])
                    .then(|| own.value.wrapping_sub(known[i]) % 8)
            };
            // A marker that starts with the frame's own is another sender's, if not the same frame.
            outer.abs() > 1
                && shift(MARKER - 1).is_some()
                && (TRAINING / 2..MARKER).all(|i| shift(i) == shift(MARKER - 1))
        })
    }

    /// Whether it may read better now that `span` has been cleaned of a frame, `valid` or not.
    pub fn may_improve(&self, span: &Range<f64>, valid: bool) -> bool {
        let doubted = self
            .reading
            .iter()
            .flat_map(|reading| &reading.symbols)
            .filter(|symbol| symbol.hint < TRUSTED);
        matches!(self.status, Status::Held(_))
            && self.readings
                < if valid {
                    MAX_READINGS
                } else {
                    MAX_READINGS / 2
                }
            && doubted
                .into_iter()
                .any(|symbol| span.contains(&symbol.position))
    }
}
