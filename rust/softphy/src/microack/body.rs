//! What a frame carries: the sender's address, a sequence number, the packet and a CRC-32.

use crate::fec::crc::Fcs;
use crate::frame::Phy;

const PREFIX_BYTES: usize = 4;
const FCS: Fcs = Fcs::Crc32;

/// The longest packet that a frame holds.
pub const MAX_PACKET_BYTES: usize = Phy::Ieee80211.max_psdu_bytes() - PREFIX_BYTES - FCS.bytes();

/// Only the low 24 bits of `sequence` are sent.
pub(super) fn wrap(source: u8, sequence: u32, packet: &[u8]) -> Vec<u8> {
    let prefix = u32::from(source) | sequence << u8::BITS;
    let mut body = [&prefix.to_le_bytes(), packet].concat();
    FCS.append(&mut body);
    body
}

/// The address, the sequence number and the CRC: the same only for the same packet sent again.
pub(super) fn identity(body: &[u8]) -> u64 {
    let word = |bytes: Option<&[u8; 4]>| u64::from(bytes.map_or(0, |it| u32::from_le_bytes(*it)));
    word(body.first_chunk()) | word(body.last_chunk()) << u32::BITS
}

pub(super) struct Contents<'a> {
    pub source: u8,
    pub identity: u64,
    pub packet: &'a [u8],
}

/// The contents of `body`, if its CRC is right.
pub(super) fn unwrap(body: &[u8]) -> Option<Contents<'_>> {
    let (prefix, rest) = body.split_first_chunk::<PREFIX_BYTES>()?;
    let packet = rest.get(..rest.len().checked_sub(FCS.bytes())?)?;
    FCS.matches(body).then_some(Contents {
        source: prefix[0],
        identity: identity(body),
        packet,
    })
}
