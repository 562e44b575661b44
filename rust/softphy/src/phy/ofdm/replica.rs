//! Fitting a known waveform to what was received of it, by least squares.
//!
//! Two things are unknown: the filter from sender to receiver, and how the sender passes from one
//! symbol to the next. The standard leaves that open, and some chips do it five samples late.

use super::modulate::{EDGE_REACH, Waveform};
use super::tuning::Tuning;
use crate::Sample;
use crate::dsp::lanes::{LANES, Lanes, Points, Vector, vector_kernel};
use num_complex::Complex64;

/// The filter's length, and how much of it comes before the strongest echo.
const TAPS: usize = 24;
const EARLY_TAPS: usize = 8;
/// A replica starts this many samples before its waveform, and is this many longer.
pub(crate) const LEAD_SAMPLES: usize = EDGE_REACH + EARLY_TAPS;
pub(crate) const EXTRA_SAMPLES: usize = 2 * EDGE_REACH + TAPS;
/// The transitions are modelled if they explain this share of what the filter alone leaves.
const MIN_EXPLAINED: f32 = 0.02;
/// The transitions are fitted to so many samples of a longer waveform: three dozen edges.
const TRIAL_SAMPLES: usize = 3072;
/// The filter's output dies away within so many samples, in whole vectors.
const TAIL_SAMPLES: usize = TAPS.next_multiple_of(LANES);

type Taps = [Sample; TAPS];

/// Working memory.
#[derive(Default)]
pub(crate) struct Fitter {
    sent: Split,
    received: Split,
    residual: Split,
}

/// Samples as real and imaginary parts, after `TAPS` zeros, for loads at any lag.
#[derive(Default)]
struct Split {
    re: Vec<f32>,
    im: Vec<f32>,
}

impl Split {
    fn resize(&mut self, length: usize) {
        self.re.resize(TAPS + length, 0.0);
        self.im.resize(TAPS + length, 0.0);
    }

    #[inline(always)]
    fn set<V: Vector>(&mut self, first: usize, points: Points<V>) {
        points.re.store(&mut self.re[TAPS + first..]);
        points.im.store(&mut self.im[TAPS + first..]);
    }

    /// The 16 samples from `first` on, and the `TAPS` before them.
    #[inline(always)]
    fn around(&self, first: usize) -> [&[f32]; 2] {
        [
            &self.re[first..][..TAPS + LANES],
            &self.im[first..][..TAPS + LANES],
        ]
    }

    /// For each lag, the sum over `length` samples of `self[n] * conj(sent[n - lag])`.
    #[inline(always)]
    fn correlate<V: Vector>(&self, sent: &Self, length: usize) -> [Complex64; TAPS] {
        /// The sums of so many lags fit in registers.
        const GROUP: usize = 6;
        let mut result = [Complex64::ZERO; TAPS];
        for (group, result) in result.as_chunks_mut::<GROUP>().0.iter_mut().enumerate() {
            let mut sums = [Points::<V>::zero(); GROUP];
            for first in (0..length).step_by(LANES) {
                let (own, sent) = (lagged::<V>(self.around(first), 0), sent.around(first));
                for (lag, sum) in sums.iter_mut().enumerate() {
                    *sum += own.mul_conj(lagged(sent, group * GROUP + lag));
                }
            }
            for (result, sum) in result.iter_mut().zip(&sums) {
                *result = Complex64::new(sum.re.sum().into(), sum.im.sum().into());
            }
        }
        result
    }
}

#[inline(always)]
fn lagged<V: Vector>([re, im]: [&[f32]; 2], lag: usize) -> Points<V> {
    Points::new(V::load(&re[TAPS - lag..]), V::load(&im[TAPS - lag..]))
}

/// Solves the Hermitian Toeplitz system whose first column is `column`, by Levinson's recursion.
fn solve_toeplitz(column: &[Complex64; TAPS], right: &[Complex64; TAPS]) -> Taps {
    let (mut predictor, mut solution) = ([Complex64::ZERO; TAPS], [Complex64::ZERO; TAPS]);
    let mut error = column[0].re;
    (predictor[0], solution[0]) = (Complex64::ONE, right[0] / error);
    for n in 1..TAPS {
        let last_row =
            |x: &[Complex64; TAPS]| (0..n).map(|i| column[n - i] * x[i]).sum::<Complex64>();
        let (reflection, old) = (-last_row(&predictor) / error, predictor);
        (0..=n).for_each(|i| predictor[i] += reflection * old[n - i].conj());
        error *= 1.0 - reflection.norm_sqr();
        let step = (right[n] - last_row(&solution)) / error;
        (0..=n).for_each(|i| solution[i] += step * predictor[n - i].conj());
    }
    let taps = solution.map(|tap| Sample::new(tap.re as f32, tap.im as f32));
    if taps.iter().all(|tap| tap.is_finite()) {
        taps
    } else {
        [Sample::ZERO; TAPS]
    }
}

/// Solves a symmetric system by Gauss-Seidel. Stopping early leaves alone what it hardly determines.
fn gauss_seidel(matrix: &[Lanes; LANES], mut right: Lanes) -> Lanes {
    const SWEEPS: usize = 10;
    let mut solution = Lanes::ZERO;
    for _ in 0..SWEEPS {
        for (i, row) in matrix.iter().enumerate() {
            let step = right.0[i] / row.0[i];
            solution.0[i] += step;
            right = right - *row * step;
        }
    }
    solution
}

