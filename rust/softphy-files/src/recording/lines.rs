//! Lines of text in UTF-8, UTF-16 or UTF-32, ended in any of the three usual ways.

use std::io::BufRead;

use anyhow::{Result, ensure};

const MAX_LINE_BYTES: usize = 1 << 16;
const BYTE_ORDER_MARK: char = '\u{feff}';

#[derive(Debug, Clone, Copy)]
struct Encoding {
    unit_bytes: usize,
    big_endian: bool,
}

impl Encoding {
    /// By the byte-order mark, or else by the zeros around a first character that is ASCII.
    fn detect(head: &[u8]) -> Self {
        let (unit_bytes, big_endian) = match head {
            [0xff, 0xfe, 0, 0, ..] | [_, 0, 0, 0, ..] => (4, false),
            [0, 0, ..] => (4, true),
            [0xff, 0xfe, ..] | [_, 0, ..] => (2, false),
            [0xfe, 0xff, ..] | [0, ..] => (2, true),
            _ => (1, false),
        };
        Self {
            unit_bytes,
            big_endian,
        }
    }

    fn unit(self, bytes: &[u8]) -> u32 {
        let append = |unit: u32, byte: &u8| unit << 8 | u32::from(*byte);
        match self.big_endian {
            true => bytes.iter().fold(0, append),
            false => bytes.iter().rev().fold(0, append),
        }
    }

    /// Code pages agree with UTF-8 on all that numbers are made of, so the rest may be lost.
    fn decode(self, bytes: &[u8]) -> String {
        let units = bytes.chunks(self.unit_bytes).map(|unit| self.unit(unit));
        let unknown = char::REPLACEMENT_CHARACTER;
        let mut text: String = match self.unit_bytes {
            1 => String::from_utf8_lossy(bytes).into(),
            2 => String::from_utf16_lossy(&units.map(|unit| unit as u16).collect::<Vec<_>>()),
            _ => units
                .map(|u| char::from_u32(u).unwrap_or(unknown))
                .collect(),
        };
        while text.starts_with(BYTE_ORDER_MARK) {
            text.remove(0);
        }
        text
    }
}

/// A whole document.
pub(super) fn decode_all(bytes: &[u8]) -> String {
    Encoding::detect(bytes).decode(bytes)
}

pub(super) struct Line {
    /// From 1.
    pub number: u64,
    pub text: String,
    /// Whether a line ending followed, rather than the end of the file.
    pub ended: bool,
}

pub(super) struct Lines {
    encoding: Encoding,
    count: u64,
    after_return: bool,
    bytes: Vec<u8>,
}

impl Lines {
    pub fn new(input: &mut impl BufRead) -> Result<Self> {
        Ok(Self {
            encoding: Encoding::detect(input.fill_buf()?),
            count: 0,
            after_return: false,
            bytes: Vec::new(),
        })
    }

    pub fn next(&mut self, input: &mut impl BufRead) -> Result<Option<Line>> {
        self.bytes.clear();
        self.count += 1;
        let mut ended = false;
        while !ended {
            let buffer = input.fill_buf()?;
            if buffer.is_empty() {
                break;
            }
            let last = buffer.iter().position(|&byte| self.ends_line(byte));
            let used = last.map_or(buffer.len(), |last| last + 1);
            input.consume(used);
            ended = last.is_some();
            ensure!(
                self.bytes.len() <= MAX_LINE_BYTES,
                "line {} is over {MAX_LINE_BYTES} bytes long; text needs one sample a line",
                self.count
            );
        }
        Ok((ended || !self.bytes.is_empty()).then(|| Line {
            number: self.count,
            text: self.encoding.decode(&self.bytes),
            ended,
        }))
    }

    /// Adds `byte` to the line, unless it completes a line ending.
    fn ends_line(&mut self, byte: u8) -> bool {
        self.bytes.push(byte);
        // The size is a power of two.
        if self.bytes.len() & (self.encoding.unit_bytes - 1) != 0 {
            return false;
        }
        let start = self.bytes.len() - self.encoding.unit_bytes;
        let unit = char::from_u32(self.encoding.unit(&self.bytes[start..]));
        let after_return = std::mem::replace(&mut self.after_return, unit == Some('\r'));
        let ending = matches!(unit, Some('\r' | '\n'));
        if ending {
            self.bytes.truncate(start);
        }
        ending && !(after_return && unit == Some('\n'))
    }
}
