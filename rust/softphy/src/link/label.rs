//! The label that says what a frame of data holds, and how to read one that was damaged.
//!
//! A label appears twice, so that one burst seldom takes both: at the head as the MAC sequence
//! number and the kind byte, and at the tail as a tag that also depends on the session.

use super::mac::{Framing, TAG_BYTES};
use super::reception::{CONFIDENT, Reception, SoftByte};
use crate::fec::crc::crc16;

// Kinds lie among the first bytes that 6LoWPAN leaves to other protocols, and that are neither
// Zigbee nor Lightweight Mesh. Each content has four, for its two flags.
const BLOCK_KIND: u8 = 0x10;
const REPAIR_KIND: u8 = 0x18;
const REPAIR_AND_BLOCK_KIND: u8 = 0x1c;
const FEEDBACK_AND_BLOCK_KIND: u8 = 0x20;
const KINDS_PER_CONTENT: u8 = 4;
const POLLS: u8 = 0x01;
const MORE: u8 = 0x02;
/// The step in sequence number from the repairs for one feedback to those for the next.
const SEQUENCE_PER_SERIAL: u8 = 64;

/// The evidence, in bits, that a damaged frame needs to be taken for one of ours. Either end of a
/// label is worth 16.
const MIN_EVIDENCE_BITS: i32 = 12;
/// How much likelier, in bits, its content must be than any other.
const MIN_LEAD_BITS: i32 = 3;
/// What the two bytes of a tag are worth at most.
const MAX_TAG_BITS: i32 = 16;

/// What a frame of data carries.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Content {
    /// A whole block, in one of its scheme's forms.
    Block { number: u32, form: u8 },
    /// One part of the answers to the feedback with this serial number.
    Repair { serial: u16, part: u16 },
    /// The last part of those answers, and then the image of a new block.
    RepairAndBlock { serial: u16, number: u32 },
    /// Feedback on the other direction, and then the image of a new block.
    FeedbackAndBlock { number: u32 },
}

impl Content {
    /// The number of its block, if it has one.
    pub fn block(self) -> Option<u32> {
        match self {
            Self::Repair { .. } => None,
            Self::Block { number, .. }
            | Self::RepairAndBlock { number, .. }
            | Self::FeedbackAndBlock { number } => Some(number),
        }
    }

    /// The form of its block. A new block has the first.
    pub fn form(self) -> u8 {
        match self {
            Self::Block { form, .. } => form,
            _ => 0,
        }
    }

    fn sequence(self) -> u8 {
        match self {
            Self::Repair { serial, part } => SEQUENCE_PER_SERIAL
                .wrapping_mul(serial as u8)
                .wrapping_add(part as u8),
            _ => self.block().unwrap_or(0) as u8,
        }
    }

    /// Its kind without flags, and the serial and number that its tag covers.
    fn fields(self) -> (u8, u16, u32) {
        match self {
            Self::Block { number, form } => (BLOCK_KIND + form * KINDS_PER_CONTENT, 0, number),
            Self::Repair { serial, part } => (REPAIR_KIND, serial, part.into()),
            Self::RepairAndBlock { serial, number } => (REPAIR_AND_BLOCK_KIND, serial, number),
            Self::FeedbackAndBlock { number } => (FEEDBACK_AND_BLOCK_KIND, 0, number),
        }
    }
}

