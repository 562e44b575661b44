//! Telling whether a file that an output would replace is of the output's own kind.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use softphy_files::recording::{Format, Opener, Options, Recording, sigmf};
use softphy_files::{capture, trace};

/// The first line of a report in CSV.
pub const CSV_HEADER: &str = "experiment,seed,kind,id,row,name,x,value,low,high,unit,text\r\n";
/// How a report's web page starts.
pub const HTML_START: &str = "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n\
    <meta charset=\"utf-8\">\n<meta http-equiv=\"Content-Security-Policy\"";

const JOURNAL_START: &[u8] = b"softphy journal\n";
const PNG_START: &[u8] = b"\x89PNG\r\n\x1a\n";
const HEAD_BYTES: u64 = 512;
const MAX_AUDIO_RATE: f64 = 384e3;
/// Names that any kind of data may have.
const GENERAL_EXTENSIONS: [&str; 2] = ["bin", "dat"];
/// Names for raw samples that give no layout.
const RAW_EXTENSIONS: [&str; 3] = ["raw", "iq", sigmf::DATA];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Capture,
    Trace,
    Annotations,
    SigmfMetadata,
    RawSamples,
    Wav,
    TextSamples,
    Png,
    Svg,
    ReportCsv,
    ReportHtml,
    Journal,
    /// What goes to standard output and to no file.
    Printed,
}

impl Kind {
    /// Completes "the file is not".
    pub fn noun(self) -> &'static str {
        match self {
            Self::Capture => "a packet capture",
            Self::Trace => "a trace",
            Self::Annotations => "a file of annotations alone",
            Self::SigmfMetadata => "SigMF metadata",
            Self::RawSamples => "recognizable as raw samples",
            Self::Wav => "a WAV recording at a radio's rate",
            Self::TextSamples => "a recording in two columns of text",
            Self::Png => "a PNG picture",
            Self::Svg => "an SVG picture",
            Self::ReportCsv => "a report in CSV",
            Self::ReportHtml => "a report's web page",
            Self::Journal => "a journal",
            Self::Printed => "a listing",
        }
    }

    /// Whether the regular file at `path` is of this kind. An empty one is of every kind.
    pub fn describes(self, path: &Path) -> io::Result<bool> {
        let mut head = Vec::new();
        File::open(path)?.take(HEAD_BYTES).read_to_end(&mut head)?;
        Ok(head.is_empty() || self.holds(path, &head))
    }

    fn holds(self, path: &Path, head: &[u8]) -> bool {
        let text = String::from_utf8_lossy(head);
        let text = text.trim_start_matches('\u{feff}');
        let metadata = || {
            let file = File::open(path).ok().filter(|_| text.contains('{'))?;
            sigmf::Meta::read(file).ok()
        };
        let opens_as = |format| {
            let options = Options {
                format: Some(format),
                ..Options::default()
            };
            Recording::open(path, &options).ok()
        };
        match self {
            Self::Capture => capture::is_capture(head),
            Self::Trace => trace::is_trace(head),
            // Metadata that has samples beside it is part of a recording, annotated or not.
            Self::Annotations => {
                !path.with_extension(sigmf::DATA).exists() && metadata().is_some_and(is_annotated)
            }
            Self::SigmfMetadata => metadata().is_some(),
            Self::RawSamples => {
                !is_recognizable(path, head) && (has_raw_name(path) || holds_floats(path))
            }
            Self::Wav => opens_as(Format::Wav)
                .is_some_and(|it| it.description.sample_rate > Some(MAX_AUDIO_RATE)),
            Self::TextSamples => starts_as_samples(text) && opens_as(Format::Text).is_some(),
            Self::Png => head.starts_with(PNG_START),
            Self::Svg => {
                text.starts_with("<svg") || text.starts_with("<?xml") && text.contains("<svg")
            }
            Self::ReportCsv => text.starts_with(CSV_HEADER.trim_end()),
            Self::ReportHtml => text.starts_with(HTML_START),
            // A run may have been killed while it wrote the first line.
            Self::Journal => head.starts_with(JOURNAL_START) || JOURNAL_START.starts_with(head),
            Self::Printed => false,
        }
    }
}

fn is_annotated(meta: sigmf::Meta) -> bool {
    let mut extensions = meta.json["global"]["core:extensions"]
        .as_array()
        .into_iter()
        .flatten();
    extensions.any(|extension| extension["name"] == sigmf::EXTENSION.0)
}

/// Whether `head` is full, and is pairs of numbers under no heading but `I,Q`.
fn starts_as_samples(head: &str) -> bool {
    let is_pair = |line: &str| {
        line.split_once(',')
            .is_some_and(|(i, q)| [i, q].iter().all(|it| it.parse::<f32>().is_ok()))
    };
    let first = head.lines().next().unwrap_or_default();
    head.len() as u64 >= HEAD_BYTES && (is_pair(first) || first.eq_ignore_ascii_case("i,q"))
}

/// Floats show themselves under a general name. Integers look like any other data.
fn holds_floats(path: &Path) -> bool {
    let extension = path.extension().unwrap_or_default();
    let mut opener = Opener::default();
    opener.guesses_layout = true;
    GENERAL_EXTENSIONS
        .iter()
        .any(|it| extension.eq_ignore_ascii_case(it))
        && opener
            .open(path)
            .is_ok_and(|it| it.guessed_layouts().first().is_some_and(|it| it.is_float()))
}

fn has_raw_name(path: &Path) -> bool {
    let extension = path.extension().unwrap_or_default();
    matches!(Format::of_path(path), Some(Format::Raw(_)))
        || RAW_EXTENSIONS
            .iter()
            .any(|raw| extension.eq_ignore_ascii_case(raw))
}

/// Raw samples have no mark of their own, so they are known by the lack of any other.
fn is_recognizable(path: &Path, head: &[u8]) -> bool {
    let marked = [Kind::Png, Kind::Svg, Kind::ReportHtml, Kind::Journal];
    marked.iter().any(|kind| kind.holds(path, head))
        || trace::is_trace(head)
        || softphy_files::recording::has_signature(head)
}
