//! Equalization symbol by symbol, forwards or backwards, following carrier, clock and channel.
//!
//! Kalman filters hold the phase and the delay, each with its rate. The pilots correct them first,
//! and soft decisions on the data next. Every measurement counts by the noise in its own symbol,
//! so the filters coast through a burst.

use super::channel::Channel;
use super::demap::{nearest_error, soft_decision};
use super::history::History;
use super::layout::{
    CARRIERS, DATA_CARRIERS, DATA_ROWS, FFT, FREQUENCY, Grid, MEAN_SQUARE_CARRIER, PILOT_ROW,
    PILOTS, PREFIX, ROWS, SYMBOL, pilots, turned,
};
use super::mcs::Modulation;
use super::window::{Levels, Transform, Window};
use crate::dsp::drift::{Drift, Variances};
use crate::dsp::lanes::{Lanes, Points, Vector, vector_kernel};
use std::f32::consts::TAU;

/// What a symbol adds to the phase and to its rate, in squared radians, from the oscillators' noise.
const PHASE_WANDER: Variances = Variances {
    value: 2e-4,
    slope: 1e-7,
};
/// The same for the delay, in squared samples.
const DELAY_WANDER: Variances = Variances {
    value: 1e-7,
    slope: 1e-12,
};
/// How far apart two sample clocks usually are.
const CLOCK_SPREAD: f32 = 30e-6;
/// No frame drifts further, in samples. It keeps a lost tracker near its frame.
const MOST_DELAY: f32 = 40.0;
const RADIANS_PER_CARRIER_SAMPLE: f32 = TAU / FFT as f32;

/// A symbol with less than this share of its expected power is missing.
pub(crate) const VANISHED: f32 = 0.15;
/// One with this many times that power tells nothing either, and might overflow.
const DEAFENING: f32 = 1e5;
/// Noise is never taken for less than this share of the signal.
pub(crate) const LEAST_NOISE: f32 = 1e-6;

/// Takes an error of `sum / weight` with variance `noise / (2 weight)`, and returns the step made.
#[inline(always)]
fn correct(filter: &mut Drift, sum: f32, weight: f32, noise: f32) -> f32 {
    /// Stands in for a weight of zero; subcarriers have powers of about 80.
    const LEAST_WEIGHT: f32 = 1e-6;
    let per_weight = 1.0 / (weight + LEAST_WEIGHT);
    sum * per_weight * filter.correct(sum * per_weight, 0.5 * noise * per_weight).0
}

/// Where the tracker found a symbol, relative to its training.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Alignment {
    /// Beyond what the tuning accounts for.
    pub phase_radians: f32,
    pub drift_samples: f32,
}

/// One symbol's data subcarriers, and what shows of its noise.
#[derive(Debug, Clone)]
pub(crate) struct Equalized {
    /// In the modulation's levels.
    pub points: [Points; DATA_ROWS],
    /// The received power of one level; a point's noise is the symbol's over this.
    pub gains: [Lanes; DATA_ROWS],
    /// The mean received power of the way to the nearest point, which understates strong noise.
    pub data_error: f32,
    /// The mean received power of the pilots' errors.
    pub pilot_error: f32,
    /// Each pilot as received times the standard's as expected: negative where it seems inverted.
    pub pilot_agreement: [f32; PILOTS],
    /// Received power over the power expected of the signal alone.
    pub relative_power: f32,
    pub alignment: Alignment,
}

#[derive(Debug, Clone)]
pub(crate) struct Tracker {
    pub window: Window,
    pub channel: Channel,
    /// The recent noise on a subcarrier.
    pub noise: f32,
    phase: Drift,
    delay: Drift,
    first_delay: f32,
    /// The sample for which `phase` and `delay` hold.
    time: i64,
}

impl Tracker {
    /// Starts at the tuning's origin, from two symbols of training that arrived `delay` samples late.
    ///
    /// `frequency_variance` is that of the tuning, in radians per symbol.
    pub fn new(
        window: Window,
        channel: Channel,
        delay: f32,
        noise: f32,
        frequency_variance: f32,
    ) -> Self {
        let phase_variance = noise / (4.0 * channel.total_power);
        let delay_variance =
            phase_variance / (MEAN_SQUARE_CARRIER * RADIANS_PER_CARRIER_SAMPLE.powi(2));
        Self {
            noise,
            phase: Drift::new(
                0.0,
                Variances {
                    value: phase_variance,
                    slope: frequency_variance,
                },
                PHASE_WANDER,
            ),
            delay: Drift::new(
                delay,
                Variances {
                    value: delay_variance,
                    slope: (CLOCK_SPREAD * SYMBOL as f32).powi(2),
                },
                DELAY_WANDER,
            ),
            first_delay: delay,
            time: window.tuning.origin,
            window,
            channel,
        }
    }

    /// The carrier offset as now known.
    pub fn turns_per_sample(&self) -> f64 {
        self.window.tuning.turns_per_sample + f64::from(self.phase.slope() / TAU / SYMBOL as f32)
    }

