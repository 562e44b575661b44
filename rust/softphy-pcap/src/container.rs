//! The packets of a pcap or pcapng stream, whatever their link type.
//!
//! `pcap-file`, which writes our captures, ends at much that the specifications allow or tell readers
//! to bear: picoseconds, a reserved field that is set, text that is not UTF-8, a packet longer than
//! its original. So the few fields that a transmitter needs are read here, and the rest is passed.

use std::io::{self, BufRead, ErrorKind, Read};
use std::time::Duration;

use pcap_file::DataLink;

use crate::fields::Fields;
use crate::{FLAG_CRC_ERROR, bytes_at};

const PCAP_MICROSECONDS: u32 = 0xa1b2_c3d4;
const PCAP_NANOSECONDS: u32 = 0xa1b2_3c4d;
const PCAP_HEADER_BYTES: usize = 24;
const PCAP_RECORD_HEADER_BYTES: usize = 16;
/// In the word that holds the link type. If set, its top four bits count pairs of FCS bytes.
const PCAP_STATES_FCS: u32 = 1 << 26;

// Types of block.
const SECTION: u32 = 0x0a0d_0d0a;
const INTERFACE: u32 = 1;
const OBSOLETE_PACKET: u32 = 2;
const SIMPLE_PACKET: u32 = 3;
const ENHANCED_PACKET: u32 = 6;

// Options.
const END_OF_OPTIONS: u16 = 0;
const PACKET_FLAGS: u16 = 2;
const TIME_RESOLUTION: u16 = 9;
const FCS_LENGTH: u16 = 13;
const TIME_OFFSET: u16 = 14;

const BYTE_ORDER_MAGIC: u32 = 0x1a2b_3c4d;
const MAJOR_VERSION: u16 = 1;
const ALIGNMENT: usize = 4;
/// A block's type, and its length before and behind its body.
const BLOCK_FRAME_BYTES: usize = 12;
const MAX_BLOCK_BYTES: usize = 16 << 20;
const MAX_INTERFACES: usize = 1 << 16;

const MICROSECONDS: u128 = 1_000_000;
const NANOSECONDS: u128 = 1_000_000_000;

/// Whether a file that starts with `head` is pcap or pcapng.
pub fn is_capture(head: &[u8]) -> bool {
    let known = |magic| matches!(magic, SECTION | PCAP_MICROSECONDS | PCAP_NANOSECONDS);
    bytes_at(head, 0).is_some_and(|m| known(u32::from_le_bytes(m)) || known(u32::from_be_bytes(m)))
}

/// One packet, and what the capture says of it.
#[derive(Clone, Copy)]
pub(crate) struct Record<'a> {
    pub link: DataLink,
    pub data: &'a [u8],
    /// How many bytes the capture left out at the end.
    pub missing_bytes: usize,
    /// Since 1970; 0 if it is not known.
    pub time: Duration,
    /// The size of the FCS that ends the whole packet; 0 if there is none or it is not known.
    pub fcs_bytes: usize,
    pub damaged: bool,
}

struct Interface {
    link: DataLink,
    /// 0 for no limit.
    snapshot_bytes: u32,
    ticks_per_second: u128,
    offset_s: i64,
    fcs_bytes: usize,
}

impl Interface {
    fn of_pcap(mut header: Fields) -> Option<Self> {
        let precise = header.u32()? == PCAP_NANOSECONDS;
        let _version_and_reserved = header.take(12)?;
        let (snapshot_bytes, link) = (header.u32()?, header.u32()?);
        Some(Self {
            link: (link & 0xffff).into(),
            snapshot_bytes,
            ticks_per_second: if precise { NANOSECONDS } else { MICROSECONDS },
            offset_s: 0,
            fcs_bytes: usize::from(link & PCAP_STATES_FCS != 0) * 2 * (link >> 28) as usize,
        })
    }

    fn of_pcapng(mut body: Fields) -> Option<Self> {
        let (link, _reserved) = (body.u16()?, body.u16()?);
        let mut interface = Self {
            link: u32::from(link).into(),
            snapshot_bytes: body.u32()?,
            ticks_per_second: MICROSECONDS,
            offset_s: 0,
            fcs_bytes: 0,
        };
        for (code, mut value) in options(body) {
            match code {
                TIME_RESOLUTION => {
                    interface.ticks_per_second = match value.u8()? {
                        digits @ ..0x80 => 10u128.saturating_pow(digits.into()),
                        bits => 1 << (bits & 0x7f),
                    }
                }
                TIME_OFFSET => interface.offset_s = value.i64()?,
                // The specification says bits, and its example gives bytes.
                FCS_LENGTH => {
                    interface.fcs_bytes = match value.u8()? {
                        bytes @ ..8 => bytes.into(),
                        bits => usize::from(bits / 8),
                    }
                }
                _ => {}
            }
        }
        Some(interface)
    }

