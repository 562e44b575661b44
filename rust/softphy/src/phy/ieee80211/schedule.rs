//! What to do when: the receiver's life as events in the order of the samples they need.
//!
//! The detector never pauses, so frames may overlap. A frame is dropped if no data follow
//! its header, and decoded once its end has arrived and that of any frame which drowns it.
//! A valid one is delivered at once. If it overlaps anything it is then subtracted, and the
//! detector goes back over it. A damaged one is held while a postamble or a subtraction may yet
//! improve it.

use super::acquire::Lock;
use super::cancel::Canceller;
use super::config::RxConfig;
use super::demodulate::{Announced, Demodulated, Demodulator};
use super::detect::Detector;
use super::history::History;
use super::layout::{LONGEST_FRAME, POSTAMBLE, PREAMBLE, SYMBOL, TRAILER};
use super::presence;
use super::settled::{SAME_START, Settled, same};
use super::waiting::{Step, Waiting};
use crate::frame::SyncPoint;
use crate::simd::Simd;
use std::ops::Range;

/// Two frames that barely overlap, and some to spare.
const DEPTH: usize = 2 * LONGEST_FRAME + 4 * PREAMBLE;
/// How long after its end a damaged frame is held, so that its postamble can be found.
pub(super) const HOLD: i64 = (TRAILER + SYMBOL) as i64 + Demodulator::LOOKAHEAD;

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Totals {
    pub preambles: u64,
    pub postambles: u64,
    pub bad_headers: u64,
    pub unsupported: u64,
    pub cancelled: u64,
    pub overloads: u64,
    pub empty_frames: u64,
}

/// A damaged frame, as best received so far.
struct Held {
    frame: Demodulated,
    /// The training fields that it has been decoded from since its samples last changed.
    tried: Vec<i64>,
}

enum Event {
    Peak,
    Waiting(usize, Step),
    Release(usize),
}

pub(super) struct Scheduler {
    pub history: History,
    pub totals: Totals,
    simd: Simd,
    pub demodulator: Demodulator,
    canceller: Option<Canceller>,
    detector: Detector,
    waiting: Waiting,
    held: Vec<Held>,
    settled: Settled,
    /// The samples that the last few subtractions changed, the latest first.
    subtracted: [Range<i64>; 4],
}

fn overlap(a: &Range<i64>, b: &Range<i64>) -> bool {
    a.start < b.end && b.start < a.end
}

/// Whether `frame` is a better reception than `other`, which began with it.
fn is_better(frame: &Demodulated, other: &Demodulated) -> bool {
    // A trailer has a CRC. A SIGNAL field that differs is believed only for far more sure bits.
    let differ = frame.announced.signal != other.announced.signal;
    let merit = |one: &Demodulated| {
        one.payload.confidence() << usize::from(differ && one.announced.seed.is_some())
    };
    merit(frame) > merit(other)
}

impl Scheduler {
    pub fn new(config: &RxConfig, simd: Simd) -> Self {
        Self {
            history: History::new(DEPTH),
            totals: Totals::default(),
            simd,
            demodulator: Demodulator::new(config, simd),
            canceller: config.cancellation.then(|| Canceller::new(simd)),
            detector: Detector::new(simd),
            waiting: Waiting::new(),
            held: Vec::new(),
            settled: Settled::default(),
            subtracted: Default::default(),
        }
    }

    /// Whether a frame has been announced whose end is still to come.
    pub fn is_receiving(&self) -> bool {
        self.waiting.frames().next().is_some()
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
        self.subtracted = Default::default();
        self.detector.go_back(0);
        self.waiting = Waiting::new();
    }

