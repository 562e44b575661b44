//! The thesis's uncoded radio (3.2.1): Gray-coded DQPSK in root-raised-cosine pulses, detected
//! differentially, with a hint for each symbol. `docs/dqpsk.md` gives the frame format.

mod decide;
mod detect;
mod format;
mod pulse;
mod rx;
mod sync;
mod timing;
mod tx;

pub use rx::{Rx, RxConfig};
pub use tx::{Tx, TxConfig};

use crate::{Error, Result};

const DEFAULT_SAMPLE_RATE: f64 = 4e6;
const DEFAULT_SAMPLES_PER_SYMBOL: usize = 4;
const DEFAULT_ROLLOFF: f64 = 0.35;

fn check_sample_rate(sample_rate: f64) -> Result<()> {
    // Wider than any radio needs, and narrow enough for times and offsets to stay numbers.
    if (1e-3..=1e15).contains(&sample_rate) {
        return Ok(());
    }
    let reason = format!("{sample_rate} is not from 1e-3 to 1e15");
    Err(Error::parameter("samp_rate", reason))
}
