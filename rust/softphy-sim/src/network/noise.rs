//! White noise for far less than the cost of drawing each sample.
//!
//! A piece of noise is the sum of two stretches of stored noise, each from a random place and turned
//! by a random angle. There are 2^30 pairs of places, and the angles differ even where they repeat.

use super::planes::Planes;
use crate::Random;
use crate::channel::gaussian;
use rand::RngExt;
use softphy::Sample;
use std::f32::consts::{FRAC_1_SQRT_2, TAU};
use std::sync::LazyLock;

/// Both stores together fit the processor's second cache.
const STORED_SAMPLES: usize = 1 << 15;
/// The longest piece.
pub(super) const PIECE_SAMPLES: usize = 512;

/// Each has no DC and a power of exactly 1, and ends with its own start, so that every sample is
/// used equally often.
static STORES: LazyLock<[Planes; 2]> = LazyLock::new(|| {
    let mut random = crate::seeded(0);
    [(); 2].map(|()| {
        let drawn: Vec<Sample> = (0..STORED_SAMPLES).map(|_| gaussian(&mut random)).collect();
        let mean = drawn.iter().sum::<Sample>() / STORED_SAMPLES as f32;
        let energy: f64 = drawn.iter().map(|x| f64::from((x - mean).norm_sqr())).sum();
        let gain = (STORED_SAMPLES as f64 / energy).sqrt() as f32;
        let looped = drawn.iter().chain(&drawn[..PIECE_SAMPLES]);
        looped.map(|x| (x - mean) * gain).collect()
    })
});

/// Adds noise of `power` to the samples `range` of `sum`, which are at most [`PIECE_SAMPLES`].
pub(super) fn add(
    random: &mut Random,
    sum: &mut Planes,
    range: std::ops::Range<usize>,
    power: f64,
) {
    for store in &*STORES {
        let start = random.random_range(0..STORED_SAMPLES as u32) as usize;
        let amplitude = power.sqrt() as f32 * FRAC_1_SQRT_2;
        let gain = Sample::from_polar(amplitude, TAU * random.random::<f32>());
        sum.add_scaled(range.clone(), store, start, gain);
    }
}
