//! Telling what kind of recording a path holds, and getting to its first sample.

use std::fs::File;
use std::io::{self, BufReader, Cursor, IsTerminal, Read};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};

use super::{Dataset, Description, Format, Input, Layout, Recording, Segment, Source};
use super::{file_meta, sigmf, text, wav};

/// Enough for the magic of a tar file.
const HEAD_BYTES: u64 = 262;
const BUFFER_BYTES: usize = 1 << 18;

/// What the user knows better than the file.
#[derive(Debug, Clone, Default)]
pub struct Options {
    /// The kind of recording.
    pub format: Option<Format>,
    /// The columns of I and Q in text, from 0.
    pub columns: Option<[usize; 2]>,
    /// The name of one recording in a SigMF archive.
    pub recording: Option<String>,
}

/// Whether `path` is `-`, which stands for standard input or output.
pub fn is_standard_stream(path: &Path) -> bool {
    path.as_os_str() == "-"
}

impl Recording {
    /// Opens a file, or standard input for `-`.
    pub fn open(path: &Path, options: &Options) -> Result<Self> {
        if is_standard_stream(path) {
            ensure!(
                !io::stdin().is_terminal(),
                "it is a terminal; pipe samples in"
            );
            return Self::of_stream(io::stdin(), options);
        }
        let named = Format::of_path(path);
        let is_pair = match options.format {
            _ if !path.exists() => sigmf::part(path, sigmf::META).is_some(),
            Some(format) => format == Format::Sigmf && named != Some(Format::SigmfArchive),
            None => named == Some(Format::Sigmf),
        };
        if is_pair {
            let (meta, files) = sigmf::open_pair(path)?;
            return Self::of_files(meta, files);
        }
        ensure!(!path.is_dir(), "it is a folder; name a recording in it");
        let file = File::open(path)?;
        let bytes = regular_size(&file)?;
        let (head, input) = peek(file)?;
        if options.format.is_none() && bytes.is_some() {
            let inline = file_meta::has_magic(&head).then(|| path.to_owned());
            if let Some(headers) = inline.or_else(|| file_meta::detached(path)) {
                let meta = file_meta::read(&headers, headers == path);
                let meta = meta.context("without --format, its File Meta headers are read")?;
                return Self::of_files(meta, [headers, path.into()]);
            }
        }
        let format = options.format.or_else(|| by_magic(&head));
        let gqrx = gqrx_tuning(path);
        let format = format.or(named).or(gqrx.map(|_| Format::Raw(Layout::CF32)));
        if matches!(format, Some(Format::SigmfArchive | Format::Sigmf)) && bytes.is_some() {
            return Self::of_archive(path, options);
        }
        let mut recording = Self::of_input(input, &head, format, bytes, options)?;
        let description = &mut recording.description;
        if let Some(dataset) = &mut description.dataset {
            dataset.path = path.into();
        }
        description.files = vec![path.into()];
        if named == Some(Format::Sigmf) {
            // Though a format was given, the other part belongs to the recording.
            let parts = [sigmf::META, sigmf::DATA].map(|part| sigmf::part(path, part));
            description
                .files
                .extend(parts.into_iter().flatten().filter(|part| part != path));
        }
        if let Some((center_hz, rate)) = gqrx {
            description.sample_rate.get_or_insert(rate);
            description.segments[0].center_hz = Some(center_hz);
        }
        Ok(recording)
    }

    /// Reads from something that has neither a name nor a size.
    pub fn of_stream(stream: impl Read + 'static, options: &Options) -> Result<Self> {
        let (head, input) = peek(stream)?;
        let format = options.format.or_else(|| by_magic(&head));
        Self::of_input(input, &head, format, None, options)
    }

    fn of_input(
        mut input: Input,
        head: &[u8],
        format: Option<Format>,
        bytes: Option<u64>,
        options: &Options,
    ) -> Result<Self> {
        ensure!(!head.is_empty(), "it is empty");
        if options.format.is_none() {
            refuse_other_files(head)?;
        }
        let mut description = Description {
            segments: vec![Segment::default()],
            bytes,
            ..Description::default()
        };
        let (mut promised_bytes, mut warnings) = (None, Vec::new());
        let source = match format.or(looks_like_text(head).then_some(Format::Text)) {
            Some(Format::Raw(layout)) => {
                description.raw = true;
                Source::Binary(layout, Vec::new())
            }
            Some(Format::Wav) => {
                let header = wav::read_header(&mut input, bytes)?;
                description.sample_rate = Some(header.sample_rate);
                promised_bytes = header.data_bytes;
                Source::Binary(header.layout, Vec::new())
            }
            Some(Format::Text) => {
                Source::Text(text::Text::new(&mut input, options.columns, &mut warnings)?)
            }
            Some(Format::Sigmf | Format::SigmfArchive) => {
                bail!("SigMF cannot be read from a pipe; name the file")
            }
            None => bail!(
                "its format is unknown; give --format with {} (GNU Radio writes cf32)",
                Format::CHOICES
            ),
        };
        if let Source::Binary(layout, _) = source {
            let header_bytes = u64::MAX - input.limit();
            let end = promised_bytes.map_or(u64::MAX, |data| data.saturating_add(header_bytes));
            description.layout = Some(layout);
            description.dataset = bytes.map(|bytes| Dataset {
                path: Default::default(),
                header_bytes,
                trailing_bytes: bytes.saturating_sub(end),
            });
        }
        Ok(Self {
            warnings,
            ..Self::new(description, input, promised_bytes, source)
        })
    }

