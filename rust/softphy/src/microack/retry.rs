//! One packet from frame to frame: what the next frame carries, and at which rate.

use super::attempt::{Attempt, Schedule};
use super::body;
use super::config::{Mode, SenderConfig};
use super::feedback::Name;
use super::forward::{Header, Label, Layout};
use super::ledger::Ledger;
use super::outcome::Failure;
use super::scoreboard::Scoreboard;
use crate::phy::ieee80211::Mcs;

/// The rate is kept while one group in so many has got through at it. The other losses are then
/// more likely interference, to which longer frames would only be more exposed.
const KEEP_RATE_ONE_IN: usize = 4;

/// Even then it falls after so many frames that bring nothing, since the channel must have faded.
const MAX_FUTILE_FRAMES: u8 = 2;
/// Below this rate a pause saves 1% or less, and the receiver may track noise in it.
const MIN_PAUSE_RATE: Mcs = Mcs::Qpsk3_4;

pub(super) struct Transfer {
    pub body: Vec<u8>,
    pub name: Name,
    pub header: Header,
    /// That of the next frame; `None` in version 1.
    pub label: Option<Label>,
    /// The ACKs of earlier frames.
    scoreboard: Scoreboard,
    /// How many frames in a row, at this rate, brought no new ACK.
    futile_frames: u8,
}

impl Transfer {
    pub fn new(config: &SenderConfig, sequence: u32, packet: &[u8]) -> Self {
        let body = body::wrap(config.address, sequence, packet);
        let header = Header {
            mcs: config.encoding,
            body_bytes: body.len(),
            address: config.peer,
        };
        let label = Label {
            source: config.address,
            number: sequence as u8 % Label::NUMBERS,
            layout: match config.mode {
                Mode::Combining => Layout::First,
                Mode::Paper => Layout::Batches,
            },
        };
        Self {
            name: Name::new(body::identity(&body), config.peer),
            label: (config.version > 1).then_some(label),
            scoreboard: Scoreboard::new(header.groups()),
            futile_frames: 0,
            header,
            body,
        }
    }

    /// `is_alone` if no other sender has been heard lately.
    pub fn next_attempt(&self, is_alone: bool) -> Attempt {
        let schedule = match self.label.map(|label| label.layout) {
            None | Some(Layout::Batches) => {
                Schedule::Batches(Ledger::new(self.body.clone(), self.header.group_bytes()))
            }
            Some(_) => Schedule::Numbered(self.scoreboard.clone()),
        };
        let mut attempt = Attempt::new(self.header, self.label, schedule);
        // Others count their backoff from the EOS, so among them a pause would be a head start. A
        // frame of one group would have no room left for a repeat.
        attempt.may_pause = is_alone
            && self
                .label
                .is_some_and(|label| label.layout == Layout::First)
            && self.header.mcs >= MIN_PAUSE_RATE
            && self.header.groups() > 1;
        attempt
    }

    /// Sets the rate of the next frames, which start from the first group if it is another.
    pub fn set_rate(&mut self, mcs: Mcs) {
        if std::mem::replace(&mut self.header.mcs, mcs) != mcs {
            self.forget_acks();
        }
    }

    fn forget_acks(&mut self) {
        self.futile_frames = 0;
        self.scoreboard = Scoreboard::new(self.header.groups());
        if let Some(label) = self
            .label
            .as_mut()
            .filter(|it| it.layout == Layout::Missing)
        {
            label.layout = Layout::Again;
        }
    }

    /// Plans the next frame, after `attempt` has ended in `failure`.
    pub fn learn(&mut self, attempt: Attempt, failure: Failure, attempts_left: u8) {
        let was_for_another = attempt.heard_other_name();
        let (Schedule::Numbered(mut scoreboard), Some(label)) = (attempt.schedule, &mut self.label)
        else {
            return;
        };
        match failure {
            // The answers were noise or another frame's, but the receiver may have heard this one.
            Failure::NoFeedback if label.layout == Layout::First => label.layout = Layout::Again,
            Failure::Unconfirmed => {
                // Starting anew also frees a receiver that took this packet for an older one.
                label.layout = if was_for_another {
                    Layout::First
                } else {
                    Layout::Again
                };
                self.forget_acks();
            }
            Failure::Collision | Failure::Limit => {
                scoreboard.end_frame();
                let groups = self.header.groups();
                let arrived = groups - scoreboard.missing();
                label.layout = if arrived > 0 {
                    Layout::Missing
                } else {
                    Layout::Again
                };
                let is_futile = scoreboard.missing() == self.scoreboard.missing();
                self.futile_frames = if is_futile { self.futile_frames + 1 } else { 0 };
                self.scoreboard = scoreboard;
                let has_faded = self.futile_frames >= MAX_FUTILE_FRAMES.min(attempts_left);
                if KEEP_RATE_ONE_IN * arrived < groups || has_faded {
                    self.lower_rate(attempts_left);
                }
            }
            _ => {}
        }
    }

    /// Two copies of a group failed, which is 3 dB, so this goes down two rates, or about 5 dB. It
    /// goes further if the last attempt would otherwise not be at the lowest.
    fn lower_rate(&mut self, attempts_left: u8) {
        let encoding = self.header.mcs.encoding();
        let steps = encoding.div_ceil(attempts_left.max(1)).max(2);
        self.set_rate(Mcs::ALL[usize::from(encoding.saturating_sub(steps))]);
    }
}
