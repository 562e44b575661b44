//! The kinds of recording, their names, and how samples lie in bytes.

use std::fmt;
use std::path::Path;
use std::str::FromStr;

use softphy::Sample;

/// What columns, fields and arrays that hold I are called, in lower case.
pub(super) const I_NAMES: [&str; 5] = ["i", "re", "real", "inphase", "idata"];
/// The same for Q.
pub(super) const Q_NAMES: [&str; 6] = ["q", "im", "imag", "imaginary", "quadrature", "qdata"];

/// A kind of recording. Those that are always known by their contents, such as NumPy's, have none.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Format {
    /// Samples and nothing else.
    Raw(Layout),
    /// Stereo WAV or RF64, with I on the left.
    Wav,
    /// Columns of numbers.
    Text,
    /// A `.sigmf-meta` file beside its data.
    Sigmf,
    /// A `.sigmf` archive.
    SigmfArchive,
}

impl Format {
    /// The choices, for messages.
    pub const CHOICES: &str = "cf32, ci16, ci8, cu8, wav, text or sigmf";

    /// The format that the extension of `path` stands for.
    pub fn of_path(path: &Path) -> Option<Self> {
        match path.extension()?.to_str()?.to_lowercase().as_str() {
            "sigmf" => Some(Self::SigmfArchive),
            extension => extension.parse().ok(),
        }
    }
}

impl FromStr for Format {
    type Err = String;

    /// Takes our names, SigMF's data types, and the extensions of UHD, SoapySDR, rtl_433 and URH.
    fn from_str(name: &str) -> Result<Self, String> {
        let name = name.to_lowercase();
        let datatype = match name.as_str() {
            "wav" | "wave" | "rf64" => return Ok(Self::Wav),
            "text" | "txt" | "csv" | "tsv" => return Ok(Self::Text),
            "sigmf" | "sigmf-meta" | "sigmf-data" => return Ok(Self::Sigmf),
            "sc16q11" => return Ok(Self::Raw(Layout::SC16Q11)),
            "fc32" | "cfile" | "complex" | "complex64" | "32fc" => "cf32",
            "fc64" | "complex128" => "cf64",
            "cs32" | "sc32" => "ci32",
            "cs16" | "sc16" | "c16" | "16sc" | "complex32s" => "ci16",
            "complex32u" => "cu16",
            "cs8" | "sc8" | "c8" | "sc8q7" | "complex16s" => "ci8",
            "uc8" | "complex16u" => "cu8",
            other => other,
        };
        Layout::of_datatype(datatype).map(Self::Raw).ok_or(format!(
            "use {}, or a SigMF data type such as ci16_be",
            Self::CHOICES
        ))
    }
}

/// How one of I and Q is stored.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Number {
    Float,
    Signed,
    Unsigned,
}

/// How samples lie in bytes: I, then Q. The full scale of the converter is 1.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Layout {
    number: Number,
    bytes: usize,
    big_endian: bool,
    /// How many of an integer's top bits only repeat its sign.
    spare_bits: usize,
}

impl Layout {
    /// GNU Radio's own.
    pub const CF32: Self = Self::little(Number::Float, 4);
    /// Doubles, as NumPy and MATLAB have them by default.
    pub const CF64: Self = Self::little(Number::Float, 8);
    /// bladeRF's: 12 bits in the low part of 16.
    const SC16Q11: Self = Self::little(Number::Signed, 2).with_spare_bits(4);
    /// The layouts that radios commonly write.
    pub const COMMON: [Self; 4] = [
        Self::CF32,
        Self::little(Number::Signed, 2),
        Self::little(Number::Signed, 1),
        Self::little(Number::Unsigned, 1),
    ];

    pub(super) const fn little(number: Number, bytes: usize) -> Self {
        Self {
            number,
            bytes,
            big_endian: false,
            spare_bits: 0,
        }
    }

    pub(super) fn in_order(self, big_endian: bool) -> Self {
        Self {
            big_endian: big_endian && self.bytes > 1,
            ..self
        }
    }

