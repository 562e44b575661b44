//! Simulated channels for the radios and protocols of [`softphy`]. Results depend on the seed alone.

mod bursts;
pub mod channel;
pub mod experiment;
pub mod microack;
pub mod network;
pub mod replay;
pub mod spac;
pub mod trace;

use rand::SeedableRng;

/// The generator behind every simulation. Its stream is the same on every platform and release.
pub type Random = rand_chacha::ChaCha8Rng;

/// A generator that starts from `seed`.
pub fn seeded(seed: u64) -> Random {
    Random::seed_from_u64(seed)
}
