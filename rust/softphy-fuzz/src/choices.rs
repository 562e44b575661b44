//! The fuzzer's bytes, read as the choices that make up a scene.

use arbitrary::Unstructured;
use rand::RngExt;
use softphy::simd::Simd;
use softphy_sim::{Random, seeded};
use std::ops::RangeInclusive;

const WILD: [f32; 12] = [
    0.0,
    -0.0,
    f32::NAN,
    f32::INFINITY,
    f32::NEG_INFINITY,
    f32::MAX,
    f32::MIN,
    1e19,
    -1e12,
    1e5,
    1e-20,
    1e-42,
];

/// Once the bytes run out, every choice is the first or the smallest.
pub struct Choices<'a>(Unstructured<'a>);

impl<'a> Choices<'a> {
    pub fn new(input: &'a [u8]) -> Self {
        Self(Unstructured::new(input))
    }

    pub fn remain(&self) -> bool {
        !self.0.is_empty()
    }

    pub fn number(&mut self, range: RangeInclusive<usize>) -> usize {
        let least = *range.start();
        self.0.int_in_range(range).unwrap_or(least)
    }

    pub fn byte(&mut self) -> u8 {
        self.number(0..=255) as u8
    }

    /// True for about one byte in `count`, and never for 0.
    pub fn one_in(&mut self, count: usize) -> bool {
        self.number(1..=count) == count
    }

    pub fn flag(&mut self) -> bool {
        self.one_in(2)
    }

    pub fn pick<T: Copy>(&mut self, items: &[T]) -> T {
        items[self.number(0..=items.len() - 1)]
    }

    /// From -1 to 1.
    pub fn signed(&mut self) -> f64 {
        f64::from(self.byte() as i8) / 128.0
    }

    /// Mostly up to `usual`, so that runs are quick, and sometimes at or near `most`.
    pub fn size(&mut self, usual: usize, most: usize) -> usize {
        match self.number(0..=31) {
            31 => most - self.number(0..=usual.min(most).min(15)),
            30 => self.number(0..=most),
            _ => self.number(0..=usual.min(most)),
        }
    }

    /// A value that arithmetic does not expect.
    pub fn wild(&mut self) -> f32 {
        self.pick(&WILD)
    }

    pub fn simd(&mut self) -> Simd {
        self.pick(&Simd::available().collect::<Vec<_>>())
    }

    /// For the bulk of a scene, whose exact values matter little.
    pub fn random(&mut self) -> Random {
        seeded(self.byte().into())
    }

    /// Up to `most` bytes of the input itself.
    pub fn literal(&mut self, most: usize) -> &'a [u8] {
        let count = self.number(0..=most).min(self.0.len());
        self.0.bytes(count).unwrap_or_default()
    }

    /// `count` bytes: noise or one value, and then edited.
    pub fn filler(&mut self, count: usize) -> Vec<u8> {
        let mut bytes = vec![self.byte(); count];
        if !self.one_in(4) {
            self.random().fill(&mut bytes[..]);
        }
        self.overwrite(&mut bytes);
        bytes
    }

    /// Writes a few bytes of the input somewhere over `bytes`.
    pub fn overwrite(&mut self, bytes: &mut [u8]) {
        let (start, new) = (self.number(0..=bytes.len()), self.literal(8));
        let places = bytes[start..].iter_mut();
        places.zip(new).for_each(|(byte, new)| *byte = *new);
    }

    /// `items` cut into pieces, down to one item and none.
    pub fn cut<'b, T>(&mut self, mut items: &'b [T]) -> Vec<&'b [T]> {
        let (longest, mut random) = (self.pick(&[4096, 700, 65, 2]), self.random());
        let mut pieces = Vec::new();
        while !items.is_empty() {
            let size = random.random_range(0..=longest).min(items.len());
            pieces.extend(items.split_off(..size));
        }
        pieces
    }
}

/// Random scripts, which between them start every part of a target.
pub fn seeds() -> Vec<Vec<u8>> {
    let mut random = seeded(0);
    let script = |first: u8| {
        let rest = (0..40 << (first % 4)).map(|_| random.random());
        std::iter::once(first).chain(rest).collect()
    };
    (0..100).map(script).collect()
}
