//! The Per-Packet Information header (link type 192), version 0, before an 802.11 frame.

use pcap_file::DataLink;

use crate::fields::Fields;
use crate::{Unwrapped, rates, split_header};

const FLAG_ALIGNED: u8 = 1;
/// The type of the field that any 802.11 frame may have.
const COMMON: u16 = 2;
const COMMON_HAS_FCS: u16 = 1 << 0;
const COMMON_BAD_FCS: u16 = 1 << 2;

/// Whether the packet behind the header is of 802.11.
pub(crate) fn is_802_11(data: &[u8]) -> bool {
    crate::bytes_at(data, 4) == Some(u32::from(DataLink::IEEE802_11).to_le_bytes())
}

/// `None` if the header is malformed.
pub(crate) fn parse(data: &[u8]) -> Option<Unwrapped> {
    let (header, frame) = split_header(data)?;
    let alignment = if header[1] & FLAG_ALIGNED != 0 { 4 } else { 1 };
    let mut fields = Fields::little_endian(header.get(8..)?);
    let mut all = std::iter::from_fn(|| fields.tagged(alignment));
    let Some((_, mut common)) = all.find(|(kind, _)| *kind == COMMON) else {
        return Some(Unwrapped::ieee80211(frame, false));
    };
    let (_time, flags, rate) = (common.take(8)?, common.u16()?, common.u16()?);
    Some(Unwrapped {
        damaged: flags & COMMON_BAD_FCS != 0,
        encoding: rates::encoding(rate),
        ..Unwrapped::ieee80211(frame, flags & COMMON_HAS_FCS != 0)
    })
}
