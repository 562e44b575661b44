//! One frame as its sender sees it: groups go out, words come back, and it ends (3.3 and 3.4).

use super::feedback::{Answer, Evidence, Word};
use super::forward::{
    CONFIRMATION_WORDS, Header, Label, Layout, Modulator, PAUSE_GROUPS, QUIET_GROUPS,
};
use super::ledger::Ledger;
use super::outcome::Failure;
use super::scoreboard::Scoreboard;

/// An EOS with this much evidence, in nats, stops the frame. A wrong one costs a retry.
const STOP_NATS: f32 = 4.0;
/// So does this much evidence for the packet's name, which is more than one word can give.
const NAME_STOP_NATS: f32 = 9.0;
/// With this much the packet counts as delivered; three clear words give 20.6. Anything but its own
/// confirmation reaches it with a probability of at most e^-18, or 1.5e-8, for each word heard.
const NAME_PROOF_NATS: f32 = 18.0;
/// With this much against it, which three clear words give, the confirmation is another packet's.
const OTHER_NAME_NATS: f32 = -8.5;

/// In version 1, repeated EOS words are the only proof. Noise gives a word more than x nats with
/// probability e^-x. With [`EOS_DISCOUNT_NATS`] taken from each word, Chernoff's bound puts its
/// ever adding up to this below e^(-0.8 * 25), or 2e-9.
const EOS_PROOF_NATS: f32 = 25.0;
const EOS_DISCOUNT_NATS: f32 = 2.0;
/// A word adds no more than this, so that no two words alone are proof.
const MAX_EOS_NATS: f32 = 10.0;

/// In the paper's mode, fewer lost groups than this are no sign of a collision, even in a short frame.
const MIN_COLLISION_GROUPS: usize = 4;
/// With combining, a frame ends when each missing group has had this many copies with no ACK in
/// between, and at least [`MIN_FUTILE_GROUPS`] groups have gone so.
const FUTILE_COPIES: usize = 2;
/// 240 us, which is about what a new contention and header cost.
const MIN_FUTILE_GROUPS: usize = 12;

/// Decides what each group carries.
pub(super) enum Schedule {
    Batches(Ledger),
    Numbered(Scoreboard),
}

pub(super) struct Attempt {
    header: Header,
    /// `None` in version 1.
    label: Option<Label>,
    pub schedule: Schedule,
    pub sent_groups: usize,
    pub lost_groups: usize,
    /// Whether groups went again although all were acknowledged.
    resent_all: bool,
    lost_in_a_row: usize,
    /// Whether silence may follow a first pass in which nothing has been lost.
    pub may_pause: bool,
    /// How many groups of silence did.
    pub paused_groups: usize,
    answers: usize,
    /// How many answers had come when the frame was stopped.
    stopped_at: Option<usize>,
    /// For delivery, over the latest words that speak for it.
    evidence_nats: f32,
    /// For the packet's name, over all words since the frame was stopped.
    name_nats: f32,
}

impl Attempt {
    pub fn new(header: Header, label: Option<Label>, schedule: Schedule) -> Self {
        Self {
            header,
            label,
            schedule,
            sent_groups: 0,
            lost_groups: 0,
            resent_all: false,
            lost_in_a_row: 0,
            may_pause: false,
            paused_groups: 0,
            answers: 0,
            stopped_at: None,
            evidence_nats: 0.0,
            name_nats: 0.0,
        }
    }

    /// The place of the first group with which the receiver can have the whole packet.
    pub fn first_eos_place(&self) -> usize {
        match self.label.is_some_and(|label| label.layout.resumes()) {
            true => 0,
            false => self.header.groups() - 1,
        }
    }

    /// Whether an EOS has been heard, so that the forward channel must fall silent.
    pub fn is_stopped(&self) -> bool {
        self.stopped_at.is_some()
    }

    /// Whether the latest group is silence.
    pub fn is_pausing(&self) -> bool {
        self.paused_groups > 0 && self.sent_groups == self.header.groups() + self.paused_groups
    }

    /// Repeats that are most likely needless would only put off the next frame's backoff.
    fn should_pause(&self) -> bool {
        let is_next = self.sent_groups == self.header.groups() + self.paused_groups;
        let is_prompt = self.answers + PAUSE_GROUPS + 1 >= self.sent_groups;
        self.may_pause
            && is_next
            && is_prompt
            && self.paused_groups < PAUSE_GROUPS
            && self.lost_groups == 0
    }

