//! The header of a WAV file.
//!
//! SDR programs write RF64 above 4 GB, leave the lengths unset when they stream or crash, and add
//! chunks of odd sizes. Audio crates refuse those files, so the header is read here.

use std::io::{self, Read};
use std::ops::RangeInclusive;

use anyhow::{Context, Result, bail, ensure};

use super::format::{Layout, Number};

const PCM: u16 = 1;
const IEEE_FLOAT: u16 = 3;
const EXTENSIBLE: u16 = 0xfffe;
/// We need no more of any chunk before the data.
const KEPT_BYTES: usize = 26;
/// Programs that write to a pipe put a length of about 2^31 or 2^32 in place of the true one.
const PLACEHOLDER_BYTES: RangeInclusive<u64> = 0x7fff_0000..=0x8000_0000;

pub(super) struct Header {
    pub layout: Layout,
    pub sample_rate: f64,
    /// `None` where the samples run to the end of the file.
    pub data_bytes: Option<u64>,
}

pub(super) fn has_magic(head: &[u8]) -> bool {
    matches!(head.get(..4), Some(b"RIFF" | b"RF64" | b"BW64")) && head.get(8..12) == Some(b"WAVE")
}

/// Reads up to the first sample. `file_bytes` is the size of the file, where it is one.
pub(super) fn read_header(input: &mut impl Read, file_bytes: Option<u64>) -> Result<Header> {
    ensure!(has_magic(&take::<12>(input)?), "this is not a WAV file");
    let (mut format, mut long_data_bytes) = (None, None);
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
            return Ok(Header {
                layout,
                sample_rate,
                data_bytes: data_bytes.filter(|&bytes| bytes != 0),
            });
        }
        let (mut chunk, mut kept) = (input.take(bytes + bytes % 2), Vec::new());
        (&mut chunk)
            .take(KEPT_BYTES as u64)
            .read_to_end(&mut kept)?;
        io::copy(&mut chunk, &mut io::sink())?;
        match &name {
            b"fmt " => format = Some(parse_format(&mut &kept[..])?),
            b"ds64" => {
                let mut fields = &kept[..];
                take::<8>(&mut fields)?;
                long_data_bytes = Some(u64::from_le_bytes(take(&mut fields)?));
            }
            _ => {}
        }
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
