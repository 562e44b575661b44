//! Micro-ACK in simulation: its two ends in a closed [`Loop`], and the paper's analytic [`model`].

mod air;
mod closed_loop;
pub mod model;

pub use air::Channel;
pub(crate) use air::{Path, feedback_noise_db};
pub use closed_loop::{Loop, Run};

/// What is left of micro-ACK's goodput once it has paid for its 1 MHz.
pub(crate) const BAND_SHARE: f64 = 0.95;
