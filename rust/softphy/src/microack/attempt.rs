//! One frame as its sender sees it: groups go out, words come back, and it ends (3.3 and 3.4).

use super::feedback::{Heard, Word};
use super::forward::{Group, Header, QUIET_GROUPS};
use super::ledger::Ledger;
use super::sender::Failure;

/// An EOS with this much evidence, in nats, stops the frame. A wrong one costs a retry.
const STOP_NATS: f32 = 4.0;
/// Only so much makes the packet count as delivered. A wrong verdict here would lose it silently.
///
/// Noise gives a word more than x nats with probability e^-x. With [`DOUBT_NATS`] taken from each
/// word, Chernoff's bound puts its ever adding up to this below e^(-0.8 * 25), or 2e-9.
const PROOF_NATS: f32 = 25.0;
const DOUBT_NATS: f32 = 2.0;
/// A word adds no more than this, so that no two words alone are proof.
const MOST_NATS: f32 = 10.0;
/// Fewer lost groups than this are no sign of a collision, even in a short frame.
const LEAST_COLLISION_GROUPS: usize = 4;

pub(super) struct Attempt {
    header: Header,
    pub ledger: Ledger,
    pub sent_groups: usize,
    pub lost_groups: usize,
    answers: usize,
    stopped: bool,
    evidence_nats: f32,
}

impl Attempt {
    pub fn new(header: Header, body: Vec<u8>) -> Self {
        Self {
            header,
            ledger: Ledger::new(body, header.group_bytes()),
            sent_groups: 0,
            lost_groups: 0,
            answers: 0,
            stopped: false,
            evidence_nats: 0.0,
        }
    }

    /// Whether an EOS has been heard, so that the forward channel must fall silent.
    pub fn is_stopped(&self) -> bool {
        self.stopped
    }

    /// The next group and its place, unless the frame is over.
    pub fn next_group(&mut self) -> Option<(usize, Group)> {
        (!self.stopped && self.sent_groups < self.header.most_groups()).then(|| {
            self.sent_groups += 1;
            (self.sent_groups - 1, self.ledger.next_group())
        })
    }

    /// Stops the frame a little sooner than the whole of the next word would.
    pub fn expect_eos(&mut self) {
        self.stopped |= self.answers + 1 >= self.header.groups();
    }

    /// Takes the next word. Returns how the frame ended, if it now has.
    pub fn hear(&mut self, heard: Heard) -> Option<Result<(), Failure>> {
        self.answers += 1;
        // No EOS before the end of the first pass can be meant for this frame.
        if self.answers >= self.header.groups() {
            let nats = (heard.eos_nats - DOUBT_NATS).min(MOST_NATS);
            self.evidence_nats = (self.evidence_nats + nats).max(0.0);
            self.stopped |= heard.eos_nats > STOP_NATS;
        }
        if self.evidence_nats >= PROOF_NATS {
            return Some(Ok(()));
        }
        if !self.stopped && self.answers <= self.sent_groups {
            let arrived = heard.word == Some(Word::Ack);
            self.ledger.answer(arrived);
            self.lost_groups += usize::from(!arrived);
            let scale = self.answers.max(self.header.groups());
            if 2 * self.lost_groups >= scale && self.lost_groups >= LEAST_COLLISION_GROUPS {
                return Some(Err(Failure::Collision));
            }
        }
        // The receiver goes on for some words after the last group.
        (self.answers >= self.sent_groups + QUIET_GROUPS).then_some(Err(match self.stopped {
            true => Failure::Unconfirmed,
            false => Failure::Limit,
        }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::phy::ieee80211::Mcs;

    /// How a frame of ten groups ends, and after how many words. `words` repeats its last letter.
    fn end(words: &str) -> (Result<(), Failure>, usize) {
        let header = Header {
            mcs: Mcs::Qam16_1_2,
            body_bytes: 600,
            address: 2,
        };
        let mut attempt = Attempt::new(header, vec![0; 600]);
        attempt.next_group();
        for count in 1..100 {
            attempt.next_group();
            let (word, eos_nats) = match words.as_bytes()[count.min(words.len()) - 1] {
                b'A' => (Some(Word::Ack), -50.0),
                b'N' => (Some(Word::Nack), -50.0),
                b'E' => (Some(Word::Eos), 50.0),
                _ => (None, 0.0),
            };
            if let Some(result) = attempt.hear(Heard { word, eos_nats }) {
                return (result, count);
            }
        }
        panic!("it never ended");
    }

    #[test]
    fn only_repeated_eos_after_the_first_pass_is_success() {
        assert_eq!(end("AAAAAAAAAE"), (Ok(()), 12));
        assert_eq!(end("AAAAAAAAA??E?EE"), (Ok(()), 15));
        assert_eq!(end("AAAAAAAAAEE?").0, Err(Failure::Unconfirmed));
        assert_eq!(end("AEEEA").0, Err(Failure::Limit));
    }

    #[test]
    fn a_frame_ends_at_half_its_groups_lost_or_at_three_lengths() {
        assert_eq!(end("N"), (Err(Failure::Collision), 5));
        assert_eq!(end("AAAAAAA?"), (Err(Failure::Collision), 14));
        assert_eq!(end("NNNNA"), (Err(Failure::Limit), 30 + QUIET_GROUPS));
    }
}
