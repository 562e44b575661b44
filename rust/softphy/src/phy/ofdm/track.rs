//! Equalization symbol by symbol, forwards or backwards, following carrier, clock and channel.
//!
//! Kalman filters hold the phase and the delay, each with its rate. The pilots correct them first,
//! and soft decisions on the data next. Every measurement counts by the noise in its own symbol,
//! so the filters coast through a burst.

use super::channel::Channel;
use super::demap::{nearest_error, soft_decision};
use super::layout::{Array, Grid, Layout};
use super::modulation::Modulation;
use super::symbol::{Alignment, Equalized, MIN_NOISE, MIN_RELATIVE_POWER, PilotFit};
use super::window::{Expected, Source, Window};
use crate::Sample;
use crate::dsp::drift::{Drift, Variances};
use crate::dsp::lanes::{Lanes, Points, Vector, vector_kernel};
use std::f32::consts::TAU;

/// What a symbol adds to the phase and to its rate, in squared radians, from the oscillators' noise.
const PHASE_PROCESS_NOISE: Variances = Variances {
    value: 2e-4,
    slope: 1e-7,
};
/// The same for the delay, in squared samples.
const DELAY_PROCESS_NOISE: Variances = Variances {
    value: 1e-7,
    slope: 1e-12,
};
/// How far apart two sample clocks usually are.
const CLOCK_SPREAD: f32 = 30e-6;
/// A symbol with this many times its expected power tells nothing, and might overflow.
const MAX_RELATIVE_POWER: f32 = 1e5;

/// Takes an error of `sum / weight` with variance `noise / (2 weight)`, and returns the step made.
#[inline(always)]
fn correct(filter: &mut Drift, sum: f32, weight: f32, noise: f32) -> f32 {
    /// Stands in for a weight of zero; subcarriers have powers of about the FFT's size.
    const MIN_WEIGHT: f32 = 1e-6;
    let per_weight = 1.0 / (weight + MIN_WEIGHT);
    sum * per_weight * filter.correct(sum * per_weight, 0.5 * noise * per_weight).0
}

/// What is known of one frame's carrier, clock, channel and noise.
#[derive(Clone)]
pub(crate) struct Tracker<L: Layout> {
    pub window: Window<L>,
    pub channel: Channel<L>,
    /// The recent noise on a subcarrier.
    pub noise: f32,
    /// The factor of the image that the sender's mixer adds (see [`super::imbalance`]).
    pub senders_image: Sample,
    phase: Drift,
    delay: Drift,
    first_delay: f32,
    /// The sample for which `phase` and `delay` hold.
    time: i64,
}

impl<L: Layout> Tracker<L> {
    /// No frame drifts further, in samples: half a symbol. It keeps a lost tracker near its frame.
    const MAX_DELAY: f32 = (L::SYMBOL / 2) as f32;
    const RADIANS_PER_CARRIER_SAMPLE: f32 = TAU / L::FFT as f32;

    /// Starts at the tuning's origin, from two symbols of training that arrived `delay` samples late.
    ///
    /// `frequency_variance` is that of the tuning, in radians per symbol. After one symbol of
    /// training, pass twice the `noise`, and then set [`Tracker::noise`] to the true one.
    pub fn new(
        window: Window<L>,
        channel: Channel<L>,
        delay: f32,
        noise: f32,
        frequency_variance: f32,
    ) -> Self {
        let phase_variance = noise / (4.0 * channel.total_power);
        let delay_variance =
            phase_variance / (L::MEAN_SQUARE_CARRIER * Self::RADIANS_PER_CARRIER_SAMPLE.powi(2));
        Self {
            noise,
            senders_image: Sample::ZERO,
            phase: Drift::new(
                0.0,
                Variances {
                    value: phase_variance,
                    slope: frequency_variance,
                },
                PHASE_PROCESS_NOISE,
            ),
            delay: Drift::new(
                delay,
                Variances {
                    value: delay_variance,
                    slope: (CLOCK_SPREAD * L::SYMBOL as f32).powi(2),
                },
                DELAY_PROCESS_NOISE,
            ),
            first_delay: delay,
            time: window.tuning.origin,
            window,
            channel,
        }
    }

