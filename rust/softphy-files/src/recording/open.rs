//! Telling what kind of recording a path holds, and getting to its first sample.

use std::fs::File;
use std::io::{self, Cursor, ErrorKind, IsTerminal, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use anyhow::{Context, Result, bail, ensure};

use super::array::{self, Array, matlab, numpy};
use super::description::{Dataset, Description};
use super::format::{Format, Layout};
use super::guess::Excerpt;
use super::reader::{Recording, Source, buffered};
use super::segment::Segment;
use super::signature::{HEAD_BYTES, Signature, looks_like_text};
use super::stored::{Compression, Stored, is_gzip, without_gz};
use super::{file_meta, names, sdriq, sigmf, text, wav};
use crate::pipe::Stoppable;

/// What the user knows better than the file.
#[derive(Debug, Clone, Default)]
pub struct Options {
    /// The kind of recording.
    pub format: Option<Format>,
    /// The columns of I and Q in text, from 0.
    pub columns: Option<[usize; 2]>,
    /// The name of one recording in a SigMF archive, or of one array in a MAT or `.npz` file.
    pub recording: Option<String>,
}

/// [`Recording::open`], with more choices.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Opener {
    /// What the user knows better than the file.
    pub options: Options,
    /// Whether raw samples of no stated layout are read in the likeliest one, instead of being
    /// refused. See [`Recording::guessed_layouts`].
    pub guesses_layout: bool,
    /// Once this is set, a pipe ends.
    pub stop: Arc<AtomicBool>,
}

/// Whether `path` is `-`, which stands for standard input or output.
pub fn is_standard_stream(path: &Path) -> bool {
    path.as_os_str() == "-"
}

impl Recording {
    /// Opens a file, or standard input for `-`.
    pub fn open(path: &Path, options: &Options) -> Result<Self> {
        Opener::new(options.clone()).open(path)
    }

    /// Reads from something that has neither a name nor a size.
    pub fn of_stream(stream: impl Read + 'static, options: &Options) -> Result<Self> {
        Opener::new(options.clone()).of_input(Peeked::unpacked(stream)?, Path::new(""), None)
    }
}

/// An input whose first bytes have been looked at.
struct Peeked {
    head: Vec<u8>,
    /// From its start.
    input: Box<dyn Read>,
}

impl Peeked {
    fn new(mut input: impl Read + 'static) -> io::Result<Self> {
        let mut head = Vec::new();
        (&mut input).take(HEAD_BYTES).read_to_end(&mut head)?;
        let input = Box::new(Cursor::new(head.clone()).chain(input));
        Ok(Self { head, input })
    }

    /// With one layer of gzip taken off.
    fn unpacked(input: impl Read + 'static) -> Result<Self> {
        let peeked = Self::new(input)?;
        match is_gzip(&peeked.head) {
            true => Self::new(Compression::Gzip.unpack(peeked.input))
                .context("its gzip data is damaged"),
            false => Ok(peeked),
        }
    }

    /// Looks further ahead.
    fn excerpt(&mut self) -> io::Result<Excerpt> {
        let (mut taken, mut input) = (
            Vec::new(),
            std::mem::replace(&mut self.input, Box::new(io::empty())),
        );
        let excerpt = match Excerpt::read(&mut input, &mut taken) {
            // The reader will meet the same end, and tell of it.
            Err(error) if error.kind() == ErrorKind::UnexpectedEof => {
                Excerpt::read(&mut &taken[..], &mut Vec::new())
            }
            excerpt => excerpt,
        };
        self.input = Box::new(Cursor::new(taken).chain(input));
        excerpt
    }
}

/// What comes before the samples, in the formats that are read straight through.
enum Header {
    None(Layout),
    Wav,
    Sdriq,
    Text,
}

fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension()
        .is_some_and(|it| it.eq_ignore_ascii_case(extension))
}

impl Opener {
    /// One that does as [`Recording::open`] does.
    pub fn new(options: Options) -> Self {
        Self {
            options,
            ..Self::default()
        }
    }

    /// Opens a file, or standard input for `-`.
    pub fn open(&self, path: &Path) -> Result<Recording> {
        if is_standard_stream(path) {
            ensure!(
                !io::stdin().is_terminal(),
                "it is a terminal; pipe samples in"
            );
            let input = Stoppable::standard_input(self.stop.clone())?;
            return self.of_input(Peeked::unpacked(input)?, Path::new(""), None);
        }
        if let Some(samples) = names::portapack_samples(path) {
            return self.open(&samples);
        }
        let name = without_gz(path);
        let named = Format::of_path(&name);
        let is_pair = match self.options.format {
            _ if !path.exists() => sigmf::part(path, sigmf::META).is_some(),
            Some(format) => format == Format::Sigmf && named != Some(Format::SigmfArchive),
            None => named == Some(Format::Sigmf),
        };
        if is_pair {
            let (meta, files) = sigmf::open_pair(path)?;
            return of_files(meta, files);
        }
        ensure!(!path.is_dir(), "it is a folder; name a recording in it");
        let mut recording = match path.is_file() {
            true => self.of_file(&Stored::file(path)?, &name)?,
            false => {
                let input = Stoppable::new(File::open(path)?, self.stop.clone());
                self.of_input(Peeked::unpacked(input)?, &name, None)?
            }
        };
        let description = &mut recording.description;
        if description.files.is_empty() {
            description.files.push(path.into());
        }
        if named == Some(Format::Sigmf) {
            // Though a format was given, the other part belongs to the recording.
            let parts = [sigmf::META, sigmf::DATA].map(|part| sigmf::part(path, part));
            description
                .files
                .extend(parts.into_iter().flatten().filter(|part| part != path));
        }
        if let Some((side_file, stated)) = names::portapack_side_file(&name) {
            description.files.push(side_file);
            description.complete(stated);
        }
        if description.sigmf.is_none() {
            complete_from_name(description, &name);
        }
        Ok(recording)
    }

