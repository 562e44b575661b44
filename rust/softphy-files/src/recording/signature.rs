//! Knowing a file by its first bytes.

use super::{array, file_meta, lines, sdriq, stored, wav};

/// Enough for the signature of a tar file.
pub(super) const HEAD_BYTES: u64 = 262;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Signature {
    Wav,
    Tar,
    Numpy,
    Matlab,
    Sdriq,
    FileMeta,
    Zip,
    /// With the name of the tool.
    Compressed(&'static str),
    Capture,
}

impl Signature {
    pub fn of(head: &[u8]) -> Option<Self> {
        Some(match head {
            [0xfd, b'7', b'z', b'X', b'Z', ..] => Self::Compressed("xz"),
            [0x28, 0xb5, 0x2f, 0xfd, ..] => Self::Compressed("zstd"),
            [b'B', b'Z', b'h', _, b'1', b'A', b'Y', ..] => Self::Compressed("bzip2"),
            [b'7', b'z', 0xbc, 0xaf, 0x27, ..] => Self::Compressed("7-Zip"),
            [b'P', b'K', 3, 4, ..] => Self::Zip,
            _ if stored::is_gzip(head) => Self::Compressed("gzip"),
            _ if wav::has_magic(head) => Self::Wav,
            _ if head.get(257..262) == Some(b"ustar") => Self::Tar,
            _ if array::numpy::has_magic(head) => Self::Numpy,
            _ if array::matlab::has_magic(head) => Self::Matlab,
            _ if sdriq::has_magic(head) => Self::Sdriq,
            _ if file_meta::has_magic(head) => Self::FileMeta,
            _ if softphy_pcap::is_capture(head) => Self::Capture,
            _ => return None,
        })
    }
}

fn is_printable(text: &str) -> bool {
    text.chars().all(|c| !c.is_control() || c.is_whitespace()) && text.contains(['\r', '\n'])
}

/// Whether this can only be rows of numbers. Quiet 8-bit samples have no such variety of bytes.
pub(super) fn looks_like_text(head: &[u8]) -> bool {
    let text = lines::decode_all(head);
    is_printable(&text) && text.contains(|c: char| c.is_ascii_digit())
}

/// Whether a file's first 262 bytes or more show it to be something other than raw samples: text,
/// a capture, an archive, or a recording with a header.
pub fn has_signature(head: &[u8]) -> bool {
    Signature::of(head).is_some()
        || is_printable(&String::from_utf8_lossy(head))
        || looks_like_text(head)
}
