//! The radios with their default settings.

use super::duplex::Radio;
use softphy::frame::Phy;
use softphy::phy::ieee80211::{self, Mcs};
use softphy::phy::{dqpsk, ieee802154};
use softphy::{Result, lead};

/// An OFDM symbol lasts 4 us.
const OFDM_SYMBOL_RATE: f64 = 250e3;

pub fn sample_rate(phy: Phy) -> f64 {
    match phy {
        Phy::Ieee80211 => 20e6,
        _ => 4e6,
    }
}

/// Only 802.11 minds `mcs`.
pub fn bit_rate(phy: Phy, mcs: Mcs) -> f64 {
    match phy {
        Phy::Ieee80211 => mcs.bits_per_symbol() as f64 * OFDM_SYMBOL_RATE,
        Phy::Ieee802154 => 250e3,
        _ => 2e6,
    }
}

pub fn standard(phy: Phy, mcs: Mcs, llrs: bool) -> Result<Radio> {
    Ok(match phy {
        Phy::Ieee80211 => {
            let mut rx = ieee80211::RxConfig::default();
            rx.llrs = llrs;
            (
                Box::new(ieee80211::Tx::new(ofdm(mcs))?),
                Box::new(ieee80211::Rx::new(rx)?),
            )
        }
        Phy::Ieee802154 => {
            let mut rx = ieee802154::RxConfig::default();
            rx.llrs = llrs;
            (
                Box::new(ieee802154::Tx::new(Default::default())?),
                Box::new(ieee802154::Rx::new(rx)?),
            )
        }
        _ => {
            let mut rx = dqpsk::RxConfig::default();
            rx.llrs = llrs;
            (
                Box::new(dqpsk::Tx::new(Default::default())?),
                Box::new(dqpsk::Rx::new(rx)?),
            )
        }
    })
}

pub fn with_lead(mcs: Mcs) -> Result<Radio> {
    let rx = lead::receiver(Default::default(), Default::default())?;
    Ok((Box::new(lead::Tx::new(ofdm(mcs))?), Box::new(rx)))
}

pub fn ofdm(mcs: Mcs) -> ieee80211::TxConfig {
    let mut config = ieee80211::TxConfig::default();
    config.encoding = mcs;
    config
}
