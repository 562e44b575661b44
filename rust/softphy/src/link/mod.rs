//! A reliable link between two radios, which resends only what broke (thesis chapter 5).
//!
//! Packets are joined into a stream and cut into numbered blocks. The sender sends a round of
//! frames and a poll; the feedback says what each block still needs; the next round opens with the
//! answers. A [`Scheme`] decides only what is asked and answered. The frames are laid out in
//! `docs/link-format.md`.
//!
//! ```
//! use softphy::frame::Phy;
//! use softphy::link::{Link, LinkConfig, Scheme};
//!
//! let end = |address, peer| Link::new(LinkConfig::new(Scheme::Adaptive, Phy::Ieee802154, address, peer));
//! let mut ends = [end(1, 2)?, end(2, 1)?];
//! ends[0].send(b"hello")?;
//! for step in 0..6 {
//!     let now = step as f64 * 1e-3;
//!     if let Some(psdu) = ends[step % 2].poll(now)? {
//!         ends[1 - step % 2].receive(&psdu, &[], 4, now)?;
//!     }
//! }
//! assert_eq!(ends[1].delivered(), [b"hello"]);
//! # Ok::<(), softphy::Error>(())
//! ```

mod access;
mod adaptive;
mod calibration;
mod checksum;
mod chunks;
mod clock;
pub mod combining;
mod config;
mod control;
mod damage;
mod end;
#[cfg(test)]
mod forgery;
mod fragments;
mod input;
mod label;
mod mac;
mod message;
mod plan;
mod pparq;
mod receive_window;
mod receiver;
mod reception;
mod recovery;
mod request;
mod round;
mod schemes;
mod send_window;
mod sender;
mod session;
pub mod spac;
mod station;
mod stream;
mod timing;
mod totals;
mod tuning;
mod turns;

pub use chunks::feedback_chunks;
pub use config::{LinkConfig, Scheme};
pub use damage::Damage;
pub use end::{Link, Transmit};
pub use station::Station;
pub use stream::MAX_PACKET_BYTES;
