//! The settings of the transmitter and the receiver.

use super::mcs::Mcs;
use crate::dsp::resample::LowPass;
use crate::fec::bcjr::Algorithm;
use crate::options::{Kind, OptionValue, Setting};
use crate::simd::Simd;
use crate::{Error, Result};

/// The widths of channel that the standard defines, in hertz.
const BANDWIDTHS: [f64; 3] = [20e6, 10e6, 5e6];
/// The most samples for each one at the channel's rate.
const MAX_OVERSAMPLING: f64 = 64.0;

/// The subcarriers reach this share of the bandwidth to either side: 26.5 of 64.
pub(super) const OCCUPIED_HALF_WIDTH: f64 = 0.414;

crate::choice_options!(Algorithm);

/// Users give a rate as its `encoding`.
impl OptionValue for Mcs {
    fn kind() -> Kind {
        Kind::Integer
    }

    fn to_setting(&self) -> Setting {
        self.encoding().into()
    }

    fn from_setting(setting: &Setting) -> Option<Self> {
        Self::from_encoding(setting.as_integer()?).ok()
    }
}

crate::options! {
    /// Settings of an [`Rx`](super::Rx).
    pub struct RxConfig {
        /// Samples per second: from `bandwidth` to 64 times that.
        sample_rate: f64 = BANDWIDTHS[0],
        /// The vector path, or `None` for [`Simd::detect`].
        simd: Option<Simd> = None,
    }
    options {
        /// The channel's width in hertz. 802.11p uses 10e6.
        bandwidth: f64 = BANDWIDTHS[0] => one_of(&BANDWIDTHS).hertz(),
        /// Whether frames carry a log-likelihood ratio for each bit.
        ///
        /// Every frame then takes the decoder.
        llrs: bool = false,
        /// Whether frames are also found by their postamble.
        postamble: bool = true => when_sensing(false),
        /// Whether decoded frames are subtracted, to receive what lay under them.
        cancellation: bool = true => when_sensing(false),
        /// Whether narrowband interference is found and subtracted.
        tone_suppression: bool = true,
        /// How the decoder sums likelihoods.
        decoder: Algorithm = Algorithm::MaxLog,
        /// How many of the likeliest decodings are held against the FCS.
        ///
        /// A frame that cannot be decoded passes by chance with probability `list_size` / 2^32.
        list_size: usize = 16 => range(1.0, 256.0).when_sensing(1),
        /// How many antennas there are, each with a stream of its own. They must share one clock.
        antennas: usize = 1 => range(1.0, 2.0),
    }
}

crate::options! {
    /// Settings of a [`Tx`](super::Tx).
    pub struct TxConfig {
        /// Samples per second: from `bandwidth` to 64 times that.
        sample_rate: f64 = BANDWIDTHS[0],
        /// The vector path, or `None` for [`Simd::detect`].
        simd: Option<Simd> = None,
    }
    options {
        /// The rate of the DATA field, from 6 to 54 Mbit/s in a channel of 20 MHz.
        encoding: Mcs = Mcs::default() => range(0.0, 7.0).per_frame(),
        /// Whether frames get a trailer and a postamble.
        postamble: bool = false => per_frame(),
        /// The channel's width in hertz. 802.11p uses 10e6.
        bandwidth: f64 = BANDWIDTHS[0] => one_of(&BANDWIDTHS).hertz(),
        /// The scrambler's seed. With 0 it counts up from 1, frame by frame.
        ///
        /// In Rust that is `None`.
        scrambler_seed: Option<u8> = None => range(0.0, 127.0).per_frame(),
    }
}

/// Checks the rates, and gives the filter to convert between them unless they are the same.
pub(super) fn channel_filter(sample_rate: f64, bandwidth: f64) -> Result<Option<LowPass>> {
    if !BANDWIDTHS.contains(&bandwidth) {
        let reason = format!("{bandwidth} Hz is not 20e6, 10e6 or 5e6");
        return Err(Error::parameter("bandwidth", reason));
    }
    if !(bandwidth..=MAX_OVERSAMPLING * bandwidth).contains(&sample_rate) {
        let reason = format!(
            "{sample_rate} is not between the bandwidth, {bandwidth}, and {MAX_OVERSAMPLING} times that"
        );
        return Err(Error::parameter("samp_rate", reason));
    }
    Ok((sample_rate != bandwidth).then_some(low_pass(bandwidth)))
}

/// The filter of one channel. Its stop band begins where aliases would reach the subcarriers.
pub(super) fn low_pass(bandwidth: f64) -> LowPass {
    LowPass {
        pass_hz: 0.42 * bandwidth,
        stop_hz: 0.58 * bandwidth,
        attenuation_db: 55.0,
    }
}
