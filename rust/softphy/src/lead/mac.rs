//! The little that the framework reads of an 802.11 MAC header.

use std::ops::Range;

/// The header of a data frame with three addresses.
pub(super) const MIN_HEADER_BYTES: usize = 24;
pub(super) const ADDRESSES: Range<usize> = 4..16;
pub(super) const CIPHER_HEADER_BYTES: usize = 8;

/// The receiver's address, and then the transmitter's.
pub(super) type Addresses = [u8; 12];

const VERSION_AND_TYPE: u8 = 0x0f;
const DATA: u8 = 0x08;
const QOS: u8 = 0x80;
const FOUR_ADDRESSES: u8 = 0x03;
const PROTECTED: u8 = 0x40;
const ORDER: u8 = 0x80;
/// In the fourth byte of a cipher's header. WEP does not set it.
const EXTENDED_IV: u8 = 0x20;

/// The link of a data frame.
pub(super) fn addresses(head: &[u8]) -> Option<Addresses> {
    let is_data = head.len() >= MIN_HEADER_BYTES && head[0] & VERSION_AND_TYPE == DATA;
    head.get(ADDRESSES).filter(|_| is_data)?.try_into().ok()
}

/// What a frame's keystream depends on, besides the key and the transmitter.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Protection {
    pub cipher_header: [u8; CIPHER_HEADER_BYTES],
    pub priority: u8,
    /// Even, from 24 to 36.
    pub mac_header_bytes: usize,
}

impl Protection {
    /// That of a data frame under TKIP or CCMP.
    pub fn of(head: &[u8]) -> Option<Self> {
        addresses(head).filter(|_| head[1] & PROTECTED != 0)?;
        let mut end = MIN_HEADER_BYTES
            + if head[1] & FOUR_ADDRESSES == FOUR_ADDRESSES {
                6
            } else {
                0
            };
        let mut priority = 0;
        if head[0] & QOS != 0 {
            priority = head.get(end)? & 0x0f;
            end += 2 + if head[1] & ORDER != 0 { 4 } else { 0 };
        }
        let cipher_header = *head.get(end..)?.first_chunk()?;
        let protection = Self {
            cipher_header,
            priority,
            mac_header_bytes: end,
        };
        (cipher_header[3] & EXTENDED_IV != 0).then_some(protection)
    }

    /// The first encrypted byte.
    pub fn start(&self) -> usize {
        self.mac_header_bytes + CIPHER_HEADER_BYTES
    }
}