    pub(super) const fn with_spare_bits(self, spare_bits: usize) -> Self {
        Self { spare_bits, ..self }
    }

    /// The same bytes, where the count `full_scale` stands for 1. It must be a power of two that
    /// signed integers of this size can reach.
    pub(super) fn with_full_scale(self, full_scale: u64) -> Option<Self> {
        let fits = self.number == Number::Signed && full_scale.is_power_of_two();
        let bits = fits.then(|| full_scale.ilog2() as usize + 1)?;
        Some(self.with_spare_bits((8 * self.bytes).checked_sub(bits)?))
    }

    /// The count that stands for 1, where that is less than the integers can hold.
    pub fn reduced_full_scale(self) -> Option<u64> {
        (self.spare_bits > 0).then(|| self.scale_and_zero().0 as u64)
    }

    /// The little-endian layout with `bits` in each of I and Q, if we read it.
    pub(super) fn new(number: Number, bits: usize) -> Option<Self> {
        let known = match number {
            Number::Float => matches!(bits, 32 | 64),
            _ => matches!(bits, 8 | 16 | 24 | 32),
        };
        known.then_some(Self::little(number, bits / 8))
    }

    /// The layout of a complex SigMF data type; little-endian where the name does not say.
    pub(super) fn of_datatype(name: &str) -> Option<Self> {
        let (name, order) = name.split_once('_').unwrap_or((name, "le"));
        let (kind, bits) = name.split_at_checked(2)?;
        let number = match kind {
            "cf" => Number::Float,
            "ci" => Number::Signed,
            "cu" => Number::Unsigned,
            _ => return None,
        };
        let layout = Self::new(number, bits.parse().ok()?)?;
        matches!(order, "le" | "be").then(|| layout.in_order(order == "be"))
    }

    /// Its name in SigMF, which has none for 24 bits.
    pub fn datatype(self) -> Option<String> {
        let name = self.with_spare_bits(0).to_string();
        match (self.bytes, self.big_endian) {
            (3, _) => None,
            (1, _) | (_, true) => Some(name),
            _ => Some(name + "_le"),
        }
    }

    /// The size of one sample.
    pub fn sample_bytes(self) -> usize {
        2 * self.bytes
    }

    /// Whether it holds floating-point numbers.
    pub fn is_float(self) -> bool {
        self.number == Number::Float
    }

    /// The count that stands for 1, and the count that stands for 0.
    fn scale_and_zero(self) -> (f64, f64) {
        let scale = f64::from(1u32 << (8 * self.bytes.min(4) - self.spare_bits - 1));
        match self.number {
            Number::Unsigned => (scale, scale - 0.5),
            _ => (scale, 0.0),
        }
    }

    /// Appends the whole samples of `bytes` to `samples`.
    pub fn decode(self, bytes: &[u8], samples: &mut Vec<Sample>) {
        let (scale, zero) = self.scale_and_zero();
        let (step, zero) = (scale.recip() as f32, zero as f32);
        let count = |count: f32| (count - zero) * step;
        let to = (bytes, self.big_endian, samples);
        match (self.number, self.bytes) {
            (Number::Float, 4) => convert(to, f32::from_le_bytes),
            (Number::Float, _) => convert(to, |b| f64::from_le_bytes(b) as f32),
            (Number::Signed, 1) => convert(to, |b| count(i8::from_le_bytes(b).into())),
            (Number::Signed, 2) => convert(to, |b| count(i16::from_le_bytes(b).into())),
            (Number::Signed, 3) => convert(to, |[low, middle, high]| {
                count((i32::from_le_bytes([0, low, middle, high]) >> 8) as f32)
            }),
            (Number::Signed, _) => convert(to, |b| count(i32::from_le_bytes(b) as f32)),
            (Number::Unsigned, 1) => convert(to, |[byte]| count(byte.into())),
            (Number::Unsigned, 2) => convert(to, |b| count(u16::from_le_bytes(b).into())),
            (Number::Unsigned, 3) => convert(to, |[low, middle, high]| {
                count(u32::from_le_bytes([low, middle, high, 0]) as f32)
            }),
            (Number::Unsigned, _) => convert(to, |b| count(u32::from_le_bytes(b) as f32)),
        }
    }