    /// Equalizes the next symbol in either direction.
    #[inline]
    pub fn equalize(&mut self, source: &mut Source, spec: &SymbolSpec) -> Equalized<L> {
        step(source.simd, self, source, spec)
    }

    /// The carrier offset as now known.
    pub fn turns_per_sample(&self) -> f64 {
        self.window.tuning.turns_per_sample + f64::from(self.phase.slope() / TAU / L::SYMBOL as f32)
    }

    /// The signal's mean power on a subcarrier.
    pub fn signal(&self) -> f32 {
        self.channel.total_power / L::CARRIERS as f32
    }

    /// The signal's power in a sample of the input.
    pub fn level(&self) -> f32 {
        self.channel.total_power / (L::FFT * L::FFT) as f32 / self.window.tuning.gain.powi(2)
    }

    /// The symbol, equalized as predicted, and its power over the signal's.
    #[inline(always)]
    fn predict<V: Vector>(&mut self, source: &mut Source, spec: &SymbolSpec) -> (Grid<L, V>, f32) {
        let body = spec.start + spec.prefix_samples as i64;
        let middle = body + L::FFT as i64 / 2;
        let symbols = (middle - self.time) as f32 / L::SYMBOL as f32;
        self.time = middle;
        self.phase.advance(symbols);
        self.delay.advance(symbols);
        self.phase.value -= TAU * (self.phase.value / TAU) as i32 as f32;
        self.delay.value = self.delay.value.clamp(-Self::MAX_DELAY, Self::MAX_DELAY);

        let nearest = (self.delay.value + Self::MAX_DELAY + 0.5) as i64 - Self::MAX_DELAY as i64;
        let shift = nearest - self.window.advance;
        let expected = Expected {
            prefix_samples: spec.prefix_samples,
            signal: self.channel.total_power,
            noise: self.noise,
        };
        let received = self
            .window
            .subcarriers::<V>(source, body + shift, Some(expected));
        let turns = self.window.tuning.turns_at(body + shift) + self.phase.value / TAU;
        let mut grid = received.rotated(-turns, (self.delay.value - shift as f32) / L::FFT as f32);
        let mut power = V::zero();
        for (row, equalizer) in grid.iter_mut().zip(self.channel.equalizer.iter()) {
            power += row.norm_sqr();
            *row = row.mul_conj(equalizer.on());
        }
        if self.senders_image != Sample::ZERO {
            self.remove_senders_image(&mut grid);
        }
        let power = power.sum() / self.channel.total_power;
        if power < MAX_RELATIVE_POWER {
            (grid, power)
        } else {
            (Grid::<L, V>::zero(), 0.0)
        }
    }

    /// A subcarrier in a fade says little of its image, so each counts by its Wiener gain.
    #[inline(always)]
    fn remove_senders_image<V: Vector>(&self, grid: &mut Grid<L, V>) {
        let mut trusted = *grid;
        for (row, values) in trusted.iter_mut().enumerate() {
            let power = V::of(self.channel.power[row]);
            *values = values.scale(power / (power + self.noise));
        }
        let image = trusted.image();
        for row in 0..L::ROWS {
            grid[row] = grid[row] - image[row] * Points::splat(self.senders_image);
        }
    }

