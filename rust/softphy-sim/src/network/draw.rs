//! The generators of a run, and decibels.

use crate::Random;
use rand::SeedableRng;

/// What a generator is for. Each use has its own, so that changing one setting redraws little else.
#[derive(Debug, Clone, Copy)]
pub(super) enum Draw {
    Shadowing,
    Crystal,
    Echoes,
    Phase,
    Noise,
    SenseNoise,
    Backoff,
    Births,
    Payload,
    Protocol,
    NoiseBursts,
}

/// The generator of the run `seed` for one `purpose`, and for the two things that `of` numbers.
pub(super) fn generator(seed: u64, purpose: Draw, of: [u64; 2]) -> Random {
    let words = [seed, purpose as u64, of[0], of[1]].map(u64::to_le_bytes);
    Random::from_seed(std::array::from_fn(|i| words[i / 8][i % 8]))
}

/// The ratio of powers that is `db`.
pub(super) fn ratio(db: f64) -> f64 {
    10f64.powf(db / 10.0)
}

pub(super) fn decibels(ratio: f64) -> f64 {
    10.0 * ratio.log10()
}
