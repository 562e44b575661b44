//! Schmidl-Cox detection of the short training field, which repeats every 16 samples.
//!
//! Each period is correlated with the one before, about their means and relative to their power.
//! So a DC offset or a step in level changes nothing, and the sum over a field's nine pairs peaks
//! where the field is.

use crate::Sample;
use crate::dsp::lanes::{LANES, Points, Vector, vector_kernel};
use crate::phy::ieee80211::layout::{FIELD, SHORT_PERIOD};
use crate::phy::stream::History;
use crate::simd::Simd;
use std::collections::VecDeque;

const PAIRS: usize = FIELD / SHORT_PERIOD - 1;
/// The mean correlation is SNR / (SNR + 1), so this is -5 dB. Noise passes once in 6000 periods.
const THRESHOLD: f32 = 0.25;
const MIN_SCORE: f32 = (THRESHOLD * PAIRS as f32) * (THRESHOLD * PAIRS as f32);
/// A peak must be the highest this many periods to either side.
const NEIGHBOURS: usize = 4;
/// Periods judged at a time.
const BATCH: usize = 512;
const MAX_PERIODS: usize = BATCH + 3 * LANES;

/// A real quantity for each period.
type Series = [f32; MAX_PERIODS];
/// What is summed over a period: the samples, their power, and their product with those before.
const TERMS: usize = 5;

/// Working memory. What a shorter batch leaves of the last one is computed on, and never used.
#[repr(align(64))]
struct Batch {
    sums: [Series; TERMS],
    coefficients: [Series; 2],
    scores: Series,
}

/// Finds the likely starts of short training fields, and holds them until they are taken.
pub(crate) struct Detector {
    simd: Simd,
    /// The next sample to judge.
    scanned: i64,
    peaks: VecDeque<i64>,
    batch: Box<Batch>,
}

impl Detector {
    pub fn new(simd: Simd) -> Self {
        let empty = [0.0; MAX_PERIODS];
        Self {
            simd,
            scanned: 0,
            peaks: VecDeque::new(),
            batch: Box::new(Batch {
                sums: [empty; TERMS],
                coefficients: [empty; 2],
                scores: empty,
            }),
        }
    }

    /// The earliest peak that is held.
    pub fn next_peak(&self) -> Option<i64> {
        self.peaks.front().copied()
    }

    pub fn take_peak(&mut self) -> Option<i64> {
        self.peaks.pop_front()
    }

    /// Forgets what it found from sample `from` on, to judge that again.
    pub fn go_back(&mut self, from: i64) {
        self.scanned = self.scanned.min(from - from % SHORT_PERIOD as i64);
        self.peaks.retain(|&peak| peak < self.scanned);
    }

    /// Holds `peak` again, unless it will be found anyway.
    pub fn put_back(&mut self, peak: i64) {
        if peak < self.scanned {
            let place = self.peaks.partition_point(|&other| other < peak);
            self.peaks.insert(place, peak);
        }
    }

    /// Judges one batch of the starts up to sample `last`. False if there are none, or a peak is held.
    ///
    /// It reads `FIELD + NEIGHBOURS * SHORT_PERIOD` samples past `last`.
    pub fn scan(&mut self, history: &History, last: i64) -> bool {
        let ahead = last.min(history.end()) - self.scanned;
        if ahead < 0 || !self.peaks.is_empty() {
            return false;
        }
        let count = (ahead as usize / SHORT_PERIOD + 1).min(BATCH);
        let first = self.scanned - (NEIGHBOURS * SHORT_PERIOD) as i64;
        let samples = history.read_ahead(first, (count + 2 * NEIGHBOURS + PAIRS) * SHORT_PERIOD);
        if score(self.simd, &samples, &mut self.batch) {
            let scores = &self.batch.scores;
            for (group, centres) in scores[NEIGHBOURS..][..count].chunks(LANES).enumerate() {
                if centres
                    .iter()
                    .fold(false, |any, &score| any | (score > MIN_SCORE))
                {
                    let places = (group * LANES..).take(centres.len());
                    let peaks = places.filter(|&i| is_peak(&scores[i..=i + 2 * NEIGHBOURS]));
                    self.peaks
                        .extend(peaks.map(|i| self.scanned + (i * SHORT_PERIOD) as i64));
                }
            }
        }
        self.scanned += (count * SHORT_PERIOD) as i64;
        true
    }
}

/// Whether the middle one of `scores` is high enough, and the highest.
fn is_peak(scores: &[f32]) -> bool {
    let score = scores[NEIGHBOURS];
    score > MIN_SCORE
        && scores[..NEIGHBOURS].iter().all(|&other| other <= score)
        && scores[NEIGHBOURS + 1..].iter().all(|&other| other < score)
}

vector_kernel! {
    /// Gives the squared sum of the correlations in the field that starts at each period.
    ///
    /// There are at least [`LANES`] periods. False if no score is high enough for a peak.
    fn score<V>(samples: &[Sample], batch: &mut Batch) -> bool {
        let (periods, Batch { sums, coefficients: [re, im], scores }) = (samples.as_chunks::<SHORT_PERIOD>().0, batch);
        let mut halves = [[V::zero(); LANES / 2]; TERMS];
        for group in (0..periods.len()).step_by(LANES) {
            // The last group overlaps the one before, so that it is whole.
            let first = group.min(periods.len() - LANES);
            let mut before = Points::load(&periods[first.saturating_sub(1)]);
            for (i, pair) in periods[first..][..LANES].as_chunks::<2>().0.iter().enumerate() {
                let (early, late) = (Points::<V>::load(&pair[0]), Points::load(&pair[1]));
                let both = terms(early, before).into_iter().zip(terms(late, early));
                for (halves, (early, late)) in halves.iter_mut().zip(both) {
                    halves[i] = add_neighbours(early, late);
                }
                before = late;
            }
            for (series, halves) in sums.iter_mut().zip(&halves) {
                halve::<V, 1>(&halve::<V, 2>(&halve::<V, 4>(halves)))[0].store(&mut series[first..]);
            }
        }
        for first in (0..periods.len()).step_by(LANES) {
            let coefficients = correlate::<V>(sums, first);
            coefficients.re.store(&mut re[first..]);
            coefficients.im.store(&mut im[first..]);
        }
        let mut highest = V::zero();
        for first in (0..periods.len() - PAIRS).step_by(LANES) {
            let mut sum = Points::zero();
            for pair in first..first + PAIRS {
                sum += Points::new(V::load(&re[pair..]), V::load(&im[pair..]));
            }
            sum.norm_sqr().store(&mut scores[first..]);
            highest = sum.norm_sqr().max(highest);
        }
        highest.largest() > MIN_SCORE
    }
}

/// What is summed over the period `x`, which follows `before`.
#[inline(always)]
fn terms<V: Vector>(x: Points<V>, before: Points<V>) -> [V; TERMS] {
    let product = x.mul_conj(before);
    [x.re, x.im, x.norm_sqr(), product.re, product.im]
}

/// The sums of neighbouring lanes of `first`, and then of `second`.
#[inline(always)]
fn add_neighbours<V: Vector>(first: V, second: V) -> V {
    let (even, odd) = first.unzip(second);
    even + odd
}

/// Makes `HALF` vectors of twice as many. When sixteen have become one, lane i is the sum of vector i.
#[inline(always)]
fn halve<V: Vector, const HALF: usize>(vectors: &[V]) -> [V; HALF] {
    let mut sums = [V::zero(); HALF];
    for (i, sum) in sums.iter_mut().enumerate() {
        *sum = add_neighbours(vectors[2 * i], vectors[2 * i + 1]);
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