/// Whether a frame of this kind starts with feedback.
pub(super) fn carries_feedback(kind: u8) -> bool {
    kind & !(POLLS | MORE) == FEEDBACK_AND_BLOCK_KIND
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Label {
    pub content: Content,
    /// The serial number of the poll that the frame also is.
    pub poll: Option<u16>,
    /// With a poll: the sender has more to send. Otherwise: it is still on the air, so wait.
    pub more: bool,
}

impl Label {
    /// A label without flags.
    pub fn of(content: Content) -> Self {
        Self {
            content,
            poll: None,
            more: false,
        }
    }

    fn kind(self) -> u8 {
        let flags = u8::from(self.poll.is_some()) * POLLS + u8::from(self.more) * MORE;
        self.content.fields().0 + flags
    }

    fn tag(self, session: u32) -> [u8; TAG_BYTES] {
        let (_, serial, number) = self.content.fields();
        let mut tagged = [self.kind(); 13];
        tagged[..4].copy_from_slice(&session.to_le_bytes());
        tagged[5..9].copy_from_slice(&number.to_le_bytes());
        tagged[9..11].copy_from_slice(&serial.to_le_bytes());
        tagged[11..].copy_from_slice(&self.poll.unwrap_or(0).to_le_bytes());
        crc16(&tagged).to_le_bytes()
    }

    /// The PSDU that carries `body` under this label.
    pub fn frame(self, framing: &Framing, session: u32, body: &[u8]) -> Vec<u8> {
        let sequence = self.content.sequence();
        framing.frame(sequence, self.kind(), body, &self.tag(session))
    }
}

/// Finds the label of one frame among those that its receiver expects.
pub(super) struct Recognizer {
    session: u32,
    next_poll: u16,
    /// The sequence number, the kind and the tag, as received.
    seen: [SoftByte; 4],
    intact: bool,
    /// The evidence of the addresses, which is 0 or less.
    address_bits: i32,
    best: Option<Label>,
    best_bits: i32,
    /// That of the best label with another content.
    runner_up_bits: i32,
}

impl Recognizer {
    pub fn new(frame: &Reception, framing: &Framing, session: u32, next_poll: u16) -> Self {
        let (layout, tag_at) = (&framing.layout, frame.payload.end - TAG_BYTES);
        let places = [layout.sequence_at, layout.kind_at, tag_at, tag_at + 1];
        // Other links' addresses resemble ours, so only a difference is evidence.
        let addresses = frame.bytes[layout.addresses.clone()].iter();
        let pairs = addresses.zip(framing.addresses());
        let differences = pairs.map(|(&byte, &sent)| evidence_bits(byte, sent));
        Self {
            session,
            next_poll,
            seen: places.map(|at| frame.bytes[at]),
            intact: frame.intact,
            address_bits: differences.fold(0, i32::min),
            best: None,
            best_bits: 0,
            runner_up_bits: 0,
        }
    }

    /// Whether some label with this sequence number is still worth [`Self::consider`]ing.
    pub fn admits(&self, sequence: u8) -> bool {
        let at_most = evidence_bits(self.seen[0], sequence) + 8 + MAX_TAG_BITS;
        (!self.intact || self.seen[0].value == sequence) && self.could_matter(at_most)
    }

    fn could_matter(&self, bits: i32) -> bool {
        bits + MIN_LEAD_BITS > self.best_bits.max(MIN_EVIDENCE_BITS - self.address_bits)
    }

    /// Weighs the labels with this content, which is 2^`rarity_bits` less likely than the likeliest.
    pub fn consider(&mut self, content: Content, rarity_bits: i32) {
        let [sequence, kind, tag_low, tag_high] = self.seen;
        let sequence_bits = evidence_bits(sequence, content.sequence()) - rarity_bits;
        for (poll, more) in [(false, true), (false, false), (true, true), (true, false)] {
            let label = Label {
                content,
                poll: poll.then_some(self.next_poll),
                more,
            };
            // A poll that was not made draws an answer, which may collide. So it needs more evidence.
            let head_bits = sequence_bits + evidence_bits(kind, label.kind()) - i32::from(poll);
            if !self.could_matter(head_bits + MAX_TAG_BITS) {
                continue;
            }
            let [low, high] = label.tag(self.session);
            let sent = [content.sequence(), label.kind(), low, high];
            if self.intact && self.seen.map(|byte| byte.value) != sent {
                continue;
            }
            let bits = head_bits + evidence_bits(tag_low, low) + evidence_bits(tag_high, high);
            if self.best.is_some_and(|best| best.content != content) {
                self.runner_up_bits = self.runner_up_bits.max(self.best_bits.min(bits));
            }
            if bits > self.best_bits {
                (self.best, self.best_bits) = (Some(label), bits);
            }
        }
    }

    /// The frame's label, if the evidence is clear.
    pub fn label(&self) -> Option<Label> {
        let is_ours = self.best_bits + self.address_bits >= MIN_EVIDENCE_BITS;
        let is_clear = self.best_bits - self.runner_up_bits >= MIN_LEAD_BITS;
        self.best.filter(|_| self.intact || (is_ours && is_clear))
    }
}

/// Roughly log2 of how much likelier `byte` is if `sent` was sent than if a random byte was.
/// A match is worth nearly 8 bits even when doubted, and no hint is believed beyond `CONFIDENT`.
fn evidence_bits(byte: SoftByte, sent: u8) -> i32 {
    if byte.value == sent {
        (7 + i32::from(byte.grade)).min(8)
    } else {
        -i32::from(byte.grade.min(CONFIDENT))
    }
}
