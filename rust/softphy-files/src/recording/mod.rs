//! IQ recordings as they come, read piece by piece in constant memory.
//!
//! ```
//! use softphy::Sample;
//! use softphy_files::recording::{Options, Recording};
//!
//! // `Recording::open` takes a path instead.
//! let mut recording = Recording::of_stream(&b"I,Q\n0.5,-1\n0,0.25\n"[..], &Options::default())?;
//! let mut piece = Vec::new();
//! recording.read(&mut piece)?;
//! assert_eq!(piece, [Sample::new(0.5, -1.0), Sample::new(0.0, 0.25)]);
//! # anyhow::Ok(())
//! ```

mod file_meta;
mod format;
mod lines;
mod open;
pub mod sigmf;
mod text;
mod wav;

use std::io::{self, BufRead, BufReader, Read, Take};
use std::path::PathBuf;
use std::time::Duration;

use anyhow::Result;
pub use format::{Format, Layout};
pub use open::{Options, is_standard_stream};
use softphy::Sample;

/// The most samples in one piece.
const PIECE_SAMPLES: usize = 1 << 15;

/// A stretch of a recording with one tuning and no gap: a SigMF capture.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Segment {
    /// Its first sample in the recording.
    pub start: u64,
    /// The frequency to which the radio was tuned.
    pub center_hz: Option<f64>,
    /// When its first sample was taken, since 1970.
    pub time: Option<Duration>,
    /// Its first sample in the radio's stream, of which the recording may lack parts.
    pub stream_index: Option<u64>,
    /// The bytes before it that are not samples.
    pub header_bytes: u64,
}

/// Where a recording's samples lie, if that is in a file that SigMF metadata can point to.
#[derive(Debug, Clone)]
pub struct Dataset {
    /// The file.
    pub path: PathBuf,
    /// The bytes before the samples, besides those of the segments.
    pub header_bytes: u64,
    /// The bytes after them.
    pub trailing_bytes: u64,
}

/// What a recording says of itself.
#[derive(Debug, Clone, Default)]
pub struct Description {
    /// Samples a second.
    pub sample_rate: Option<f64>,
    /// At least one, in order; the first starts at sample 0.
    pub segments: Vec<Segment>,
    /// `None` for text.
    pub layout: Option<Layout>,
    /// Whether only a name or an option told us the layout, so that it may be wrong.
    pub raw: bool,
    /// Every file that is read or that belongs to it.
    pub files: Vec<PathBuf>,
    /// The file of samples.
    pub dataset: Option<Dataset>,
    /// Its SigMF metadata, or its File Meta headers in that form.
    pub sigmf: Option<sigmf::Meta>,
    /// How many bytes are to be read.
    pub bytes: Option<u64>,
}

type Input = Take<BufReader<Box<dyn Read>>>;

enum Source {
    /// With the bytes that do not yet make a sample.
    Binary(Layout, Vec<u8>),
    Text(text::Text),
    /// Text whose next row was bad. The rows before it go out first.
    Failed(anyhow::Error),
    Ended,
}

/// An open recording.
pub struct Recording {
    /// What it says of itself.
    pub description: Description,
    /// What is wrong with it and does not stop the reading. Whoever shows them takes them out.
    pub warnings: Vec<String>,
    input: Input,
    /// The limit that `input` had at first, if the file gives one.
    promised_bytes: Option<u64>,
    source: Source,
    position: u64,
    entered_segments: usize,
}

impl Recording {
    /// Replaces `samples` with the next piece, which lies in the segment whose index is returned.
    /// It does not wait to fill a piece from a pipe.
    pub fn read(&mut self, samples: &mut Vec<Sample>) -> Result<Option<usize>> {
        samples.clear();
        while samples.is_empty() {
            let most = self.enter_segment()?;
            match std::mem::replace(&mut self.source, Source::Ended) {
                Source::Binary(layout, rest) => self.read_binary(layout, rest, most, samples)?,
                Source::Text(text) => self.read_text(text, samples),
                Source::Failed(error) => return Err(error),
                Source::Ended => return Ok(None),
            }
        }
        self.position += samples.len() as u64;
        Ok(Some(self.entered_segments - 1))
    }

    /// How many of [`Description::bytes`] have been read.
    pub fn bytes_read(&self) -> u64 {
        self.promised_bytes.unwrap_or(u64::MAX) - self.input.limit()
    }

    /// Passes the header of a segment that starts here. Returns the size of the next piece.
    fn enter_segment(&mut self) -> io::Result<usize> {
        while let Some(next) = self.description.segments.get(self.entered_segments) {
            if next.start > self.position {
                return Ok((next.start - self.position).min(PIECE_SAMPLES as u64) as usize);
            }
            io::copy(
                &mut (&mut self.input).take(next.header_bytes),
                &mut io::sink(),
            )?;
            self.entered_segments += 1;
        }
        Ok(PIECE_SAMPLES)
    }

    fn read_binary(
        &mut self,
        layout: Layout,
        mut rest: Vec<u8>,
        most: usize,
        samples: &mut Vec<Sample>,
    ) -> io::Result<()> {
        let (size, buffer) = (layout.sample_bytes(), self.input.fill_buf()?);
        if buffer.is_empty() {
            self.warn_of_truncation(layout, rest.len());
            return Ok(());
        }
        let used = buffer.len().min(most * size - rest.len());
        rest.extend_from_slice(&buffer[..used]);
        self.input.consume(used);
        layout.decode(&rest, samples);
        rest.drain(..samples.len() * size);
        self.source = Source::Binary(layout, rest);
        Ok(())
    }

    fn warn_of_truncation(&mut self, layout: Layout, spare_bytes: usize) {
        let (found, missing_bytes) = (self.position, self.input.limit());
        let meta = self.description.sigmf.as_ref();
        let least = meta.map_or(0, sigmf::Meta::least_samples);
        let evidence = if self.promised_bytes.is_some() && missing_bytes > 0 {
            format!("its header promises {missing_bytes} more bytes")
        } else if found < least {
            format!("it has {found} samples, and its metadata speaks of {least}")
        } else if spare_bytes > 0 {
            let size = layout.sample_bytes();
            format!("its last {layout} sample has {spare_bytes} of {size} bytes")
        } else {
            return;
        };
        self.warnings
            .push(format!("the file is truncated: {evidence}"));
    }

    fn read_text(&mut self, mut text: text::Text, samples: &mut Vec<Sample>) {
        while samples.len() < PIECE_SAMPLES {
            match text.next(&mut self.input, &mut self.warnings) {
                Ok(Some(sample)) => samples.push(sample),
                Ok(None) => return,
                Err(error) => {
                    self.source = Source::Failed(error);
                    return;
                }
            }
        }
        self.source = Source::Text(text);
    }
}
