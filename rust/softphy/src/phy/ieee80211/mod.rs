//! The OFDM radio of IEEE 802.11a, g and p, with a confidence for each bit (thesis 3.2.3, 4.2.1).
//!
//! ```
//! use softphy::fec::crc::Fcs;
//! use softphy::phy::ieee80211::{Mcs, Rx, RxConfig, Tx, TxConfig};
//! use softphy::phy::{Receiver, Transmitter};
//!
//! let mut psdu = b"any bytes, and then their checksum".to_vec();
//! Fcs::Crc32.append(&mut psdu);
//! let mut tx = Tx::new(TxConfig::default())?;
//! tx.set_encoding(Mcs::Qam16_1_2);
//!
//! let frames = Rx::new(RxConfig::default())?.receive_all(&tx.modulate(&psdu)?);
//! assert!(frames[0].fcs_ok && frames[0].psdu == psdu);
//! # Ok::<(), softphy::Error>(())
//! ```

// Symbols, tracking and demapping are in `phy::ofdm`. Here, each part uses only those above it:
//
// layout, mcs   the subcarriers, the timing and the rates
// coding/       the scrambler, list decoding and hints, for any format with the convolutional code
// preamble/     the training fields, which every OFDM format starts with: detection and acquisition
// legacy/       the 802.11a frame: SIGNAL, DATA and the postamble
// schedule/     what is decoded when, among frames that overlap; cancellation
// rx, tx        the public radio
// wideband      one receiver for each of the `channels` in a wide stream
// extension     all that protocols built on this radio may use of it
//
// Thresholds that give no derivation were chosen on the simulated channels and the recordings of
// `tests/ieee80211`, which holds them to their results.

mod channels;
mod coding;
mod config;
pub(crate) mod extension;
mod layout;
mod legacy;
mod mcs;
mod preamble;
mod rx;
mod schedule;
mod tx;
mod wideband;

pub use channels::Channel;
pub use config::{RxConfig, TxConfig};
pub use mcs::Mcs;
pub use rx::Rx;
pub use tx::Tx;
pub use wideband::WidebandRx;
