//! The transmitter.

use super::coding::scrambler::{self, SERVICE_BITS};
use super::config::{TxConfig, channel_filter};
use super::layout::{FFT, POSTAMBLE, PREAMBLE, SYMBOL};
use super::legacy::header::{Signal, Trailer};
use super::legacy::modulate;
use super::mcs::Mcs;
use crate::dsp::resample::Resampler;
use crate::fec::convolutional::TAIL_BITS;
use crate::frame::Phy;
use crate::options::{Configuration, Settings};
use crate::phy::Transmitter;
use crate::phy::ofdm::{Transform, Waveform, render};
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
    // The parts of a burst, at the channel's rate.
    pub(crate) const OVERHEAD_SAMPLES: usize = PREAMBLE + 1;
    pub(crate) const SYMBOL_SAMPLES: usize = SYMBOL;
    pub(crate) const POSTAMBLE_SAMPLES: usize = POSTAMBLE;
    pub(crate) const OVERHEAD_BITS: usize = SERVICE_BITS + TAIL_BITS;

    /// A transmitter with these settings.
    pub fn new(config: TxConfig) -> Result<Self> {
        let filter = channel_filter(config.sample_rate, config.bandwidth)?;
        let simd = Simd::or_detect(config.simd)?;
        config.check()?;
        if config.scrambler_seed == Some(0) {
            return Err(Error::parameter("scrambler_seed", "0 is not 1 to 127"));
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

    /// Calls `send` with `settings` in force, and then goes back to the transmitter's own.
    pub(crate) fn with_settings<T>(
        &mut self,
        settings: &Settings,
        send: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let for_frame = self.config.for_frame(settings)?;
        let own = std::mem::replace(&mut self.config, for_frame);
        let sent = send(self);
        self.config = own;
        sent
    }

    /// The scrambler's seed in the next frame.
    pub(crate) fn next_seed(&self) -> u8 {
        let counted = self.last_seed % scrambler::PERIOD as u8 + 1;
        self.config.scrambler_seed.unwrap_or(counted)
    }

    /// The burst for `psdu`, with the `reserved` bit in its SIGNAL field.
    pub(crate) fn burst(&mut self, psdu: &[u8], reserved: bool) -> Result<Vec<Sample>> {
        let (psdu_bytes, max) = (psdu.len(), Phy::Ieee80211.max_psdu_bytes());
        if !(1..=max).contains(&psdu_bytes) {
            let reason = format!("a PSDU of {psdu_bytes} bytes, where 802.11 takes 1 to {max}");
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

    fn modulate_with(&mut self, psdu: &[u8], settings: &Settings) -> Result<Vec<Sample>> {
        self.with_settings(settings, |tx| tx.modulate(psdu))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fec::crc::Fcs;
    use crate::frame::Value;
    use crate::phy::Receiver;
    use crate::phy::ieee80211::{Rx, RxConfig};

    /// The transmitter refuses that seed, so the frame is put together here.
    #[test]
    fn a_frame_that_was_not_scrambled_is_received_with_the_seed_0() {
        let mut psdu: Vec<u8> = (0..200u8).map(|i| i.wrapping_mul(37)).collect();
        Fcs::Crc32.append(&mut psdu);
        let signal = Signal {
            mcs: Mcs::Qam16_1_2,
            psdu_bytes: psdu.len(),
            reserved: false,
        };
        let segments: Vec<_> = modulate::frame(signal, 0, &psdu).collect();
        // The weaker frame needs the trellis.
        for noise_db in [-30.0, -10.0] {
            let (mut ifft, mut waveform) = (
                Transform::new(FFT, FftDirection::Inverse),
                Waveform::default(),
            );
            render(Simd::PORTABLE, &segments, &[], &mut ifft, &mut waveform);
            softphy_sim::channel::add_noise(
                &mut softphy_sim::seeded(1),
                &mut waveform.samples,
                noise_db,
            );
            let frames = Rx::new(RxConfig::default())
                .unwrap()
                .receive_all(&waveform.samples);
            assert!(frames[0].fcs_ok && frames[0].psdu == psdu);
            assert_eq!(frames[0].extra("scrambler_seed"), Some(&Value::Unsigned(0)));
        }
    }
}
