//! Checksums and error-correcting codes.

pub mod crc;
