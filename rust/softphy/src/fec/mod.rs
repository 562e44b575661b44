//! Checksums and error-correcting codes.

pub mod bcjr;
pub mod convolutional;
pub mod crc;
pub mod invertible;
pub(crate) mod reed_solomon;
pub(crate) mod syndrome;
