//! Micro-ACK: retransmission inside the frame (J. Zhang et al., *Frame Retransmissions Considered
//! Harmful*, MobiCom 2012).
//!
//! The [`Receiver`] answers every five OFDM symbols on a narrow channel of its own while the frame
//! is still in the air, and the [`Sender`] appends what was lost. Each takes one stream of samples
//! and gives the other, in step. `docs/microack-format.md` has the waveforms and layouts.
//!
//! ```
//! use softphy::Sample;
//! use softphy::microack::{Receiver, ReceiverConfig, Sender, SenderConfig, transport_ticks};
//!
//! let config = SenderConfig::default();
//! // The feedback that is on its way to the sender.
//! let mut feedback = vec![Sample::ZERO; transport_ticks(config.feedback_delay)?];
//! let (mut sender, mut receiver) = (Sender::new(config)?, Receiver::new(ReceiverConfig::default())?);
//! let (mut outcomes, mut deliveries) = (Vec::new(), Vec::new());
//! sender.send(b"hello")?;
//! while sender.pending() > 0 {
//!     let mut forward = Vec::new();
//!     sender.push(&std::mem::take(&mut feedback), &mut forward, &mut outcomes);
//!     receiver.push(&forward, &mut feedback, &mut deliveries);
//! }
//! assert_eq!(deliveries[0].packet, b"hello");
//! assert_eq!(outcomes[0].failure, None);
//! # Ok::<(), softphy::Error>(())
//! ```

mod assembly;
mod attempt;
mod body;
mod clock;
mod combiner;
mod config;
mod ledger;
mod metadata;
mod outcome;
mod receiver;
mod retry;
mod scoreboard;
mod sender;

// The two radios are open so that the simulator can measure them alone. They may change.
#[doc(hidden)]
pub mod feedback;
#[doc(hidden)]
pub mod forward;

pub use body::MAX_PACKET_BYTES;
pub use clock::{FEEDBACK_RATE, FORWARD_RATE, SAMPLES_PER_TICK};
pub use config::{Mode, ReceiverConfig, SenderConfig, transport_ticks};
pub use outcome::{Failure, Outcome};
pub use receiver::{Delivery, Receiver};
pub use sender::Sender;
