//! The 802.11 radio with LEAD: `softphy/lead.h`.

use crate::ieee80211::{rx_config, tx_config};
use crate::options::Options;
use crate::pointers::create;
use crate::{softphy_receiver, softphy_status, softphy_transmitter};
use libc::c_char;
use softphy::lead::{self, Config, Tx};

#[unsafe(no_mangle)]
pub unsafe extern "C" fn softphy_lead_rx_new(
    sample_rate: f64,
    options: *const c_char,
    keys: *const c_char,
    receiver: *mut *mut softphy_receiver,
) -> softphy_status {
    unsafe {
        create(receiver, || {
            let (mut options, mut config) = (Options::parse(options)?, Config::default());
            let radio = rx_config(sample_rate, &mut options)?;
            options.read("misprediction", &mut config.misprediction)?;
            options.read("rule", &mut config.rule)?;
            options.read("max_links", &mut config.max_links)?;
            options.read("standard_frames", &mut config.standard_frames)?;
            options.finish()?;
            // Keys are no option, since a refusal repeats a malformed option.
            if !keys.is_null() {
                let text = std::ffi::CStr::from_ptr(keys).to_string_lossy();
                let keys = text.split([' ', ',']).filter(|key| !key.is_empty());
                config.keys = keys.map(str::parse).collect::<softphy::Result<_>>()?;
            }
            Ok(softphy_receiver::new(lead::receiver(radio, config)?))
        })
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn softphy_lead_tx_new(
    sample_rate: f64,
    options: *const c_char,
    transmitter: *mut *mut softphy_transmitter,
) -> softphy_status {
    unsafe {
        create(transmitter, || {
            let config = tx_config(sample_rate, Options::parse(options)?)?;
            Ok(softphy_transmitter::new(Tx::new(config)?))
        })
    }
}
