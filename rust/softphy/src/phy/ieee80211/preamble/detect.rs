//! Schmidl-Cox detection of the training fields, which repeat every 16 and every 64 samples.
//!
//! Each 16 samples are correlated with those one period later, about their means and relative to
//! their power. So a DC offset or a step in level changes nothing, and the sum over a field peaks
//! where the field is. With two antennas the coefficient is the trace of the lagged covariance times
//! the inverse of the covariance, in which an interferer from one direction no longer counts.

use crate::Sample;
use crate::dsp::lanes::{LANES, Points, Vector, vector_kernel};
use crate::phy::ieee80211::layout::{FFT, FIELD, SHORT_PERIOD};
use crate::phy::stream::History;
use crate::simd::Simd;
use std::collections::VecDeque;

/// The samples are cut into blocks of one short period. The long period is so many blocks.
const LONG_LAG: usize = FFT / SHORT_PERIOD;
const SHORT_PAIRS: usize = FIELD / SHORT_PERIOD - 1;
/// The long field has six pairs, of which five are whole wherever it starts. Any five pairs of data
/// hold one cyclic prefix, and so have a mean coefficient of 0.2.
const LONG_PAIRS: usize = 5;
/// The mean coefficient is SNR / (SNR + 1), so this is -5 dB. Noise passes once in 6000 blocks.
/// Two antennas have twice the variance, and would miss 2% of the weakest frames at the same threshold.
const SHORT_THRESHOLDS: [f32; 2] = [0.25, 0.22];
/// For one antenna and for two: 0 and 3 dB, and four standard deviations above what data give.
const LONG_THRESHOLDS: [f32; 2] = [0.5, 0.66];
/// Short training and tones repeat at both lags. A long field's coefficient is this many times its short one.
const MIN_LONG_OVER_SHORT: f32 = 1.5;
/// A peak must be the highest this many blocks to either side.
const NEIGHBOURS: usize = 4;
/// Blocks judged at a time.
const BATCH: usize = 512;
const MAX_BLOCKS: usize = BATCH + 3 * LANES;
/// What is left of a large DC offset after rounding must not count as signal.
const ROUNDING: f32 = 1e-6;
const PER_SAMPLE: f32 = 1.0 / SHORT_PERIOD as f32;

/// The training field that was detected.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Field {
    Short,
    Long,
}

/// Where a training field may be.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Peak {
    pub field: Field,
    /// About the first sample of a short field, or [`Peak::INTO_LONG`] samples into a long one.
    pub sample: i64,
}

impl Peak {
    /// Its 144 samples lie anywhere within the field, whose start may be missing too.
    const INTO_LONG: i64 = SHORT_PERIOD as i64;

    /// The peak that `field` has in a preamble from sample `start` on.
    pub fn of(field: Field, start: i64) -> Self {
        let sample = match field {
            Field::Short => start,
            Field::Long => start + FIELD as i64 + Self::INTO_LONG,
        };
        Self { field, sample }
    }

    /// About where its preamble starts.
    pub fn start(self) -> i64 {
        self.sample - Self::of(self.field, 0).sample
    }
}

/// A real quantity for each block.
type Series = [f32; MAX_BLOCKS];
/// The quantities summed over a block of one antenna, and of two: see [`terms`] and [`pair_terms`].
const TERMS: usize = 7;
const PAIR_TERMS: usize = 24;

/// Working memory. What a shorter batch leaves of the last one is computed on, and never used.
#[repr(align(64))]
struct Batch {
    sums: [Series; PAIR_TERMS],
    /// The real and imaginary parts at the short lag, then at the long one.
    coefficients: [Series; 4],
    /// The squared mean coefficient of a short field and of a long one, over its threshold's square.
    scores: [Series; 2],
}

/// Finds the likely places of training fields, and holds them until they are taken.
pub(crate) struct Detector {
    simd: Simd,
    /// The next sample to judge.
    scanned: i64,
    peaks: VecDeque<Peak>,
    batch: Box<Batch>,
}

impl Detector {
    pub fn new(simd: Simd) -> Self {
        let empty = [0.0; MAX_BLOCKS];
        Self {
            simd,
            scanned: 0,
            peaks: VecDeque::new(),
            batch: Box::new(Batch {
                sums: [empty; _],
                coefficients: [empty; _],
                scores: [empty; _],
            }),
        }
    }

