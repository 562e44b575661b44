//! How a control message travels: under a CRC-32C, in a frame of its own with parity, or in a slot
//! at the start of a frame of data.
//!
//! A message is read without its MAC header and FCS, so damage there costs nothing.

use super::checksum::{CRC_BYTES, crc32c};
use super::config::MIN_BODY_BYTES;
use super::label::carries_feedback;
use super::mac::Framing;
use super::message::{Asked, Message};
use super::reception::{CONFIDENT, Reception, SoftByte, values};
use crate::fec::reed_solomon::{Guess, ReedSolomon, Trust};

/// The kind of a control frame is this and its protection.
const CONTROL_KIND: u8 = 0x38;
/// The most that a control frame carries after its kind byte.
pub(super) const MAX_PAYLOAD_BYTES: usize = 600;
/// Feedback and its CRC take this much of a frame of data.
pub(super) const SLOT_BYTES: usize = 12;
/// Fills a slot. It is no request.
const PADDING: u8 = 0xff;
/// A lane this short has room for twice as much parity.
const LANE_BYTES: usize = 85;
/// Parity bytes for every two bytes of message, at each level of protection.
const PARITY_HALVES: [usize; 4] = [0, 1, 2, 4];

fn crc(framing: &Framing, bytes: &[u8], message: &Message) -> [u8; CRC_BYTES] {
    crc32c(&[framing.addresses(), bytes, &message.implied_bytes()])
}

/// The message in `bytes`, if the CRC that ends them is right.
fn verify(framing: &Framing, bytes: &[u8], asked: Option<Asked>) -> Option<Message> {
    let (bytes, carried) = bytes.split_last_chunk()?;
    Message::parse(bytes, asked).filter(|message| crc(framing, bytes, message) == *carried)
}

/// The slot that carries `message`, if it fits one.
pub(super) fn slot(framing: &Framing, message: &Message) -> Option<Vec<u8>> {
    let mut bytes = message.to_bytes();
    (bytes.len() + CRC_BYTES <= SLOT_BYTES).then(|| {
        bytes.resize(SLOT_BYTES - CRC_BYTES, PADDING);
        bytes.extend(crc(framing, &bytes, message));
        bytes
    })
}

/// The feedback in the slot of `frame`, if it has one that is undamaged.
pub(super) fn read_slot(
    framing: &Framing,
    frame: &Reception,
    asked: Option<Asked>,
) -> Option<Message> {
    let kind = frame.bytes[framing.layout.kind_at];
    let slot = frame.psdu[frame.payload.clone()].get(..SLOT_BYTES)?;
    (kind.grade < CONFIDENT || carries_feedback(kind.value)).then_some(())?;
    verify(framing, slot, asked).filter(|message| matches!(message, Message::Feedback(_)))
}

/// A control frame that was read.
pub(super) struct ControlFrame {
    pub message: Message,
    pub protection: Protection,
    /// The share of the message's bytes that parity had to correct.
    pub corrected_share: f32,
}

/// How much parity follows a message: a level from 0 to 3.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Protection(pub u8);

impl Protection {
    pub const NONE: Self = Self(0);

    fn parity_halves(self) -> usize {
        PARITY_HALVES[usize::from(self.0)]
    }

    /// The message and CRC that fit in `payload_bytes` beside their parity.
    fn checked_bytes(self, payload_bytes: usize) -> usize {
        2 * payload_bytes / (2 + self.parity_halves())
    }

    /// This level, or the highest lower one that leaves a body room for any message; and that room.
    pub fn fit(self, body_bytes: usize) -> (Self, usize) {
        let room = self.checked_bytes(body_bytes.min(MAX_PAYLOAD_BYTES));
        if room < MIN_BODY_BYTES && self.0 > 0 {
            return Self(self.0 - 1).fit(body_bytes);
        }
        (self, room - CRC_BYTES)
    }

