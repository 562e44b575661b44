//! Checksums and error-correcting codes.

pub mod bcjr;
pub mod convolutional;
pub mod crc;
pub(crate) mod reed_solomon;
pub mod invertible;
pub(crate) mod syndrome;
