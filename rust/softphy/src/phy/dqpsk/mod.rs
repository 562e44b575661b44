//! The thesis's uncoded radio (3.2.1): Gray-coded DQPSK in root-raised-cosine pulses, detected
//! differentially, with a hint for each symbol. `docs/dqpsk.md` gives the frame format.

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