    /// `files` are those of the metadata and of the samples.
    fn of_files(meta: sigmf::Meta, files: [PathBuf; 2]) -> Result<Self> {
        let data = File::open(&files[1]).with_context(|| files[1].display().to_string())?;
        let dataset = Dataset {
            path: files[1].clone(),
            header_bytes: 0,
            trailing_bytes: meta.trailing_bytes,
        };
        let bytes = regular_size(&data)?;
        let mut recording = Self::of_sigmf(meta, data, bytes);
        recording.description.files = files.into();
        recording.description.dataset = Some(dataset);
        Ok(recording)
    }

    fn of_archive(path: &Path, options: &Options) -> Result<Self> {
        let mut file = File::open(path)?;
        let (meta, bytes) = sigmf::open_archive(&mut file, options.recording.as_deref())?;
        let mut recording = Self::of_sigmf(meta, file, Some(bytes));
        recording.description.files = vec![path.into()];
        Ok(recording)
    }

    fn of_sigmf(meta: sigmf::Meta, data: File, bytes: Option<u64>) -> Self {
        let bytes = bytes.map(|bytes| bytes.saturating_sub(meta.trailing_bytes));
        let source = Source::Binary(meta.layout, Vec::new());
        let description = Description {
            sample_rate: meta.sample_rate,
            segments: meta.segments.clone(),
            layout: Some(meta.layout),
            sigmf: Some(meta),
            ..Description::default()
        };
        Self::new(description, buffered(data), bytes, source)
    }

    fn new(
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
            description,
            input,
            promised_bytes,
            source,
            position: 0,
            entered_segments: 0,
        }
    }
}

fn regular_size(file: &File) -> io::Result<Option<u64>> {
    let metadata = file.metadata()?;
    Ok(metadata.is_file().then_some(metadata.len()))
}

fn buffered(input: impl Read + 'static) -> Input {
    let input: Box<dyn Read> = Box::new(input);
    BufReader::with_capacity(BUFFER_BYTES, input).take(u64::MAX)
}

/// The first bytes of `input`, and all of it.
fn peek(mut input: impl Read + 'static) -> io::Result<(Vec<u8>, Input)> {
    let mut head = Vec::new();
    (&mut input).take(HEAD_BYTES).read_to_end(&mut head)?;
    Ok((head.clone(), buffered(Cursor::new(head).chain(input))))
}

fn by_magic(head: &[u8]) -> Option<Format> {
    let archive = head.ends_with(b"ustar").then_some(Format::SigmfArchive);
    wav::has_magic(head).then_some(Format::Wav).or(archive)
}

/// Whether this can only be rows of numbers. Quiet 8-bit samples have no such variety of bytes.
fn looks_like_text(head: &[u8]) -> bool {
    let text = super::lines::decode_all(head);
    let printable = text.chars().all(|c| !c.is_control() || c.is_whitespace());
    printable && text.contains(['\r', '\n']) && text.contains(|c: char| c.is_ascii_digit())
}

fn refuse_other_files(head: &[u8]) -> Result<()> {
    let tool = match head {
        [0x1f, 0x8b, 0x08, 0..=0x1f, ..] => "gzip",
        [0xfd, b'7', b'z', b'X', b'Z', ..] => "xz",
        [0x28, 0xb5, 0x2f, 0xfd, ..] => "zstd",
        [b'P', b'K', 3, 4, ..] => "zip",
        _ if softphy_pcap::is_capture(head) => {
            bail!("it holds packets, not samples; `softphy encode` makes a recording of it")
        }
        _ if file_meta::has_magic(head) => {
            bail!("File Meta headers cannot be read from a pipe; name the file")
        }
        _ => return Ok(()),
    };
    bail!("it is compressed with {tool}; unpack it, or pipe it into `softphy decode -`")
}

/// The centre frequency and the rate in a name such as `gqrx_20260301_120000_2405000000_4000000_fc.raw`.
fn gqrx_tuning(path: &Path) -> Option<(f64, f64)> {
    let name = path.file_name()?.to_str()?.to_lowercase();
    let whole = |text: &str| text.parse::<u64>().ok().map(|number| number as f64);
    match name.split('_').collect::<Vec<_>>()[..] {
        ["gqrx", _, _, center, rate, "fc.raw"] => whole(center).zip(whole(rate)),
        _ => None,
    }
}
