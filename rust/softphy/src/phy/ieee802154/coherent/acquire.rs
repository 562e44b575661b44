//! The second stage of the search: from a stretch that repeats to a marker's timing and carrier.
//!
//! The repetition gives the carrier offset up to a multiple of the symbol rate. Folding the stretch
//! onto one symbol and correlating it at each multiple gives the rest, and the timing within a
//! symbol. The delimiter then tells which symbol is which.

use super::detect::Repetition;
use super::history::History;
use super::matched::{Placement, TABLES, WINDOW, carrier, correlate};
use super::planes::Planes;
use super::track::{CarrierTrack, remainders};
use crate::Sample;
use crate::dsp::lanes::{Points, Vector, vector_kernel};
use crate::dsp::oscillator::{phasor, ramp};
use crate::frame::SyncPoint;
use crate::phy::ieee802154::demodulator::Lock;
use crate::phy::ieee802154::marker::{self, MARKER, TRAINING};
use crate::phy::ieee802154::symbol::Level;
use crate::phy::ieee802154::{SYMBOL, WORKING_RATE, tx};
use crate::simd::{Simd, kernel};
use rustfft::{Fft, FftPlanner};
use std::f32::consts::TAU;
use std::sync::Arc;

/// The largest carrier offset, in radians per sample: 200 kHz and a margin.
const MAX_OMEGA: f32 = TAU * (240e3 / WORKING_RATE) as f32;
/// The least share of the folded stretch's energy that the training must explain.
const FOLDED_SHARE: f32 = 0.27;
/// The least mean correlation coefficient of a marker's filtered chips. Noise gives 0.06 rms, and
/// a frame at the edge of reception 0.6.
const MARKER_MATCH: f32 = 0.33;
/// Above this N0/Es, a third of the symbols would be wrong, and another frame's data can pass for a marker.
const MAX_NOISE: f32 = 0.3;
/// How many symbols earlier or later than the repetition the training may end.
const SLACK: usize = 5;
/// Symbols read to place a marker.
const SYMBOLS: usize = MARKER + 2 * SLACK;
/// Turns of the carrier per symbol, in radians, that are tried on top of the repetition's.
const TURNS: [f32; 9] = [0.0, 0.1, -0.1, 0.2, -0.2, 0.3, -0.3, 0.45, -0.45];
/// How far past a repetition the search reads.
pub const LOOKAHEAD: i64 = ((SLACK + 3) * SYMBOL + WINDOW) as i64;

/// Training found in a folded stretch.
#[derive(Debug, Clone, Copy)]
struct Training {
    end: SyncPoint,
    omega: f32,
    /// Where one of its symbols starts, within half a symbol of the repetition's end.
    boundary: f64,
}

pub struct Acquirer {
    simd: Simd,
    fft: Arc<dyn Fft<f32>>,
    /// The markers looked for, with the spectrum of their training twice over, for shifting.
    spectra: Vec<(SyncPoint, [Sample; 2 * SYMBOL])>,
    scratch: Vec<Sample>,
}

impl Acquirer {
    pub fn new(postamble: bool, simd: Simd) -> Self {
        let fft = FftPlanner::new().plan_fft_forward(SYMBOL);
        let spectrum = |&end: &SyncPoint| {
            let mut wave = tx::waveform(marker::symbols(end).into_iter(), WORKING_RATE);
            let period = &mut wave[SYMBOL..2 * SYMBOL];
            fft.process(period);
            (
                end,
                std::array::from_fn(|i| period[i % SYMBOL] / SYMBOL as f32),
            )
        };
        let ends = SyncPoint::ALL
            .iter()
            .filter(|&&end| postamble || end == SyncPoint::Preamble);
        let (spectra, scratch) = (
            ends.map(spectrum).collect(),
            vec![Sample::ZERO; fft.get_inplace_scratch_len()],
        );
        Self {
            simd,
            fft,
            spectra,
            scratch,
        }
    }

    /// The marker whose training is `repetition`, if it is one.
    pub fn acquire(
        &mut self,
        history: &History,
        repetition: Repetition,
    ) -> Option<Lock<CarrierTrack>> {
        let training = self.find_training(history, repetition)?;
        place_marker(self.simd, history, training)
    }

    fn find_training(&mut self, history: &History, repetition: Repetition) -> Option<Training> {
        let fraction = repetition.turn / SYMBOL as f32;
        let mut folded = fold(self.simd, history, repetition.end, fraction)?;
        self.fft
            .process_with_scratch(&mut folded, &mut self.scratch);
        let (mut best, mut found) = (FOLDED_SHARE * SYMBOL as f32, None);
        for (end, spectrum) in &self.spectra {
            for multiple in -4..=4i32 {
                let omega = fraction + TAU * multiple as f32 / SYMBOL as f32;
                if omega.abs() > MAX_OMEGA {
                    continue;
                }
                let shifted = &spectrum[(-multiple).rem_euclid(SYMBOL as i32) as usize..];
                // A forward transform of the conjugate has the magnitudes of the inverse one.
                let mut lags = conjugate_product(self.simd, &folded, shifted);
                self.fft.process_with_scratch(&mut lags, &mut self.scratch);
                if let Some((power, lag)) = peak_above(self.simd, &lags, best) {
                    let boundary = repetition.end as f64 + f64::from(lag);
                    (best, found) = (
                        power,
                        Some(Training {
                            end: *end,
                            omega,
                            boundary,
                        }),
                    );
                }
            }
        }
        found
    }
}

