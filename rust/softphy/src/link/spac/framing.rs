//! Packets on a stream of bits, for a plain modem such as the paper's FSK radio.
//!
//! On the air, most significant bit first: 32 bits of preamble, which say the packet's kind; a Golay
//! codeword of 2 bits of version and 10 of length; the packet.

use super::{Code, Kind, MAX_PACKET_BYTES, Packet};
use crate::dsp::preamble::PreambleDetector;
use crate::{Counters, Error, Result};

/// The preambles of plain and of parity packets. Each is at least 13 bits from the other, and from
/// every shift of either that follows training bits.
pub const PREAMBLES: [u32; 2] = [0xd362_8e4e, 0xe54e_b2c4];

const VERSION: u16 = 0;
const LENGTH_BITS: usize = 10;
const HEADER_BYTES: usize = 3;
const TRAINING: u8 = 0x55;
const MAX_TRAINING_BYTES: usize = 1024;

/// Puts the preamble and the length before a packet.
#[derive(Debug, Clone)]
pub struct Framer {
    training_bytes: usize,
}

impl Framer {
    /// A framer that starts each frame with this many bytes of alternating bits, on which a
    /// demodulator's clock can settle.
    pub fn new(training_bytes: usize) -> Result<Self> {
        if training_bytes > MAX_TRAINING_BYTES {
            let reason = format!("{training_bytes} is above {MAX_TRAINING_BYTES}");
            return Err(Error::parameter("training_bytes", reason));
        }
        Ok(Self { training_bytes })
    }

    /// The bytes to modulate.
    pub fn frame(&self, packet: &Packet) -> Result<Vec<u8>> {
        let bytes = packet.bytes.len();
        if !(1..=MAX_PACKET_BYTES).contains(&bytes) {
            let reason = format!("a packet of {bytes} bytes, not 1 to {MAX_PACKET_BYTES}");
            return Err(Error::input(reason));
        }
        let header = VERSION << LENGTH_BITS | bytes as u16;
        let parity = Code::Golay.other_half(header);
        let codeword = u32::from(header) << Code::Golay.half_bits() | u32::from(parity);
        let mut frame = vec![TRAINING; self.training_bytes];
        frame.extend(PREAMBLES[packet.kind as usize].to_be_bytes());
        frame.extend(&codeword.to_be_bytes()[4 - HEADER_BYTES..]);
        frame.extend(&packet.bytes);
        Ok(frame)
    }
}

#[derive(Debug, Clone, Copy)]
enum State {
    Searching,
    Header(Kind),
    Body(Kind, usize),
}

/// Finds the packets in a demodulator's bits, damaged or not.
#[derive(Debug, Clone)]
pub struct Deframer {
    detector: PreambleDetector,
    state: State,
    /// The field that is being collected, and how many of its bits have come.
    field: Vec<u8>,
    field_bits: usize,
    preambles: u64,
    damaged_preambles: u64,
    bad_headers: u64,
}

impl Deframer {
    /// Bits from the start of a frame's preamble to the start of its packet.
    pub const LEAD_BITS: usize = u32::BITS as usize + 8 * HEADER_BYTES;

    /// A deframer that accepts a preamble with up to `preamble_errors` wrong bits. The paper's is 2.
    pub fn new(preamble_errors: usize) -> Result<Self> {
        let preambles = PREAMBLES.map(u64::from);
        Ok(Self {
            detector: PreambleDetector::new(&preambles, size_of::<u32>(), preamble_errors)?,
            state: State::Searching,
            field: Vec::new(),
            field_bits: 0,
            preambles: 0,
            damaged_preambles: 0,
            bad_headers: 0,
        })
    }

    /// Takes the next bit, and gives the packet that it ends.
    pub fn push(&mut self, bit: bool) -> Option<Packet> {
        // The detector sees every bit, so that it is ready when a false start ends.
        let detection = self.detector.push(bit);
        match self.state {
            State::Searching => {
                let detection = detection?;
                self.preambles += 1;
                self.damaged_preambles += u64::from(detection.errors > 0);
                self.state = State::Header(Kind::ALL[detection.index]);
                None
            }
            State::Header(kind) => {
                let bytes = packet_bytes(&self.collect(bit, HEADER_BYTES)?);
                self.bad_headers += u64::from(bytes.is_none());
                self.state = bytes.map_or(State::Searching, |bytes| State::Body(kind, bytes));
                None
            }
            State::Body(kind, length) => {
                let bytes = self.collect(bit, length)?;
                self.state = State::Searching;
                Some(Packet { kind, bytes })
            }
        }
    }

    /// Drops the frame that was under way, as when a stream of bits ends.
    pub fn reset(&mut self) {
        self.detector.reset();
        self.field.clear();
        (self.state, self.field_bits) = (State::Searching, 0);
    }

    /// Totals so far.
    pub fn counters(&self) -> Counters {
        vec![
            ("preambles", self.preambles),
            ("damaged_preambles", self.damaged_preambles),
            ("bad_headers", self.bad_headers),
        ]
    }

    /// Adds `bit` to a field of `bytes`, and gives the field once it is full.
    fn collect(&mut self, bit: bool, bytes: usize) -> Option<Vec<u8>> {
        self.field.resize(bytes, 0);
        self.field[self.field_bits / 8] |= u8::from(bit) << (7 - self.field_bits % 8);
        self.field_bits = (self.field_bits + 1) % (8 * bytes);
        (self.field_bits == 0).then(|| std::mem::take(&mut self.field))
    }
}

/// The length in a header that can be corrected and is of this version.
fn packet_bytes(header: &[u8]) -> Option<usize> {
    let codeword = header.iter().fold(0, |word, &b| word << 8 | u32::from(b));
    let plain = (codeword >> Code::Golay.half_bits()) as u16;
    let header = Code::Golay.decode(plain, codeword as u16)?;
    let bytes = usize::from(header) % (1 << LENGTH_BITS);
    (header >> LENGTH_BITS == VERSION && bytes > 0).then_some(bytes)
}
