//! Option strings, which only the C interface parses.

#![allow(unsafe_code, reason = "it calls the C functions")]

use softphy::Sample;
use softphy_ffi::*;
use std::ffi::CStr;
use std::ptr::{null, null_mut};

const RATES: [f64; 8] = [20e6, 4e6, 2e6, 125e6, 0.0, 1e-300, f64::MAX, f64::NAN];

/// Whether a call succeeded. It may be refused, but not for a panic.
fn succeeded(status: softphy_status) -> bool {
    assert_ne!(status, SOFTPHY_ERROR_INTERNAL);
    status == SOFTPHY_OK
}

/// Makes the object that `choice` picks with the options `text`, and uses it a little.
pub fn run(choice: u8, text: &CStr) {
    let (rate, text) = (RATES[usize::from(choice >> 4) % RATES.len()], text.as_ptr());
    let (mut receiver, mut transmitter) = (null_mut(), null_mut());
    let (mut decoder, mut despreader) = (null_mut(), null_mut());
    let (samples, psdu, mut burst, mut count) = ([Sample::ONE; 100], [8; 30], null(), 0);
    // SAFETY: every pointer is valid for its length, and a handle that was not made stays null.
    unsafe {
        succeeded(match choice & 15 {
            0 => softphy_ieee802154_rx_new(rate, text, &mut receiver),
            1 => softphy_ieee80211_rx_new(rate, text, &mut receiver),
            2 => softphy_dqpsk_rx_new(rate, text, &mut receiver),
            3 => softphy_lead_rx_new(rate, text, null(), &mut receiver),
            4 => softphy_lead_rx_new(rate, null(), text, &mut receiver),
            5 => softphy_ieee802154_tx_new(rate, text, &mut transmitter),
            6 => softphy_ieee80211_tx_new(rate, text, &mut transmitter),
            7 => softphy_dqpsk_tx_new(rate, text, &mut transmitter),
            8 => softphy_lead_tx_new(rate, text, &mut transmitter),
            9 => softphy_bcjr_new(text, &mut decoder),
            11 => softphy_receiver_new(text, rate, null(), &mut receiver),
            12 => softphy_lead_tx_new(rate, null(), &mut transmitter),
            13 => softphy_ieee802154_tx_new(rate, null(), &mut transmitter),
            _ => softphy_despreader_new(text, &mut despreader),
        });
        succeeded(softphy_receiver_push(
            receiver,
            samples.as_ptr(),
            samples.len(),
            &mut count,
        ));
        succeeded(softphy_receiver_finish(receiver, &mut count));
        let (psdu, bytes) = (psdu.as_ptr(), psdu.len());
        let for_frame = if choice & 15 >= 12 { text } else { null() };
        if succeeded(softphy_transmitter_modulate_with(
            transmitter,
            psdu,
            bytes,
            for_frame,
            &mut burst,
            &mut count,
        )) {
            assert!(
                std::slice::from_raw_parts(burst, count)
                    .iter()
                    .all(|x| x.is_finite())
            );
        }
        softphy_receiver_free(receiver);
        softphy_transmitter_free(transmitter);
        softphy_bcjr_free(decoder);
        softphy_despreader_free(despreader);
    }
}
