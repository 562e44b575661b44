//! From a suspected short training field to timing, carrier, DC offset, noise and channel.

use super::training::{self, LONG, MIRRORED_LONG, SHORT};
use crate::Sample;
use crate::dsp::lanes::{LANES, Points, Vector, correlation, mean_and_power, vector_kernel};
use crate::frame::SyncPoint;
use crate::phy::ieee80211::layout::{
    CARRIERS, FFT, FIELD, Grid, LONG_PREFIX, Legacy, PREFIX, ROWS, SHORT_PERIOD, SYMBOL, TRAINING,
    Tracker,
};
use crate::phy::ofdm::{Channel, MIN_NOISE, Transform, Tuning, Waveform, Window, render};
use crate::phy::stream::History;
use crate::simd::Simd;
use num_complex::Complex64;
use rustfft::FftDirection;
use std::f32::consts::TAU;

/// The long training field is sought from this many samples before where the detector expects it,
/// to this many after: a field whose start was lost to gain control is detected early.
const EARLIEST: usize = 64;
pub(crate) const LATEST: usize = 96;
const LAGS: usize = EARLIEST + LATEST;
const SEARCH: usize = LAGS + FIELD;
/// The field must hold this share of the power, within so many samples of delay.
const MIN_MATCH: f32 = 0.2;
const ECHOES: usize = 8;
/// More of a short field would match too, but has more than this share of its power periodic.
const MAX_PERIODIC: f32 = 0.7;
/// The long field's double prefix lets its FFTs start further ahead than those of the data.
const ADVANCE: usize = 15;

/// A training sequence that was found.
#[derive(Clone)]
pub(crate) struct Lock {
    pub sync: SyncPoint,
    /// The first sample of the short training field, by the strongest echo.
    pub start: i64,
    pub tracker: Box<Tracker>,
}

/// Where a long training field matches best.
struct Match {
    lag: usize,
    template: usize,
    /// The power of the echoes, from a prefix before the strongest to a prefix after.
    echoes: [f32; 2 * PREFIX + 1],
}

pub(crate) struct Acquirer {
    forward: Transform,
    inverse: Transform,
    fft: Transform,
    /// The kinds of long training field sought, each with the spectrum of its matched filter.
    templates: Vec<(SyncPoint, &'static Grid, Vec<Sample>)>,
}

impl Acquirer {
    pub fn new(postambles: bool, simd: Simd) -> Self {
        let mut forward = Transform::new(SEARCH, FftDirection::Forward);
        let mut ifft = Transform::new(FFT, FftDirection::Inverse);
        let kinds = [
            (SyncPoint::Preamble, &LONG),
            (SyncPoint::Postamble, &MIRRORED_LONG),
        ];
        let template = |&(sync, long): &(SyncPoint, &'static Grid)| {
            let mut field = Waveform::default();
            render(
                simd,
                &training::fields(long)[1..],
                &[],
                &mut ifft,
                &mut field,
            );
            let mut spectrum = field.samples;
            spectrum.resize(SEARCH, Sample::ZERO);
            forward.apply(&mut spectrum);
            spectrum
                .iter_mut()
                .for_each(|x| *x = x.conj() / (SEARCH * FIELD) as f32);
            (sync, long, spectrum)
        };
        Self {
            templates: kinds[..1 + usize::from(postambles)]
                .iter()
                .map(template)
                .collect(),
            forward,
            inverse: Transform::new(SEARCH, FftDirection::Inverse),
            fft: Transform::new(FFT, FftDirection::Forward),
        }
    }

