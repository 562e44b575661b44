//! What to do when: the receiver's life as events in the order of the samples they need.
//!
//! The detector never pauses, so frames may overlap. A frame is decoded once its end has arrived.
//! A valid one is delivered at once. If it overlaps anything it is then subtracted, and the
//! detector goes back over it. A damaged one is held while a postamble or a subtraction may yet
//! improve it.

use super::cancel::Canceller;
use super::config::RxConfig;
use super::demodulate::{Announced, Demodulated, Demodulator};
use super::detect;
use super::header::Signal;
use super::history::History;
use super::layout::{POSTAMBLE, PREAMBLE, SHORT_PERIOD, SYMBOL, TRAILER};
use super::mcs::Mcs;
use crate::frame::{Phy, SyncPoint};
use crate::simd::Simd;
use std::collections::VecDeque;
use std::ops::Range;

const LONGEST_FRAME: usize =
    PREAMBLE + SYMBOL * Mcs::Bpsk1_2.data_symbols(Phy::Ieee80211.max_psdu_bytes()) + POSTAMBLE;
/// Two frames that barely overlap, and some to spare.
const DEPTH: usize = 2 * LONGEST_FRAME + 4 * PREAMBLE;
/// Two finds this near are one frame: it allows for echoes and for the drift over the longest one.
const SAME_START: i64 = 24;
/// Subtracting a frame may leave an echo this late, which is no frame of its own.
const LATEST_ECHO: i64 = SYMBOL as i64;
/// How long after its end a damaged frame is held, so that its postamble can be found.
pub(super) const HOLD: i64 = (TRAILER + SYMBOL) as i64 + Demodulator::LOOKAHEAD;
/// The most frames that can be in the air at once.
const MOST_WAITING: usize = 8;
/// Failed decoding of samples that were decoded before may cover the input this many times over.
const REPEATS: i64 = 1;
const MOST_CREDIT: i64 = 8 * LONGEST_FRAME as i64;

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Totals {
    pub preambles: u64,
    pub postambles: u64,
    pub bad_headers: u64,
    pub unsupported: u64,
    pub cancelled: u64,
    pub overloads: u64,
}

/// A damaged frame, as best received so far.
struct Held {
    frame: Demodulated,
    /// The training fields that it has been decoded from since its samples last changed.
    tried: Vec<i64>,
}

/// A frame that has been delivered, and must not be again.
struct Settled {
    start: i64,
    signal: Signal,
    /// Its FCS, if that was valid.
    fcs: Option<[u8; 4]>,
    subtracted: bool,
    postamble_seen: bool,
}

impl Settled {
    /// Whether `frame`, known by its trailer, must be another one, even if it began with this one.
    fn rules_out(&self, frame: &Announced) -> bool {
        self.fcs.is_some() && frame.seed.is_some() && frame.signal != self.signal
    }
}

enum Event {
    Peak,
    Complete(usize),
    Release(usize),
}

pub(super) struct Scheduler {
    pub history: History,
    pub totals: Totals,
    simd: Simd,
    pub demodulator: Demodulator,
    canceller: Option<Canceller>,
    /// The next sample for the detector to judge.
    scanned: i64,
    peaks: VecDeque<i64>,
    waiting: Vec<Announced>,
    held: Vec<Held>,
    settled: VecDeque<Settled>,
    /// The end of the latest frame decoded, and the samples that may be decoded again.
    decoded_until: i64,
    credit: i64,
}

fn overlap(a: &Range<i64>, b: &Range<i64>) -> bool {
    a.start < b.end && b.start < a.end
}

fn same(a: i64, b: i64) -> bool {
    (a - b).abs() <= SAME_START
}

/// When all of a frame has arrived, even through echoes and from a clock 100 ppm slow.
fn completion(frame: &Announced) -> i64 {
    let span = frame.span();
    span.end + SHORT_PERIOD as i64 + (span.end - span.start) / 10_000
}

fn confidence(frame: &Demodulated) -> u32 {
    frame
        .payload
        .hints
        .iter()
        .map(|hint| u32::from(hint.value()))
        .sum()
}

impl Scheduler {
    pub fn new(config: &RxConfig, simd: Simd) -> Self {
        Self {
            history: History::new(DEPTH),
            totals: Totals::default(),
            simd,
            demodulator: Demodulator::new(config, simd),
            canceller: config.cancellation.then(|| Canceller::new(simd)),
            scanned: 0,
            peaks: VecDeque::new(),
            waiting: Vec::new(),
            held: Vec::new(),
            settled: VecDeque::new(),
            decoded_until: 0,
            credit: MOST_CREDIT,
        }
    }

