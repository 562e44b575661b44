//! The parsers of the `softphy` command, as a library so that they can be tested and fuzzed.

pub mod recording;
pub mod units;
