//! The thesis's uncoded radio (3.2.1): Gray-coded DQPSK in root-raised-cosine pulses, detected
//! differentially, with a hint for each symbol. `docs/dqpsk.md` gives the frame format.
//!
//! ```
//! use softphy::fec::crc::Fcs;
//! use softphy::phy::dqpsk::{Rx, RxConfig, Tx, TxConfig};
//! use softphy::phy::{Receiver, Transmitter};
//!
//! let mut psdu = b"hello".to_vec();
//! Fcs::Crc32.append(&mut psdu);
//! let burst = Tx::new(TxConfig::default())?.modulate(&psdu)?;
//! let frames = Rx::new(RxConfig::default())?.receive_all(&burst);
//! assert!(frames[0].fcs_ok && frames[0].psdu == psdu);
//! # Ok::<(), softphy::Error>(())
//! ```

mod config;
mod decide;
mod detect;
mod format;
mod pulse;
mod rx;
mod sync;
mod timing;
mod tx;

pub use config::{RxConfig, TxConfig};
pub use rx::Rx;
pub use tx::Tx;
