//! Ethernet frames inside 802.11 data frames, under LLC and SNAP (RFC 1042).

use super::address::Address;
use super::header::{Header, Route};
use super::ieee80211::{ADDRESS_BYTES, LLC_SNAP};
use super::reader::Reader;
use crate::Result;

/// 802.1H's form of [`LLC_SNAP`], which bridges use for AppleTalk ARP and IPX.
const BRIDGE_TUNNEL: [u8; 6] = [0xaa, 0xaa, 0x03, 0x00, 0x00, 0xf8];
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

/// The Ethernet frame that an 802.11 data frame carries, if it carries exactly one. For fragments
/// and A-MSDUs, see [`Packet::to_ethernet`](super::Packet::to_ethernet).
pub fn to_ethernet(header: &Header) -> Option<Vec<u8>> {
    let packet = header.has_data_for(None).then_some(header.payload)?;
    join(header.destination?, header.source?, packet)
}

pub(super) fn join(destination: Address, source: Address, packet: &[u8]) -> Option<Vec<u8>> {
    let typed = packet.strip_prefix(&LLC_SNAP);
    let typed = typed.or(packet.strip_prefix(&BRIDGE_TUNNEL))?;
    let fits = typed.len() >= ETHERTYPE_BYTES && source.bytes().len() == ADDRESS_BYTES;
    fits.then(|| [destination.bytes(), source.bytes(), typed].concat())
}
