//! Ethernet frames inside 802.11 data frames, under LLC and SNAP (RFC 1042).

use super::ieee80211::ADDRESS_BYTES;
use super::{Address, Header, Reader, Route};
use crate::Result;

/// What stands before the EtherType.
const LLC_SNAP: [u8; 6] = [0xaa, 0xaa, 0x03, 0x00, 0x00, 0x00];
const ETHERTYPE_BYTES: usize = 2;

/// The addresses and the 802.11 payload for an Ethernet frame.
pub(super) fn split(ethernet: &[u8], network: Address) -> Result<(Route, Vec<u8>)> {
    let mut frame = Reader(ethernet);
    let destination = Address::new(frame.take(ADDRESS_BYTES)?);
    let source = Address::new(frame.take(ADDRESS_BYTES)?);
    let payload = [&LLC_SNAP, frame.take(ETHERTYPE_BYTES)?, frame.0].concat();
    Ok((
        Route {
            source,
            destination,
            network,
        },
        payload,
    ))
}

/// The Ethernet frame that an 802.11 data frame carries, if it carries one.
pub fn to_ethernet(header: &Header) -> Option<Vec<u8>> {
    let typed = header.payload.strip_prefix(&LLC_SNAP)?;
    let (destination, source) = (header.destination?, header.source?);
    let fits = typed.len() >= ETHERTYPE_BYTES && source.bytes().len() == ADDRESS_BYTES;
    fits.then(|| [destination.bytes(), source.bytes(), typed].concat())
}
