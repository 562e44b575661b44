//! The feedback channel (3.1): words of ten chips, in DBPSK at 500 kchip/s.

mod busy;
mod filter;
mod listen;
mod tx;

pub(super) use busy::BusyTone;
pub use filter::Filter;
pub use listen::{Heard, Listener, Report};
pub use tx::Modulator;

const CHIP_TICKS: u64 = 4;
const WORD_CHIPS: usize = 10;
/// The ticks in a word, which lasts as long as a group.
pub const WORD_TICKS: u64 = CHIP_TICKS * WORD_CHIPS as u64;

/// A root raised cosine of roll-off 1, which keeps to the paper's 1 MHz, at a mean power of 1:
/// `4 cos(2 pi t) / (pi (1 - 16 t^2))` for t from -1 to 1 chip.
const PULSE: [f32; 9] = [-0.0849, 0.0, 0.4244, 1.0, 1.2732, 1.0, 0.4244, 0.0, -0.0849];
/// The pulse starts so long before its chip.
const PULSE_LEAD_TICKS: u64 = (PULSE.len() as u64 - 1 - CHIP_TICKS) / 2;

/// What the receiver can say.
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
    const ALL: [Self; 4] = [Self::Sync, Self::Ack, Self::Nack, Self::Eos];

    /// The sign of each chip, relative to the chip before the word.
    const fn signs(self) -> [f32; WORD_CHIPS] {
        // The paper's Table 2, sent from the left. A 1 turns the phase by half a turn.
        let chips = [0x2ff, 0b01_1110_0010, 0b00_1100_1101, 0b11_0011_0110][self as usize];
        let (mut signs, mut sign, mut chip) = ([0.0; WORD_CHIPS], 1.0, 0);
        while chip < WORD_CHIPS {
            if chips >> (WORD_CHIPS - 1 - chip) & 1 == 1 {
                sign = -sign;
            }
            signs[chip] = sign;
            chip += 1;
        }
        signs
    }
}
