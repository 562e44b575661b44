//! The sender's account of a packet's numbered groups, which lasts from frame to frame.

use std::collections::VecDeque;

/// A copy that awaits its answer counts like an ACK with this much evidence. So a group whose ACK
/// was faint goes again before one that is still on its way.
const IN_FLIGHT_NATS: f32 = 4.0;
/// No ACK counts for more. Clear ones are then equal, and their groups go again in order.
const MAX_ACK_NATS: f32 = 30.0;

#[derive(Clone, Copy, Default)]
struct Entry {
    /// The evidence of all its ACKs.
    ack_nats: f32,
    in_flight: u16,
    /// How many groups had been sent when it last was.
    sent_at: u32,
}

#[derive(Clone)]
pub(super) struct Scoreboard {
    entries: Vec<Entry>,
    /// The numbers of the groups that await their answers.
    unanswered: VecDeque<usize>,
    sent: u32,
}

impl Scoreboard {
    pub fn new(groups: usize) -> Self {
        Self {
            entries: vec![Entry::default(); groups],
            unanswered: VecDeque::new(),
            sent: 0,
        }
    }

    /// How many groups have had no ACK.
    pub fn missing(&self) -> usize {
        self.entries.iter().filter(|it| it.ack_nats == 0.0).count()
    }

    /// The group that the receiver is least likely to have.
    ///
    /// If all are acknowledged and yet no EOS comes, an answer was misread or a CRC fooled, and
    /// this goes through all of them again, the faintest ACKs first.
    pub fn most_needed(&self) -> usize {
        let rank = |number: &usize| {
            let entry = self.entries[*number];
            let nats = entry.ack_nats + IN_FLIGHT_NATS * f32::from(entry.in_flight);
            // The bits of numbers that are not negative are in the same order as their values.
            (nats.to_bits(), entry.sent_at)
        };
        (0..self.entries.len()).min_by_key(rank).unwrap_or(0)
    }

    pub fn note_sent(&mut self, number: usize) {
        self.sent += 1;
        self.entries[number].in_flight += 1;
        self.entries[number].sent_at = self.sent;
        self.unanswered.push_back(number);
    }

    /// Takes the answer to the oldest group that has none. A NACK undoes no earlier ACK, since the
    /// receiver gives one for any copy that is too damaged to recognize.
    pub fn answer(&mut self, ack_nats: f32) {
        if let Some(number) = self.unanswered.pop_front() {
            self.entries[number].in_flight -= 1;
            self.entries[number].ack_nats += ack_nats.clamp(0.0, MAX_ACK_NATS);
        }
    }

    /// Stops waiting for answers, as a frame ends.
    pub fn end_frame(&mut self) {
        while !self.unanswered.is_empty() {
            self.answer(0.0);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lost_groups_go_first_then_faint_acks_then_those_in_flight() {
        let mut scoreboard = Scoreboard::new(5);
        (0..5).for_each(|number| scoreboard.note_sent(number));
        [50.0, 1.0, -9.0, 50.0]
            .into_iter()
            .for_each(|nats| scoreboard.answer(nats));
        let mut next = || {
            let number = scoreboard.most_needed();
            scoreboard.note_sent(number);
            number
        };
        assert_eq!([next(), next(), next()], [2, 1, 4]);
        assert_eq!(scoreboard.missing(), 2);
    }
}