    fn record<'a>(&self, data: &'a [u8], original_bytes: u32, ticks: u128) -> Record<'a> {
        let (seconds, rest) = (ticks / self.ticks_per_second, ticks % self.ticks_per_second);
        let nanoseconds = rest * NANOSECONDS / self.ticks_per_second;
        let seconds = (seconds as u64).checked_add_signed(self.offset_s);
        Record {
            link: self.link,
            data,
            missing_bytes: (original_bytes as usize).saturating_sub(data.len()),
            time: seconds.map_or(Duration::ZERO, |s| Duration::new(s, nanoseconds as u32)),
            fcs_bytes: self.fcs_bytes,
            damaged: false,
        }
    }
}

fn options(mut fields: Fields<'_>) -> impl Iterator<Item = (u16, Fields<'_>)> {
    let all = std::iter::from_fn(move || fields.tagged(ALIGNMENT));
    all.take_while(|(code, _)| *code != END_OF_OPTIONS)
}

fn invalid(reason: impl Into<String>) -> io::Error {
    io::Error::new(ErrorKind::InvalidData, reason.into())
}

fn malformed(what: &'static str) -> impl Fn() -> io::Error {
    move || invalid(format!("{what} is malformed"))
}

pub(crate) struct Container<R> {
    input: R,
    is_pcapng: bool,
    big_endian: bool,
    /// Those of this section. pcap has one.
    interfaces: Vec<Interface>,
    /// The block or record that is being read.
    bytes: Vec<u8>,
}

impl<R: BufRead> Container<R> {
    /// Reads the capture's header.
    pub fn new(mut input: R) -> io::Result<Self> {
        let mut magic = Vec::new();
        (&mut input).take(4).read_to_end(&mut magic)?;
        if !is_capture(&magic) {
            return Err(invalid("it is neither pcap nor pcapng"));
        }
        let mut container = Self {
            input,
            is_pcapng: magic == SECTION.to_le_bytes(),
            big_endian: magic[0] == PCAP_MICROSECONDS.to_be_bytes()[0],
            interfaces: Vec::new(),
            bytes: magic,
        };
        if container.is_pcapng {
            container.read_block()?;
        } else {
            container.read_up_to(PCAP_HEADER_BYTES)?;
            let interface = Interface::of_pcap(container.fields(..));
            container.interfaces.extend(interface);
        }
        Ok(container)
    }