impl Fitter {
    /// Fits the filter and writes its output to `replica`. Also returns the energy left before it fades.
    #[inline(always)]
    fn filter<V: Vector>(&mut self, replica: &mut [Sample]) -> (Taps, f32) {
        let (sent, length, mut left) = (&self.sent, replica.len(), V::zero());
        let taps = solve_toeplitz(
            &sent.correlate::<V>(sent, length),
            &self.received.correlate::<V>(sent, length),
        );
        for first in (0..length).step_by(LANES) {
            let (sent, mut sum) = (sent.around(first), Points::<V>::zero());
            for (lag, tap) in taps.iter().enumerate() {
                sum += lagged(sent, lag) * Points::splat(*tap);
            }
            sum.store(&mut replica[first..]);
            let residual = lagged(self.received.around(first), 0) - sum;
            self.residual.set(first, residual);
            if first + TAIL_SAMPLES < length {
                left += residual.norm_sqr();
            }
        }
        (taps, left.sum())
    }

    /// How much of each edge's difference the sender adds at each sample, and the energy that explains.
    #[inline(always)]
    fn transition<V: Vector>(&self, edges: &[(usize, Points)], taps: &Taps) -> (Lanes, f32) {
        let (mut products, mut right) = ([Points::<V>::zero(); LANES], V::zero());
        for (place, difference) in edges {
            let (residual, mut matched) = (self.residual.around(place + TAPS), Points::<V>::zero());
            for (lag, tap) in taps.iter().enumerate() {
                matched += lagged(residual, TAPS - lag).mul_conj(Points::splat(*tap));
            }
            right += matched.mul_conj(difference.on()).re;
            for (i, sum) in products.iter_mut().enumerate() {
                let own = Sample::new(difference.re.0[i], difference.im.0[i]);
                *sum += difference.on().mul_conj(Points::splat(own));
            }
        }
        // The filter's correlation with itself, from a shift of -15 to one of 15.
        let mut overlaps = [Sample::ZERO; 2 * LANES - 1];
        for shift in 0..LANES {
            let overlap: Sample = taps
                .iter()
                .zip(&taps[shift..])
                .map(|(a, b)| a * b.conj())
                .sum();
            (overlaps[LANES - 1 + shift], overlaps[LANES - 1 - shift]) = (overlap, overlap.conj());
        }
        let mut matrix = [Lanes::ZERO; LANES];
        for (i, row) in matrix.iter_mut().enumerate() {
            *row = (products[i] * Points::load(&overlaps[LANES - 1 - i..]))
                .re
                .lanes();
        }
        let shares = gauss_seidel(&matrix, right.lanes());
        (shares, (V::of(shares) * right).sum())
    }

    /// The sender's transition, if it is worth modelling, by the samples for which `replica` has room.
    #[inline(always)]
    fn trial<V: Vector>(
        &mut self,
        edges: &[(usize, Points)],
        replica: &mut [Sample],
    ) -> Option<Lanes> {
        // Least squares need a waveform that ends, so the trial's is cut off and then put back.
        let (length, mut cut) = (replica.len(), [Points::<V>::zero(); TAIL_SAMPLES / LANES]);
        for (points, first) in cut.iter_mut().zip((length - TAIL_SAMPLES..).step_by(LANES)) {
            *points = lagged(self.sent.around(first), 0);
            self.sent.set(first, Points::<V>::zero());
        }
        let (taps, left) = self.filter::<V>(replica);
        for (points, first) in cut.iter().zip((length - TAIL_SAMPLES..).step_by(LANES)) {
            self.sent.set(first, *points);
        }
        let within =
            edges.partition_point(|(place, _)| place + LANES + TAPS + TAIL_SAMPLES <= length);
        let (shares, explained) = self.transition::<V>(&edges[..within], &taps);
        let by_chance = LANES as f32 / length as f32;
        (explained > left * (MIN_EXPLAINED + by_chance)).then_some(shares)
    }
}

vector_kernel! {
    /// Turns `waveform`'s samples into the replica that comes nearest to `samples`.
    ///
    /// Those fill whole vectors, start [`LEAD_SAMPLES`] before the waveform, and are at least [`EXTRA_SAMPLES`] longer.
    pub(crate) fn fit<V>(fitter: &mut Fitter, waveform: &mut Waveform, samples: &[Sample], tuning: &Tuning) {
        let (replica, edges, length) = (&mut waveform.samples, &mut waveform.edges, samples.len());
        replica.splice(..0, [Sample::ZERO; EDGE_REACH]);
        replica.resize(length, Sample::ZERO);
        for split in [&mut fitter.sent, &mut fitter.received, &mut fitter.residual] {
            split.resize(length);
        }
        // The filter takes up the carrier's phase at the first sample.
        for first in (0..length).step_by(LANES) {
            fitter.sent.set::<V>(first, Points::load(&replica[first..]) * tuning.carrier(first as i64));
            fitter.received.set::<V>(first, Points::load(&samples[first..]) - Points::splat(tuning.dc));
        }
        for (place, difference) in edges.iter_mut() {
            *difference = (difference.on::<V>() * tuning.carrier(*place as i64)).lanes();
        }
        if let Some(shares) = fitter.trial::<V>(edges, &mut replica[..length.min(TRIAL_SAMPLES)]) {
            for (place, difference) in edges.iter() {
                let plain = lagged::<V>(fitter.sent.around(*place), 0);
                fitter.sent.set(*place, plain + difference.on().scale(V::of(shares)));
            }
        }
        fitter.filter::<V>(replica);
    }
}
