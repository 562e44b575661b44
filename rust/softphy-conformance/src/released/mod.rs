//! Code that compiles only while the Rust interface of each release is still there: every public
//! path, the arguments of functions, the fields and variants of types, and what traits require.

#![allow(warnings, clippy::all, reason = "it is generated, and never runs")]

#[rustfmt::skip]
mod b03de65;
