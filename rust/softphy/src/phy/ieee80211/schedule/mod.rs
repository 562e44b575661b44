//! The order of the receiver's work. Each step is an event, run once the samples it needs have come.
//!
//! The detector never pauses, so frames may overlap. A frame is dropped if no data follow
//! its header, and decoded once its end has arrived and that of any frame which drowns it.
//! A valid one is delivered at once. If it overlaps anything it is then subtracted, and the
//! detector goes back over it. A damaged one is held while a postamble or a subtraction may yet
//! improve it.

mod cancel;
mod delivered;
mod pending;
mod presence;

use super::config::RxConfig;
use super::layout::{POSTAMBLE, PREAMBLE, SYMBOL, TRAILER};
use super::legacy::demodulate::{DecodedFrame, Demodulator, SyncedFrame};
use super::legacy::header::MAX_FRAME;
use super::preamble::acquire::Lock;
use super::preamble::detect::{Detector, Field, Peak};
use crate::frame::SyncPoint;
use crate::phy::stream::{FrameCounts, History};
use crate::simd::Simd;
use cancel::Canceller;
use delivered::{DeliveredFrames, SAME_START, same};
use pending::{PendingFrames, Step};
use std::ops::Range;

/// Two frames that barely overlap, and some to spare.
const HISTORY_SAMPLES: usize = 2 * MAX_FRAME + 4 * PREAMBLE;
/// The detector places a long field to within so many samples.
const SAME_PREAMBLE: i64 = 56;
/// How long after its end a damaged frame is held, so that its postamble can be found.
pub(super) const HOLD_SAMPLES: i64 = (TRAILER + SYMBOL) as i64 + Demodulator::LOOKAHEAD;

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Totals {
    pub common: FrameCounts,
    pub postambles: u64,

    pub unsupported: u64,
    pub cancelled: u64,

    pub empty_frames: u64,
}

/// A damaged frame, as best received so far.
struct DamagedFrame {
    frame: DecodedFrame,
    /// The training fields that it has been decoded from since its samples last changed.
    tried: Vec<Peak>,
}

enum Event {
    Peak,
    Pending(usize, Step),
    Release(usize),
}

pub(super) struct Scheduler {
    /// The samples of each antenna.
    pub antennas: Vec<History>,
    pub totals: Totals,
    simd: Simd,
    pub demodulator: Demodulator,
    canceller: Option<Canceller>,
    detector: Detector,
    pending: PendingFrames,
    held: Vec<DamagedFrame>,
    delivered: DeliveredFrames,
    /// The samples that the last few subtractions changed, the latest first.
    subtracted: [Range<i64>; 4],
    /// The starts of the last preambles found by their short field, whose long one needs no second look.
    latest_locks: [Option<i64>; 2],
}

fn overlap(a: &Range<i64>, b: &Range<i64>) -> bool {
    a.start < b.end && b.start < a.end
}

/// Whether `frame` is a better reception than `other`, which began with it.
fn is_better(frame: &DecodedFrame, other: &DecodedFrame) -> bool {
    // A trailer has a CRC. A SIGNAL field that differs is believed only for far more sure bits.
    let differ = frame.synced.signal != other.synced.signal;
    let merit = |one: &DecodedFrame| {
        one.payload.confidence() << usize::from(differ && one.synced.seed.is_some())
    };
    merit(frame) > merit(other)
}

impl Scheduler {
    pub fn new(config: &RxConfig, simd: Simd) -> Self {
        Self {
            antennas: (0..config.antennas)
                .map(|_| History::new(HISTORY_SAMPLES))
                .collect(),
            totals: Totals::default(),
            simd,
            demodulator: Demodulator::new(config, simd),
            canceller: config.cancellation.then(|| Canceller::new(simd)),
            detector: Detector::new(simd),
            pending: PendingFrames::new(),
            held: Vec::new(),
            delivered: DeliveredFrames::default(),
            subtracted: Default::default(),
            latest_locks: [None; _],
        }
    }

    /// Whether a frame has been found whose end is still to come.
    pub fn is_receiving(&self) -> bool {
        self.pending.frames().next().is_some()
    }

    /// Handles every event whose samples have arrived.
    pub fn run(&mut self, deliver: &mut impl FnMut(DecodedFrame)) {
        self.run_until(self.antennas[0].end(), deliver);
    }

