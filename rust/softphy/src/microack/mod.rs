//! Micro-ACK: retransmission inside the frame (J. Zhang et al., *Frame Retransmissions Considered
//! Harmful*, MobiCom 2012).
//!
//! The [`Receiver`] answers every five OFDM symbols on a narrow channel of its own while the frame
//! is still in the air, and the [`Sender`] appends what was lost. Each takes one stream of samples
//! and gives the other, in step: time is counted in *ticks*, the samples of the feedback channel.
//! `docs/microack-format.md` has the waveforms and layouts.

mod assembly;
mod attempt;
mod body;
mod config;
mod ledger;
mod metadata;
mod receiver;
mod sender;

// The two radios are open so that the simulator can measure them alone. They may change.
#[doc(hidden)]
pub mod feedback;
#[doc(hidden)]
pub mod forward;

pub use body::MAX_PACKET_BYTES;
pub use config::{ReceiverConfig, SenderConfig, transport_ticks};
pub use receiver::{Delivery, Receiver};
pub use sender::{Failure, Outcome, Sender};

/// Samples per second on the forward channel.
pub const FORWARD_RATE: f64 = 20e6;
/// Samples, or ticks, per second on the feedback channel.
pub const FEEDBACK_RATE: f64 = FORWARD_RATE / SAMPLES_PER_TICK as f64;
/// Forward samples for each feedback sample.
pub const SAMPLES_PER_TICK: usize = 10;

/// From the end of a group to the start of its answer at the receiver: the paper's decoding time.
const TURNAROUND_TICKS: u64 = 15;

fn seconds(ticks: u64) -> f64 {
    ticks as f64 / FEEDBACK_RATE
}
