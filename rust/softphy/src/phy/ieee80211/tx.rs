//! The transmitter.

use super::config::{TxConfig, channel_filter};
use super::header::{Signal, Trailer};
use super::layout::FFT;
use super::mcs::Mcs;
use super::modulate::{self, Waveform, render};
use super::scrambler;
use super::window::Transform;
use crate::dsp::resample::Resampler;
use crate::frame::Phy;
use crate::phy::Transmitter;
use crate::simd::Simd;
use crate::{Error, Result, Sample};
use rustfft::FftDirection;

/// An IEEE 802.11a/g/p transmitter.
///
/// At the channel's rate a burst has 400 samples, 80 for each data symbol, 640 for a postamble, and
/// one in which the last symbol fades.
pub struct Tx {
    config: TxConfig,
    simd: Simd,
    ifft: Transform,
    /// Never used itself: each burst goes through a fresh copy.
    resampler: Option<Resampler>,
    last_seed: u8,
}

impl Tx {
    /// A transmitter with these settings.
    pub fn new(config: TxConfig) -> Result<Self> {
        let filter = channel_filter(config.sample_rate, config.bandwidth)?;
        let simd = Simd::or_detect(config.simd)?;
        if let Some(seed @ (0 | 128..)) = config.scrambler_seed {
            let reason = format!("{seed} is not 1 to 127");
            return Err(Error::parameter("scrambler_seed", reason));
        }
        let resampler = |filter| Resampler::new(config.bandwidth, config.sample_rate, filter, simd);
        Ok(Self {
            resampler: filter.map(resampler),
            ifft: Transform::new(FFT, FftDirection::Inverse),
            last_seed: 0,
            simd,
            config,
        })
    }

    /// The rate of the next frames.
    pub fn encoding(&self) -> Mcs {
        self.config.encoding
    }

    /// Sets the rate of the next frames.
    pub fn set_encoding(&mut self, encoding: Mcs) {
        self.config.encoding = encoding;
    }

    /// The scrambler's seed in the next frame.
    pub(crate) fn next_seed(&self) -> u8 {
        let counted = self.last_seed % scrambler::PERIOD as u8 + 1;
        self.config.scrambler_seed.unwrap_or(counted)
    }

    /// The burst for `psdu`, with the `reserved` bit in its SIGNAL field.
    pub(crate) fn burst(&mut self, psdu: &[u8], reserved: bool) -> Result<Vec<Sample>> {
        let (psdu_bytes, most) = (psdu.len(), Phy::Ieee80211.max_psdu_bytes());
        if !(1..=most).contains(&psdu_bytes) {
            let reason = format!("a PSDU of {psdu_bytes} bytes, where 802.11 takes 1 to {most}");
            return Err(Error::input(reason));
        }
        let seed = self.next_seed();
        self.last_seed = seed;
        let signal = Signal {
            mcs: self.config.encoding,
            psdu_bytes,
            reserved,
        };
        let mut segments: Vec<_> = modulate::frame(signal, seed, psdu).collect();
        if self.config.postamble {
            segments.extend(modulate::postamble(Trailer { signal, seed }));
        }
        let mut waveform = Waveform::default();
        render(self.simd, &segments, &[], &mut self.ifft, &mut waveform);
        let burst = waveform.windowed();
        let Some(mut resampler) = self.resampler.clone() else {
            return Ok(burst);
        };
        let mut resampled = Vec::new();
        resampler.push(&burst, &mut resampled);
        resampler.finish(&mut resampled);
        Ok(resampled)
    }
}

impl Transmitter for Tx {
    fn modulate(&mut self, psdu: &[u8]) -> Result<Vec<Sample>> {
        self.burst(psdu, false)
    }
}
