//! pcapng, with an interface for each kind of radio, and a comment on each packet for what the link headers cannot hold.

use std::fmt::Write as _;
use std::io::{self, Write};

use pcap_file::DataLink;
use pcap_file::pcapng::blocks::enhanced_packet::{EnhancedPacketBlock, EnhancedPacketOption};
use pcap_file::pcapng::blocks::interface_description::{
    InterfaceDescriptionBlock, InterfaceDescriptionOption, InterfaceTsResolution,
};
use pcap_file::pcapng::blocks::opt_common::CommonOption;
use pcap_file::pcapng::blocks::section_header::{SectionHeaderBlock, SectionHeaderOption};
use pcap_file::pcapng::{PcapNgWriteError, PcapNgWriter};
use softphy::frame::Phy;
use softphy::{Error, Result};

use crate::{FLAG_CRC_ERROR, Packet, Station, radiotap, tap};

/// Starts each comment; the number is the comment format's version.
const COMMENT_MARK: &str = "softphy/1";

/// Turns packets into the blocks of a pcapng stream.
pub(crate) struct Encoder {
    /// In the order of their interfaces.
    stations: Vec<Station>,
    blocks: PcapNgWriter<Vec<u8>>,
}

impl Encoder {
    /// The encoder, and the bytes that start a stream.
    pub fn new(station: Station) -> Result<(Self, Vec<u8>)> {
        let mut encoder = Self::without_interfaces()?;
        encoder.interface(&station)?;
        let start = encoder.take();
        Ok((encoder, start))
    }

    fn without_interfaces() -> Result<Self> {
        let application = concat!("softphy ", env!("CARGO_PKG_VERSION"));
        let section = SectionHeaderBlock {
            endianness: pcap_file::Endianness::Little,
            options: vec![SectionHeaderOption::UserApplication(application.into())],
            ..Default::default()
        };
        let blocks = PcapNgWriter::with_section_header(Vec::new(), section).map_err(refusal)?;
        let stations = Vec::new();
        Ok(Self { stations, blocks })
    }

    /// The bytes that have been encoded since the last call.
    fn take(&mut self) -> Vec<u8> {
        std::mem::take(self.blocks.get_mut())
    }

    /// The number of the station's interface, which is described if it is new.
    fn interface(&mut self, station: &Station) -> Result<usize> {
        if let Some(known) = self.stations.iter().position(|it| it == station) {
            return Ok(known);
        }
        station.check()?;
        let interface = InterfaceDescriptionBlock {
            linktype: match station.phy {
                Phy::Ieee802154 => DataLink::IEEE802_15_4_TAP,
                Phy::Ieee80211 => DataLink::IEEE802_11_RADIOTAP,
                Phy::Dqpsk => DataLink::USER0,
            },
            snaplen: u16::MAX.into(),
            options: vec![
                InterfaceDescriptionOption::IfName(format!("softphy-{}", station.phy).into()),
                InterfaceDescriptionOption::IfTsResol(InterfaceTsResolution::NANO),
            ],
        };
        self.blocks.write_pcapng_block(interface).map_err(refusal)?;
        self.stations.push(station.clone());
        Ok(self.stations.len() - 1)
    }

    /// One whole block, of the first interface.
    pub fn encode(&mut self, packet: &Packet) -> Result<Vec<u8>> {
        self.encode_on(0, packet)
    }

    fn encode_on(&mut self, interface: usize, packet: &Packet) -> Result<Vec<u8>> {
        let station = self.stations.get(interface);
        let station = station.ok_or_else(|| Error::input("the capture has no interface yet"))?;
        Self::check(station.phy, packet)?;
        let fcs_ok = packet.fcs_removed || station.phy.fcs().matches(packet.psdu);
        let mut data = match station.phy {
            Phy::Ieee802154 => tap::header(station, packet),
            Phy::Ieee80211 => radiotap::header(station, packet, fcs_ok),
            Phy::Dqpsk => Vec::new(),
        };
        data.extend(packet.psdu);
        let comment = CommonOption::Comment(comment(station, packet).into());
        let written = self.blocks.write_pcapng_block(EnhancedPacketBlock {
            interface_id: interface as u32,
            timestamp: packet.time,
            original_len: data.len() as u32,
            data: data.into(),
            options: vec![
                EnhancedPacketOption::Flags(if fcs_ok { 0 } else { FLAG_CRC_ERROR }),
                EnhancedPacketOption::Common(comment),
            ],
        });
        let block = self.take();
        written.map(|_| block).map_err(refusal)
    }

