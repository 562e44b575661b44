//! NumPy's `.npy` files, and the `.npz` archives of them.
//!
//! The header is a Python dictionary. The crates that read it bring a whole parser generator, where
//! turning it into JSON takes a few replacements.

use std::fs::File;
use std::io::Read;

use anyhow::{Context, Result, bail, ensure};
use rawzip::{CompressionMethod, RECOMMENDED_BUFFER_SIZE, ZipArchive};
use serde::Deserialize;
use serde_json::Value;

use super::rail::{Rail, Scalar};
use super::variable::{MAX_VARIABLES, Variable};
use crate::recording::format::{Number, Q_NAMES};
use crate::recording::stored::{Compression, Stored};

const MAGIC: &[u8] = b"\x93NUMPY";
/// NumPy's own limit for a file that it does not trust.
const MAX_HEADER_BYTES: u64 = 10_000;

#[derive(Deserialize)]
struct Header {
    /// A type such as `<c8`, or a list of fields, each with a name and a type.
    descr: Value,
    fortran_order: bool,
    shape: Vec<u64>,
}

pub fn has_magic(head: &[u8]) -> bool {
    head.starts_with(MAGIC)
}

/// The header and its size.
fn read_header(mut input: impl Read) -> Result<(Header, u64)> {
    const CUT_SHORT: &str = "the NumPy header is cut short";
    let mut bytes = vec![0; 12];
    input.read_exact(&mut bytes).context(CUT_SHORT)?;
    ensure!(has_magic(&bytes), "an array has no NumPy header");
    // Version 1 counts the text's bytes in 16 bits, and later ones in 32.
    let (text_at, high) = if bytes[6] == 1 {
        (10, [0, 0])
    } else {
        (12, [bytes[10], bytes[11]])
    };
    let size =
        text_at as u64 + u64::from(u32::from_le_bytes([bytes[8], bytes[9], high[0], high[1]]));
    ensure!(
        size <= MAX_HEADER_BYTES,
        "the NumPy header is over {MAX_HEADER_BYTES} bytes long"
    );
    bytes.resize(size.max(12) as usize, 0);
    input.read_exact(&mut bytes[12..]).context(CUT_SHORT)?;
    let mut text = String::from_utf8_lossy(&bytes[text_at..]).replace(char::is_whitespace, "");
    // Python 2 wrote an L behind each dimension.
    let python = ["'", "(", ")", "L,", "L]", ",]", ",}", "True", "False"];
    let json = ["\"", "[", "]", ",", "]", "]", "}", "true", "false"];
    for (python, json) in python.into_iter().zip(json) {
        text = text.replace(python, json);
    }
    Ok((
        serde_json::from_str(&text).context("the NumPy header is damaged")?,
        size,
    ))
}

/// The numbers of a type such as `<c8`, and whether it has two of them.
fn scalar(dtype: &Value) -> Option<(Scalar, bool)> {
    let dtype = dtype.as_str()?;
    let (kind, size) = dtype
        .trim_start_matches(['<', '>', '|', '='])
        .split_at_checked(1)?;
    let (number, parts) = match kind {
        "c" => (Number::Float, 2),
        "f" => (Number::Float, 1),
        "i" => (Number::Signed, 1),
        "u" => (Number::Unsigned, 1),
        _ => return None,
    };
    let bytes = size.parse::<usize>().ok()? / parts;
    let scalar = Scalar {
        number,
        bytes,
        big_endian: dtype.starts_with('>'),
    };
    let exists = match number {
        Number::Float => matches!(bytes, 2 | 4 | 8 | 16),
        _ => matches!(bytes, 1 | 2 | 4 | 8),
    };
    exists.then_some((scalar, parts == 2))
}

/// The array that starts `stored`, if it is numeric.
fn variable(stored: Stored, name: String) -> Result<Option<Variable>> {
    let (header, offset) = read_header(stored.read_from(0)?)?;
    // A record of two like fields, such as `re` and `im`, is a complex number.
    let (found, q_is_first) = match header.descr.as_array().map(Vec::as_slice) {
        Some([a, b]) if a[1] == b[1] && a[2].is_null() && b[2].is_null() => (
            scalar(&a[1]).filter(|it| !it.1).map(|it| (it.0, true)),
            a[0].as_str()
                .is_some_and(|name| Q_NAMES.contains(&name.to_lowercase().as_str())),
        ),
        _ => (scalar(&header.descr), false),
    };
    Ok(found.map(|(scalar, is_complex)| {
        let all = Rail {
            stored,
            offset,
            stride_bytes: scalar.bytes as u64,
            scalar,
            class: scalar,
        };
        let (real, imaginary) = match is_complex {
            true => (
                all.slice(q_is_first.into(), 2),
                Some(all.slice((!q_is_first).into(), 2)),
            ),
            false => (all, None),
        };
        Variable {
            name,
            shape: header.shape,
            is_column_major: header.fortran_order,
            real,
            imaginary,
        }
    }))
}

/// The one array of an `.npy` file.
pub fn variables(stored: &Stored) -> Result<Vec<Variable>> {
    let variable = variable(stored.clone(), String::new())?;
    Ok(vec![variable.context(
        "its NumPy type is not a number or a pair of numbers",
    )?])
}

/// The numeric arrays of an `.npz` file.
pub fn archived_variables(stored: &Stored) -> Result<Vec<Variable>> {
    const DAMAGED: &str = "the zip archive is damaged or cut short";
    let (file, mut buffer) = (
        File::open(&stored.part(0, None)?.path)?,
        vec![0; RECOMMENDED_BUFFER_SIZE],
    );
    let archive = ZipArchive::from_file(file, &mut buffer).context(DAMAGED)?;
    let (mut members, mut variables, mut arrays) = (archive.entries(&mut buffer), Vec::new(), 0);
    while let Some(member) = members.next_entry().context(DAMAGED)? {
        let Some(name) = member.file_path().as_bytes().strip_suffix(b".npy") else {
            continue;
        };
        let name = String::from_utf8_lossy(name).into_owned();
        let compression = match member.compression_method() {
            CompressionMethod::STORE => None,
            CompressionMethod::DEFLATE => Some(Compression::Deflate),
            _ => bail!("{name:?} is compressed by a method that NumPy does not use; unpack it"),
        };
        let (start, _) = archive
            .get_entry(member.wayfinder())
            .context(DAMAGED)?
            .compressed_data_range();
        let part = stored.part(start, compression)?;
        variables.extend(variable(part, name)?);
        arrays += 1;
        ensure!(
            arrays <= MAX_VARIABLES,
            "it has over {MAX_VARIABLES} arrays"
        );
    }
    ensure!(arrays > 0, "it is compressed with zip; unpack it");
    Ok(variables)
}
