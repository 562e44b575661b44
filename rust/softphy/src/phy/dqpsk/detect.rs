//! The search for preambles, twice a symbol.
//!
//! It correlates steps of phase, so it needs no knowledge of level or carrier, and the angle of a
//! match is the carrier offset. Each result depends only on the samples near it.

use super::format::{PREAMBLE_STEPS, PREAMBLE_SYMBOLS, preamble_reverses};
use super::pulse::{Pulse, SPAN_SYMBOLS};
use crate::Sample;
use crate::simd::{Simd, kernel};
use std::collections::VecDeque;
use std::ops::Range;

/// A place is a position at which a preamble is looked for. There are this many in a symbol.
pub const PLACES_PER_SYMBOL: usize = 2;
/// The mean over this many symbols is taken as the DC offset.
const DC_SYMBOLS: usize = 32;
/// The samples that a search needs before its first place.
pub const SYMBOLS_BEFORE: usize = DC_SYMBOLS / 2;
/// The samples that a search needs after its last place.
pub const SYMBOLS_AFTER: usize = PREAMBLE_SYMBOLS + DC_SYMBOLS / 2 + 2 * SPAN_SYMBOLS + 2;
/// The least [`agreement`] of a preamble. Noise reaches it with probability e^(-63 * 0.48^2), 5e-7.
const THRESHOLD: f32 = 0.48;
/// Data reach this with probability 1e-10, and a preamble from an Es/N0 of about 3 dB on.
const CERTAIN: f32 = 0.6;
/// The best match is at most this many places after the first that is good enough.
const PEAK_PLACES: i64 = 3;
/// The preamble's autocorrelation has a sidelobe 11 places early, so only the best match within this
/// many places counts.
const SIDELOBE_PLACES: i64 = 16;

/// Where a preamble may start, to about half a symbol, counted in places from the stream's start.
#[derive(Debug, Clone, Copy)]
pub struct Detection {
    pub place: i64,
    pub radians_per_symbol: f32,
    agreement: f32,
}

/// Holds the places that match, so that none is judged twice.
#[derive(Debug, Clone)]
pub struct Detector {
    /// The next place to judge.
    pub scanned: i64,
    matches: VecDeque<Detection>,
    /// The last detection that was taken.
    last: Option<Detection>,
}

impl Detector {
    pub fn new(first_place: i64) -> Self {
        Self {
            scanned: first_place,
            matches: VecDeque::new(),
            last: None,
        }
    }

    /// Judges the next `places` places, which begin [`SYMBOLS_BEFORE`] + `late_symbols` into `samples`.
    pub fn scan(
        &mut self,
        simd: Simd,
        pulse: &Pulse,
        samples: &[Sample],
        late_symbols: f64,
        places: usize,
    ) {
        let count = places + PLACES_PER_SYMBOL * (PREAMBLE_STEPS + DC_SYMBOLS - 1);
        let step = 1.0 / PLACES_PER_SYMBOL as f64;
        let filtered = pulse.filter(simd, samples, late_symbols, step, count);
        let mut sums = vec![Sample::ZERO; places];
        correlate(simd, &filtered, &mut sums);
        let least = (THRESHOLD * PREAMBLE_STEPS as f32).powi(2);
        let good = (self.scanned..)
            .zip(sums)
            .filter(|(_, sum)| sum.norm_sqr() > least);
        self.matches.extend(good.map(|(place, sum)| Detection {
            place,
            radians_per_symbol: sum.arg(),
            agreement: sum.norm() / PREAMBLE_STEPS as f32,
        }));
        self.scanned += places as i64;
    }

    /// Passes over all before `place`, and gives the first place that may still be detected.
    pub fn skip_to(&mut self, place: i64) -> i64 {
        let passed = self.matches.partition_point(|found| found.place < place);
        self.matches.drain(..passed);
        self.scanned = self.scanned.max(place);
        self.matches
            .front()
            .map_or(self.scanned, |first| first.place)
    }

    /// The next preamble, once enough places after it are judged, or if `no_more` will be.
    pub fn take(&mut self, no_more: bool) -> Option<Detection> {
        loop {
            let first = self.matches.front()?.place;
            let found = self.best(first..first + PEAK_PLACES + 1)?;
            let reach = first + SIDELOBE_PLACES;
            if self.scanned <= reach && !no_more {
                return None;
            }
            let earlier = self
                .last
                .filter(|last| found.place - last.place < SIDELOBE_PLACES);
            let mut rivals = earlier.into_iter().chain(self.best(first..reach + 1));
            if rivals.all(|rival| rival.agreement <= found.agreement) {
                self.last = Some(found);
                return Some(found);
            }
            self.skip_to(found.place + 1);
        }
    }

    /// Whether a preamble surely starts at one of these `places`, as far as they are judged.
    pub fn has_preamble(&self, places: Range<i64>) -> bool {
        self.within(places).any(|found| found.agreement > CERTAIN)
    }

    fn best(&self, places: Range<i64>) -> Option<Detection> {
        self.within(places)
            .max_by(|a, b| a.agreement.total_cmp(&b.agreement))
    }

    fn within(&self, places: Range<i64>) -> impl Iterator<Item = Detection> {
        let later = self
            .matches
            .iter()
            .skip_while(move |found| found.place < places.start);
        later
            .take_while(move |found| found.place < places.end)
            .copied()
    }
}

kernel! {
    fn correlate(filtered: &[Sample], sums: &mut [Sample]) {
        let mut totals = filtered.to_vec();
        for doubling in 0..DC_SYMBOLS.ilog2() {
            let later = &totals[PLACES_PER_SYMBOL << doubling..];
            totals = totals.iter().zip(later).map(|(a, b)| a + b).collect();
        }
        let mut phases = totals;
        for (x, y) in phases.iter_mut().zip(&filtered[PLACES_PER_SYMBOL * SYMBOLS_BEFORE..]) {
            *x = unit(y - *x / DC_SYMBOLS as f32);
        }
        let mut steps = phases[PLACES_PER_SYMBOL..].to_vec();
        for (step, earlier) in steps.iter_mut().zip(&phases) {
            *step *= earlier.conj();
        }
        for k in 0..PREAMBLE_STEPS {
            let sign = preamble_sign(k);
            for (sum, step) in sums.iter_mut().zip(&steps[PLACES_PER_SYMBOL * k..]) {
                *sum += step * sign;
            }
        }
    }
}

/// How well `symbols` follow the preamble, up to 1, at the angle by which each step is too large.
pub fn agreement(symbols: &[Sample]) -> Sample {
    let units: Vec<Sample> = symbols.iter().map(|&symbol| unit(symbol)).collect();
    let steps = units.windows(2).take(PREAMBLE_STEPS).enumerate();
    let matches = steps.map(|(k, pair)| pair[1] * pair[0].conj() * preamble_sign(k));
    matches.sum::<Sample>() / PREAMBLE_STEPS as f32
}

#[inline(always)]
fn preamble_sign(k: usize) -> f32 {
    if preamble_reverses(k) { -1.0 } else { 1.0 }
}

/// `x` at magnitude 1, or 0 for 0. The first division keeps the square in range at any level.
#[inline(always)]
pub fn unit(x: Sample) -> Sample {
    let x = x * (1.0 / (x.l1_norm() + f32::MIN_POSITIVE));
    x * (1.0 / (x.norm_sqr() + f32::MIN_POSITIVE).sqrt())
}
