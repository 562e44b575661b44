//! The descriptor of the 802.11 radio with LEAD.

use super::descriptor::{Modem, Radio};
use super::ieee80211::{DESCRIPTOR, Ofdm, tuned_rx, tx_config};
use super::rate::Rate;
use crate::Result;
use crate::lead::{Config, Tx, receiver};
use crate::options::{Configuration, OptionSpec, Settings};
use crate::phy::{Receiver, Transmitter};

/// 802.11 with [LEAD](crate::lead), which predicts the bits of headers and decodes with them.
///
/// Its airtime is that of an unencrypted data frame. An encrypted one has a longer LEAD header, and
/// other kinds of frame have none. Nor has a frame too long to take the header, which goes out in the
/// standard's form.
pub static LEAD: Radio = Radio {
    name: "lead",
    aliases: &[],
    title: "IEEE 802.11 with LEAD",
    is_standard: false,
    is_variant: true,
    added_bytes: Tx::HEADER_BYTES,
    modem: &Lead,
    ..DESCRIPTOR
};

crate::options! {
    /// `Config::keys` as text, so that no refusal of an option repeats a key.
    struct Keys {}
    options {
        /// Your own temporal keys, as ccmp:HEX or tkip:HEX, with spaces between them.
        keys: String = String::new(),
    }
}

struct Lead;

impl Modem for Lead {
    fn rx_options(&self) -> Vec<&'static OptionSpec> {
        let own = Config::options().iter().chain(Keys::options());
        Ofdm.rx_options().into_iter().chain(own).collect()
    }

    fn tx_options(&self) -> Vec<&'static OptionSpec> {
        Ofdm.tx_options()
    }

    fn new_rx(&self, sample_rate: f64, settings: &Settings) -> Result<Box<dyn Receiver>> {
        let mut config = Config::from_settings(settings)?;
        let text = Keys::from_settings(settings)?.keys;
        let keys = text.split([' ', ',']).filter(|key| !key.is_empty());
        config.keys = keys.map(str::parse).collect::<Result<_>>()?;
        tuned_rx(sample_rate, settings, |radio| {
            receiver(radio, config.clone())
        })
    }

    fn new_tx(&self, sample_rate: f64, settings: &Settings) -> Result<Box<dyn Transmitter>> {
        Ok(Box::new(Tx::new(tx_config(sample_rate, settings)?)?))
    }

    fn sample_rate(&self, settings: &Settings) -> Result<f64> {
        Ofdm.sample_rate(settings)
    }

    fn occupied_hz(&self, sample_rate: f64, settings: &Settings) -> Result<f64> {
        Ofdm.occupied_hz(sample_rate, settings)
    }

    fn channel_frequency_hz(&self, channel: u32) -> Option<f64> {
        Ofdm.channel_frequency_hz(channel)
    }

    fn rates(&self, sample_rate: f64, settings: &Settings) -> Result<Vec<Rate>> {
        let mut rates = Ofdm.rates(sample_rate, settings)?;
        for rate in &mut rates {
            rate.overhead_bits += 8 * Tx::HEADER_BYTES;
        }
        Ok(rates)
    }
}
