//! The last stage of the search: the delimiter tells which symbol of the training is which.

use super::combiner::Combiner;
use super::matched::{Placement, TABLES, WINDOW, carrier, correlate};
use super::reference::Marker;
use super::source::Source;
use super::track::{CarrierTrack, residuals};
use super::training::Training;
use crate::Sample;
use crate::dsp::lanes::{Planes, Points, Vector, vector_kernel};
use crate::dsp::oscillator::phasor;
use crate::phy::ieee802154::marker::{self, MARKER, TRAINING};
use crate::phy::ieee802154::symbol::Level;
use crate::phy::ieee802154::{CHIPS_PER_SYMBOL, SYMBOL};
use crate::simd::Simd;

/// The least mean correlation coefficient of a marker's filtered chips. Noise gives 0.06 rms, and
/// a frame at the edge of reception 0.6.
const MARKER_MATCH: f32 = 0.33;
/// Above this N0/Es, a third of the symbols would be wrong, and another frame's data can pass for a marker.
const MAX_NOISE: f32 = 0.3;
/// The least mean correlation of a delimiter, at any phase, against the training's 1.
const DELIMITER_MATCH: f32 = 0.35;
/// How many symbols earlier or later than the repetition the training may end.
pub const SLACK: usize = 5;
/// Symbols read to place a marker.
const SYMBOLS: usize = MARKER + 2 * SLACK;
/// Turns of the carrier per symbol, in radians, that are tried on top of the repetition's.
const TURNS: [f32; 9] = [0.0, 0.1, -0.1, 0.2, -0.2, 0.3, -0.3, 0.45, -0.45];
/// How far past a repetition the search reads.
pub const LOOKAHEAD: i64 = ((SLACK + 3) * SYMBOL + WINDOW) as i64;

/// Where a marker fits best among consecutive symbols.
struct Fit {
    /// Its outermost symbol.
    outer: usize,
    /// The carrier's turn from each symbol to the next one in.
    turn: f32,
    /// The sum of its correlation coefficients, at the phase of the outermost symbol.
    sum: Sample,
}

/// `coefficient(symbol, value)` gives the symbols in the order of reading.
#[inline(always)]
fn best_fit<V: Vector>(
    known: &[u8; MARKER],
    slack: usize,
    coefficient: impl Fn(usize, u8) -> Sample,
) -> Fit {
    let mut best = Fit {
        outer: 0,
        turn: 0.0,
        sum: Sample::ZERO,
    };
    let columns: [Planes<16>; MARKER] = std::array::from_fn(|i| {
        Planes::from_fn(|outer| {
            if outer <= 2 * slack {
                coefficient(outer + i, known[i])
            } else {
                Sample::ZERO
            }
        })
    });
    for turn in TURNS {
        let back = Points::splat(phasor((-turn).into()));
        let mut sums = Points::<V>::splat(Sample::ZERO);
        for column in columns.iter().rev() {
            sums = sums * back + column.row(0);
        }
        let top = sums.norm_sqr().largest();
        if top > best.sum.norm_sqr() {
            let outer = sums.norm_sqr().top_lane();
            best = Fit {
                outer,
                turn,
                sum: Planes::<16>::from_rows(
                    #[inline(always)]
                    |_| sums,
                )
                .at(outer),
            };
        }
    }
    best
}

/// A track at the marker that `training` belongs to, if it is within [`SLACK`] symbols.
pub fn place_marker(simd: Simd, source: Source, training: Training) -> Option<CarrierTrack> {
    fit_marker(simd, source, training, SLACK, MARKER)
}

