//! An open recording, from its first sample to its last.

use std::io::{self, BufRead, BufReader, ErrorKind, Read, Take};

use anyhow::{Result, ensure};
use softphy::Sample;

use super::description::Description;
use super::format::Layout;
use super::{sigmf, text};

/// The most samples in one piece.
const PIECE_SAMPLES: usize = 1 << 15;
const COMPRESSED_AND_CUT: &str = "the file is truncated: its compressed data ends too soon";
const BUFFER_BYTES: usize = 1 << 18;

pub(super) type Input = Take<BufReader<Box<dyn Read>>>;

pub(super) fn buffered(input: impl Read + 'static) -> Input {
    let input: Box<dyn Read> = Box::new(input);
    BufReader::with_capacity(BUFFER_BYTES, input).take(u64::MAX)
}

pub(super) enum Source {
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
    pub(super) channels: usize,
    pub(super) guessed_layouts: Vec<Layout>,
    input: Input,
    /// The limit that `input` had at first, if the file gives one.
    promised_bytes: Option<u64>,
    source: Source,
    position: u64,
    entered_segments: usize,
}

impl Recording {
    pub(super) fn new(
        mut description: Description,
        mut input: Input,
        promised_bytes: Option<u64>,
        source: Source,
    ) -> Self {
        if let Some(bytes) = promised_bytes {
            input.set_limit(bytes);
            description.bytes = promised_bytes;
        }
        let meta = description.sigmf.as_ref();
        Self {
            warnings: meta.map_or(Vec::new(), |meta| meta.warnings.clone()),
            channels: meta.map_or(1, |meta| meta.channels),
            guessed_layouts: Vec::new(),
            description,
            input,
            promised_bytes,
            source,
            position: 0,
            entered_segments: 0,
        }
    }

    /// How many streams of samples it holds side by side, such as those of two antennas.
    pub fn channels(&self) -> usize {
        self.channels
    }

    /// If nothing stated the layout, those that the bytes suggest. The first is in use.
    pub fn guessed_layouts(&self) -> &[Layout] {
        &self.guessed_layouts
    }

    /// Replaces `samples` with the next piece, which lies in the segment whose index is returned.
    /// It does not wait to fill a piece from a pipe.
    pub fn read(&mut self, samples: &mut Vec<Sample>) -> Result<Option<usize>> {
        let channels = self.channels;
        ensure!(
            channels == 1,
            "the recording interleaves {channels} channels; split it first"
        );
        self.read_interleaved(samples)
    }

    /// As [`Recording::read`], for any number of [channels](Recording::channels). They take turns
    /// in `samples`.
    pub fn read_interleaved(&mut self, samples: &mut Vec<Sample>) -> Result<Option<usize>> {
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
        self.position += (samples.len() / self.channels) as u64;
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
        let size = layout.sample_bytes() * self.channels;
        let buffer = match self.input.fill_buf() {
            Err(error) if error.kind() == ErrorKind::UnexpectedEof => {
                self.warnings.push(COMPRESSED_AND_CUT.into());
                return Ok(());
            }
            buffer => buffer?,
        };
        if buffer.is_empty() {
            self.warn_of_truncation(layout, rest.len());
            return Ok(());
        }
        let used = buffer.len().min(most * size - rest.len());
        // Bytes are copied only where a sample lies across two reads.
        let (joint, new) = buffer[..used].split_at(used.min((size - rest.len()) % size));
        rest.extend_from_slice(joint);
        if rest.len() == size {
            layout.decode(&std::mem::take(&mut rest), samples);
        }
        let (whole, spare) = new.split_at(new.len() - new.len() % size);
        layout.decode(whole, samples);
        rest.extend_from_slice(spare);
        self.input.consume(used);
        self.source = Source::Binary(layout, rest);
        Ok(())
    }

    fn warn_of_truncation(&mut self, layout: Layout, spare_bytes: usize) {
        let (found, missing_bytes) = (self.position, self.input.limit());
        let meta = self.description.sigmf.as_ref();
        let least = meta.map_or(0, sigmf::Meta::min_samples);
        let evidence = if self.promised_bytes.is_some() && missing_bytes > 0 {
            format!("its header promises {missing_bytes} more bytes")
        } else if found < least {
            format!("it has {found} samples, and its metadata speaks of {least}")
        } else if spare_bytes > 0 {
            let size = layout.sample_bytes() * self.channels;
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
                Err(error)
                    if error.downcast_ref().map(io::Error::kind)
                        == Some(ErrorKind::UnexpectedEof) =>
                {
                    return self.warnings.push(COMPRESSED_AND_CUT.into());
                }
                Err(error) => {
                    self.source = Source::Failed(error);
                    return;
                }
            }
        }
        self.source = Source::Text(text);
    }
}
