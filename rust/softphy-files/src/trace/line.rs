//! One line of a trace: its keys, and the checksum that closes it.

use super::{Header, ReceivedFrame, Record};
use serde::{Deserialize, Serialize};
use softphy::frame::{Hint, Phy};

pub(super) const VERSION: u64 = 1;
/// Room for the longest frame twice and its hints, and for keys that later releases may add.
pub(super) const MAX_LINE_BYTES: usize = 1 << 20;
pub(super) const MAX_SOURCE_CHARS: usize = 1000;

const MAGIC: &[u8] = b"{\"softphy_trace\":";
const BYTE_ORDER_MARK: &[u8] = b"\xef\xbb\xbf";
/// The length of what [`seal`] gives.
const SEAL_BYTES: usize = 18;

/// Whether a file is a trace, by its first 20 bytes or more.
pub fn is_trace(head: &[u8]) -> bool {
    trimmed(head).starts_with(MAGIC)
}

/// `text` without what an editor may put around it.
pub(super) fn trimmed(text: &[u8]) -> &[u8] {
    let text = text.strip_prefix(BYTE_ORDER_MARK).unwrap_or(text);
    text.trim_ascii()
}

/// The end of the line that starts with `body`.
fn seal(body: &[u8]) -> String {
    format!(",\"crc\":\"{:08x}\"}}", crc32fast::hash(body))
}

