//! The descriptor of the DQPSK radio.

use super::descriptor::{Modem, Radio};
use super::rate::Rate;
use crate::Result;
use crate::frame::Phy;
use crate::options::{Configuration, OptionSpec, Settings};
use crate::phy::dqpsk::{Rx, RxConfig, Tx, TxConfig};
use crate::phy::{Receiver, Transmitter};

/// The thesis's uncoded DQPSK radio.
pub static DQPSK: Radio = Radio {
    title: "DQPSK",
    ..Radio::new(Phy::Dqpsk.name(), Phy::Dqpsk, &Dqpsk)
};

struct Dqpsk;

fn tx_config(sample_rate: f64, settings: &Settings) -> Result<TxConfig> {
    let mut config = TxConfig::from_settings(settings)?;
    config.sample_rate = sample_rate;
    Ok(config)
}

impl Modem for Dqpsk {
    fn rx_options(&self) -> Vec<&'static OptionSpec> {
        RxConfig::options().iter().collect()
    }

    fn tx_options(&self) -> Vec<&'static OptionSpec> {
        TxConfig::options().iter().collect()
    }

    fn new_rx(&self, sample_rate: f64, settings: &Settings) -> Result<Box<dyn Receiver>> {
        let mut config = RxConfig::from_settings(settings)?;
        config.sample_rate = sample_rate;
        Ok(Box::new(Rx::new(config)?))
    }

    fn new_tx(&self, sample_rate: f64, settings: &Settings) -> Result<Box<dyn Transmitter>> {
        Ok(Box::new(Tx::new(tx_config(sample_rate, settings)?)?))
    }

    fn sample_rate(&self, _: &Settings) -> Result<f64> {
        Ok(RxConfig::default().sample_rate)
    }

    fn occupied_hz(&self, sample_rate: f64, settings: &Settings) -> Result<f64> {
        let config = tx_config(sample_rate, settings)?;
        Ok((1.0 + config.rolloff) * config.symbol_rate()?)
    }

    fn rates(&self, sample_rate: f64, settings: &Settings) -> Result<Vec<Rate>> {
        let symbol_rate = tx_config(sample_rate, settings)?.symbol_rate()?;
        let overhead_seconds = Tx::OVERHEAD_SYMBOLS as f64 / symbol_rate;
        Ok(vec![Rate::new(2.0 * symbol_rate, overhead_seconds)])
    }
}
