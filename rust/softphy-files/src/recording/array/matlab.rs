//! MAT-files of levels 4 and 5, which are MATLAB's `-v4`, `-v6` and `-v7`.
//!
//! The crates for this format load every variable into memory, at whatever size the file claims.
//! This only finds where each array's numbers lie.

use std::io::{self, BufRead, BufReader, ErrorKind, Read};

use anyhow::{Context, Result, anyhow, bail, ensure};

use super::rail::{Rail, Scalar};
use super::variable::{MAX_VARIABLES, Variable};
use crate::recording::format::Number::{self, Float, Signed, Unsigned};
use crate::recording::stored::{self, Compression, Stored};

const HEADER_BYTES: usize = 128;
const MI_MATRIX: u32 = 14;
const MI_COMPRESSED: u32 = 15;
const STRUCT_CLASS: u32 = 2;
const COMPLEX_FLAG: u32 = 0x800;
const LOGICAL_FLAG: u32 = 0x200;
/// Of an array's dimensions or name, or the names of a structure's fields.
const MAX_SMALL_BYTES: u64 = 1 << 16;
/// MATLAB's own limit is 63.
const MAX_NAME_BYTES: usize = 255;
const MAX_DIMENSIONS: usize = 64;
/// Structures within structures are entered this deep.
const MAX_DEPTH: usize = 4;
const DAMAGED: &str = "the MAT-file is damaged";

/// The text at the start is free, but the version and the byte order end the header.
pub fn has_magic(head: &[u8]) -> bool {
    let ends_well = matches!(
        head.get(124..HEADER_BYTES),
        Some([0, 1 | 2, b'I', b'M'] | [1 | 2, 0, b'M', b'I'])
    );
    ends_well && head[..4].iter().all(|byte| (b' '..=b'~').contains(byte))
}

fn storage_type(code: u32) -> Option<(Number, usize)> {
    Some(match code {
        1 | 3 | 5 => (Signed, 1 << (code / 2)),
        2 | 4 | 6 => (Unsigned, 1 << (code / 2 - 1)),
        7 => (Float, 4),
        9 => (Float, 8),
        12 => (Signed, 8),
        13 => (Unsigned, 8),
        _ => return None,
    })
}

fn class_type(class: u32) -> Option<(Number, usize)> {
    Some(match class {
        6 => (Float, 8),
        7 => (Float, 4),
        8 | 10 | 12 | 14 => (Signed, 1 << (class / 2 - 4)),
        9 | 11 | 13 | 15 => (Unsigned, 1 << (class / 2 - 4)),
        _ => return None,
    })
}

/// What starts each element of a level 5 file.
struct Tag {
    kind: u32,
    bytes: u64,
    /// Where the next element starts.
    end: u64,
}

/// Reads forward through a file, or through one compressed element of it.
struct Parser<'a> {
    input: Box<dyn BufRead + 'a>,
    stored: Stored,
    position: u64,
    big_endian: bool,
}

