//! Schmidl-Cox detection of the short training field, which repeats every 16 samples.
//!
//! Each period is correlated with the one before, about their means and relative to their power.
//! So a DC offset or a step in level changes nothing, and the sum over a field's nine pairs peaks
//! where the field is.

use super::history::History;
use super::layout::{FIELD, SHORT_PERIOD};
use crate::Sample;
use crate::dsp::lanes::{LANES, Points, Vector, vector_kernel};
use crate::simd::Simd;
use std::collections::VecDeque;

const PAIRS: usize = FIELD / SHORT_PERIOD - 1;
/// The mean correlation is SNR / (SNR + 1), so this is -5 dB. Noise passes once in 6000 periods.
const THRESHOLD: f32 = 0.25;
/// A peak must be the highest this many periods to either side.
const NEIGHBOURS: usize = 4;
/// Periods judged at a time.
pub(crate) const BATCH: usize = 512;
const MOST_PERIODS: usize = BATCH + 3 * LANES;

/// Appends to `peaks` the likely starts of a field among `count` periods from sample `start` on.
///
/// `count` is at most [`BATCH`]. It reads `FIELD + NEIGHBOURS * SHORT_PERIOD` samples past the last.
pub(crate) fn scan(
    simd: Simd,
    history: &History,
    start: i64,
    count: usize,
    peaks: &mut VecDeque<i64>,
) {
    let places = count + 2 * NEIGHBOURS;
    let first = start - (NEIGHBOURS * SHORT_PERIOD) as i64;
    let samples = history.read_ahead(first, (places + PAIRS) * SHORT_PERIOD);
    let mut scores = [0.0; MOST_PERIODS];
    score(simd, &samples, &mut scores);
    let least = (THRESHOLD * PAIRS as f32).powi(2);
    for (group, centres) in scores[NEIGHBOURS..][..count].chunks(LANES).enumerate() {
        if !centres
            .iter()
            .fold(false, |any, &score| any | (score > least))
        {
            continue;
        }
        for (i, &score) in (group * LANES..).zip(centres) {
            if score > least
                && scores[i..][..NEIGHBOURS]
                    .iter()
                    .all(|&other| other <= score)
                && scores[i + NEIGHBOURS + 1..][..NEIGHBOURS]
                    .iter()
                    .all(|&other| other < score)
            {
                peaks.push_back(start + (i * SHORT_PERIOD) as i64);
            }
        }
    }
}

/// A real quantity for each period.
type Series = [f32; MOST_PERIODS];
/// What is summed over a period: the samples, their power, and their product with those before.
const TERMS: usize = 5;

vector_kernel! {
    /// Gives the squared sum of the correlations in the field that starts at each period.
    fn score<V>(samples: &[Sample], scores: &mut Series) {
        let periods = samples.as_chunks::<SHORT_PERIOD>().0;
        let (mut sums, mut before) = ([[0.0; MOST_PERIODS]; TERMS], Points::<V>::zero());
        let mut terms = [[V::zero(); LANES]; TERMS];
        for (group, periods) in periods.chunks(LANES).enumerate() {
            for (i, period) in periods.iter().enumerate() {
                let x = Points::load(period);
                let product = x.mul_conj(before);
                (terms[0][i], terms[1][i], terms[2][i]) = (x.re, x.im, x.norm_sqr());
                (terms[3][i], terms[4][i], before) = (product.re, product.im, x);
            }
            for (series, terms) in sums.iter_mut().zip(&terms) {
                sum_each(terms).store(&mut series[group * LANES..]);
            }
        }
        let (mut re, mut im) = ([0.0; MOST_PERIODS], [0.0; MOST_PERIODS]);
        for first in (0..periods.len()).step_by(LANES) {
            let coefficients = correlate::<V>(&sums, first);
            coefficients.re.store(&mut re[first..]);
            coefficients.im.store(&mut im[first..]);
        }
        for first in (0..periods.len() - PAIRS).step_by(LANES) {
            let mut sum = Points::zero();
            for pair in first..first + PAIRS {
                sum += Points::new(V::load(&re[pair..]), V::load(&im[pair..]));
            }
            sum.norm_sqr().store(&mut scores[first..]);
        }
    }
}

/// Lane i is the sum of vector i.
#[inline(always)]
fn sum_each<V: Vector>(vectors: &[V; LANES]) -> V {
    halve::<V, 1>(&halve::<V, 2>(&halve::<V, 4>(&halve::<V, 8>(vectors))))[0]
}

/// Adds neighbouring lanes, which makes `HALF` vectors of twice as many.
#[inline(always)]
fn halve<V: Vector, const HALF: usize>(vectors: &[V]) -> [V; HALF] {
    let mut sums = [V::zero(); HALF];
    for (i, sum) in sums.iter_mut().enumerate() {
        let (even, odd) = vectors[2 * i].unzip(vectors[2 * i + 1]);
        *sum = even + odd;
    }
    sums
}

/// The correlation coefficients of the periods from `first` on, each with the next.
#[inline(always)]
fn correlate<V: Vector>(sums: &[Series; TERMS], first: usize) -> Points<V> {
    /// What is left of a large DC offset after rounding must not count as signal.
    const ROUNDING: f32 = 1e-6;
    const PER_SAMPLE: f32 = 1.0 / SHORT_PERIOD as f32;
    let ([re, im, energy, product_re, product_im], next) = (sums, first + 1);
    let earlier = Points::new(V::load(&re[first..]), V::load(&im[first..]));
    let later = Points::new(V::load(&re[next..]), V::load(&im[next..]));
    let product = Points::new(V::load(&product_re[next..]), V::load(&product_im[next..]));
    let power = (V::load(&energy[first..]) + V::load(&energy[next..])) * (1.0 + ROUNDING)
        - (earlier.norm_sqr() + later.norm_sqr()) * PER_SAMPLE;
    (product - later.mul_conj(earlier) * PER_SAMPLE)
        .scale(V::splat(2.0) / (power.abs() + f32::MIN_POSITIVE))
}
