//! The IEEE 802.11a/g/p radio: `softphy/ieee80211.h`.

use crate::options::Options;
use crate::pointers::create;
use crate::status::Result;
use crate::{softphy_receiver, softphy_status, softphy_transmitter};
use libc::c_char;
use softphy::phy::ieee80211::{Mcs, Rx, RxConfig, Tx, TxConfig};

pub(crate) fn rx_config(sample_rate: f64, options: &mut Options) -> Result<RxConfig> {
    let mut config = RxConfig::default();
    config.sample_rate = sample_rate;
    options.read("bandwidth", &mut config.bandwidth)?;
    options.read("llrs", &mut config.llrs)?;
    options.read("postamble", &mut config.postamble)?;
    options.read("cancellation", &mut config.cancellation)?;
    options.read("tone_suppression", &mut config.tone_suppression)?;
    options.read("decoder", &mut config.decoder)?;
    options.read("list_size", &mut config.list_size)?;
    Ok(config)
}

pub(crate) fn tx_config(sample_rate: f64, mut options: Options) -> Result<TxConfig> {
    let mut config = TxConfig::default();
    let (mut encoding, mut scrambler_seed) = (0, 0);
    options.read("encoding", &mut encoding)?;
    options.read("postamble", &mut config.postamble)?;
    options.read("bandwidth", &mut config.bandwidth)?;
    options.read("scrambler_seed", &mut scrambler_seed)?;
    options.finish()?;
    config.sample_rate = sample_rate;
    config.encoding = Mcs::from_encoding(encoding)?;
    config.scrambler_seed = (scrambler_seed != 0).then_some(scrambler_seed);
    Ok(config)
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn softphy_ieee80211_rx_new(
    sample_rate: f64,
    options: *const c_char,
    receiver: *mut *mut softphy_receiver,
) -> softphy_status {
    unsafe {
        create(receiver, || {
            let mut options = Options::parse(options)?;
            let config = rx_config(sample_rate, &mut options)?;
            options.finish()?;
            Ok(softphy_receiver::new(Rx::new(config)?))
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
            let config = tx_config(sample_rate, Options::parse(options)?)?;
            Ok(softphy_transmitter::new(Tx::new(config)?))
        })
    }
}
