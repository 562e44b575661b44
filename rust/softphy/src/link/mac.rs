//! The standard MAC frame around everything that a link sends.

use crate::fec::crc::Fcs;
use crate::frame::{MacFraming, Phy};
use std::ops::Range;

/// A data frame with short addresses in one PAN, which asks for no acknowledgment.
const FRAME_CONTROL_802154: [u8; 2] = [0x41, 0x88];
/// A data frame between two stations, and a duration of zero.
const FRAME_START_80211: [u8; 4] = [0x08, 0x00, 0x00, 0x00];
/// LLC and SNAP, with the EtherType that IEEE 802 sets aside for local experiments.
const LLC_SNAP: [u8; 8] = [0xaa, 0xaa, 0x03, 0x00, 0x00, 0x00, 0x88, 0xb5];
/// The start of a locally administered unicast 48-bit address.
const LOCAL_ADDRESS: [u8; 2] = [0x02, 0x00];
/// The last two bytes of the BSSID.
const BSS_STATION: u16 = 0xffff;
/// The tag that ends the payload of a block or a repair.
pub(super) const TAG_BYTES: usize = 2;

/// Where things lie in a radio's frames.
#[derive(Debug, Clone)]
pub(super) struct Layout {
    pub sequence_at: usize,
    /// The bytes that tell one link from another.
    pub addresses: Range<usize>,
    /// The first byte after the MAC header, which gives the kind of frame.
    pub kind_at: usize,
    pub fcs: Fcs,
}

impl Layout {
    pub fn of(phy: Phy) -> Self {
        let (sequence_at, addresses, kind_at) = match phy.mac_framing() {
            MacFraming::Ieee802154 => (2, 3..9, 9),
            MacFraming::Ieee80211 => (23, 4..16, 32),
        };
        Self {
            sequence_at,
            addresses,
            kind_at,
            fcs: phy.fcs(),
        }
    }

    pub fn body_at(&self) -> usize {
        self.kind_at + 1
    }

    /// The bytes of a block's frame that are not its body.
    pub fn overhead_bytes(&self) -> usize {
        self.body_at() + TAG_BYTES + self.fcs.bytes()
    }

    /// What follows the kind byte and precedes the FCS, if the frame holds more than a tag there.
    pub fn payload(&self, psdu_bytes: usize) -> Option<Range<usize>> {
        (psdu_bytes > self.overhead_bytes()).then(|| self.body_at()..psdu_bytes - self.fcs.bytes())
    }
}

/// The frames that go one way on a link.
#[derive(Debug, Clone)]
pub(super) struct Framing {
    pub layout: Layout,
    header: Vec<u8>,
}

impl Framing {
    pub fn new(phy: Phy, pan: u16, source: u16, destination: u16) -> Self {
        let header = match phy.mac_framing() {
            MacFraming::Ieee802154 => {
                let addresses = [pan, destination, source].map(u16::to_le_bytes);
                [&FRAME_CONTROL_802154[..], &[0], addresses.as_flattened()].concat()
            }
            MacFraming::Ieee80211 => {
                let address = |end: u16| [LOCAL_ADDRESS, pan.to_be_bytes(), end.to_be_bytes()];
                let addresses = [destination, source, BSS_STATION].map(address);
                let addresses = addresses.as_flattened().as_flattened();
                [&FRAME_START_80211, addresses, &[0, 0], &LLC_SNAP].concat()
            }
        };
        Self {
            layout: Layout::of(phy),
            header,
        }
    }

    pub fn addresses(&self) -> &[u8] {
        &self.header[self.layout.addresses.clone()]
    }

    /// A whole PSDU, whose payload after the kind byte is `body` and then `trailer`.
    pub fn frame(&self, sequence: u8, kind: u8, body: &[u8], trailer: &[u8]) -> Vec<u8> {
        let mut psdu = Vec::with_capacity(self.layout.overhead_bytes() + body.len());
        for part in [&self.header[..], &[kind], body, trailer] {
            psdu.extend_from_slice(part);
        }
        psdu[self.layout.sequence_at] = sequence;
        self.layout.fcs.append(&mut psdu);
        psdu
    }
}
