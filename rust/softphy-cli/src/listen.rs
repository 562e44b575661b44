//! Runs the decoder over a recording, for every subcommand that needs its frames.

use std::ops::ControlFlow;

use anyhow::{Context, Result, anyhow, bail};
use softphy::Sample;
use softphy_decode::{Config, Decoder, Frame, Input, RateOrigin, Totals};
use softphy_files::units::format_hertz;

use crate::diagnose::{Cause, Survey, bandwidths_hz};
use crate::interrupt;
use crate::messages::{Messages, count};
use crate::tally::Tally;

pub struct Listener<'a> {
    input: Input,
    decoder: &'a mut Decoder,
    name: String,
    /// What starts each message: the name, if there are other recordings.
    prefix: String,
    is_swapped: bool,
    /// What ends the summary: the radios, if the user did not choose them.
    chosen: String,
    messages: &'a Messages,
    /// Kept until a frame shows that all is well.
    survey: Option<Survey>,
    tally: Tally,
    /// The sample after the damaged frame that ends last.
    frames_end: u64,
}

/// What a recording is called, and what the user said of it.
pub struct Label {
    pub name: String,
    pub is_one_of_several: bool,
    pub is_swapped: bool,
}

impl<'a> Listener<'a> {
    /// Makes the receivers, so that all options are checked.
    pub fn new(
        input: Input,
        label: Label,
        decoder: &'a mut Decoder,
        messages: &'a Messages,
    ) -> Result<Self> {
        decoder.set_low_latency(input.is_pipe);
        let started = decoder.start(input.tuning(), input.clock());
        let started = started.map_err(|error| blame_rate(error, &input, decoder.config()));
        match label.is_one_of_several {
            true => started.context(label.name.clone())?,
            false => started?,
        }
        let names: Vec<_> = decoder.plans().iter().map(|plan| plan.radio.name).collect();
        Ok(Self {
            chosen: match decoder.config().radios.is_empty() {
                true => format!(", listening for {}", names.join(" and ")),
                false => String::new(),
            },
            input,
            decoder,
            prefix: if label.is_one_of_several {
                format!("{}: ", label.name)
            } else {
                String::new()
            },
            name: label.name,
            is_swapped: label.is_swapped,
            messages,
            survey: Some(Survey::default()),
            tally: Tally::default(),
            frames_end: 0,
        })
    }

    pub fn input(&self) -> &Input {
        &self.input
    }

    pub fn decoder(&self) -> &Decoder {
        self.decoder
    }

    /// Gives `take` each piece of the first antenna's samples, and the frames that are ready, until
    /// `take` has had enough. Frames come later than their samples, so the last call has frames
    /// alone. If the recording turns bad, the frames before that are given first.
    pub fn run(
        mut self,
        mut take: impl FnMut(&[Sample], Vec<Frame>) -> Result<ControlFlow<()>>,
    ) -> Result<()> {
        self.messages.start_progress(self.input.description().bytes);
        let flow = self.read_all(&mut take);
        let mut frames = Vec::new();
        let totals = self.decoder.end(&mut frames);
        self.count(&frames);
        let taken = take(&[], frames);
        match (flow?, totals?, taken?) {
            (ControlFlow::Continue(()), totals, _) => self.conclude(&totals),
            _ => Ok(()),
        }
    }

    fn read_all(
        &mut self,
        take: &mut impl FnMut(&[Sample], Vec<Frame>) -> Result<ControlFlow<()>>,
    ) -> Result<ControlFlow<()>> {
        let (mut streams, mut center_hz) = (Vec::new(), self.input.tuning().center_hz);
        // A pipe ends by itself on request, after what has already been read from it.
        while self.input.is_pipe || !interrupt::requested() {
            let segment = self.input.read(&mut streams);
            if interrupt::requested() && !matches!(segment, Ok(Some(_))) {
                break;
            }
            for warning in self.input.take_warnings() {
                self.warn(warning);
            }
            let Some(segment) = segment.context(self.name.clone())? else {
                break;
            };
            let mut frames = Vec::new();
            let tuned_hz = self.input.description().segments[segment].center_hz;
            if std::mem::replace(&mut center_hz, tuned_hz) != tuned_hz {
                self.decoder.retune(center_hz, &mut frames)?;
            }
            if let Some(survey) = &mut self.survey {
                survey.push(&streams[0], center_hz);
            }
            let slices: Vec<_> = streams.iter().map(Vec::as_slice).collect();
            self.decoder.push(&slices, &mut frames)?;
            self.count(&frames);
            if take(&streams[0], frames)?.is_break() {
                return Ok(ControlFlow::Break(()));
            }
            self.messages
                .progress(self.input.bytes_read(), self.tally.received());
        }
        Ok(ControlFlow::Continue(()))
    }

