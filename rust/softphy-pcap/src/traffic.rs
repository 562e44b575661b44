//! Traffic to replay over an 802.11 radio: the data frames of a capture, or synthetic ones.
//!
//! ```
//! let (_time_s, psdu) = &softphy_pcap::traffic::synthetic(1)[0];
//! assert!(softphy::frame::Phy::Ieee80211.fcs().matches(psdu));
//! ```

use std::collections::HashMap;
use std::fs::File;
use std::io;
use std::path::Path;

use pcap_file::DataLink;
use softphy::fec::crc::{Fcs, crc32};
use softphy::frame::Phy;

use crate::container::Record;
use crate::read::captured;
use crate::{Captured, Reader};

/// A PSDU with its FCS, and its time in seconds after the first one.
pub type Timed = (f64, Vec<u8>);

const ETHERNET_HEADER_BYTES: usize = 14;
/// Below this, the field is the length of a packet that has its own LLC header.
const MIN_ETHERTYPE: u16 = 0x0600;
/// A data frame, and the duration of an acknowledgment.
const FRAME_START: [u8; 4] = [0x08, 0x00, 44, 0];
const BSSID: [u8; 6] = [0x02, 0, 0, 0, 0, 0x01];
const LLC_SNAP: [u8; 6] = [0xaa, 0xaa, 0x03, 0, 0, 0];
const MAC_HEADER_BYTES: usize = 24;
/// The longest body that 802.11 allows. Hosts that offload segmentation capture longer packets.
const MAX_BODY_BYTES: usize = 2304;

/// Invents what a trace lacks.
#[derive(Default)]
struct Framer {
    draws: u32,
    sequence_numbers: HashMap<Vec<u8>, u16>,
}

impl Framer {
    fn draw(&mut self) -> u32 {
        self.draws = self.draws.wrapping_add(1);
        // The product keeps the linear CRC from giving bits that could be predicted.
        crc32(
            &crc32(&self.draws.to_le_bytes())
                .wrapping_mul(0x9e37_79b9)
                .to_le_bytes(),
        )
    }

    /// `data`, made up to `length` with random bytes.
    fn filled(&mut self, data: &[u8], length: usize) -> Vec<u8> {
        let mut whole = data.to_vec();
        whole.resize_with(length, || self.draw() as u8);
        whole
    }

    /// An Ethernet packet of at least its header, as an 802.11 frame without FCS.
    fn frame(&mut self, packet: &[u8]) -> Vec<u8> {
        let (addresses, typed) = packet.split_at(ETHERNET_HEADER_BYTES - 2);
        let number = self
            .sequence_numbers
            .entry(addresses[6..].to_vec())
            .or_default();
        *number = number.wrapping_add(1 << 4);
        let body = match u16::from_be_bytes([typed[0], typed[1]]) {
            MIN_ETHERTYPE.. => [&LLC_SNAP, typed].concat(),
            _ => typed[2..].to_vec(),
        };
        let body = &body[..body.len().min(MAX_BODY_BYTES)];
        [&FRAME_START, addresses, &BSSID, &number.to_le_bytes(), body].concat()
    }

    /// The 802.11 frame that a packet is, or that would carry it.
    fn captured(&mut self, record: Record) -> Option<Captured> {
        let mut length = record.data.len().saturating_add(record.missing_bytes);
        if record.link == DataLink::ETHERNET {
            length = length.saturating_sub(record.fcs_bytes);
        }
        let whole = self.filled(record.data, length.min(Phy::Ieee80211.max_psdu_bytes()));
        let (link, whole) = match record.link {
            DataLink::ETHERNET if whole.len() >= ETHERNET_HEADER_BYTES => {
                (DataLink::IEEE802_11, self.frame(&whole))
            }
            link => (link, whole),
        };
        let filled = Record {
            link,
            data: &whole,
            missing_bytes: 0,
            fcs_bytes: if link == record.link {
                record.fcs_bytes
            } else {
                0
            },
            ..record
        };
        let mut frame = captured(filled).ok()?;
        if record.missing_bytes > 0 {
            let psdu = &mut frame.psdu;
            psdu.truncate(psdu.len().saturating_sub(Fcs::Crc32.bytes()));
            Fcs::Crc32.append(psdu);
        }
        (frame.phy == Phy::Ieee80211).then_some(frame)
    }
}

