//! The frames that have been delivered, and must not be again.

use crate::phy::ieee80211::layout::SYMBOL;
use crate::phy::ieee80211::legacy::demodulate::{DecodedFrame, SyncedFrame};
use crate::phy::ieee80211::legacy::header::Signal;
use std::collections::VecDeque;

/// Two detections this many samples apart or fewer are one frame: it allows for echoes and for the drift over the longest one.
pub(super) const SAME_START: i64 = 24;
/// Subtracting a frame may leave an echo this late, which is no frame of its own.
const MAX_ECHO_SAMPLES: i64 = SYMBOL as i64;
/// What is left of a subtracted frame does not decode to hints as high as this on average.
const MAX_RESIDUAL_HINT: usize = 3;

pub(super) fn same(a: i64, b: i64) -> bool {
    (a - b).abs() <= SAME_START
}

pub(super) struct Record {
    start: i64,
    /// The latest start of this frame and of those before it, at which a search can stop.
    latest_start: i64,
    signal: Signal,
    /// Its FCS, if that was valid.
    fcs: Option<[u8; 4]>,
    pub subtracted: bool,
    pub postamble_seen: bool,
}

impl Record {
    /// Whether a frame that surely has this `signal` must be another one, even if both began together.
    fn rules_out(&self, signal: Signal) -> bool {
        self.fcs.is_some() && signal != self.signal
    }
}

/// In the order of delivery.
#[derive(Default)]
pub(super) struct DeliveredFrames(VecDeque<Record>);

impl DeliveredFrames {
    pub fn clear(&mut self) {
        self.0.clear();
    }

    /// Adds `frame`, and forgets those that began before sample `forgotten`.
    pub fn add(&mut self, frame: &DecodedFrame, subtracted: bool, forgotten: i64) {
        while self.0.front().is_some_and(|old| old.start < forgotten) {
            self.0.pop_front();
        }
        let start = frame.synced.start;
        self.0.push_back(Record {
            start,
            latest_start: self
                .0
                .back()
                .map_or(start, |last| last.latest_start.max(start)),
            signal: frame.synced.signal,
            fcs: valid_fcs(frame),
            subtracted,
            postamble_seen: false,
        });
    }

    /// The last frame that began with `frame`, unless a trailer shows that they differ.
    pub fn find(&mut self, frame: &SyncedFrame) -> Option<&mut Record> {
        self.near(frame.start).find(|old| {
            same(old.start, frame.start) && !(frame.seed.is_some() && old.rules_out(frame.signal))
        })
    }

    /// Whether `frame` is one of them, or an echo of one.
    pub fn has(&mut self, frame: &DecodedFrame) -> bool {
        let (fcs, synced) = (valid_fcs(frame), &frame.synced);
        let is_sure = || {
            let least = MAX_RESIDUAL_HINT * frame.payload.hints.len();
            synced.seed.is_some() || frame.payload.confidence() > least
        };
        self.near(synced.start).any(|old| {
            (fcs.is_none() || old.fcs == fcs) && !(old.rules_out(synced.signal) && is_sure())
        })
    }

    fn near(&mut self, start: i64) -> impl Iterator<Item = &mut Record> {
        let recent = self.0.iter_mut().rev();
        recent
            .take_while(move |old| old.latest_start >= start - MAX_ECHO_SAMPLES)
            .filter(move |old| (old.start - start).abs() <= MAX_ECHO_SAMPLES)
    }
}

fn valid_fcs(frame: &DecodedFrame) -> Option<[u8; 4]> {
    let payload = &frame.payload;
    payload
        .psdu
        .last_chunk()
        .copied()
        .filter(|_| payload.fcs_ok)
}