    /// Whether a frame has been announced whose end is still to come.
    pub fn is_receiving(&self) -> bool {
        !self.waiting.is_empty()
    }

    /// Handles every event whose samples have arrived.
    pub fn run(&mut self, deliver: &mut impl FnMut(Demodulated)) {
        self.run_until(self.history.end(), deliver);
    }

    /// Handles all events as if silence followed, and starts a new stream at sample 0.
    pub fn finish(&mut self, deliver: &mut impl FnMut(Demodulated)) {
        self.run_until(
            self.history.end() + LONGEST_FRAME as i64 + 2 * HOLD,
            deliver,
        );
        self.history.clear();
        self.settled.clear();
        (self.scanned, self.decoded_until, self.credit) = (0, 0, MOST_CREDIT);
    }

    fn run_until(&mut self, end: i64, deliver: &mut impl FnMut(Demodulated)) {
        loop {
            let next = self.next_event().filter(|&(time, _)| time <= end);
            let limit = next.as_ref().map_or(end, |&(time, _)| time);
            if self.peaks.is_empty() && self.scan(limit) {
                continue;
            }
            self.history.advance(limit);
            match next {
                Some((_, Event::Peak)) => self.examine_peak(),
                Some((_, Event::Complete(index))) => self.decode(index, deliver),
                Some((_, Event::Release(index))) => {
                    let held = self.held.remove(index);
                    self.settle(held.frame, false, deliver);
                }
                None => return,
            }
        }
    }

    fn next_event(&self) -> Option<(i64, Event)> {
        let peak = self
            .peaks
            .front()
            .map(|peak| (peak + Demodulator::LOOKAHEAD, Event::Peak));
        let waiting = self.waiting.iter().enumerate();
        let complete = waiting.map(|(index, frame)| (completion(frame), Event::Complete(index)));
        let release = self.held.iter().enumerate().filter_map(|(index, held)| {
            let span = held.frame.announced.span();
            let may_improve = self
                .waiting
                .iter()
                .any(|other| overlap(&other.span(), &span));
            (!may_improve).then_some((span.end + HOLD, Event::Release(index)))
        });
        peak.into_iter()
            .chain(complete)
            .chain(release)
            .min_by_key(|&(time, _)| time)
    }

    /// Runs the detector on, but not past the peaks that are due by `limit`. False if there are none.
    fn scan(&mut self, limit: i64) -> bool {
        let last = (limit - Demodulator::LOOKAHEAD).min(self.history.end());
        if last < self.scanned {
            return false;
        }
        let periods = ((last - self.scanned) as usize / SHORT_PERIOD + 1).min(detect::BATCH);
        detect::scan(
            self.simd,
            &self.history,
            self.scanned,
            periods,
            &mut self.peaks,
        );
        self.scanned += (periods * SHORT_PERIOD) as i64;
        true
    }

    fn examine_peak(&mut self) {
        let peak = self.peaks.pop_front();
        let Some(lock) = peak.and_then(|peak| self.demodulator.lock(&self.history, peak)) else {
            return;
        };
        let tried = self.held.iter().flat_map(|held| &held.tried);
        let mut known = self
            .waiting
            .iter()
            .map(|frame| &frame.lock.start)
            .chain(tried);
        if known.any(|&start| same(start, lock.start)) {
            return;
        }
        match lock.sync {
            SyncPoint::Preamble => self.totals.preambles += 1,
            SyncPoint::Postamble => self.totals.postambles += 1,
        }
        let Some(frame) = self.demodulator.announce(&self.history, lock) else {
            self.totals.bad_headers += 1;
            return;
        };
        let settled = self
            .settled
            .iter()
            .rposition(|old| same(old.start, frame.start) && !old.rules_out(&frame));
        match (settled, frame.seed) {
            (Some(index), Some(seed)) => self.pass_postamble(index, &frame, seed),
            // Under a frame that was subtracted may lie another that began with it.
            (Some(index), None) if !self.settled[index].subtracted => {}
            _ => self.wait_for(frame),
        }
    }

    fn wait_for(&mut self, frame: Announced) {
        if frame.lock.sync == SyncPoint::Postamble {
            // The trailer has a CRC, so a SIGNAL field that claimed a later end was wrong.
            self.waiting.retain(|other| !same(other.start, frame.start));
        }
        if self.waiting.len() == MOST_WAITING {
            self.waiting.remove(0);
            self.totals.overloads += 1;
        }
        self.waiting.push(frame);
    }

