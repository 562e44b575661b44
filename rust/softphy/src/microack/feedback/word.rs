//! The words of the feedback channel, and the pulse of their chips.

pub(super) const CHIP_TICKS: u64 = 4;
pub(super) const WORD_CHIPS: usize = 10;
/// The ticks in a word, which lasts as long as a group.
pub const WORD_TICKS: u64 = CHIP_TICKS * WORD_CHIPS as u64;

/// A root raised cosine of roll-off 1, which keeps to the paper's 1 MHz, at a mean power of 1:
/// `4 cos(2 pi t) / (pi (1 - 16 t^2))` for t from -1 to 1 chip.
pub(super) const PULSE: [f32; 9] = [-0.0849, 0.0, 0.4244, 1.0, 1.2732, 1.0, 0.4244, 0.0, -0.0849];
/// The pulse starts so long before its chip.
pub(super) const PULSE_LEAD_TICKS: u64 = (PULSE.len() as u64 - 1 - CHIP_TICKS) / 2;

/// The sign of each chip of a word, relative to the chip before the word.
pub(super) type Signs = [f32; WORD_CHIPS];

/// The words that mean the same to every sender.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Word {
    /// The header was heard.
    Sync,
    /// The group is in place.
    Ack,
    /// The group is lost.
    Nack,
    /// The frame is whole.
    Eos,
}

impl Word {
    pub(super) const ALL: [Self; 4] = [Self::Sync, Self::Ack, Self::Nack, Self::Eos];

    /// From the paper's Table 2.
    pub(super) const fn signs(self) -> Signs {
        signs([0x2ff, 0b01_1110_0010, 0b00_1100_1101, 0b11_0011_0110][self as usize])
    }
}

/// `bits` are sent from the highest down, and a 1 turns the phase by half a turn.
pub(super) const fn signs(bits: u16) -> Signs {
    let (mut signs, mut sign, mut chip) = ([0.0; WORD_CHIPS], 1.0, 0);
    while chip < WORD_CHIPS {
        if bits >> (WORD_CHIPS - 1 - chip) & 1 == 1 {
            sign = -sign;
        }
        signs[chip] = sign;
        chip += 1;
    }
    signs
}
