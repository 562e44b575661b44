//! Decides what to search, read, subtract and deliver, and when.
//!
//! The search stops at each marker until that frame has been read. A good frame is delivered at
//! once. A damaged one is held until the search has passed it, because its postamble or the frame
//! that hit it may still turn up. Whatever is read is subtracted from the history, the search goes
//! back over what that uncovered, and damaged frames that it overlapped are read again. A good frame
//! with plainly nothing under it is skipped instead.
//!
//! When frames pile up or the [`Budget`] is spent, a new frame is kept only if its sender is heard
//! to the end, and the search does not go back.
//!
//! Every step waits for a position that the samples alone decide, so their cutting cannot matter.

use super::budget::{Budget, Effort, Work};
use super::config::RxConfig;
use super::demodulator::{Demodulator, Lock, Streams, Track};
use super::entry::{Entry, Status, Subtraction};
use super::header::{HEADER_SPAN, Header, HeaderError};
use super::isolation::is_isolated;
use super::marker::{MARKER, TRAINING};
use super::postamble::TAIL_BYTES;
use super::reading::{Ends, Reading};
use super::symbol::assign_hints;
use super::{HEADER_SYMBOLS, MAX_ANTENNAS, MAX_PSDU, SYMBOL, WORKING_RATE, symbols};
use crate::Sample;
use crate::frame::{SoftFrame, SyncPoint};
use crate::phy::stream::FrameCounts;
use std::ops::Range;

const LONGEST_FRAME: i64 = symbols(HEADER_SYMBOLS + 2 * (MAX_PSDU + TAIL_BYTES));
/// How much history is kept behind the search: a frame found by its end, and one that overlapped it.
const HISTORY: i64 = 2 * LONGEST_FRAME + symbols(32);
/// How far past a marker's training the search may be before it finds it.
const SEARCH_LAG: i64 = symbols(6);

/// Damaged frames that are followed at any one moment.
const MAX_OVERLAP: usize = 4;

/// Totals of what the framer met.
#[derive(Debug, Clone, Copy, Default)]
pub struct Totals {
    pub common: FrameCounts,
    pub postambles: u64,
    pub markers_in_payloads: u64,
    pub searches_skipped: u64,
    pub frames_recovered: u64,
}

impl Totals {
    fn count(&mut self, marker: SyncPoint) {
        match marker {
            SyncPoint::Preamble => self.common.preambles += 1,
            SyncPoint::Postamble => self.postambles += 1,
        }
    }
}

/// Where a framer's results go.
pub struct Output<'a> {
    pub frames: &'a mut Vec<SoftFrame>,
    pub totals: &'a mut Totals,
    /// The input sample at which this stream began.
    pub origin: u64,
}

/// A [`Framer`] with any demodulator.
pub trait Framing: Send {
    /// Takes samples at the working rate.
    fn push(&mut self, streams: Streams, output: &mut Output);
    /// Goes on through silence until every frame has been delivered.
    fn flush(&mut self, output: &mut Output);
    /// Whether a frame has been opened whose end is still to come.
    fn is_receiving(&self) -> bool;
}

pub struct Framer<D: Demodulator> {
    config: RxConfig,
    demodulator: D,
    /// Where the search goes on, and the furthest that it has been.
    cursor: i64,
    furthest: i64,
    /// A lock that waits for the rest of its header.
    lock: Option<Lock<D::Track>>,
    entries: Vec<Entry<D::Track>>,
    budget: Budget,
}

impl<D: Demodulator> Framer<D> {
    pub fn new(config: &RxConfig, demodulator: D) -> Self {
        Self {
            config: config.clone(),
            demodulator,
            cursor: 0,
            furthest: 0,
            lock: None,
            entries: Vec::new(),
            budget: Budget::new(),
        }
    }

    /// Takes the next step, unless the history is too short for it.
    fn step(&mut self, output: &mut Output) -> bool {
        let end = self.demodulator.end();
        if let Some(due) = self
            .entries
            .iter()
            .position(|entry| entry.status == Status::Due)
        {
            let ready = self.entries[due].ends.horizon() <= end;
            if ready && self.confirm(due, output.totals) {
                self.read(due, output);
            }
            return ready;
        }
        if let Some(lock) = self
            .lock
            .take_if(|lock| lock.track.position() as i64 + HEADER_SPAN <= end)
        {
            self.admit(lock, output.totals);
            return true;
        }
        self.lock.is_none() && self.search(end, output)
    }

