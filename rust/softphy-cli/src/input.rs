//! The options that say how to read a recording.

use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result};
use softphy_decode::{Config, Input, Overrides, RateOrigin};
use softphy_files::recording::{Format, Opener, Options, is_standard_stream};
use softphy_files::units::{
    Center, format_hertz, format_moment, parse_center, parse_hertz, parse_moment,
};

use crate::interrupt;
use crate::messages::Messages;

/// Formats that a file's first bytes always tell, so that naming them changes nothing.
const SELF_DESCRIBING: [&str; 7] = ["auto", "npy", "npz", "numpy", "mat", "matlab", "sdriq"];
/// Seconds since 1970 in this range are more likely a year, or a date without its dashes.
const DOUBTFUL_SECONDS: [std::ops::RangeInclusive<u64>; 2] = [1971..=2100, 19_710_101..=21_001_231];

#[derive(clap::Args)]
#[group(skip)]
pub struct InputArgs {
    /// Samples a second, as in 4e6, 4M or 4000000 [default: what the file says, or else by trial]
    #[arg(long, visible_alias = "samp-rate", value_name = "R", value_parser = parse_hertz)]
    rate: Option<f64>,
    /// cf32, ci16, ci8, cu8, wav, text, sigmf, or a SigMF data type [default: by the contents or the extension]
    #[arg(long, value_name = "F", value_parser = parse_format)]
    format: Option<GivenFormat>,
    /// The frequency to which the radio was tuned, as in 2405M [default: what the file says]
    #[arg(long, value_name = "HZ", value_parser = parse_center)]
    center_freq: Option<Center>,
    /// When the first sample was taken: now, or as in 2026-03-01T12:00:00Z [default: what the file says]
    #[arg(long, value_name = "TIME", value_parser = parse_moment)]
    start_time: Option<Duration>,
    /// Exchange I and Q, which undoes a mirrored spectrum
    #[arg(long)]
    swap_iq: bool,
    /// The columns of text that hold I and Q, counted from 1
    #[arg(long, value_name = "I,Q", value_parser = parse_columns)]
    columns: Option<[usize; 2]>,
    /// Which recording of a SigMF archive to read, or which array of a MATLAB or .npz file
    #[arg(long, value_name = "NAME")]
    recording: Option<String>,
}

#[derive(Clone, Copy)]
struct GivenFormat(Option<Format>);

fn parse_format(text: &str) -> Result<GivenFormat, String> {
    let is_told_anyway = SELF_DESCRIBING
        .iter()
        .any(|name| text.eq_ignore_ascii_case(name));
    (!is_told_anyway)
        .then(|| text.parse())
        .transpose()
        .map(GivenFormat)
}

fn parse_columns(text: &str) -> Result<[usize; 2], &'static str> {
    let index = |number: &str| number.trim().parse::<usize>().ok()?.checked_sub(1);
    let columns = text.split_once(',');
    let columns = columns.and_then(|(i, q)| Some([index(i)?, index(q)?]));
    columns.ok_or("write two column numbers from 1, as in 2,3")
}

/// An input's name, for messages.
pub fn name(path: &Path) -> String {
    match is_standard_stream(path) {
        true => "standard input".into(),
        false => path.display().to_string(),
    }
}

/// The value of `--center-freq`, with a warning if it seems to lack its unit.
pub fn center_hz(center: &Center, messages: &Messages) -> f64 {
    if let Some(warning) = &center.warning {
        messages.warn(format_args!(
            "--center-freq {warning}; write the unit, as in 2405M"
        ));
    }
    center.hz
}

impl InputArgs {
    pub fn overrides(&self, messages: &Messages) -> Overrides {
        let is_doubtful = |time: &Duration| {
            DOUBTFUL_SECONDS
                .iter()
                .any(|it| it.contains(&time.as_secs()))
        };
        if let Some(time) = self.start_time.filter(is_doubtful) {
            messages.warn(format_args!(
                "--start-time is taken as seconds since 1970, which is {}; write a date as 2026-03-01T12:00:00Z",
                format_moment(time)
            ));
        }
        let mut overrides = Overrides::default();
        overrides.opener = Opener::new(Options {
            format: self.format.and_then(|given| given.0),
            columns: self.columns,
            recording: self.recording.clone(),
        });
        overrides.opener.stop = interrupt::flag();
        (overrides.sample_rate, overrides.start_time) = (self.rate, self.start_time);
        overrides.center_hz = self.center_freq.as_ref().map(|it| center_hz(it, messages));
        overrides.swap_iq = self.swap_iq;
        overrides
    }
}

/// Every file that reading `path` would read, and its number of channels, as far as can be told
/// without using up a pipe.
pub fn files_of(path: &Path, overrides: &Overrides) -> (Vec<PathBuf>, usize) {
    let is_pipe = is_standard_stream(path) || path.exists() && !path.is_file();
    let recording = (!is_pipe)
        .then(|| overrides.opener.open(path).ok())
        .flatten();
    recording.map_or_else(
        || (vec![path.into()], 1),
        |it| (it.description.files.clone(), it.channels()),
    )
}

/// Opens one recording, of which `paths` has a file for each antenna, and says what was chosen.
pub fn open(
    paths: &[PathBuf],
    overrides: &Overrides,
    config: &Config,
    messages: &Messages,
) -> Result<Input> {
    let name = name(&paths[0]);
    // What a pipe has given so far is worth decoding.
    let _deferral = is_standard_stream(&paths[0]).then(interrupt::defer);
    let mut input = Input::open(&paths[0], overrides, config).context(name.clone())?;
    for path in &paths[1..] {
        input
            .add_antenna(path, overrides)
            .with_context(|| self::name(path))?;
    }
    let (description, rate) = (input.description(), format_hertz(input.sample_rate));
    let layout = description.layout.filter(|_| input.is_layout_guessed);
    let chosen = match (layout, input.rate_origin) {
        (Some(layout), RateOrigin::Found) => Some(format!(
            "no format or rate is stated; frames decode as {layout} at {rate} samples/s"
        )),
        (None, RateOrigin::Found) => Some(format!(
            "no rate is stated; frames decode at {rate} samples/s"
        )),
        (_, RateOrigin::Assumed) => None,
        (layout, _) => layout.map(|layout| format!("no format is stated; reading it as {layout}")),
    };
    if let Some(chosen) = chosen {
        messages.note(format_args!("{name}: {chosen}"));
    }
    if let Some(stated) = description
        .sample_rate
        .filter(|&it| it != input.sample_rate)
    {
        let stated = format_hertz(stated);
        messages.warn(format_args!(
            "using --rate {rate}, where {name} says {stated}"
        ));
    }
    Ok(input)
}
