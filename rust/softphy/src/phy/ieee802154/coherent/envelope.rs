//! Tells a strong frame from noise by its constant envelope, whatever its carrier does.

use super::source::Source;
use crate::dsp::lanes::{LANES, Planes, Vector, vector_kernel};
use crate::phy::ieee802154::SYMBOL;

/// The envelope is judged over this many symbols.
pub const ENVELOPE_SYMBOLS: usize = 3;
/// The largest mean [`kurtosis`] of a strong frame. By (r^2 + 4r + 2) / (r + 1)^2 for a signal r times
/// as strong as the noise, that is an Eb/N0 of about 9 dB.
pub const MAX_KURTOSIS: f32 = 1.65;

/// The mean fourth power of `block` over the square of its mean power: 1 for a constant envelope, and
/// 2 for noise and for silence. `scale` brings the block to an energy of 1.
#[inline(always)]
pub fn kurtosis<V: Vector>(block: &Planes<SYMBOL>, scale: f32) -> f32 {
    let mut sum = V::zero();
    for n in (0..SYMBOL).step_by(LANES) {
        let power = block.row::<V>(n).norm_sqr() * (scale * scale);
        sum += power * power;
    }
    if scale > 0.0 {
        sum.sum() * SYMBOL as f32
    } else {
        2.0
    }
}

vector_kernel! {
    /// Whether the envelope is constant for [`ENVELOPE_SYMBOLS`] from `start` on.
    pub fn is_constant<V>(source: Source, start: i64) -> bool {
        let mut sum = 0.0;
        for i in 0..ENVELOPE_SYMBOLS {
            let block = source.smoothed::<V>(start + (i * SYMBOL) as i64);
            sum += kurtosis::<V>(&block, block.view().inverse_norm::<V>());
        }
        sum < MAX_KURTOSIS * ENVELOPE_SYMBOLS as f32
    }
}
