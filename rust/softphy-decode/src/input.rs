//! A recording whose format and rate have been settled, by trial if need be.

use std::collections::VecDeque;
use std::path::Path;
use std::sync::atomic::Ordering;
use std::time::Duration;

use anyhow::{Result, ensure};
use softphy::Sample;
use softphy_files::recording::{
    Description, Format, Layout, Opener, Recording, is_standard_stream,
};
use softphy_files::units::format_hertz;

use crate::clock::Clock;
use crate::config::Config;
use crate::plan::Tuning;
use crate::trial::{RateSearch, WINDOW_SAMPLES, shows_nonstandard};

/// A pipe cannot be read twice, so this much of it is held while the rate is looked for.
const MAX_HELD_SAMPLES: usize = 1 << 23;

/// What the user knows better than the file.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Overrides {
    /// The format, the columns and the choice of recording.
    pub opener: Opener,
    /// Samples a second.
    pub sample_rate: Option<f64>,
    /// The frequency to which the radio was tuned.
    pub center_hz: Option<f64>,
    /// When the first sample was taken, since 1970.
    pub start_time: Option<Duration>,
    /// Whether to exchange I and Q.
    pub swap_iq: bool,
    /// If the rate must be found, the one to try first: that of the recording before, say.
    pub likely_rate: Option<f64>,
}

/// How the sample rate came to be known.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum RateOrigin {
    /// From [`Overrides::sample_rate`].
    Given,
    /// From the file.
    Stated,
    /// Frames decode at it.
    Found,
    /// It did not: this is the radio's usual one.
    Assumed,
}

/// Exchanges I and Q, which mirrors the spectrum.
pub fn swap_iq(samples: &mut [Sample]) {
    for sample in samples {
        *sample = Sample::new(sample.im, sample.re);
    }
}

/// Interleaved samples with the index of their segment, or `None` for the end.
type Piece = Option<(usize, Vec<Sample>)>;

/// One file.
struct Part {
    recording: Recording,
    swaps_iq: bool,
    /// What was read ahead, in order.
    held: VecDeque<Result<Piece>>,
}

impl Part {
    fn open(path: &Path, overrides: &Overrides, layout: Option<Layout>) -> Result<Self> {
        let mut opener = overrides.opener.clone();
        opener.guesses_layout = true;
        opener.options.format = layout.map(Format::Raw).or(opener.options.format);
        let mut recording = opener.open(path)?;
        let description = &mut recording.description;
        if description.files.is_empty() {
            description.files.push(path.into());
        }
        for segment in &mut description.segments {
            segment.center_hz = overrides.center_hz.or(segment.center_hz);
            if overrides.start_time.is_some() {
                segment.time = overrides.start_time.filter(|_| segment.start == 0);
            }
        }
        if let Some(meta) = &mut description.sigmf {
            meta.overrule(overrides.center_hz, overrides.start_time);
        }
        Ok(Self {
            recording,
            swaps_iq: overrides.swap_iq,
            held: VecDeque::new(),
        })
    }

    fn read_new(&mut self, samples: &mut Vec<Sample>) -> Result<Option<usize>> {
        let segment = self.recording.read_interleaved(samples)?;
        if self.swaps_iq {
            swap_iq(samples);
        }
        Ok(segment)
    }

    fn read(&mut self, samples: &mut Vec<Sample>) -> Result<Option<usize>> {
        let Some(held) = self.held.pop_front() else {
            return self.read_new(samples);
        };
        samples.clear();
        Ok(held?.map(|(segment, held)| {
            *samples = held;
            segment
        }))
    }

    /// The first window of the first channel, which stays to be read. A pipe is not waited for.
    fn peek(&mut self, is_pipe: bool) -> Vec<Sample> {
        let (mut window, channels) = (Vec::new(), self.recording.channels());
        for index in 0.. {
            if index == self.held.len() && !is_pipe {
                let mut samples = Vec::new();
                let segment = self.read_new(&mut samples);
                self.held
                    .push_back(segment.map(|it| it.map(|it| (it, samples))));
            }
            match self.held.get(index) {
                Some(Ok(Some((_, samples)))) if window.len() < WINDOW_SAMPLES => {
                    window.extend(samples.iter().step_by(channels))
                }
                _ => break,
            }
        }
        window
    }