    /// The sample of the earliest peak that is held.
    pub fn next_peak(&self) -> Option<i64> {
        self.peaks.front().map(|peak| peak.sample)
    }

    pub fn take_peak(&mut self) -> Option<Peak> {
        self.peaks.pop_front()
    }

    /// Forgets what it found from sample `from` on, to judge that again.
    pub fn go_back(&mut self, from: i64) {
        self.scanned = self.scanned.min(from - from % SHORT_PERIOD as i64);
        self.peaks.retain(|peak| peak.sample < self.scanned);
    }

    /// Holds `peak` again, unless it will be found anyway.
    pub fn put_back(&mut self, peak: Peak) {
        if peak.sample < self.scanned {
            let place = self
                .peaks
                .partition_point(|other| other.sample < peak.sample);
            self.peaks.insert(place, peak);
        }
    }

    /// Judges one batch of the places up to sample `last`. False if there are none, or a peak is held.
    ///
    /// It reads `FIELD + NEIGHBOURS * SHORT_PERIOD` samples past `last`.
    pub fn scan(&mut self, antennas: &[History], last: i64) -> bool {
        let ahead = last.min(antennas[0].end()) - self.scanned;
        if ahead < 0 || !self.peaks.is_empty() {
            return false;
        }
        let count = (ahead as usize / SHORT_PERIOD + 1).min(BATCH);
        let first = self.scanned - ((NEIGHBOURS + LONG_LAG) * SHORT_PERIOD) as i64;
        let length = (LONG_LAG + count + 2 * NEIGHBOURS + SHORT_PAIRS) * SHORT_PERIOD;
        let samples = antennas[0].read_ahead(first, length);
        let has_peaks = match antennas.get(1) {
            None => score(self.simd, &samples, &mut self.batch),
            Some(second) => score_pair(
                self.simd,
                [&samples, &second.read_ahead(first, length)],
                &mut self.batch,
            ),
        };
        if has_peaks {
            self.collect_peaks(count);
        }
        self.scanned += (count * SHORT_PERIOD) as i64;
        true
    }

    fn collect_peaks(&mut self, count: usize) {
        for first in (0..count).step_by(LANES) {
            let places = first..count.min(first + LANES);
            let is_high = |scores: &Series| {
                scores[NEIGHBOURS..][places.clone()]
                    .iter()
                    .fold(false, |any, &score| any | (score > 1.0))
            };
            if !self.batch.scores.iter().any(is_high) {
                continue;
            }
            for i in places {
                for (field, scores) in [Field::Short, Field::Long]
                    .into_iter()
                    .zip(&self.batch.scores)
                {
                    if is_peak(&scores[i..=i + 2 * NEIGHBOURS]) {
                        let sample = self.scanned + (i * SHORT_PERIOD) as i64;
                        self.peaks.push_back(Peak { field, sample });
                    }
                }
            }
        }
    }
}

/// Whether the middle one of `scores` is high enough, and the highest.
fn is_peak(scores: &[f32]) -> bool {
    let score = scores[NEIGHBOURS];
    score > 1.0
        && scores[..NEIGHBOURS].iter().all(|&other| other <= score)
        && scores[NEIGHBOURS + 1..].iter().all(|&other| other < score)
}

/// Sixteen blocks, after those that the first one is correlated with.
type Group = [[Sample; SHORT_PERIOD]; LONG_LAG + LANES];

/// Sets `$sums` to the sums over each of `$count` blocks of the terms that `$terms` gives for block
/// `$i` of the group from block `$first` on. A closure would not get the kernel's instructions.
macro_rules! sum_blocks {
    ($v:ident, $size:expr, $sums:expr, $count:expr, |$first:ident, $i:ident| $terms:expr) => {
        let mut halves = [[$v::zero(); LANES / 2]; $size];
        for group in (0..$count).step_by(LANES) {
            // The last group overlaps the one before, so that it is whole.
            let $first = group.min($count - LANES);
            for pair in 0..LANES / 2 {
                let early = { let $i = 2 * pair; $terms };
                let late = { let $i = 2 * pair + 1; $terms };
                for (term, halves) in halves.iter_mut().enumerate() {
                    halves[pair] = add_neighbours(early[term], late[term]);
                }
            }
            for (series, halves) in $sums.iter_mut().zip(&halves) {
                halve::<$v, 1>(&halve::<$v, 2>(&halve::<$v, 4>(halves)))[0].store(&mut series[$first..]);
            }
        }
    };
}

