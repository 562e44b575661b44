//! The options that say which recording to read and how, and the clock that goes with it.

use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result};
use softphy_files::recording::{Format, Options, Recording, Segment, is_standard_stream};
use softphy_files::units::{LAST_MOMENT, parse_hertz, parse_moment};

#[derive(clap::Args)]
#[group(skip)]
pub struct InputArgs {
    /// SigMF, raw samples, stereo WAV or text columns; - for standard input
    pub file: PathBuf,
    /// Samples a second, as in 4e6, 4M or 4000000 [default: what the file says]
    #[arg(long, visible_alias = "samp-rate", value_name = "R", value_parser = parse_hertz)]
    pub rate: Option<f64>,
    /// cf32, ci16, ci8, cu8, wav, text, sigmf, or a SigMF data type [default: by the extension]
    #[arg(long, value_name = "F")]
    format: Option<Format>,
    /// The frequency to which the radio was tuned, as in 2405M [default: what the file says]
    #[arg(long, value_name = "HZ", value_parser = parse_hertz)]
    center_freq: Option<f64>,
    /// When the first sample was taken: now, or as in 2026-03-01T12:00:00Z [default: what the file says]
    #[arg(long, value_name = "TIME", value_parser = parse_moment)]
    start_time: Option<Duration>,
    /// Exchange I and Q, which undoes a mirrored spectrum
    #[arg(long)]
    pub swap_iq: bool,
    /// The columns of text that hold I and Q, counted from 1
    #[arg(long, value_name = "I,Q", value_parser = parse_columns)]
    columns: Option<[usize; 2]>,
    /// Which recording of a SigMF archive to read
    #[arg(long, value_name = "NAME")]
    recording: Option<String>,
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

impl InputArgs {
    /// The recording, with what the options say in place of what it says.
    pub fn open(&self) -> Result<Recording> {
        let options = Options {
            format: self.format,
            columns: self.columns,
            recording: self.recording.clone(),
        };
        let mut recording = Recording::open(&self.file, &options).context(name(&self.file))?;
        let description = &mut recording.description;
        if description.files.is_empty() {
            description.files.push(self.file.clone());
        }
        for segment in &mut description.segments {
            segment.center_hz = self.center_freq.or(segment.center_hz);
            if self.start_time.is_some() {
                segment.time = self.start_time.filter(|_| segment.start == 0);
            }
        }
        if let Some(meta) = &mut description.sigmf {
            meta.overrule(self.center_freq, self.start_time);
        }
        Ok(recording)
    }
}

/// The time and the tuning at each sample of a recording.
pub struct Clock {
    sample_rate: f64,
    /// Each has a time: its own, or one carried on from the segment before.
    segments: Vec<(Segment, Duration)>,
    /// Whether times count from 1970, rather than from the first sample.
    pub dated: bool,
}

impl Clock {
    pub fn new(segments: &[Segment], sample_rate: f64) -> Self {
        let in_stream = |segment: &Segment| segment.stream_index.unwrap_or(segment.start);
        let between = |earlier: &Segment, later: &Segment| {
            let streamed = in_stream(later).saturating_sub(in_stream(earlier));
            streamed.max(later.start - earlier.start)
        };
        // The first segment that has a time dates those before it too.
        let start = segments.iter().find_map(|segment| {
            let elapsed_s = between(&segments[0], segment) as f64 / sample_rate;
            segment
                .time?
                .checked_sub(Duration::try_from_secs_f64(elapsed_s).ok()?)
        });
        let mut clock = Self {
            sample_rate,
            segments: Vec::new(),
            dated: start.is_some(),
        };
        for segment in segments {
            let last = clock.segments.last();
            let carried = last.map(|(last, time)| clock.after(*time, between(last, segment)));
            let time = segment.time.filter(|_| clock.dated).or(carried).or(start);
            let entry = (segment.clone(), time.unwrap_or_default());
            clock.segments.push(entry);
        }
        clock
    }

    fn after(&self, time: Duration, samples: u64) -> Duration {
        let elapsed = Duration::try_from_secs_f64(samples as f64 / self.sample_rate);
        time.saturating_add(elapsed.unwrap_or(Duration::MAX))
            .min(LAST_MOMENT)
    }

    /// The time of `sample`, and the frequency to which the radio was tuned then.
    pub fn at(&self, sample: u64) -> (Duration, Option<f64>) {
        let later = self.segments.partition_point(|s| s.0.start <= sample);
        let (segment, time) = &self.segments[later - 1];
        (self.after(*time, sample - segment.start), segment.center_hz)
    }

    /// Seconds from the first sample to `time`.
    pub fn elapsed_s(&self, time: Duration) -> f64 {
        let start = self.segments[0].1;
        let seconds = time.abs_diff(start).as_secs_f64();
        if time < start { -seconds } else { seconds }
    }
}