    /// A regular file, which may be of the formats that are not read straight through.
    fn of_file(&self, stored: &Stored, name: &Path) -> Result<Recording> {
        let peeked = Peeked::new(stored.read_from(0)?);
        let peeked = match stored.compression {
            Some(_) => peeked.context("its gzip data is damaged")?,
            None => peeked?,
        };
        let (path, head, wanted) = (
            &stored.path,
            &peeked.head,
            self.options.recording.as_deref(),
        );
        let signature = Signature::of(head).filter(|_| self.options.format.is_none());
        if self.options.format.is_none() && stored.compression.is_none() {
            let inline = (signature == Some(Signature::FileMeta)).then(|| path.clone());
            if let Some(headers) = inline.or_else(|| file_meta::detached(path)) {
                let meta = file_meta::read(&headers, headers == *path);
                let meta = meta.context("without --format, its File Meta headers are read")?;
                return of_files(meta, [headers, path.clone()]);
            }
        }
        let is_old_mat =
            self.options.format.is_none() && has_extension(name, "mat") && !looks_like_text(head);
        let variables = match (signature, self.options.format.or(Format::of_path(name))) {
            (Some(Signature::Tar), _) | (None, Some(Format::SigmfArchive | Format::Sigmf)) => {
                let (meta, data, bytes) = sigmf::open_archive(stored, wanted)?;
                return Ok(of_sigmf(meta, data, Some(bytes)));
            }
            (Some(Signature::Numpy), _) => numpy::variables(stored)?,
            (Some(Signature::Zip), _) => numpy::archived_variables(stored)?,
            (Some(Signature::Matlab), _) => matlab::variables(stored, head)?,
            (None, _) if is_old_mat && !head.is_empty() => matlab::variables(stored, head)?,
            _ => return self.of_input(peeked, name, Some(stored)),
        };
        Ok(of_array(array::choose(&variables, wanted)?))
    }

    /// `None` for raw samples of an unknown layout.
    fn header(&self, head: &[u8], name: &Path) -> Result<Option<Header>> {
        let named = || Format::of_path(name).or(names::stated_in(name).1.map(Format::Raw));
        let format = match (self.options.format, Signature::of(head)) {
            (Some(format), _) => format,
            (None, Some(Signature::Wav)) => Format::Wav,
            (None, Some(Signature::Sdriq)) => return Ok(Some(Header::Sdriq)),
            (None, Some(Signature::Tar)) => Format::SigmfArchive,
            (None, Some(Signature::Capture)) => {
                bail!("it holds packets, not samples; `softphy encode` makes a recording of it")
            }
            (None, Some(Signature::Compressed("gzip"))) => {
                bail!("it is compressed twice; unpack it")
            }
            (None, Some(Signature::Compressed(tool))) => {
                bail!("it is compressed with {tool}; unpack it")
            }
            (None, Some(Signature::FileMeta)) => {
                bail!(
                    "File Meta headers cannot be read from a pipe or from gzip; name the plain file"
                )
            }
            (None, Some(Signature::Numpy | Signature::Matlab | Signature::Zip)) => {
                bail!("NumPy, MATLAB and zip files cannot be read from a pipe; name the file")
            }
            (None, None) if has_extension(name, "sdriq") => return Ok(Some(Header::Sdriq)),
            (None, None) if has_extension(name, "npy") => {
                bail!("it has no NumPy header; give its --format")
            }
            (None, None) => match named().or(looks_like_text(head).then_some(Format::Text)) {
                Some(format) => format,
                None => return Ok(None),
            },
        };
        Ok(Some(match format {
            Format::Raw(layout) => Header::None(layout),
            Format::Wav => Header::Wav,
            Format::Text => Header::Text,
            Format::Sigmf | Format::SigmfArchive => {
                bail!("SigMF cannot be read from a pipe; name the file")
            }
        }))
    }