impl Parser<'_> {
    fn open(stored: &Stored) -> Result<Self> {
        Ok(Self {
            input: Box::new(BufReader::new(stored.read_from(0)?)),
            stored: stored.clone(),
            position: 0,
            big_endian: false,
        })
    }

    fn take(&mut self, bytes: u64) -> Result<Vec<u8>> {
        ensure!(bytes <= MAX_SMALL_BYTES, DAMAGED);
        let mut taken = vec![0; bytes as usize];
        self.input.read_exact(&mut taken)?;
        self.position += bytes;
        Ok(taken)
    }

    fn words(&self, bytes: &[u8]) -> Vec<u32> {
        let word = if self.big_endian {
            u32::from_be_bytes
        } else {
            u32::from_le_bytes
        };
        bytes.as_chunks().0.iter().copied().map(word).collect()
    }

    fn word(&mut self) -> Result<u32> {
        self.take(4).map(|bytes| self.words(&bytes)[0])
    }

    fn skip_to(&mut self, position: u64) -> Result<()> {
        stored::skip(
            &mut self.input,
            position.checked_sub(self.position).context(DAMAGED)?,
        )?;
        self.position = position;
        Ok(())
    }

    /// Up to four bytes of data may share the tag's eight. Longer data is padded to eight.
    fn tag(&mut self) -> Result<Tag> {
        let first = self.word()?;
        let (kind, bytes, room) = match first >> 16 {
            0 => {
                let bytes = u64::from(self.word()?);
                (
                    first,
                    bytes,
                    if first == MI_COMPRESSED {
                        bytes
                    } else {
                        bytes.next_multiple_of(8)
                    },
                )
            }
            bytes => (first & 0xffff, bytes.into(), 4),
        };
        let end = self.position + room;
        Ok(Tag { kind, bytes, end })
    }

    fn small_element(&mut self) -> Result<Vec<u8>> {
        let tag = self.tag()?;
        let bytes = self.take(tag.bytes)?;
        self.skip_to(tag.end).map(|()| bytes)
    }

    fn small_words(&mut self) -> Result<Vec<u32>> {
        self.small_element().map(|bytes| self.words(&bytes))
    }

    /// The numbers that start here.
    fn rail(&self, storage: (Number, usize), class: (Number, usize)) -> Rail {
        let big_endian = self.big_endian;
        let scalar = |(number, bytes)| Scalar {
            number,
            bytes,
            big_endian,
        };
        Rail {
            stored: self.stored.clone(),
            offset: self.position,
            stride_bytes: storage.1 as u64,
            scalar: scalar(storage),
            class: scalar(class),
        }
    }

    /// The real or the imaginary part of an array, and where it ends.
    fn part(&mut self, shape: &[u64], class: (Number, usize)) -> Result<(Rail, u64)> {
        let tag = self.tag()?;
        let storage = storage_type(tag.kind).context(DAMAGED)?;
        let bytes = shape
            .iter()
            .try_fold(storage.1 as u64, |a, &b| a.checked_mul(b));
        ensure!(bytes == Some(tag.bytes), DAMAGED);
        Ok((self.rail(storage, class), tag.end))
    }

    /// Adds the numeric arrays in the matrix whose tag has just been read. `path` has the names
    /// down to it, if it is a field of a structure.
    fn matrix(&mut self, path: &[String], found: &mut Vec<Variable>) -> Result<()> {
        let flags = *self.small_words()?.first().context(DAMAGED)?;
        let class = class_type(flags & 0xff).filter(|_| flags & LOGICAL_FLAG == 0);
        if class.is_none() && (flags & 0xff != STRUCT_CLASS || path.len() > MAX_DEPTH) {
            return Ok(());
        }
        let shape: Vec<u64> = self.small_words()?.into_iter().map(u64::from).collect();
        let own_name = [text(&self.small_element()?)];
        let path = if path.is_empty() { &own_name } else { path };
        let Some(class) = class else {
            // An array of structures has no one recording.
            return if shape.iter().all(|&size| size == 1) {
                self.fields(path, found)
            } else {
                Ok(())
            };
        };
        let (real, end) = self.part(&shape, class)?;
        let mut imaginary = None;
        if flags & COMPLEX_FLAG != 0 {
            self.skip_to(end)?;
            imaginary = Some(self.part(&shape, class)?.0);
        }
        add(found, path.join("."), shape, real, imaginary)
    }

    fn fields(&mut self, path: &[String], found: &mut Vec<Variable>) -> Result<()> {
        let name_bytes = *self.small_words()?.first().context(DAMAGED)?;
        for name in self.small_element()?.chunks(name_bytes.max(1) as usize) {
            let tag = self.tag()?;
            if tag.kind == MI_MATRIX && tag.bytes > 0 {
                self.matrix(&[path, &[text(name)]].concat(), found)?;
            }
            self.skip_to(tag.end)?;
        }
        Ok(())
    }

    fn has_ended(&mut self) -> io::Result<bool> {
        Ok(self.input.fill_buf()?.is_empty())
    }

    fn level_5(&mut self) -> Result<Vec<Variable>> {
        let header = self.take(HEADER_BYTES as u64)?;
        self.big_endian = header.ends_with(b"MI");
        ensure!(
            !header[124..126].contains(&2),
            "it is a MAT-file of version 7.3 (HDF5), which is not read; in MATLAB, save it with -v7"
        );
        let (mut found, mut unpacked_bytes) = (Vec::new(), 0);
        while !self.has_ended()? {
            let tag = self.tag()?;
            if tag.kind == MI_COMPRESSED {
                let mut packed = (&mut self.input).take(tag.bytes);
                let mut inner = Parser {
                    stored: self.stored.part(self.position, Some(Compression::Zlib))?,
                    input: Box::new(BufReader::new(Compression::Zlib.unpack(&mut packed))),
                    position: 0,
                    big_endian: self.big_endian,
                };
                if inner.tag()?.kind == MI_MATRIX {
                    inner.matrix(&[], &mut found)?;
                }
                unpacked_bytes += inner.position;
                drop(inner);
                self.position += tag.bytes - packed.limit();
                stored::check_ratio(self.position, unpacked_bytes)?;
            } else if tag.kind == MI_MATRIX && tag.bytes > 0 {
                self.matrix(&[], &mut found)?;
            }
            self.skip_to(tag.end)?;
        }
        Ok(found)
    }

    /// Each array has five words, a name, and its numbers. The first word's decimal digits give the
    /// byte order, a zero, the type, and whether it is numeric.
    fn level_4(&mut self) -> Result<Vec<Variable>> {
        const TYPES: [(Number, usize); 6] = [
            (Float, 8),
            (Float, 4),
            (Signed, 4),
            (Signed, 2),
            (Unsigned, 2),
            (Unsigned, 1),
        ];
        let mut found = Vec::new();
        while !self.has_ended()? {
            let header = self.take(20)?;
            self.big_endian = header[..2] == [0, 0] && header[2..4] != [0, 0];
            let words = self.words(&header);
            let (code, is_complex) = (words[0], words[3] == 1);
            let is_known =
                code / 100 == 10 * u32::from(self.big_endian) && words[3] <= 1 && words[4] > 0;
            let Some(&storage) = TYPES.get((code / 10 % 10) as usize).filter(|_| is_known) else {
                bail!("it is not a MAT-file; give its --format");
            };
            let (name, shape) = (
                text(&self.take(words[4].into())?),
                [words[1], words[2]].map(u64::from),
            );
            let (count, real) = (shape[0] * shape[1], self.rail(storage, storage));
            let end = real
                .slice(count.saturating_mul(1 + u64::from(is_complex)), 1)
                .offset;
            if code % 10 == 0 {
                let imaginary = is_complex.then(|| real.slice(count, 1));
                add(&mut found, name, shape.into(), real, imaginary)?;
            }
            self.skip_to(end)?;
        }
        Ok(found)
    }
}

