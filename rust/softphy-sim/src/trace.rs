//! Traces, which live in [`softphy_files::trace`], under the paths that this crate released.
//!
//! ```
//! use softphy::frame::Phy;
//! use softphy_sim::trace::Record;
//!
//! // A frame that was sent and never found.
//! let mut record = Record::default();
//! record.sent = Some(vec![0; 20]);
//! record.check(Phy::Ieee802154)?;
//! # Ok::<(), softphy::Error>(())
//! ```

pub use softphy_files::trace::{ReceivedFrame as Heard, *};
