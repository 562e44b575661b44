//! When a sender stops waiting for an answer.

use super::config::LinkConfig;
use std::collections::VecDeque;

/// The wait before any round trip has been measured.
const FIRST_TIMEOUT_SECONDS: f64 = 0.05;
/// Each timeout in a row waits this much longer. Loss is no sign of congestion here, so the growth
/// need only outrun a round trip that was underestimated.
const BACKOFF: f64 = 1.25;
const MAX_BACKOFF_SECONDS: f64 = 1.0;
/// Waits are stretched by up to this fraction, so that two ends that collided do not do so again.
const JITTER: f64 = 0.5;
/// An allowance for the preamble, the PHY header and the gap after a frame.
const PHY_OVERHEAD_BYTES: usize = 12;
/// Questions whose late answers still measure the round trip.
const REMEMBERED_QUESTIONS: usize = 32;
/// No round trip counts as more than this many timeouts.
const MAX_SURPRISE: f64 = 2.0;
// The estimator of RFC 6298.
const MEAN_GAIN: f64 = 1.0 / 8.0;
const DEVIATION_GAIN: f64 = 1.0 / 4.0;
const DEVIATIONS: f64 = 4.0;

#[derive(Debug, Clone, Copy)]
struct RoundTrip {
    mean_seconds: f64,
    deviation_seconds: f64,
}

#[derive(Debug)]
pub(super) struct Timer {
    byte_seconds: f64,
    /// The airtime of the longest frame.
    pub frame_seconds: f64,
    /// When the radio will have sent all that it was given, which may be a whole round at once.
    busy_until: f64,
    round_trip: Option<RoundTrip>,
    /// The serial numbers of recent questions, and when each had left the radio.
    questions: VecDeque<(u16, f64)>,
    /// The last wait, while no answer has come since.
    backoff_seconds: f64,
}

impl Timer {
    pub fn new(config: &LinkConfig) -> Self {
        let byte_seconds = 8.0 / config.bit_rate;
        Self {
            byte_seconds,
            frame_seconds: (PHY_OVERHEAD_BYTES + config.max_psdu_bytes) as f64 * byte_seconds,
            busy_until: f64::NEG_INFINITY,
            round_trip: None,
            questions: VecDeque::new(),
            backoff_seconds: 0.0,
        }
    }

    pub fn airtime_seconds(&self, psdu: &[u8]) -> f64 {
        (PHY_OVERHEAD_BYTES + psdu.len()) as f64 * self.byte_seconds
    }

    pub fn transmit(&mut self, psdu: &[u8], now: f64) {
        self.busy_until = self.busy_until.max(now) + self.airtime_seconds(psdu);
    }

    /// The longest that an answer should take.
    pub fn timeout_seconds(&self) -> f64 {
        let limit = |trip: RoundTrip| trip.mean_seconds + DEVIATIONS * trip.deviation_seconds;
        self.frame_seconds + self.round_trip.map_or(FIRST_TIMEOUT_SECONDS, limit)
    }

    /// When to ask again, if nothing comes. `chance` is a random number from 0 to 1.
    pub fn deadline(&mut self, now: f64, chance: f64) -> f64 {
        let longer_seconds = (self.backoff_seconds * BACKOFF).min(MAX_BACKOFF_SECONDS);
        self.backoff_seconds = self.timeout_seconds().max(longer_seconds);
        self.busy_until.max(now) + self.backoff_seconds * (1.0 + JITTER * chance)
    }

    /// Notes that the frame last transmitted was the question `serial`.
    pub fn asked(&mut self, serial: u16) {
        if self.questions.len() == REMEMBERED_QUESTIONS {
            self.questions.pop_front();
        }
        self.questions.push_back((serial, self.busy_until));
    }

    /// Measures the round trip of the question `serial`, unless a later one was answered first.
    pub fn answered(&mut self, serial: u16, now: f64) {
        let index = self
            .questions
            .iter()
            .position(|question| question.0 == serial);
        let Some((_, left)) = index.and_then(|index| self.questions.drain(..=index).next_back())
        else {
            return;
        };
        // Asking too soon costs one short frame, and waiting too long idles the link. So one
        // straggler is not allowed to stretch the timeout far.
        let seconds = (now - left).clamp(0.0, MAX_SURPRISE * self.timeout_seconds());
        let first = RoundTrip {
            mean_seconds: seconds,
            deviation_seconds: seconds / 2.0,
        };
        let trip = self.round_trip.get_or_insert(first);
        let error_seconds = seconds - trip.mean_seconds;
        trip.deviation_seconds += DEVIATION_GAIN * (error_seconds.abs() - trip.deviation_seconds);
        trip.mean_seconds += MEAN_GAIN * error_seconds;
        // An early answer shows that the radio is faster than `bit_rate`.
        self.busy_until -= (left - now).max(0.0);
        self.questions
            .iter_mut()
            .for_each(|question| question.1 -= (left - now).max(0.0));
    }

    pub fn end_backoff(&mut self) {
        self.backoff_seconds = 0.0;
    }
}
