//! Traces, which live in [`softphy_files::trace`], under the paths that this crate released.

pub use softphy_files::trace::{ReceivedFrame as Heard, *};
