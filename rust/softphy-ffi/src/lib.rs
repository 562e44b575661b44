//! The only way into [`softphy`] from C and C++.
//!
//! Kernels and radios cross the C ABI that `include/softphy.h` declares and documents. Items here
//! carry their C names, and the `softphy-conformance` crate holds them against the header.
//! Link-layer objects cross the private C++ bridge in `bridge`.
//!
//! # Safety
//!
//! Every function has the contract that `softphy/core.h` states: a pointer is null, or valid for
//! the length given with it; a handle comes from its `_new` and serves one thread at a time.

#![allow(unsafe_code, non_camel_case_types)]
#![allow(
    missing_docs,
    clippy::missing_safety_doc,
    clippy::undocumented_unsafe_blocks,
    reason = "the headers document each item, and all share the contract above"
)]

mod bcjr;
mod bridge;
mod build_info;
mod carrier;
mod chips;
mod descriptor;
mod feedback;
mod frame;
mod named_radios;
mod names;
mod options;
mod pointers;
mod preamble;
mod radio;
mod status;

pub use bcjr::*;
pub use build_info::*;
pub use carrier::*;
pub use chips::*;
pub use descriptor::*;
pub use feedback::*;
pub use frame::*;
pub use named_radios::*;
pub use preamble::*;
pub use radio::*;
pub use status::*;

pub type softphy_sample = softphy::Sample;
