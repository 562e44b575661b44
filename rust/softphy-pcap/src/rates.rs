//! The 802.11 bit rates, as radiotap and PPI count them.

use std::sync::LazyLock;

use softphy::radio::IEEE80211;

/// In bits a second.
pub(crate) const RATE_UNIT: f64 = 500e3;
pub(crate) const FULL_WIDTH_HZ: f64 = 20e6;

/// The rate of each encoding in a channel of [`FULL_WIDTH_HZ`].
static BIT_RATES: LazyLock<Vec<f64>> = LazyLock::new(|| {
    IEEE80211
        .default_rates()
        .iter()
        .map(|rate| rate.bit_rate)
        .collect()
});

pub(crate) fn bits_per_second(encoding: u8, bandwidth_hz: f64) -> Option<f64> {
    Some(BIT_RATES.get(usize::from(encoding))? * bandwidth_hz / FULL_WIDTH_HZ)
}

/// The encoding that has `rate`, in [`RATE_UNIT`]s, in a channel of [`FULL_WIDTH_HZ`].
pub(crate) fn encoding(rate: u16) -> Option<u8> {
    let found = (0..)
        .zip(&*BIT_RATES)
        .find(|&(_, &known)| f64::from(rate) * RATE_UNIT == known);
    found.map(|(encoding, _)| encoding)
}
