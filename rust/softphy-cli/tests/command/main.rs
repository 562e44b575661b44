//! The `softphy` command, run as users run it.

mod advice;
mod bench;
mod captures;
mod encode;
mod experiment;
mod formats;
mod journal;
mod outputs;
mod overwriting;
mod plot;
mod replay;
mod shared;
mod simulate;
mod sniffer;
mod trace;
