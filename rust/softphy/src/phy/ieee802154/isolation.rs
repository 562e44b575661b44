//! Tests whether only noise lies under a frame. If so, it need not be subtracted and searched again.

use super::HEADER_SYMBOLS;
use super::demodulator::{Demodulator, Track};
use super::symbol::Symbol;

/// Symbols over which the residuals are averaged.
const STRETCH: usize = 16;
/// The floor is the mean of the lowest stretches, one in this many.
const LOWEST_ONE_IN: usize = 5;
/// A frame with fewer symbols costs less to subtract than to examine.
const MIN_SYMBOLS: usize = LOWEST_ONE_IN * STRETCH;
/// The noise before the frame is measured in three groups of this many symbols. The furthest lies
/// before any header that the frame can have hidden.
const GROUP: usize = HEADER_SYMBOLS / 2;
/// Levels within this ratio are the same noise. The weakest frame that can be received doubles it.
const SAME_NOISE: f32 = 1.7;

/// Whether the noise under `symbols` is level, and that of the silence before them. `track` is at
/// their start.
pub fn is_isolated<D: Demodulator>(
    demodulator: &D,
    mut track: D::Track,
    symbols: &[Symbol],
) -> bool {
    let Some(last) = symbols.last().filter(|_| symbols.len() >= MIN_SYMBOLS) else {
        return false;
    };
    let stretches = symbols
        .chunks_exact(STRETCH)
        .chain(symbols.rchunks(STRETCH).take(1));
    let levels = stretches.map(|stretch| stretch.iter().map(|symbol| symbol.peak).sum::<f32>());
    let mut levels: Vec<f32> = levels.collect();
    levels.sort_by(f32::total_cmp);
    let lowest = &levels[..levels.len() / LOWEST_ONE_IN];
    let (low, high) = (
        lowest.iter().sum::<f32>() / lowest.len() as f32,
        levels[levels.len() - 1],
    );
    if high >= SAME_NOISE * low {
        return false;
    }
    let horizon = track.position() as i64;
    track.jump(-1, -1);
    let mut energy = || demodulator.read(&mut track, None, horizon).energy();
    let groups = [(); 3].map(|()| (0..GROUP).map(|_| energy()).sum::<f32>());
    // Each of a symbol's 16 real scores has half the variance.
    let silence = groups.into_iter().fold(f32::MAX, f32::min) / (8 * GROUP) as f32;
    last.noise < SAME_NOISE * silence && silence < SAME_NOISE * last.noise
}