    /// The best match of a long training field in `samples`, if it is good enough.
    #[inline(always)]
    fn find_long_field<V: Vector>(&mut self, samples: &[Sample; SEARCH]) -> Option<Match> {
        let mut spectrum = *samples;
        self.forward.apply(&mut spectrum);
        let (mut best, mut found) = (0.0, None);
        for (kind, (_, _, template)) in self.templates.iter().enumerate() {
            let mut matches = [Sample::ZERO; SEARCH];
            for first in (0..SEARCH).step_by(LANES) {
                (Points::<V>::load(&spectrum[first..]) * Points::load(&template[first..]))
                    .store(&mut matches[first..]);
            }
            self.inverse.apply(&mut matches);
            let (mut powers, mut sums) = ([0.0; LAGS + ECHOES], [0.0; LAGS]);
            for first in (0..LAGS).step_by(LANES) {
                Points::<V>::load(&matches[first..])
                    .norm_sqr()
                    .store(&mut powers[first..]);
            }
            for first in (0..LAGS).step_by(LANES) {
                let mut sum = V::zero();
                for echo in first..first + ECHOES {
                    sum += V::load(&powers[echo..]);
                }
                sum.store(&mut sums[first..]);
            }
            let first = index_of_largest(&sums);
            if sums[first] > best {
                let lag = first + index_of_largest(&powers[first..][..ECHOES]);
                let echo = |i: usize| {
                    powers
                        .get((lag + i).wrapping_sub(PREFIX))
                        .copied()
                        .unwrap_or(0.0)
                };
                (best, found) = (
                    sums[first],
                    Some(Match {
                        lag,
                        template: kind,
                        echoes: std::array::from_fn(echo),
                    }),
                );
            }
        }
        let field = &samples[found.as_ref()?.lag..][..FIELD];
        let (_, power) = mean_and_power::<V>(field);
        let periodic =
            correlation::<V>(&field[SHORT_PERIOD..], field) / (FIELD - SHORT_PERIOD) as f32;
        found.filter(|_| best > MIN_MATCH * power && periodic.norm() < MAX_PERIODIC * power)
    }

    /// The mean and the difference of two successive FFTs, of which the first belongs at `body`.
    #[inline(always)]
    fn two_periods<V: Vector>(
        &mut self,
        history: &History,
        window: &mut Window<Legacy>,
        body: i64,
    ) -> (Grid<V>, Grid<V>) {
        let (mut mean, mut difference) = (Grid::zero(), Grid::zero());
        for (period, sign) in [(0, 1.0), (FFT as i64, -1.0)] {
            let grid = window.training_symbol::<V>(history, &mut self.fft, body + period);
            for row in 0..ROWS {
                mean[row] += grid[row] * 0.5;
                difference[row] += grid[row] * sign;
            }
        }
        (mean, difference)
    }

