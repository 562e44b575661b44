//! Rebuilding a decoded burst as it was received, and subtracting it.
//!
//! The burst is modulated again with the phase and drift that the tracker saw. Least squares then
//! find the filter from it to the input, and the shape that the sender gives its symbols' edges.

use super::demodulate::{Announced, Demodulated};
use super::header::Trailer;
use super::history::History;
use super::lanes::{LANES, Lanes, Points};
use super::layout::{FFT, TRAILER};
use super::modulate::{self, Segment, Waveform};
use super::track::Alignment;
use super::window::{Transform, Tuning, phasors};
use crate::Sample;
use crate::frame::SyncPoint;
use crate::simd::{Simd, kernel};
use num_complex::Complex64;
use rustfft::FftDirection;
use std::f32::consts::TAU;
use std::ops::Range;

/// The filter's length, and how much of it comes before the strongest echo.
const TAPS: usize = 24;
const EARLY_TAPS: usize = 8;
/// Segments before the first data symbol: two training fields and SIGNAL.
const PREAMBLE_SEGMENTS: usize = 3;

pub(crate) struct Canceller {
    simd: Simd,
    ifft: Transform,
    sent: Split,
    received: Split,
}

impl Canceller {
    pub fn new(simd: Simd) -> Self {
        Self {
            simd,
            ifft: Transform::new(FFT, FftDirection::Inverse),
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
        self.subtract(history, &segments, &alignments, tuning, announced.start)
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
            &segments,
            &alignments,
            &frame.lock.tracker.window.tuning,
            start,
        )
    }

    /// The last of `alignments` holds for all segments after it.
    fn subtract(
        &mut self,
        history: &mut History,
        segments: &[Segment],
        alignments: &[Alignment],
        tuning: &Tuning,
        start: i64,
    ) -> Range<i64> {
        let alignment = |index: usize| alignments[index.min(alignments.len() - 1)];
        let mut waveform = Waveform::render(segments, alignment, &mut self.ifft);
        let start = start + alignments[0].drift_samples.round() as i64 - EARLY_TAPS as i64;
        let received = history.read(
            start,
            (waveform.samples.len() + TAPS).next_multiple_of(LANES),
        );
        put_on_carrier(self.simd, &mut waveform, tuning);
        let buffers = [&mut self.sent, &mut self.received];
        let replica = fit(self.simd, buffers, &waveform, &received, tuning.dc);
        if replica.iter().sum::<Sample>().is_finite() {
            history.subtract(start, &replica);
        }
        start..start + replica.len() as i64
    }
}

/// Samples as real and imaginary parts, between margins of `TAPS` zeros, for loads at any lag.
#[derive(Default)]
struct Split {
    re: Vec<f32>,
    im: Vec<f32>,
}

impl Split {
    #[inline(always)]
    fn fill(&mut self, samples: &[Sample], dc: Sample, length: usize) {
        for part in [&mut self.re, &mut self.im] {
            part.clear();
            part.resize(length + 2 * TAPS, 0.0);
        }
        for ((re, im), x) in self.re[TAPS..]
            .iter_mut()
            .zip(&mut self.im[TAPS..])
            .zip(samples)
        {
            (*re, *im) = (x.re - dc.re, x.im - dc.im);
        }
    }

    /// The vectors that start `lag` samples before `first`, for each lag below `TAPS`.
    #[inline(always)]
    fn lagged(&self, first: usize) -> impl Fn(usize) -> Points {
        let (re, im) = (
            &self.re[first..][..TAPS + LANES],
            &self.im[first..][..TAPS + LANES],
        );
        #[inline(always)]
        move |lag| {
            Points::new(
                Lanes::load(&re[TAPS - lag..]),
                Lanes::load(&im[TAPS - lag..]),
            )
        }
    }

    /// For each lag, the sum over `length` samples of `self[n] * conj(sent[n - lag])`.
    #[inline(always)]
    fn correlate(&self, sent: &Self, length: usize) -> [Complex64; TAPS] {
        let mut sums = [Points::ZERO; TAPS];
        for first in (0..length).step_by(LANES) {
            let (own, sent) = (self.lagged(first)(0), sent.lagged(first));
            for (lag, sum) in sums.iter_mut().enumerate() {
                *sum += own * sent(lag).conj();
            }
        }
        sums.map(Points::sum)
            .map(|sum| Complex64::new(sum.re.into(), sum.im.into()))
    }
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
    solution.map(|tap| Sample::new(tap.re as f32, tap.im as f32))
}

/// Adds to `replica` what the errors left at the symbols' edges have in common.
#[inline(always)]
fn fit_edges(edges: &[(usize, Sample)], received: &[Sample], dc: Sample, replica: &mut [Sample]) {
    let (mut shape, mut energy) = ([Sample::ZERO; TAPS], f32::MIN_POSITIVE);
    for &(place, step) in edges {
        for ((sum, x), known) in shape
            .iter_mut()
            .zip(&received[place..])
            .zip(&replica[place..])
        {
            *sum += (x - dc - known) * step.conj();
        }
        energy += step.norm_sqr();
    }
    for &(place, step) in edges {
        let step = step / energy;
        replica[place..]
            .iter_mut()
            .zip(shape)
            .for_each(|(x, shape)| *x += shape * step);
    }
}

kernel! {
    /// Turns `waveform` by the carrier offset. The filter takes up the phase at its start.
    fn put_on_carrier(waveform: &mut Waveform, tuning: &Tuning) {
        const CHUNK: usize = 512;
        let within = phasors::<CHUNK>(Sample::ONE, tuning.turns_per_sample);
        let at_chunk = |chunk: usize| Sample::cis(TAU * tuning.turns_at(tuning.origin + (chunk * CHUNK) as i64));
        let starts: Vec<Sample> = (0..waveform.samples.len().div_ceil(CHUNK)).map(at_chunk).collect();
        for (samples, start) in waveform.samples.chunks_mut(CHUNK).zip(&starts) {
            samples.iter_mut().zip(&within).for_each(|(x, turn)| *x *= turn * start);
        }
        for (place, step) in &mut waveform.edges {
            *step *= within[*place % CHUNK] * starts[*place / CHUNK];
        }
    }
}

kernel! {
    /// The filtered `waveform` that comes nearest to `samples`, which fill whole vectors.
    fn fit(buffers: [&mut Split; 2], waveform: &Waveform, samples: &[Sample], dc: Sample) -> Vec<Sample> {
        let [sent, received] = buffers;
        sent.fill(&waveform.samples, Sample::ZERO, samples.len());
        received.fill(samples, dc, samples.len());
        let taps = solve_toeplitz(&sent.correlate(sent, samples.len()), &received.correlate(sent, samples.len()));
        let mut replica = vec![Sample::ZERO; samples.len()];
        for (index, chunk) in replica.as_chunks_mut::<LANES>().0.iter_mut().enumerate() {
            let (sent, mut sum) = (sent.lagged(index * LANES), Points::ZERO);
            for (lag, tap) in taps.iter().enumerate() {
                sum += sent(lag) * Points::splat(*tap);
            }
            for (lane, x) in chunk.iter_mut().enumerate() {
                *x = sum.lane(lane);
            }
        }
        fit_edges(&waveform.edges, samples, dc, &mut replica);
        replica
    }
}
