//! Micro-ACK in simulation: its two ends in a closed [`Loop`], and the paper's analytic [`model`].
//!
//! For several senders, or other traffic beside them, see [`network`](crate::network).
//!
//! ```
//! use softphy::microack::SenderConfig;
//! use softphy_sim::microack::{Channel, Loop};
//!
//! let mut channel = Channel::default();
//! channel.snr_db = 6.0;
//! let run = Loop::new(SenderConfig::default(), &channel, 1)?.run([[7; 1000]])?;
//! assert!(run.outcomes[0].lost_groups > 0);
//! assert_eq!(run.deliveries[0].packet, [7; 1000]);
//! # Ok::<(), softphy::Error>(())
//! ```

mod air;
mod closed_loop;
pub mod model;

pub use air::Channel;
pub(crate) use air::{Path, feedback_noise_db};
pub use closed_loop::{Loop, Run};

/// What is left of micro-ACK's goodput once it has paid for its 1 MHz.
pub(crate) const BAND_SHARE: f64 = 0.95;
