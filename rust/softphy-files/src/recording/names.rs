//! The tuning that programs put in a recording's name, or in a text file beside it.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::description::Stated;
use super::format::{Format, Layout};
use super::lines;
use crate::units::{parse_hertz, parse_moment};

/// How the programs whose names hold the tuned frequency start them. SDR++ has `baseband`.
const PROGRAMS: [&str; 7] = [
    "sdrsharp",
    "baseband",
    "hdsdr",
    "sdruno",
    "sdrconnect",
    "hackrf",
    "airspy",
];
/// A smaller number of hertz in a name is more likely a bandwidth than a tuning.
const MIN_CENTER_HZ: f64 = 200e6;
const MAX_SIDE_FILE_BYTES: u64 = 4096;
const PORTAPACK_EXTENSIONS: [&str; 2] = ["c16", "c8"];

/// What a file's name says, and the layout where the name implies one.
pub(super) fn stated_in(path: &Path) -> (Stated, Option<Layout>) {
    let stem = path.file_stem().unwrap_or_default();
    let stem = stem.to_string_lossy().to_lowercase();
    if let Some(stated) = gqrx(&stem) {
        return (stated, Some(Layout::CF32));
    }
    let words = words(&stem);
    let with_unit = |unit| {
        let words = words.iter().filter(move |word| word.ends_with(unit));
        words.filter_map(|word| parse_hertz(word).ok())
    };
    let sample_rate = with_unit("sps").next();
    // A frequency in any other name may be the channel's, and not the radio's.
    let is_a_programs = sample_rate.is_some()
        || Format::of_path(path) == Some(Format::Wav)
        || PROGRAMS.iter().any(|program| stem.starts_with(program));
    let stated = Stated {
        sample_rate,
        center_hz: with_unit("hz").find(|&hz| is_a_programs && hz >= MIN_CENTER_HZ),
        time: words
            .windows(2)
            .find_map(|pair| utc_time(&pair[0], &pair[1])),
    };
    (stated, None)
}

/// `gqrx_20260301_120000_2405000000_4000000_fc`.
fn gqrx(stem: &str) -> Option<Stated> {
    let whole = |text: &str| text.parse::<u64>().ok().map(|number| number as f64);
    let ["gqrx", _, _, center, rate, "fc"] = stem.split('_').collect::<Vec<_>>()[..] else {
        return None;
    };
    Some(Stated {
        sample_rate: Some(whole(rate)?),
        center_hz: Some(whole(center)?),
        time: None,
    })
}

/// URH, whose names end as in `-2_405GHz-4MSps-4MHz`, writes a decimal point as `_` or `,`.
fn words(stem: &str) -> Vec<String> {
    let decimal = |word: &str| word.replace(['_', ','], ".");
    let is_rate = |word: &str| word.ends_with("sps") && parse_hertz(&decimal(word)).is_ok();
    match stem.split('-').skip(1).any(is_rate) {
        true => stem.split('-').map(decimal).collect(),
        false => stem.split(['_', '-', ' ']).map(decimal).collect(),
    }
}

/// `20260301` and `120000z`. A time without the Z is local, in a zone that we do not know.
fn utc_time(date: &str, time: &str) -> Option<Duration> {
    let digits = format!("{date}{}", time.strip_suffix('z')?);
    if (date.len(), digits.len()) != (8, 14) || !digits.is_ascii() {
        return None;
    }
    let [month, day, hour, minute, second] = [4, 6, 8, 10, 12].map(|at| &digits[at..at + 2]);
    parse_moment(&format!(
        "{}-{month}-{day}T{hour}:{minute}:{second}Z",
        &digits[..4]
    ))
    .ok()
}

fn has_any(path: &Path, extensions: &[&str]) -> bool {
    let found = path.extension().unwrap_or_default();
    extensions.iter().any(|it| found.eq_ignore_ascii_case(it))
}

fn sibling(path: &Path, extensions: &[&str]) -> Option<PathBuf> {
    let cases = extensions
        .iter()
        .flat_map(|it| [it.to_uppercase(), it.to_lowercase()]);
    cases
        .map(|it| path.with_extension(it))
        .find(|path| path.is_file())
}

fn read_side_file(path: &Path) -> Option<Stated> {
    let mut bytes = Vec::new();
    let file = File::open(path).ok()?;
    file.take(MAX_SIDE_FILE_BYTES)
        .read_to_end(&mut bytes)
        .ok()?;
    let text = lines::decode_all(&bytes);
    let value = |key: &str| {
        let mut pairs = text
            .split(['\r', '\n'])
            .filter_map(|line| line.split_once('='));
        let (_, value) = pairs.find(|(name, _)| name.trim().eq_ignore_ascii_case(key))?;
        parse_hertz(value.trim_matches(|c: char| c.is_control() || c == '"')).ok()
    };
    let stated = Stated {
        sample_rate: value("sample_rate"),
        center_hz: value("center_frequency"),
        time: None,
    };
    (stated != Stated::default()).then_some(stated)
}

/// The `.TXT` file that a PortaPack writes beside its `.C16` or `.C8` samples, and what it says.
pub(super) fn portapack_side_file(samples: &Path) -> Option<(PathBuf, Stated)> {
    let path = has_any(samples, &PORTAPACK_EXTENSIONS).then(|| sibling(samples, &["txt"]))??;
    read_side_file(&path).map(|stated| (path, stated))
}

/// The samples that `path` describes, if it is a PortaPack's side file.
pub(super) fn portapack_samples(path: &Path) -> Option<PathBuf> {
    let samples = has_any(path, &["txt"]).then(|| sibling(path, &PORTAPACK_EXTENSIONS))??;
    read_side_file(path).map(|_| samples)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_programs_names_give_its_tuning() {
        let noon = Some(Duration::from_secs(1_772_366_400));
        for (name, sample_rate, center_hz, time) in [
            (
                "SDRSharp_20260301_120000Z_2425000000Hz_IQ.wav",
                None,
                Some(2425e6),
                noon,
            ),
            (
                "SDRSharp_20260301_120000Z_2423500kHz_IQ.wav",
                None,
                Some(2423.5e6),
                noon,
            ),
            (
                "HDSDR_20260301_120000Z_2425000kHz_RF.wav",
                None,
                Some(2425e6),
                noon,
            ),
            (
                "baseband_2423000000Hz_12-00-00_01-03-2026.wav",
                None,
                Some(2423e6),
                None,
            ),
            ("12-00-00_2425000000Hz.wav", None, Some(2425e6), None),
            (
                "2026-03-01_12-00-00_8000000SPS_2425000000Hz.cf32",
                Some(8e6),
                Some(2425e6),
                None,
            ),
            (
                "HackRF-20260301_120000-2_425GHz-2_5MSps-4MHz.complex16s",
                Some(2.5e6),
                Some(2425e6),
                None,
            ),
            (
                "gqrx_20260301_120000_2405000000_4000000_fc.raw",
                Some(4e6),
                Some(2405e6),
                None,
            ),
            ("wifi_20MHz.wav", None, None, None),
            ("door_2405MHz.cf32", None, None, None),
        ] {
            let expected = Stated {
                sample_rate,
                center_hz,
                time,
            };
            assert_eq!(stated_in(Path::new(name)).0, expected, "{name}");
        }
    }
}