    /// Reads on until frames show the rate. A pipe's samples are held, and a file must be reopened.
    fn search(
        &mut self,
        config: &Config,
        known_rate: Option<f64>,
        overrides: &Overrides,
        is_pipe: bool,
    ) -> Result<Option<f64>> {
        let search_at = |center_hz| {
            let search = RateSearch::new(config, center_hz, overrides.likely_rate);
            match known_rate {
                Some(rate) => search.only(rate),
                None => search,
            }
        };
        let mut search = search_at(self.recording.description.segments[0].center_hz);
        let (mut samples, mut held_samples) = (Vec::new(), 0);
        while search.has_rates() && held_samples < MAX_HELD_SAMPLES {
            if overrides.opener.stop.load(Ordering::SeqCst) && !is_pipe {
                return Ok(None);
            }
            let segment = self.read_new(&mut samples);
            if let Ok(Some(segment)) = segment {
                search.center_hz = self.recording.description.segments[segment].center_hz;
            }
            let has_ended = !matches!(segment, Ok(Some(_)));
            if is_pipe {
                held_samples += samples.len();
                self.held
                    .push_back(segment.map(|it| it.map(|it| (it, samples.clone()))));
            } else if let Err(error) = segment {
                // If nothing before it decodes, the damage is the cause to name.
                return search.finish().ok_or(error).map(Some);
            }
            if has_ended {
                break;
            }
            let first: Vec<_> = samples
                .iter()
                .step_by(self.recording.channels())
                .copied()
                .collect();
            if let found @ Some(_) = search.push(&first) {
                return Ok(found);
            }
        }
        Ok(search.finish())
    }
}

/// The samples of one recording, or of one for each antenna.
pub struct Input {
    parts: Vec<Part>,
    /// Samples a second.
    pub sample_rate: f64,
    /// How that came to be known.
    pub rate_origin: RateOrigin,
    /// Whether nothing stated the layout of the samples, so that their bytes and a trial chose it.
    pub is_layout_guessed: bool,
    /// Whether it can be read only once, and may be arriving live.
    pub is_pipe: bool,
    may_be_nonstandard: bool,
    /// Samples of each antenna that wait for those of the others.
    waiting: Vec<Vec<Sample>>,
    segment: usize,
    piece: Vec<Sample>,
    warnings: Vec<String>,
}

impl Input {
    /// Opens a file, or standard input for `-`. A layout or a rate that nothing states is found by
    /// decoding with the radios of `config`.
    pub fn open(path: &Path, overrides: &Overrides, config: &Config) -> Result<Self> {
        let mut part = Part::open(path, overrides, None)?;
        let files = &part.recording.description.files;
        let is_pipe =
            is_standard_stream(path) || files.iter().any(|it| it.exists() && !it.is_file());
        let (stated, layouts) = (
            part.recording.description.sample_rate,
            part.recording.guessed_layouts().to_vec(),
        );
        let known_rate = overrides.sample_rate.or(stated);
        let mut found_rate = None;
        if is_pipe && known_rate.is_none() {
            found_rate = part.search(config, None, overrides, true)?;
        } else if !is_pipe && (known_rate.is_none() || layouts.len() > 1) {
            found_rate = part.search(config, known_rate, overrides, false)?;
            let mut chosen = None;
            for &layout in layouts.iter().skip(1) {
                if found_rate.is_none() {
                    found_rate = Part::open(path, overrides, Some(layout))?
                        .search(config, known_rate, overrides, false)?;
                    chosen = found_rate.and(Some(layout));
                }
            }
            part = Part::open(path, overrides, chosen)?;
        }
        let (sample_rate, rate_origin) = match (overrides.sample_rate, stated, found_rate) {
            (Some(given), ..) => (given, RateOrigin::Given),
            (_, Some(stated), _) => (stated, RateOrigin::Stated),
            (.., Some(found)) => (found, RateOrigin::Found),
            _ => (config.usual_rate()?, RateOrigin::Assumed),
        };
        let tuning = Tuning::new(
            sample_rate,
            part.recording.description.segments[0].center_hz,
        );
        Ok(Self {
            may_be_nonstandard: config.radios.is_empty()
                && shows_nonstandard(config, tuning, &part.peek(is_pipe)),
            waiting: vec![Vec::new(); part.recording.channels()],
            parts: vec![part],
            sample_rate,
            rate_origin,
            is_layout_guessed: !layouts.is_empty(),
            is_pipe,
            segment: 0,
            piece: Vec::new(),
            warnings: Vec::new(),
        })
    }