    /// The signal's mean power on a subcarrier.
    pub fn signal(&self) -> f32 {
        self.channel.total_power / CARRIERS as f32
    }

    /// The signal's power in a sample of the input.
    pub fn level(&self) -> f32 {
        self.channel.total_power / (FFT * FFT) as f32 / self.window.tuning.gain.powi(2)
    }

    /// The symbol at `start`, equalized as predicted, and its power over the signal's.
    #[inline(always)]
    fn predict<V: Vector>(
        &mut self,
        history: &History,
        fft: &mut Transform,
        start: i64,
    ) -> (Grid<V>, f32) {
        let body = start + PREFIX as i64;
        let middle = body + FFT as i64 / 2;
        let symbols = (middle - self.time) as f32 / SYMBOL as f32;
        self.time = middle;
        self.phase.advance(symbols);
        self.delay.advance(symbols);
        self.phase.value -= TAU * (self.phase.value / TAU) as i32 as f32;
        self.delay.value = self.delay.value.clamp(-MOST_DELAY, MOST_DELAY);

        let nearest = (self.delay.value + MOST_DELAY + 0.5) as i64 - MOST_DELAY as i64;
        let shift = nearest - self.window.advance;
        let levels = Levels {
            signal: self.channel.total_power,
            noise: self.noise,
        };
        let received = self
            .window
            .subcarriers(history, fft, body + shift, Some(levels));
        let turns = self.window.tuning.turns_at(body + shift) + self.phase.value / TAU;
        let mut grid = turned::<V>(
            received,
            -turns,
            (self.delay.value - shift as f32) / FFT as f32,
        );
        let mut power = V::zero();
        for (row, equalizer) in grid.iter_mut().zip(&self.channel.equalizer) {
            power += row.norm_sqr();
            *row = row.mul_conj(equalizer.on());
        }
        let power = power.sum() / self.channel.total_power;
        if power < DEAFENING {
            (grid, power)
        } else {
            ([Points::zero(); ROWS], 0.0)
        }
    }

    /// Corrects the phase by the pilots. Returns the step, and the noise to assume in this symbol.
    #[inline(always)]
    fn follow_pilots<V: Vector>(
        &mut self,
        received: Points<V>,
        sent: V,
        relative_power: f32,
    ) -> (f32, f32) {
        /// Data alone seldom have this much more than their mean power.
        const POWER_SWING: f32 = 1.6;
        /// The pilots' scatter passes this many times the noise once in 300 symbols.
        const SCATTER_SWING: f32 = 3.0;
        /// A jump of phase must explain the pilots better by this many nats. Noise does once in 10^7.
        const JUMP: f32 = 14.0;
        let power = V::of(self.channel.power[PILOT_ROW]);
        let (sum, weight) = (received.scale(power * sent).sum(), power.sum());
        let magnitude = sum.norm_sqr().sqrt();
        let energy = (received.norm_sqr() * power).sum();
        let scatter = (energy - 2.0 * magnitude + weight) / (PILOTS as f32 - 0.5);
        let excess = (relative_power - POWER_SWING) * self.signal();
        let mut noise = self.noise.max(excess);
        if scatter > SCATTER_SWING * noise {
            noise = scatter;
        }
        if relative_power < VANISHED {
            noise = DEAFENING * self.signal();
        }
        let mut error = sum.im;
        let expected = noise + 2.0 * weight * self.phase.variance();
        if 2.0 * (magnitude - sum.re) > JUMP * expected {
            // The pilots agree with each other but not with the filter: the phase has jumped.
            let angle = sum.arg();
            self.phase.unsettle(Variances {
                value: angle * angle,
                slope: (angle / 16.0).powi(2),
            });
            error = angle * weight;
        }
        (correct(&mut self.phase, error, weight, noise), noise)
    }

    /// Corrects phase, delay and channel by soft decisions, and `grid` by the first two.
    #[inline(always)]
    fn follow_data<V: Vector>(
        &mut self,
        grid: &mut Grid<V>,
        sent_pilots: V,
        modulation: Modulation,
        noise: f32,
    ) {
        let per_level = 1.0 / modulation.power();
        let mut errors = [Points::zero(); ROWS];
        let (mut turn, mut tilt, mut weight) = (V::zero(), V::zero(), V::zero());
        for row in 0..DATA_ROWS {
            let power = V::of(self.channel.power[row]);
            let decision = soft_decision(grid[row], power * (per_level / noise), modulation);
            errors[row] = decision.error * per_level;
            turn += errors[row].im * power;
            tilt += errors[row].im * power * V::of(FREQUENCY[row]);
            weight += decision.leverage * power * per_level;
        }
        errors[PILOT_ROW] = grid[PILOT_ROW].scale(sent_pilots);
        errors[PILOT_ROW].re = errors[PILOT_ROW].re - sent_pilots.abs();
        let pilot_power = V::of(self.channel.power[PILOT_ROW]);
        tilt += errors[PILOT_ROW].im * pilot_power * V::of(FREQUENCY[PILOT_ROW]);

        let phase_step = correct(&mut self.phase, turn.sum(), weight.sum(), noise);
        let slope = -RADIANS_PER_CARRIER_SAMPLE;
        let tilt_weight = (weight + pilot_power).sum() * (MEAN_SQUARE_CARRIER * slope * slope);
        let delay_step = correct(&mut self.delay, tilt.sum() * slope, tilt_weight, noise);
        for row in 0..ROWS {
            // The steps are small, so 1 + jx will do for exp(jx).
            let radians = V::of(FREQUENCY[row]) * (delay_step * slope) + phase_step;
            grid[row] = grid[row].mul_conj(Points::new(V::splat(1.0), radians));
            errors[row].im = errors[row].im - radians;
        }
        self.channel.learn(&errors, noise);
    }

