//! The label: the header symbol that says which packet a frame carries, and in what order.

use crc::{CRC_4_G_704, Crc};

const NUMBER_AT: u32 = 8;
const LAYOUT_AT: u32 = 12;
const CRC_AT: u32 = 14;

static LABEL_CRC: Crc<u8> = Crc::<u8>::new(&CRC_4_G_704);

/// How the groups of a frame relate to its body, and to earlier frames.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Layout {
    /// The paper's: a first pass and then batches. Nothing is kept from frame to frame.
    Batches,
    /// Numbered groups, beginning with all of them in order. The packet is new.
    First,
    /// The same, for a packet of which the receiver may already hold a part.
    Again,
    /// Numbered groups in any order: those that earlier frames did not get through.
    Missing,
}

impl Layout {
    const ALL: [Self; 4] = [Self::Batches, Self::First, Self::Again, Self::Missing];

    /// Whether the receiver goes on from what earlier frames with the same label gave it.
    pub fn resumes(self) -> bool {
        matches!(self, Self::Again | Self::Missing)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Label {
    pub source: u8,
    /// Below [`Label::NUMBERS`]. It changes with each packet.
    pub number: u8,
    pub layout: Layout,
}

impl Label {
    pub const NUMBERS: u8 = 1 << (LAYOUT_AT - NUMBER_AT);

    /// Tells the packet from others that are on their way to the same receiver.
    pub fn packet_key(self) -> u16 {
        u16::from(self.source) | u16::from(self.number) << NUMBER_AT
    }

    pub(super) fn to_word(self) -> u64 {
        let fields = self.packet_key() | (self.layout as u16) << LAYOUT_AT;
        u64::from(fields) | u64::from(LABEL_CRC.checksum(&fields.to_le_bytes())) << CRC_AT
    }

    pub(super) fn from_word(word: u64) -> Option<Self> {
        let label = Self {
            source: word as u8,
            number: (word >> NUMBER_AT) as u8 % Self::NUMBERS,
            layout: Layout::ALL[(word >> LAYOUT_AT) as usize % Layout::ALL.len()],
        };
        (label.to_word() == word).then_some(label)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_label_keeps_its_format_and_refuses_any_one_wrong_bit() {
        let label = Label {
            source: 0xa5,
            number: 9,
            layout: Layout::Again,
        };
        let word = label.to_word();
        assert_eq!(word & 0x3fff, 0x29a5);
        assert_eq!(Label::from_word(word), Some(label));
        assert!((0..24).all(|bit| Label::from_word(word ^ 1 << bit).is_none()));
    }
}
