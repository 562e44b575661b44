//! Frames out of pcap and pcapng, as a transmitter needs them.

use std::io::{self, BufRead, BufReader, Read};
use std::time::Duration;

use flate2::bufread::MultiGzDecoder;
use pcap_file::DataLink;
use softphy::frame::Phy;

use crate::container::{Container, Record};
use crate::{Unwrapped, ppi, radiotap, tap};

/// No capture starts with it. A pipe may give no more than one byte at first.
const GZIP_FIRST_BYTE: u8 = 0x1f;

/// A frame from a capture.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Captured {
    /// The radio, by the capture's link type.
    pub phy: Phy,
    /// The PSDU. It ends in the FCS that was captured, right or wrong. Where none was, it ends in
    /// the right one, or in a wrong one if the capture marks the frame as damaged.
    pub psdu: Vec<u8>,
    /// When it was captured, since 1970; 0 if the capture does not say.
    pub time: Duration,
    /// The 802.11a/g rate at which it was sent, 0 to 7.
    pub encoding: Option<u8>,
    /// Whether the capture marks the frame as damaged.
    pub marked_damaged: bool,
}

impl Captured {
    /// Whether the place of the FCS may hold what the sniffers with TI's CC24xx and CC25xx chips put
    /// there, and if so whether they found the frame intact.
    ///
    /// They store the RSSI, then a byte whose top bit is set for a valid FCS and whose other bits
    /// are a correlation, which is never 0.
    pub fn ti_status(&self) -> Option<bool> {
        let status = *self.psdu.last().filter(|_| self.phy == Phy::Ieee802154)?;
        (status & 0x7f != 0).then_some(status & 0x80 != 0)
    }

    /// Puts the right FCS in place of the captured one, and says whether it did. A frame that the
    /// capture or a [TI sniffer](Self::ti_status) marks as damaged keeps its wrong one.
    pub fn recompute_fcs(&mut self) -> bool {
        let fcs = self.phy.fcs();
        let is_intact = !self.marked_damaged && self.ti_status() != Some(false);
        let body_bytes = self.psdu.len().checked_sub(fcs.bytes());
        let Some(body_bytes) = body_bytes.filter(|&bytes| bytes > 0 && is_intact) else {
            return false;
        };
        self.psdu.truncate(body_bytes);
        fcs.append(&mut self.psdu);
        true
    }
}

/// One packet of a capture.
#[derive(Debug, Clone, PartialEq)]
pub enum Entry {
    /// A whole frame of one of our radios.
    Frame(Captured),
    /// Something else, and what is wrong with it.
    Unusable(String),
}

enum Input<R> {
    Plain(BufReader<R>),
    Gzip(Box<MultiGzDecoder<BufReader<R>>>),
}

impl<R: Read> Read for Input<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self {
            Self::Plain(input) => input.read(buffer),
            Self::Gzip(input) => input.read(buffer),
        }
    }
}

/// Reads a capture, gzipped or not, in constant memory.
pub struct Reader<R: Read>(Container<BufReader<Input<R>>>);

impl<R: Read> Reader<R> {
    /// Reads the capture's header.
    pub fn new(input: R) -> io::Result<Self> {
        let mut input = BufReader::new(input);
        let input = match input.fill_buf()? {
            [GZIP_FIRST_BYTE, ..] => Input::Gzip(Box::new(MultiGzDecoder::new(input))),
            _ => Input::Plain(input),
        };
        Container::new(BufReader::new(input)).map(Self)
    }

    /// The next packet. A capture that ends inside one gives [`io::ErrorKind::UnexpectedEof`].
    pub fn next_entry(&mut self) -> io::Result<Option<Entry>> {
        let entry = |record| captured(record).map_or_else(Entry::Unusable, Entry::Frame);
        Ok(self.next_record()?.map(entry))
    }

    pub(crate) fn next_record(&mut self) -> io::Result<Option<Record<'_>>> {
        self.0.next()
    }
}

/// The frame in a packet, or what is wrong with the packet.
pub(crate) fn captured(record: Record) -> Result<Captured, String> {
    let unwrapped = unwrap_frame(record)?;
    let (mut psdu, fcs) = (unwrapped.frame, unwrapped.phy.fcs());
    // Sniffers whose radio keeps the FCS to itself may count it in the packet's length.
    let kept_fcs_bytes = usize::from(unwrapped.has_fcs) * fcs.bytes();
    let Some(kept_fcs_bytes) = kept_fcs_bytes.checked_sub(record.missing_bytes) else {
        return Err("cut short by the snapshot length".into());
    };
    if psdu.is_empty() {
        return Err("without a frame".into());
    }
    if kept_fcs_bytes < fcs.bytes() {
        psdu.truncate(psdu.len().saturating_sub(kept_fcs_bytes));
        let fcs_at = psdu.len();
        fcs.append(&mut psdu);
        if unwrapped.damaged || record.damaged {
            psdu[fcs_at..].iter_mut().for_each(|byte| *byte ^= 0xff);
        }
    }
    Ok(Captured {
        phy: unwrapped.phy,
        psdu,
        time: record.time,
        encoding: unwrapped.encoding,
        marked_damaged: unwrapped.damaged || record.damaged,
    })
}

fn unwrap_frame(record: Record) -> Result<Unwrapped, String> {
    let (link, data) = (record.link, record.data);
    let wpan = |frame, has_fcs| Unwrapped::new(Phy::Ieee802154, frame, has_fcs);
    let unwrapped = match link {
        DataLink::IEEE802_15_4 => Some(wpan(data, true)),
        DataLink::IEEE802_15_4_NOFCS => Some(wpan(data, false)),
        DataLink::IEEE802_15_4_NONASK_PHY => {
            let frame = data.get(tap::PHY_HEADER_BYTES..);
            frame.map(|frame| wpan(frame, true))
        }
        DataLink::IEEE802_15_4_TAP => match tap::parse(data) {
            Some((_, 4)) => return Err("of an 802.15.4 radio with a 32-bit FCS".into()),
            parsed => parsed.map(|(frame, fcs_bytes)| wpan(frame, fcs_bytes != 0)),
        },
        DataLink::IEEE802_11 => Some(Unwrapped::ieee80211(data, record.fcs_bytes != 0)),
        DataLink::PPI if ppi::is_802_11(data) => ppi::parse(data),
        DataLink::IEEE802_11_RADIOTAP => radiotap::parse(data),
        DataLink::USER0 => Some(Unwrapped::new(Phy::Dqpsk, data, true)),
        _ => {
            let number = u32::from(link);
            return Err(format!(
                "of link type {number} ({link:?}), which is neither 802.15.4 nor 802.11"
            ));
        }
    };
    unwrapped.ok_or_else(|| "behind a malformed radio header".into())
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
                marked_damaged: true,
            };
            assert_eq!(reader.next_entry().unwrap(), Some(Entry::Frame(expected)));
            assert_eq!(reader.next_entry().unwrap(), None);
        }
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
