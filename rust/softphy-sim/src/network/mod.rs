//! Whole networks of the product's radios and protocols. `docs/simulator.md` describes the model.
//!
//! A [`Scenario`] says who stands where and sends what, and a [`Simulation`] runs it. Each node is a
//! `station`: its `traffic` gives it frames, CSMA says when to send them, and its `listener` runs the
//! receiver on the `air`, where the others' bursts add up after `propagation`.

mod air;
mod check;
mod engine;
mod listener;
mod noise;
mod outcome;
mod parse;
mod planes;
mod propagation;
mod radio;
mod record;
mod scenario;
mod station;
mod study;
mod traffic;

pub use check::ScenarioError;
pub use engine::Simulation;
pub use outcome::{FlowOutcome, NodeOutcome, Outcome, Reception, Truth};
pub use parse::MAX_SCENARIO_BYTES;
pub use scenario::{
    Broadcast, Channel, Flood, LinkFlow, Loss, Mac, Multipath, Node, Radio, Route, Scenario, Wifi,
};
pub use softphy::phy::carrier::Sensing;
pub use study::Study;

use crate::Random;
use rand::SeedableRng;

/// What a generator is for. Each use has its own, so that changing one setting redraws little else.
#[derive(Debug, Clone, Copy)]
enum Draw {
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
}

/// The generator of the run `seed` for one `purpose`, and for the two things that `of` numbers.
fn generator(seed: u64, purpose: Draw, of: [u64; 2]) -> Random {
    let words = [seed, purpose as u64, of[0], of[1]].map(u64::to_le_bytes);
    Random::from_seed(std::array::from_fn(|i| words[i / 8][i % 8]))
}

/// The ratio of powers that is `db`.
fn ratio(db: f64) -> f64 {
    10f64.powf(db / 10.0)
}

fn decibels(ratio: f64) -> f64 {
    10.0 * ratio.log10()
}
