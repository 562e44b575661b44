//! Simulated channels for the radios and protocols of [`softphy`]. Results depend on the seed alone.
//!
//! [`channel`] distorts samples, [`network`] runs scenarios over such channels, and each
//! [`experiment`] runs scenarios and reports on them. One event engine drives all that has a clock:
//! scenarios, [`replay`]s of traces, and the [`microack`] loop.
//!
//! ```
//! use softphy::Sample;
//!
//! let mut samples = vec![Sample::ONE; 100];
//! softphy_sim::channel::add_noise(&mut softphy_sim::seeded(1), &mut samples, -20.0);
//! assert!(samples.iter().all(|x| (x - Sample::ONE).norm() < 0.5));
//! ```

mod bursts;
pub mod channel;
mod engine;
pub mod experiment;
mod lab;
pub mod microack;
pub mod network;
pub mod replay;
pub mod spac;
pub mod trace;

use rand::{RngExt, SeedableRng};

/// The generator behind every simulation. Its stream is the same on every platform and release.
pub type Random = rand_chacha::ChaCha8Rng;

/// A generator that starts from `seed`.
pub fn seeded(seed: u64) -> Random {
    Random::seed_from_u64(seed)
}

/// The seed of the run with this number, among several from one `seed`. Run 0 has that seed itself.
///
/// The two are never added or xored, which would give some other seed's runs the same numbers.
fn seed_of_run(seed: u64, run: u64) -> u64 {
    let mut random = seeded(seed);
    random.set_stream(run);
    if run == 0 { seed } else { random.random() }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    #[test]
    fn no_two_seeds_share_a_run() {
        let seeds = (0..32).flat_map(|seed| [seed, (seed + 1) << 32, !seed]);
        let runs = seeds.flat_map(|seed| (0..32).map(move |run| super::seed_of_run(seed, run)));
        assert_eq!(runs.collect::<HashSet<_>>().len(), 3 * 32 * 32);
    }
}