    /// Appends `samples` to `bytes`. Integers clip at full scale.
    pub fn encode(self, samples: &[Sample], bytes: &mut Vec<u8>) {
        let (scale, zero) = self.scale_and_zero();
        let lowest = if zero == 0.0 { -scale } else { 0.0 };
        for value in samples.iter().flat_map(|sample| [sample.re, sample.im]) {
            let mut word = match (self.number, self.bytes) {
                (Number::Float, 4) => u64::from(value.to_bits()),
                (Number::Float, _) => f64::from(value).to_bits(),
                _ => {
                    let count = (f64::from(value) * scale + zero).round();
                    count.clamp(lowest, lowest + 2.0 * scale - 1.0) as i64 as u64
                }
            }
            .to_le_bytes();
            if self.big_endian {
                word[..self.bytes].reverse();
            }
            bytes.extend_from_slice(&word[..self.bytes]);
        }
    }
}

fn convert<const N: usize>(
    (bytes, big_endian, samples): (&[u8], bool, &mut Vec<Sample>),
    value: impl Fn([u8; N]) -> f32,
) {
    let pairs = bytes.as_chunks::<N>().0.as_chunks::<2>().0.iter();
    let reversed = |mut bytes: [u8; N]| {
        bytes.reverse();
        value(bytes)
    };
    if big_endian {
        samples.extend(pairs.map(|&[i, q]| Sample::new(reversed(i), reversed(q))));
    } else {
        samples.extend(pairs.map(|&[i, q]| Sample::new(value(i), value(q))));
    }
}

impl fmt::Display for Layout {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if *self == Self::SC16Q11 {
            return f.write_str("sc16q11");
        }
        let kind = match self.number {
            Number::Float => 'f',
            Number::Signed => 'i',
            Number::Unsigned => 'u',
        };
        let order = if self.big_endian { "_be" } else { "" };
        write!(f, "c{kind}{}{order}", 8 * self.bytes)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_layout_has_its_scale_and_byte_order() {
        let cases: [(&str, &[u8], f32, f32); 8] = [
            ("cf32", &[0, 0, 0, 0x3f, 0, 0, 0x80, 0xbf], 0.5, -1.0),
            ("cf32_be", &[0x3f, 0, 0, 0, 0xbf, 0x80, 0, 0], 0.5, -1.0),
            ("ci16_le", &[0, 0x40, 0, 0x80], 0.5, -1.0),
            ("ci16_be", &[0x40, 0, 0x80, 0], 0.5, -1.0),
            ("sc16q11", &[0, 0x04, 0, 0xf8], 0.5, -1.0),
            ("ci24", &[0, 0, 0x40, 0, 0, 0x80], 0.5, -1.0),
            ("ci8", &[0x40, 0x80], 0.5, -1.0),
            ("cu8", &[255, 127], 127.5 / 128.0, -0.5 / 128.0),
        ];
        for (name, bytes, i, q) in cases {
            let Ok(Format::Raw(layout)) = name.parse() else {
                panic!("{name}");
            };
            let (mut samples, mut again) = (Vec::new(), Vec::new());
            layout.decode(bytes, &mut samples);
            assert_eq!(samples, [Sample::new(i, q)], "{name}");
            layout.encode(&samples, &mut again);
            assert_eq!(again, bytes, "{name}");
        }
    }

    #[test]
    fn integers_clip_and_do_not_wrap() {
        let mut bytes = Vec::new();
        for layout in &Layout::COMMON[2..] {
            layout.encode(&[Sample::new(3.0, -3.0)], &mut bytes);
        }
        assert_eq!(bytes, [0x7f, 0x80, 0xff, 0]);
        Layout::SC16Q11.encode(&[Sample::new(3.0, -3.0)], &mut bytes);
        assert_eq!(bytes[4..], [2047i16, -2048].map(i16::to_le_bytes).concat());
    }
}
