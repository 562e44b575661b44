//! What the receiver knows of one symbol after equalizing it.

use super::layout::Layout;
use crate::Sample;
use crate::dsp::lanes::{Lanes, Points};

/// A symbol with less than this share of its expected power counts as missing.
pub(crate) const MIN_RELATIVE_POWER: f32 = 0.15;
/// Noise is never taken for less than this share of the signal, which keeps ratios finite.
pub(crate) const MIN_NOISE: f32 = 1e-6;

/// Where the tracker found a symbol, relative to its training.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Alignment {
    /// Beyond what the tuning accounts for.
    pub phase_radians: f32,
    pub drift_samples: f32,
}

/// How a symbol's pilots fit the channel, whatever their common gain and phase.
#[derive(Debug, Clone, Copy)]
pub(crate) struct PilotFit {
    /// That common factor, relative to the tracker's prediction.
    pub gain: Sample,
    /// The received amplitude of all pilots together. It does not depend on the tracker's scale.
    pub amplitude: f32,
    /// The noise on a pilot, by what that factor leaves unexplained.
    pub scatter: f32,
}

/// One symbol's data subcarriers, and what shows of its noise.
#[derive(Clone)]
pub(crate) struct Equalized<L: Layout> {
    /// In the modulation's levels.
    pub points: L::DataRows<Points>,
    /// The received power of one level; a point's noise is the symbol's over this.
    pub gains: L::DataRows<Lanes>,
    /// The mean received power of the distance to the nearest point, which understates strong noise.
    pub data_error: f32,
    /// The mean received power of the pilots' errors.
    pub pilot_error: f32,
    /// Each pilot as received times that expected: negative where it seems inverted.
    pub pilot_agreement: L::Pilots<f32>,
    pub pilots: PilotFit,
    /// Received power over the power expected of the signal alone.
    pub relative_power: f32,
    pub alignment: Alignment,
}
