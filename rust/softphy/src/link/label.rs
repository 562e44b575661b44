//! The label that says what a frame of data holds, and how to read one that was damaged.
//!
//! A label appears twice, so that one burst seldom takes both: at the head as the MAC sequence
//! number and the kind byte, and at the tail as a tag that also depends on the session.

use super::heard::{CONFIDENT, Heard, SoftByte};
use super::mac::Framing;
use crate::fec::crc::crc16;

// Kinds lie among the first bytes that 6LoWPAN leaves to other protocols, and that are neither
// Zigbee nor Lightweight Mesh. The two low bits of each are a field.
const BLOCK_KIND: u8 = 0x30;
const REPAIR_KIND: u8 = 0x34;
pub(super) const CONTROL_KIND: u8 = 0x38;
pub(super) const KIND_FIELD: u8 = 0x03;

/// The evidence, in bits, that a damaged frame needs to be taken for one of ours. Either end of a
/// label is worth 16.
const MIN_EVIDENCE_BITS: i32 = 13;
/// How much likelier, in bits, its label must be than any other.
const MIN_LEAD_BITS: i32 = 4;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Label {
    /// A whole block, in one of its scheme's forms.
    Block { number: u32, form: u8 },
    /// One part of the answers to the feedback with this serial number.
    Repair { serial: u16, part: u8 },
}

impl Label {
    fn kind_and_number(self) -> (u8, u32) {
        match self {
            Self::Block { number, form } => (BLOCK_KIND | form, number),
            Self::Repair { serial, part } => (
                REPAIR_KIND | (serial as u8 & KIND_FIELD),
                u32::from(serial) << 8 | u32::from(part),
            ),
        }
    }

    /// The sequence number, the kind and the tag.
    fn bytes(self, session: u32) -> [u8; 4] {
        let (kind, number) = self.kind_and_number();
        let mut tagged = [kind; 9];
        tagged[..4].copy_from_slice(&session.to_le_bytes());
        tagged[5..].copy_from_slice(&number.to_le_bytes());
        let [low, high] = crc16(&tagged).to_le_bytes();
        [number as u8, kind, low, high]
    }

    /// The PSDU that carries `body` under this label.
    pub fn frame(self, framing: &Framing, session: u32, body: &[u8]) -> Vec<u8> {
        let [sequence, kind, tag @ ..] = self.bytes(session);
        framing.frame(sequence, kind, body, &tag)
    }

    /// The one of the `expected` labels that `heard` bears, if the evidence is clear.
    pub fn recognize(
        heard: &Heard,
        framing: &Framing,
        session: u32,
        mut expected: impl Iterator<Item = Self>,
    ) -> Option<Self> {
        let (layout, tag_at) = (&framing.layout, heard.body().end);
        let places = [layout.sequence_at, layout.kind_at, tag_at, tag_at + 1];
        let seen = places.map(|at| heard.bytes[at]);
        if heard.intact {
            let seen = seen.map(|byte| byte.value);
            let same_sequence = |label: &Self| label.kind_and_number().1 as u8 == seen[0];
            return expected.find(|label| same_sequence(label) && label.bytes(session) == seen);
        }
        let (mut best, mut best_bits, mut runner_up_bits) = (None, 0, 0);
        for label in expected {
            let pairs = seen.iter().zip(label.bytes(session));
            let bits = pairs.map(|(&byte, sent)| evidence_bits(byte, sent)).sum();
            runner_up_bits = runner_up_bits.max(best_bits.min(bits));
            if bits > best_bits {
                (best, best_bits) = (Some(label), bits);
            }
        }
        // Other links' addresses resemble ours, so only a difference is evidence.
        let addresses = heard.bytes[layout.addresses.clone()]
            .iter()
            .zip(framing.addresses());
        let against = addresses
            .map(|(&byte, &sent)| evidence_bits(byte, sent))
            .fold(0, i32::min);
        best.filter(|_| {
            best_bits + against >= MIN_EVIDENCE_BITS && best_bits - runner_up_bits >= MIN_LEAD_BITS
        })
    }
}

/// Roughly log2 of how much likelier `byte` is if `sent` was sent than if a random byte was.
/// A match is worth nearly 8 bits even when doubted, and no hint is believed beyond `CONFIDENT`.
fn evidence_bits(byte: SoftByte, sent: u8) -> i32 {
    if byte.value == sent {
        (6 + i32::from(byte.grade)).min(8)
    } else {
        -i32::from(byte.grade.min(CONFIDENT))
    }
}