    fn search(&mut self, end: i64, output: &mut Output) -> bool {
        let mut span = self.cursor..end - D::LOOKAHEAD;
        for index in 0..self.entries.len() {
            match self.entries[index].status {
                Status::Held(until) if until <= self.cursor => self.deliver(index, output),
                Status::Held(until) => span.end = span.end.min(until),
                _ => {}
            }
        }
        if span.is_empty() {
            return false;
        }
        self.lock = self
            .demodulator
            .search(&mut span, self.budget.affordable_from(Effort::Alternatives));
        (self.cursor, self.furthest) = (span.start, self.furthest.max(span.start));
        self.budget.earn(self.furthest);
        let floor = self.furthest - HISTORY;
        self.demodulator.forget(floor);
        self.entries
            .retain(|entry| entry.status != Status::Delivered || entry.span.end > floor as f64);
        true
    }

    /// Makes `lock` a new frame, or the second end of a known one, or nothing.
    fn admit(&mut self, lock: Lock<D::Track>, totals: &mut Totals) {
        let end = lock.end;
        self.budget.charge(Work::Marker);
        let mut retries = self.budget.retries();
        let opened = Header::read(&self.demodulator, lock, &mut retries);
        self.budget.charge(Work::Retries(retries));
        let header = match opened {
            Ok(header) => header,
            Err(HeaderError::NoDelimiter) => return,
            Err(HeaderError::BadHeader) => {
                totals.common.bad_headers += 1;
                return totals.count(end);
            }
        };
        let start = header.frame_start();
        // A delimiter with little training can be made of another frame's last symbols.
        let overlaps = |entry: &Entry<_>| entry.span.contains(&header.position());
        let provisional = !self.budget.affords(Effort::DamagedFrame)
            || self.is_crowded(&header)
            || (header.is_cut_short() && self.entries.iter().any(overlaps));
        let distance = |index: &usize| (self.entries[*index].span.start - start).abs();
        let same =
            (0..self.entries.len()).filter(|&i| self.entries[i].matches(&header, D::SAME_CARRIER));
        let index = match same.min_by(|a, b| distance(a).total_cmp(&distance(b))) {
            Some(index) if self.entries[index].ends.slot(header.end).is_some() => return,
            Some(index) => index,
            None if self.entries.iter().any(|entry| entry.contains(&header))
                || (!provisional && self.is_payload(&header)) =>
            {
                return totals.markers_in_payloads += 1;
            }
            None => {
                self.entries.push(Entry::new(start, provisional));
                self.entries.len() - 1
            }
        };
        if !self.entries[index].provisional {
            totals.count(end);
        }
        if self.entries[index].status == Status::Delivered {
            self.cancel_postamble(index, &header);
        } else {
            self.entries[index].status = Status::Due;
        }

        *self.entries[index].ends.slot(end) = Some(header);
    }

    /// Checks a provisional entry, and drops it if it fails. Returns whether it is to be read.
    fn confirm(&mut self, index: usize, totals: &mut Totals) -> bool {
        if !std::mem::take(&mut self.entries[index].provisional) {
            return true;
        }
        let ends = &self.entries[index].ends;
        let Some(header) = ends.iter().next() else {
            return true;
        };
        let lost_after = header.lost_after(&self.demodulator, ends.horizon());
        self.budget
            .charge(Work::Doubtful(lost_after.unwrap_or(2 * header.psdu_bytes)));
        if lost_after.is_some() && !header.is_cut_short() {
            totals.common.overloads += 1;
        } else if lost_after.is_some() || self.is_payload(header) {
            totals.markers_in_payloads += 1;
        } else {
            totals.count(header.end);
            return true;
        }
        self.entries.remove(index);
        false
    }

