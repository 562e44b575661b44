//! The channel's response: estimated from the long training field, then refined by the data.
//!
//! With its mean delay taken out, a response is smooth across subcarriers, so a few orthogonal
//! polynomials describe it. Keeping only those that stand out of the noise leaves `order / 52` of
//! the noise of a least-squares estimate. A channel with very long echoes keeps them all.

use super::layout::{
    CARRIER, CARRIERS, FFT, FREQUENCY, Grid, HIGHEST_CARRIER, MEAN_SQUARE_CARRIER, ROWS, bin, load,
    to_spectrum, turned,
};
use crate::Sample;
use crate::dsp::drift::{Drift, Variances};
use crate::dsp::lanes::{LANES, Lanes, Points, Vector, correlation};
use std::f32::consts::TAU;
use std::sync::LazyLock;

/// A coefficient is worth keeping if its power is this many times its noise (Mallows's rule is 2).
const WORTH: f32 = 2.3;
/// Polynomials that the data may bring out, beyond those that training did.
const SPARE_ORDERS: usize = 3;
/// Symbols between refinements, while the channel moves and while it rests.
const QUICK_SYMBOLS: usize = 2;
const SLOW_SYMBOLS: usize = 24;
/// The share of its power by which a moving channel's rate of change changes in a symbol.
const SWERVE: f32 = 0.02;
/// Errors this many standard deviations above chance show a moving channel.
const SURPRISE: f32 = 2.0;
/// The error from holding the channel still between refinements is kept to this share of the noise.
const STALENESS: f32 = 0.02;
/// Keeps the inverse of a subcarrier in a perfect null finite. Frames have a power of about 1.
const LEAST_POWER: f32 = 1e-9;

/// Polynomials of rising degree, orthonormal over the subcarriers.
static BASIS: LazyLock<Vec<[Lanes; ROWS]>> = LazyLock::new(|| {
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    let (mut basis, mut next) = (Vec::<[f64; CARRIERS]>::new(), [1.0; CARRIERS]);
    for _ in 0..CARRIERS {
        for lower in &basis {
            let overlap = dot(&next, lower);
            next = std::array::from_fn(|slot| next[slot] - overlap * lower[slot]);
        }
        let norm = dot(&next, &next).sqrt();
        basis.push(next.map(|x| x / norm));
        next = std::array::from_fn(|slot| next[slot] * f64::from(CARRIER[slot]));
    }
    let rows = |values: &[f64; CARRIERS]| {
        let slot = |slot: usize| values.get(slot).map_or(0.0, |&x| x as f32);
        std::array::from_fn(|row| Lanes::from_fn(|lane| slot(LANES * row + lane)))
    };
    basis.iter().map(rows).collect()
});

#[derive(Debug, Clone)]
pub(crate) struct Channel {
    /// The response, without its mean delay.
    pub response: Grid,
    /// The conjugate of its inverse.
    pub equalizer: Grid,
    pub power: [Lanes; ROWS],
    pub total_power: f32,
    /// How many polynomials stood out in training: about 2, and 1.3 for each sample of echo.
    pub order: usize,
    /// The phase, and the phase per subcarrier, by which refinements have turned the response.
    pub turned_radians: (f32, f32),
    /// How each coefficient changes in a symbol.
    rates: [Sample; CARRIERS],
    /// Holds the uncertainty, and gives the gains, that all coefficients share.
    filter: Drift,
    /// The evidence since the last refinement: relative errors over noise, and the sum of 1 / noise.
    errors: Grid,
    weight: f32,
    symbols: usize,
    interval: usize,
}

impl Channel {
    /// Smooths a least-squares estimate with `variance` on each subcarrier. Also gives the mean delay.
    #[inline(always)]
    pub fn estimate<V: Vector>(measured: Grid<V>, variance: f32) -> (Self, f32) {
        let delay = mean_delay(&measured);
        let coefficients = analyze(&turned(measured, 0.0, delay / FFT as f32), CARRIERS);
        let (mut order, mut best, mut merit) = (1, f32::MIN, 0.0);
        for (i, coefficient) in coefficients.iter().enumerate() {
            merit += coefficient.norm_sqr() - WORTH * variance;
            if merit > best {
                (order, best, merit) = (i + 1, 0.0, 0.0);
            }
        }
        let mut channel = Self {
            response: [Points::ZERO; ROWS],
            equalizer: [Points::ZERO; ROWS],
            power: [Lanes::ZERO; ROWS],
            total_power: 0.0,
            order,
            turned_radians: (0.0, 0.0),
            rates: [Sample::ZERO; CARRIERS],
            filter: Drift::new(
                0.0,
                Variances {
                    value: variance,
                    slope: 0.0,
                },
                Variances {
                    value: 0.0,
                    slope: 0.0,
                },
            ),
            errors: [Points::ZERO; ROWS],
            weight: 0.0,
            symbols: 0,
            interval: QUICK_SYMBOLS,
        };
        channel.add::<V>(&coefficients[..order]);
        (channel, delay)
    }

    /// Takes one symbol's `errors`: what was equalized less what was sent, times the latter's conjugate.
    #[inline(always)]
    pub fn learn<V: Vector>(&mut self, errors: &Grid<V>, noise: f32) {
        for (sum, error) in self.errors.iter_mut().zip(errors) {
            *sum = (sum.on() + *error * (1.0 / noise)).lanes();
        }
        self.weight += 1.0 / noise;
        self.symbols += 1;
        if self.symbols >= self.interval {
            self.refine::<V>();
        }
    }

