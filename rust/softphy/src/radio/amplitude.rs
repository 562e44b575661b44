//! The option that makes any transmitter's bursts safe to hand to a converter.

use crate::options::{Configuration, Settings};
use crate::phy::Transmitter;
use crate::{Result, Sample};

/// The largest magnitude of a sample. It bounds both rails however a radio's digital tuner turns
/// the sample. 1 itself would overflow, and the rest is room for the radio's interpolation.
const MAX_MAGNITUDE: f32 = 0.95;

crate::options! {
    /// How strong a transmitter's bursts are.
    pub struct Level {}
    options {
        /// The RMS amplitude for a radio, whose full scale is 1. A burst whose peak would pass 0.95 is
        /// lowered as a whole. With 0, the mean power is 1 and peaks have no limit.
        amplitude: f64 = 0.0 => range(0.0, 1.0),
    }
}

/// `transmitter` at the [`Level`] that `settings` name.
pub(super) fn at_level(
    transmitter: Box<dyn Transmitter>,
    settings: &Settings,
) -> Result<Box<dyn Transmitter>> {
    Ok(match Level::from_settings(settings)?.amplitude {
        0.0 => transmitter,
        amplitude => Box::new(Scaled {
            transmitter,
            amplitude: amplitude as f32,
        }),
    })
}

struct Scaled {
    transmitter: Box<dyn Transmitter>,
    amplitude: f32,
}

impl Scaled {
    /// Unlike clipping, one factor for the whole burst adds no distortion and widens no spectrum.
    fn scale(&self, mut burst: Vec<Sample>) -> Vec<Sample> {
        let peak_power = burst.iter().map(Sample::norm_sqr).fold(0.0, f32::max);
        let factor = self.amplitude.min(MAX_MAGNITUDE / peak_power.sqrt());
        burst.iter_mut().for_each(|sample| *sample *= factor);
        burst
    }
}

impl Transmitter for Scaled {
    fn modulate(&mut self, psdu: &[u8]) -> Result<Vec<Sample>> {
        let burst = self.transmitter.modulate(psdu)?;
        Ok(self.scale(burst))
    }

    fn modulate_with(&mut self, psdu: &[u8], settings: &Settings) -> Result<Vec<Sample>> {
        let burst = self.transmitter.modulate_with(psdu, settings)?;
        Ok(self.scale(burst))
    }
}