    fn check(phy: Phy, packet: &Packet) -> Result<()> {
        let (bytes, hints) = (packet.psdu.len(), packet.hints.len());
        let (longest, needed) = (phy.max_psdu_bytes(), bytes * 8 / phy.hint_bits());
        let reason = if !(1..=longest).contains(&bytes) {
            format!("a frame of {bytes} bytes, where those of phy {phy} have 1 to {longest}")
        } else if hints != 0 && hints != needed {
            format!("{hints} hints, where {bytes} bytes of phy {phy} have {needed}")
        } else if u64::try_from(packet.time.as_nanos()).is_err() {
            "the frame's time is past the year 2554, where pcapng's nanoseconds end".into()
        } else {
            return Ok(());
        };
        Err(Error::input(reason))
    }
}

fn refusal(error: PcapNgWriteError) -> Error {
    Error::input(error.to_string())
}

fn comment(station: &Station, packet: &Packet) -> String {
    let mut text = String::from(COMMENT_MARK);
    let mut add = |key: &str, value: Option<String>| {
        if let Some(value) = value {
            let _ = write!(text, " {key}={value}");
        }
    };
    add("offset", packet.offset.map(|offset| offset.to_string()));
    add("sync", packet.sync.map(|sync| sync.to_string()));
    add(
        "repaired",
        packet.repaired_from.map(|copies| copies.to_string()),
    );
    for (key, value) in [
        ("snr", packet.snr_db),
        ("rssi", packet.signal_dbfs()),
        ("noise", packet.noise_dbfs()),
        ("frequency_offset", packet.frequency_offset_hz),
    ] {
        let finite = value.filter(|value| value.is_finite());
        add(key, finite.map(|value| format!("{value:.1}")));
    }
    if station.hints && !packet.hints.is_empty() {
        let hints = packet.hints.iter();
        let digits = hints.filter_map(|hint| char::from_digit(hint.value().into(), 16));
        add("hint_bits", Some(station.phy.hint_bits().to_string()));
        add("hints", Some(digits.collect()));
    }
    text
}

/// Writes a capture, and waits for `W` as long as it takes.
pub struct Writer<W> {
    encoder: Encoder,
    output: W,
}

impl<W: Write> Writer<W> {
    /// Starts a capture. It is a valid file from now on, whenever `output` has been flushed.
    pub fn new(mut output: W, station: Station) -> io::Result<Self> {
        let (encoder, start) = Encoder::new(station).map_err(io::Error::other)?;
        output.write_all(&start)?;
        output.flush()?;
        Ok(Self { encoder, output })
    }

    /// Starts a capture whose radios [`Writer::add_station`] will name.
    pub fn without_stations(mut output: W) -> io::Result<Self> {
        let mut encoder = Encoder::without_interfaces().map_err(io::Error::other)?;
        output.write_all(&encoder.take())?;
        Ok(Self { encoder, output })
    }

    /// Gives a radio an interface, unless it has one, and returns that interface's number.
    pub fn add_station(&mut self, station: &Station) -> io::Result<usize> {
        let interface = self.encoder.interface(station).map_err(io::Error::other)?;
        self.output.write_all(&self.encoder.take())?;
        Ok(interface)
    }

    /// As [`Writer::write`], for a packet that `station` heard.
    pub fn write_from(&mut self, station: &Station, packet: &Packet) -> io::Result<()> {
        let interface = self.add_station(station)?;
        let block = self.encoder.encode_on(interface, packet);
        self.output.write_all(&block.map_err(io::Error::other)?)
    }

    /// Adds one packet, on the first interface. One that is refused leaves the capture as it was.
    pub fn write(&mut self, packet: &Packet) -> io::Result<()> {
        let block = self.encoder.encode(packet).map_err(io::Error::other)?;
        self.output.write_all(&block)
    }

    /// Flushes the output.
    pub fn flush(&mut self) -> io::Result<()> {
        self.output.flush()
    }
}
