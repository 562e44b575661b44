//! Writing data frames.

use super::address::Address;
use super::header::Route;
use super::{ethernet, ieee80211, ieee802154};
use crate::frame::Phy;
use crate::{Error, Result};

/// Puts payloads into numbered data frames that ask for no acknowledgment, where a frame can say so.
#[derive(Debug, Clone)]
pub struct Framer {
    phy: Phy,
    route: Route,
    sequence: u16,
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_payload_that_does_not_fit_is_refused_and_takes_no_number() {
        let mut framer = Framer::new(Phy::Ieee802154, "", "", "").unwrap();
        let refusal = framer.frame(&[0; 117]).unwrap_err();
        assert!(refusal.to_string().contains("116 fit"));
        let psdu = framer.frame(&[0; 116]).unwrap();
        assert_eq!((psdu.len(), psdu[2]), (127, 0));
    }
}
