//! The blocks of one session that its sender still answers for, and the round it is sending.

use super::config::WINDOW_BLOCKS;
use super::label::Label;
use super::mac::Framing;
use super::message::Feedback;
use super::recovery::{BlockCheck, Recovery};
use super::request::Request;
use super::stream::Outbox;
use super::totals::Totals;
use std::collections::VecDeque;

struct Block {
    data: Vec<u8>,
    /// The form in which it was last sent.
    form: u8,
}

pub(super) struct SendWindow {
    pub session: u32,
    framing: Framing,
    recovery: Box<dyn Recovery>,
    body_bytes: usize,
    /// The number of the first of `blocks`.
    pub base: u32,
    blocks: VecDeque<Block>,
    /// The frames that answer the last feedback and have yet to leave.
    answers: VecDeque<Vec<u8>>,
    /// Frames sent since that feedback.
    round_frames: usize,
}

impl SendWindow {
    pub fn new(
        session: u32,
        framing: Framing,
        recovery: Box<dyn Recovery>,
        body_bytes: usize,
    ) -> Self {
        Self {
            session,
            framing,
            recovery,
            body_bytes,
            base: 0,
            blocks: VecDeque::new(),
            answers: VecDeque::new(),
            round_frames: 0,
        }
    }

    /// The number that the next new block will have.
    pub fn end(&self) -> u32 {
        self.base.wrapping_add(self.blocks.len() as u32)
    }

    pub fn is_mid_round(&self) -> bool {
        self.round_frames > 0
    }

    pub fn has_frame(&self, outbox: &Outbox) -> bool {
        !self.answers.is_empty() || (outbox.has_unsent() && self.blocks.len() < WINDOW_BLOCKS)
    }

    /// The round's next frame: an answer, or else a new block while there are fewer than `limit`.
    pub fn next_frame(&mut self, outbox: &mut Outbox, limit: usize, now: f64) -> Option<Vec<u8>> {
        let frame = self.answers.pop_front().or_else(|| {
            (self.round_frames < limit && self.has_frame(outbox)).then(|| {
                let capacity = self.recovery.capacity(self.body_bytes);
                let data = outbox.read(self.session, self.end(), capacity, now);
                self.blocks.push_back(Block { data, form: 0 });
                self.block_frame(self.blocks.len() - 1)
            })
        });
        self.round_frames = frame.as_ref().map_or(0, |_| self.round_frames + 1);
        frame
    }

    fn number(&self, index: usize) -> u32 {
        self.base.wrapping_add(index as u32)
    }

    fn block_frame(&self, index: usize) -> Vec<u8> {
        let Block { ref data, form } = self.blocks[index];
        let label = Label::Block {
            number: self.number(index),
            form,
        };
        label.frame(
            &self.framing,
            self.session,
            &self.recovery.encode(data, form),
        )
    }

    /// The answer to a request for part of a block. None for one that no receiver would make.
    fn answer(&self, index: usize, request: &Request) -> Option<Vec<u8>> {
        let length = self.recovery.answer_bytes(request);
        (1..=self.body_bytes).contains(&length).then(|| {
            let check = BlockCheck {
                framing: &self.framing,
                session: self.session,
                number: self.number(index),
            };
            let mut image = self.recovery.encode(&self.blocks[index].data, 0);
            image.extend(check.fcs(0, &image));
            let mut answer = self.recovery.answer(&image, request);
            answer.resize(length, 0);
            answer
        })
    }

    /// Slides the window and prepares the answers. False if `feedback` speaks of blocks never sent.
    pub fn apply(&mut self, feedback: &Feedback, totals: &mut Totals) -> bool {
        let finished = usize::from(feedback.base.wrapping_sub(self.base as u8));
        if finished + feedback.requests.len() > self.blocks.len() {
            return false;
        }
        self.base = self.number(finished);
        self.blocks.drain(..finished);
        let mut repairs = Vec::new();
        for (index, request) in feedback.requests.iter().enumerate() {
            if let Some(answer) = self.answer(index, request) {
                repairs.extend(answer);
            } else if *request != Request::Nothing {
                let block = &mut self.blocks[index];
                block.form = (block.form + 1) % self.recovery.forms();
                self.answers.push_back(self.block_frame(index));
                totals.blocks_resent += 1;
            }
        }
        totals.repair_bytes_sent += repairs.len() as u64;
        for (body, part) in repairs.chunks(self.body_bytes).zip(0..=u8::MAX) {
            let label = Label::Repair {
                serial: feedback.serial,
                part,
            };
            self.answers
                .push_back(label.frame(&self.framing, self.session, body));
        }
        true
    }
}
