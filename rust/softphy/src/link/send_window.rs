//! The blocks of one session that its sender still answers for, and the answers that it owes.

use super::label::Content;
use super::mac::Framing;
use super::message::{BASE_MODULUS, Feedback};
use super::recovery::{BlockCheck, Recovery};
use super::request::Request;
use super::stream::Outbox;
use super::totals::Totals;
use super::tuning::Trial;
use std::collections::VecDeque;

/// Less room than this beside a repair is not worth a block.
const MIN_SHARED_BYTES: usize = 12;

struct Block {
    data: Vec<u8>,
    /// The form in which it was last sent.
    form: u8,
    /// How it was last sent, until feedback says what became of it.
    trial: Option<Trial>,
}

/// What a frame of data carries between its kind and its tag.
pub(super) struct Payload {
    pub content: Content,
    pub body: Vec<u8>,
}

/// What may go into the next frame besides answers.
pub(super) struct NewData<'a> {
    pub outbox: &'a mut Outbox,
    /// The body that the frame should have at most.
    pub body_bytes: usize,
    /// Feedback on the other direction, to precede the block.
    pub slot: Option<Vec<u8>>,
    pub now: f64,
}

/// What feedback said of the blocks.
#[derive(Default)]
pub(super) struct Outcome {
    /// Each block whose fate was news, and the share of it that arrived.
    pub trials: Vec<(Trial, f32)>,
    /// Whether the receiver has more blocks than before.
    pub progressed: bool,
    /// Whether it asks for the same repairs as before, so that none of them arrived.
    pub repairs_lost: bool,
}

