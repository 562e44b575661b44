//! The IEEE 802.15.4 radio: `softphy/ieee802154.h`.

use crate::options::Options;
use crate::pointers::{copy_out, create, input};
use crate::status::status;
use crate::{softphy_receiver, softphy_status, softphy_transmitter};
use libc::{c_char, size_t};
use softphy::phy::ieee802154::{Rx, RxConfig, Tx, TxConfig, WidebandRx, embed_postamble};

#[unsafe(no_mangle)]
pub unsafe extern "C" fn softphy_ieee802154_rx_new(
    sample_rate: f64,
    options: *const c_char,
    receiver: *mut *mut softphy_receiver,
) -> softphy_status {
    unsafe {
        create(receiver, || {
            let (mut options, mut config) = (Options::parse(options)?, RxConfig::default());
            config.sample_rate = sample_rate;
            options.read("synchronizer", &mut config.synchronizer)?;
            options.read("despreading", &mut config.despreading)?;
            options.read("hints", &mut config.hints)?;
            options.read("llrs", &mut config.llrs)?;
            options.read("chips", &mut config.chips)?;
            options.read("postamble", &mut config.postamble)?;
            options.read("cancellation", &mut config.cancellation)?;
            options.read("tone_suppression", &mut config.tone_suppression)?;
            let mut center_frequency_hz = 0.0;
            options.read("center_freq", &mut center_frequency_hz)?;
            options.finish()?;
            Ok(if center_frequency_hz == 0.0 {
                softphy_receiver::new(Rx::new(config)?)
            } else {
                softphy_receiver::new(WidebandRx::new(config, center_frequency_hz)?)
            })
        })
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn softphy_ieee802154_tx_new(
    sample_rate: f64,
    options: *const c_char,
    transmitter: *mut *mut softphy_transmitter,
) -> softphy_status {
    unsafe {
        create(transmitter, || {
            let (mut options, mut config) = (Options::parse(options)?, TxConfig::default());
            config.sample_rate = sample_rate;
            options.read("postamble", &mut config.postamble)?;
            options.read("postamble_form", &mut config.postamble_form)?;
            options.finish()?;
            Ok(softphy_transmitter::new(Tx::new(config)?))
        })
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn softphy_ieee802154_embed_postamble(
    psdu: *const u8,
    psdu_bytes: size_t,
    outer: *mut u8,
    capacity: size_t,
    outer_bytes: *mut size_t,
) -> softphy_status {
    status(|| unsafe {
        let embedded = embed_postamble(input(psdu, psdu_bytes, "psdu")?)?;
        copy_out(&embedded, outer, capacity, outer_bytes, "outer")
    })
}
