//! The first stage of the search, which sees every sample: does the signal repeat each symbol?
//!
//! Training does, at any carrier offset. The test costs a few operations a sample, and lets through
//! about one stretch of noise in a thousand. A constant envelope is reported too, since a strong frame
//! has one even if its training is missing or its carrier unsteady.

use super::beam::BeamFinder;
use super::envelope::{ENVELOPE_SYMBOLS, MAX_KURTOSIS, kurtosis};
use super::source::Source;
use crate::Sample;
use crate::dsp::lanes::{Planes, Vector, vector_kernel};
use crate::phy::ieee802154::SYMBOL;
use crate::phy::ieee802154::marker::TRAINING;
use crate::phy::stream::PlanarHistory;
use std::ops::Range;

/// Pairs of neighbouring symbols in the training.
const PAIRS: usize = TRAINING - 1;
/// The least mean correlation coefficient. Noise gives 0.07 rms, and a frame at the edge of
/// reception 0.38 with a deviation of 0.05.
const THRESHOLD: f32 = 0.18;
/// The same for two antennas, where noise has two directions to repeat in by chance.
const BEAM_THRESHOLD: f32 = 0.21;
/// Training longer than the standard's has no clear peak, so a falling slope is tried this often.
const RETRY_BLOCKS: i64 = 4;
const BLOCK: i64 = SYMBOL as i64;

/// A stretch that repeats.
#[derive(Debug, Clone, Copy)]
pub struct Repetition {
    /// Where the stretch, as long as the training, ends.
    pub end: i64,
    /// The mean correlation coefficient of its neighbouring symbols.
    pub coefficient: f32,
    /// How far the carrier turns from one symbol to the next, in radians.
    pub turn: f32,
    /// Whether the repetition was stronger a symbol earlier.
    pub is_fading: bool,
    /// With two antennas, the weights under which it repeats.
    pub beam: Option<[Sample; 2]>,
}

/// A place that is worth a closer look.
#[derive(Debug, Clone, Copy)]
pub struct Candidate {
    pub position: i64,
    pub repetition: Option<Repetition>,
    /// An antenna on which the envelope is constant, from two symbols before `position` to one after.
    pub constant_on: Option<usize>,
}

/// The sliding correlation, kept from one call to the next.
#[derive(Debug)]
pub struct Detector {
    /// Where the next block starts.
    next: i64,
    last_block: Planes<SYMBOL>,
    last_scale: f32,
    coefficients: [Sample; TRAINING],
    /// With two antennas, it takes the place of those three.
    beam_finder: Option<Box<BeamFinder>>,
    /// The latest three sums of coefficients, and the latest two beams, oldest first.
    sums: [Sample; 3],
    beams: [[Sample; 2]; 2],
    /// Those of each antenna's latest blocks.
    kurtoses: [[f32; ENVELOPE_SYMBOLS]; 2],
}

impl Detector {
    pub fn new(antennas: usize) -> Self {
        Self {
            next: i64::MIN,
            last_block: Planes::ZERO,
            last_scale: 0.0,
            coefficients: [Sample::ZERO; TRAINING],
            beam_finder: (antennas > 1).then(|| Box::new(BeamFinder::new())),
            sums: [Sample::ZERO; 3],
            beams: Default::default(),
            kurtoses: [[f32::INFINITY; ENVELOPE_SYMBOLS]; 2],
        }
    }

    /// Forgets what it has summed, because the history has changed.
    pub fn restart(&mut self) {
        self.next = i64::MIN;
    }

    /// Whether the latest three blocks are alike, so that no delimiter can be among them.
    #[inline(always)]
    fn is_in_training(&self) -> bool {
        let coefficient = |back: i64| {
            self.coefficients[(self.next / BLOCK - back).rem_euclid(TRAINING as i64) as usize]
        };
        coefficient(1).norm_sqr().min(coefficient(2).norm_sqr()) > 0.5
    }

