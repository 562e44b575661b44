//! The search for preambles, twice a symbol.
//!
//! It correlates steps of phase, so it needs no knowledge of level or carrier, and the angle of a
//! match is the carrier offset. Each result depends only on the samples near it.

use super::format::{PREAMBLE_STEPS, PREAMBLE_SYMBOLS, preamble_reverses};
use super::pulse::{Pulse, SPAN_SYMBOLS};
use crate::Sample;
use crate::simd::{Simd, kernel};

/// Places tried in each symbol.
pub const PLACES_PER_SYMBOL: usize = 2;
/// The mean over this many symbols is taken as the DC offset.
const DC_SYMBOLS: usize = 32;
/// The samples that a search needs before its first place.
pub const SYMBOLS_BEFORE: usize = DC_SYMBOLS / 2;
/// The samples that a search needs after its last place.
pub const SYMBOLS_AFTER: usize = PREAMBLE_SYMBOLS + DC_SYMBOLS / 2 + 2 * SPAN_SYMBOLS + 2;
/// The least [`agreement`] of a preamble. Noise reaches it with probability e^(-63 * 0.48^2), 5e-7.
const THRESHOLD: f32 = 0.48;
/// The best match is at most this many places after the first that is good enough.
const PEAK_PLACES: usize = 3;

/// Where a preamble starts, to about half a symbol.
#[derive(Debug, Clone, Copy)]
pub struct Detection {
    pub place: usize,
    pub radians_per_symbol: f32,
}

/// The first preamble at `places` places, which begin [`SYMBOLS_BEFORE`] + `late_symbols` into
/// `samples`.
pub fn search(
    simd: Simd,
    pulse: &Pulse,
    samples: &[Sample],
    late_symbols: f64,
    places: usize,
) -> Option<Detection> {
    let scored = places + PEAK_PLACES;
    let count = scored + PLACES_PER_SYMBOL * (PREAMBLE_STEPS + DC_SYMBOLS - 1);
    let filtered = pulse.filter(
        simd,
        samples,
        late_symbols,
        1.0 / PLACES_PER_SYMBOL as f64,
        count,
    );
    let mut sums = vec![Sample::ZERO; scored];
    correlate(simd, &filtered, &mut sums);
    let least = (THRESHOLD * PREAMBLE_STEPS as f32).powi(2);
    let first = sums[..places]
        .iter()
        .position(|sum| sum.norm_sqr() > least)?;
    let by_strength = |&a: &usize, &b: &usize| sums[a].norm_sqr().total_cmp(&sums[b].norm_sqr());
    let place = (first..=first + PEAK_PLACES).max_by(by_strength)?;
    Some(Detection {
        place,
        radians_per_symbol: sums[place].arg(),
    })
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
    let steps = symbols.windows(2).take(PREAMBLE_STEPS).enumerate();
    let matches = steps.map(|(k, pair)| unit(pair[1]) * unit(pair[0]).conj() * preamble_sign(k));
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