kernel! {
    fn conjugate_product(folded: &[Sample; SYMBOL], spectrum: &[Sample]) -> [Sample; SYMBOL] {
        let mut product = *folded;
        product.iter_mut().zip(spectrum).for_each(|(x, line)| *x = x.conj() * line);
        product
    }
}

kernel! {
    /// The highest power in `lags`, if it is above `least`, and its lag from -32 to 32.
    fn peak_above(lags: &[Sample; SYMBOL], least: f32) -> Option<(f32, f32)> {
        let powers: [u32; SYMBOL] = std::array::from_fn(|i| lags[i].norm_sqr().to_bits());
        let top = powers.iter().fold(0, |top, &power| power.max(top));
        if top <= least.to_bits() {
            return None;
        }
        let at = powers.iter().position(|&power| power == top)?;
        let [early, here, late] = [SYMBOL - 1, 0, 1].map(|step| lags[(at + step) % SYMBOL].norm());
        let lag = at as f32 + (late - early) / (2.0 * (2.0 * here - early - late)).max(f32::MIN_POSITIVE);
        Some((f32::from_bits(top), if at < SYMBOL / 2 { lag } else { lag - SYMBOL as f32 }))
    }
}

vector_kernel! {
    /// The sum of the symbols before `end`, each at the same power and turned back by `omega`
    /// radians per sample, scaled to an energy of 1.
    fn fold<V>(history: &History, end: i64, omega: f32) -> Option<[Sample; SYMBOL]> {
        let mut sum = Planes::<SYMBOL>::ZERO;
        for (i, turn) in ramp::<TRAINING>(f64::from(omega) * SYMBOL as f64).iter().enumerate() {
            let spare = &mut None;
            let x = history.window(end - ((TRAINING - i) * SYMBOL) as i64, i64::MAX, spare);
            let gain = turn.conj() * x.inverse_norm::<V>();
            sum = Planes::from_rows(#[inline(always)] |n| x.row::<V>(n) * Points::splat(gain) + sum.row(n));
        }
        let (scale, wave) = (sum.view().inverse_norm::<V>(), ramp::<SYMBOL>(omega.into()));
        (scale > 0.0).then(|| std::array::from_fn(|n| sum.at(n) * wave[n].conj() * scale))
    }
}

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
fn best_fit<V: Vector>(known: &[u8; MARKER], coefficient: impl Fn(usize, u8) -> Sample) -> Fit {
    let mut best = Fit {
        outer: 0,
        turn: 0.0,
        sum: Sample::ZERO,
    };
    let columns: [Planes<16>; MARKER] = std::array::from_fn(|i| {
        Planes::from_fn(|outer| {
            if outer <= 2 * SLACK {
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

vector_kernel! {
    fn place_marker<V>(history: &History, training: Training) -> Option<Lock<CarrierTrack>> {
        let Training { end, omega, boundary } = training;
        let (tables, wave) = (&*TABLES, carrier(omega));
        let (known, direction) = (marker::symbols(end), marker::direction(end));
        // Symbols are numbered in the order of reading, from the outermost that can be training.
        let outermost = if direction > 0 { -((TRAINING + SLACK) as i64) } else { SLACK as i64 - 1 };
        let position = |i: usize| boundary + ((outermost + direction * i as i64) * SYMBOL as i64) as f64;
        let (mut correlations, mut scales) = ([Planes::<16>::ZERO; SYMBOLS], [0.0; SYMBOLS]);
        for i in 0..SYMBOLS {
            let place = Placement::new(position(i));
            let gain = phasor(f64::from(omega) * (boundary - place.start as f64));
            let filtered = tables.filter::<V>(history.window(place.start, i64::MAX, &mut None), &wave, place, gain);
            correlations[i] = Planes::from_rows(#[inline(always)] |_| correlate::<V>(&filtered));
            scales[i] = filtered.view().inverse_norm::<V>() * (SYMBOL as f32).sqrt();
        }
        let fit = best_fit::<V>(&known, |i, value| correlations[i].at(value.into()) * scales[i]);
        if fit.sum.norm() < MARKER_MATCH * MARKER as f32 {
            return None;
        }

        let phase = fit.sum.arg();
        let (mut scores, mut noises) = ([0.0; MARKER], [0.0; MARKER]);
        let backs: [Sample; MARKER] = std::array::from_fn(|i| phasor((-phase - fit.turn * i as f32).into()));
        for i in 0..MARKER {
            scores[i] = (correlations[fit.outer + i].at(known[i].into()) * backs[i]).re;
        }
        let amplitude = marker::typical(|i| scores[i]);
        if amplitude <= 0.0 {
            return None;
        }
        for i in 0..MARKER {
            let aligned = correlations[fit.outer + i].row::<V>(0) * Points::splat(backs[i] / amplitude);
            noises[i] = remainders(tables, aligned, known[i]).noise;
        }
        let noise = marker::typical(|i| noises[i]);
if noise > MAX_NOISE { return None; }
        // The phase so far is that of a symbol's middle, against a carrier that is 0 at `boundary`.
        let start = position(fit.outer);
        let extra = fit.turn * direction as f32 / SYMBOL as f32;
        let phase = phase + omega * (start - boundary) as f32 - extra * (SYMBOL / 2) as f32;
        let level = Level::new(amplitude, noise);
        Some(Lock { end, track: CarrierTrack::new(start, direction, omega + extra, phase, level) })
    }
}
