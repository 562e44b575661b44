//! The headers of GNU Radio's File Meta Sink, among the samples or in a `.hdr` file beside them.
//!
//! A header is two serialized PMT dictionaries, one fixed and one of other stream tags. It says of
//! the samples up to the next header what a SigMF capture would, and is read as one.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use serde_json::json;

use super::format::{Layout, Number};
use super::segment::Segment;
use super::sigmf;

const FIXED_BYTES: usize = 149;
/// Of the other tags, so much is searched for `rx_freq`.
const MAX_EXTRA_BYTES: u64 = 1 << 16;
const MAX_HEADERS: usize = 100_000;
/// A radio's clock starts at 0 unless it is set. Any time before 2001 is taken for that.
const EARLIEST_DATE: Duration = Duration::from_secs(1_000_000_000);

// What starts a serialized value. Numbers are big-endian.
const TRUE: u8 = 0x00;
const SYMBOL: u8 = 0x02;
const INT32: u8 = 0x03;
const DOUBLE: u8 = 0x04;
const PAIR: u8 = 0x07;
const DICT: u8 = 0x09;
const UINT64: u8 = 0x0b;
const TWO_TUPLE: [u8; 5] = [0x0c, 0, 0, 0, 2];

/// What follows `key` in a serialized dictionary.
fn value<'a>(dictionary: &'a [u8], key: &str) -> Option<&'a [u8]> {
    let entry = [&[PAIR, SYMBOL, 0, key.len() as u8], key.as_bytes()].concat();
    let at = dictionary.windows(entry.len()).position(|w| w == entry)?;
    Some(&dictionary[at + entry.len()..])
}

fn number<const N: usize>(value: &[u8], kind: u8) -> Option<[u8; N]> {
    value.strip_prefix(&[kind])?.first_chunk().copied()
}

fn double(value: &[u8]) -> Option<f64> {
    number(value, DOUBLE).map(f64::from_be_bytes)
}

fn unsigned(value: &[u8]) -> Option<u64> {
    number(value, UINT64).map(u64::from_be_bytes)
}

fn time(value: &[u8]) -> Option<Duration> {
    let (whole, fraction) = value.strip_prefix(&TWO_TUPLE)?.split_at_checked(9)?;
    let fraction = Duration::try_from_secs_f64(double(fraction)?).ok()?;
    Duration::from_secs(unsigned(whole)?).checked_add(fraction)
}

struct Header {
    /// Its own size, other tags included.
    bytes: u64,
    /// 0 while the sink has not finished these samples.
    data_bytes: u64,
    /// A `gr_file_types`.
    number_type: u32,
    item_bytes: u32,
    is_complex: bool,
    sample_rate: f64,
    time: Option<Duration>,
    center_hz: Option<f64>,
}

impl Header {
    fn parse(head: &[u8]) -> Option<Self> {
        // Up to GNU Radio 3.8, a dictionary was a list of pairs.
        let fixed = head.get(..FIXED_BYTES);
        let fixed = fixed.filter(|f| matches!(f, [DICT | PAIR, PAIR, SYMBOL, ..]))?;
        let whole = |key| number(value(fixed, key)?, INT32).map(u32::from_be_bytes);
        Some(Self {
            bytes: unsigned(value(fixed, "strt")?).filter(|&n| n >= FIXED_BYTES as u64)?,
            data_bytes: unsigned(value(fixed, "bytes")?)?,
            number_type: whole("type")?,
            item_bytes: whole("size")?,
            is_complex: value(fixed, "cplx")?.starts_with(&[TRUE]),
            sample_rate: double(value(fixed, "rx_rate")?)?,
            time: value(fixed, "rx_time").and_then(time),
            center_hz: None,
        })
    }

