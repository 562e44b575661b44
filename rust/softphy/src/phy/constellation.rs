//! Decisions and hints for the symbols of any constellation (thesis 3.2.1), so that a radio built
//! elsewhere can feed the link layer.
//!
//! Symbols must arrive synchronized, and at a known amplitude. The noise around each one is
//! measured from the distances to the nearest points, and a hint is the posterior under that noise.
//!
//! ```
//! use softphy::Sample;
//! use softphy::phy::constellation::Constellation;
//!
//! let bpsk = Constellation::new(&[Sample::from(-1.0), Sample::from(1.0)])?;
//! let decisions = bpsk.decide(&[1.1, -0.9, 1.0, -1.0, 0.02].map(Sample::from));
//! assert_eq!(decisions[0].index, 1);
//! assert!(decisions[4].hint() < decisions[0].hint()); // the last lies between the points
//! # Ok::<(), softphy::Error>(())
//! ```

use crate::dsp::noise::{REACH, local_power};
use crate::frame::Hint;
use crate::{Error, Result, Sample};
use std::f32::consts::TAU;

/// A decision must fit a byte.
const MAX_POINTS: usize = 256;
/// Symbols further out than this many times the constellation's level say nothing.
const MAX_LEVEL: f32 = 1e6;
/// A point less likely than the nearest by this many nats cannot change a hint.
const NEGLIGIBLE_NATS: f32 = 18.0;
/// Noise is tabulated in steps of 1 dB, from 1/64 of the smallest squared distance between points.
const TABLE_STEP: f32 = 1.259;
const TABLE_START: f32 = 1.0 / 64.0;
/// The table ends where noise is this many times the signal.
const TABLE_END: f32 = 4.0;
/// In a crowded constellation, a mean error measured a little low means noise that is far too low.
const ERROR_MARGIN: f32 = 1.15;
/// Values of noise tried for each entry of the table.
const TRIALS: usize = 2048;
/// Points closer than this, against a mean power of 1, count as the same.
const MIN_SQUARED_DISTANCE: f32 = 1e-8;

/// The nearest point to a symbol.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Decision {
    /// Its place in the constellation.
    pub index: u8,
    /// How likely it is that another point was sent.
    pub error_probability: f32,
}

impl Decision {
    /// The promise that the probability keeps.
    pub fn hint(self) -> Hint {
        Hint::from_error_probability(self.error_probability)
    }
}

/// Points that are sent equally often.
#[derive(Debug, Clone)]
pub struct Constellation {
    /// Scaled to a mean power of 1.
    points: Vec<Sample>,
    /// What brings a symbol to that scale.
    gain: f32,
    /// Rising pairs of a mean squared distance to the nearest point, and the noise that gives it.
    /// The first is the smaller, since noise often carries a symbol close to another point.
    noise_by_error: Vec<(f32, f32)>,
}

impl Constellation {
    /// From 2 to 256 different `points`.
    pub fn new(points: &[Sample]) -> Result<Self> {
        let refuse = |reason: String| Err(Error::parameter("constellation", reason));
        if !(2..=MAX_POINTS).contains(&points.len()) {
            return refuse(format!("{} points, not 2 to {MAX_POINTS}", points.len()));
        }
        let power = points.iter().map(Sample::norm_sqr).sum::<f32>() / points.len() as f32;
        if !power.is_normal() {
            return refuse(format!("the mean power of its points is {power}"));
        }
        let gain = power.sqrt().recip();
        let points: Vec<Sample> = points.iter().map(|point| point * gain).collect();
        let gaps = (1..points.len()).map(|i| nearest(&points[..i], points[i]).1);
        let gap = gaps.fold(f32::MAX, f32::min);
        if gap < MIN_SQUARED_DISTANCE {
            return refuse("two of its points are the same".into());
        }
        let noises =
            std::iter::successors(Some(gap * TABLE_START), |noise| Some(noise * TABLE_STEP));
        let entries = noises.take_while(|&noise| noise < TABLE_END);
        Ok(Self {
            noise_by_error: entries
                .map(|noise| (mean_error(&points, noise), noise))
                .collect(),
            points,
            gain,
        })
    }