    /// The postamble of a frame already delivered has only to get out of the way of others.
    fn pass_postamble(&mut self, settled: usize, frame: &Announced, seed: u8) {
        let span = frame.span().end..frame.span().end + POSTAMBLE as i64;
        let in_the_way = self.settled[settled].subtracted || self.overlaps_any(&span);
        let is_new = !std::mem::replace(&mut self.settled[settled].postamble_seen, true);
        if is_new
            && in_the_way
            && let Some(canceller) = &mut self.canceller
        {
            let changed = canceller.subtract_postamble(&mut self.history, frame, seed);
            self.go_back_over(&changed);
        }
    }

    fn overlaps_any(&self, span: &Range<i64>) -> bool {
        // Frames with no gap between them may seem to share a few samples.
        let core = span.start + SAME_START..span.end - SAME_START;
        let held = self.held.iter().map(|held| &held.frame.announced);
        self.waiting
            .iter()
            .chain(held)
            .any(|other| overlap(&other.span(), &core))
    }

    fn decode(&mut self, index: usize, deliver: &mut impl FnMut(Demodulated)) {
        let announced = self.waiting.remove(index);
        let span = announced.span();
        let repeated = (self.decoded_until.min(span.end) - span.start).max(0);
        let earned = REPEATS * (span.end - self.decoded_until).max(0);
        if repeated > self.credit + earned {
            self.totals.overloads += 1;
            return;
        }
        let Some(frame) = self.demodulator.demodulate(&self.history, announced) else {
            self.totals.unsupported += 1;
            return;
        };
        let spent = if frame.payload.fcs_ok { 0 } else { repeated };
        self.credit = (self.credit + earned - spent).min(MOST_CREDIT);
        self.decoded_until = self.decoded_until.max(span.end);

        let fcs = valid_fcs(&frame);
        let is_this = |old: &Settled| {
            (old.start - span.start).abs() <= LATEST_ECHO
                && (fcs.is_none() || old.fcs == fcs)
                && !old.rules_out(&frame.announced)
        };
        if self.settled.iter().any(is_this) {
            return;
        }
        if fcs.is_none() {
            return self.hold(frame);
        }
        self.held
            .retain(|held| !same(held.frame.announced.start, span.start));
        let subtracted = self.subtract(&frame);
        self.settle(frame, subtracted, deliver);
    }

    fn hold(&mut self, frame: Demodulated) {
        let (start, training) = (frame.announced.start, frame.announced.lock.start);
        match self
            .held
            .iter_mut()
            .find(|held| same(held.frame.announced.start, start))
        {
            Some(held) => {
                held.tried.push(training);
                if confidence(&frame) > confidence(&held.frame) {
                    held.frame = frame;
                }
            }
            None => self.held.push(Held {
                frame,
                tried: vec![training],
            }),
        }
    }

    /// Subtracts a valid frame if anything seems to share its time, and says whether it did.
    fn subtract(&mut self, frame: &Demodulated) -> bool {
        let in_the_way = self.overlaps_any(&frame.announced.span());
        let Some(canceller) = &mut self.canceller else {
            return false;
        };
        if !in_the_way && !frame.hides_something(&self.history) {
            return false;
        }
        let changed = canceller.subtract_frame(&mut self.history, frame);
        self.totals.cancelled += 1;
        self.go_back_over(&changed);
        true
    }

    /// Arranges to detect and decode again whatever touches the samples that `changed`.
    fn go_back_over(&mut self, changed: &Range<i64>) {
        let from = (changed.start - PREAMBLE as i64).max(self.history.horizon());
        self.scanned = self.scanned.min(from - from % SHORT_PERIOD as i64);
        self.peaks.retain(|&peak| peak < self.scanned);
        self.waiting
            .retain(|frame| !(from + SYMBOL as i64..changed.end).contains(&frame.lock.start));
        for held in &mut self.held {
            if overlap(&held.frame.announced.span(), changed) {
                self.peaks
                    .extend(held.tried.drain(..).filter(|&start| start < self.scanned));
            }
        }
        self.peaks.make_contiguous().sort_unstable();
    }

    fn settle(
        &mut self,
        frame: Demodulated,
        subtracted: bool,
        deliver: &mut impl FnMut(Demodulated),
    ) {
        let forgotten = self.history.horizon() - LONGEST_FRAME as i64;
        while self
            .settled
            .front()
            .is_some_and(|old| old.start < forgotten)
        {
            self.settled.pop_front();
        }
        self.settled.push_back(Settled {
            start: frame.announced.start,
            signal: frame.announced.signal,
            fcs: valid_fcs(&frame),
            subtracted,
            postamble_seen: false,
        });
        deliver(frame);
    }
}

fn valid_fcs(frame: &Demodulated) -> Option<[u8; 4]> {
    frame
        .payload
        .psdu
        .last_chunk()
        .copied()
        .filter(|_| frame.payload.fcs_ok)
}
