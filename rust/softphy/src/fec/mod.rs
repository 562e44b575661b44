//! Checksums and error-correcting codes.
//!
//! ```
//! use softphy::fec::{check_bits, convolutional};
//!
//! // Codes take and give bits one to a byte.
//! let bits = [1, 0, 1, 1];
//! check_bits(&bits)?;
//! assert_eq!(convolutional::encode(&bits).len(), 8);
//! assert!(check_bits(b"packed").is_err());
//! # Ok::<(), softphy::Error>(())
//! ```

pub mod bcjr;
pub mod convolutional;
pub mod crc;
mod galois;
pub mod invertible;
pub mod ldpc;
pub(crate) mod punctured;
pub(crate) mod reed_solomon;
pub mod spinal;
pub(crate) mod syndrome;

use crate::{Error, Result};

/// Refuses bits, held one to a byte, that are neither 0 nor 1. They are most likely packed bytes.
pub fn check_bits(bits: &[u8]) -> Result<()> {
    match bits.iter().find(|&&bit| bit > 1) {
        Some(bit) => Err(Error::input(format!(
            "a bit is {bit}: bits go one to a byte, as 0 or 1"
        ))),
        None => Ok(()),
    }
}

fn check_priors(priors: Option<&[f32]>, bits: usize) -> Result<()> {
    match priors.map(<[f32]>::len).filter(|&given| given != bits) {
        Some(given) => Err(Error::input(format!(
            "{given} priors, for {bits} message bits"
        ))),
        None => Ok(()),
    }
}

/// The byte whose bits, lowest first, are these zeros and ones.
#[inline(always)]
pub(crate) fn byte_of_bits(bits: &[u8; 8]) -> u8 {
    /// Moves the lowest bit of each byte of a word into its top byte.
    const GATHER: u64 = 0x0102_0408_1020_4080;
    u64::from_le_bytes(*bits).wrapping_mul(GATHER).to_be_bytes()[0]
}
