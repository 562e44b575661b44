//! The functions that name one radio: `softphy/{ieee802154,ieee80211,dqpsk,lead}.h`.
//!
//! A new radio needs none, since `softphy_receiver_new` and `softphy_transmitter_new` take its name.

use crate::options::{settings, text};
use crate::pointers::{copy_out, create, input};
use crate::radio::{softphy_receiver, softphy_transmitter};
use crate::status::{softphy_status, status};
use libc::{c_char, size_t};
use softphy::phy::ieee802154::embed_postamble;
use softphy::radio::{DQPSK, IEEE80211, IEEE802154, LEAD};

#[unsafe(no_mangle)]
pub unsafe extern "C" fn softphy_ieee802154_rx_new(
    sample_rate: f64,
    options: *const c_char,
    receiver: *mut *mut softphy_receiver,
) -> softphy_status {
    unsafe {
        create(receiver, || {
            softphy_receiver::new(&IEEE802154, sample_rate, &settings(options)?)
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
            softphy_transmitter::new(&IEEE802154, sample_rate, &settings(options)?)
        })
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn softphy_ieee80211_rx_new(
    sample_rate: f64,
    options: *const c_char,
    receiver: *mut *mut softphy_receiver,
) -> softphy_status {
    unsafe {
        create(receiver, || {
            softphy_receiver::new(&IEEE80211, sample_rate, &settings(options)?)
        })
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn softphy_ieee80211_tx_new(
    sample_rate: f64,
    options: *const c_char,
    transmitter: *mut *mut softphy_transmitter,
) -> softphy_status {
    unsafe {
        create(transmitter, || {
            softphy_transmitter::new(&IEEE80211, sample_rate, &settings(options)?)
        })
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn softphy_dqpsk_rx_new(
    sample_rate: f64,
    options: *const c_char,
    receiver: *mut *mut softphy_receiver,
) -> softphy_status {
    unsafe {
        create(receiver, || {
            softphy_receiver::new(&DQPSK, sample_rate, &settings(options)?)
        })
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn softphy_dqpsk_tx_new(
    sample_rate: f64,
    options: *const c_char,
    transmitter: *mut *mut softphy_transmitter,
) -> softphy_status {
    unsafe {
        create(transmitter, || {
            softphy_transmitter::new(&DQPSK, sample_rate, &settings(options)?)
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
            softphy_transmitter::new(&LEAD, sample_rate, &settings(options)?)
        })
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn softphy_lead_rx_new(
    sample_rate: f64,
    options: *const c_char,
    keys: *const c_char,
    receiver: *mut *mut softphy_receiver,
) -> softphy_status {
    unsafe {
        create(receiver, || {
            let mut settings = settings(options)?;
            if !keys.is_null() {
                settings.set("keys", text(keys));
            }
            softphy_receiver::new(&LEAD, sample_rate, &settings)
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
