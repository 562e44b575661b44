//! `softphy._softphy`, the compiled part of the Python package. `gnuradio.softphy` offers the same
//! objects beside its blocks.
//!
//! The comments on what Python sees are its docstrings, and `python/softphy/_softphy.pyi` has the types.

// Its tests are in Python. A test executable would have no interpreter to link to.
#![cfg(not(test))]

mod codes;
mod combiner;
mod convert;
mod decode;
mod error;
mod frame;
mod lead;
mod link;
mod microack;
mod radio;
mod recording;
mod shared;
mod trace;

use pyo3::prelude::*;
use std::ffi::OsString;
use std::io::Write;

/// Runs the `softphy` command, whose name is the first argument, and returns its exit status.
#[pyfunction]
fn _run_command(py: Python, arguments: Vec<OsString>) -> u8 {
    py.detach(|| {
        let status = softphy_cli::run(arguments);
        // Only a Rust program does this by itself when it ends.
        let _ = std::io::stdout().flush();
        status
    })
}

/// The compiled part of softphy.
#[pymodule]
mod _softphy {
    #[pymodule_export]
    use super::{
        _run_command,
        codes::{
            bcjr, convolutional_encode, ldpc_decode, ldpc_encode, ldpc_matrix, spinal_decode,
            spinal_encode,
        },
        combiner::Combiner,
        decode::decode,
        frame::Frame,
        lead::{_reshape_pilots, PilotExtractor, read_traffic},
        link::{Link, feedback_chunks},
        microack::{MicroackLoop, MicroackReceiver, MicroackSender},
        radio::{Receiver, Transmitter, embed_postamble, encode, radios, simd_path, with_fcs},
        recording::{Recording, read},
        trace::TraceReader,
    };

    #[pymodule_export]
    #[allow(non_upper_case_globals, reason = "Python's name for it")]
    const __version__: &str = env!("CARGO_PKG_VERSION");
}