    /// The next packet. A capture that ends inside one gives [`ErrorKind::UnexpectedEof`].
    pub fn next(&mut self) -> io::Result<Option<Record<'_>>> {
        while !self.input.fill_buf()?.is_empty() {
            self.bytes.clear();
            let record = if !self.is_pcapng {
                self.read_pcap_record()?;
                self.pcap_packet()
            } else if let kind @ (ENHANCED_PACKET | SIMPLE_PACKET | OBSOLETE_PACKET) =
                self.read_block()?
            {
                self.pcapng_packet(kind)
            } else {
                continue;
            };
            return record.map(Some).ok_or_else(malformed("a packet's block"));
        }
        Ok(None)
    }

    /// Makes `self.bytes` so long.
    fn read_up_to(&mut self, bytes: usize) -> io::Result<()> {
        if bytes > MAX_BLOCK_BYTES {
            let most = MAX_BLOCK_BYTES >> 20;
            return Err(invalid(format!("a block or packet is over {most} MB long")));
        }
        let more = (bytes - self.bytes.len()) as u64;
        (&mut self.input).take(more).read_to_end(&mut self.bytes)?;
        match self.bytes.len() == bytes {
            true => Ok(()),
            false => Err(io::Error::new(ErrorKind::UnexpectedEof, "it is cut short")),
        }
    }

    fn fields(&self, range: impl std::slice::SliceIndex<[u8], Output = [u8]>) -> Fields<'_> {
        Fields {
            rest: self.bytes.get(range).unwrap_or_default(),
            big_endian: self.big_endian,
        }
    }

    fn word(&self, at: usize) -> u32 {
        self.fields(at..).u32().unwrap_or(0)
    }

    fn read_pcap_record(&mut self) -> io::Result<()> {
        self.read_up_to(PCAP_RECORD_HEADER_BYTES)?;
        self.read_up_to(PCAP_RECORD_HEADER_BYTES.saturating_add(self.word(8) as usize))
    }

    fn pcap_packet(&self) -> Option<Record<'_>> {
        let (interface, mut fields) = (self.interfaces.first()?, self.fields(..));
        let (seconds, fraction) = (u128::from(fields.u32()?), u128::from(fields.u32()?));
        let (_captured_bytes, original_bytes) = (fields.u32()?, fields.u32()?);
        let ticks = seconds * interface.ticks_per_second + fraction;
        Some(interface.record(fields.rest, original_bytes, ticks))
    }

    /// Reads the rest of a block, takes note of a section or an interface, and returns its type.
    fn read_block(&mut self) -> io::Result<u32> {
        self.read_up_to(BLOCK_FRAME_BYTES)?;
        if self.word(0) == SECTION {
            self.big_endian = self.bytes.ends_with(&BYTE_ORDER_MAGIC.to_be_bytes());
        }
        let (kind, length) = (self.word(0), self.word(4) as usize);
        self.read_up_to(length.max(BLOCK_FRAME_BYTES))?;
        if length < BLOCK_FRAME_BYTES || self.word(length - 4) as usize != length {
            return Err(invalid("the two lengths of a block differ"));
        }
        match kind {
            SECTION => self.begin_section()?,
            INTERFACE => self.add_interface()?,
            _ => {}
        }
        Ok(kind)
    }

    fn body(&self) -> Fields<'_> {
        self.fields(8..self.bytes.len() - 4)
    }

    fn begin_section(&mut self) -> io::Result<()> {
        self.interfaces.clear();
        let mut body = self.body();
        match (body.u32(), body.u16()) {
            (Some(BYTE_ORDER_MAGIC), Some(MAJOR_VERSION)) => Ok(()),
            (Some(BYTE_ORDER_MAGIC), Some(version)) => Err(invalid(format!(
                "it is pcapng of version {version}, and only version {MAJOR_VERSION} can be read"
            ))),
            _ => Err(malformed("a section's header")()),
        }
    }

    fn add_interface(&mut self) -> io::Result<()> {
        if self.interfaces.len() == MAX_INTERFACES {
            return Err(invalid(format!("it has over {MAX_INTERFACES} interfaces")));
        }
        let interface = Interface::of_pcapng(self.body());
        self.interfaces
            .push(interface.ok_or_else(malformed("an interface's block"))?);
        Ok(())
    }

    fn pcapng_packet(&self, kind: u32) -> Option<Record<'_>> {
        let mut body = self.body();
        let index = match kind {
            SIMPLE_PACKET => return self.simple_packet(),
            // A count of drops shares the word.
            OBSOLETE_PACKET => body.u16().zip(body.u16())?.0.into(),
            _ => body.u32()?,
        };
        let ticks = u128::from(body.u32()?) << 32 | u128::from(body.u32()?);
        let (captured_bytes, original_bytes) = (body.u32()?, body.u32()?);
        let data = body.padded(captured_bytes as usize, ALIGNMENT)?;
        let interface = self.interfaces.get(index as usize)?;
        let mut record = interface.record(data, original_bytes, ticks);
        let flags = options(body).find(|(code, _)| *code == PACKET_FLAGS);
        let flags = flags.and_then(|(_, mut value)| value.u32()).unwrap_or(0);
        record.damaged = flags & FLAG_CRC_ERROR != 0;
        if let fcs_bytes @ 1.. = flags >> 5 & 0xf {
            record.fcs_bytes = fcs_bytes as usize;
        }
        Some(record)
    }

    fn simple_packet(&self) -> Option<Record<'_>> {
        let (interface, mut body) = (self.interfaces.first()?, self.body());
        let original_bytes = body.u32()?;
        let captured_bytes = match interface.snapshot_bytes {
            0 => original_bytes,
            most => original_bytes.min(most),
        };
        Some(Record {
            time: Duration::ZERO,
            ..interface.record(body.take(captured_bytes as usize)?, original_bytes, 0)
        })
    }
}
