//! Traces: frames with their hints and, where it is known, what was sent (thesis 5.4).
//!
//! A trace is lines of JSON, each closed by its CRC-32. `docs/traces.md` gives the format.
//! [`Writer`] and [`Reader`] take any stream, a byte slice included, and hold one line at a time.
//!
//! ```
//! use softphy::frame::Phy;
//! use softphy_files::trace::{Header, Reader, Record, Writer};
//!
//! let mut lost = Record::default();
//! lost.sent = Some(vec![0x02, 0x00, 0x6a, 0xe4, 0x79]);
//! let mut file = Vec::new();
//! let mut writer = Writer::new(&mut file, &Header::new(Phy::Ieee802154, "an example"))?;
//! writer.write(&lost)?;
//! writer.finish()?;
//!
//! assert_eq!(Reader::new(&file[..])?.next().transpose()?, Some(lost));
//! # std::io::Result::Ok(())
//! ```

mod line;
mod matcher;
mod read;
mod write;

pub use line::is_trace;
pub use matcher::Matcher;
pub use read::Reader;
pub use write::Writer;

use softphy::frame::{Hint, Phy, SoftFrame, SyncPoint, Value};
use softphy::phy::ieee80211::Mcs;
use softphy::{Error, Result};

/// The longest name of a sender or a receiver.
const MAX_NAME_BYTES: usize = 256;

/// What holds for a whole trace.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Header {
    /// The radio.
    pub phy: Phy,
    /// Where the frames came from, for people to read.
    pub source: String,
}

impl Header {
    /// A header. Only the first 1000 characters of `source` are kept.
    pub fn new(phy: Phy, source: &str) -> Self {
        let source = source.chars().take(line::MAX_SOURCE_CHARS).collect();
        Self { phy, source }
    }
}

/// One frame at one receiver. It has `sent`, `heard` or both.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Record {
    /// When the preamble started, in seconds since the receiver's first sample.
    pub time_s: Option<f64>,
    /// The node that sent it.
    pub sender: Option<String>,
    /// The node that listened.
    pub receiver: Option<String>,
    /// The 802.15.4 channel.
    pub channel: Option<u8>,
    /// The 802.11 rate, 0 to 7.
    pub encoding: Option<u8>,
    /// The PSDU that was sent, FCS included.
    pub sent: Option<Vec<u8>>,
    /// What the receiver handed up; `None` if it never found the frame.
    pub heard: Option<ReceivedFrame>,
}

/// A frame as a receiver handed it up.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct ReceivedFrame {
    /// The best guess at the PSDU, FCS included.
    pub psdu: Vec<u8>,
    /// One hint per [`Phy::hint_bits`] bits, in transmit order. Empty if the receiver gives none.
    pub hints: Vec<Hint>,
    /// The end by which the frame was found.
    pub sync: SyncPoint,
    /// Signal over noise.
    pub snr_db: Option<f32>,
    /// Signal power.
    pub rssi_dbfs: Option<f32>,
    /// How far the sender's carrier lay above the receiver's.
    pub frequency_offset_hz: Option<f32>,
}

impl ReceivedFrame {
    /// A frame found by its preamble, of which nothing else is known.
    pub fn new(psdu: Vec<u8>, hints: Vec<Hint>) -> Self {
        Self {
            psdu,
            hints,
            sync: SyncPoint::Preamble,
            snr_db: None,
            rssi_dbfs: None,
            frequency_offset_hz: None,
        }
    }
}

impl Record {
    /// All that a trace keeps of `frame`.
    pub fn heard(frame: &SoftFrame) -> Self {
        let number = |key| match *frame.extra(key)? {
            Value::Long(number) => number.try_into().ok(),
            Value::Unsigned(number) => number.try_into().ok(),
            _ => None,
        };
        Self {
            channel: number("channel"),
            encoding: number("encoding"),
            heard: Some(ReceivedFrame {
                sync: frame.sync,
                snr_db: Some(frame.snr_db),
                rssi_dbfs: Some(frame.rssi_dbfs),
                frequency_offset_hz: Some(frame.frequency_offset_hz),
                ..ReceivedFrame::new(frame.psdu.clone(), frame.hints.clone())
            }),
            ..Self::default()
        }
    }

    /// Refuses a record that a trace of `phy` cannot hold.
    pub fn check(&self, phy: Phy) -> Result<()> {
        if let Some(sent) = &self.sent {
            check_length(phy, sent)?;
        }
        if let Some(heard) = &self.heard {
            check_length(phy, &heard.psdu)?;
            let (bytes, hints) = (heard.psdu.len(), heard.hints.len());
            let needed = bytes * 8 / phy.hint_bits();
            if hints != needed && hints != 0 {
                let reason = format!("{hints} hints, where {bytes} bytes of {phy} have {needed}");
                return Err(Error::input(reason));
            }
        }
        if let Some(encoding) = self.encoding {
            Mcs::from_encoding(encoding.into())?;
        }
        match (&self.sent, &self.heard) {
            (None, None) => Err(Error::input("a frame was neither sent nor heard")),
            _ => self.check_names(),
        }
    }

    /// Refuses names of over 256 bytes.
    pub fn check_names(&self) -> Result<()> {
        for (role, name) in [("sender", &self.sender), ("receiver", &self.receiver)] {
            if name
                .as_ref()
                .is_some_and(|name| name.len() > MAX_NAME_BYTES)
            {
                let reason = format!("the name has over {MAX_NAME_BYTES} bytes");
                return Err(Error::parameter(role, reason));
            }
        }
        Ok(())
    }
}

fn check_length(phy: Phy, psdu: &[u8]) -> Result<()> {
    let (bytes, longest) = (psdu.len(), phy.max_psdu_bytes());
    match (1..=longest).contains(&bytes) {
        true => Ok(()),
        false => Err(Error::input(format!(
            "a frame of {bytes} bytes, where those of {phy} have 1 to {longest}"
        ))),
    }
}

/// The symbols of `bytes`, which have `bits` bits each, in transmit order.
pub fn symbols(bytes: &[u8], bits: usize) -> impl Iterator<Item = u8> {
    let mask = u8::MAX >> (8 - bits);
    let of = move |&byte: &u8| (0..8).step_by(bits).map(move |at| byte >> at & mask);
    bytes.iter().flat_map(of)
}
