//! The blocks of one session as its receiver has them, and what it has asked for.

use super::config::WINDOW_BLOCKS;
use super::control::SLOT_BYTES;
use super::label::{Content, Label, Recognizer};
use super::mac::{Framing, TAG_BYTES};
use super::plan::Plan;
use super::reception::Reception;
use super::recovery::{BlockCheck, DamagedCopy, Recovery};
use super::request::Request;
use super::totals::Totals;
use std::collections::VecDeque;
use std::ops::Range;

/// Feedback whose answers are still recognized.
pub(super) const REMEMBERED_PLANS: usize = 4;
/// After this many answers that did not complete a block, it is asked for whole. Its first copy
/// may have been another frame, or of the wrong length.
const MAX_ANSWERS: u8 = 8;
/// A frame is this many bits less likely to carry feedback, or a block that is already known.
const FEEDBACK_RARITY_BITS: i32 = 1;
const KNOWN_RARITY_BITS: i32 = 6;
/// A new block is half as likely for each doubling of this many lost ones before it.
const USUAL_LOSS_BLOCKS: usize = 4;

#[derive(Debug, Clone, Default)]
struct Slot {
    data: Option<Vec<u8>>,
    /// The length of the last damaged copy's body.
    body_bytes: usize,
    /// Answers since that copy.
    answers: u8,
}

/// A frame that belonged to the session.
pub(super) struct Absorbed {
    pub label: Label,
    /// Where the body and the check of its block lie, if it has one.
    pub image: Option<[Range<usize>; 2]>,
}