    /// Handles all events as if silence followed, and starts a new stream at sample 0.
    pub fn finish(&mut self, deliver: &mut impl FnMut(DecodedFrame)) {
        self.run_until(
            self.antennas[0].end() + MAX_FRAME as i64 + 2 * HOLD_SAMPLES,
            deliver,
        );
        self.antennas.iter_mut().for_each(History::clear);
        self.latest_locks = [None; _];
        self.delivered.clear();
        self.subtracted = Default::default();
        self.detector.go_back(0);
        self.pending = PendingFrames::new();
    }

    fn run_until(&mut self, end: i64, deliver: &mut impl FnMut(DecodedFrame)) {
        loop {
            let next = self.next_event().filter(|&(time, _)| time <= end);
            let limit = next.as_ref().map_or(end, |&(time, _)| time);
            if self
                .detector
                .scan(&self.antennas, limit - Demodulator::LOOKAHEAD)
            {
                continue;
            }
            self.antennas
                .iter_mut()
                .for_each(|history| history.advance(limit));
            match next {
                Some((_, Event::Peak)) => self.examine_peak(),
                Some((_, Event::Pending(index, Step::CheckData))) => {
                    let is_empty = |frame: &_| presence::is_empty(self.simd, &self.antennas, frame);
                    self.totals.empty_frames +=
                        u64::from(!self.pending.check_data(index, is_empty));
                }
                Some((_, Event::Pending(index, Step::Decode))) => self.decode(index, deliver),
                Some((_, Event::Release(index))) => {
                    let held = self.held.remove(index);
                    self.hand_up(held.frame, false, deliver);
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
        let steps = self.pending.steps();
        let steps = steps.map(|(time, index, step)| (time, Event::Pending(index, step)));
        let release = self.held.iter().enumerate().filter_map(|(index, held)| {
            let span = held.frame.synced.span();
            let may_improve = self
                .pending
                .frames()
                .any(|other| overlap(&other.span(), &span));
            (!may_improve).then_some((span.end + HOLD_SAMPLES, Event::Release(index)))
        });
        peak.into_iter()
            .chain(steps)
            .chain(release)
            .min_by_key(|&(time, _)| time)
    }

    fn examine_peak(&mut self) {
        let is_new = |peak: &Peak| {
            let mut starts = self.latest_locks.iter().flatten();
            peak.field == Field::Short
                || starts.all(|start| (start - peak.start()).abs() > SAME_PREAMBLE)
        };
        let peak = self.detector.take_peak().filter(is_new);
        let Some(lock) = peak.and_then(|peak| self.demodulator.lock(&self.antennas, peak)) else {
            return;
        };
        // A short field that is partly lost can mislead, so in doubt the long one gets its own turn.
        let (start, is_short, is_known) =
            (lock.start, lock.field == Field::Short, self.is_known(&lock));
        let with_this = [Some(start), self.latest_locks[0]];
        if is_short && (lock.is_sure || is_known) {
            self.latest_locks = with_this;
        }
        if is_known {
            return;
        }
        match lock.sync {
            SyncPoint::Preamble => self.totals.common.preambles += 1,
            SyncPoint::Postamble => self.totals.postambles += 1,
        }
        let before = self.pending.note_training(&lock);
        let Some(frame) = self.demodulator.read_header(&self.antennas, lock) else {
            self.totals.common.bad_headers += 1;
            return;
        };
        if is_short {
            self.latest_locks = with_this;
        }
        match (self.delivered.find(&frame), frame.seed) {
            (Some(old), Some(seed)) => {
                let subtracted = old.subtracted;
                if !std::mem::replace(&mut old.postamble_seen, true) {
                    self.remove_postamble(&frame, seed, subtracted);
                }
            }
            // Under a frame that was subtracted may lie another that began with it.
            (Some(old), None) if !old.subtracted => {}
            _ => {
                self.correct_lengths(&frame);
                self.totals.common.overloads += u64::from(self.pending.add(frame, before));
            }
        }
    }

    /// Whether a frame is waiting with this training, or has failed with it on the same samples.
    fn is_known(&self, lock: &Lock) -> bool {
        let pending = self.pending.frames().map(|frame| frame.lock.start);
        let tried = self
            .held
            .iter()
            .flat_map(|held| &held.tried)
            .map(|peak| peak.start());
        pending.chain(tried).any(|start| same(start, lock.start))
    }

    /// Drops a frame whose SIGNAL field claims a later end than its trailer, if its signal is gone by then.
    fn correct_lengths(&mut self, frame: &SyncedFrame) {
        if frame.lock.sync == SyncPoint::Postamble {
            self.pending.retain(|other| {
                !(same(other.start, frame.start)
                    && other.signal != frame.signal
                    && presence::was_over(&self.antennas, other, frame))
            });
        }
    }

    /// Subtracts the postamble of a frame already delivered, if other frames may lie under it.
    fn remove_postamble(&mut self, frame: &SyncedFrame, seed: u8, subtracted: bool) {
        let span = frame.span().end..frame.span().end + POSTAMBLE as i64;
        if (subtracted || self.overlaps_any(&span))
            && let Some(canceller) = &mut self.canceller
        {
            let changed = canceller.subtract_postamble(&mut self.antennas, frame, seed);
            self.rescan(&changed);
        }
    }

    fn overlaps_any(&self, span: &Range<i64>) -> bool {
        // Frames with no gap between them may seem to share a few samples.
        let core = span.start + SAME_START..span.end - SAME_START;
        let held = self.held.iter().map(|held| &held.frame.synced);
        self.pending
            .frames()
            .chain(held)
            .any(|other| overlap(&other.span(), &core))
    }

    fn decode(&mut self, index: usize, deliver: &mut impl FnMut(DecodedFrame)) {
        let Some(synced) = self.pending.take(index) else {
            self.totals.common.overloads += 1;
            return;
        };
        let span = synced.span();
        let Some(frame) = self.demodulator.demodulate(&self.antennas, synced) else {
            self.totals.unsupported += 1;
            return;
        };
        self.pending.charge(&span, frame.payload.fcs_ok);
        if self.delivered.has(&frame) {
            return;
        }
        if !frame.payload.fcs_ok {
            return self.hold(frame);
        }
        self.held
            .retain(|held| !same(held.frame.synced.start, span.start));
        let subtracted = self.subtract(&frame);
        self.hand_up(frame, subtracted, deliver);
        // Its training also matches one period late, and what was decoded from there is no frame.
        self.held.retain(|held| !self.delivered.has(&held.frame));
    }

    fn hold(&mut self, frame: DecodedFrame) {
        let (start, lock) = (frame.synced.start, &frame.synced.lock);
        let training = Peak::of(lock.field, lock.start);
        match self
            .held
            .iter_mut()
            .find(|held| same(held.frame.synced.start, start))
        {
            Some(held) => {
                held.tried.push(training);
                if is_better(&frame, &held.frame) {
                    held.frame = frame;
                }
            }
            None => self.held.push(DamagedFrame {
                frame,
                tried: vec![training],
            }),
        }
    }

    /// Subtracts a valid frame if anything seems to share its time, and says whether it did.
    fn subtract(&mut self, frame: &DecodedFrame) -> bool {
        let in_the_way = self.overlaps_any(&frame.synced.span());
        let Some(canceller) = &mut self.canceller else {
            return false;
        };
        if !in_the_way && !presence::may_hide_a_frame(&self.antennas, frame, &self.subtracted) {
            return false;
        }
        let changed = canceller.subtract_frame(&mut self.antennas, frame);
        self.totals.cancelled += 1;
        self.rescan(&changed);
        self.subtracted.rotate_right(1);
        self.subtracted[0] = changed;
        true
    }

    /// Arranges to detect and decode again whatever touches the samples that `changed`.
    fn rescan(&mut self, changed: &Range<i64>) {
        let from = (changed.start - PREAMBLE as i64).max(self.antennas[0].horizon());
        self.detector.go_back(from);
        self.latest_locks = [None; _];
        self.pending
            .retain(|frame| !(from + SYMBOL as i64..changed.end).contains(&frame.lock.start));
        for held in &mut self.held {
            if overlap(&held.frame.synced.span(), changed) {
                for peak in held.tried.drain(..) {
                    self.detector.put_back(peak);
                }
            }
        }
    }

    fn hand_up(
        &mut self,
        frame: DecodedFrame,
        subtracted: bool,
        deliver: &mut impl FnMut(DecodedFrame),
    ) {
        let forgotten = self.antennas[0].horizon() - MAX_FRAME as i64;
        self.delivered.add(&frame, subtracted, forgotten);
        self.totals.common.count_frame(frame.payload.fcs_ok);
        deliver(frame);
    }
}
