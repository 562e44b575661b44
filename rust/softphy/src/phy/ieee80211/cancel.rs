//! Rebuilding a decoded burst as it was received, and subtracting it.
//!
//! The burst is modulated again with the phase and drift that the tracker saw. Least squares then
//! find the filter from it to the input, and the shape that the sender gives its symbols' edges.

use super::demodulate::{Announced, Demodulated};
use super::header::Trailer;
use super::history::History;
use super::lanes::{LANES, Points, Vector, vector_kernel};
use super::layout::{FFT, TRAILER};
use super::modulate::{self, Segment, Waveform, render};
use super::track::Alignment;
use super::window::{Transform, Tuning};
use crate::Sample;
use crate::frame::SyncPoint;
use crate::simd::Simd;
use num_complex::Complex64;
use rustfft::FftDirection;

use std::ops::Range;

/// The filter's length, and how much of it comes before the strongest echo.
const TAPS: usize = 24;
const EARLY_TAPS: usize = 8;
/// The 16 samples that an edge disturbs start at this tap.
const EDGE_START: usize = 2;
/// Segments before the first data symbol: two training fields and SIGNAL.
const PREAMBLE_SEGMENTS: usize = 3;

pub(crate) struct Canceller {
    simd: Simd,
    ifft: Transform,
    segments: Vec<Segment>,
    /// What was sent, and then what was received of it.
    waveform: Waveform,
    sent: Split,
    received: Split,
}

impl Canceller {
    pub fn new(simd: Simd) -> Self {
        Self {
            simd,
            ifft: Transform::new(FFT, FftDirection::Inverse),
            segments: Vec::new(),
            waveform: Waveform::default(),
            sent: Split::default(),
            received: Split::default(),
        }
    }

    /// Subtracts a frame whose payload is right, and returns the samples that changed.
    pub fn subtract_frame(&mut self, history: &mut History, frame: &Demodulated) -> Range<i64> {
        let Demodulated {
            announced, payload, ..
        } = frame;
        let segments = modulate::frame(announced.signal, payload.seed, &payload.psdu);
        let mut alignments = match announced.lock.sync {
            SyncPoint::Preamble => vec![
                Alignment::default(),
                Alignment::default(),
                announced.alignments[0],
            ],
            SyncPoint::Postamble => vec![frame.alignments[0]; PREAMBLE_SEGMENTS],
        };
        alignments.extend(&frame.alignments);
        let tuning = &announced.lock.tracker.window.tuning;
        self.subtract(history, segments, &alignments, tuning, announced.start)
    }

    /// Subtracts the postamble that announced a frame, and returns the samples that changed.
    pub fn subtract_postamble(
        &mut self,
        history: &mut History,
        frame: &Announced,
        seed: u8,
    ) -> Range<i64> {
        let segments = modulate::postamble(Trailer {
            signal: frame.signal,
            seed,
        });
        let alignments = [&frame.alignments[..], &[Alignment::default()]].concat();
        let start = frame.lock.start - TRAILER as i64;
        self.subtract(
            history,
            segments,
            &alignments,
            &frame.lock.tracker.window.tuning,
            start,
        )
    }

    /// The last of `alignments` holds for all segments after it.
    fn subtract(
        &mut self,
        history: &mut History,
        segments: impl Iterator<Item = Segment>,
        alignments: &[Alignment],
        tuning: &Tuning,
        start: i64,
    ) -> Range<i64> {
        let waveform = &mut self.waveform;
        self.segments.clear();
        self.segments.extend(segments);
        render(
            self.simd,
            &self.segments,
            alignments,
            &mut self.ifft,
            waveform,
        );
        let start = start + alignments[0].drift_samples.round() as i64 - EARLY_TAPS as i64;
        let received = history.read(
            start,
            (waveform.samples.len() + TAPS).next_multiple_of(LANES),
        );

        let buffers = [&mut self.sent, &mut self.received];
        fit(self.simd, buffers, waveform, &received, tuning);
        history.subtract(start, &waveform.samples);
        start..start + waveform.samples.len() as i64
    }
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
fn solve_toeplitz(column: &[Complex64; TAPS], right: &[Complex64; TAPS]) -> [Sample; TAPS] {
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

/// Adds to `replica` what the errors left around the symbols' edges have in common.
#[inline(always)]
fn fit_edges<V: Vector>(
    edges: &[(usize, Sample)],
    received: &[Sample],
    dc: Sample,
    replica: &mut [Sample],
) {
    let (mut shape, mut energy) = (Points::<V>::zero(), 0.0);
    for &(place, step) in edges {
        let at = place + EDGE_START;
        let error =
            Points::load(&received[at..]) - Points::splat(dc) - Points::load(&replica[at..]);
        shape += error.mul_conj(Points::splat(step));
        energy += step.norm_sqr();
    }
    for &(place, step) in edges {
        let around = &mut replica[place + EDGE_START..];
        (Points::load(around) + shape * Points::splat(step / energy)).store(around);
    }
}

vector_kernel! {
    /// Filters `waveform` so that it comes nearest to `samples`, which fill whole vectors.
    fn fit<V>(buffers: [&mut Split; 2], waveform: &mut Waveform, samples: &[Sample], tuning: &Tuning) {
        let ([sent, received], length) = (buffers, samples.len());
        let Waveform { samples: replica, edges, .. } = waveform;
        replica.resize(length, Sample::ZERO);
        sent.resize(length);
        received.resize(length);
        // The filter takes up the carrier's phase at the first sample.
        for first in (0..length).step_by(LANES) {
            sent.set::<V>(first, Points::load(&replica[first..]) * tuning.carrier(first as i64));
            received.set::<V>(first, Points::load(&samples[first..]) - Points::splat(tuning.dc));
        }
        for (place, step) in edges.iter_mut() {
            *step *= Sample::cis(std::f32::consts::TAU * tuning.turns_at(*place as i64));
        }

        let taps = solve_toeplitz(&sent.correlate::<V>(sent, length), &received.correlate::<V>(sent, length));
        for first in (0..length).step_by(LANES) {
            let (sent, mut sum) = (sent.around(first), Points::<V>::zero());
            for (lag, tap) in taps.iter().enumerate() {
                sum += lagged(sent, lag) * Points::splat(*tap);
            }
            sum.store(&mut replica[first..]);
        }
        fit_edges::<V>(edges, samples, tuning.dc, replica);
    }
}