    /// One Kalman step on the coefficients and their rates, which stay 0 until errors demand them.
    #[inline(always)]
    fn refine<V: Vector>(&mut self) {
        let order = (self.order + SPARE_ORDERS).min(CARRIERS);
        let noise = 1.0 / self.weight;
        let mut errors = load::<V>(&self.errors);
        for (error, response) in errors.iter_mut().zip(&self.response) {
            *error = *error * response.on() * noise;
        }
        let changes = &mut analyze(&errors, order)[..order];
        let symbols = self.symbols as f32;
        let expected = self.filter.variance() + noise;
        let excess = mean_power(changes) - expected;
        let surprised = excess > expected * SURPRISE / (order as f32).sqrt();
        if surprised {
            // The error has built up over this interval, at a rate that the filter had ruled out.
            self.filter.advance(-symbols);
            self.filter.unsettle(Variances {
                value: 0.0,
                slope: excess / (symbols * symbols),
            });
            self.filter.advance(symbols);
        }

        let (gain, rate_gain) = self.filter.correct(0.0, noise);
        let rates = &mut self.rates[..order];
        rates
            .iter_mut()
            .zip(&*changes)
            .for_each(|(rate, change)| *rate += change * rate_gain);

        let motion = mean_power(rates);
        let tolerable = STALENESS * noise * symbols * CARRIERS as f32 / order as f32;
        let longest = (12.0 * tolerable / motion).sqrt() as usize;
        let longer = if surprised {
            0
        } else {
            self.interval + self.interval / 2
        };
        self.interval = longer.min(longest).clamp(QUICK_SYMBOLS, SLOW_SYMBOLS);
        // From the middle of the last interval to the middle of the next.
        let ahead = 0.5 * (symbols + self.interval as f32);
        self.filter.unsettle(Variances {
            value: 0.0,
            slope: SWERVE * motion * ahead,
        });
        self.filter.advance(ahead);
        changes
            .iter_mut()
            .zip(rates)
            .for_each(|(change, rate)| *change = *change * gain + *rate * ahead);
        self.add::<V>(changes);
        (self.errors, self.weight, self.symbols) = ([Points::ZERO; ROWS], 0.0, 0);
    }

    #[inline(always)]
    fn add<V: Vector>(&mut self, coefficients: &[Sample]) {
        let mut response = load::<V>(&self.response);
        for (coefficient, polynomial) in coefficients.iter().zip(BASIS.iter()) {
            for (row, values) in response.iter_mut().zip(polynomial) {
                *row += Points::splat(*coefficient).scale(V::of(*values));
            }
        }
        let (mut total, mut turn, mut tilt) = (V::zero(), V::zero(), V::zero());
        for (row, values) in response.iter().enumerate() {
            let power = values.norm_sqr();
            let across = values.mul_conj(self.response[row].on()).im;
            (turn, tilt) = (turn + across, tilt + across * V::of(FREQUENCY[row]));
            self.response[row] = values.lanes();
            self.equalizer[row] = values.scale(V::splat(1.0) / (power + LEAST_POWER)).lanes();
            self.power[row] = power.lanes();
            total += power;
        }
        self.total_power = total.sum() + LEAST_POWER;
        self.turned_radians.0 += turn.sum() / self.total_power;
        self.turned_radians.1 += tilt.sum() / (self.total_power * MEAN_SQUARE_CARRIER);
    }

    /// The response from the lowest subcarrier to the highest, times `scale`.
    pub fn in_order(&self, scale: f32) -> Vec<Sample> {
        let spectrum = to_spectrum(&self.response);
        let carriers = (-HIGHEST_CARRIER..=HIGHEST_CARRIER).filter(|&carrier| carrier != 0);
        carriers
            .map(|carrier| spectrum[bin(carrier)] * scale)
            .collect()
    }
}

#[inline(always)]
fn mean_power(values: &[Sample]) -> f32 {
    values.iter().map(Sample::norm_sqr).sum::<f32>() / values.len() as f32
}

/// The first `order` coefficients of `grid`.
#[inline(always)]
fn analyze<V: Vector>(grid: &Grid<V>, order: usize) -> [Sample; CARRIERS] {
    let mut coefficients = [Sample::ZERO; CARRIERS];
    for (coefficient, polynomial) in coefficients[..order].iter_mut().zip(BASIS.iter()) {
        let mut sum = Points::zero();
        for (row, values) in grid.iter().zip(polynomial) {
            sum += row.scale(V::of(*values));
        }
        *coefficient = sum.sum();
    }
    coefficients
}

/// The delay in samples, from the phase between neighbouring subcarriers.
#[inline(always)]
fn mean_delay<V: Vector>(response: &Grid<V>) -> f32 {
    /// Subcarriers this far apart measure that many times as finely, while they still agree.
    const FAR: usize = 6;
    let spectrum = to_spectrum(response);
    // The FFT's upper bins are the lower subcarriers; zeros follow for the shifted copies.
    let mut rising = [Sample::ZERO; FFT + LANES];
    rising[..FFT / 2].copy_from_slice(&spectrum[FFT / 2..]);
    rising[FFT / 2..FFT].copy_from_slice(&spectrum[..FFT / 2]);
    let near = correlation::<V>(&rising, &rising[1..]);
    let far = correlation::<V>(&rising, &rising[FAR..]);
    let mut radians = near.arg();
    if 4.0 * far.norm_sqr() > near.norm_sqr() {
        radians += (far * Sample::cis(-radians * FAR as f32)).arg() / FAR as f32;
    }
    radians / TAU * FFT as f32
}
