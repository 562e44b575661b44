//! The `softphy` command, run as users run it.

mod advice;
mod bench;
mod encode;
mod experiment;
mod formats;
mod outputs;
mod plot;
mod shared;
