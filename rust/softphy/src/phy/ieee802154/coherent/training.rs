//! The second stage of the search: from a stretch that repeats to its training's timing and carrier.
//!
//! The repetition gives the carrier offset up to a multiple of the symbol rate. Folding the stretch
//! onto one symbol and correlating it at each multiple gives the rest, and the timing within a
//! symbol. Two markers at eight multiples fill the lanes of a vector, so all are tried at once.

use super::detect::Repetition;
use super::source::Source;
use crate::Sample;
use crate::dsp::lanes::{LANES, Lanes, Planes, Points, Vector, vector_kernel};
use crate::dsp::oscillator::phasor;
use crate::frame::SyncPoint;
use crate::phy::ieee802154::marker::{self, TRAINING};
use crate::phy::ieee802154::{SYMBOL, WORKING_RATE, tx};
use crate::simd::Simd;
use rustfft::{Fft, FftPlanner};
use std::f32::consts::{FRAC_1_SQRT_2, TAU};
use std::sync::Arc;

/// The markers, in the order of their lanes.
const ENDS: [SyncPoint; 2] = [SyncPoint::Preamble, SyncPoint::Postamble];
/// Multiples of the symbol rate that are tried, which span 250 kHz either way.
const MULTIPLES: usize = LANES / ENDS.len();
/// The least share of the folded stretch's energy that the training must explain.
const FOLDED_SHARE: f32 = 0.27;
/// Noise never repeats with this coefficient, so a lower share will do: that of the strongest path
/// among echoes of a few microseconds.
const CLEAR_REPETITION: f32 = 0.45;
const ECHOED_SHARE: f32 = 0.12;
/// Below this share, such a stretch is matched by its energy in this many neighbouring lags.
const SINGLE_PATH_SHARE: f32 = 0.45;
const ECHO_SAMPLES: usize = 12;
/// A transform over a symbol is done as two rounds of this many short ones.
const RADIX: usize = SYMBOL.isqrt();

/// Training found in a folded stretch.
#[derive(Debug, Clone, Copy)]
pub struct Training {
    pub end: SyncPoint,
    pub omega: f32,
    /// Where one of its symbols starts, within half a symbol of the repetition's end.
    pub boundary: f64,
}

struct Patterns {
    /// The spectrum of each marker's training, at each multiple.
    spectra: [Points; SYMBOL],
    twiddles: [Sample; SYMBOL],
}

pub struct TrainingFinder {
    simd: Simd,
    fft: Arc<dyn Fft<f32>>,
    patterns: Box<Patterns>,
    scratch: Vec<Sample>,
}

fn multiple(lane: usize) -> f32 {
    (lane % MULTIPLES) as f32 - (MULTIPLES / 2) as f32
}

impl TrainingFinder {
    pub fn new(postamble: bool, simd: Simd) -> Self {
        let fft = FftPlanner::new().plan_fft_forward(SYMBOL);
        let plain = ENDS.map(|end| {
            let wave = tx::waveform(marker::symbols(end).into_iter(), WORKING_RATE);
            let wanted = f32::from(postamble || end == SyncPoint::Preamble);
            let mut period: [Sample; SYMBOL] =
                std::array::from_fn(|i| wave[SYMBOL + i] * wanted / SYMBOL as f32);
            fft.process(&mut period);
            period
        });
        let spectra = std::array::from_fn(|bin| {
            let line = |lane| {
                let unshifted = ((SYMBOL + bin) as f32 - multiple(lane)) as usize % SYMBOL;
                plain[lane / MULTIPLES][unshifted]
            };
            Points::new(
                Lanes::from_fn(|lane| line(lane).re),
                Lanes::from_fn(|lane| line(lane).im),
            )
        });
        let twiddles = std::array::from_fn(|n| Sample::cis(-TAU * n as f32 / SYMBOL as f32));
        Self {
            simd,
            scratch: vec![Sample::ZERO; fft.get_inplace_scratch_len()],
            fft,
            patterns: Box::new(Patterns { spectra, twiddles }),
        }
    }

    /// The training that `repetition` is, if it is any.
    pub fn find(&mut self, source: Source, repetition: Repetition) -> Option<Training> {
        let turn = repetition.turn.rem_euclid(TAU);
        let mut folded = fold(self.simd, source, repetition.end, turn)?;
        self.fft
            .process_with_scratch(&mut folded, &mut self.scratch);
        let is_clear = repetition.coefficient > CLEAR_REPETITION;
        let (lane, lag) = best_match(self.simd, &self.patterns, &folded, is_clear)?;
        Some(Training {
            end: ENDS[lane / MULTIPLES],
            omega: (turn + TAU * multiple(lane)) / SYMBOL as f32,
            boundary: repetition.end as f64 + f64::from(lag),
        })
    }
}

