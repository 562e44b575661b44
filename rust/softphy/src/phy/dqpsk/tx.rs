//! The transmitter.

use super::pulse::Pulse;
use super::{
    DEFAULT_ROLLOFF, DEFAULT_SAMPLE_RATE, DEFAULT_SAMPLES_PER_SYMBOL, check_sample_rate, format,
};
use crate::frame::Phy;
use crate::phy::Transmitter;
use crate::{Error, Result, Sample};

/// The settings of a [`Tx`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct TxConfig {
    /// In hertz. Bursts are the same at any rate.
    pub sample_rate: f64,
    /// From 2 to 32.
    pub samples_per_symbol: usize,
    /// The pulse's excess bandwidth, from 0.2 to 1.
    pub rolloff: f64,
}

impl Default for TxConfig {
    fn default() -> Self {
        Self {
            sample_rate: DEFAULT_SAMPLE_RATE,
            samples_per_symbol: DEFAULT_SAMPLES_PER_SYMBOL,
            rolloff: DEFAULT_ROLLOFF,
        }
    }
}

/// The DQPSK transmitter. A burst holds the whole of its first and last pulse.
#[derive(Debug, Clone)]
pub struct Tx {
    pulse: Pulse,
}

impl Tx {
    /// A transmitter with these settings.
    pub fn new(config: TxConfig) -> Result<Self> {
        check_sample_rate(config.sample_rate)?;
        let pulse = Pulse::new(config.samples_per_symbol, config.rolloff)?;
        Ok(Self { pulse })
    }
}

impl Transmitter for Tx {
    fn modulate(&mut self, psdu: &[u8]) -> Result<Vec<Sample>> {
        let (bytes, most) = (psdu.len(), Phy::Dqpsk.max_psdu_bytes());
        if !(1..=most).contains(&bytes) {
            let reason = format!("a PSDU of {bytes} bytes, where DQPSK takes 1 to {most}");
            return Err(Error::input(reason));
        }
        Ok(self.pulse.shape(&format::symbols(psdu)))
    }
}