    /// Adds the recording of another antenna, which must have been taken with the same clock.
    pub fn add_antenna(&mut self, path: &Path, overrides: &Overrides) -> Result<()> {
        let mut part = Part::open(path, overrides, None)?;
        if self.is_layout_guessed && !part.recording.guessed_layouts().is_empty() && path.is_file()
        {
            part = Part::open(path, overrides, self.description().layout)?;
        }
        let (own, first) = (&part.recording.description, self.description());
        let rate = overrides
            .sample_rate
            .or(own.sample_rate)
            .unwrap_or(self.sample_rate);
        ensure!(
            rate == self.sample_rate,
            "its rate is {}, and that of the first antenna {}",
            format_hertz(rate),
            format_hertz(self.sample_rate)
        );
        let centers = own.segments[0].center_hz.zip(first.segments[0].center_hz);
        ensure!(
            centers.is_none_or(|(a, b)| a == b),
            "it is tuned to another frequency than the first antenna"
        );
        self.waiting
            .resize(self.waiting.len() + part.recording.channels(), Vec::new());
        self.parts.push(part);
        Ok(())
    }

    /// What the first file says of itself, with the overrides.
    pub fn description(&self) -> &Description {
        &self.parts[0].recording.description
    }

    /// How many channels the first file interleaves.
    pub fn first_file_channels(&self) -> usize {
        self.parts[0].recording.channels()
    }

    /// How its first samples were taken.
    pub fn tuning(&self) -> Tuning {
        Tuning {
            antennas: self.waiting.len(),
            may_be_nonstandard: self.may_be_nonstandard,
            ..Tuning::new(self.sample_rate, self.description().segments[0].center_hz)
        }
    }

    /// The time of each of its samples.
    pub fn clock(&self) -> Clock {
        Clock::new(&self.description().segments, self.sample_rate)
    }

    /// How many of [`Description::bytes`] have been read.
    pub fn bytes_read(&self) -> u64 {
        self.parts[0].recording.bytes_read()
    }

    /// What has been found wrong since the last call, and did not stop the reading.
    pub fn take_warnings(&mut self) -> Vec<String> {
        let of_parts = self
            .parts
            .iter_mut()
            .flat_map(|it| it.recording.warnings.drain(..));
        of_parts.chain(self.warnings.drain(..)).collect()
    }

    /// Replaces `streams` with the next piece of each antenna. Returns the index of its segment, or
    /// `None` at the end.
    pub fn read(&mut self, streams: &mut Vec<Vec<Sample>>) -> Result<Option<usize>> {
        streams.resize(self.waiting.len(), Vec::new());
        streams.iter_mut().for_each(Vec::clear);
        if let ([part], [stream]) = (&mut self.parts[..], &mut streams[..]) {
            return part.read(stream);
        }
        let mut first = 0;
        for (index, part) in self.parts.iter_mut().enumerate() {
            let channels = part.recording.channels();
            let own = &mut self.waiting[first..first + channels];
            first += channels;
            if own[0].is_empty() {
                let segment = part.read(&mut self.piece)?;
                self.segment = segment.filter(|_| index == 0).unwrap_or(self.segment);
                for (channel, waiting) in own.iter_mut().enumerate() {
                    waiting.extend(self.piece.iter().skip(channel).step_by(channels));
                }
            }
        }
        let ready = self.waiting.iter().map(Vec::len).min().unwrap_or(0);
        if ready == 0 && self.waiting.iter().any(|it| !it.is_empty()) {
            self.warnings.push(
                "the antennas' recordings differ in length, and are read as far as the shorter"
                    .into(),
            );
        }
        for (stream, waiting) in streams.iter_mut().zip(&mut self.waiting) {
            stream.extend(waiting.drain(..ready));
        }
        Ok((ready > 0).then_some(self.segment))
    }
}
