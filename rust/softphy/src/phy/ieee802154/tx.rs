//! The transmitter.

use super::chips::{OQPSK, of_symbol};
use super::config::{PostambleForm, TxConfig, check_rate};
use super::postamble::{EMBEDDING_BYTES, TAIL_BYTES, Trailer, check_length, embed_postamble};
use super::{CHIP_RATE, SYNC_HEADER, nibbles};
use crate::options::{Configuration, Settings};
use crate::phy::Transmitter;
use crate::{Result, Sample};
use std::f32::consts::FRAC_PI_2;

/// Makes the standard's waveform, of magnitude 1, with a postamble if asked.
#[derive(Debug, Clone)]
pub struct Tx {
    config: TxConfig,
}

impl Tx {
    /// What precedes the PSDU: the sync header and the length.
    pub(crate) const HEADER_BYTES: usize = SYNC_HEADER.len() + 1;

    /// What a postamble adds to a burst.
    pub(crate) const fn postamble_bytes(form: PostambleForm) -> usize {
        match form {
            PostambleForm::AfterFcs => TAIL_BYTES,
            PostambleForm::InPayload => EMBEDDING_BYTES,
        }
    }

    /// A transmitter, unless the sample rate is out of range.
    pub fn new(config: TxConfig) -> Result<Self> {
        check_rate(config.sample_rate)?;
        Ok(Self { config })
    }
}

impl Transmitter for Tx {
    fn modulate(&mut self, psdu: &[u8]) -> Result<Vec<Sample>> {
        let form = self.config.postamble.then_some(self.config.postamble_form);
        let psdu = match form {
            Some(PostambleForm::InPayload) => embed_postamble(psdu)?,
            _ => check_length(psdu, 0).map(|()| psdu.to_vec())?,
        };
        let mut bytes = [&SYNC_HEADER[..], &[psdu.len() as u8], &psdu].concat();
        if form == Some(PostambleForm::AfterFcs) {
            bytes.extend(Trailer::tail_for(&psdu, PostambleForm::AfterFcs));
        }
        Ok(waveform(nibbles(&bytes), self.config.sample_rate))
    }

    fn modulate_with(&mut self, psdu: &[u8], settings: &Settings) -> Result<Vec<Sample>> {
        let config = self.config.for_frame(settings)?;
        Self { config }.modulate(psdu)
    }
}

/// Half-sine pulses two chips long, each starting one chip after the last on the other rail.
pub(super) fn waveform(symbols: impl Iterator<Item = u8>, sample_rate: f64) -> Vec<Sample> {
    let mut chips = vec![0.0];
    chips.extend(symbols.flat_map(|symbol| of_symbol(&OQPSK, symbol)));
    let count = (chips.len() as f64 * sample_rate / CHIP_RATE).ceil() as usize;
    chips.extend([0.0; 2]);
    let sample = |n: usize| {
        let time = n as f64 * CHIP_RATE / sample_rate;
        let index = time as usize;
        let (sin, cos) = ((time - index as f64) as f32 * FRAC_PI_2).sin_cos();
        let (rising, falling) = (chips[index + 1] * sin, chips[index] * cos);
        if index.is_multiple_of(2) {
            Sample::new(rising, falling)
        } else {
            Sample::new(falling, rising)
        }
    };
    (0..count).map(sample).collect()
}
