//! The MAC headers of IEEE 802.15.4 and 802.11: reading any frame's, and writing a data frame's.
//!
//! [`Csma`] decides when to send. Nothing here acknowledges frames or joins a network.
//!
//! ```
//! use softphy::frame::Phy;
//! use softphy::mac::{Framer, Header, Unpacker};
//!
//! let phy = Phy::Ieee802154;
//! let psdu = Framer::new(phy, "0x0007", "0x0009", "0xabcd")?.frame(b"hello")?;
//!
//! let header = Header::parse(phy, &psdu[..psdu.len() - phy.fcs().bytes()])?;
//! assert_eq!(header.source.unwrap().to_string(), "0x0007");
//! let packets = Unpacker::default().push(&header, 0.0)?;
//! assert_eq!(packets[0].bytes, b"hello");
//! # Ok::<(), softphy::Error>(())
//! ```

mod address;
mod csma;
mod ethernet;
mod framer;
mod header;
mod ieee80211;
mod ieee802154;
mod reader;
mod subtypes;
mod unpacker;

pub use address::Address;
pub use csma::{Access, Csma, CsmaConfig};
pub use ethernet::to_ethernet;
pub use framer::Framer;
pub use header::{Fragment, Header};
pub use subtypes::frame_name;
pub use unpacker::{Packet, Unpacker};

use crate::Result;
use crate::frame::Phy;
use reader::Reader;

impl<'a> Header<'a> {
    /// Reads `frame`, which has no FCS.
    pub fn parse(phy: Phy, frame: &'a [u8]) -> Result<Self> {
        match phy {
            Phy::Ieee80211 => ieee80211::parse(Reader(frame)),
            _ => ieee802154::parse(Reader(frame)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 4096, ..Default::default() })]

        #[test]
        fn any_bytes_are_refused_or_end_in_their_payload(frame: Vec<u8>) {
            for &phy in Phy::ALL {
                if let Ok(header) = Header::parse(phy, &frame) {
                    prop_assert!(frame[2..].ends_with(header.payload));
                    for packet in Unpacker::default().push(&header, 0.0).unwrap_or_default() {
                        prop_assert!((1..frame.len()).contains(&packet.bytes.len()));
                    }
                }
            }
        }
    }
}