    /// Whether `header` lies in the payload of a frame whose own markers were missed.
    fn is_payload(&self, header: &Header<D::Track>) -> bool {
        let follows = |entry: &Entry<_>| {
            entry.reading.is_some()
                && (entry.span.end - header.position()).abs() < SYMBOL as f64 / 2.0
        };
        !self.entries.iter().any(follows) && header.is_payload(&self.demodulator)
    }

    /// Whether too many damaged frames cover `header` already. The strongest always gets its turn.
    fn is_crowded(&self, header: &Header<D::Track>) -> bool {
        let power = |header: &Header<_>| header.innermost().powers[0];
        let is_competing = |entry: &&Entry<_>| {
            entry.status != Status::Delivered
                && entry.span.contains(&header.position())
                && entry
                    .ends
                    .iter()
                    .any(|known| 2.0 * power(known) > power(header))
        };
        self.entries.iter().filter(is_competing).count() >= MAX_OVERLAP
    }

    /// Subtracts the postamble of a frame that was delivered without it.
    fn cancel_postamble(&mut self, index: usize, header: &Header<D::Track>) {
        let known_to = self.entries[index].span.end;
        let mut tail = header.symbols.clone();
        tail.retain(|symbol| symbol.position > known_to - SYMBOL as f64 / 2.0);
        assign_hints(&mut tail);
        if let Some(last) = tail.first() {
            let span = known_to..last.position + SYMBOL as f64;
            self.entries[index].span.end = span.end;
            let horizon = header.position() as i64 + HEADER_SPAN;
            if self.config.cancellation
                && self.demodulator.rebuild(&mut tail.iter(), -1.0, horizon)
                && self.budget.affords(Effort::UnderValid)
            {
                self.search_again(index, span, true);
            }
        }
    }

    /// Whether other frames overlap entry `index`. Those whose subtraction was deferred get it now.
    fn clear_neighbours(&mut self, index: usize) -> bool {
        let (start, end) = (
            self.entries[index].span.start,
            self.entries[index].ends.horizon() as f64,
        );
        let mut any = false;
        for (other, entry) in self.entries.iter_mut().enumerate() {
            if other != index && entry.span.start < end && start < entry.span.end {
                any = true;
                if let (Subtraction::Deferred, Some(reading)) = (entry.subtraction, &entry.reading)
                {
                    self.demodulator
                        .rebuild(&mut reading.cancellable(), -1.0, reading.horizon);
                    entry.subtraction = Subtraction::Done;
                }
            }
        }
        any
    }

    fn read(&mut self, index: usize, output: &mut Output) {
        let has_neighbours = self.clear_neighbours(index);
        let Self {
            config,
            demodulator,
            entries,
            ..
        } = self;
        let entry = &mut entries[index];
        if let Some(old) = entry.reading.take() {
            if std::mem::replace(&mut entry.subtraction, Subtraction::NotDone) == Subtraction::Done
            {
                demodulator.rebuild(&mut old.cancellable(), 1.0, old.horizon);
            }
            let Ends { head, tail } = &mut entry.ends;
            head.iter_mut()
                .chain(tail)
                .for_each(|header| header.refresh(demodulator));
            // The length may have changed, and the frame may now end past the history.
            return;
        }
        let mut retries = self.budget.retries();
        let reading = entry.ends.read(demodulator, &mut retries);
        self.budget.charge(Work::Retries(retries));
        let (fcs_ok, length) = (reading.fcs_ok, reading.symbols.len());
        let (work, effort) = if fcs_ok {
            (Work::Valid(length), Effort::UnderValid)
        } else {
            (Work::Doubtful(length), Effort::UnderDamaged)
        };
        self.budget.charge(work);
        if fcs_ok {
            self.budget.reward(length);
        }
        let (is_affordable, is_plain) = (
            self.budget.affords(effort),
            // A beam does not hear what lies in its null.
            fcs_ok && !has_neighbours && entry.ends.tail.is_none() && config.antennas == 1,
        );
        let is_isolated = |head: &Header<_>| {
            head.is_ordinary() && is_isolated(demodulator, head.track(), &reading.symbols)
        };
        entry.subtraction = if !config.cancellation || !(fcs_ok || is_affordable) {
            Subtraction::NotDone
        } else if is_plain && entry.ends.iter().all(is_isolated) {
            Subtraction::Deferred
        } else if demodulator.rebuild(&mut reading.cancellable(), -1.0, reading.horizon) {
            Subtraction::Done
        } else {
            Subtraction::NotDone
        };
        if let (Some(first), Some(last)) = (reading.symbols.first(), reading.symbols.last()) {
            entry.span = first.position..last.position + SYMBOL as f64;
        }
        entry.readings += 1;
        entry.status = Status::Held(hold_until(config, &reading, &entry.span));
        entry.reading = Some(reading);
        let (span, subtraction, readings) = (entry.span.clone(), entry.subtraction, entry.readings);
        if fcs_ok {
            output.totals.frames_recovered += u64::from(readings > 1);
            self.deliver(index, output);
        }
        let is_changed = readings <= 2 || fcs_ok;
        output.totals.searches_skipped += u64::from(
            self.config.cancellation
                && is_changed
                && !is_affordable
                && subtraction != Subtraction::Deferred,
        );
        if subtraction == Subtraction::Done && is_changed && is_affordable {
            self.search_again(index, span, fcs_ok);
        } else if subtraction == Subtraction::Deferred {
            self.cursor = self.cursor.max(span.end as i64 / symbols(1) * symbols(1));
        }
    }

