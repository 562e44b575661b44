//! A trace, with the truth from a capture of what was sent.

use std::io;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use softphy::frame::Phy;
use softphy_decode::Frame;
use softphy_files::recording::is_standard_stream;
use softphy_files::trace::{Header, Matcher, Record, Writer};

use crate::capture::Capture;
use crate::interrupt;
use crate::listing::{Report, Section};
use crate::messages::{Messages, count};
use crate::output::Output;

/// A trace takes names of 256 bytes, and a character may have four.
const MAX_NAME_CHARS: usize = 64;

/// The frames that were sent, read as they are needed.
pub struct Truth<'a> {
    path: &'a Path,
    /// Until its end.
    capture: Option<Capture<'a>>,
    matcher: Matcher,
    phy: Phy,
}

impl<'a> Truth<'a> {
    /// Reads the first frames, so that a wrong file is refused before any output is made.
    pub fn open(path: &'a Path, phy: Option<Phy>, messages: &'a Messages) -> Result<Self> {
        ensure!(!is_standard_stream(path), "--truth must be a file");
        let name = || path.display().to_string();
        let mut capture = Capture::open(path, phy, messages).with_context(name)?;
        let first = capture.first().with_context(name)?;
        let mut matcher = Matcher::new(first.phy);
        add(&mut matcher, &mut capture, &first.psdu);
        let capture = Some(capture);
        let mut truth = Self {
            path,
            capture,
            matcher,
            phy: first.phy,
        };
        truth.read_ahead()?;
        Ok(truth)
    }

    fn read_ahead(&mut self) -> Result<()> {
        while let Some(mut capture) = self.capture.take_if(|_| self.matcher.has_room()) {
            let next = capture.next();
            match next.with_context(|| self.path.display().to_string())? {
                Some(frame) => {
                    add(&mut self.matcher, &mut capture, &frame.psdu);
                    self.capture = Some(capture);
                }
                None => capture.warn(),
            }
        }
        Ok(())
    }

    /// Writes what is settled, and reads on.
    fn drain(&mut self, writer: &mut Writer<Output>) -> io::Result<()> {
        while let Some(record) = self.matcher.settled() {
            writer.write(&record)?;
        }
        let failure = |error| io::Error::other(format!("{error:#}"));
        self.read_ahead().map_err(failure)
    }
}

fn add(matcher: &mut Matcher, capture: &mut Capture, psdu: &[u8]) {
    if matcher.sent(psdu).is_err() {
        capture.skip("of a length that the radio cannot send".into());
    }
}

/// A trace is of one radio: the only one that runs, that of the truth, or else the first to hear a frame.
pub struct Trace<'a> {
    /// Until the radio is known.
    output: Option<Output>,
    source: String,
    writer: Option<(Phy, Writer<Output>)>,
    /// The radio of a trace that ends without frames.
    fallback: Option<Phy>,
    truth: Option<Truth<'a>>,
    /// The recording's name, if there are several.
    receiver: Option<String>,
    frames_of_other_radios: u64,
    messages: &'a Messages,
}

impl<'a> Trace<'a> {
    pub fn new(
        output: Output,
        source: String,
        truth: Option<Truth<'a>>,
        messages: &'a Messages,
    ) -> Self {
        Self {
            output: Some(output),
            source,
            writer: None,
            fallback: None,
            truth,
            receiver: None,
            frames_of_other_radios: 0,
            messages,
        }
    }

    /// Writes the header, unless that has been done.
    fn start(&mut self, phy: Phy) -> io::Result<()> {
        if let Some(output) = self.output.take() {
            self.writer = Some((phy, Writer::new(output, &Header::new(phy, &self.source))?));
        }
        Ok(())
    }
}

impl Report for Trace<'_> {
    fn begin(&mut self, section: &Section) -> io::Result<()> {
        // The end of a long path tells it from the others.
        let tail = |name: &str| {
            name.chars()
                .skip(name.chars().count().saturating_sub(MAX_NAME_CHARS))
                .collect()
        };
        self.receiver = section.name.filter(|_| section.is_one_of_several).map(tail);
        self.fallback = section.plans.first().map(|plan| plan.radio.phy);
        let known = self.truth.as_ref().map(|truth| truth.phy);
        let known = known.or(self.fallback.filter(|_| section.plans.len() == 1));
        known.map_or(Ok(()), |phy| self.start(phy))
    }

    fn write(&mut self, frame: &Frame) -> io::Result<()> {
        self.start(frame.frame.phy)?;
        let Some((_, writer)) = self
            .writer
            .as_mut()
            .filter(|(phy, _)| *phy == frame.frame.phy)
        else {
            self.frames_of_other_radios += 1;
            return Ok(());
        };
        if let Some(repair) = frame.repair {
            return writer.write_repair(frame.elapsed_s, &frame.frame.psdu, repair.copies);
        }
        let mut record = Record::heard(&frame.frame);
        (record.time_s, record.receiver) = (Some(frame.elapsed_s), self.receiver.clone());
        let Some(truth) = &mut self.truth else {
            return writer.write(&record);
        };
        truth.matcher.heard(record).map_err(io::Error::other)?;
        truth.drain(writer)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer
            .as_mut()
            .map_or(Ok(()), |(_, writer)| writer.flush())
    }

    fn finish(&mut self) -> io::Result<()> {
        self.fallback.map_or(Ok(()), |phy| self.start(phy))?;
        let Some((phy, writer)) = &mut self.writer else {
            return Ok(());
        };
        while let Some(truth) = &mut self.truth {
            let is_last = truth.capture.is_none() || interrupt::requested();
            // Frames that were sent after an interruption were not lost, but never looked for.
            match interrupt::requested() {
                true => truth.matcher.interrupt(),
                false => truth.matcher.finish(),
            }
            truth.drain(writer)?;
            self.truth.take_if(|_| is_last);
        }
        if self.frames_of_other_radios > 0 {
            let frames = count(self.frames_of_other_radios, "frame");
            self.messages.warn(format_args!(
                "the trace is of {phy}, and lacks {frames} of other radios; choose with --phy"
            ));
        }
        writer.finish()
    }
}
