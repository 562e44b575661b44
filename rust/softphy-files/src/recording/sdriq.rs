//! The header of SDRangel's `.sdriq` files.
//!
//! Its 32 bytes are little-endian: the rate (4), the centre frequency (8), the start time (8), the
//! bits of a sample (4), a filler (4), and the CRC-32 of all those (4).

use std::io::Read;
use std::time::Duration;

use anyhow::{Context, Result, bail};

use super::description::Stated;
use super::format::{Layout, Number};

const CHECKED_BYTES: usize = 28;
/// Early releases counted seconds, and later ones milliseconds. As milliseconds, this is in 1973.
const MIN_MILLISECONDS: u64 = 100_000_000_000;

pub(super) fn has_magic(head: &[u8]) -> bool {
    let parts = head.split_at_checked(CHECKED_BYTES);
    parts.is_some_and(|(fields, rest)| rest.starts_with(&crc32fast::hash(fields).to_le_bytes()))
}

/// Reads up to the first sample.
pub(super) fn read_header(
    input: &mut impl Read,
    warnings: &mut Vec<String>,
) -> Result<(Layout, Stated)> {
    let mut header = [0; CHECKED_BYTES + 4];
    input
        .read_exact(&mut header)
        .context("the SDRangel header is cut short")?;
    let field = |at: usize, bytes: usize| {
        let highest_first = header[at..at + bytes].iter().rev();
        highest_first.fold(0, |value, &byte| value << 8 | u64::from(byte))
    };
    let layout = match field(20, 4) {
        16 => Layout::little(Number::Signed, 2),
        24 => Layout::little(Number::Signed, 4).with_spare_bits(8),
        bits => bail!(
            "the SDRangel header is damaged: it speaks of samples of {bits} bits. \
             Give --format ci16 or ci32 to read past it"
        ),
    };
    if !has_magic(&header) {
        warnings.push(
            "the SDRangel header fails its checksum, so its rate, frequency and time are ignored"
                .into(),
        );
        return Ok((layout, Stated::default()));
    }
    let stated = Stated {
        sample_rate: Some(field(0, 4) as f64).filter(|&rate| rate > 0.0),
        center_hz: Some(field(4, 8) as f64).filter(|&hz| hz > 0.0),
        time: match field(12, 8) {
            0 => None,
            seconds @ ..MIN_MILLISECONDS => Some(Duration::from_secs(seconds)),
            milliseconds => Some(Duration::from_millis(milliseconds)),
        },
    };
    Ok((layout, stated))
}
