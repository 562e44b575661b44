//! What a recording says of itself.

use std::path::PathBuf;
use std::time::Duration;

use super::format::Layout;
use super::segment::Segment;
use super::sigmf;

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

impl Description {
    /// Takes from `stated` what is not yet known.
    pub(super) fn complete(&mut self, stated: Stated) {
        self.sample_rate = self.sample_rate.or(stated.sample_rate);
        let first = &mut self.segments[0];
        first.center_hz = first.center_hz.or(stated.center_hz);
        first.time = first.time.or(stated.time);
    }
}

/// What a header, a name or a side file says of a recording of one segment.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Stated {
    pub sample_rate: Option<f64>,
    pub center_hz: Option<f64>,
    pub time: Option<Duration>,
}