    fn read(file: &mut File, position: u64) -> Result<Option<Self>> {
        let mut bytes = Vec::new();
        file.seek(SeekFrom::Start(position))?;
        file.take(FIXED_BYTES as u64).read_to_end(&mut bytes)?;
        let Some(mut header) = Self::parse(&bytes) else {
            return Ok(None);
        };
        let extra_bytes = MAX_EXTRA_BYTES.min(header.bytes - FIXED_BYTES as u64);
        file.take(extra_bytes).read_to_end(&mut bytes)?;
        header.center_hz = value(&bytes, "rx_freq").and_then(double);
        Ok(Some(header))
    }

    fn layout(&self) -> Result<Layout> {
        let layout = match self.number_type {
            0 => Layout::new(Number::Signed, 8),
            1 => Layout::new(Number::Signed, 16),
            2 => Layout::new(Number::Signed, 32),
            5 => Layout::new(Number::Float, 32),
            6 => Layout::new(Number::Float, 64),
            _ => None,
        };
        // Integers come as vectors of two, which the sink does not call complex.
        let is_iq = |l: &Layout| self.is_complex || self.item_bytes as usize == l.sample_bytes();
        let layout = layout.filter(is_iq);
        layout.context("its header says that the samples are not pairs of I and Q")
    }
}

pub(super) fn has_magic(head: &[u8]) -> bool {
    Header::parse(head).is_some()
}

/// The file of detached headers that belongs to the samples at `path`.
pub(super) fn detached(path: &Path) -> Option<PathBuf> {
    let mut name = path.as_os_str().to_owned();
    name.push(".hdr");
    let path = Some(PathBuf::from(name)).filter(|path| path.is_file())?;
    Header::read(&mut File::open(&path).ok()?, 0).ok()??;
    Some(path)
}

/// What the headers in the file at `path` say. They are `inline` if the samples lie between them.
pub(super) fn read(path: &Path, inline: bool) -> Result<sigmf::Meta> {
    let mut file = File::open(path)?;
    let file_bytes = file.metadata()?.len();
    let (mut headers, mut position) = (Vec::new(), 0u64);
    while position < file_bytes {
        let Some(header) = Header::read(&mut file, position)? else {
            let unfinished = headers.last().is_some_and(|h: &Header| h.data_bytes == 0);
            if unfinished || file_bytes - position < FIXED_BYTES as u64 {
                break;
            }
            bail!("its File Meta header at byte {position} is damaged");
        };
        ensure!(
            headers.len() < MAX_HEADERS,
            "it has over {MAX_HEADERS} File Meta headers"
        );
        let data_bytes = if inline { header.data_bytes } else { 0 };
        position = position.saturating_add(header.bytes.saturating_add(data_bytes));
        headers.push(header);
    }
    describe(&headers, inline)
}

fn describe(headers: &[Header], inline: bool) -> Result<sigmf::Meta> {
    // Tags on the first sample may leave a header without samples, which the next one corrects.
    let first = headers.iter().find(|header| header.data_bytes > 0);
    let first = first.or(headers.last()).context("it has no header")?;
    let (layout, rate) = (first.layout()?, first.sample_rate);
    let mut start = 0u64;
    let captures = headers.iter().map(|header| {
        let elapsed = header.time.zip(first.time);
        let elapsed = elapsed.and_then(|(time, origin)| time.checked_sub(origin));
        let capture = sigmf::capture(&Segment {
            start,
            center_hz: header.center_hz,
            time: header.time.filter(|&time| time >= EARLIEST_DATE),
            stream_index: elapsed.map(|time| (time.as_secs_f64() * rate).round() as u64),
            header_bytes: if inline { header.bytes } else { 0 },
        });
        start = start.saturating_add(header.data_bytes / layout.sample_bytes() as u64);
        capture
    });
    let mut json = sigmf::describe(layout, &Segment::default());
    json["captures"] = captures.collect();
    json["global"]["core:sample_rate"] = json!(rate);
    let mut meta = sigmf::Meta::of_json(json)?;
    let changed = |h: &&Header| h.data_bytes > 0 && h.sample_rate != rate;
    meta.warnings.extend(headers.iter().find(changed).map(|h| {
        let other = h.sample_rate;
        format!("the sample rate changes from {rate} to {other}, and the change is ignored")
    }));
    Ok(meta)
}
