//! Replaying link schemes over a trace, as the thesis did (5.4).
//!
//! A trace says what the channel did to each frame: which symbols it changed, the hints that they
//! got, or that the frame was never found. Two real [`Link`](softphy::link::Link)s talk to each
//! other, and each frame that either sends suffers the fate of the trace's next one.
//!
//! ```
//! use softphy::frame::Phy;
//! use softphy_sim::experiment::Lab;
//! use softphy_sim::network::{Scenario, Simulation};
//! use softphy_sim::replay::{self, Settings, Trace};
//!
//! let scenario = Scenario::parse(b"version = 1
//!     seconds = 0.05
//!     node = [{ name = 'a' }, { name = 'b', x = 10 }]
//!     broadcast = [{ from = ['a'], to = ['b'] }]")?;
//! let mut trace = Trace::new(Phy::Ieee802154, 1);
//! Simulation::new(&scenario, 1)?.run_with(|it| trace.add(scenario.record(&it)).unwrap());
//! let report = replay::run(&Lab::new(1), &trace, &Settings::default())?;
//! assert_eq!(report.findings[0].id, "efficiency_arq");
//! # Ok::<(), softphy::Error>(())
//! ```

mod channel;
mod ends;
mod fates;
mod settings;
mod stretch;
mod study;
mod transfer;

pub(crate) use channel::Channel;
pub use fates::Trace;
pub(crate) use fates::{Fate, TracedLink};
pub use settings::{Contender, Settings};
pub(crate) use stretch::Stretch;
pub use study::run;
pub(crate) use transfer::{PACKET_FRAMING_BYTES, Passage};