    /// `stored` is the regular file that `peeked` reads, if there is one.
    fn of_input(
        &self,
        mut peeked: Peeked,
        name: &Path,
        stored: Option<&Stored>,
    ) -> Result<Recording> {
        ensure!(!peeked.head.is_empty(), "it is empty");
        let (mut warnings, mut guessed_layouts) = (Vec::new(), Vec::new());
        let may_be_misnamed = self.options.format.is_none() && stored.is_some();
        let header = match self.header(&peeked.head, name)? {
            Some(Header::None(named)) if named.is_float() && may_be_misnamed => {
                let found = peeked
                    .excerpt()?
                    .floats()
                    .filter(|found| found.sample_bytes() != named.sample_bytes());
                warnings.extend(found.map(|found| {
                    format!("it holds {found}, and is read so, though its name stands for {named}")
                }));
                Header::None(found.unwrap_or(named))
            }
            Some(header) => header,
            None if self.guesses_layout => {
                guessed_layouts = peeked.excerpt()?.layouts();
                Header::None(guessed_layouts[0])
            }
            None => bail!(
                "its format is unknown; give --format with {} (GNU Radio writes cf32)",
                Format::CHOICES
            ),
        };
        let (mut input, bytes) = (buffered(peeked.input), stored.and_then(Stored::bytes));
        let mut description = Description {
            segments: vec![Segment::default()],
            bytes,
            raw: matches!(header, Header::None(_)),
            ..Description::default()
        };
        let (source, promised_bytes) = match header {
            Header::None(layout) => (Source::Binary(layout, Vec::new()), None),
            Header::Wav => {
                let header = wav::read_header(&mut input, bytes)?;
                description.complete(header.stated);
                (Source::Binary(header.layout, Vec::new()), header.data_bytes)
            }
            Header::Sdriq => {
                let (layout, stated) = sdriq::read_header(&mut input, &mut warnings)?;
                description.complete(stated);
                (Source::Binary(layout, Vec::new()), None)
            }
            Header::Text => {
                let text = text::Text::new(&mut input, self.options.columns, &mut warnings)?;
                description.sample_rate = text.sample_rate();
                (Source::Text(text), None)
            }
        };
        if let Source::Binary(layout, _) = source {
            description.layout = Some(layout);
            let header_bytes = u64::MAX - input.limit();
            let end = promised_bytes.map_or(u64::MAX, |data| data.saturating_add(header_bytes));
            description.dataset = stored.zip(bytes).map(|(stored, bytes)| Dataset {
                path: stored.path.clone(),
                header_bytes,
                trailing_bytes: bytes.saturating_sub(end),
            });
            // Only WAV has anything behind its samples.
            if let Some(stored) = stored.filter(|_| bytes > Some(end)) {
                let stated = wav::read_trailer(&mut stored.read_from(end)?);
                description.complete(stated.unwrap_or_default());
            }
        }
        let mut recording = Recording::new(description, input, promised_bytes, source);
        (recording.warnings, recording.guessed_layouts) = (warnings, guessed_layouts);
        Ok(recording)
    }
}

fn complete_from_name(description: &mut Description, name: &Path) {
    let (stated, _) = names::stated_in(name);
    // A WAV chunk has 32 bits for the frequency, which the 5 GHz band overflows.
    let center_hz = &mut description.segments[0].center_hz;
    center_hz.take_if(|_| stated.center_hz > Some(u32::MAX.into()));
    description.complete(stated);
}

/// `files` are those of the metadata and of the samples.
fn of_files(meta: sigmf::Meta, files: [PathBuf; 2]) -> Result<Recording> {
    let name = || files[1].display().to_string();
    let stored = Stored::file(&files[1]).with_context(name)?;
    let dataset = stored.compression.is_none().then(|| Dataset {
        path: files[1].clone(),
        header_bytes: 0,
        trailing_bytes: meta.trailing_bytes,
    });
    let mut recording = of_sigmf(
        meta,
        stored.read_from(0).with_context(name)?,
        stored.bytes(),
    );
    recording.description.files = files.into();
    recording.description.dataset = dataset;
    Ok(recording)
}

fn of_sigmf(meta: sigmf::Meta, data: Box<dyn Read>, bytes: Option<u64>) -> Recording {
    let bytes = bytes.map(|bytes| bytes.saturating_sub(meta.trailing_bytes));
    let source = Source::Binary(meta.layout, Vec::new());
    let description = Description {
        sample_rate: meta.sample_rate,
        segments: meta.segments.clone(),
        layout: Some(meta.layout),
        sigmf: Some(meta),
        ..Description::default()
    };
    Recording::new(description, buffered(data), bytes, source)
}

fn of_array(array: Array) -> Recording {
    let mut description = Description {
        segments: vec![Segment::default()],
        layout: Some(array.layout),
        dataset: array.dataset,
        ..Description::default()
    };
    description.complete(array.stated);
    let source = Source::Binary(array.layout, Vec::new());
    let mut recording = Recording::new(
        description,
        buffered(array.input),
        Some(array.bytes),
        source,
    );
    (recording.warnings, recording.channels) = (array.warnings, array.channels);
    recording
}