    fn count(&mut self, frames: &[Frame]) {
        for frame in frames {
            self.tally.add(frame);
            match &frame.frame {
                soft if soft.fcs_ok => self.survey = None,
                soft => self.frames_end = self.frames_end.max(soft.offset + soft.duration_samples),
            }
        }
    }

    fn warn(&self, text: impl std::fmt::Display) {
        self.messages.warn(format_args!("{}{text}", self.prefix));
    }

    fn conclude(self, totals: &Totals) -> Result<()> {
        self.messages.end_progress();
        let (input, samples) = (&self.input, self.decoder.samples());
        let summary = format!(
            "{} in {:.4} s at {} samples/s{}",
            self.tally.describe(totals.get("unsupported")),
            samples as f64 / input.sample_rate,
            format_hertz(input.sample_rate),
            self.chosen,
        );
        if interrupt::requested() {
            self.messages
                .note(format_args!("{}interrupted after {summary}", self.prefix));
            return Ok(());
        }
        let config = self.decoder.config();
        let cause = self
            .survey
            .as_ref()
            .map(|it| it.cause(input, config, self.is_swapped, totals));
        let (name, is_assumed) = (&self.name, input.rate_origin == RateOrigin::Assumed);
        match cause
            .as_ref()
            .filter(|_| is_assumed && self.tally.received() == 0)
        {
            Some(Cause::Proved(remedy)) => bail!("{name}: {remedy}"),
            Some(Cause::Likely(reason)) => {
                let (unknown, options) = match input.is_layout_guessed {
                    true => ("format and rate are", "--format and --rate"),
                    false => ("rate is", "--rate"),
                };
                bail!(
                    "{name}: {reason} (its {unknown} not stated, and no trial found any frame: see {options})"
                );
            }
            None => {}
        }
        if is_assumed {
            let rate = format_hertz(input.sample_rate);
            self.warn(format_args!(
                "the sample rate is unknown; assuming {rate}. Give it with --rate"
            ));
        }
        if self.frames_end > samples || totals.get("truncated_frames") > 0 {
            self.warn("the recording is truncated: it ends in the middle of a frame");
        }
        if let nonfinite @ 1.. = totals.get("nonfinite_samples") {
            self.warn(format_args!(
                "{} of NaN or infinity, read as silence",
                count(nonfinite, "sample")
            ));
        }
        self.messages.note(format_args!("{}{summary}", self.prefix));
        if let Some(Cause::Proved(text) | Cause::Likely(text)) = cause {
            self.warn(text);
        }
        Ok(())
    }
}

/// Says where a refused rate came from and how to give another. Other refusals pass unchanged.
fn blame_rate(error: softphy::Error, input: &Input, config: &Config) -> anyhow::Error {
    let (
        softphy::Error::Parameter {
            name: "samp_rate",
            reason,
        },
        Ok(usual_rate),
    ) = (&error, config.usual_rate())
    else {
        return error.into();
    };
    let source = match input.rate_origin {
        RateOrigin::Stated => ", which the file states,",
        _ => "",
    };
    let narrower = bandwidths_hz(config)
        .into_iter()
        .find(|&hz| hz <= input.sample_rate && input.sample_rate < usual_rate);
    let narrower = narrower.map(|hz| format!(", or a narrower --bandwidth {}", format_hertz(hz)));
    let names: Vec<_> = config.candidates().iter().map(|radio| radio.name).collect();
    anyhow!(
        "a sample rate of {}{source} is implausible for {}: {reason}. Give samples a second, as in --rate {}{}",
        format_hertz(input.sample_rate),
        names.join(" and "),
        format_hertz(usual_rate),
        narrower.unwrap_or_default()
    )
}