/// A track at `marker` that reads through `combiner`, unless the carrier's phase cannot be found.
pub fn lock_on(
    simd: Simd,
    source: Source,
    marker: &Marker,
    combiner: Option<Combiner>,
) -> Option<CarrierTrack> {
    let training = Training {
        end: marker.end,
        omega: marker.omega,
        // Where the training ends in time.
        boundary: marker
            .symbol_position(0)
            .max(marker.symbol_position(TRAINING - 1))
            + SYMBOL as f64,
    };
    let weights = combiner
        .as_ref()
        .map_or(&[][..], |combiner| &combiner.weights);
    let track = fit_marker(
        simd,
        Source { weights, ..source },
        training,
        0,
        marker.present,
    )?;
    Some(track.through(combiner))
}

vector_kernel! {
    /// Tries the marker up to `slack` symbols to either side. Only its innermost `present` symbols count.
    fn fit_marker<V>(source: Source, training: Training, slack: usize, present: usize) -> Option<CarrierTrack> {
        let Training { end, omega, boundary } = training;
        let tables = &*TABLES;
        let (known, direction) = (marker::symbols(end), marker::direction(end));
        // Symbols are numbered in the order of reading, from the outermost that can be training.
        let outermost = if direction > 0 { -((TRAINING + slack) as i64) } else { slack as i64 - 1 };
        let position = |i: usize| boundary + ((outermost + direction * i as i64) * SYMBOL as i64) as f64;
        let (mut correlations, mut scales) = ([Planes::<16>::ZERO; SYMBOLS], [0.0; SYMBOLS]);
        let place = Placement::new(position(0));
        let filter = tables.chip_filter::<V>(&carrier::<V>(omega), place);
        let mut gain = phasor(f64::from(omega) * (boundary - place.start as f64));
        let step = phasor(f64::from(omega) * (-direction * SYMBOL as i64) as f64);
        for i in 0..MARKER + 2 * slack {
            let start = place.start + direction * (i * SYMBOL) as i64;
            let chips = filter.apply::<V>(source.window::<V, _>(start, &mut None));
            correlations[i] = Planes::from_rows(#[inline(always)] |_| correlate::<V, CHIPS_PER_SYMBOL>(&chips) * Points::splat(gain));
            if i + present >= MARKER {
                scales[i] = chips.view().inverse_norm::<V>() * (CHIPS_PER_SYMBOL as f32).sqrt();
            }
            gain *= step;
        }
        let fit = best_fit::<V>(&known, slack, |i, value| correlations[i].at(value.into()) * scales[i]);
        if fit.sum.norm() < MARKER_MATCH * present as f32 {
            return None;
        }

        let phase = fit.sum.arg();
        let (mut scores, mut noises) = ([0.0; MARKER], [0.0; MARKER]);
        let backs: [Sample; MARKER] = std::array::from_fn(|i| phasor((-phase - fit.turn * i as f32).into()));
        for i in 0..MARKER {
            scores[i] = (correlations[fit.outer + i].at(known[i].into()) * backs[i]).re;
        }
        let amplitude = marker::inner_median(present, |i| scores[i]);
        let delimiter = (TRAINING..MARKER).map(|i| correlations[fit.outer + i].at(known[i].into()).norm_sqr().sqrt());
        if amplitude <= 0.0 || delimiter.sum::<f32>() < 2.0 * DELIMITER_MATCH * amplitude {
            return None;
        }
        for i in 0..MARKER {
            let aligned = correlations[fit.outer + i].row::<V>(0) * Points::splat(backs[i] / amplitude);
            noises[i] = residuals(tables, aligned, known[i]).noise;
        }
        let noise = marker::inner_median(present, |i| noises[i]);
        if noise > MAX_NOISE {
            return None;
        }
        // The phase so far is that of a symbol's middle, against a carrier that is 0 at `boundary`.
        let start = position(fit.outer);
        let extra = fit.turn * direction as f32 / SYMBOL as f32;
        let phase = phase + omega * (start - boundary) as f32 - extra * (SYMBOL / 2) as f32;
        let marker = Marker { end, position: start, omega: omega + extra, present };
        Some(CarrierTrack::new::<V>(&marker, phase, Level::new(amplitude, noise)))
    }
}
