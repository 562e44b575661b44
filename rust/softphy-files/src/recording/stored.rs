//! Bytes as they are stored: plain or compressed, and never unpacked without end.

use std::cell::Cell;
use std::fs::File;
use std::io::{self, ErrorKind, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::rc::Rc;

use flate2::read::{DeflateDecoder, MultiGzDecoder, ZlibDecoder};

/// Deflate packs a run of zeros about 1000 to 1, and samples with any noise in them less than 10
/// to 1. Simulated recordings with long silences lie between.
const MAX_RATIO: u64 = 250;
/// So much may be unpacked whatever the ratio. It takes a fraction of a second.
const FREE_BYTES: u64 = 128 << 20;

/// The three wrappings of deflate.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Compression {
    Gzip,
    Zlib,
    Deflate,
}

pub(super) fn is_gzip(head: &[u8]) -> bool {
    matches!(head, [0x1f, 0x8b, 0x08, 0..=0x1f, ..])
}

/// `path` without a last `.gz`.
pub(super) fn without_gz(path: &Path) -> PathBuf {
    match path.extension() {
        Some(extension) if extension.eq_ignore_ascii_case("gz") => path.with_extension(""),
        _ => path.into(),
    }
}

/// Refuses a ratio that no recording has, with [`ErrorKind::FileTooLarge`].
pub(super) fn check_ratio(packed_bytes: u64, unpacked_bytes: u64) -> io::Result<()> {
    if unpacked_bytes <= FREE_BYTES.saturating_add(packed_bytes.saturating_mul(MAX_RATIO)) {
        return Ok(());
    }
    let reason = format!(
        "it unpacks to over {MAX_RATIO} times its size, which no recording of a radio does. \
         If you trust it, unpack it yourself"
    );
    Err(io::Error::new(ErrorKind::FileTooLarge, reason))
}

struct Counted<R>(R, Rc<Cell<u64>>);

impl<R: Read> Read for Counted<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let bytes = self.0.read(buffer)?;
        self.1.set(self.1.get() + bytes as u64);
        Ok(bytes)
    }
}

struct Unpacked<'a> {
    decoder: Box<dyn Read + 'a>,
    packed_bytes: Rc<Cell<u64>>,
    bytes: u64,
}

impl Read for Unpacked<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        check_ratio(self.packed_bytes.get(), self.bytes)?;
        let bytes = self.decoder.read(buffer)?;
        self.bytes += bytes as u64;
        Ok(bytes)
    }
}

impl Compression {
    pub fn unpack<'a>(self, input: impl Read + 'a) -> Box<dyn Read + 'a> {
        let packed_bytes = Rc::default();
        let input = Counted(input, Rc::clone(&packed_bytes));
        let decoder: Box<dyn Read> = match self {
            Self::Gzip => Box::new(MultiGzDecoder::new(input)),
            Self::Zlib => Box::new(ZlibDecoder::new(input)),
            Self::Deflate => Box::new(DeflateDecoder::new(input)),
        };
        Box::new(Unpacked {
            decoder,
            packed_bytes,
            bytes: 0,
        })
    }
}

/// A file, or a compressed part of one, which can be read any number of times.
#[derive(Debug, Clone, PartialEq)]
pub struct Stored {
    pub path: PathBuf,
    /// Where in the file it starts.
    pub start: u64,
    pub compression: Option<Compression>,
}

impl Stored {
    /// A whole file, unpacked if it is a regular one and in gzip.
    pub fn file(path: &Path) -> io::Result<Self> {
        let mut head = Vec::new();
        if path.metadata()?.is_file() {
            File::open(path)?.take(4).read_to_end(&mut head)?;
        }
        Ok(Self {
            path: path.into(),
            start: 0,
            compression: is_gzip(&head).then_some(Compression::Gzip),
        })
    }

    /// The part of a plain file from `start` on.
    pub fn part(&self, start: u64, compression: Option<Compression>) -> io::Result<Self> {
        if self.compression.is_some() {
            return Err(io::Error::other("it is compressed twice; unpack it"));
        }
        Ok(Self {
            path: self.path.clone(),
            start,
            compression,
        })
    }

    /// Its size, if that is known without unpacking it.
    pub fn bytes(&self) -> Option<u64> {
        let found = self.path.metadata().ok()?;
        (found.is_file() && self.compression.is_none())
            .then(|| found.len().saturating_sub(self.start))
    }

    /// Its unpacked bytes from `offset` on.
    pub fn read_from(&self, offset: u64) -> io::Result<Box<dyn Read>> {
        let mut file = File::open(&self.path)?;
        let plain_offset = if self.compression.is_none() {
            offset
        } else {
            0
        };
        // A named pipe cannot seek, even to 0.
        if let position @ 1.. = self.start.saturating_add(plain_offset) {
            file.seek(SeekFrom::Start(position))?;
        }
        let Some(compression) = self.compression else {
            return Ok(Box::new(file));
        };
        let mut input = compression.unpack(file);
        skip(&mut input, offset)?;
        Ok(input)
    }
}

/// Passes over `bytes`, or over all that are left.
pub(super) fn skip(input: &mut impl Read, bytes: u64) -> io::Result<()> {
    io::copy(&mut input.take(bytes), &mut io::sink()).map(drop)
}
