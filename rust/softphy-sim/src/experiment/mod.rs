//! Experiments: functions that take a [`Lab`], simulate, and return a [`Report`] of plain data.
//!
//! One of your own is a scenario, some runs of it, and a report:
//!
//! ```
//! use softphy_sim::experiment::{Estimate, Finding, Lab};
//! use softphy_sim::network::{Scenario, Simulation};
//!
//! let scenario = Scenario::parse(b"version = 1
//!     seconds = 0.05
//!     node = [{ name = 'a' }, { name = 'b', x = 10 }]
//!     broadcast = [{ from = ['a'], to = ['b'] }]")?;
//! let lab = Lab::new(1);
//! let frames = lab.measure("frames", &[1, 2, 3], |&seed, _| {
//!     Ok(Simulation::new(&scenario, seed)?.run().flows[0].delivered as f64)
//! })?;
//! let mut report = lab.report("mine", "Frames in 50 ms");
//! report.findings.push(Finding::new("frames", "Frames", Estimate::mean_of_few(&frames), ""));
//! assert!(report.findings[0].measured.value > 5.0);
//! # Ok::<(), softphy::Error>(())
//! ```

mod cable;
pub mod compare;
pub mod curves;
mod jobs;
pub mod lead;
pub mod microack;
mod rates;
pub mod spac;
pub mod thesis;

pub use crate::lab::{
    Cell, Curve, Estimate, Figure, Finding, Journal, Lab, Point, Provenance, Report, Scale, Table,
    Unfinished,
};