    /// The PSDU that carries `message`.
    pub fn frame(self, framing: &Framing, message: &Message) -> Vec<u8> {
        let mut checked = message.to_bytes();
        let crc = crc(framing, &checked, message);
        checked.extend(crc);
        let parity_bytes = (checked.len() * self.parity_halves()).div_ceil(2);
        let parity = ReedSolomon::new(checked.len(), LANE_BYTES).parity(&checked, 0..parity_bytes);
        // A sequence number that varies keeps a MAC's duplicate filter from dropping the frame.
        framing.frame(crc[0], CONTROL_KIND | self.0, &checked, &parity)
    }

    fn strip(
        self,
        framing: &Framing,
        payload: &[SoftByte],
        asked: Option<Asked>,
    ) -> Option<ControlFrame> {
        let (checked, parity) = payload.split_at(self.checked_bytes(payload.len()));
        let read = |bytes: &[u8]| {
            let corrected = bytes.iter().zip(checked).filter(|(a, b)| **a != b.value);
            Some(ControlFrame {
                message: verify(framing, bytes, asked)?,
                protection: self,
                corrected_share: corrected.count() as f32 / bytes.len() as f32,
            })
        };
        read(&values(checked)).or_else(|| {
            // Only feedback is long.
            if parity.is_empty() || (asked.is_none() && checked.len() > MIN_BODY_BYTES) {
                return None;
            }
            let guess = |byte: &SoftByte| Guess {
                value: byte.value,
                trust: Trust::from_bits(f32::from(byte.grade) - 1.0),
            };
            let data: Vec<_> = checked.iter().map(guess).collect();
            let parity: Vec<_> = parity.iter().map(guess).collect();
            read(&ReedSolomon::new(data.len(), LANE_BYTES).correct(&data, &parity))
        })
    }
}

/// The message in `frame`, if it is a control frame of this link.
pub(super) fn read_frame(
    framing: &Framing,
    frame: &Reception,
    asked: Option<Asked>,
) -> Option<ControlFrame> {
    let (kind, payload) = (
        frame.bytes[framing.layout.kind_at],
        &frame.bytes[frame.payload.clone()],
    );
    let levels = (0..PARITY_HALVES.len() as u8).filter(|_| payload.len() <= MAX_PAYLOAD_BYTES);
    levels
        .filter(|level| kind.grade < CONFIDENT || kind.value == CONTROL_KIND | level)
        .find_map(|level| Protection(level).strip(framing, payload, asked))
}

/// Chooses a sender's protection, which its receiver copies, from how its questions fare.
#[derive(Debug, Default)]
pub(super) struct ProtectionControl {
    steps: u8,
}

impl ProtectionControl {
    const STEPS_PER_LEVEL: u8 = 8;
    const MAX_STEPS: u8 = PARITY_HALVES.len() as u8 * Self::STEPS_PER_LEVEL - 1;
    /// A level stays while the wrong bytes exceed this share of the parity that the level below has.
    const COMFORTABLE_SHARE: f32 = 0.2;

    pub fn protection(&self) -> Protection {
        Protection(self.steps / Self::STEPS_PER_LEVEL)
    }

    pub fn unanswered(&mut self) {
        self.steps = (self.steps + Self::STEPS_PER_LEVEL / 2).min(Self::MAX_STEPS);
    }

    /// An answer that needed little parity suggests that the others were lost whole, which no
    /// parity helps.
    pub fn answered(&mut self, corrected_share: f32) {
        let level = self.protection().0;
        let parity_below = Protection(level.saturating_sub(1)).parity_halves() as f32 / 2.0;
        if corrected_share <= Self::COMFORTABLE_SHARE * parity_below {
            let step = if level > 1 { 4 } else { 2 };
            self.steps = self.steps.saturating_sub(step);
        } else {
            self.steps = self.steps.max(level * Self::STEPS_PER_LEVEL + 4);
        }
    }
}
