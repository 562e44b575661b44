//! The header of a WAV file.
//!
//! SDR programs write RF64 above 4 GB, leave the lengths unset when they stream or crash, and add
//! chunks of odd sizes. Audio crates refuse those files, so the header is read here.

use std::io::{self, Read};
use std::ops::RangeInclusive;

use anyhow::{Context, Result, bail, ensure};

use super::description::Stated;
use super::format::{Layout, Number};
use super::lines;
use crate::units::parse_moment;

const PCM: u16 = 1;
const IEEE_FLOAT: u16 = 3;
const EXTENSIBLE: u16 = 0xfffe;
/// We need no more of any chunk before the data.
const KEPT_BYTES: usize = 1 << 14;
/// Programs that write to a pipe put a length of about 2^31 or 2^32 in place of the true one.
const PLACEHOLDER_BYTES: RangeInclusive<u64> = 0x7fff_0000..=0x8000_0000;

pub(super) struct Header {
    pub layout: Layout,
    pub stated: Stated,
    /// `None` where the samples run to the end of the file.
    pub data_bytes: Option<u64>,
}

pub(super) fn has_magic(head: &[u8]) -> bool {
    matches!(head.get(..4), Some(b"RIFF" | b"RF64" | b"BW64")) && head.get(8..12) == Some(b"WAVE")
}

/// Reads up to the first sample. `file_bytes` is the size of the file, where it is one.
pub(super) fn read_header(input: &mut impl Read, file_bytes: Option<u64>) -> Result<Header> {
    ensure!(has_magic(&take::<12>(input)?), "this is not a WAV file");
    let (mut format, mut long_data_bytes, mut stated) = (None, None, Stated::default());
    loop {
        let name = take::<4>(input)?;
        let bytes = u64::from(u32::from_le_bytes(take(input)?));
        if &name == b"data" {
            let (layout, sample_rate) = format.context("the WAV header has no format chunk")?;
            let trusted = match file_bytes {
                _ if PLACEHOLDER_BYTES.contains(&bytes) => false,
                Some(file_bytes) => bytes.max(file_bytes) < u64::from(u32::MAX),
                None => bytes < *PLACEHOLDER_BYTES.start(),
            };
            let data_bytes = long_data_bytes.or(trusted.then_some(bytes));
            stated.sample_rate = Some(sample_rate);
            return Ok(Header {
                layout,
                stated,
                data_bytes: data_bytes.filter(|&bytes| bytes != 0),
            });
        }
        let kept = read_chunk(input, bytes)?;
        match &name {
            b"fmt " => format = Some(parse_format(&mut &kept[..])?),
            b"auxi" => stated = parse_auxi(&kept),
            b"ds64" => {
                let mut fields = &kept[..];
                take::<8>(&mut fields)?;
                long_data_bytes = Some(u64::from_le_bytes(take(&mut fields)?));
            }
            _ => {}
        }
    }
}

/// Passes over a chunk's contents, and gives their start.
fn read_chunk(input: &mut impl Read, bytes: u64) -> io::Result<Vec<u8>> {
    let (mut chunk, mut kept) = (input.take(bytes + bytes % 2), Vec::new());
    (&mut chunk)
        .take(KEPT_BYTES as u64)
        .read_to_end(&mut kept)?;
    io::copy(&mut chunk, &mut io::sink())?;
    Ok(kept)
}

/// What an `auxi` chunk behind the samples says. `input` starts where they end.
pub(super) fn read_trailer(input: &mut impl Read) -> Option<Stated> {
    loop {
        let (name, bytes) = (take::<4>(input).ok()?, take(input).ok()?);
        let kept = read_chunk(input, u32::from_le_bytes(bytes).into()).ok()?;
        match &name {
            b"auxi" => return Some(parse_auxi(&kept)),
            name if !name.iter().all(|byte| (b' '..=b'~').contains(byte)) => return None,
            _ => {}
        }
    }
}

/// The tuning and the start time. SDR Console writes XML. SpectraVue, SDR#, HDSDR, SDRuno and
/// SDRangel write two Windows `SYSTEMTIME`s, for start and stop, and then the frequency in 32 bits.
fn parse_auxi(chunk: &[u8]) -> Stated {
    let xml = lines::decode_all(chunk);
    let (center_hz, time) = if xml.starts_with('<') {
        let attribute = |name: &str| xml.split_once(&format!(" {name}=\""))?.1.split('"').next();
        let center_hz = attribute("RadioCenterFreq").and_then(|text| text.parse().ok());
        (center_hz, attribute("UTCSeconds").map(String::from))
    } else {
        let words: Vec<_> = chunk
            .as_chunks()
            .0
            .iter()
            .map(|&word| u16::from_le_bytes(word))
            .collect();
        let time =
            words
                .first_chunk()
                .map(|[year, month, _weekday, day, hour, minute, second, ms]| {
                    format!(
                        "{year:04}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}.{ms:03}Z"
                    )
                });
        let center = chunk.get(32..).and_then(<[u8]>::first_chunk);
        (center.map(|&hz| u32::from_le_bytes(hz).into()), time)
    };
    Stated {
        sample_rate: None,
        center_hz: center_hz.filter(|hz: &f64| hz.is_finite() && *hz > 0.0),
        time: time.and_then(|time| parse_moment(&time).ok()),
    }
}

fn parse_format(fields: &mut &[u8]) -> Result<(Layout, f64)> {
    let mut encoding = u16::from_le_bytes(take(fields)?);
    let channels = u16::from_le_bytes(take(fields)?);
    let sample_rate = u32::from_le_bytes(take(fields)?);
    let _bytes_per_second = take::<4>(fields)?;
    let sample_bytes = u16::from_le_bytes(take(fields)?);
    if encoding == EXTENSIBLE {
        let _bits_and_speakers = take::<10>(fields)?;
        encoding = u16::from_le_bytes(take(fields)?);
    }
    ensure!(
        channels == 2,
        "I and Q need a WAV file with 2 channels, and this one has {channels}"
    );
    let bits = 4 * usize::from(sample_bytes);
    let number = match encoding {
        PCM if bits == 8 => Number::Unsigned,
        PCM => Number::Signed,
        IEEE_FLOAT => Number::Float,
        _ => bail!("the WAV file is compressed (encoding {encoding}); save it as PCM or float"),
    };
    let layout = Layout::new(number, bits).with_context(|| format!("a WAV file of {bits} bits"))?;
    Ok((layout, sample_rate.into()))
}

fn take<const N: usize>(input: &mut impl Read) -> Result<[u8; N]> {
    let mut bytes = [0; N];
    let read = input.read_exact(&mut bytes);
    read.context("the WAV header is cut short")?;
    Ok(bytes)
}
