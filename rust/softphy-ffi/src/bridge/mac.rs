//! MAC framing and parsing.

use crate::status::{Result, guard};
use softphy::Error;
use softphy::frame::Phy;
use softphy::mac::{Address, Framer, Header, to_ethernet};

#[cxx::bridge(namespace = "softphy_bridge")]
mod ffi {
    /// What a frame lacks is empty, or -1.
    #[derive(Default)]
    struct MacFields {
        /// If not, nothing else is set.
        intact: bool,
        kind: String,
        subtype: i32,
        sequence: i32,
        source: Vec<u8>,
        destination: Vec<u8>,
        network: Vec<u8>,
        ssid: Vec<u8>,
        secured: bool,
        /// Only that of a data frame for this station.
        payload: Vec<u8>,
    }

    extern "Rust" {
        type MacFramer;
        type MacParser;

        fn new_mac_framer(
            phy: &str,
            source: &str,
            destination: &str,
            network: &str,
            ethernet: bool,
        ) -> Result<Box<MacFramer>>;
        fn frame(self: &mut MacFramer, payload: &[u8]) -> Result<Vec<u8>>;

        fn new_mac_parser(phy: &str, address: &str, ethernet: bool) -> Result<Box<MacParser>>;
        /// An 802.11 frame has its FCS only if `fcs_declared`; the others always do.
        fn parse(self: &MacParser, frame: &[u8], fcs_declared: bool) -> Result<MacFields>;
    }
}

fn checked_phy(name: &str, ethernet: bool) -> softphy::Result<Phy> {
    let phy = name.parse()?;
    if ethernet && phy != Phy::Ieee80211 {
        return Err(Error::parameter("ethernet", "only 802.11 carries it"));
    }
    Ok(phy)
}

struct MacFramer {
    framer: Framer,
    ethernet: bool,
}

fn new_mac_framer(
    phy: &str,
    source: &str,
    destination: &str,
    network: &str,
    ethernet: bool,
) -> Result<Box<MacFramer>> {
    guard(|| {
        let framer = Framer::new(checked_phy(phy, ethernet)?, source, destination, network)?;
        Ok(Box::new(MacFramer { framer, ethernet }))
    })
}

impl MacFramer {
    fn frame(&mut self, payload: &[u8]) -> Result<Vec<u8>> {
        guard(|| match self.ethernet {
            true => Ok(self.framer.frame_ethernet(payload)?),
            false => Ok(self.framer.frame(payload)?),
        })
    }
}

struct MacParser {
    phy: Phy,
    address: Option<Address>,
    ethernet: bool,
}

fn new_mac_parser(phy: &str, address: &str, ethernet: bool) -> Result<Box<MacParser>> {
    guard(|| {
        let phy = checked_phy(phy, ethernet)?;
        let address = Address::parse(phy, "address", address)?;
        Ok(Box::new(MacParser {
            phy,
            address,
            ethernet,
        }))
    })
}

impl MacParser {
    fn parse(&self, frame: &[u8], fcs_declared: bool) -> Result<ffi::MacFields> {
        guard(|| {
            let fcs = self.phy.fcs();
            let frame = match fcs_declared || self.phy != Phy::Ieee80211 {
                true if fcs.matches(frame) => &frame[..frame.len() - fcs.bytes()],
                true => return Ok(ffi::MacFields::default()),
                false => frame,
            };
            Ok(self.fields(&Header::parse(self.phy, frame)?))
        })
    }

    fn fields(&self, header: &Header) -> ffi::MacFields {
        let bytes = |address: Option<Address>| address.map_or(Vec::new(), |a| a.bytes().to_vec());
        ffi::MacFields {
            intact: true,
            kind: header.kind.to_owned(),
            subtype: header.subtype.map_or(-1, i32::from),
            sequence: header.sequence.map_or(-1, i32::from),
            source: bytes(header.source),
            destination: bytes(header.destination),
            network: bytes(header.network),
            ssid: header.ssid.unwrap_or_default().to_vec(),
            secured: header.secured,
            payload: match (header.has_data_for(self.address), self.ethernet) {
                (false, _) => Vec::new(),
                (true, false) => header.payload.to_vec(),
                (true, true) => to_ethernet(header).unwrap_or_default(),
            },
        }
    }
}