vector_kernel! {
    /// Gives the scores of the fields that start at each block but the first [`LONG_LAG`].
    ///
    /// There are at least [`LANES`] of those. False if no score is high enough for a peak.
    fn score<V>(samples: &[Sample], batch: &mut Batch) -> bool {
        let count = samples.len() / SHORT_PERIOD - LONG_LAG;
        sum_blocks!(V, TERMS, batch.sums, count, |first, i| terms::<V>(group(samples, first), i));
        for first in (0..count).step_by(LANES) {
            let short = coefficients::<V>(&batch.sums, first, 1, 3);
            let long = coefficients::<V>(&batch.sums, first, LONG_LAG, 5);
            batch.store(first, short, long);
        }
        batch.add_up::<V>(count, 0)
    }
}

vector_kernel! {
    /// [`score`] for two antennas.
    fn score_pair<V>(samples: [&[Sample]; 2], batch: &mut Batch) -> bool {
        let count = samples[0].len() / SHORT_PERIOD - LONG_LAG;
        sum_blocks!(V, PAIR_TERMS, batch.sums, count, |first, i| pair_terms::<V>(group(samples[0], first), group(samples[1], first), i));
        for first in (0..count).step_by(LANES) {
            let short = pair_coefficients::<V>(&batch.sums, first, 1, 0);
            let long = pair_coefficients::<V>(&batch.sums, first, LONG_LAG, 2);
            batch.store(first, short, long);
        }
        batch.add_up::<V>(count, 1)
    }
}

impl Batch {
    #[inline(always)]
    fn store<V: Vector>(&mut self, first: usize, short: Points<V>, long: Points<V>) {
        for (series, values) in self
            .coefficients
            .iter_mut()
            .zip([short.re, short.im, long.re, long.im])
        {
            values.store(&mut series[first..]);
        }
    }

    /// Makes the scores from the coefficients of `count` blocks, and says whether any is above 1.
    #[inline(always)]
    fn add_up<V: Vector>(&mut self, count: usize, other_antennas: usize) -> bool {
        let (short_threshold, long_threshold) = (
            SHORT_THRESHOLDS[other_antennas],
            LONG_THRESHOLDS[other_antennas],
        );
        let mut highest = V::zero();
        for first in (0..count - SHORT_PAIRS).step_by(LANES) {
            let (mut short, mut long) = (Points::<V>::zero(), Points::<V>::zero());
            for pair in first..first + SHORT_PAIRS {
                short += complex(&self.coefficients, 0, pair);
            }
            for pair in first..first + LONG_PAIRS {
                long += complex(&self.coefficients, 2, pair);
            }
            let short = short.norm_sqr() * (SHORT_PAIRS as f32).powi(-2);
            let long = long.norm_sqr() * (LONG_PAIRS as f32).powi(-2);
            let long = long.above(
                short * MIN_LONG_OVER_SHORT.powi(2),
                long * long_threshold.powi(-2),
                V::zero(),
            );
            let short = short * short_threshold.powi(-2);
            short.store(&mut self.scores[0][first..]);
            long.store(&mut self.scores[1][first..]);
            highest = long.max(short.max(highest));
        }
        highest.largest() > 1.0
    }
}

#[inline(always)]
fn group(samples: &[Sample], first: usize) -> &Group {
    &samples.as_chunks().0[first..].as_chunks().0[0]
}

/// Block `i` of a group, and the blocks one short and one long period before it.
#[inline(always)]
fn lagged<V: Vector>(group: &Group, i: usize) -> [Points<V>; 3] {
    [
        Points::load(&group[i + LONG_LAG]),
        Points::load(&group[i + LONG_LAG - 1]),
        Points::load(&group[i]),
    ]
}

/// The samples, their power, and their products with those a short and a long period before.
#[inline(always)]
fn terms<V: Vector>(group: &Group, i: usize) -> [V; TERMS] {
    let [x, short, long] = lagged::<V>(group, i);
    let (short, long) = (x.mul_conj(short), x.mul_conj(long));
    [
        x.re,
        x.im,
        x.norm_sqr(),
        short.re,
        short.im,
        long.re,
        long.im,
    ]
}

