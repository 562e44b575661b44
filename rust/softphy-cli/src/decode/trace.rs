//! A trace, with the truth from a capture of what was sent.

use std::io;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use softphy::frame::Phy;
use softphy_files::recording::is_standard_stream;
use softphy_files::trace::{Header, Matcher, Record, Writer};

use super::Report;
use crate::encode::capture::Capture;
use crate::listen::Heard;
use crate::messages::Messages;
use crate::output::{self, Output};

/// The frames that were sent, read as they are needed.
pub struct Truth<'a> {
    path: &'a Path,
    /// Until its end.
    capture: Option<Capture<'a>>,
    matcher: Matcher,
}

impl<'a> Truth<'a> {
    /// Reads the first frames, so that a wrong file is refused before any output is made.
    pub fn open(path: &'a Path, phy: Phy, messages: &'a Messages) -> Result<Self> {
        ensure!(!is_standard_stream(path), "--truth must be a file");
        let name = || path.display().to_string();
        let mut capture = Capture::open(path, Some(phy), messages).with_context(name)?;
        let mut matcher = Matcher::new(phy);
        let first = capture.first().with_context(name)?;
        add(&mut matcher, &mut capture, &first.psdu);
        let capture = Some(capture);
        let mut truth = Self {
            path,
            capture,
            matcher,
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
                None => capture.warn_of_skipped(),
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

pub struct Trace<'a> {
    writer: Writer<Output>,
    truth: Option<Truth<'a>>,
}

impl<'a> Trace<'a> {
    pub fn create(path: &Path, header: &Header, truth: Option<Truth<'a>>) -> Result<Self> {
        let writer = Writer::new(output::create(path)?, header);
        let writer = writer.context(output::cannot_write(path))?;
        Ok(Self { writer, truth })
    }
}

impl Report for Trace<'_> {
    fn write(&mut self, heard: &Heard) -> io::Result<()> {
        let mut record = Record::heard(&heard.frame);
        record.time_s = Some(heard.elapsed_s);
        let Some(truth) = &mut self.truth else {
            return self.writer.write(&record);
        };
        truth.matcher.heard(record).map_err(io::Error::other)?;
        truth.drain(&mut self.writer)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }

    fn finish(&mut self) -> io::Result<()> {
        while let Some(truth) = &mut self.truth {
            let last = truth.capture.is_none();
            truth.matcher.finish();
            truth.drain(&mut self.writer)?;
            self.truth.take_if(|_| last);
        }
        self.writer.finish()
    }
}
