//! The OFDM radio of IEEE 802.11a, g and p, with a confidence for each bit (thesis 3.2.3, 4.2.1).
//!
//! Each stage has a file. Sending is `modulate`. Receiving is `front`, `detect`, `acquire`, then for each
//! symbol `window` and `track` (with `channel`), and for the whole frame `noise`, `demap` and
//! `decode`. `demodulate` takes one frame through those, `cancel` subtracts its `replica`, and `schedule`
//! decides what happens when.

pub(crate) mod acquire;
mod cancel;
pub(crate) mod channel;
mod config;
pub(crate) mod decode;
pub(crate) mod demap;
pub(crate) mod demodulate;
pub(crate) mod detect;
pub(crate) mod front;
pub(crate) mod header;
mod hints;
pub(crate) mod history;
mod invert;
pub(crate) mod layout;
mod list;
pub(crate) mod mcs;
pub(crate) mod modulate;
pub(crate) mod noise;
mod replica;
mod rx;
mod schedule;
pub(crate) mod scrambler;
pub(crate) mod track;
mod tx;
pub(crate) mod window;

pub use config::{RxConfig, TxConfig};
pub use mcs::Mcs;
pub use rx::Rx;
pub use tx::Tx;
