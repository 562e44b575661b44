//! Reading a trace, whatever has happened to it.

use super::line::{Entry, Fault, Line, MAX_LINE_BYTES, is_trace, trimmed};
use super::{Header, Record};
use std::io::{self, BufRead, ErrorKind, Read};

/// Gives the frames of a trace. Damaged lines are left out and counted, and a trace that was cut
/// gives its whole frames: ask for [`Reader::warnings`] after the last.
pub struct Reader<R> {
    lines: Lines<R>,
    header: Header,
    /// Frames given and damaged lines, since the last header or end.
    open: Option<(u64, u64)>,
    /// Frames lost before that.
    damaged: u64,
    cut_short: bool,
    exhausted: bool,
}

struct Lines<R> {
    input: R,
    text: Vec<u8>,
}

impl<R: BufRead> Lines<R> {
    /// Reads as much of a line as any may have, and says whether there was one.
    fn read(&mut self) -> io::Result<bool> {
        self.text.clear();
        let mut input = self.input.by_ref().take(MAX_LINE_BYTES as u64);
        Ok(input.read_until(b'\n', &mut self.text)? > 0)
    }

    /// Passes over the rest of the line, and says whether the input went on to its newline.
    fn complete(&mut self) -> io::Result<bool> {
        Ok(self.text.ends_with(b"\n") || self.input.skip_until(b'\n')? > 0)
    }
}

fn invalid(reason: impl Into<String>) -> io::Error {
    io::Error::new(ErrorKind::InvalidData, reason.into())
}

fn why_no_header(text: &[u8]) -> &'static str {
    match text {
        [] => "it is empty",
        _ if is_trace(text) => "the trace's first line is damaged or cut short",
        [0x1f, 0x8b, ..] => "it is compressed; unpack it",
        [0xff, 0xfe, ..] | [0xfe, 0xff, ..] | [b'{', 0, ..] | [0, b'{' | 0, b'{' | 0, ..] => {
            "it is not a trace, or not in UTF-8 as a trace must be"
        }
        _ => "it is not a trace; `softphy decode --trace` makes one of a recording",
    }
}

impl<R: BufRead> Reader<R> {
    /// Reads the header.
    pub fn new(input: R) -> io::Result<Self> {
        let text = Vec::new();
        let mut lines = Lines { input, text };
        lines.read()?;
        match Line::open(trimmed(&lines.text)) {
            Ok(Entry::Header(header)) => Ok(Self {
                lines,
                header,
                open: Some((0, 0)),
                damaged: 0,
                cut_short: false,
                exhausted: false,
            }),
            Err(Fault::Unsupported(reason)) => Err(invalid(reason)),
            _ => Err(invalid(why_no_header(&lines.text))),
        }
    }

    /// The header; of traces that were joined, the first.
    pub fn header(&self) -> &Header {
        &self.header
    }

    /// Whether the trace has turned out to lack its end, so that frames may be missing there.
    pub fn cut_short(&self) -> bool {
        self.cut_short
    }

    /// How many frames have so far been left out as damaged, or found missing.
    pub fn damaged(&self) -> u64 {
        let recent = self.open.map_or(0, |(_, damaged)| damaged);
        self.damaged.saturating_add(recent)
    }

    /// What a user should be told of [`Reader::cut_short`] and [`Reader::damaged`].
    pub fn warnings(&self) -> Vec<String> {
        let cut = "the trace is cut short; it was read up to its last whole record";
        let damaged = match self.damaged() {
            0 => None,
            1 => Some("1 record of the trace is damaged or missing".into()),
            count => Some(format!(
                "{count} records of the trace are damaged or missing"
            )),
        };
        let cut = self.cut_short.then(|| cut.into());
        cut.into_iter().chain(damaged).collect()
    }

    /// Closes a stretch of the trace. `stated` is the number of frames that its end gives.
    fn close(&mut self, stated: Option<u64>) {
        let open = self.open.take();
        self.cut_short |= open.is_some() && stated.is_none();
        let (given, damaged) = open.unwrap_or_default();
        let missing = stated.unwrap_or(0).saturating_sub(given);
        self.damaged = self.damaged.saturating_add(damaged.max(missing));
    }

    fn next_record(&mut self) -> io::Result<Option<Record>> {
        let phy = self.header.phy;
        while self.lines.read()? {
            let complete = self.lines.complete()?;
            let text = trimmed(&self.lines.text);
            match Line::open(text) {
                Ok(Entry::Frame(record)) if record.check(phy).is_ok() => {
                    self.open.get_or_insert_default().0 += 1;
                    return Ok(Some(record));
                }
                Ok(Entry::Header(header)) if header.phy == phy => {
                    self.close(None);
                    self.open = Some((0, 0));
                }
                Ok(Entry::Header(header)) => {
                    let reason = format!("a trace of {} follows one of {phy}", header.phy);
                    return Err(invalid(reason));
                }
                Ok(Entry::End(frames)) => self.close(Some(frames)),
                Ok(Entry::Other) => {}
                Err(Fault::Unsupported(reason)) => return Err(invalid(reason)),
                Err(Fault::Damaged) if text.is_empty() => {}
                _ => self.open.get_or_insert_default().1 += u64::from(complete),
            }
        }
        self.close(None);
        Ok(None)
    }
}

impl<R: BufRead> Iterator for Reader<R> {
    type Item = io::Result<Record>;

    /// An error is the last item.
    fn next(&mut self) -> Option<Self::Item> {
        if self.exhausted {
            return None;
        }
        let next = self.next_record().transpose();
        self.exhausted = !matches!(next, Some(Ok(_)));
        next
    }
}