    /// Whether the feedback turned out to be for some other packet.
    pub fn heard_other_name(&self) -> bool {
        self.name_nats < OTHER_NAME_NATS
    }

    pub fn full_resends(&self) -> u64 {
        match &self.schedule {
            Schedule::Batches(ledger) => ledger.full_resends,
            Schedule::Numbered(_) => self.resent_all.into(),
        }
    }

    /// Gives `modulator` the next group of `body`, unless the frame is over.
    pub fn send_group(&mut self, body: &[u8], modulator: &mut Modulator) {
        let (place, size) = (self.sent_groups, self.header.group_bytes());
        if self.is_stopped() || place >= self.header.max_groups() {
            return;
        }
        let pauses = self.should_pause();
        self.sent_groups += 1;
        if pauses {
            self.paused_groups += 1;
            return modulator.add_pause();
        }
        match (&mut self.schedule, self.label) {
            (Schedule::Batches(ledger), _) => modulator.add_group(place, &ledger.next_group()),
            (Schedule::Numbered(scoreboard), Some(label)) => {
                let mut number = place;
                if label.layout == Layout::Missing || place >= self.header.groups() {
                    number = scoreboard.most_needed();
                    self.resent_all |= scoreboard.missing() == 0;
                }
                scoreboard.note_sent(number);
                let bytes = &body[number * size..body.len().min((number + 1) * size)];
                modulator.add_numbered_group(place, label, number, bytes);
            }
            (Schedule::Numbered(_), None) => debug_assert!(false, "version 1 has only batches"),
        }
    }

    /// Stops the frame a little sooner than the whole of the next word would.
    pub fn expect_eos(&mut self) {
        if self.answers >= self.first_eos_place() {
            self.stopped_at.get_or_insert(self.answers);
        }
    }

    /// Takes the next word. Returns how the frame ended, if it now has.
    pub fn hear(&mut self, answer: Answer, evidence: Evidence) -> Option<Result<(), Failure>> {
        self.answers += 1;
        if self.answers > self.first_eos_place() && self.is_confirmed_by(answer, evidence) {
            return Some(Ok(()));
        }
        if let Some(stopped_at) = self.stopped_at {
            let last = match self.label {
                Some(_) => stopped_at + CONFIRMATION_WORDS,
                None => self.sent_groups + QUIET_GROUPS,
            };
            let is_over = self.answers >= last || self.heard_other_name();
            return is_over.then_some(Err(Failure::Unconfirmed));
        }
        let pause = self.header.groups()..self.header.groups() + self.paused_groups;
        let is_of_group = self.answers <= self.sent_groups && !pause.contains(&(self.answers - 1));
        if is_of_group && self.shows_collision(answer, evidence) {
            return Some(Err(Failure::Collision));
        }
        // The receiver goes on for some words after the last group.
        (self.answers >= self.sent_groups + QUIET_GROUPS).then_some(Err(Failure::Limit))
    }

    /// Adds the evidence of a word, and stops the frame if it has probably arrived.
    fn is_confirmed_by(&mut self, answer: Answer, evidence: Evidence) -> bool {
        let (nats, proof_nats) = match self.label {
            Some(_) => (evidence.name_nats, NAME_PROOF_NATS),
            None => (
                (answer.eos_nats - EOS_DISCOUNT_NATS).min(MAX_EOS_NATS),
                EOS_PROOF_NATS,
            ),
        };
        self.evidence_nats = (self.evidence_nats + nats).max(0.0);
        if self.is_stopped() {
            self.name_nats += evidence.name_nats;
        }
        if answer.eos_nats > STOP_NATS || self.evidence_nats > NAME_STOP_NATS {
            self.stopped_at.get_or_insert(self.answers);
        }
        self.evidence_nats >= proof_nats
    }

