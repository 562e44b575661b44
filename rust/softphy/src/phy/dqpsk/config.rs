//! The settings of the transmitter and the receiver.

use crate::simd::Simd;
use crate::{Error, Result};

const DEFAULT_SAMPLE_RATE: f64 = 4e6;

/// Declares the settings of one end, whose options start with the pulse that both ends share.
macro_rules! options_with_pulse {
    ($(#[$attribute:meta])* pub struct $name:ident $fields:tt options { $($own:tt)* }) => {
        crate::options! {
            $(#[$attribute])*
            pub struct $name $fields
            options {
                /// Samples in a symbol, the same at both ends.
                samples_per_symbol: usize = 4 => range(2.0, 32.0),
                /// The pulse's excess bandwidth, the same at both ends.
                ///
                /// Timing is recovered from the excess, so there must be some.
                rolloff: f64 = 0.35 => range(0.2, 1.0),
                $($own)*
            }
        }
    };
}

options_with_pulse! {
    /// The settings of a [`Tx`](super::Tx).
    pub struct TxConfig {
        /// In hertz. Bursts are the same at any rate.
        sample_rate: f64 = DEFAULT_SAMPLE_RATE,
    }
    options {}
}

options_with_pulse! {
    /// The settings of an [`Rx`](super::Rx).
    pub struct RxConfig {
        /// In hertz. It only scales the frequency offset that is reported.
        sample_rate: f64 = DEFAULT_SAMPLE_RATE,
        /// The vector path; `None` leaves it to [`Simd::detect`].
        simd: Option<Simd> = None,
    }
    options {
        /// Whether frames carry a log-likelihood ratio for each bit.
        llrs: bool = false,
    }
}

impl TxConfig {
    /// Symbols in a second.
    pub(crate) fn symbol_rate(&self) -> Result<f64> {
        check_sample_rate(self.sample_rate)?;
        Ok(self.sample_rate / self.samples_per_symbol as f64)
    }
}

pub(super) fn check_sample_rate(sample_rate: f64) -> Result<()> {
    // Wider than any radio needs, and narrow enough for times and offsets to stay numbers.
    if (1e-3..=1e15).contains(&sample_rate) {
        return Ok(());
    }
    let reason = format!("{sample_rate} is not from 1e-3 to 1e15");
    Err(Error::parameter("samp_rate", reason))
}