    /// The same points, for symbols that arrive with this root-mean-square `amplitude`, noise aside.
    pub fn with_amplitude(self, amplitude: f32) -> Result<Self> {
        if !amplitude.is_normal() || amplitude < 0.0 {
            let reason = format!("{amplitude} is not a positive number");
            return Err(Error::parameter("amplitude", reason));
        }
        Ok(Self {
            gain: amplitude.recip(),
            ..self
        })
    }

    /// A decision for each of `symbols`, which follow each other. Those not finite promise nothing.
    pub fn decide(&self, symbols: &[Sample]) -> Vec<Decision> {
        self.decide_within(symbols, 0..symbols.len())
    }

    fn decide_within(&self, symbols: &[Sample], wanted: std::ops::Range<usize>) -> Vec<Decision> {
        let usable = |symbol: &Sample| Some(symbol * self.gain).filter(|y| y.l1_norm() < MAX_LEVEL);
        let (indices, errors): (Vec<u8>, Vec<f32>) = symbols
            .iter()
            .map(|symbol| usable(symbol).map_or((0, 1.0), |y| nearest(&self.points, y)))
            .unzip();
        let powers = local_power(&errors);
        let decision = |k: usize| Decision {
            index: indices[k],
            error_probability: usable(&symbols[k]).map_or(1.0, |y| {
                self.error_probability(
                    y,
                    indices[k],
                    errors[k],
                    self.noise(ERROR_MARGIN * powers[k]),
                )
            }),
        };
        wanted.map(decision).collect()
    }

    /// The noise that gives a mean squared distance of `error`, rounded up.
    fn noise(&self, error: f32) -> f32 {
        let table = &self.noise_by_error;
        let above = table.partition_point(|entry| entry.0 < error);
        let (tabulated, noise) = table[above.min(table.len() - 1)];
        (error * noise / tabulated).max(f32::MIN_POSITIVE)
    }

    fn error_probability(&self, symbol: Sample, index: u8, error: f32, noise: f32) -> f32 {
        let others = self
            .points
            .iter()
            .enumerate()
            .filter(|(i, _)| *i != usize::from(index));
        let odds: f32 = others
            .map(|(_, point)| (symbol - point).norm_sqr() - error)
            .filter(|&excess| excess < NEGLIGIBLE_NATS * noise)
            .map(|excess| (-excess / noise).exp())
            .sum();
        odds / (1.0 + odds)
    }
}

/// The place of the nearest of `points`, and its squared distance.
fn nearest(points: &[Sample], symbol: Sample) -> (u8, f32) {
    let distances = points
        .iter()
        .enumerate()
        .map(|(i, point)| (i as u8, (symbol - point).norm_sqr()));
    distances.fold(
        (0, f32::MAX),
        |best, next| if next.1 < best.1 { next } else { best },
    )
}

/// The mean squared distance to the nearest point in Gaussian `noise`, sampled on a sunflower spiral.
fn mean_error(points: &[Sample], noise: f32) -> f32 {
    const GOLDEN_TURN: f32 = 0.381_966;
    let error = |trial: usize| {
        let radius = (-noise * ((trial as f32 + 0.5) / TRIALS as f32).ln()).sqrt();
        let offset = Sample::from_polar(radius, TAU * (trial as f32 * GOLDEN_TURN).fract());
        nearest(points, points[trial % points.len()] + offset).1
    };
    (0..TRIALS).map(error).sum::<f32>() / TRIALS as f32
}

/// Decides an endless stream of symbols, as [`Constellation::decide`] would the whole of it.
#[derive(Debug, Clone)]
pub struct Slicer {
    constellation: Constellation,
    /// Undecided symbols, after `decided` earlier ones that they still depend on.
    symbols: Vec<Sample>,
    decided: usize,
}

impl Slicer {
    /// A symbol is decided once this many more have come.
    pub const LOOKAHEAD: usize = REACH;

    /// A slicer at the start of a stream.
    pub fn new(constellation: Constellation) -> Self {
        Self {
            constellation,
            symbols: Vec::new(),
            decided: 0,
        }
    }