    /// Goes back over `span`, from which entry `index` has been subtracted.
    fn search_again(&mut self, index: usize, span: Range<f64>, valid: bool) {
        for (other, entry) in self.entries.iter_mut().enumerate() {
            if other != index && entry.may_improve(&span, valid) {
                entry.status = Status::Due;
            }
        }
        let oldest = self.furthest - HISTORY + symbols(2 * MARKER);
        let restart = (span.start as i64).max(oldest).div_euclid(SYMBOL as i64) * SYMBOL as i64;
        self.budget.charge(Work::Search(span.end as i64 - restart));
        self.cursor = self.cursor.min(restart);
    }

    fn deliver(&mut self, index: usize, output: &mut Output) {
        let is_repeat = self
            .entries
            .iter()
            .any(|other| self.entries[index].repeats(other));
        let entry = &mut self.entries[index];
        entry.status = Status::Delivered;
        if let Some(reading) = entry.reading.as_ref().filter(|_| !is_repeat) {
            let ratio = self.config.sample_rate / WORKING_RATE;
            output.totals.common.count_frame(reading.fcs_ok);
            let start = self.demodulator.sample_at(entry.span.start);
            // A frame that began before the stream is cut to the part inside it.
            let [first, end] = [start, start + (entry.span.end - entry.span.start)]
                .map(|at| (at * ratio).round() as u64);
            output.frames.push(SoftFrame {
                offset: output.origin + first,
                duration_samples: end.saturating_sub(first),
                ..reading.to_frame(&self.config, D::CODE)
            });
        }
    }
}

/// The position that the search must reach before nothing more can help a damaged frame.
fn hold_until(config: &RxConfig, reading: &Reading, span: &Range<f64>) -> i64 {
    let last_training = match (
        config.postamble && reading.trailer.is_none(),
        reading.length_is_sure(),
    ) {
        (false, _) => span.end as i64 + symbols(TRAINING),
        (true, true) => span.end as i64 + symbols(2 * TAIL_BYTES),
        (true, false) => span.start as i64 + LONGEST_FRAME,
    };
    last_training + SEARCH_LAG
}

impl<D: Demodulator> Framing for Framer<D> {
    fn push(&mut self, streams: Streams, output: &mut Output) {
        self.demodulator.append(streams);
        while self.step(output) {}
    }

    fn is_receiving(&self) -> bool {
        self.entries.iter().any(|entry| entry.status == Status::Due)
    }

    fn flush(&mut self, output: &mut Output) {
        // The margin covers what a synchronizer still holds.
        let end = self.demodulator.end() + 2 * SEARCH_LAG;
        while self.cursor < end
            || self.lock.is_some()
            || self
                .entries
                .iter()
                .any(|entry| entry.status != Status::Delivered)
        {
            self.push([&[Sample::ZERO; 16 * SYMBOL]; MAX_ANTENNAS], output);
        }
    }
}
