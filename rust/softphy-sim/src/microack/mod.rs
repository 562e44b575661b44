//! Micro-ACK in simulation: its two ends in a closed [`Loop`], and the paper's analytic [`model`].

mod air;
mod closed_loop;
pub mod model;

pub use air::Channel;
pub(crate) use air::{Path, feedback_noise_db};
pub use closed_loop::{Loop, Run};