pub(super) struct ReceiveWindow {
    pub session: u32,
    framing: Framing,
    recovery: Box<dyn Recovery>,
    body_bytes: usize,
    /// The number of the first of `slots`.
    pub base: u32,
    /// Up to the latest block of which anything has arrived.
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
            slots: VecDeque::new(),
            plans: VecDeque::new(),
        }
    }

    /// The data of the first block, if it is known. The window moves past it.
    pub fn pop(&mut self) -> Option<Vec<u8>> {
        let data = self.slots.front_mut()?.data.take()?;
        self.slots.pop_front();
        self.base = self.base.wrapping_add(1);
        Some(data)
    }

    fn index(&self, number: u32) -> usize {
        number.wrapping_sub(self.base) as usize
    }

    /// The place in `slots` of a block that is in the window and not yet known.
    fn missing(&self, number: u32) -> Option<usize> {
        let index = self.index(number);
        self.slots.get(index)?.data.is_none().then_some(index)
    }

    fn recognize(&self, frame: &Reception) -> Option<Label> {
        let body_bytes = frame.payload.len() - TAG_BYTES;
        let next_poll = self.plans.back()?.serial.wrapping_add(1);
        let mut recognizer = Recognizer::new(frame, &self.framing, self.session, next_poll);
        let fits_image_after = |bytes| bytes + self.framing.layout.fcs.bytes() < body_bytes;
        // The sender answers one feedback at a time, so nothing comes for those before a plan that
        // has begun. Of several that have not, it is likelier to have heard the later.
        let begun = self.plans.iter().rposition(Plan::has_begun).unwrap_or(0);
        let mut mixed = Vec::new();
        for (age, plan) in (0..).zip(self.plans.range(begun..).rev()) {
            (plan.parts(body_bytes)).for_each(|part| recognizer.consider(part, 0));
            let short_part = plan.short_part().filter(|part| fits_image_after(part.1));
            mixed.extend(short_part.map(|_| (plan.serial, 3 * age)));
        }
        // The likeliest come first, so that the rest are quickly ruled out.
        let seen = self.slots.len();
        for index in (seen..*WINDOW_BLOCKS.end()).chain(0..seen) {
            let number = self.base.wrapping_add(index as u32);
            if !recognizer.admits(number as u8) {
                continue;
            }
            let rarity_bits = match self.slots.get(index) {
                Some(slot) => KNOWN_RARITY_BITS * i32::from(slot.data.is_some()),
                None => 2 * (1 + (index - seen) / USUAL_LOSS_BLOCKS).ilog2() as i32,
            };
            for form in 0..self.recovery.forms() {
                recognizer.consider(Content::Block { number, form }, rarity_bits);
            }
            for &(serial, age_bits) in &mixed {
                recognizer.consider(
                    Content::RepairAndBlock { serial, number },
                    rarity_bits + age_bits,
                );
            }
            if fits_image_after(SLOT_BYTES) {
                let content = Content::FeedbackAndBlock { number };
                recognizer.consider(content, rarity_bits + FEEDBACK_RARITY_BITS);
            }
        }
        recognizer.label()
    }

    /// Uses `frame` if it carries a block or a repair of this session.
    pub fn absorb(&mut self, frame: &Reception, totals: &mut Totals) -> Option<Absorbed> {
        let body = frame.payload.start..frame.payload.end - TAG_BYTES;
        let label = self
            .recognize(frame)
            .filter(|_| body.len() <= self.body_bytes)?;
        let image_after = |bytes| {
            let check_at = body.end - self.framing.layout.fcs.bytes();
            Some([body.start + bytes..check_at, check_at..body.end])
        };
        let plan = |serial| self.plans.iter().position(|plan| plan.serial == serial);
        let (repair, image) = match label.content {
            Content::Block { .. } => (
                None,
                Some([body.clone(), frame.payload.end..frame.psdu.len()]),
            ),
            Content::FeedbackAndBlock { .. } => (None, image_after(SLOT_BYTES)),
            Content::Repair { serial, part } => (Some((plan(serial)?, part, body.len())), None),
            Content::RepairAndBlock { serial, .. } => {
                let (part, bytes) = self.plans[plan(serial)?].short_part()?;
                (Some((plan(serial)?, part, bytes)), image_after(bytes))
            }
        };
        if let Some((plan, part, bytes)) = repair {
            self.plans[plan].fill(part, &frame.bytes[body.start..][..bytes]);
            self.use_answers(plan, false, totals);
        }
        if let Some((number, image)) = label.content.block().zip(image.clone()) {
            self.add_block(number, label, frame, image, totals);
        }
        Some(Absorbed { label, image })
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

    fn add_block(
        &mut self,
        number: u32,
        label: Label,
        frame: &Reception,
        image: [Range<usize>; 2],
        totals: &mut Totals,
    ) {
        let count = self.slots.len().max(self.index(number) + 1);
        self.slots.resize(count, Slot::default());
        let found = self.recover(number, |recovery, check, slot| {
            if frame.intact {
                return Some(recovery.decode(&frame.psdu[image[0].clone()], label.content.form()));
            }
            (slot.body_bytes, slot.answers) = (image[0].len(), 0);
            recovery.add_copy(check, &DamagedCopy::of(frame, image, label, check))
        });
        totals.blocks_repaired += u64::from(found && !frame.intact);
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

    /// The share of a block that need not be sent again.
    pub fn useful_share(&self, number: u32) -> f32 {
        let body_bytes = self
            .missing(number)
            .map_or(1, |index| self.slots[index].body_bytes);
        self.recovery
            .useful_share(&self.request(number), body_bytes)
    }

    pub fn answer_bytes(&self, request: &Request) -> usize {
        self.recovery.answer_bytes(request)
    }

    pub fn repeated(&self, request: &Request) -> Vec<Range<usize>> {
        self.recovery.repeated(request)
    }

    /// Whether the poll `serial` is a copy of one that was answered, or was overtaken by one.
    pub fn is_stale(&self, serial: u16) -> bool {
        /// Beyond so many polls back, it is this end's count that is wrong.
        const STALE_POLLS: u16 = 1 << 14;
        let last = self.plans.back();
        last.is_some_and(|plan| plan.serial.wrapping_sub(serial) < STALE_POLLS)
    }

    /// The requests that answer the poll `serial`, as many as fit in `room_bits`, and whether some
    /// did not. Blocks at the end that are wanted whole go without saying.
    pub fn plan(&mut self, serial: u16, room_bits: usize) -> (Vec<Request>, bool) {
        let numbers = (0..self.slots.len() as u32).map(|index| self.base.wrapping_add(index));
        let fitting = |number| Some(self.request(number)).filter(|r| r.bits() <= room_bits);
        let request = |number| fitting(number).unwrap_or(Request::Whole);
        let mut requests: Vec<Request> = numbers.clone().map(request).collect();
        let said = requests
            .iter()
            .rposition(|request| *request != Request::Whole);
        let (said, mut used_bits) = (said.map_or(0, |last| last + 1), 0);
        let fit = requests[..said].iter().take_while(|request| {
            used_bits += request.bits();
            used_bits <= room_bits
        });
        requests.truncate(fit.count());
        let mut plan = Plan::new(serial, self.body_bytes);
        for (number, request) in numbers.zip(&requests) {
            plan.expect(number, request, self.recovery.answer_bytes(request));
        }
        self.plans.retain(|old| old.serial != serial);
        if self.plans.len() == REMEMBERED_PLANS {
            self.plans.pop_front();
        }
        self.plans.push_back(plan);
        let truncated = requests.len() < said;
        (requests, truncated)
    }
}
