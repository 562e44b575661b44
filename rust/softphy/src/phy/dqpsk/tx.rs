//! The transmitter.

use super::config::{TxConfig, check_sample_rate};
use super::format;
use super::pulse::{Pulse, SPAN_SYMBOLS};
use crate::frame::Phy;
use crate::options::Configuration;
use crate::phy::Transmitter;
use crate::{Error, Result, Sample};

/// The DQPSK transmitter. A burst holds the whole of its first and last pulse.
#[derive(Debug, Clone)]
pub struct Tx {
    pulse: Pulse,
}

impl Tx {
    /// The preamble, the header, and the tails of the first and the last pulse.
    pub(crate) const OVERHEAD_SYMBOLS: usize = format::LEAD_SYMBOLS + 2 * SPAN_SYMBOLS;

    /// A transmitter with these settings.
    pub fn new(config: TxConfig) -> Result<Self> {
        check_sample_rate(config.sample_rate)?;
        config.check()?;
        let pulse = Pulse::new(config.samples_per_symbol, config.rolloff);
        Ok(Self { pulse })
    }
}

impl Transmitter for Tx {
    fn modulate(&mut self, psdu: &[u8]) -> Result<Vec<Sample>> {
        let (bytes, max) = (psdu.len(), Phy::Dqpsk.max_psdu_bytes());
        if !(1..=max).contains(&bytes) {
            let reason = format!("a PSDU of {bytes} bytes, where DQPSK takes 1 to {max}");
            return Err(Error::input(reason));
        }
        Ok(self.pulse.shape(&format::symbols(psdu)))
    }
}
