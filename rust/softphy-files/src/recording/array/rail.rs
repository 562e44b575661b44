//! Evenly spaced numbers in a file, and their joining into samples.
//!
//! MATLAB stores all of I before all of Q. Each is read through a handle of its own, so that memory
//! does not grow with the recording.

use std::io::{self, Read};

use crate::recording::format::{Layout, Number};
use crate::recording::stored::Stored;

/// How much of each rail is converted at a time.
const PIECE_BYTES: u64 = 1 << 16;

/// How one number is stored.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Scalar {
    pub number: Number,
    /// 1, 2, 4 or 8, or 16 for a `long double`.
    pub bytes: usize,
    pub big_endian: bool,
}

impl Scalar {
    fn value(self, bytes: &[u8]) -> f64 {
        let mut little = [0; 16];
        little[..self.bytes].copy_from_slice(&bytes[..self.bytes]);
        if self.big_endian {
            little[..self.bytes].reverse();
        }
        let (word, unused_bits) = (u128::from_le_bytes(little), 128 - 8 * self.bytes);
        let sign = |bit: u32| if word >> bit & 1 == 1 { -1.0 } else { 1.0 };
        match (self.number, self.bytes) {
            (Number::Unsigned, _) => word as u64 as f64,
            (Number::Signed, _) => (((word << unused_bits) as i128) >> unused_bits) as i64 as f64,
            (Number::Float, 2) => match ((word >> 10 & 0x1f) as i32, (word & 0x3ff) as f64) {
                (0, fraction) => sign(15) * fraction * 2f64.powi(-24),
                (0x1f, _) => f64::NAN,
                (exponent, fraction) => sign(15) * (1024.0 + fraction) * 2f64.powi(exponent - 25),
            },
            (Number::Float, 4) => f32::from_bits(word as u32).into(),
            (Number::Float, 8) => f64::from_bits(word as u64),
            // The 80 bits of x86, whose 64-bit significand has its leading 1 written out.
            (Number::Float, _) => {
                let exponent = (word >> 64 & 0x7fff) as i32 - 16_383 - 63;
                sign(79) * word as u64 as f64 * 2f64.powi(exponent)
            }
        }
    }

    /// `value` on the scale where this type's full range is -1 to 1. No converter has 64 bits, so
    /// such integers stay as they are.
    fn normalized(self, value: f64) -> f64 {
        let scale = f64::from(1u32 << (8 * self.bytes.min(4) - 1));
        match (self.number, self.bytes) {
            (Number::Float, _) | (_, 8) => value,
            (Number::Signed, _) => value / scale,
            (Number::Unsigned, _) => (value - scale + 0.5) / scale,
        }
    }
}

/// The I or the Q of one channel.
#[derive(Debug, Clone, PartialEq)]
pub struct Rail {
    pub stored: Stored,
    /// Of the first number.
    pub offset: u64,
    /// From one number to the next.
    pub stride_bytes: u64,
    pub scalar: Scalar,
    /// The array's own type. MATLAB stores whole numbers in a smaller one.
    pub class: Scalar,
}

impl Rail {
    /// Every `step`th number, from number `first` on.
    pub fn slice(&self, first: u64, step: u64) -> Self {
        Self {
            offset: self
                .offset
                .saturating_add(first.saturating_mul(self.stride_bytes)),
            stride_bytes: self.stride_bytes * step,
            ..self.clone()
        }
    }

    /// The first number, unscaled.
    pub fn first(&self) -> io::Result<f64> {
        let mut bytes = vec![0; self.scalar.bytes];
        self.stored.read_from(self.offset)?.read_exact(&mut bytes)?;
        Ok(self.scalar.value(&bytes))
    }
}

/// The layout of `rails`, if they already take turns as raw samples do.
pub fn plain_layout(rails: &[Rail]) -> Option<Layout> {
    let (first, bytes) = (&rails[0], rails[0].scalar.bytes as u64);
    let takes_its_turn = |(turn, rail): (u64, &Rail)| {
        rail.stored == first.stored
            && Some(rail.offset) == first.offset.checked_add(turn * bytes)
            && rail.stride_bytes == rails.len() as u64 * bytes
            && (rail.scalar, rail.class) == (first.scalar, first.scalar)
    };
    let layout = Layout::new(first.scalar.number, 8 * first.scalar.bytes)?;
    (0..)
        .zip(rails)
        .all(takes_its_turn)
        .then(|| layout.in_order(first.scalar.big_endian))
}

/// Gives a number of each rail in turn, as [`Layout::CF32`]. It ends with the shortest rail.
pub struct Interleaver {
    rails: Vec<(Rail, Box<dyn Read>)>,
    samples_left: u64,
    ready: io::Cursor<Vec<u8>>,
}

impl Interleaver {
    pub fn new(rails: Vec<Rail>, samples: u64) -> io::Result<Self> {
        let open = |rail: Rail| Ok((rail.clone(), rail.stored.read_from(rail.offset)?));
        Ok(Self {
            rails: rails.into_iter().map(open).collect::<io::Result<_>>()?,
            samples_left: samples,
            ready: io::Cursor::default(),
        })
    }

    fn refill(&mut self) -> io::Result<()> {
        let wanted = self
            .samples_left
            .min(PIECE_BYTES.div_ceil(self.rails[0].0.stride_bytes));
        let (mut samples, turn_bytes) = (wanted as usize, 4 * self.rails.len());
        let (mut floats, mut bytes) = (vec![0; samples * turn_bytes], Vec::new());
        for (turn, (rail, input)) in self.rails.iter_mut().enumerate() {
            bytes.clear();
            input
                .take(wanted * rail.stride_bytes)
                .read_to_end(&mut bytes)?;
            let numbers = bytes.chunks(rail.stride_bytes as usize);
            let whole = numbers.filter(|number| number.len() >= rail.scalar.bytes);
            samples = samples.min(whole.clone().count());
            for (number, out) in whole.zip(floats.chunks_exact_mut(turn_bytes)) {
                let value = rail.class.normalized(rail.scalar.value(number)) as f32;
                out[4 * turn..][..4].copy_from_slice(&value.to_le_bytes());
            }
        }
        floats.truncate(samples * turn_bytes);
        self.samples_left = if samples as u64 == wanted {
            self.samples_left - wanted
        } else {
            0
        };
        self.ready = io::Cursor::new(floats);
        Ok(())
    }
}

impl Read for Interleaver {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.ready.position() == self.ready.get_ref().len() as u64 {
            self.refill()?;
        }
        self.ready.read(buffer)
    }
}