    /// Records the answer to a group, and says whether the frame is not worth going on with.
    fn shows_collision(&mut self, answer: Answer, evidence: Evidence) -> bool {
        let arrived = answer.word == Some(Word::Ack);
        self.lost_groups += usize::from(!arrived);
        self.lost_in_a_row = if arrived { 0 } else { self.lost_in_a_row + 1 };
        match &mut self.schedule {
            Schedule::Batches(ledger) => {
                ledger.answer(arrived);
                let groups = self.answers.max(self.header.groups());
                2 * self.lost_groups >= groups && self.lost_groups >= MIN_COLLISION_GROUPS
            }
            Schedule::Numbered(scoreboard) => {
                scoreboard.answer(if arrived { evidence.ack_nats } else { 0.0 });
                self.lost_in_a_row >= MIN_FUTILE_GROUPS
                    && self.lost_in_a_row >= FUTILE_COPIES * scoreboard.missing()
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::phy::ieee80211::Mcs;

    /// How a frame of ten groups ends, and after how many words. `words` repeats its last letter:
    /// ACK, NACK, EOS, a word of this packet's name (M), one of another's (O), or noise.
    fn end(layout: Option<Layout>, words: &str) -> (Result<(), Failure>, usize) {
        let header = Header {
            mcs: Mcs::Qam16_1_2,
            body_bytes: 600,
            address: 2,
        };
        let (body, mut modulator) = (
            vec![0; 600],
            Modulator::new(crate::simd::Simd::detect().unwrap()),
        );
        let schedule = match layout {
            None | Some(Layout::Batches) => Schedule::Batches(Ledger::new(body.clone(), 60)),
            Some(_) => Schedule::Numbered(Scoreboard::new(10)),
        };
        let label = layout.map(|layout| Label {
            source: 1,
            number: 0,
            layout,
        });
        let mut attempt = Attempt::new(header, label, schedule);
        modulator.start_labelled_frame(header, label);
        attempt.send_group(&body, &mut modulator);
        for count in 1..100 {
            attempt.send_group(&body, &mut modulator);
            let (word, eos_nats, name_nats) = match words.as_bytes()[count.min(words.len()) - 1] {
                b'A' => (Some(Word::Ack), -50.0, -3.0),
                b'N' => (Some(Word::Nack), -50.0, -3.0),
                b'E' => (Some(Word::Eos), 50.0, 0.0),
                b'M' => (None, 0.0, 6.8),
                b'O' => (None, 0.0, -3.0),
                _ => (None, 0.0, 0.0),
            };
            let (ack_nats, name_nats) = (50.0, label.map_or(0.0, |_| name_nats));
            if let Some(result) = attempt.hear(
                Answer { word, eos_nats },
                Evidence {
                    ack_nats,
                    name_nats,
                },
            ) {
                return (result, count);
            }
        }
        panic!("it never ended");
    }

    #[test]
    fn only_the_packets_own_name_is_success() {
        for layout in [Layout::Batches, Layout::First].map(Some) {
            assert_eq!(end(layout, "AAAAAAAAAEM"), (Ok(()), 13));
            assert_eq!(end(layout, "AAAAAAAAA?MMEM"), (Ok(()), 14));
            assert_eq!(end(layout, "AAAAAAAAAEO"), (Err(Failure::Unconfirmed), 13));
            assert_eq!(end(layout, "AAAAAAAAAE").0, Err(Failure::Unconfirmed));
        }
        assert_eq!(end(Some(Layout::Missing), "EM"), (Ok(()), 4));
    }

    #[test]
    fn in_version_1_repeated_eos_after_the_first_pass_is_success() {
        assert_eq!(end(None, "AAAAAAAAAE"), (Ok(()), 12));
        assert_eq!(end(None, "AAAAAAAAA??E?EE"), (Ok(()), 15));
        assert_eq!(end(None, "AAAAAAAAAEE?").0, Err(Failure::Unconfirmed));
        assert_eq!(end(None, "AEEEA").0, Err(Failure::Limit));
    }

    #[test]
    fn the_papers_frame_ends_at_half_its_groups_lost_or_at_three_lengths() {
        let layout = Some(Layout::Batches);
        assert_eq!(end(layout, "N"), (Err(Failure::Collision), 5));
        assert_eq!(end(layout, "AAAAAAA?"), (Err(Failure::Collision), 14));
        assert_eq!(
            end(layout, "NNNNA"),
            (Err(Failure::Limit), 30 + QUIET_GROUPS)
        );
    }

    #[test]
    fn with_combining_a_frame_goes_on_until_second_copies_fail_too() {
        let layout = Some(Layout::First);
        assert_eq!(end(layout, "NNNNNNNNNNAAAAAAAAAEM"), (Ok(()), 23));
        assert_eq!(end(layout, "N"), (Err(Failure::Collision), 20));
    }
}
