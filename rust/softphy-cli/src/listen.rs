//! Runs a receiver over a recording, for every subcommand that needs its frames.

use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::time::Duration;

use anyhow::{Context, Result, bail};
use softphy::Sample;
use softphy::frame::{Phy, SoftFrame};
use softphy::phy::Receiver;
use softphy_files::recording::{Description, Recording};
use softphy_files::units::format_hertz;
use softphy_pcap::Packet;

use crate::diagnose::{Survey, swap_iq};
use crate::input::{self, Clock, InputArgs};
use crate::messages::{Messages, count};
use crate::radio::{BANDWIDTHS_HZ, RxArgs, Tuning};

/// A frame, with its place in the recording.
pub struct Heard {
    /// From 1, as in the table and in Wireshark.
    pub number: u64,
    pub frame: SoftFrame,
    /// Since 1970 if `dated`, else since the first sample.
    pub time: Duration,
    pub dated: bool,
    /// Since the first sample.
    pub elapsed_s: f64,
    pub center_hz: Option<f64>,
    sample_rate: f64,
}

impl Heard {
    pub fn packet(&self) -> Packet<'_> {
        let mut packet = Packet::received(&self.frame, self.time, self.sample_rate);
        packet.center_hz = self.center_hz;
        // A radio's clock runs on through the samples that the recording lacks.
        let elapsed = Duration::try_from_secs_f64(self.elapsed_s).ok();
        packet.stream_time = packet.stream_time.max(elapsed);
        packet
    }
}

/// A receiver's counters by name.
#[derive(Default)]
pub struct Totals(BTreeMap<&'static str, u64>);

impl Totals {
    fn add(&mut self, receiver: &dyn Receiver) {
        for (name, value) in receiver.counters() {
            *self.0.entry(name).or_default() += value;
        }
    }

    /// 0 for a counter that this radio lacks.
    pub fn get(&self, name: &str) -> u64 {
        self.0.get(name).copied().unwrap_or(0)
    }
}

pub struct Listener<'a> {
    input: &'a InputArgs,
    radio: &'a RxArgs,
    messages: &'a Messages,
    recording: Recording,
    clock: Clock,
    tuning: Tuning,
    rate_assumed: bool,
    receiver: Box<dyn Receiver>,
    /// The sample at which `receiver` started.
    receiver_start: u64,
    totals: Totals,
    /// Kept until a frame shows that all is well.
    survey: Option<Survey>,
    samples: u64,
    frames: u64,
    frames_ok: u64,
    /// The sample after the damaged frame that ends last.
    frames_end: u64,
}

impl<'a> Listener<'a> {
    /// Opens the recording and makes the receiver, so that all options are checked.
    pub fn new(input: &'a InputArgs, radio: &'a RxArgs, messages: &'a Messages) -> Result<Self> {
        let recording = input.open()?;
        let stated = recording.description.sample_rate;
        let given = input.rate.or(stated);
        let tuning = Tuning {
            sample_rate: given.unwrap_or(radio.usual_rate()),
            center_hz: recording.description.segments[0].center_hz,
        };
        let receiver = radio.receiver(tuning);
        let receiver = receiver.map_err(|error| blame_rate(error, input, radio, tuning))?;
        let rate = format_hertz(tuning.sample_rate);
        match stated {
            None if given.is_none() => messages.warn(format_args!(
                "the sample rate is unknown; assuming {rate}. Give it with --rate"
            )),
            Some(stated) if stated != tuning.sample_rate => messages.warn(format_args!(
                "using --rate {rate}, where the file says {}",
                format_hertz(stated)
            )),
            _ => {}
        }
        Ok(Self {
            input,
            radio,
            messages,
            clock: Clock::new(&recording.description.segments, tuning.sample_rate),
            recording,
            tuning,
            rate_assumed: given.is_none(),
            receiver,
            receiver_start: 0,
            totals: Totals::default(),
            survey: Some(Survey::default()),
            samples: 0,
            frames: 0,
            frames_ok: 0,
            frames_end: 0,
        })
    }

    pub fn description(&self) -> &Description {
        &self.recording.description
    }

    pub fn sample_rate(&self) -> f64 {
        self.tuning.sample_rate
    }

    /// Gives `take` each piece of samples with the frames that it completed, until `take` has had
    /// enough. If the recording turns bad, the frames before that are given first.
    pub fn run(
        mut self,
        mut take: impl FnMut(&[Sample], Vec<Heard>) -> Result<ControlFlow<()>>,
    ) -> Result<()> {
        self.messages.start_progress(self.description().bytes);
        let mut samples = Vec::new();
        loop {
            let segment = self.recording.read(&mut samples);
            for warning in self.recording.warnings.drain(..) {
                self.messages.warn(warning);
            }
            let heard = match segment {
                Ok(Some(segment)) => self.push(&mut samples, segment)?,
                _ => self.finish(),
            };
            if take(&samples, heard)?.is_break() {
                return Ok(());
            }
            if segment.context(input::name(&self.input.file))?.is_none() {
                return self.conclude();
            }
            let bytes = self.recording.bytes_read();
            self.messages.progress(bytes, self.frames);
        }
    }

