//! The feedback channel (3.1): words of ten chips, in DBPSK at 500 kchip/s.

mod busy;
mod filter;
mod listen;
mod name;
mod tx;
mod word;

pub(super) use busy::BusyTone;
pub use filter::Filter;
pub(super) use listen::Evidence;
pub use listen::{Answer, Answer as Heard, Listener, Report};
pub(super) use name::{EOS_EVERY_WORDS, Name};
pub use tx::Modulator;
pub use word::{WORD_TICKS, Word};
