//! Writing a trace.

use super::line::Line;
use super::{Header, Record};
use softphy::frame::Phy;
use std::io::{self, ErrorKind, Write};

/// Writes a trace, a whole line at a time.
pub struct Writer<W> {
    output: W,
    phy: Phy,
    /// Frames since the header or the last end, those that the output failed to take included.
    frames: u64,
    /// Whether the last write failed, and so may have left part of a line.
    torn: bool,
}

impl<W: Write> Writer<W> {
    /// Starts a trace.
    pub fn new(output: W, header: &Header) -> io::Result<Self> {
        let mut writer = Self {
            output,
            phy: header.phy,
            frames: 0,
            torn: false,
        };
        writer.put(&Line::header(header))?;
        writer.flush()?;
        Ok(writer)
    }

    /// Adds a frame. One that [`Record::check`] refuses leaves the trace as it was.
    pub fn write(&mut self, record: &Record) -> io::Result<()> {
        let refusal = |error| io::Error::new(ErrorKind::InvalidInput, error);
        record.check(self.phy).map_err(refusal)?;
        self.frames += 1;
        self.put(&Line::frame(self.phy, record))
    }

    /// Notes that `psdu` was repaired from damaged `copies`. That is no reception, so it is not among
    /// the frames that a [`Reader`](super::Reader) gives.
    pub fn write_repair(&mut self, time_s: f64, psdu: &[u8], copies: usize) -> io::Result<()> {
        self.put(&Line::repair(time_s, psdu, copies))
    }

    /// Flushes the output.
    pub fn flush(&mut self) -> io::Result<()> {
        self.output.flush()
    }

    /// Marks the end, without which a reader takes the trace for cut short. More frames may follow,
    /// with an end of their own.
    pub fn finish(&mut self) -> io::Result<()> {
        let frames = std::mem::take(&mut self.frames);
        self.put(&Line::end(frames))?;
        self.flush()
    }

    fn put(&mut self, line: &Line) -> io::Result<()> {
        let text = line.sealed()?;
        if std::mem::replace(&mut self.torn, true) {
            self.output.write_all(b"\n")?;
        }
        self.output.write_all(&text)?;
        self.torn = false;
        Ok(())
    }
}
