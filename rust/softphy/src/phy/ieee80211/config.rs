//! The settings of the transmitter and the receiver.

use super::mcs::Mcs;
use crate::dsp::resample::LowPass;
use crate::fec::bcjr::Algorithm;
use crate::simd::Simd;
use crate::{Error, Result};

/// The widths of channel that the standard defines, in hertz.
const BANDWIDTHS: [f64; 3] = [20e6, 10e6, 5e6];
/// The most samples for each one at the channel's rate.
const MOST_OVERSAMPLING: f64 = 64.0;

/// Settings of an [`Rx`](super::Rx).
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct RxConfig {
    /// Samples per second: from `bandwidth` to 64 times that.
    pub sample_rate: f64,
    /// The channel's width in hertz: 20e6, 10e6 (802.11p) or 5e6.
    pub bandwidth: f64,
    /// Whether frames carry a log-likelihood ratio for each bit. Every frame then takes the decoder.
    pub llrs: bool,
    /// Whether to recover frames by their postamble.
    pub postamble: bool,
    /// Whether to subtract decoded frames, and receive what lay under them.
    pub cancellation: bool,
    /// Whether to find and subtract narrowband interference.
    pub tone_suppression: bool,
    /// How the decoder sums likelihoods.
    pub decoder: Algorithm,
    /// How many of the likeliest decodings are held against the FCS, from 1 to 256.
    ///
    /// A frame that cannot be decoded passes by chance with probability `list_size` / 2^32.
    pub list_size: usize,
    /// The vector path, or `None` for [`Simd::detect`].
    pub simd: Option<Simd>,
}

impl Default for RxConfig {
    fn default() -> Self {
        Self {
            sample_rate: BANDWIDTHS[0],
            bandwidth: BANDWIDTHS[0],
            llrs: false,
            postamble: true,
            cancellation: true,
            tone_suppression: true,
            decoder: Algorithm::MaxLog,
            list_size: 16,
            simd: None,
        }
    }
}

/// Settings of a [`Tx`](super::Tx).
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct TxConfig {
    /// Samples per second: from `bandwidth` to 64 times that.
    pub sample_rate: f64,
    /// The channel's width in hertz: 20e6, 10e6 (802.11p) or 5e6.
    pub bandwidth: f64,
    /// The rate of the DATA field.
    pub encoding: Mcs,
    /// Whether each frame is followed by a postamble.
    pub postamble: bool,
    /// The scrambler's seed for every frame, 1 to 127, or `None` to count up from 1.
    pub scrambler_seed: Option<u8>,
    /// The vector path, or `None` for [`Simd::detect`].
    pub simd: Option<Simd>,
}

impl Default for TxConfig {
    fn default() -> Self {
        Self {
            sample_rate: BANDWIDTHS[0],
            bandwidth: BANDWIDTHS[0],
            encoding: Mcs::default(),
            postamble: false,
            scrambler_seed: None,
            simd: None,
        }
    }
}

/// Checks the rates, and gives the filter to convert between them unless they are the same.
pub(super) fn channel_filter(sample_rate: f64, bandwidth: f64) -> Result<Option<LowPass>> {
    if !BANDWIDTHS.contains(&bandwidth) {
        let reason = format!("{bandwidth} Hz is not 20e6, 10e6 or 5e6");
        return Err(Error::parameter("bandwidth", reason));
    }
    if !(bandwidth..=MOST_OVERSAMPLING * bandwidth).contains(&sample_rate) {
        let reason = format!(
            "{sample_rate} is not between the bandwidth, {bandwidth}, and {MOST_OVERSAMPLING} times that"
        );
        return Err(Error::parameter("samp_rate", reason));
    }
    // The subcarriers reach 0.41 of the bandwidth, so aliases from below 0.58 miss them.
    Ok((sample_rate != bandwidth).then_some(LowPass {
        pass_hz: 0.42 * bandwidth,
        stop_hz: 0.58 * bandwidth,
        attenuation_db: 55.0,
    }))
}
