//! The files that softphy reads and writes. The command, the blocks and Python share this code.
//!
//! | Module | Holds |
//! |---|---|
//! | [`recording`] | IQ samples, as SDR programs store them |
//! | [`capture`] | Frames in pcap and pcapng, for Wireshark |
//! | [`trace`] | Frames with their hints and with what was sent, for replaying |
//! | [`pipe`] | Input that can be stopped while it waits |
//! | [`units`] | Frequencies and times, as people and metadata write them |
//!
//! ```
//! use softphy_files::recording::{Format, Layout};
//!
//! let path = std::path::Path::new("door.cfile");
//! assert_eq!(Format::of_path(path), Some(Format::Raw(Layout::CF32)));
//! ```

pub mod pipe;
pub mod recording;
pub mod trace;
pub mod units;

pub use softphy_pcap as capture;
