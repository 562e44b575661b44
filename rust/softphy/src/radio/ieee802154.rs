//! The descriptor of the 802.15.4 radio.

use super::descriptor::{CsmaTiming, Modem, Radio, Reception};
use super::rate::Rate;
use super::tuning::Tuning;
use crate::Result;
use crate::frame::Phy;
use crate::options::{Configuration, OptionSpec, Settings};
use crate::phy::ieee802154::{
    CHIP_RATE, Rx, RxConfig, Tx, TxConfig, WidebandRx, channel_frequency_hz,
};
use crate::phy::{Receiver, Transmitter};

/// IEEE 802.15.4 O-QPSK at 2.4 GHz, which Zigbee and Thread use.
pub static IEEE802154: Radio = Radio {
    aliases: Phy::Ieee802154.aliases(),
    title: "IEEE 802.15.4",
    is_standard: true,
    // The standard's aUnitBackoffPeriod, CCA time, macMinBe and aTurnaroundTime.
    csma: CsmaTiming {
        slot_seconds: 320e-6,
        listen_seconds: 128e-6,
        min_exponent: 3,
        turnaround_seconds: 192e-6,
    },
    reception: Reception {
        min_snr_db: -13.0,
        margin_samples: 1536,
        latency_samples: 128,
        offset_tolerance_samples: 320,
        flat_bandwidth: 0.42,
    },
    ..Radio::new(Phy::Ieee802154.name(), Phy::Ieee802154, &Oqpsk)
};

const BIT_RATE: f64 = 250e3;

struct Oqpsk;

impl Modem for Oqpsk {
    fn rx_options(&self) -> Vec<&'static OptionSpec> {
        RxConfig::options()
            .iter()
            .chain(Tuning::options())
            .collect()
    }

    fn tx_options(&self) -> Vec<&'static OptionSpec> {
        TxConfig::options().iter().collect()
    }

    fn new_rx(&self, sample_rate: f64, settings: &Settings) -> Result<Box<dyn Receiver>> {
        let mut config = RxConfig::from_settings(settings)?;
        config.sample_rate = sample_rate;
        Ok(match Tuning::from_settings(settings)?.center_freq {
            0.0 => Box::new(Rx::new(config)?),
            center_hz => Box::new(WidebandRx::new(config, center_hz)?),
        })
    }

    fn new_tx(&self, sample_rate: f64, settings: &Settings) -> Result<Box<dyn Transmitter>> {
        let mut config = TxConfig::from_settings(settings)?;
        config.sample_rate = sample_rate;
        Ok(Box::new(Tx::new(config)?))
    }

    fn sample_rate(&self, _: &Settings) -> Result<f64> {
        Ok(RxConfig::default().sample_rate)
    }

    fn occupied_hz(&self, _: f64, _: &Settings) -> Result<f64> {
        Ok(CHIP_RATE)
    }

    fn channel_frequency_hz(&self, channel: u32) -> Option<f64> {
        channel_frequency_hz(channel.try_into().ok()?)
    }

    fn rates(&self, _: f64, settings: &Settings) -> Result<Vec<Rate>> {
        let seconds = |bytes: usize| 8.0 * bytes as f64 / BIT_RATE;
        let form = TxConfig::from_settings(settings)?.postamble_form;
        // The last pulse lasts one chip longer than its symbol.
        let overhead_seconds = seconds(Tx::HEADER_BYTES) + CHIP_RATE.recip();
        Ok(vec![Rate {
            postamble_seconds: seconds(Tx::postamble_bytes(form)),
            ..Rate::new(BIT_RATE, overhead_seconds)
        }])
    }
}