fn is_valid_data(psdu: &[u8]) -> bool {
    const VERSION_AND_TYPE: u8 = 0x0f;
    let lengths = MAC_HEADER_BYTES + Fcs::Crc32.bytes()..=Phy::Ieee80211.max_psdu_bytes();
    lengths.contains(&psdu.len())
        && psdu[0] & VERSION_AND_TYPE == FRAME_START[0]
        && Fcs::Crc32.matches(psdu)
}

/// The first `most` valid data frames of a capture, which may be gzipped or end inside a packet.
///
/// Ethernet packets are put under 802.11 and LLC headers. What the snapshot length cut off is made up
/// with random bytes. A capture without such frames is an error.
pub fn read(path: &Path, most: usize) -> io::Result<Vec<Timed>> {
    let (mut reader, mut framer) = (Reader::new(File::open(path)?)?, Framer::default());
    let (mut frames, mut origin) = (Vec::new(), None);
    while frames.len() < most {
        match reader.next_record() {
            Ok(Some(record)) => {
                if let Some(frame) = framer.captured(record).filter(|f| is_valid_data(&f.psdu)) {
                    let time = frame.time.saturating_sub(*origin.get_or_insert(frame.time));
                    frames.push((time.as_secs_f64(), frame.psdu));
                }
            }
            Ok(None) => break,
            Err(error) if error.kind() == io::ErrorKind::UnexpectedEof && !frames.is_empty() => {
                break;
            }
            Err(error) => return Err(error),
        }
    }
    if frames.is_empty() {
        let reason = "it has no Ethernet packets, and no valid 802.11 data frames";
        return Err(io::Error::new(io::ErrorKind::InvalidData, reason));
    }
    Ok(frames)
}

/// So many `packets`, up to 100,000: from the capture at `path`, or [`synthetic`] if that is empty.
pub fn to_replay(path: &Path, packets: i64) -> softphy::Result<Vec<Timed>> {
    /// With the longest frames, this many take 400 MB.
    const MAX_PACKETS: i64 = 100_000;
    if !(1..=MAX_PACKETS).contains(&packets) {
        let reason = format!("{packets} is not 1 to {MAX_PACKETS}");
        return Err(softphy::Error::parameter("packets", reason));
    }
    if path.as_os_str().is_empty() {
        return Ok(synthetic(packets as usize));
    }
    read(path, packets as usize).map_err(|error| {
        softphy::Error::parameter("path", format!("cannot replay {}: {error}", path.display()))
    })
}

/// `count` made-up frames, 50 a second: one link's UDP flows of several sizes, a new one every 150 packets.
pub fn synthetic(count: usize) -> Vec<Timed> {
    const FLOW_PACKETS: usize = 150;
    const PACKETS_PER_SECOND: f64 = 50.0;
    const PAYLOAD_BYTES: [u16; 8] = [20, 32, 32, 100, 172, 172, 400, 1400];
    const ETHERNET: [u8; ETHERNET_HEADER_BYTES] = [2, 0, 0, 0, 0, 2, 2, 0, 0, 0, 0, 3, 0x08, 0x00];
    let mut framer = Framer::default();
    let frame = |index: usize| {
        let [host, a, b, c] = crc32(&(index / FLOW_PACKETS).to_le_bytes()[..4]).to_le_bytes();
        let udp_bytes = 8 + PAYLOAD_BYTES[framer.draw() as usize % PAYLOAD_BYTES.len()];
        let (ip_bytes, checksum) = (20 + udp_bytes, framer.draw() as u16);
        let ip = [0x4500, ip_bytes, index as u16, 0x4000, 0x4011, checksum].map(u16::to_be_bytes);
        let ends = [192, 0, 2, 1, 198, 51, 100, host, a, b, 0x13, c];
        let headers = [
            &ETHERNET,
            ip.as_flattened(),
            &ends,
            &udp_bytes.to_be_bytes(),
        ]
        .concat();
        let packet = framer.filled(&headers, ETHERNET_HEADER_BYTES + usize::from(ip_bytes));
        let mut psdu = framer.frame(&packet);
        Fcs::Crc32.append(&mut psdu);
        (index as f64 / PACKETS_PER_SECOND, psdu)
    };
    (0..count).map(frame).collect()
}
