//! PP-ARQ's choice of what to ask for again: `softphy/feedback.h`.

use crate::pointers::{copy_out, input};
use crate::softphy_status;
use crate::status::status;
use libc::size_t;
use softphy::link::feedback_chunks;
use std::ops::Range;

#[derive(Clone, Copy)]
#[repr(C)]
pub struct softphy_chunk {
    pub start: size_t,
    pub end: size_t,
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn softphy_feedback_chunks(
    bad: *const u8,
    bit_count: size_t,
    checksum_bits: size_t,
    chunks: *mut softphy_chunk,
    capacity: size_t,
    chunk_count: *mut size_t,
) -> softphy_status {
    status(|| unsafe {
        let bad = input(bad, bit_count, "bad")?;
        let bad: Vec<bool> = bad.iter().map(|&flag| flag != 0).collect();
        let convert = |Range { start, end }| softphy_chunk { start, end };
        let found = feedback_chunks(&bad, checksum_bits);
        let found: Vec<_> = found.into_iter().map(convert).collect();
        copy_out(&found, chunks, capacity, chunk_count, "chunks")
    })
}
