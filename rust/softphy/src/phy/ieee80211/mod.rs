//! The OFDM radio of IEEE 802.11a, g and p, with a confidence for each bit (thesis 3.2.3, 4.2.1).
//!
//! Each stage has a file. Sending is `modulate`. Receiving is `front`, `detect`, `acquire`, then for each
//! symbol `window` and `track` (with `channel`), and for the whole `field` `noise`, `demap` and `decode`
//! (with `invert`, `trellis`, `list` and `hints`). `demodulate` takes one frame through those, and `cancel`
//! subtracts its `replica`. `schedule` decides what happens when, to frames that are `waiting` or
//! `settled`, with the help of `presence`.

pub(crate) mod acquire;
mod cancel;
pub(crate) mod channel;
mod config;
pub(crate) mod decode;
pub(crate) mod demap;
pub(crate) mod demodulate;
pub(crate) mod detect;
pub(crate) mod field;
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
mod presence;
mod replica;
mod rx;
mod schedule;
pub(crate) mod scrambler;
mod settled;
pub(crate) mod track;
pub(crate) mod trellis;
mod tx;
mod waiting;
pub(crate) mod window;

pub use config::{RxConfig, TxConfig};
pub use mcs::Mcs;
pub use rx::Rx;
pub use tx::Tx;
