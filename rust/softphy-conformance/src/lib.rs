//! The conformance test of the C ABI.
//!
//! This crate fails to compile when `softphy.h` and `softphy-ffi` differ in a function, a struct or
//! a constant. Its test runs the C program in `client/`. Nothing depends on it, so only those who
//! run the tests need libclang.

#![allow(unsafe_code)]

#[cfg(test)]
mod released;

use softphy_ffi::*;
use std::mem::offset_of;

#[allow(dead_code, non_camel_case_types)]
mod header {
    include!(concat!(env!("OUT_DIR"), "/header.rs"));
}

include!(concat!(env!("OUT_DIR"), "/checks.rs"));

#[test]
fn the_c_client_finds_no_fault() {
    unsafe extern "C" {
        safe fn run_client() -> std::ffi::c_int;
    }
    assert_eq!(run_client(), 0, "failed checks; see standard error");
}
