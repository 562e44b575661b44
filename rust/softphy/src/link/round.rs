//! A sender's round: what it has sent since its last poll, and its wait for the answer.

use super::control::Protection;
use super::receive_window::REMEMBERED_PLANS;
use std::collections::VecDeque;
use std::ops::Range;

/// While something urgent may come up, the radio is kept only this many frames ahead.
pub(super) const LOOKAHEAD_FRAMES: f64 = 3.0;
/// The share of polls on frames of data that get lost is averaged with this gain. It decays by the
/// second for each poll in a frame of its own, so that they are tried again.
const LOSS_GAIN: f64 = 0.1;
const LOSS_DECAY: f64 = 0.03;

/// The frames of data since the last poll.
#[derive(Debug, Default)]
pub(super) struct Round {
    pub frames: usize,
    /// For how long they occupied the radio.
    pub seconds: f64,
    /// When the first one started.
    pub start: Option<f64>,
    /// Whether a poll is next.
    pub is_over: bool,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Question {
    /// The first block that was sent after it.
    pub end: u32,
    /// When it had left the radio.
    pub left: f64,
    /// That of its frame; none on a frame of data.
    protection: Option<Protection>,
}

/// A wait for an answer, or a pause before asking again.
#[derive(Debug)]
pub(super) struct Wait {
    pub deadline: f64,
    /// How often the question was asked.
    pub questions: u16,
    /// The latest first, as far as their answers are still of use.
    recent: VecDeque<Question>,
    began_on_data: bool,
    /// If new blocks may leave meanwhile, the time when they must not.
    pub gap: Option<Range<f64>>,
    /// When the answer should arrive.
    pub expected: f64,
    /// Whether any did leave.
    pub streamed: bool,
}

impl Wait {
    /// A wait without a question so far.
    pub fn idle(deadline: f64) -> Self {
        Self {
            deadline,
            questions: 0,
            recent: VecDeque::new(),
            began_on_data: false,
            gap: None,
            expected: deadline,
            streamed: false,
        }
    }

    pub fn ask(&mut self, end: u32, left: f64, protection: Option<Protection>) {
        self.began_on_data |= protection.is_none();
        // Saturating would stop the probes for a version, which come at multiples of this count.
        self.questions = if self.questions < u16::MAX - 1 {
            self.questions + 1
        } else {
            1 << 8
        };
        self.recent.truncate(REMEMBERED_PLANS - 1);
        self.recent.push_front(Question {
            end,
            left,
            protection,
        });
    }

    /// The question that was asked `age` questions before the last.
    pub fn question(&self, age: u16) -> Option<Question> {
        self.recent.get(age.into()).copied()
    }

    /// Whether the last question was on a frame of data.
    pub fn is_piggybacked(&self) -> bool {
        self.began_on_data && self.questions == 1
    }

    /// When the sender next has a frame. One that it hands over now leaves at `start`, and a new
    /// block would take `next_seconds`, if it has one.
    pub fn due(&self, start: f64, next_seconds: Option<f64>) -> f64 {
        let streaming = self.gap.as_ref().zip(next_seconds).map(|(gap, seconds)| {
            let resumes = if gap.is_empty() {
                f64::NEG_INFINITY
            } else {
                gap.end
            };
            if start + seconds <= gap.start {
                f64::NEG_INFINITY
            } else if start < self.expected {
                resumes
            } else {
                resumes.max(start - LOOKAHEAD_FRAMES * seconds)
            }
        });
        streaming.map_or(self.deadline, |due| due.min(self.deadline))
    }
}

/// Whether the next poll may ride on a frame of data, which is shorter but less robust.
#[derive(Debug, Default)]
pub(super) struct PollStyle {
    /// The protection that the receiver has, if it is also known to have the last serial number.
    /// A poll on a frame of data says neither.
    agreed: Option<Protection>,
    loss: f64,
}

impl PollStyle {
    /// Notes that the question `age` before the last of `wait` was answered.
    pub fn answered(&mut self, wait: &Wait, age: u16) {
        let protection = wait.question(age).and_then(|question| question.protection);
        self.agreed = protection.or(self.agreed).filter(|_| age == 0);
        self.loss += match wait.began_on_data {
            true => LOSS_GAIN * (f64::from(wait.questions - age > 1) - self.loss),
            false => -LOSS_DECAY * self.loss,
        };
    }

    pub fn may_piggyback(&self, protection: Protection) -> bool {
        self.agreed == Some(protection)
    }

    /// Whether riding on data saves more than its losses cost.
    pub fn pays(&self, poll_seconds: f64, timeout_seconds: f64) -> bool {
        self.loss * (timeout_seconds + poll_seconds) < poll_seconds
    }
}
