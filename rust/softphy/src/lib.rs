//! Radios that hand up every frame with a confidence for each symbol (SoftPHY), and the protocols
//! that use it to repair frames or to resend only what broke.
//!
//! This crate holds every algorithm, and has no I/O, clock or threads. Dependencies point one way:
//! [`dsp`] and [`fec`] serve [`phy`], and [`radio`] describes each radio there. [`mac`] and [`link`]
//! know a radio by that descriptor and by its [`frame`]s, and never see a sample.
//!
//! ```
//! use softphy::radio::{IEEE802154, Settings};
//!
//! let mut psdu = b"one frame".to_vec();
//! IEEE802154.fcs().append(&mut psdu);
//! let samples = IEEE802154.new_tx(4e6, &Settings::new())?.modulate(&psdu)?;
//!
//! let frames = IEEE802154.new_rx(4e6, &Settings::new())?.receive_all(&samples);
//! assert_eq!(frames[0].psdu, psdu);
//! assert_eq!(frames[0].hints.len(), 2 * psdu.len());
//! # Ok::<(), softphy::Error>(())
//! ```
//!
//! "The thesis" is K. Jamieson, *The SoftPHY Abstraction: from Packets to Symbols in Wireless
//! Network Design*, MIT, 2008.

mod addressing;
pub mod dsp;
mod error;
pub mod fec;
pub mod frame;
pub mod lead;
pub mod link;
pub mod mac;
pub mod microack;
mod names;
pub mod options;
pub mod phy;
pub mod radio;
mod random;
pub mod simd;

pub use error::{Error, Result};
pub use random::seed_for;

/// One complex baseband sample, laid out as GNU Radio's `gr_complex`.
pub type Sample = num_complex::Complex32;

/// Named totals since an object was made, as its block publishes them on `stats`.
pub type Counters = Vec<(&'static str, u64)>;