    #[inline(always)]
    fn train<V: Vector>(
        &mut self,
        history: &History,
        mut tuning: Tuning,
        start: i64,
        found: &Match,
    ) -> Tracker {
        let (_, long, _) = self.templates[found.template];
        let short_body = start + LONG_PREFIX as i64;
        let long_body = short_body + FIELD as i64;
        tuning.origin = long_body + (FFT - ADVANCE) as i64;
        let mut window = Window::new::<V>(tuning, ADVANCE as i64);
        let (mut measured, difference) = self.two_periods::<V>(history, &mut window, long_body);
        let mut scatter = V::zero();
        for row in 0..ROWS {
            measured[row] = measured[row].scale(V::of(long[row].re));
            scatter += difference[row].norm_sqr();
        }
        let noise = (scatter.sum() / (2 * CARRIERS) as f32).max(MIN_NOISE * FFT as f32);
        let (channel, delay) = Channel::estimate(measured, 0.5 * noise);

        // The phase from one field to the other is a finer measure of the carrier than any within.
        let (short, _) = self.two_periods::<V>(history, &mut window, short_body);
        let (short, mut sum) = (short.rotated(0.0, delay / FFT as f32), Points::zero());
        for row in 0..ROWS {
            sum += (channel.response[row].on() * SHORT[row].on()).mul_conj(short[row]);
        }
        let (radians, variance) = weigh_carrier(sum.sum().arg(), noise / channel.total_power);
        tuning.turns_per_sample += f64::from(radians / TAU / SYMBOL as f32);
        let window = Window::new::<V>(tuning, advance(channel.order, delay, &found.echoes));
        Tracker::new(window, channel, delay, noise, variance)
    }
}

/// The carrier's correction, in radians per symbol, and its variance, from the phase between fields.
fn weigh_carrier(radians: f32, noise_over_signal: f32) -> (f32, f32) {
    /// Amplifiers and oscillators are still settling in the short field, by this many radians.
    const SETTLING: f32 = 0.04;
    /// And the carrier moves this many radians per symbol afterwards.
    const PULLING: f32 = 0.01;
    let within = noise_over_signal * (1.0 + 30.0 * noise_over_signal);
    let between = (0.6 * noise_over_signal + SETTLING * SETTLING) / 4.0;
    let share = within / (within + between);
    (share * radians / 2.0, share * between + PULLING * PULLING)
}

/// How far ahead of a channel's mean `delay`, which counts from its strongest echo, FFTs should start.
fn advance(order: usize, delay: f32, echoes: &[f32; 2 * PREFIX + 1]) -> i64 {
    /// A channel of this order fills the prefix, with the margins that the sender's filters need.
    const FULL: usize = 14;
    if order < FULL {
        // The shorter the channel, the later the FFT can be, which leaves more of the prefix to use.
        return (2 + order as i64 / 3).max(3);
    }
    // An echo does harm by its power and by how far it reaches out of the prefix, or nearly does.
    let harm = |advance: &usize| -> u32 {
        let reach = |i: usize| {
            (i + advance)
                .abs_diff(PREFIX + PREFIX / 2)
                .saturating_sub(PREFIX / 2 - 1)
        };
        let total: f32 = echoes
            .iter()
            .enumerate()
            .map(|(i, power)| power * reach(i) as f32)
            .sum();
        total.to_bits()
    };
    (0..=PREFIX).min_by_key(harm).unwrap_or(0) as i64 + delay.round() as i64
}

#[inline(always)]
fn index_of_largest(values: &[f32]) -> usize {
    // Numbers that are not negative sort as their bits do, and integers vectorize.
    let largest = values.iter().map(|x| x.to_bits()).max();
    values
        .iter()
        .position(|x| Some(x.to_bits()) == largest)
        .unwrap_or(0)
}

/// The turns per sample that make `sum`, a correlation across `lag`, nearest to `guess`.
fn refine_carrier(guess: f64, sum: Sample, lag: usize) -> f64 {
    let turns = f64::from(sum.arg() / TAU) - guess * lag as f64;
    guess + (turns - turns.round()) / lag as f64
}

/// Level, DC offset and carrier, roughly, from the last nine periods of a short field.
#[inline(always)]
fn rough_tuning<V: Vector>(history: &History, start: i64) -> Option<Tuning> {
    const SAMPLES: usize = FIELD - SHORT_PERIOD;
    let samples = history.read(start + SHORT_PERIOD as i64, SAMPLES);
    let (dc, power) = mean_and_power::<V>(&samples);
    if !power.is_normal() {
        return None;
    }
    let mut tuning = Tuning {
        dc,
        gain: power.sqrt().recip(),
        turns_per_sample: 0.0,
        origin: start,
    };
    let field = tuning.correct::<V, SAMPLES>(&samples);
    for lag in [SHORT_PERIOD, 3 * SHORT_PERIOD] {
        let sum = correlation::<V>(&field[lag..], &field);
        tuning.turns_per_sample = refine_carrier(tuning.turns_per_sample, sum, lag);
    }
    Some(tuning)
}

/// Carrier and DC offset from both training fields, now that their place is known.
#[inline(always)]
fn fine_tuning<V: Vector>(history: &History, rough: Tuning, start: i64) -> Tuning {
    /// Where the parts of each field start and end that echoes of their neighbours do not reach.
    const STEADY: [(usize, usize); 2] = [(24, 152), (FIELD + 8, TRAINING - 8)];
    let samples = history.read(start, TRAINING);
    let [short, long] = STEADY.map(|(from, to)| &samples[from..to]);
    let mut tuning = rough;
    (tuning.dc, _) = mean_and_power::<V>(short);
    let corrected = tuning.correct::<V, TRAINING>(&samples);
    let [sum_short, sum_long] = [
        correlation::<V>(
            &corrected[STEADY[0].0 + FFT..STEADY[0].1],
            &corrected[STEADY[0].0..],
        ),
        correlation::<V>(
            &corrected[STEADY[1].0 + FFT..STEADY[1].1],
            &corrected[STEADY[1].0..],
        ),
    ];
    tuning.turns_per_sample += refine_carrier(0.0, sum_short + sum_long, FFT);
    let (_, power) = mean_and_power::<V>(long);
    let noise = power * tuning.gain.powi(2) - sum_long.norm() / (long.len() - FFT) as f32;
    tuning.dc = dc_offset::<V>(short, &tuning, noise.abs());
    tuning
}

/// The receiver's DC offset in eight periods of a short field, or 0 if it does not stand out.
///
/// With the carrier corrected, a period sums to nothing but the sender's own carrier leak, which
/// stays, and the DC offset, which turns. This is least squares with a prior on the leak.
#[inline(always)]
fn dc_offset<V: Vector>(field: &[Sample], tuning: &Tuning, noise: f32) -> Sample {
    const PERIODS: usize = 8;
    /// The leak's usual power, and what settling adds to the noise, relative to the signal.
    const LEAK: f64 = 0.003;
    const SETTLING: f32 = 3e-4;
    let widen = |x: Sample| Complex64::new(x.re.into(), x.im.into());
    let (mut cross, mut energy) = (Complex64::ZERO, 0.0);
    let (mut sum, mut sum_of_unit) = (Complex64::ZERO, Complex64::ZERO);
    for first in (0..PERIODS * SHORT_PERIOD).step_by(SHORT_PERIOD) {
        let carrier = tuning.carrier::<V>(first as i64) * tuning.gain;
        let seen = widen(Points::load(&field[first..]).mul_conj(carrier).sum());
        let unit = widen(carrier.sum().conj());
        (cross, energy) = (cross + seen * unit.conj(), energy + unit.norm_sqr());
        (sum, sum_of_unit) = (sum + seen, sum_of_unit + unit);
    }
    let noise = f64::from(noise + SETTLING) * SHORT_PERIOD as f64;
    let shared = 1.0 / (noise / (LEAK * SHORT_PERIOD.pow(2) as f64) + PERIODS as f64);
    let weight = energy - shared * sum_of_unit.norm_sqr();
    let dc = (cross - shared * sum * sum_of_unit.conj()) / weight;
    if dc.norm_sqr() * weight > 4.0 * noise {
        Sample::new(dc.re as f32, dc.im as f32)
    } else {
        Sample::ZERO
    }
}

vector_kernel! {
    /// Locks to the training whose short field starts at about `guess`, if there is one.
    ///
    /// Reads up to [`LATEST`] samples past where the training would end.
    pub(crate) fn acquire<V>(acquirer: &mut Acquirer, history: &History, guess: i64) -> Option<Lock> {
        let rough = rough_tuning::<V>(history, guess)?;
        let samples = history.read(guess + (FIELD - EARLIEST) as i64, SEARCH);
        let found = acquirer.find_long_field::<V>(&rough.correct::<V, SEARCH>(&samples))?;
        let start = guess + found.lag as i64 - EARLIEST as i64;
        let (sync, ..) = acquirer.templates[found.template];
        let tracker = acquirer.train::<V>(history, fine_tuning::<V>(history, rough, start), start, &found);
        let is_finite = (tracker.signal() * tracker.noise).is_finite();
        is_finite.then(|| Lock { sync, start, tracker: Box::new(tracker) })
    }
}