    /// Takes the next `symbols`, and returns the decisions that they complete.
    pub fn push(&mut self, symbols: &[Sample]) -> Vec<Decision> {
        self.symbols.extend_from_slice(symbols);
        let ready = self.symbols.len().saturating_sub(REACH).max(self.decided);
        let decisions = self
            .constellation
            .decide_within(&self.symbols, self.decided..ready);
        self.decided = ready.min(REACH);
        self.symbols.drain(..ready - self.decided);
        decisions
    }

    /// The decisions that remain at the end of the stream. A new one may follow.
    pub fn finish(&mut self) -> Vec<Decision> {
        let (symbols, decided) = (
            std::mem::take(&mut self.symbols),
            std::mem::take(&mut self.decided),
        );
        self.constellation
            .decide_within(&symbols, decided..symbols.len())
    }
}

/// How a sender turned bytes into points.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Mapping {
    /// Whether bytes and symbols are filled from their high bit, as GNU Radio's modulator does.
    pub msb_first: bool,
    /// Whether a value is the step from the previous point's index, modulo the number of points. A
    /// frame's first symbol is then only the reference.
    pub differential: bool,
    /// The index, or step, that is sent for each value; empty if that is the value itself.
    pub code: Vec<u8>,
}

/// Bytes with hints, as the link layer takes them.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct HintedBytes {
    /// The whole bytes. Bits left over are taken for padding.
    pub bytes: Vec<u8>,
    /// One per `hint_bits` bits, the low bits of a byte first.
    pub hints: Vec<Hint>,
    /// The bits in a symbol; or 1, if symbols straddle bytes.
    pub hint_bits: usize,
}

/// Turns the symbols of a frame into its bytes and their hints.
#[derive(Debug, Clone)]
pub struct Demapper {
    constellation: Constellation,
    mapping: Mapping,
    /// The inverse of the mapping's code.
    values: Vec<u8>,
}

impl Demapper {
    /// The number of points must be a power of two.
    pub fn new(constellation: Constellation, mapping: Mapping) -> Result<Self> {
        let points = constellation.points.len();
        if !points.is_power_of_two() {
            let reason = format!("{points} points do not carry a whole number of bits");
            return Err(Error::parameter("constellation", reason));
        }
        let value = |index: usize| match mapping.code.len() {
            0 => Some(index),
            n if n == points => mapping
                .code
                .iter()
                .position(|&sent| usize::from(sent) == index),
            _ => None,
        };
        let values = (0..points)
            .map(|index| Some(value(index)? as u8))
            .collect::<Option<_>>();
        let reason = format!("its code does not name each of its {points} points once");
        Ok(Self {
            values: values.ok_or(Error::parameter("constellation", reason))?,
            constellation,
            mapping,
        })
    }

    /// The frame that `symbols` spell. It must have at least one byte.
    pub fn demap(&self, symbols: &[Sample]) -> Result<HintedBytes> {
        let mut decisions = self.constellation.decide(symbols);
        if self.mapping.differential {
            decisions = decisions
                .windows(2)
                .map(|pair| self.step(pair[0], pair[1]))
                .collect();
        }
        let width = self.values.len().ilog2() as usize;
        let mut bytes = vec![0; decisions.len() * width / 8];
        if bytes.is_empty() {
            return Err(Error::input(format!(
                "{} symbols do not fill a byte",
                symbols.len()
            )));
        }
        let hint_bits = if width.is_power_of_two() { width } else { 1 };
        let mut hints = vec![Hint::UNKNOWN; 8 * bytes.len() / hint_bits];
        let place = |i: usize, size: usize| match self.mapping.msb_first {
            true => size - 1 - i % size,
            false => i % size,
        };
        for i in 0..8 * bytes.len() {
            let decision = decisions[i / width];
            let bit = self.values[usize::from(decision.index)] >> place(i, width) & 1;
            bytes[i / 8] |= bit << place(i, 8);
            hints[(i / 8 * 8 + place(i, 8)) / hint_bits] = decision.hint();
        }
        Ok(HintedBytes {
            bytes,
            hints,
            hint_bits,
        })
    }

    /// A step is wrong only if one of its ends is.
    fn step(&self, from: Decision, to: Decision) -> Decision {
        Decision {
            index: to.index.wrapping_sub(from.index) & (self.values.len() - 1) as u8,
            error_probability: from.error_probability + to.error_probability,
        }
    }
}