    /// Corrects the phase by the pilots. Returns the step, the noise to assume in this symbol, and their fit.
    #[inline(always)]
    fn follow_pilots<V: Vector>(
        &mut self,
        received: Points<V>,
        sent: V,
        relative_power: f32,
    ) -> (f32, f32, PilotFit) {
        /// Data alone seldom have this much more than their mean power.
        const MAX_DATA_POWER: f32 = 1.6;
        /// The pilots' scatter passes this many times the noise once in 300 symbols.
        const MAX_SCATTER: f32 = 3.0;
        /// A jump of phase must explain the pilots better by this many nats. Noise does once in 10^7.
        const JUMP_NATS: f32 = 14.0;
        let power = V::of(self.channel.power[L::PILOT_ROW]);
        let (sum, weight) = (received.scale(power * sent).sum(), power.sum());
        let magnitude = sum.norm_sqr().sqrt();
        let energy = (received.norm_sqr() * power).sum();
        let scatter = (energy - 2.0 * magnitude + weight) / (L::PILOTS as f32 - 0.5);
        let excess = (relative_power - MAX_DATA_POWER) * self.signal();
        let mut noise = self.noise.max(excess);
        if scatter > MAX_SCATTER * noise {
            noise = scatter;
        }
        if relative_power < MIN_RELATIVE_POWER {
            noise = MAX_RELATIVE_POWER * self.signal();
        }
        let mut error = sum.im;
        let expected = noise + 2.0 * weight * self.phase.variance();
        if 2.0 * (magnitude - sum.re) > JUMP_NATS * expected {
            // The pilots agree with each other but not with the filter: the phase has jumped.
            let angle = sum.arg();
            self.phase.unsettle(Variances {
                value: angle * angle,
                slope: (angle / 16.0).powi(2),
            });
            error = angle * weight;
        }
        let amplitude = magnitude / (weight + f32::MIN_POSITIVE).sqrt();
        let fit = PilotFit {
            gain: sum / (weight + f32::MIN_POSITIVE),
            amplitude,
            scatter: (energy - amplitude * amplitude).abs() / (L::PILOTS - 1) as f32,
        };
        (correct(&mut self.phase, error, weight, noise), noise, fit)
    }

    /// Corrects phase, delay and channel by soft decisions, and `grid` by the first two.
    #[inline(always)]
    fn follow_data<V: Vector>(
        &mut self,
        grid: &mut Grid<L, V>,
        sent_pilots: V,
        modulation: Modulation,
        noise: f32,
    ) {
        let per_level = 1.0 / modulation.power();
        let mut errors = Grid::<L, V>::zero();
        let (mut turn, mut tilt, mut weight) = (V::zero(), V::zero(), V::zero());
        for row in 0..L::DATA_ROWS {
            let power = V::of(self.channel.power[row]);
            let decision = soft_decision(grid[row], power * (per_level / noise), modulation);
            errors[row] = decision.error * per_level;
            turn += errors[row].im * power;
            tilt += errors[row].im * power * V::of(L::FREQUENCY[row]);
            weight += decision.phase_slope * power * per_level;
        }
        errors[L::PILOT_ROW] = grid[L::PILOT_ROW].scale(sent_pilots);
        errors[L::PILOT_ROW].re = errors[L::PILOT_ROW].re - sent_pilots.abs();
        let pilot_power = V::of(self.channel.power[L::PILOT_ROW]);
        tilt += errors[L::PILOT_ROW].im * pilot_power * V::of(L::FREQUENCY[L::PILOT_ROW]);

        let phase_step = correct(&mut self.phase, turn.sum(), weight.sum(), noise);
        let slope = -Self::RADIANS_PER_CARRIER_SAMPLE;
        let tilt_weight = (weight + pilot_power).sum() * (L::MEAN_SQUARE_CARRIER * slope * slope);
        let delay_step = correct(&mut self.delay, tilt.sum() * slope, tilt_weight, noise);
        for row in 0..L::ROWS {
            // The steps are small, so 1 + jx will do for exp(jx).
            let radians = V::of(L::FREQUENCY[row]) * (delay_step * slope) + phase_step;
            grid[row] = grid[row].mul_conj(Points::new(V::splat(1.0), radians));
            errors[row].im = errors[row].im - radians;
        }
        self.channel.learn(&errors, noise);
    }

    /// The pilots' errors are unbiased but few. The data's bound the noise, and show steps at once.
    #[inline(always)]
    fn follow_noise(&mut self, symbol: &Equalized<L>, modulation: Modulation) {
        const MEMORY_SYMBOLS: f32 = 16.0;
        // Wrong decisions hide errors, the more so the denser the points. 256-QAM has 64-QAM's bound, untuned.
        let max_underestimate = [1.7, 2.0, 3.0, 3.5, 3.5][modulation as usize];
        let smoothed = self.noise + (symbol.pilot_error - self.noise) / MEMORY_SYMBOLS;
        self.noise = smoothed
            .min(symbol.data_error * max_underestimate)
            .max(symbol.data_error / 1.4)
            .max(MIN_NOISE * self.signal());
    }