vector_kernel! {
    /// The sum of the symbols before `end`, each at the same power and turned back by `turn`
    /// radians per symbol, scaled to an energy of 1.
    fn fold<V>(source: Source, end: i64, turn: f32) -> Option<[Sample; SYMBOL]> {
        let (mut sum, mut back, step) = (Planes::<SYMBOL>::ZERO, Sample::ONE, phasor((-turn).into()));
        for i in 0..TRAINING {
            let spare = &mut None;
            let x = source.window::<V, SYMBOL>(end - ((TRAINING - i) * SYMBOL) as i64, spare);
            let gain = Points::splat(back * x.inverse_norm::<V>());
            sum = Planes::from_rows(#[inline(always)] |n| x.row::<V>(n) * gain + sum.row(n));
            back *= step;
        }
        let (scale, mut folded) = (sum.view().inverse_norm::<V>(), [Sample::ZERO; SYMBOL]);
        for n in (0..SYMBOL).step_by(LANES) {
            let turns = (V::of(Lanes::RAMP) + n as f32) * (turn / (TAU * SYMBOL as f32));
            (sum.row::<V>(n).mul_conj(Points::cis(turns)) * scale).store(&mut folded[n..]);
        }
        (scale > 0.0).then_some(folded)
    }
}

vector_kernel! {
    /// The lane whose pattern correlates best with the stretch that has this `spectrum`, if well
    /// enough, and its lag from -32 to 32. `is_clear` says that the stretch surely repeats.
    fn best_match<V>(patterns: &Patterns, spectrum: &[Sample; SYMBOL], is_clear: bool) -> Option<(usize, f32)> {
        // A forward transform of the conjugate has the magnitudes of the inverse one.
        let mut halfway = [[Points::ZERO; RADIX]; RADIX];
        for low in 0..RADIX {
            let column = transform_of_8::<V>(#[inline(always)] |high| {
                let bin = RADIX * high + low;
                patterns.spectra[bin].on().mul_conj(Points::splat(spectrum[bin]))
            });
            for (lag, row) in halfway.iter_mut().enumerate() {
                row[low] = (column[lag] * Points::splat(patterns.twiddles[lag * low])).lanes();
            }
        }
        let (mut powers, mut top) = ([Lanes::ZERO; SYMBOL], V::zero());
        for (low, row) in halfway.iter().enumerate() {
            let lags = transform_of_8::<V>(#[inline(always)] |i| row[i].on());
            for (high, lag) in lags.iter().enumerate() {
                powers[RADIX * high + low] = lag.norm_sqr().lanes();
                top = lag.norm_sqr().max(top);
            }
        }
        let mut lane = top.top_lane();
        if is_clear && top.largest() < SINGLE_PATH_SHARE * SYMBOL as f32 {
            // No path stands out, but only in the right lane do they all lie close together.
            let (mut sum, mut best) = (V::zero(), V::zero());
            for lag in 0..SYMBOL + ECHO_SAMPLES {
                sum += V::of(powers[lag % SYMBOL]);
                if lag >= ECHO_SAMPLES {
                    sum = sum - V::of(powers[lag - ECHO_SAMPLES]);
                    best = sum.max(best);
                }
            }
            lane = best.top_lane();
        }
        let power = top.lanes().0[lane % LANES];
        if power <= if is_clear { ECHOED_SHARE } else { FOLDED_SHARE } * SYMBOL as f32 {
            return None;
        }
        let at = powers.iter().position(|powers| powers.0[lane] == power)?;
        let [early, here, late] = [SYMBOL - 1, 0, 1].map(|step| powers[(at + step) % SYMBOL].0[lane].sqrt());
        let lag = at as f32 + (late - early) / (2.0 * (2.0 * here - early - late)).max(f32::MIN_POSITIVE);
        Some((lane, if at < SYMBOL / 2 { lag } else { lag - SYMBOL as f32 }))
    }
}

/// The discrete Fourier transform of `x(0)` to `x(7)`, in each lane.
#[inline(always)]
fn transform_of_8<V: Vector>(x: impl Fn(usize) -> Points<V>) -> [Points<V>; RADIX] {
    let even = transform_of_4([x(0), x(2), x(4), x(6)]);
    let [odd0, odd1, odd2, odd3] = transform_of_4([x(1), x(3), x(5), x(7)]);
    let (x0, x4) = (even[0] + odd0, even[0] - odd0);
    let (odd1, odd3) = (eighth_back(odd1), eighth_back(odd3));
    let (x1, x5) = (even[1] + odd1, even[1] - odd1);
    let ((x2, x6), (x3, x7)) = (butterfly_back(even[2], odd2), butterfly_back(even[3], odd3));
    [x0, x1, x2, x3, x4, x5, x6, x7]
}

#[inline(always)]
fn transform_of_4<V: Vector>([a, b, c, d]: [Points<V>; 4]) -> [Points<V>; 4] {
    let (x1, x3) = butterfly_back(a - c, b - d);
    [(a + c) + (b + d), x1, (a + c) - (b + d), x3]
}

/// `a - jb` and `a + jb`.
#[inline(always)]
fn butterfly_back<V: Vector>(a: Points<V>, b: Points<V>) -> (Points<V>, Points<V>) {
    (
        Points::new(a.re + b.im, a.im - b.re),
        Points::new(a.re - b.im, a.im + b.re),
    )
}

/// `x` turned back by an eighth of a turn.
#[inline(always)]
fn eighth_back<V: Vector>(x: Points<V>) -> Points<V> {
    Points::new(x.re + x.im, x.im - x.re) * FRAC_1_SQRT_2
}
