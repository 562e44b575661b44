//! Checksums and error-correcting codes.

pub mod bcjr;
pub mod convolutional;
pub mod crc;