    /// The pilots' errors are unbiased but few. The data's bound the noise, and show steps at once.
    #[inline(always)]
    fn follow_noise(&mut self, symbol: &Equalized, modulation: Modulation) {
        const MEMORY_SYMBOLS: f32 = 16.0;
        let most_understated = [1.7, 2.0, 3.0, 3.5][modulation as usize];
        let smoothed = self.noise + (symbol.pilot_error - self.noise) / MEMORY_SYMBOLS;
        self.noise = smoothed
            .min(symbol.data_error * most_understated)
            .max(symbol.data_error / 1.4)
            .max(LEAST_NOISE * self.signal());
    }

    #[inline(always)]
    fn step<V: Vector>(
        &mut self,
        source: Source,
        index: usize,
        modulation: Modulation,
    ) -> Equalized {
        let (mut grid, relative_power) =
            self.predict::<V>(source.history, source.fft, source.start);
        let standard = pilots::<V>(index);
        let sent = match source.keyed_pilots {
            true => (grid[PILOT_ROW].re * standard).above(V::zero(), standard, standard * -1.0),
            false => standard,
        };
        let (step, noise) = self.follow_pilots(grid[PILOT_ROW], sent, relative_power);
        let turn = Points::cis(V::splat(step * (-1.0 / TAU)));
        let (turn_to_levels, mut gains) =
            (turn * modulation.power().sqrt(), [Lanes::ZERO; DATA_ROWS]);
        for (row, gain) in gains.iter_mut().enumerate() {
            grid[row] = grid[row] * turn_to_levels;
            *gain = (V::of(self.channel.power[row]) * (1.0 / modulation.power())).lanes();
        }
        grid[PILOT_ROW] = grid[PILOT_ROW] * turn;
        // A burst that the pilots missed must not steer the filters.
        let error = data_error(&grid, &gains, modulation);
        let noise = if error > 2.0 * noise {
            2.0 * error
        } else {
            noise
        };
        let (turn, tilt) = self.channel.turned_radians;
        self.follow_data(&mut grid, sent, modulation, noise);

        let pilot_error = (grid[PILOT_ROW] - Points::new(sent, V::zero())).norm_sqr();
        let agreement =
            (grid[PILOT_ROW].re * standard * V::of(self.channel.power[PILOT_ROW])).lanes();
        let symbol = Equalized {
            points: [grid[0].lanes(), grid[1].lanes(), grid[2].lanes()],
            gains,
            data_error: data_error(&grid, &gains, modulation),
            pilot_error: (pilot_error * V::of(self.channel.power[PILOT_ROW])).sum() / PILOTS as f32,
            pilot_agreement: std::array::from_fn(|pilot| agreement.0[pilot]),
            relative_power,
            alignment: Alignment {
                phase_radians: self.phase.value + turn,
                drift_samples: (self.delay.value
                    - self.first_delay
                    - tilt / RADIANS_PER_CARRIER_SAMPLE)
                    .clamp(-MOST_DELAY, MOST_DELAY),
            },
        };
        self.follow_noise(&symbol, modulation);
        symbol
    }
}

#[inline(always)]
fn data_error<V: Vector>(
    grid: &Grid<V>,
    gains: &[Lanes; DATA_ROWS],
    modulation: Modulation,
) -> f32 {
    let mut sum = V::zero();
    for (points, gain) in grid.iter().zip(gains) {
        sum += nearest_error(*points, modulation) * V::of(*gain);
    }
    sum.sum() * (1.0 / DATA_CARRIERS as f32)
}

/// Where to find a symbol.
pub(crate) struct Source<'a> {
    pub history: &'a History,
    /// A forward FFT of one symbol.
    pub fft: &'a mut Transform,
    /// The first sample of its prefix, had the clocks not drifted.
    pub start: i64,
    /// Whether its pilots may be inverted to carry bits. Their signs are then decided first.
    pub keyed_pilots: bool,
}

vector_kernel! {
    /// Equalizes the next symbol in either direction. `index` gives its pilots; SIGNAL's is 0.
    pub(crate) fn equalize<V>(
        tracker: &mut Tracker,
        source: Source,
        index: usize,
        modulation: Modulation,
    ) -> Equalized {
        tracker.step::<V>(source, index, modulation)
    }
}
