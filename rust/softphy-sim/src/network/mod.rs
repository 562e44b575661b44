//! Whole networks of the product's radios and protocols. `docs/simulator.md` describes the model.
//!
//! A [`Scenario`] says who stands where and sends what, and a [`Simulation`] runs it. Each node is a
//! `station`: its `traffic` gives it frames, CSMA says when to send them, and its `listener` runs the
//! receiver on the `air`, where the others' bursts add up after `propagation`. The two ends of
//! `microack` are stations on the same air, which send and listen at once.
//!
//! ```
//! use softphy_sim::network::{Scenario, Simulation};
//!
//! let scenario = Scenario::parse(b"version = 1
//!     seconds = 0.2
//!     node = [{ name = 'sensor' }, { name = 'gateway', x = 25 }]
//!     link = [{ path = ['sensor', 'gateway'], packets = 5 }]")?;
//! let outcome = Simulation::new(&scenario, 1)?.run();
//! assert_eq!(outcome.flows[0].delivered, 5);
//! # Ok::<(), softphy::Error>(())
//! ```

mod air;
mod check;
mod draw;
mod error;
mod listener;
mod medium;
mod microack;
mod noise;
mod outcome;
mod parse;
mod planes;
mod propagation;
mod radio;
mod record;
mod scenario;
mod simulation;
mod station;
mod study;
mod traffic;

pub use error::ScenarioError;
pub use outcome::{FlowOutcome, NodeOutcome, Outcome, Reception, Truth};
pub use parse::MAX_SCENARIO_BYTES;
pub use scenario::{
    Broadcast, Channel, Flood, LinkFlow, Loss, Mac, MicroackFlow, Multipath, Node, Noise, Radio,
    Route, Scenario, Wifi,
};
pub use simulation::Simulation;
pub use softphy::phy::carrier::Sensing;
pub use study::Study;

// For experiments that put stations of their own on a scenario's air.
pub(crate) use air::{Air, User};
pub(crate) use medium::{Burst, Emission, Medium, Participant, Signal};
pub(crate) use propagation::Path;
