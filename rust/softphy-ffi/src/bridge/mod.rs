//! The private bridge to the C++ blocks, one file for each area.
//!
//! C++ includes the file `name.rs` as `<bridge/name.h>`. cxx aborts on a panic, so a function that
//! does any work returns a `Result` and runs inside [`crate::status::guard`]; C++ sees a throw.

mod codes;
mod combining;
mod constellation;
mod lead;
mod link;
mod mac;
mod microack;
mod pcapng;
mod spac;
mod trace;