    fn run_until(&mut self, end: i64, deliver: &mut impl FnMut(Demodulated)) {
        loop {
            let next = self.next_event().filter(|&(time, _)| time <= end);
            let limit = next.as_ref().map_or(end, |&(time, _)| time);
            if self
                .detector
                .scan(&self.history, limit - Demodulator::LOOKAHEAD)
            {
                continue;
            }
            self.history.advance(limit);
            match next {
                Some((_, Event::Peak)) => self.examine_peak(),
                Some((_, Event::Waiting(index, Step::Open))) => {
                    let is_empty = |frame: &_| presence::is_empty(self.simd, &self.history, frame);
                    self.totals.empty_frames += u64::from(!self.waiting.open(index, is_empty));
                }
                Some((_, Event::Waiting(index, Step::Decode))) => self.decode(index, deliver),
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
            .detector
            .next_peak()
            .map(|peak| (peak + Demodulator::LOOKAHEAD, Event::Peak));
        let steps = self.waiting.steps();
        let steps = steps.map(|(time, index, step)| (time, Event::Waiting(index, step)));
        let release = self.held.iter().enumerate().filter_map(|(index, held)| {
            let span = held.frame.announced.span();
            let may_improve = self
                .waiting
                .frames()
                .any(|other| overlap(&other.span(), &span));
            (!may_improve).then_some((span.end + HOLD, Event::Release(index)))
        });
        peak.into_iter()
            .chain(steps)
            .chain(release)
            .min_by_key(|&(time, _)| time)
    }

    fn examine_peak(&mut self) {
        let peak = self.detector.take_peak();
        let Some(lock) = peak.and_then(|peak| self.demodulator.lock(&self.history, peak)) else {
            return;
        };
        if self.is_known(&lock) {
            return;
        }
        match lock.sync {
            SyncPoint::Preamble => self.totals.preambles += 1,
            SyncPoint::Postamble => self.totals.postambles += 1,
        }
        let before = self.waiting.note(&lock);
        let Some(frame) = self.demodulator.announce(&self.history, lock) else {
            self.totals.bad_headers += 1;
            return;
        };
        match (self.settled.find(&frame), frame.seed) {
            (Some(old), Some(seed)) => {
                let subtracted = old.subtracted;
                if !std::mem::replace(&mut old.postamble_seen, true) {
                    self.pass_postamble(&frame, seed, subtracted);
                }
            }
            // Under a frame that was subtracted may lie another that began with it.
            (Some(old), None) if !old.subtracted => {}
            _ => {
                self.correct_lengths(&frame);
                self.totals.overloads += u64::from(self.waiting.add(frame, before));
            }
        }
    }

    /// Whether a frame is waiting with this training, or has failed with it on the same samples.
    fn is_known(&self, lock: &Lock) -> bool {
        let waiting = self.waiting.frames().map(|frame| &frame.lock.start);
        let tried = self.held.iter().flat_map(|held| &held.tried);
        waiting.chain(tried).any(|&start| same(start, lock.start))
    }

    /// A SIGNAL field was wrong if it claims a later end than a trailer does, and nothing goes on.
    fn correct_lengths(&mut self, frame: &Announced) {
        if frame.lock.sync == SyncPoint::Postamble {
            self.waiting.retain(|other| {
                !(same(other.start, frame.start)
                    && other.signal != frame.signal
                    && presence::was_over(&self.history, other, frame))
            });
        }
    }

    /// The postamble of a frame already delivered has only to get out of the way of others.
    fn pass_postamble(&mut self, frame: &Announced, seed: u8, subtracted: bool) {
        let span = frame.span().end..frame.span().end + POSTAMBLE as i64;
        if (subtracted || self.overlaps_any(&span))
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
            .frames()
            .chain(held)
            .any(|other| overlap(&other.span(), &core))
    }

    fn decode(&mut self, index: usize, deliver: &mut impl FnMut(Demodulated)) {
        let Some(announced) = self.waiting.take(index) else {
            self.totals.overloads += 1;
            return;
        };
        let span = announced.span();
        let Some(frame) = self.demodulator.demodulate(&self.history, announced) else {
            self.totals.unsupported += 1;
            return;
        };
        self.waiting.account(&span, frame.payload.fcs_ok);
        if self.settled.has(&frame) {
            return;
        }
        if !frame.payload.fcs_ok {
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
                if is_better(&frame, &held.frame) {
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
        if !in_the_way && !presence::hides_something(&self.history, frame, &self.subtracted) {
            return false;
        }
        let changed = canceller.subtract_frame(&mut self.history, frame);
        self.totals.cancelled += 1;
        self.go_back_over(&changed);
        self.subtracted.rotate_right(1);
        self.subtracted[0] = changed;
        true
    }

    /// Arranges to detect and decode again whatever touches the samples that `changed`.
    fn go_back_over(&mut self, changed: &Range<i64>) {
        let from = (changed.start - PREAMBLE as i64).max(self.history.horizon());
        self.detector.go_back(from);
        self.waiting
            .retain(|frame| !(from + SYMBOL as i64..changed.end).contains(&frame.lock.start));
        for held in &mut self.held {
            if overlap(&held.frame.announced.span(), changed) {
                for start in held.tried.drain(..) {
                    self.detector.put_back(start);
                }
            }
        }
    }

    fn settle(
        &mut self,
        frame: Demodulated,
        subtracted: bool,
        deliver: &mut impl FnMut(Demodulated),
    ) {
        let forgotten = self.history.horizon() - LONGEST_FRAME as i64;
        self.settled.add(&frame, subtracted, forgotten);
        deliver(frame);
    }
}
