//! The CRC-32 that guards packets and control messages.

use crc::{CRC_32_ISCSI, Crc, Table};

pub(super) const CRC_BYTES: usize = 4;

/// Castagnoli's polynomial. With that of the 802.11 FCS, any error inside a packet that passed the
/// FCS, as one left by a search for a passing frame does, would pass this check too.
static CRC32C: Crc<u32, Table<16>> = Crc::<u32, Table<16>>::new(&CRC_32_ISCSI);

/// The CRC-32C of `parts` joined, low byte first.
pub(super) fn crc32c(parts: &[&[u8]]) -> [u8; CRC_BYTES] {
    let mut digest = CRC32C.digest();
    parts.iter().for_each(|part| digest.update(part));
    digest.finalize().to_le_bytes()
}
