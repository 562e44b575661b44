//! The descriptor of the 802.11 radio.

use super::descriptor::{CsmaTiming, Modem, Radio, Reception};
use super::rate::Rate;
use super::tuning::Tuning;
use crate::Result;
use crate::frame::Phy;
use crate::options::{Configuration, OptionSpec, Settings};
use crate::phy::ieee80211::{Mcs, Rx, RxConfig, Tx, TxConfig, WidebandRx};
use crate::phy::{Receiver, Transmitter};

/// IEEE 802.11a/g/p OFDM.
pub static IEEE80211: Radio = DESCRIPTOR;

pub(super) const DESCRIPTOR: Radio = Radio {
    aliases: Phy::Ieee80211.aliases(),
    title: "IEEE 802.11",
    is_standard: true,
    // Room for the link's longest packet in one frame.
    usual_psdu_bytes: 1545,
    // The standard's aSlotTime, aCCATime and aCWmin at 20 MHz. The turnaround is the rest of a slot.
    csma: CsmaTiming {
        slot_seconds: 9e-6,
        listen_seconds: 4e-6,
        min_exponent: 4,
        turnaround_seconds: 5e-6,
    },
    reception: Reception {
        min_snr_db: -8.0,
        margin_samples: 1200,
        latency_samples: 160,
        offset_tolerance_samples: 100,
        flat_bandwidth: 0.83,
    },
    ..Radio::new(Phy::Ieee80211.name(), Phy::Ieee80211, &Ofdm)
};

/// Measured for each rate on frames of 2000 to 4095 bytes in white noise: 1.5 dB lower, 2 to 3% of
/// the bytes are wrong.
const THRESHOLDS_SNR_DB: [f64; 8] = [-1.15, 1.25, 1.95, 4.8, 7.35, 10.85, 14.6, 16.25];

pub(super) struct Ofdm;

/// The receiver that `new_rx` makes, or one of those for each channel if there is a `center_freq`.
pub(super) fn tuned_rx(
    sample_rate: f64,
    settings: &Settings,
    new_rx: impl Fn(RxConfig) -> Result<Rx>,
) -> Result<Box<dyn Receiver>> {
    let mut config = RxConfig::from_settings(settings)?;
    config.sample_rate = sample_rate;
    Ok(match Tuning::from_settings(settings)?.center_freq {
        0.0 => Box::new(new_rx(config)?),
        center_hz => Box::new(WidebandRx::with_receivers(config, center_hz, new_rx)?),
    })
}

pub(super) fn tx_config(sample_rate: f64, settings: &Settings) -> Result<TxConfig> {
    let mut config = TxConfig::from_settings(settings)?;
    config.sample_rate = sample_rate;
    Ok(config)
}

fn bandwidth_hz(settings: &Settings) -> Result<f64> {
    Ok(TxConfig::from_settings(settings)?.bandwidth)
}

impl Modem for Ofdm {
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
        tuned_rx(sample_rate, settings, Rx::new)
    }

    fn new_tx(&self, sample_rate: f64, settings: &Settings) -> Result<Box<dyn Transmitter>> {
        Ok(Box::new(Tx::new(tx_config(sample_rate, settings)?)?))
    }

    fn sample_rate(&self, settings: &Settings) -> Result<f64> {
        bandwidth_hz(settings)
    }

    fn occupied_hz(&self, _: f64, settings: &Settings) -> Result<f64> {
        bandwidth_hz(settings)
    }

    /// The 2.4 and 5 GHz bands. The 6 GHz band uses the same numbers again.
    fn channel_frequency_hz(&self, channel: u32) -> Option<f64> {
        let start_hz = match channel {
            1..=13 => 2407e6,
            14 => 2414e6,
            32..=184 => 5000e6,
            _ => return None,
        };
        Some(start_hz + 5e6 * f64::from(channel))
    }

    fn rates(&self, _: f64, settings: &Settings) -> Result<Vec<Rate>> {
        let bandwidth_hz = bandwidth_hz(settings)?;
        let rate = |mcs: &Mcs| Rate {
            bit_rate: mcs.bits_per_symbol() as f64 * bandwidth_hz / Tx::SYMBOL_SAMPLES as f64,
            settings: Settings::new().with("encoding", mcs.encoding()),
            overhead_seconds: Tx::OVERHEAD_SAMPLES as f64 / bandwidth_hz,
            postamble_seconds: Tx::POSTAMBLE_SAMPLES as f64 / bandwidth_hz,
            bits_per_symbol: mcs.bits_per_symbol(),
            overhead_bits: Tx::OVERHEAD_BITS,
            threshold_snr_db: Some(THRESHOLDS_SNR_DB[usize::from(mcs.encoding())]),
        };
        Ok(Mcs::ALL.iter().map(rate).collect())
    }
}