    fn push(&mut self, samples: &mut [Sample], segment: usize) -> Result<Vec<Heard>> {
        let mut heard = Vec::new();
        let center_hz = self.description().segments[segment].center_hz;
        if center_hz != self.tuning.center_hz {
            heard = self.finish();
            self.tuning.center_hz = center_hz;
            self.receiver = self.radio.receiver(self.tuning)?;
            self.receiver_start = self.samples;
        }
        if let Some(survey) = &mut self.survey {
            survey.push(samples);
        }
        if self.input.swap_iq {
            swap_iq(samples);
        }
        let mut frames = Vec::new();
        self.receiver.push(samples, &mut frames);
        self.samples += samples.len() as u64;
        heard.extend(frames.into_iter().map(|frame| self.place(frame)));
        Ok(heard)
    }

    fn finish(&mut self) -> Vec<Heard> {
        let mut frames = Vec::new();
        self.receiver.finish(&mut frames);
        self.totals.add(self.receiver.as_ref());
        frames.into_iter().map(|frame| self.place(frame)).collect()
    }

    fn place(&mut self, mut frame: SoftFrame) -> Heard {
        frame.offset += self.receiver_start;
        self.frames += 1;
        if frame.fcs_ok {
            self.frames_ok += 1;
            self.survey = None;
        } else {
            self.frames_end = self.frames_end.max(frame.offset + frame.duration_samples);
        }
        let (time, center_hz) = self.clock.at(frame.offset);
        Heard {
            number: self.frames,
            frame,
            time,
            dated: self.clock.dated,
            elapsed_s: self.clock.elapsed_s(time),
            center_hz,
            sample_rate: self.tuning.sample_rate,
        }
    }

    fn conclude(self) -> Result<()> {
        let messages = self.messages;
        messages.end_progress();
        if self.frames_end > self.samples || self.totals.get("truncated_frames") > 0 {
            messages.warn("the recording is truncated: it ends in the middle of a frame");
        }
        let nonfinite = self.totals.get("nonfinite_samples");
        if nonfinite > 0 {
            let samples = count(nonfinite, "sample");
            messages.warn(format_args!(
                "{samples} of NaN or infinity, read as silence"
            ));
        }
        messages.note(self.summary());
        if let Some(survey) = &self.survey {
            let description = self.description();
            let swapped = self.input.swap_iq;
            for reason in
                survey.reasons(self.radio, self.tuning, swapped, description, &self.totals)
            {
                messages.warn(reason);
            }
            if self.rate_assumed && self.frames == 0 {
                bail!("nothing decodes at the assumed rate; give the true one with --rate");
            }
        }
        Ok(())
    }

    fn summary(&self) -> String {
        let (rate, damaged) = (self.tuning.sample_rate, self.frames - self.frames_ok);
        let unsupported = match self.totals.get("unsupported") {
            0 => String::new(),
            frames => format!("; {frames} more of unsupported kinds"),
        };
        format!(
            "{} ({} with a valid FCS, {damaged} damaged{unsupported}) in {:.4} s at {} samples/s",
            count(self.frames, "frame"),
            self.frames_ok,
            self.samples as f64 / rate,
            format_hertz(rate),
        )
    }
}

/// Says where a refused rate came from and how to give another. Other refusals pass unchanged.
fn blame_rate(
    error: softphy::Error,
    input: &InputArgs,
    radio: &RxArgs,
    tuning: Tuning,
) -> anyhow::Error {
    let softphy::Error::Parameter {
        name: "samp_rate",
        reason,
    } = error
    else {
        return error.into();
    };
    let (rate, phy) = (format_hertz(tuning.sample_rate), radio.phy);
    let source = match input.rate {
        Some(_) => "",
        None => ", which the file states,",
    };
    let fits = |&hz: &f64| hz <= tuning.sample_rate && tuning.sample_rate < radio.usual_rate();
    let narrower = BANDWIDTHS_HZ
        .into_iter()
        .find(fits)
        .filter(|_| phy == Phy::Ieee80211);
    let narrower = narrower.map(|hz| format!(", or a narrower --bandwidth {}", format_hertz(hz)));
    anyhow::anyhow!(
        "a sample rate of {rate}{source} is implausible for {phy}: {reason}. \
         Give samples a second, as in --rate {}{}",
        format_hertz(radio.usual_rate()),
        narrower.unwrap_or_default()
    )
}