/// Where [`pair_terms`] has the products of the first antenna with the second: at no lag; at both
/// lags with the second earlier; and at both with the first earlier.
const CROSS_TERMS: [usize; 3] = [2 * TERMS, 2 * TERMS + 2, 2 * TERMS + 6];

/// The [`terms`] of each antenna, and then their products with each other.
#[inline(always)]
fn pair_terms<V: Vector>(first: &Group, second: &Group, i: usize) -> [V; PAIR_TERMS] {
    let mut all = [V::zero(); PAIR_TERMS];
    all[..TERMS].copy_from_slice(&terms::<V>(first, i));
    all[TERMS..2 * TERMS].copy_from_slice(&terms::<V>(second, i));
    let (a, b) = (lagged::<V>(first, i), lagged::<V>(second, i));
    let products = [
        a[0].mul_conj(b[0]),
        a[0].mul_conj(b[1]),
        a[0].mul_conj(b[2]),
        b[0].mul_conj(a[1]),
        b[0].mul_conj(a[2]),
    ];
    for (parts, product) in all[2 * TERMS..].as_chunks_mut().0.iter_mut().zip(products) {
        *parts = [product.re, product.im];
    }
    all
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

/// The blocks from `first` on of the complex quantity in `series[index]` and the series after it.
#[inline(always)]
fn complex<V: Vector>(series: &[Series], index: usize, first: usize) -> Points<V> {
    Points::new(
        V::load(&series[index][first..]),
        V::load(&series[index + 1][first..]),
    )
}

/// One antenna's pairs of blocks, `lag` apart: the sums of each, and their joint energy about their means.
#[inline(always)]
fn moments<V: Vector>(sums: &[Series], first: usize, lag: usize) -> (Points<V>, Points<V>, V) {
    let (earlier, later) = (
        complex::<V>(sums, 0, first),
        complex::<V>(sums, 0, first + lag),
    );
    let energy = (V::load(&sums[2][first..]) + V::load(&sums[2][first + lag..])) * (1.0 + ROUNDING)
        - (earlier.norm_sqr() + later.norm_sqr()) * PER_SAMPLE;
    (earlier, later, energy.abs() + f32::MIN_POSITIVE)
}

/// The correlation coefficients of the blocks from `first` on with those `lag` later, whose products
/// are in `sums[products]`.
#[inline(always)]
fn coefficients<V: Vector>(
    sums: &[Series],
    first: usize,
    lag: usize,
    products: usize,
) -> Points<V> {
    let (earlier, later, energy) = moments::<V>(sums, first, lag);
    (complex(sums, products, first + lag) - later.mul_conj(earlier) * PER_SAMPLE)
        .scale(V::splat(2.0) / energy)
}

/// [`coefficients`] for two antennas. The products at this lag come `skip` series after those at the short one.
#[inline(always)]
fn pair_coefficients<V: Vector>(
    sums: &[Series],
    first: usize,
    lag: usize,
    skip: usize,
) -> Points<V> {
    /// Diagonal loading, which limits the null to 40 dB.
    const LOADING: f32 = 1e-4;
    let ((a, later_a, energy_a), (b, later_b, energy_b)) = (
        moments::<V>(sums, first, lag),
        moments::<V>(&sums[TERMS..], first, lag),
    );
    let (scale, next) = (
        V::splat(1.0) / (energy_a.sqrt() * energy_b.sqrt()),
        first + lag,
    );
    let [same, b_earlier, a_earlier] = CROSS_TERMS;
    let cross = complex::<V>(sums, same, first) + complex(sums, same, next)
        - (a.mul_conj(b) + later_a.mul_conj(later_b)) * PER_SAMPLE;
    let ab = complex::<V>(sums, b_earlier + skip, next) - later_a.mul_conj(b) * PER_SAMPLE;
    let ba = complex::<V>(sums, a_earlier + skip, next) - later_b.mul_conj(a) * PER_SAMPLE;
    let cross = cross.scale(scale);
    let own = coefficients::<V>(sums, first, lag, 3 + skip)
        + coefficients(&sums[TERMS..], first, lag, 3 + skip);
    let shared = (cross * ba.scale(scale) + ab.scale(scale).mul_conj(cross)) * 2.0;
    let determinant = V::splat((1.0 + LOADING).powi(2)) - cross.norm_sqr().min(V::splat(1.0));
    (own * (1.0 + LOADING) - shared).scale(V::splat(1.0) / determinant)
}