    /// The next block of one antenna, and what scales it to an energy of 1.
    #[inline(always)]
    fn read_block<V: Vector>(&mut self, source: Source, antenna: usize) -> (Planes<SYMBOL>, f32) {
        let block = source.antenna(antenna).smoothed::<V>(self.next - 1);
        let scale = block.view().inverse_norm::<V>();
        let slot = (self.next / BLOCK).rem_euclid(ENVELOPE_SYMBOLS as i64) as usize;
        self.kurtoses[antenna][slot] = kurtosis::<V>(&block, scale);
        (block, scale)
    }

    #[inline(always)]
    fn take_block<V: Vector>(&mut self, source: Source) {
        let slot = (self.next / BLOCK).rem_euclid(TRAINING as i64) as usize;
        let (z, scale) = self.read_block::<V>(source, 0);
        let products = Planes::<SYMBOL>::from_rows(
            #[inline(always)]
            |i| z.row::<V>(i).mul_conj(self.last_block.row(i)),
        );
        // Each pair is scaled by its own power, so that a strong neighbour cannot outweigh the rest.
        self.coefficients[slot] = products.view().sum::<V>() * scale * self.last_scale;
        self.coefficients[(slot + 1) % TRAINING] = Sample::ZERO;
        let c = &self.coefficients;
        let sum = ((c[0] + c[1]) + (c[2] + c[3])) + ((c[4] + c[5]) + (c[6] + c[7]));
        self.sums = [self.sums[1], self.sums[2], sum];
        (self.last_block, self.last_scale, self.next) = (z, scale, self.next + BLOCK);
    }

    #[inline(always)]
    fn take_two_blocks<V: Vector>(&mut self, source: Source) {
        let slot = (self.next / BLOCK).rem_euclid(TRAINING as i64) as usize;
        let (a, b) = (
            self.read_block::<V>(source, 0),
            self.read_block::<V>(source, 1),
        );
        if let Some(finder) = &mut self.beam_finder {
            let (coefficient, beam) = finder.take::<V>(slot, &[a.0, b.0], [a.1, b.1]);
            self.sums = [self.sums[1], self.sums[2], coefficient * PAIRS as f32];
            self.beams = [self.beams[1], beam];
        }
        self.next += BLOCK;
    }
}

vector_kernel! {
    /// The first candidate in `span`, whose start it moves on. It reads one block ahead.
    pub fn detect<V>(detector: &mut Detector, antennas: &[PlanarHistory], span: &mut Range<i64>) -> Option<Candidate> {
        let source = Source { antennas, weights: &[], horizon: i64::MAX };
        let has_beams = detector.beam_finder.is_some();
        let threshold = if has_beams { BEAM_THRESHOLD } else { THRESHOLD };
        if detector.next != span.start {
            detector.next = span.start - (TRAINING as i64 + 1) * BLOCK;
        }
        while span.start < span.end {
            let end = span.start;
            while detector.next <= end {
                match has_beams {
                    true => detector.take_two_blocks::<V>(source),
                    false => detector.take_block::<V>(source),
                }
            }
            span.start += BLOCK;
            let [before, here, after] = detector.sums.map(|sum| sum.norm_sqr());
            let is_top = here >= after && (here > before || (end / BLOCK) % RETRY_BLOCKS == 0);
            let repeats = here > (threshold * PAIRS as f32).powi(2) && is_top;
            let [first, second] = detector.kurtoses.map(|[a, b, c]| a + b + c);
            let is_constant = first.min(second) < MAX_KURTOSIS * ENVELOPE_SYMBOLS as f32 && !detector.is_in_training();
            if repeats || is_constant {
                let repetition = repeats.then(|| Repetition {
                    end,
                    coefficient: here.sqrt() / PAIRS as f32,
                    turn: detector.sums[1].arg(),
                    is_fading: here <= before,
                    beam: has_beams.then_some(detector.beams[0]),
                });
                let constant_on = is_constant.then_some(usize::from(second < first));
                return Some(Candidate { position: end, repetition, constant_on });
            }
        }
        None
    }
}
