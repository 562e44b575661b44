//! One descriptor for each radio: its names, capabilities, rates and options, and how to make it.
//!
//! The command, the C API, the blocks, Python and the simulator all get their radios here.
//!
//! ```
//! use softphy::radio::{self, Settings};
//!
//! let wifi = radio::find("WiFi")?;
//! let defaults = Settings::new();
//! let sample_rate = wifi.sample_rate(&defaults)?;
//!
//! let mut psdu = b"a frame, less its checksum".to_vec();
//! wifi.fcs().append(&mut psdu);
//! let rate = &wifi.default_rates()[4];
//! assert_eq!(rate.bit_rate, 24e6);
//! let burst = wifi.new_tx(sample_rate, &defaults)?.modulate_with(&psdu, &rate.settings)?;
//!
//! let frames = wifi.new_rx(sample_rate, &"list_size=4".parse()?)?.receive_all(&burst);
//! assert!(frames[0].fcs_ok && frames[0].psdu == psdu);
//! # Ok::<(), softphy::Error>(())
//! ```

mod amplitude;
pub mod carrier;
mod descriptor;
mod dqpsk;
mod ieee80211;
mod ieee802154;
mod lead;
mod rate;
mod registry;
mod tuning;

pub use crate::frame::MacFraming;
pub use crate::options::{OptionSpec, Setting, Settings};
pub use amplitude::Level;
pub use descriptor::{CsmaTiming, Modem, Radio, Reception};
pub use dqpsk::DQPSK;
pub use ieee80211::IEEE80211;
pub use ieee802154::IEEE802154;
pub use lead::LEAD;
pub use rate::Rate;
pub use registry::{all, find, register};
pub use tuning::Tuning;
