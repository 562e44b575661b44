//! Frames out of pcap and pcapng, as a transmitter needs them.

use std::io::{self, Chain, Cursor, Read};
use std::time::Duration;

use pcap_file::DataLink;
use pcap_file::pcap::PcapReader;
use pcap_file::pcapng::{Block, PcapNgReader};
use softphy::frame::Phy;

use crate::{bytes_at, radiotap, split_header, tap};

const PCAPNG_MAGIC: [u8; 4] = [0x0a, 0x0d, 0x0d, 0x0a];
/// With times in microseconds, and in nanoseconds.
const PCAP_MAGICS: [u32; 2] = [0xa1b2_c3d4, 0xa1b2_3c4d];

/// Whether a file that starts with `head` is pcap or pcapng.
pub fn is_capture(head: &[u8]) -> bool {
    let pcap = PCAP_MAGICS.map(|magic| [magic.to_le_bytes(), magic.to_be_bytes()]);
    bytes_at(head, 0).is_some_and(|m| m == PCAPNG_MAGIC || pcap.as_flattened().contains(&m))
}

/// A frame from a capture.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Captured {
    /// The radio, by the capture's link type.
    pub phy: Phy,
    /// The PSDU. It ends in the FCS that was captured, right or wrong, or else in the right one.
    pub psdu: Vec<u8>,
    /// When it was captured, since 1970; 0 if the capture does not say.
    pub time: Duration,
    /// The 802.11a/g rate at which it was sent, 0 to 7.
    pub encoding: Option<u8>,
}

/// One packet of a capture.
#[derive(Debug, Clone, PartialEq)]
pub enum Entry {
    /// A whole frame of one of our radios.
    Frame(Captured),
    /// Something else, and what is wrong with it.
    Unusable(String),
}

/// Makes an entry of a packet's link type, captured bytes, true length and time.
type Convert<'a> = &'a mut dyn FnMut(DataLink, &[u8], u32, Duration) -> Entry;

type Input<R> = Chain<Cursor<[u8; 4]>, R>;

enum Container<R: Read> {
    Pcap(PcapReader<Input<R>>),
    PcapNg(PcapNgReader<Input<R>>),
}

/// Reads a capture in constant memory.
pub struct Reader<R: Read>(Container<R>);

impl<R: Read> Reader<R> {
    /// Reads the capture's header.
    pub fn new(mut input: R) -> io::Result<Self> {
        let mut magic = [0; 4];
        input.read_exact(&mut magic)?;
        let input = Cursor::new(magic).chain(input);
        Ok(Self(match magic {
            PCAPNG_MAGIC => Container::PcapNg(PcapNgReader::new(input).map_err(cause)?),
            _ => Container::Pcap(PcapReader::new(input).map_err(cause)?),
        }))
    }

    /// The next packet. A capture that ends inside one gives [`io::ErrorKind::UnexpectedEof`].
    pub fn next_entry(&mut self) -> io::Result<Option<Entry>> {
        self.next_as(&mut entry)
    }

    pub(crate) fn next_as(&mut self, entry: Convert) -> io::Result<Option<Entry>> {
        match &mut self.0 {
            Container::Pcap(reader) => {
                let link = reader.header().datalink;
                let packet = reader.next_packet().transpose().map_err(cause)?;
                Ok(packet.map(|p| entry(link, p.data(), p.orig_len(), p.timestamp())))
            }
            Container::PcapNg(reader) => next_in_pcapng(reader, entry),
        }
    }
}

fn next_in_pcapng(
    reader: &mut PcapNgReader<impl Read>,
    entry: Convert,
) -> io::Result<Option<Entry>> {
    while let Some((block, state)) = reader.next_block().transpose().map_err(cause)? {
        let (interface, data, length, time) = match &block {
            Block::EnhancedPacket(p) => (p.interface_id, &p.data, p.original_len, p.timestamp),
            Block::SimplePacket(p) => (0, &p.data, p.original_len, Duration::ZERO),
            _ => continue,
        };
        return Ok(Some(match state.interfaces().get(interface as usize) {
            Some(interface) => entry(interface.linktype, data, length, time),
            None => Entry::Unusable("from an interface that the capture lacks".into()),
        }));
    }
    Ok(None)
}

/// The innermost error, which is the one that says what happened.
fn cause(error: impl std::error::Error + 'static) -> io::Error {
    let mut inner: &dyn std::error::Error = &error;
    while let Some(source) = inner.source() {
        inner = source;
    }
    let kind = inner.downcast_ref::<io::Error>().map(io::Error::kind);
    io::Error::new(
        kind.unwrap_or(io::ErrorKind::InvalidData),
        inner.to_string(),
    )
}

pub(crate) fn entry(link: DataLink, data: &[u8], length: u32, time: Duration) -> Entry {
    let whole = data.get(..length as usize);
    match unwrap_frame(link, whole.unwrap_or(data)) {
        Err(reason) => Entry::Unusable(reason),
        Ok(_) if whole.is_none() => Entry::Unusable("cut short by the snapshot length".into()),
        Ok(frame) => Entry::Frame(Captured { time, ..frame }),
    }
}

