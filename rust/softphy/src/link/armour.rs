//! The CRC-32 and the parity that protect a control message.
//!
//! A message is read without its MAC header and FCS, so damage there costs nothing.

use super::checksum::{CRC_BYTES, crc32c};
use super::config::MIN_BODY_BYTES;
use super::heard::{CONFIDENT, Heard, SoftByte, values};
use super::label::{CONTROL_KIND, KIND_FIELD};
use super::mac::Framing;
use super::message::Message;
use crate::fec::reed_solomon::{Guess, ReedSolomon};

/// The most that a control frame carries after its kind byte.
const MAX_PAYLOAD_BYTES: usize = 600;
/// A lane this short has room for twice as much parity.
const LANE_BYTES: usize = 85;
/// Parity bytes for every two bytes of message, at each level.
const PARITY_HALVES: [usize; 4] = [0, 1, 2, 4];

/// How much parity follows a message: a level from 0 to 3.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Armour(pub u8);

impl Armour {
    /// The message and CRC that fit in `payload_bytes` beside their parity.
    fn checked_bytes(self, payload_bytes: usize) -> usize {
        2 * payload_bytes / (2 + PARITY_HALVES[usize::from(self.0)])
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
        let crc = crc32c(&[framing.addresses(), &checked]);
        checked.extend(crc);
        let parity_bytes = (checked.len() * PARITY_HALVES[usize::from(self.0)]).div_ceil(2);
        let parity = ReedSolomon::new(checked.len(), LANE_BYTES).parity(&checked, 0..parity_bytes);
        // A sequence number that varies keeps a MAC's duplicate filter from dropping the frame.
        framing.frame(crc[0], CONTROL_KIND | self.0, &checked, &parity)
    }

    /// The message in `heard`, and its armour, if it is a control frame of this link.
    ///
    /// Any damaged frame may be one, and decoding a long one takes milliseconds. Only feedback is
    /// long, so that is spent only while the link `awaits_answer`.
    pub fn open(framing: &Framing, heard: &Heard, awaits_answer: bool) -> Option<(Message, Self)> {
        let kind = heard.bytes[framing.layout.kind_at];
        let payload = &heard.bytes[heard.payload.clone()];
        if payload.len() > MAX_PAYLOAD_BYTES {
            return None;
        }
        (0..=KIND_FIELD)
            .filter(|level| kind.grade < CONFIDENT || kind.value == CONTROL_KIND | level)
            .map(Self)
            .find_map(|armour| Some((armour.strip(framing, payload, awaits_answer)?, armour)))
    }

    fn strip(
        self,
        framing: &Framing,
        payload: &[SoftByte],
        awaits_answer: bool,
    ) -> Option<Message> {
        let (checked, parity) = payload.split_at(self.checked_bytes(payload.len()));
        let verify = |bytes: Vec<u8>| {
            let (message, crc) = bytes.split_last_chunk()?;
            (crc32c(&[framing.addresses(), message]) == *crc).then(|| Message::parse(message))?
        };
        verify(values(checked)).or_else(|| {
            if !awaits_answer && checked.len() > MIN_BODY_BYTES {
                return None;
            }
            let guess = |byte: &SoftByte| Guess {
                value: byte.value,
                trust: f32::from(byte.grade) - 1.0,
            };
            let data: Vec<_> = checked.iter().map(guess).collect();
            let parity: Vec<_> = parity.iter().map(guess).map(Some).collect();
            verify(ReedSolomon::new(data.len(), LANE_BYTES).correct(&data, &parity))
        })
    }
}

/// Chooses a sender's armour, which its receiver copies, from how its questions fare.
#[derive(Debug, Default)]
pub(super) struct ArmourControl {
    pressure: u8,
}

impl ArmourControl {
    const STEPS_PER_LEVEL: u8 = 4;

    pub fn armour(&self) -> Armour {
        Armour(self.pressure / Self::STEPS_PER_LEVEL)
    }

    pub fn unanswered(&mut self) {
        let most = (KIND_FIELD + 1) * Self::STEPS_PER_LEVEL - 1;
        self.pressure = (self.pressure + 2).min(most);
    }

    /// An answer that needed no parity suggests that the others were lost whole, which no parity
    /// helps, so it counts for more.
    pub fn answered(&mut self, intact: bool) {
        self.pressure = self.pressure.saturating_sub(if intact { 3 } else { 1 });
    }
}