macro_rules! optional_keys {
    ($($(#[$attribute:meta])* $name:ident: $type:ty),+ $(,)?) => {
        /// The keys of all three kinds of line: the header, a frame and the end.
        #[derive(Default, Serialize, Deserialize)]
        pub(super) struct Line {
            $($(#[$attribute])* #[serde(skip_serializing_if = "Option::is_none")] $name: Option<$type>),+
        }
    };
}

optional_keys! {
    softphy_trace: u64,
    phy: String,
    hint_bits: usize,
    source: String,
    end: u64,
    time: f64,
    sender: String,
    receiver: String,
    channel: u8,
    encoding: u8,
    fcs_ok: bool,
    sync: String,
    snr: f32,
    rssi: f32,
    #[serde(rename = "frequency offset")]
    frequency_offset: f32,
    sent: String,
    psdu: String,
    hints: String,
    repaired: String,
    copies: usize,
}

#[derive(Deserialize)]
struct Version {
    softphy_trace: u64,
}

/// What a line says.
pub(super) enum Entry {
    Header(Header),
    Frame(Record),
    /// The number of frames since the last header or end.
    End(u64),
    /// A kind of line that a later release has added.
    Other,
}

/// Why a line cannot be used.
pub(super) enum Fault {
    Damaged,
    /// It is whole, but nothing after it can be read, for this reason.
    Unsupported(String),
}

impl Line {
    pub fn header(header: &Header) -> Self {
        Self {
            softphy_trace: Some(VERSION),
            phy: Some(header.phy.name().into()),
            hint_bits: Some(header.phy.hint_bits()),
            source: Some(Header::new(header.phy, &header.source).source),
            ..Self::default()
        }
    }

    pub fn end(frames: u64) -> Self {
        Self {
            end: Some(frames),
            ..Self::default()
        }
    }

    /// It has neither `sent` nor `psdu`, so readers pass over it.
    pub fn repair(time_s: f64, psdu: &[u8], copies: usize) -> Self {
        Self {
            time: Some(time_s).filter(|time| time.is_finite()),
            repaired: Some(hex::encode(psdu)),
            copies: Some(copies),
            ..Self::default()
        }
    }

    pub fn frame(phy: Phy, record: &Record) -> Self {
        let heard = record.heard.as_ref();
        let level =
            |of: fn(&ReceivedFrame) -> Option<f32>| heard.and_then(of).filter(|x| x.is_finite());
        Self {
            time: record.time_s.filter(|time| time.is_finite()),
            sender: record.sender.clone(),
            receiver: record.receiver.clone(),
            channel: record.channel,
            encoding: record.encoding,
            fcs_ok: heard.map(|heard| phy.fcs().matches(&heard.psdu)),
            sync: heard.map(|heard| heard.sync.name().into()),
            snr: level(|heard| heard.snr_db),
            rssi: level(|heard| heard.rssi_dbfs),
            frequency_offset: level(|heard| heard.frequency_offset_hz),
            sent: record.sent.as_ref().map(hex::encode),
            psdu: heard.map(|heard| hex::encode(&heard.psdu)),
            hints: (heard.filter(|heard| !heard.hints.is_empty()))
                .map(|heard| heard.hints.iter().filter_map(hint_digit).collect()),
            ..Self::default()
        }
    }

    /// The line as it is stored, with its checksum and its newline.
    pub fn sealed(&self) -> serde_json::Result<Vec<u8>> {
        let mut text = serde_json::to_vec(self)?;
        text.pop();
        text.extend(seal(&text).bytes().chain([b'\n']));
        Ok(text)
    }

    /// What `text` says, if its checksum holds.
    pub fn open(text: &[u8]) -> Result<Entry, Fault> {
        let (body, end) = text.split_at(text.len().saturating_sub(SEAL_BYTES));
        if seal(body).as_bytes() != end {
            return Err(Fault::Damaged);
        }
        // The version is read alone, since another one may give any key another type.
        if is_trace(text)
            && let Ok(Version {
                softphy_trace: version,
            }) = serde_json::from_slice(text)
            && version != VERSION
        {
            return Err(Fault::Unsupported(format!(
                "the trace has version {version}, and this release reads version {VERSION}"
            )));
        }
        let line: Self = serde_json::from_slice(text).map_err(|_| Fault::Damaged)?;
        match (line.softphy_trace, line.end) {
            (Some(VERSION), _) => line.into_header().map(Entry::Header),
            (Some(_), _) => Err(Fault::Damaged),
            (_, Some(frames)) => Ok(Entry::End(frames)),
            _ if line.sent.is_none() && line.psdu.is_none() => Ok(Entry::Other),
            _ => line.into_record().map(Entry::Frame).ok_or(Fault::Damaged),
        }
    }

    fn into_header(self) -> Result<Header, Fault> {
        let phy = self.phy.unwrap_or_default().parse::<Phy>();
        let phy = phy.map_err(|error| Fault::Unsupported(format!("the trace's {error}")))?;
        match self.hint_bits {
            Some(bits) if bits != phy.hint_bits() => Err(Fault::Unsupported(format!(
                "the trace's hint_bits is {bits}, where {phy} has {}",
                phy.hint_bits()
            ))),
            _ => Ok(Header::new(phy, &self.source.unwrap_or_default())),
        }
    }

    fn into_record(self) -> Option<Record> {
        let heard = match self.psdu {
            None => None,
            Some(psdu) => {
                let hints = self.hints.unwrap_or_default();
                let hints = hints.chars().map(hint_of).collect::<Option<_>>()?;
                let mut heard = ReceivedFrame::new(hex::decode(psdu).ok()?, hints);
                if let Some(sync) = self.sync {
                    heard.sync = sync.parse().ok()?;
                }
                (heard.snr_db, heard.rssi_dbfs) = (self.snr, self.rssi);
                heard.frequency_offset_hz = self.frequency_offset;
                Some(heard)
            }
        };
        Some(Record {
            time_s: self.time,
            sender: self.sender,
            receiver: self.receiver,
            channel: self.channel,
            encoding: self.encoding,
            sent: self.sent.map(hex::decode).transpose().ok()?,
            heard,
        })
    }
}

fn hint_digit(hint: &Hint) -> Option<char> {
    char::from_digit(hint.value().into(), 16)
}

fn hint_of(digit: char) -> Option<Hint> {
    Some(Hint::saturating(digit.to_digit(16)? as u8))
}