    #[inline(always)]
    fn step<V: Vector>(&mut self, source: &mut Source, spec: &SymbolSpec) -> Equalized<L> {
        let modulation = spec.modulation;
        let (mut grid, relative_power) = self.predict::<V>(source, spec);
        let nominal = V::of(spec.pilots);
        let sent = match spec.keyed_pilots {
            true => (grid[L::PILOT_ROW].re * nominal).above(V::zero(), nominal, nominal * -1.0),
            false => nominal,
        };
        let (step, noise, pilots) = self.follow_pilots(grid[L::PILOT_ROW], sent, relative_power);
        let turn = Points::cis(V::splat(step * (-1.0 / TAU)));
        let (turn_to_levels, mut gains) = (
            turn * modulation.power().sqrt(),
            L::DataRows::filled(Lanes::ZERO),
        );
        for (row, gain) in gains.as_mut().iter_mut().enumerate() {
            grid[row] = grid[row] * turn_to_levels;
            *gain = (V::of(self.channel.power[row]) * (1.0 / modulation.power())).lanes();
        }
        grid[L::PILOT_ROW] = grid[L::PILOT_ROW] * turn;
        // A burst that the pilots missed must not steer the filters.
        let error = data_error(&grid, &gains, modulation);
        let noise = if error > 2.0 * noise {
            2.0 * error
        } else {
            noise
        };
        let (turn, tilt) = self.channel.rotation_radians;
        self.follow_data(&mut grid, sent, modulation, noise);

        let pilot_error = (grid[L::PILOT_ROW] - Points::new(sent, V::zero())).norm_sqr();
        let agreement =
            (grid[L::PILOT_ROW].re * nominal * V::of(self.channel.power[L::PILOT_ROW])).lanes();
        let mut points = L::DataRows::filled(Points::ZERO);
        for row in 0..L::DATA_ROWS {
            points[row] = grid[row].lanes();
        }
        let mut pilot_agreement = L::Pilots::filled(0.0);
        pilot_agreement
            .as_mut()
            .copy_from_slice(&agreement.0[..L::PILOTS]);
        let symbol = Equalized {
            points,
            gains,
            data_error: data_error(&grid, &gains, modulation),
            pilot_error: (pilot_error * V::of(self.channel.power[L::PILOT_ROW])).sum()
                / L::PILOTS as f32,
            pilot_agreement,
            pilots,
            relative_power,
            alignment: Alignment {
                phase_radians: self.phase.value + turn,
                drift_samples: (self.delay.value
                    - self.first_delay
                    - tilt / Self::RADIANS_PER_CARRIER_SAMPLE)
                    .clamp(-Self::MAX_DELAY, Self::MAX_DELAY),
            },
        };
        self.follow_noise(&symbol, modulation);
        symbol
    }
}

#[inline(always)]
fn data_error<V: Vector, L: Layout>(
    grid: &Grid<L, V>,
    gains: &L::DataRows<Lanes>,
    modulation: Modulation,
) -> f32 {
    let mut sum = V::zero();
    for (points, gain) in grid.iter().zip(gains.as_ref()) {
        sum += nearest_error(*points, modulation) * V::of(*gain);
    }
    sum.sum() * (1.0 / L::DATA_CARRIERS as f32)
}

/// Where to find a symbol, and what is known of it.
pub(crate) struct SymbolSpec {
    pub modulation: Modulation,
    /// The first sample of its prefix, had the clocks not drifted.
    pub start: i64,
    pub prefix_samples: usize,
    /// The pilots, each 1 or -1, from the lowest subcarrier up; then zeros.
    pub pilots: Lanes,
    /// Whether its pilots may be inverted to carry bits. Their signs are then decided first.
    pub keyed_pilots: bool,
}

vector_kernel! {
    fn step<V, L: Layout>(tracker: &mut Tracker<L>, source: &mut Source, spec: &SymbolSpec) -> Equalized<L> {
        tracker.step::<V>(source, spec)
    }
}
