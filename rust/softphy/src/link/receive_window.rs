//! The blocks of one session as its receiver has them, and what it has asked for.

use super::config::WINDOW_BLOCKS;
use super::heard::Heard;
use super::label::Label;
use super::mac::Framing;
use super::message::Poll;
use super::plan::Plan;
use super::recovery::{BlockCheck, DamagedCopy, Recovery};
use super::request::Request;
use super::totals::Totals;
use std::collections::VecDeque;
use std::ops::Range;

/// Feedback whose answers are still recognized: as many as a repair's kind byte tells apart.
pub(super) const REMEMBERED_PLANS: usize = 4;
/// After this many answers that did not complete a block, it is asked for whole. Its first copy
/// may have been another frame, or of the wrong length.
const MAX_ANSWERS: u8 = 8;

#[derive(Debug, Clone, Default)]
struct Slot {
    data: Option<Vec<u8>>,
    /// The length of the last damaged copy's body.
    body_bytes: usize,
    /// Answers since that copy.
    answers: u8,
}

pub(super) struct ReceiveWindow {
    pub session: u32,
    framing: Framing,
    recovery: Box<dyn Recovery>,
    body_bytes: usize,
    /// The number of the first of `slots`.
    pub base: u32,
    slots: VecDeque<Slot>,
    plans: VecDeque<Plan>,
}

impl ReceiveWindow {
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
            slots: vec![Slot::default(); WINDOW_BLOCKS].into(),
            plans: VecDeque::new(),
        }
    }

    /// The data of the first block, if it is known. The window moves past it.
    pub fn pop(&mut self) -> Option<Vec<u8>> {
        let data = self.slots[0].data.take()?;
        self.slots.pop_front();
        self.slots.push_back(Slot::default());
        self.base = self.base.wrapping_add(1);
        Some(data)
    }

    /// The place in `slots` of a block that is in the window and not yet known.
    fn missing(&self, number: u32) -> Option<usize> {
        let index = number.wrapping_sub(self.base) as usize;
        self.slots.get(index)?.data.is_none().then_some(index)
    }

    /// Uses `heard` if it is a block or a repair of this session, and says which it was.
    pub fn absorb(&mut self, heard: &Heard, totals: &mut Totals) -> Option<Label> {
        let body = heard.body();
        if body.len() > self.body_bytes {
            return None;
        }
        let forms = self.recovery.forms();
        let numbers = (0..WINDOW_BLOCKS as u32).map(|index| self.base.wrapping_add(index));
        let blocks =
            numbers.flat_map(|number| (0..forms).map(move |form| Label::Block { number, form }));
        let repairs = self.plans.iter().flat_map(|plan| plan.labels(body.len()));
        let label = Label::recognize(heard, &self.framing, self.session, repairs.chain(blocks))?;
        match label {
            Label::Block { number, form } => self.add_block(number, form, heard, totals),
            Label::Repair { serial, part } => {
                let index = self.plans.iter().position(|plan| plan.serial == serial)?;
                self.plans[index].fill(part, &heard.bytes[body]);
                self.use_answers(index, false, totals);
            }
        }
        Some(label)
    }

    /// Lets `attempt` work on a block that is still missing, and says whether it found the data.
    fn recover(
        &mut self,
        number: u32,
        attempt: impl FnOnce(&mut dyn Recovery, &BlockCheck, &mut Slot) -> Option<Vec<u8>>,
    ) -> bool {
        let Some(index) = self.missing(number) else {
            return false;
        };
        let check = BlockCheck {
            framing: &self.framing,
            session: self.session,
            number,
        };
        let slot = &mut self.slots[index];
        slot.data = attempt(self.recovery.as_mut(), &check, slot);
        slot.data
            .as_ref()
            .inspect(|data| self.recovery.forget(&check, data))
            .is_some()
    }

    fn add_block(&mut self, number: u32, form: u8, heard: &Heard, totals: &mut Totals) {
        let found = self.recover(number, |recovery, check, slot| {
            if heard.intact {
                return Some(recovery.decode(&heard.psdu[heard.body()], form));
            }
            (slot.body_bytes, slot.answers) = (heard.body().len(), 0);
            recovery.add_copy(check, &DamagedCopy::of(heard, form))
        });
        totals.blocks_repaired += u64::from(found && !heard.intact);
    }

    /// Hands the scheme the answers of one plan that are whole, or all that have begun to arrive.
    fn use_answers(&mut self, plan: usize, even_partial: bool, totals: &mut Totals) {
        for (number, request, answer) in self.plans[plan].take_answers(even_partial) {
            let found = self.recover(number, |recovery, check, slot| {
                slot.answers = slot.answers.saturating_add(1);
                recovery.add_answer(check, &request, &answer)
            });
            totals.blocks_repaired += u64::from(found);
        }
    }

    /// Ends a round: what has not arrived of its answers is lost.
    pub fn end_round(&mut self, totals: &mut Totals) {
        (0..self.plans.len()).for_each(|plan| self.use_answers(plan, true, totals));
    }

    /// What a block needs. Part of it is asked for only if that is shorter than all of it.
    pub fn request(&self, number: u32) -> Request {
        let Some(slot) = self.missing(number).map(|index| &self.slots[index]) else {
            return Request::Nothing;
        };
        let request = self.recovery.request(number);
        let pays = self.recovery.answer_bytes(&request) < slot.body_bytes;
        if pays && slot.answers < MAX_ANSWERS {
            request
        } else {
            Request::Whole
        }
    }

    pub fn repeated(&self, request: &Request) -> Vec<Range<usize>> {
        self.recovery.repeated(request)
    }

    /// Whether `poll` is a copy of one that was answered, or was overtaken by one.
    pub fn is_stale(&self, poll: &Poll) -> bool {
        const STALE_POLLS: u16 = 16;
        let last = self.plans.back();
        last.is_some_and(|plan| plan.serial.wrapping_sub(poll.serial) < STALE_POLLS)
    }

    /// The requests that answer `poll`, as many as fit in `room_bits`.
    pub fn plan(&mut self, poll: &Poll, room_bits: usize) -> Vec<Request> {
        let outstanding = usize::from(poll.blocks_sent.wrapping_sub(self.base as u8));
        let (mut plan, mut requests) = (Plan::new(poll.serial, self.body_bytes), Vec::new());
        let mut used_bits = 0;
        for index in 0..outstanding.min(WINDOW_BLOCKS) {
            let number = self.base.wrapping_add(index as u32);
            let request = Some(self.request(number)).filter(|request| request.bits() <= room_bits);
            let request = request.unwrap_or(Request::Whole);
            used_bits += request.bits();
            if used_bits > room_bits {
                break;
            }
            plan.expect(number, &request, self.recovery.answer_bytes(&request));
            requests.push(request);
        }
        self.plans.retain(|old| old.serial != plan.serial);
        if self.plans.len() == REMEMBERED_PLANS {
            self.plans.pop_front();
        }
        self.plans.push_back(plan);
        requests
    }
}