fn unwrap_frame(link: DataLink, data: &[u8]) -> Result<Captured, String> {
    let malformed = || "behind a malformed radio header".to_string();
    // These link types do not say whether the FCS was kept, but a right one shows itself.
    let wifi = |frame: &[u8]| (frame.to_vec(), Phy::Ieee80211.fcs().matches(frame));
    let mut encoding = None;
    let (phy, (mut psdu, has_fcs)) = match link {
        DataLink::IEEE802_15_4 => (Phy::Ieee802154, (data.to_vec(), true)),
        DataLink::IEEE802_15_4_NOFCS => (Phy::Ieee802154, (data.to_vec(), false)),
        DataLink::IEEE802_15_4_NONASK_PHY => {
            let frame = data.get(tap::PHY_HEADER_BYTES..).ok_or_else(malformed)?;
            (Phy::Ieee802154, (frame.to_vec(), true))
        }
        DataLink::IEEE802_15_4_TAP => match tap::parse(data).ok_or_else(malformed)? {
            (_, 4) => return Err("of an 802.15.4 radio with a 32-bit FCS".into()),
            (frame, fcs_bytes) => (Phy::Ieee802154, (frame.to_vec(), fcs_bytes != 0)),
        },
        DataLink::IEEE802_11 => (Phy::Ieee80211, wifi(data)),
        DataLink::PPI if bytes_at(data, 4) == Some(ppi_of_802_11()) => {
            let (_, frame) = split_header(data).ok_or_else(malformed)?;
            (Phy::Ieee80211, wifi(frame))
        }
        DataLink::IEEE802_11_RADIOTAP => {
            let parsed = radiotap::parse(data).ok_or_else(malformed)?;
            encoding = parsed.encoding;
            (Phy::Ieee80211, (parsed.frame, parsed.has_fcs))
        }
        DataLink::USER0 => (Phy::Dqpsk, (data.to_vec(), true)),
        _ => {
            let number = u32::from(link);
            return Err(format!(
                "of link type {number} ({link:?}), which is neither 802.15.4 nor 802.11"
            ));
        }
    };
    if !has_fcs {
        phy.fcs().append(&mut psdu);
    }
    let time = Duration::ZERO;
    Ok(Captured {
        phy,
        psdu,
        time,
        encoding,
    })
}

fn ppi_of_802_11() -> [u8; 4] {
    u32::from(DataLink::IEEE802_11).to_le_bytes()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::{Config, RngSeed};

    use super::*;
    use crate::{Packet, Station, Writer};

    const ACK: [u8; 5] = [0x02, 0x00, 0x6a, 0xe4, 0x79];

    fn capture(phy: Phy, packet: &Packet) -> Vec<u8> {
        let (mut file, mut station) = (Vec::new(), Station::new(phy));
        station.bandwidth_hz = 10e6;
        let mut writer = Writer::new(&mut file, station).unwrap();
        writer.write(packet).unwrap();
        file
    }

    #[test]
    fn every_radio_reads_back_what_it_wrote_even_with_a_wrong_fcs() {
        let time = Duration::new(1_700_000_000, 123_456_789);
        let mut packet = Packet::new(&[1, 2, 3, 4, 5, 6, 7], time);
        packet.stream_time = Some(Duration::from_secs(9));
        (packet.center_hz, packet.encoding) = (Some(5.89e9), Some(3));
        for &phy in Phy::ALL {
            let file = capture(phy, &packet);
            let mut reader = Reader::new(&file[..]).unwrap();
            let expected = Captured {
                phy,
                psdu: packet.psdu.to_vec(),
                time,
                encoding: packet.encoding.filter(|_| phy == Phy::Ieee80211),
            };
            assert_eq!(reader.next_entry().unwrap(), Some(Entry::Frame(expected)));
            assert_eq!(reader.next_entry().unwrap(), None);
        }
    }

    #[test]
    fn each_802_15_4_link_type_gives_the_frame_with_its_fcs() {
        let on_air = [&[0, 0, 0, 0, 0xa7, 5], &ACK[..]].concat();
        let bare_tap = [&[0, 0, 4, 0], &ACK[..3]].concat();
        for (link, data) in [
            (195, &ACK[..]),
            (230, &ACK[..3]),
            (215, &on_air),
            (283, &bare_tap),
        ] {
            assert_eq!(unwrap_frame(link.into(), data).unwrap().psdu, ACK, "{link}");
        }
    }

    #[test]
    fn a_drivers_padding_is_not_sent() {
        let header = [&[0x88, 0x01][..], &[7; 24]].concat();
        let padded = [&[0, 0, 9, 0, 2, 0, 0, 0, 0x20], &header[..], &[0, 0, 0xaa]].concat();
        let mut expected = [&header[..], &[0xaa]].concat();
        Phy::Ieee80211.fcs().append(&mut expected);
        assert_eq!(unwrap_frame(127.into(), &padded).unwrap().psdu, expected);
    }

    proptest! {
        #![proptest_config(Config {
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..Config::default()
        })]

        #[test]
        fn a_damaged_capture_ends_without_a_panic(
            phy in prop::sample::select(Phy::ALL),
            damage in prop::collection::vec(any::<(prop::sample::Index, u8)>(), 1..4),
        ) {
            let mut file = capture(phy, &Packet::new(&ACK, Duration::ZERO));
            for (at, byte) in damage {
                *at.get_mut(&mut file) = byte;
            }
            if let Ok(mut reader) = Reader::new(&file[..]) {
                let entries = std::iter::from_fn(|| reader.next_entry().ok().flatten());
                prop_assert!(entries.take(3).count() <= 1);
            }
        }
    }
}
