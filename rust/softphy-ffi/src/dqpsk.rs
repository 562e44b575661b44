//! The DQPSK radio: `softphy/dqpsk.h`.

use crate::options::Options;
use crate::pointers::create;
use crate::{softphy_receiver, softphy_status, softphy_transmitter};
use libc::c_char;
use softphy::phy::dqpsk::{Rx, RxConfig, Tx, TxConfig};

#[unsafe(no_mangle)]
pub unsafe extern "C" fn softphy_dqpsk_rx_new(
    sample_rate: f64,
    options: *const c_char,
    receiver: *mut *mut softphy_receiver,
) -> softphy_status {
    unsafe {
        create(receiver, || {
            let (mut options, mut config) = (Options::parse(options)?, RxConfig::default());
            config.sample_rate = sample_rate;
            options.read("samples_per_symbol", &mut config.samples_per_symbol)?;
            options.read("rolloff", &mut config.rolloff)?;
            options.read("llrs", &mut config.llrs)?;
            options.finish()?;
            Ok(softphy_receiver::new(Rx::new(config)?))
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
            let (mut options, mut config) = (Options::parse(options)?, TxConfig::default());
            config.sample_rate = sample_rate;
            options.read("samples_per_symbol", &mut config.samples_per_symbol)?;
            options.read("rolloff", &mut config.rolloff)?;
            options.finish()?;
            Ok(softphy_transmitter::new(Tx::new(config)?))
        })
    }
}
