//! The MAC headers of IEEE 802.15.4 and 802.11: reading any frame's, and writing a data frame's.
//!
//! Of medium access there is [`Csma`], and no acknowledgment or association.

mod address;
mod csma;
mod ethernet;
mod ieee80211;
mod ieee802154;

pub(crate) use ieee802154::short_addresses;

pub use address::Address;
pub use csma::{Access, Csma, CsmaConfig};
pub use ethernet::to_ethernet;

use crate::frame::Phy;
use crate::{Error, Result};

/// What a frame's header says. A field that its kind of frame lacks is `None`.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Header<'a> {
    /// `beacon`, `data`, `ack` or `command` in 802.15.4; `management`, `control` or `data` in 802.11.
    pub kind: &'static str,
    /// The subtype's number, in 802.11.
    pub subtype: Option<u8>,
    /// The sequence number.
    pub sequence: Option<u16>,
    /// Where the payload comes from.
    pub source: Option<Address>,
    /// Where the payload goes.
    pub destination: Option<Address>,
    /// The PAN identifier (the destination's, if there are two), or the BSSID.
    pub network: Option<Address>,
    /// The network's name, in an 802.11 beacon or probe.
    pub ssid: Option<&'a [u8]>,
    /// Whether the payload is encrypted or authenticated.
    pub secured: bool,
    /// What follows the header.
    pub payload: &'a [u8],
}

impl<'a> Header<'a> {
    /// Reads `frame`, which has no FCS.
    pub fn parse(phy: Phy, frame: &'a [u8]) -> Result<Self> {
        match phy {
            Phy::Ieee80211 => ieee80211::parse(Reader(frame)),
            _ => ieee802154::parse(Reader(frame)),
        }
    }

    /// Whether the frame has data that can be read, for `address` or a group. `None` takes any.
    pub fn has_data_for(&self, address: Option<Address>) -> bool {
        let addressed = match (address, self.destination) {
            (Some(address), Some(destination)) => destination == address || destination.is_group(),
            _ => true,
        };
        self.kind == "data" && !self.secured && !self.payload.is_empty() && addressed
    }
}

/// Puts payloads into numbered data frames that ask for no acknowledgment, where a frame can say so.
#[derive(Debug, Clone)]
pub struct Framer {
    phy: Phy,
    route: Route,
    sequence: u16,
}

#[derive(Debug, Clone, Copy)]
struct Route {
    source: Address,
    destination: Address,
    network: Address,
}

impl Framer {
    /// A framer for addresses as [`Address::parse`] reads them. An empty one takes its default:
    /// station 1, to everyone, in PAN 1 or with the wildcard BSSID.
    pub fn new(phy: Phy, source: &str, destination: &str, network: &str) -> Result<Self> {
        let defaults = match phy {
            Phy::Ieee80211 => ieee80211::DEFAULT_ROUTE,
            _ => ieee802154::DEFAULT_ROUTE,
        };
        let read = |name, text, default| Ok(Address::parse(phy, name, text)?.unwrap_or(default));
        let route = Route {
            source: read("source", source, defaults.source)?,
            destination: read("destination", destination, defaults.destination)?,
            network: read("network", network, defaults.network)?,
        };
        if route.network.bytes().len() != defaults.network.bytes().len() {
            return Err(Error::parameter("network", "a PAN identifier has 16 bits"));
        }
        Ok(Self {
            phy,
            route,
            sequence: 0,
        })
    }

    /// The next PSDU, FCS included.
    pub fn frame(&mut self, payload: &[u8]) -> Result<Vec<u8>> {
        self.frame_for(self.route, payload)
    }

    /// The next 802.11 PSDU, with the addresses and the payload of an Ethernet frame.
    pub fn frame_ethernet(&mut self, ethernet: &[u8]) -> Result<Vec<u8>> {
        if self.phy != Phy::Ieee80211 {
            return Err(Error::input("only 802.11 carries Ethernet frames"));
        }
        let (route, payload) = ethernet::split(ethernet, self.route.network)?;
        self.frame_for(route, &payload)
    }

    fn frame_for(&mut self, route: Route, payload: &[u8]) -> Result<Vec<u8>> {
        let mut psdu = match self.phy {
            Phy::Ieee80211 => ieee80211::data_header(route, self.sequence),
            _ => ieee802154::data_header(route, self.sequence as u8),
        };
        let room = self.phy.max_psdu_bytes() - psdu.len() - self.phy.fcs().bytes();
        if payload.len() > room {
            let reason = format!(
                "the payload has {} bytes, and {room} fit a frame",
                payload.len()
            );
            return Err(Error::input(reason));
        }
        psdu.extend_from_slice(payload);
        self.phy.fcs().append(&mut psdu);
        self.sequence = self.sequence.wrapping_add(1);
        Ok(psdu)
    }
}

/// The part of a frame that has not been read.
struct Reader<'a>(&'a [u8]);

impl<'a> Reader<'a> {
    fn take(&mut self, count: usize) -> Result<&'a [u8]> {
        let taken = self.0.split_off(..count);
        taken.ok_or_else(|| Error::input("the frame ends inside its header"))
    }

    fn byte(&mut self) -> Result<u8> {
        Ok(self.take(1)?[0])
    }

    /// Two bytes, the low one first.
    fn word(&mut self) -> Result<u16> {
        Ok(u16::from_le_bytes([self.byte()?, self.byte()?]))
    }
}

/// `count` bits of `word`, from bit `first` up.
fn bits(word: u16, first: u32, count: u32) -> u16 {
    word >> first & ((1 << count) - 1)
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    #[test]
    fn a_payload_that_does_not_fit_is_refused_and_takes_no_number() {
        let mut framer = Framer::new(Phy::Ieee802154, "", "", "").unwrap();
        let refusal = framer.frame(&[0; 117]).unwrap_err();
        assert!(refusal.to_string().contains("116 fit"));
        let psdu = framer.frame(&[0; 116]).unwrap();
        assert_eq!((psdu.len(), psdu[2]), (127, 0));
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 4096, ..Default::default() })]

        #[test]
        fn any_bytes_are_refused_or_end_in_their_payload(frame: Vec<u8>) {
            for &phy in Phy::ALL {
                if let Ok(header) = Header::parse(phy, &frame) {
                    prop_assert!(frame[2..].ends_with(header.payload));
                }
            }
        }
    }
}
