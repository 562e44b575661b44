//! What a sender measures of time: its radio's pace, the round trip, and when answers are due.
//!
//! The constants here and in the sender are round figures, checked on the hosts and flows of
//! `tests/link/streaming.rs`.

mod gap;
mod queue;
mod timer;

use super::message::DISTINCT_POLLS;
use gap::FeedbackGap;
use queue::{RadioQueue, Run};
use std::collections::VecDeque;
use std::ops::Range;
use timer::Timer;

/// No answer counts as later than this many timeouts. Asking too soon costs one short frame, and
/// waiting too long idles the link, so one straggler must not stretch the timeout far.
const MAX_SURPRISE: f64 = 2.0;
/// The gap for an answer reaches this many standard deviations to each side.
const GAP_DEVIATIONS: f64 = 2.5;
/// The load on the channel is averaged over this many round trips, and at least so many frames.
const LOAD_ROUND_TRIPS: f64 = 2.0;
const LOAD_FRAMES: f64 = 8.0;

/// An answer as it arrived.
#[derive(Debug, Clone, Copy)]
pub(super) struct Arrival {
    pub now: f64,
    /// The nominal airtime of its frame.
    pub airtime_seconds: f64,
    /// The share of its bytes that parity had to correct.
    pub corrected_share: f32,
}

#[derive(Debug)]
pub(super) struct Timing {
    pub queue: RadioQueue,
    timer: Timer,
    gap: FeedbackGap,
    /// The nominal airtime of the longest answer.
    max_answer_seconds: f64,
    /// The serial numbers of recent questions, and the runs that they ended.
    questions: VecDeque<(u16, Run)>,
    /// The share of the time that this end has lately been on the air, and when that was.
    load: (f64, f64),
    last_nominal_seconds: f64,
}

impl Timing {
    /// See [`RadioQueue::new`] for `airtime_doubt`.
    pub fn new(airtime_doubt: f64, max_answer_seconds: f64) -> Self {
        Self {
            queue: RadioQueue::new(airtime_doubt),
            timer: Timer::default(),
            gap: FeedbackGap::default(),
            max_answer_seconds,
            questions: VecDeque::new(),
            load: (0.0, f64::NEG_INFINITY),
            last_nominal_seconds: 0.0,
        }
    }

    /// Notes a frame that was handed to the radio.
    pub fn transmit(&mut self, airtime_seconds: f64, now: f64) {
        self.queue.hand(airtime_seconds, now);
        self.last_nominal_seconds = airtime_seconds;
        let service_seconds = self.queue.service_seconds(1.0, airtime_seconds);
        let memory_seconds =
            (LOAD_ROUND_TRIPS * self.queue.latency_seconds()).max(LOAD_FRAMES * service_seconds);
        let (share, since) = self.load;
        let until = self.queue.busy_until().max(since);
        let kept = ((since - until) / memory_seconds).exp();
        self.load = (kept * share + service_seconds / memory_seconds, until);
    }

    /// How long the last frame is on the air: its nominal time, or less if the radio is surely faster.
    pub fn last_airtime_seconds(&self) -> f64 {
        self.queue
            .cautious_airtime_seconds(self.last_nominal_seconds)
    }

    /// The share of the time that this end was on the air, up to its last frame.
    pub fn load(&self) -> f64 {
        self.load.0
    }

    /// When a frame that is handed over `now` starts.
    pub fn next_start(&self, now: f64) -> f64 {
        self.queue.busy_until().max(now)
    }

    /// How long the longest answer occupies the channel.
    pub fn answer_seconds(&self) -> f64 {
        self.queue.service_seconds(1.0, self.max_answer_seconds)
    }

    /// The longest that an answer should take from the end of its question.
    pub fn timeout_seconds(&self) -> f64 {
        self.timer.timeout_seconds() + self.answer_seconds()
    }

    /// When to ask again, if nothing comes. `chance` is a random number from 0 to 1.
    pub fn deadline(&mut self, now: f64, chance: f64) -> f64 {
        let wait_seconds = self.timer.next_wait_seconds(self.timeout_seconds(), chance);
        self.next_start(now) + self.queue.pause_allowance_seconds() + wait_seconds
    }

    pub fn end_backoff(&mut self) {
        self.timer.end_backoff();
    }

    /// When, after a poll that left now, a half-duplex sender must be silent for the answer. None if
    /// that leaves less than `least_gain_seconds` of the round trip to send in.
    pub fn gap(&self, least_gain_seconds: f64, unanswered: u16) -> Option<Range<f64>> {
        let latency_seconds = self.queue.latency_seconds();
        let margin_seconds = GAP_DEVIATIONS * self.queue.deviation_seconds();
        let span = self.gap.span(latency_seconds, margin_seconds, unanswered)?;
        let gap = span.start..span.end + self.answer_seconds();
        (latency_seconds - (gap.end - gap.start) > least_gain_seconds).then_some(gap)
    }

    /// See [`FeedbackGap::answered`].
    pub fn adjust_gap(&mut self, questions: u16, streamed: bool) {
        self.gap.answered(questions, streamed);
    }

    /// Notes that the frame last transmitted was the question `serial`.
    pub fn asked(&mut self, serial: u16) {
        if self.questions.len() == usize::from(DISTINCT_POLLS) {
            self.questions.pop_front();
        }
        self.questions.push_back((serial, self.queue.run()));
    }

    /// Times the question `serial`, unless a later one was answered first. An answer that is `late`
    /// waited behind the peer's own frames.
    pub fn answered(&mut self, serial: u16, arrival: Arrival, late: bool) {
        let index = self
            .questions
            .iter()
            .position(|question| question.0 == serial);
        let Some((_, run)) = index.and_then(|index| self.questions.drain(..=index).next_back())
        else {
            return;
        };
        let (now, max_delay_seconds) = (arrival.now, MAX_SURPRISE * self.timeout_seconds());
        if !late {
            let limit_seconds = max_delay_seconds + self.queue.pause_allowance_seconds();
            self.queue
                .measure(&run, arrival.airtime_seconds, limit_seconds, now);
        }
        self.queue.has_left(&run, now);
        let answer_seconds = self.queue.service_seconds(1.0, arrival.airtime_seconds);
        let delay_seconds = now - answer_seconds - self.queue.end_of(&run);
        self.timer
            .measure(delay_seconds.clamp(0.0, max_delay_seconds));
    }
}