fn text(bytes: &[u8]) -> String {
    let name = bytes.split(|&byte| byte == 0).next().unwrap_or_default();
    String::from_utf8_lossy(&name[..name.len().min(MAX_NAME_BYTES)]).into()
}

fn add(
    found: &mut Vec<Variable>,
    name: String,
    shape: Vec<u64>,
    real: Rail,
    imaginary: Option<Rail>,
) -> Result<()> {
    ensure!(
        found.len() < MAX_VARIABLES,
        "it has over {MAX_VARIABLES} arrays"
    );
    ensure!(shape.len() <= MAX_DIMENSIONS, DAMAGED);
    found.push(Variable {
        name,
        shape,
        is_column_major: true,
        real,
        imaginary,
    });
    Ok(())
}

/// The numeric arrays of the file that starts with `head`. One without [`has_magic`] is of level 4.
pub fn variables(stored: &Stored, head: &[u8]) -> Result<Vec<Variable>> {
    let mut parser = Parser::open(stored)?;
    let found = if has_magic(head) {
        parser.level_5()
    } else {
        parser.level_4()
    };
    found.map_err(|error| match error.downcast_ref().map(io::Error::kind) {
        Some(ErrorKind::UnexpectedEof) => anyhow!("the MAT-file is cut short"),
        _ => error,
    })
}
