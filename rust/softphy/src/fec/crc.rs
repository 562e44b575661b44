//! The checksums that end frames and guard packets.
//!
//! ```
//! use softphy::fec::crc::{Fcs, crc32};
//!
//! assert_eq!(crc32(b"123456789"), 0xcbf4_3926);
//! let mut frame = b"some bytes".to_vec();
//! Fcs::Crc16.append(&mut frame);
//! assert!(Fcs::Crc16.matches(&frame));
//! ```

use crc::{CRC_16_KERMIT, Crc, Table};

static CRC16: Crc<u16, Table<16>> = Crc::<u16, Table<16>>::new(&CRC_16_KERMIT);

/// The 16-bit ITU-T CRC of IEEE 802.15.4.
pub fn crc16(data: &[u8]) -> u16 {
    CRC16.checksum(data)
}

/// The 32-bit CRC of IEEE 802.3 and 802.11.
pub fn crc32(data: &[u8]) -> u32 {
    crc32fast::hash(data)
}

/// A frame check sequence: a CRC that follows its data, low byte first.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Fcs {
    /// See [`crc16`].
    Crc16,
    /// See [`crc32`].
    Crc32,
}

impl Fcs {
    /// How many bytes it takes.
    pub const fn bytes(self) -> usize {
        match self {
            Self::Crc16 => 2,
            Self::Crc32 => 4,
        }
    }

    /// The checksum of `data`.
    pub fn of(self, data: &[u8]) -> u32 {
        match self {
            Self::Crc16 => crc16(data).into(),
            Self::Crc32 => crc32(data),
        }
    }

    /// Appends the checksum of `frame` to it.
    pub fn append(self, frame: &mut Vec<u8>) {
        let checksum = self.of(frame).to_le_bytes();
        frame.extend_from_slice(&checksum[..self.bytes()]);
    }

    /// Whether `frame` is at least one byte followed by its checksum.
    pub fn matches(self, frame: &[u8]) -> bool {
        frame.len() > self.bytes() && {
            let (data, checksum) = frame.split_at(frame.len() - self.bytes());
            self.of(data).to_le_bytes().starts_with(checksum)
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_acknowledgment_worked_in_ieee_802_15_4_has_its_fcs() {
        let mut frame = vec![0x02, 0x00, 0x6a];
        Fcs::Crc16.append(&mut frame);
        assert_eq!(frame[3..], [0xe4, 0x79]);
        assert!(Fcs::Crc16.matches(&frame));
        assert!(!Fcs::Crc16.matches(&frame[1..]));
    }

    #[test]
    fn crc32_has_the_catalogued_check_value() {
        assert_eq!(crc32(b"123456789"), 0xcbf4_3926);
    }
}