pub(super) struct SendWindow {
    pub session: u32,
    framing: Framing,
    recovery: Box<dyn Recovery>,
    body_bytes: usize,
    /// The number of the first of `blocks`.
    pub base: u32,
    blocks: VecDeque<Block>,
    /// Those of `blocks` that the last feedback had.
    blocks_held: usize,
    /// The repairs that it asked for.
    last_repairs: Vec<u8>,
    /// The frames that answer the last feedback and have yet to leave.
    answers: VecDeque<Payload>,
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
            blocks_held: 0,
            last_repairs: Vec::new(),
            answers: VecDeque::new(),
        }
    }

    /// The blocks that are not yet acknowledged.
    pub fn len(&self) -> usize {
        self.blocks.len()
    }

    /// The number that the next new block will have.
    pub fn end(&self) -> u32 {
        self.number(self.blocks.len())
    }

    fn number(&self, index: usize) -> u32 {
        self.base.wrapping_add(index as u32)
    }

    /// The bodies of the answers that have yet to leave.
    pub fn answer_bytes(&self) -> usize {
        self.answers.iter().map(|answer| answer.body.len()).sum()
    }

    pub fn has_answers(&self) -> bool {
        !self.answers.is_empty()
    }

    /// The next answer, a new block, or the last of the repairs together with a new block.
    pub fn next_payload(&mut self, new: Option<NewData>) -> Option<Payload> {
        let answer = self.answers.pop_front();
        let Some(mut new) = new.filter(|_| self.answers.is_empty()) else {
            return answer;
        };
        let (number, check_bytes) = (self.end(), self.framing.layout.fcs.bytes());
        let (content, mut body) = match (answer, new.slot.take()) {
            (None, None) => {
                self.cut_block(new.body_bytes, &mut new);
                return Some(self.block_payload(self.blocks.len() - 1));
            }
            (None, Some(slot)) => (Content::FeedbackAndBlock { number }, slot),
            (
                Some(Payload {
                    content: Content::Repair { serial, .. },
                    body,
                }),
                _,
            ) if body.len() + check_bytes + MIN_SHARED_BYTES <= new.body_bytes => {
                (Content::RepairAndBlock { serial, number }, body)
            }
            (answer, _) => return answer,
        };
        self.cut_block(new.body_bytes - body.len() - check_bytes, &mut new);
        body.extend(self.image(self.blocks.len() - 1));
        Some(Payload { content, body })
    }

    fn cut_block(&mut self, body_bytes: usize, new: &mut NewData) {
        let capacity = self.recovery.capacity(body_bytes);
        self.blocks.push_back(Block {
            data: new.outbox.read(self.session, self.end(), capacity, new.now),
            form: 0,
            trial: None,
        });
    }

    /// Notes how the block `number` has just been sent.
    pub fn sent(&mut self, number: u32, trial: Option<Trial>) {
        self.blocks[number.wrapping_sub(self.base) as usize].trial = trial;
    }

    fn block_payload(&self, index: usize) -> Payload {
        let (Block { data, form, .. }, number) = (&self.blocks[index], self.number(index));
        Payload {
            content: Content::Block {
                number,
                form: *form,
            },
            body: self.recovery.encode(data, *form),
        }
    }

    fn image(&self, index: usize) -> Vec<u8> {
        let check = BlockCheck {
            framing: &self.framing,
            session: self.session,
            number: self.number(index),
        };
        let mut image = self.recovery.encode(&self.blocks[index].data, 0);
        image.extend(check.fcs(0, &image));
        image
    }

    /// The answer to a request for part of a block. None for one that no receiver would make.
    fn answer(&self, index: usize, request: &Request) -> Option<Vec<u8>> {
        let length = self.recovery.answer_bytes(request);
        (1..=self.body_bytes).contains(&length).then(|| {
            // The receiver may have taken a damaged frame for a block that has not been sent.
            let sent = (index < self.blocks.len()).then(|| self.image(index));
            let mut answer = sent.map_or(Vec::new(), |image| self.recovery.answer(&image, request));
            answer.resize(length, 0);
            answer
        })
    }

    /// Slides the window and prepares the answers. The poll followed the blocks before `polled_end`.
    /// None if the receiver claims to have finished blocks that were never sent.
    pub fn apply(
        &mut self,
        feedback: &Feedback,
        polled_end: u32,
        totals: &mut Totals,
    ) -> Option<Outcome> {
        let finished = (feedback.base.wrapping_sub(self.base) % BASE_MODULUS) as usize;
        (finished <= self.blocks.len()).then_some(())?;
        self.base = self.number(finished);
        let trials = self
            .blocks
            .drain(..finished)
            .filter_map(|block| block.trial);
        let mut trials: Vec<_> = trials.map(|trial| (trial, 1.0)).collect();

        let polled = usize::try_from(polled_end.wrapping_sub(self.base).cast_signed()).unwrap_or(0);
        let unsaid = if feedback.truncated {
            0
        } else {
            polled.saturating_sub(feedback.requests.len())
        };
        let requests = feedback
            .requests
            .iter()
            .chain(std::iter::repeat_n(&Request::Whole, unsaid));
        let (mut repairs, mut held) = (Vec::new(), 0);
        for (index, request) in requests.enumerate() {
            let answer = self.answer(index, request);
            let resends = answer.is_none() && *request != Request::Nothing;
            repairs.extend(answer.into_iter().flatten());
            let Some(block) = self.blocks.get_mut(index) else {
                continue;
            };
            let useful = self.recovery.useful_share(request, block.data.len());
            trials.extend(block.trial.take().map(|trial| (trial, useful)));
            held += usize::from(*request == Request::Nothing);
            if resends {
                block.form = (block.form + 1) % self.recovery.forms();
                self.answers.push_back(self.block_payload(index));
                totals.blocks_resent += 1;
            }
        }
        totals.repair_bytes_sent += repairs.len() as u64;
        let parts = repairs.chunks(self.body_bytes).zip(0..=u16::MAX);
        self.answers.extend(parts.map(|(body, part)| Payload {
            content: Content::Repair {
                serial: feedback.serial,
                part,
            },
            body: body.to_vec(),
        }));
        let progressed = held > std::mem::replace(&mut self.blocks_held, held) || finished > 0;
        let repairs_lost = !repairs.is_empty() && repairs == self.last_repairs;
        self.last_repairs = repairs;
        Some(Outcome {
            trials,
            progressed,
            repairs_lost,
        })
    }
}
