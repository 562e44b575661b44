//! MAC framing and parsing.

use crate::status::{Result, guard};
use softphy::Error;
use softphy::frame::Phy;
use softphy::mac::{Address, Framer, Header, Unpacker};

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
        retry: bool,
        fragment: i32,
        amsdu: bool,
        /// The whole packets for this station that the frame holds or completes.
        packets: Vec<MacPacket>,
        /// Why a frame whose header could be read gives no packets.
        refusal: String,
    }

    struct MacPacket {
        source: Vec<u8>,
        destination: Vec<u8>,
        bytes: Vec<u8>,
    }

    struct MacCounter {
        name: String,
        value: u64,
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
        fn parse(
            self: &mut MacParser,
            frame: &[u8],
            fcs_declared: bool,
            now_s: f64,
        ) -> Result<MacFields>;
        fn counters(self: &MacParser) -> Vec<MacCounter>;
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
    unpacker: Unpacker,
}

fn new_mac_parser(phy: &str, address: &str, ethernet: bool) -> Result<Box<MacParser>> {
    guard(|| {
        let phy = checked_phy(phy, ethernet)?;
        let address = Address::parse(phy, "address", address)?;
        Ok(Box::new(MacParser {
            phy,
            address,
            ethernet,
            unpacker: Unpacker::default(),
        }))
    })
}

impl MacParser {
    fn parse(&mut self, frame: &[u8], fcs_declared: bool, now_s: f64) -> Result<ffi::MacFields> {
        guard(|| {
            let fcs = self.phy.fcs();
            let frame = match fcs_declared || self.phy != Phy::Ieee80211 {
                true if fcs.matches(frame) => &frame[..frame.len() - fcs.bytes()],
                true => return Ok(ffi::MacFields::default()),
                false => frame,
            };
            let header = Header::parse(self.phy, frame)?;
            let mut fields = fields_of(&header);
            match self.packets(&header, now_s) {
                Ok(packets) => fields.packets = packets,
                Err(error) => fields.refusal = error.to_string(),
            }
            Ok(fields)
        })
    }

    fn packets(&mut self, header: &Header, now_s: f64) -> softphy::Result<Vec<ffi::MacPacket>> {
        let packets = self.unpacker.push(header, now_s)?.into_iter();
        let wanted = packets.filter(|packet| packet.is_for(self.address));
        let converted = wanted.filter_map(|packet| {
            Some(ffi::MacPacket {
                source: bytes(packet.source),
                destination: bytes(packet.destination),
                bytes: match self.ethernet {
                    true => packet.to_ethernet()?,
                    false => packet.bytes,
                },
            })
        });
        Ok(converted.collect())
    }

    fn counters(&self) -> Vec<ffi::MacCounter> {
        let convert = |(name, value): (&str, u64)| ffi::MacCounter {
            name: name.into(),
            value,
        };
        self.unpacker.counters().into_iter().map(convert).collect()
    }
}

fn bytes(address: Option<Address>) -> Vec<u8> {
    address.map_or(Vec::new(), |address| address.bytes().to_vec())
}

fn fields_of(header: &Header) -> ffi::MacFields {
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
        retry: header.retry,
        fragment: header.fragment.map_or(-1, |it| it.number.into()),
        amsdu: header.amsdu,
        ..Default::default()
    }
}
