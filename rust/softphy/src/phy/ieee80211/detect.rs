//! Schmidl-Cox detection of the short training field, which repeats every 16 samples.
//!
//! Each period is correlated with the one before, about their means and relative to their power.
//! So a DC offset or a step in level changes nothing, and the sum over a field's nine pairs peaks
//! where the field is.

use super::history::History;
use super::lanes::{LANES, Lanes, Points};
use super::layout::{FIELD, SHORT_PERIOD};
use crate::Sample;
use crate::simd::{Simd, kernel};
use std::collections::VecDeque;

const PAIRS: usize = FIELD / SHORT_PERIOD - 1;
/// The mean correlation is SNR / (SNR + 1), so this is -5 dB. Noise passes once in 6000 periods.
const THRESHOLD: f32 = 0.25;
/// A peak must be the highest this many periods to either side.
const NEIGHBOURS: usize = 4;
/// Periods judged at a time.
pub(crate) const BATCH: usize = 256;
const MOST_PERIODS: usize = (BATCH + 2 * NEIGHBOURS + PAIRS + 1).next_multiple_of(LANES);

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
    if score(simd, &samples, &mut scores[..places]) {
        for (i, around) in scores[..places].windows(2 * NEIGHBOURS + 1).enumerate() {
            let score = around[NEIGHBOURS];
            if score > (THRESHOLD * PAIRS as f32).powi(2)
                && around[..NEIGHBOURS].iter().all(|&other| other <= score)
                && around[NEIGHBOURS + 1..].iter().all(|&other| other < score)
            {
                peaks.push_back(start + (i * SHORT_PERIOD) as i64);
            }
        }
    }
}

/// A real quantity for each period.
type Series = [f32; MOST_PERIODS];

kernel! {
    /// Gives the squared sum of correlations at each period, and whether any passes the threshold.
    fn score(samples: &[Sample], scores: &mut [f32]) -> bool {
        let mut sums: [Series; 5] = [[0.0; MOST_PERIODS]; 5];
        let mut before = Points::ZERO;
        for (i, period) in samples.chunks_exact(SHORT_PERIOD).take(MOST_PERIODS).enumerate() {
            let x = Points::load(period);
            let product = x * before.conj();
            let terms: [Lanes; 5] = [x.re, x.im, x.norm_sqr(), product.re, product.im];
            for (series, term) in sums.iter_mut().zip(terms) {
                series[i] = term.sum();
            }
            before = x;
        }
        let (re, im) = normalize(&sums, scores.len() + PAIRS);
        let mut any = false;
        for (i, score) in scores.iter_mut().enumerate().take(MOST_PERIODS - PAIRS) {
            let mut sum = Sample::ZERO;
            for pair in 1..=PAIRS {
                sum += Sample::new(re[i + pair], im[i + pair]);
            }
            *score = sum.norm_sqr();
            any |= *score > (THRESHOLD * PAIRS as f32).powi(2);
        }
        any
    }
}

/// The correlation coefficient of each period with the one before it.
#[inline(always)]
fn normalize(sums: &[Series; 5], periods: usize) -> (Series, Series) {
    /// What is left of a large DC offset after rounding must not count as signal.
    const ROUNDING: f32 = 1e-6;
    let [sum_re, sum_im, energy, product_re, product_im] = sums;
    let (mut re, mut im) = ([0.0; MOST_PERIODS], [0.0; MOST_PERIODS]);
    for i in 1..periods.min(MOST_PERIODS) {
        let now = Sample::new(sum_re[i], sum_im[i]);
        let before = Sample::new(sum_re[i - 1], sum_im[i - 1]);
        let of_means = now * before.conj() * (1.0 / SHORT_PERIOD as f32);
        let power = (energy[i] + energy[i - 1]) * (1.0 + ROUNDING)
            - (now.norm_sqr() + before.norm_sqr()) * (1.0 / SHORT_PERIOD as f32);
        let scale = 2.0 / (power.abs() + f32::MIN_POSITIVE);
        re[i] = (product_re[i] - of_means.re) * scale;
        im[i] = (product_im[i] - of_means.im) * scale;
    }
    (re, im)
}
