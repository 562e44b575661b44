//! The job of `softphy decode`, as a library: it chooses the radios, finds a missing sample rate,
//! spreads the work over the cores, repairs damaged frames, and says who sent each.
//!
//! ```
//! use softphy::radio::{IEEE802154, Settings};
//! use softphy_decode::{Config, decode};
//!
//! let mut psdu = vec![0x41, 0x88, 7, 0xcd, 0xab, 0xff, 0xff, 0x34, 0x12];
//! IEEE802154.fcs().append(&mut psdu);
//! let samples = IEEE802154.new_tx(8e6, &Settings::new())?.modulate(&psdu)?;
//!
//! // Neither the radio nor the rate is given.
//! let frames = decode(&[&samples], None, None, &Config::default())?;
//! assert_eq!((frames[0].radio(), frames[0].sample_rate()), (&IEEE802154, 8e6));
//! assert_eq!(frames[0].fields.source.unwrap().to_string(), "0x1234");
//! # softphy::Result::Ok(())
//! ```
//!
//! [`decode`] takes samples that are in memory. A [`Decoder`] is pushed them, from an [`Input`] or
//! from a radio.

mod blocks;
mod clock;
mod config;
mod decoder;
mod devices;
mod fields;
mod frame;
mod input;
mod job;
mod plan;
mod repair;
mod totals;
mod trial;

pub use clock::Clock;
pub use config::Config;
pub use decoder::{Decoder, decode};
pub use devices::{Device, Devices};
pub use fields::{DOUBTFUL_BELOW, Fields, doubted_bytes};
pub use frame::{Frame, Repair};
pub use input::{Input, Overrides, RateOrigin, swap_iq};
pub use plan::{Plan, Tuning};
pub use totals::Totals;
pub use trial::{BLOCK_SAMPLES, BURST_DB, block_power, decodes, find_rate};
