//! IEEE 802.15.4 at 2.4 GHz: O-QPSK with half-sine pulses, 32 chips to a symbol of four bits.
//!
//! [`Rx`] brings its input to 4 MS/s and removes DC and tones. One of two demodulators (`coherent`,
//! or `differential` behind one of the thesis's synchronizers) then finds preambles and postambles
//! and reads symbols from its history, and the `framer` makes frames of them.
//!
//! ```
//! use softphy::fec::crc::Fcs;
//! use softphy::phy::ieee802154::{Rx, RxConfig, Tx, TxConfig};
//! use softphy::phy::{Receiver, Transmitter};
//!
//! let mut psdu = b"hello".to_vec();
//! Fcs::Crc16.append(&mut psdu);
//! let burst = Tx::new(TxConfig::default())?.modulate(&psdu)?;
//! let frames = Rx::new(RxConfig::default())?.receive_all(&burst);
//! assert!(frames[0].fcs_ok && frames[0].psdu == psdu);
//! assert_eq!(frames[0].hints.len(), 2 * psdu.len()); // one for each symbol of four bits
//! # Ok::<(), softphy::Error>(())
//! ```

mod budget;
mod chips;
mod coherent;
mod config;
mod demodulator;
mod despreader;
mod differential;
mod entry;
mod framer;
mod header;
mod isolation;
mod marker;
mod merge;
mod postamble;
mod reading;
mod rx;
mod symbol;
mod tx;
mod wideband;

pub use config::{Despreading, HintKind, PostambleForm, RxConfig, Synchronizer, TxConfig};
pub use despreader::{ChipCode, Despreader, DespreaderConfig};
pub use differential::McmSynchronizer;
pub use postamble::embed_postamble;
pub use rx::Rx;
pub use tx::Tx;
pub use wideband::{WidebandRx, channel_frequency_hz};

/// Chips per second.
pub const CHIP_RATE: f64 = 2e6;
/// Chips in a symbol.
pub const CHIPS_PER_SYMBOL: usize = 32;

/// The rate at which the receiver works. Positions inside it count these samples.
const WORKING_RATE: f64 = 4e6;
/// Input is worked through in pieces this long, which bounds the buffers and keeps them in cache.
const CHUNK: usize = 2048;
const MAX_ANTENNAS: usize = 2;
/// Working samples in a symbol.
const SYMBOL: usize = 64;
/// The preamble and the start-of-frame delimiter.
const SYNC_HEADER: [u8; 5] = [0, 0, 0, 0, 0xa7];
/// Symbols before the PSDU: the sync header and the length.
const HEADER_SYMBOLS: usize = 12;
const MAX_PSDU: usize = crate::frame::Phy::Ieee802154.max_psdu_bytes();
/// One byte and the FCS. The standard's shortest frame has five.
const MIN_PSDU: usize = 3;

/// Working samples in `count` symbols.
const fn symbols(count: usize) -> i64 {
    (count * SYMBOL) as i64
}

/// The symbols that carry `bytes`, low bits first.
fn nibbles(bytes: &[u8]) -> impl DoubleEndedIterator<Item = u8> {
    bytes.iter().flat_map(|byte| [byte & 15, byte >> 4])
}
