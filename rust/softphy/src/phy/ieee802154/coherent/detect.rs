//! The first stage of the search, which sees every sample: does the signal repeat each symbol?
//!
//! Training does, at any carrier offset. The test costs a few operations a sample, and lets through
//! about one stretch of noise in a thousand.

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
/// Training longer than the standard's has no clear peak, so a falling slope is tried this often.
const RETRY_BLOCKS: i64 = 4;
const BLOCK: i64 = SYMBOL as i64;

/// A stretch that repeats.
#[derive(Debug, Clone, Copy)]
pub struct Repetition {
    /// Where the stretch, as long as the training, ends.
    pub end: i64,
    /// How far the carrier turns from one symbol to the next, in radians.
    pub turn: f32,
    /// Whether the repetition was stronger a symbol earlier.
    pub is_fading: bool,
}

/// The sliding correlation, kept from one call to the next.
#[derive(Debug)]
pub struct Detector {
    /// Where the next block starts.
    next: i64,
    last_block: Planes<SYMBOL>,
    last_scale: f32,
    coefficients: [Sample; TRAINING],
    /// The latest three sums of coefficients, oldest first.
    sums: [Sample; 3],
}

impl Detector {
    pub fn new() -> Self {
        Self {
            next: i64::MIN,
            last_block: Planes::ZERO,
            last_scale: 0.0,
            coefficients: [Sample::ZERO; TRAINING],
            sums: [Sample::ZERO; 3],
        }
    }

    /// Forgets what it has summed, because the history has changed.
    pub fn restart(&mut self) {
        self.next = i64::MIN;
    }

    #[inline(always)]
    fn take_block<V: Vector>(&mut self, history: &PlanarHistory) {
        // Three samples summed are within 0.2 dB of the pulse's matched filter.
        let spare = &mut None;
        let x = history.window::<{ SYMBOL + 2 }>(self.next - 2, i64::MAX, spare);
        let z = Planes::<SYMBOL>::from_rows(
            #[inline(always)]
            |i| x.row::<V>(i) + x.row(i + 1) + x.row(i + 2),
        );
        let products = Planes::<SYMBOL>::from_rows(
            #[inline(always)]
            |i| z.row::<V>(i).mul_conj(self.last_block.row(i)),
        );

        // Each pair is scaled by its own power, so that a strong neighbour cannot drown the rest.
        let scale = z.view().inverse_norm::<V>();
        let slot = (self.next / BLOCK).rem_euclid(TRAINING as i64) as usize;
        self.coefficients[slot] = products.view().sum::<V>() * scale * self.last_scale;
        self.coefficients[(slot + 1) % TRAINING] = Sample::ZERO;
        let c = &self.coefficients;
        self.sums = [
            self.sums[1],
            self.sums[2],
            ((c[0] + c[1]) + (c[2] + c[3])) + ((c[4] + c[5]) + (c[6] + c[7])),
        ];
        (self.last_block, self.last_scale, self.next) = (z, scale, self.next + BLOCK);
    }
}

vector_kernel! {
    /// The first repetition that ends in `span`, whose start it moves on. It reads one block ahead.
    pub fn detect<V>(detector: &mut Detector, history: &PlanarHistory, span: &mut Range<i64>) -> Option<Repetition> {
        if detector.next != span.start {
            detector.next = span.start - (TRAINING as i64 + 1) * BLOCK;
        }
        while span.start < span.end {
            let end = span.start;
            while detector.next <= end {
                detector.take_block::<V>(history);
            }
            span.start += BLOCK;
            let [before, here, after] = detector.sums.map(|sum| sum.norm_sqr());
            let is_top = here >= after && (here > before || (end / BLOCK) % RETRY_BLOCKS == 0);
            if here > (THRESHOLD * PAIRS as f32).powi(2) && is_top {
                return Some(Repetition { end, turn: detector.sums[1].arg(), is_fading: here <= before });
            }
        }
        None
    }
}
