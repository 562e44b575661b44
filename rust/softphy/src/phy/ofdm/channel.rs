//! The channel's response: estimated from training, then refined by the data.
//!
//! With its mean delay taken out, a response is smooth across subcarriers, so a few orthogonal
//! polynomials describe it. Keeping only those that stand out of the noise leaves `order / carriers`
//! of the noise of a least-squares estimate. A channel with very long echoes keeps them all.

use super::layout::{Array, Grid, Layout};
use crate::Sample;
use crate::dsp::drift::{Drift, Variances};
use crate::dsp::lanes::{LANES, Lanes, Points, Vector, correlation};
use std::f32::consts::TAU;

/// A coefficient is kept if its power is this many times its noise (Mallows's rule is 2).
const MIN_COEFFICIENT_SNR: f32 = 2.3;
/// Polynomials that the data may bring out, beyond those that training did.
const SPARE_ORDERS: usize = 3;
/// Symbols between refinements, while the channel moves and while it rests.
const MIN_INTERVAL_SYMBOLS: usize = 2;
const MAX_INTERVAL_SYMBOLS: usize = 24;
/// The share of its power by which a moving channel's rate of change changes in a symbol.
const RATE_PROCESS_NOISE: f32 = 0.02;
/// Errors this many standard deviations above chance show a moving channel.
const MOTION_SIGMAS: f32 = 2.0;
/// The error from holding the channel still between refinements is kept to this share of the noise.
const MAX_HOLD_ERROR: f32 = 0.02;
/// Keeps the inverse of a subcarrier in a perfect null finite. Frames have a power of about 1.
const MIN_POWER: f32 = 1e-9;

#[derive(Clone)]
pub(crate) struct Channel<L: Layout> {
    /// The response, without its mean delay.
    pub response: Grid<L>,
    /// The conjugate of its inverse.
    pub equalizer: Grid<L>,
    pub power: L::Rows<Lanes>,
    pub total_power: f32,
    /// How many polynomials stood out in training: about 2, and 1.3 for each sample of echo.
    pub order: usize,
    /// The phase, and the phase per subcarrier, by which refinements have rotated the response.
    pub rotation_radians: (f32, f32),
    /// How each coefficient changes in a symbol.
    rates: L::Carriers<Sample>,
    /// Holds the uncertainty, and gives the gains, that all coefficients share.
    filter: Drift,
    /// The evidence since the last refinement: relative errors over noise, and the sum of 1 / noise.
    errors: Grid<L>,
    weight: f32,
    symbols: usize,
    interval: usize,
}

impl<L: Layout> Channel<L> {
    /// Smooths a least-squares estimate with `variance` on each subcarrier. Also gives the mean delay.
    #[inline(always)]
    pub fn estimate<V: Vector>(measured: Grid<L, V>, variance: f32) -> (Self, f32) {
        let delay = mean_delay(&measured);
        let coefficients = analyze(&measured.rotated(0.0, delay / L::FFT as f32), L::CARRIERS);
        let (mut order, mut best, mut merit) = (1, f32::MIN, 0.0);
        for (i, coefficient) in coefficients.as_ref().iter().enumerate() {
            merit += coefficient.norm_sqr() - MIN_COEFFICIENT_SNR * variance;
            if merit > best {
                (order, best, merit) = (i + 1, 0.0, 0.0);
            }
        }
        let mut channel = Self {
            response: Grid::zero(),
            equalizer: Grid::zero(),
            power: L::Rows::filled(Lanes::ZERO),
            total_power: 0.0,
            order,
            rotation_radians: (0.0, 0.0),
            rates: L::Carriers::filled(Sample::ZERO),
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
            errors: Grid::zero(),
            weight: 0.0,
            symbols: 0,
            interval: MIN_INTERVAL_SYMBOLS,
        };
        channel.add::<V>(&coefficients.as_ref()[..order]);
        (channel, delay)
    }

    /// Takes one symbol's `errors`: what was equalized less what was sent, times the latter's conjugate.
    #[inline(always)]
    pub fn learn<V: Vector>(&mut self, errors: &Grid<L, V>, noise: f32) {
        for (sum, error) in self.errors.iter_mut().zip(errors.iter()) {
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
        let order = (self.order + SPARE_ORDERS).min(L::CARRIERS);
        let noise = 1.0 / self.weight;
        let mut errors = self.errors.on::<V>();
        for (error, response) in errors.iter_mut().zip(self.response.iter()) {
            *error = *error * response.on() * noise;
        }
        let mut changes = analyze(&errors, order);
        let changes = &mut changes.as_mut()[..order];
        let symbols = self.symbols as f32;
        let expected = self.filter.variance() + noise;
        let excess = mean_power(changes) - expected;
        let has_moved = excess > expected * MOTION_SIGMAS / (order as f32).sqrt();
        if has_moved {
            // The error has built up over this interval, at a rate that the filter had ruled out.
            self.filter.advance(-symbols);
            self.filter.unsettle(Variances {
                value: 0.0,
                slope: excess / (symbols * symbols),
            });
            self.filter.advance(symbols);
        }

        let (gain, rate_gain) = self.filter.correct(0.0, noise);
        let rates = &mut self.rates.as_mut()[..order];
        rates
            .iter_mut()
            .zip(&*changes)
            .for_each(|(rate, change)| *rate += change * rate_gain);

        let motion = mean_power(rates);
        let tolerable = MAX_HOLD_ERROR * noise * symbols * L::CARRIERS as f32 / order as f32;
        let longest = (12.0 * tolerable / motion).sqrt() as usize;
        let longer = if has_moved {
            0
        } else {
            self.interval + self.interval / 2
        };
        self.interval = longer
            .min(longest)
            .clamp(MIN_INTERVAL_SYMBOLS, MAX_INTERVAL_SYMBOLS);
        // From the middle of the last interval to the middle of the next.
        let ahead = 0.5 * (symbols + self.interval as f32);
        self.filter.unsettle(Variances {
            value: 0.0,
            slope: RATE_PROCESS_NOISE * motion * ahead,
        });
        self.filter.advance(ahead);
        changes
            .iter_mut()
            .zip(rates)
            .for_each(|(change, rate)| *change = *change * gain + *rate * ahead);
        self.add::<V>(changes);
        (self.errors, self.weight, self.symbols) = (Grid::zero(), 0.0, 0);
    }

    #[inline(always)]
    fn add<V: Vector>(&mut self, coefficients: &[Sample]) {
        let mut response = self.response.on::<V>();
        for (coefficient, polynomial) in coefficients.iter().zip(L::basis()) {
            for (row, values) in response.iter_mut().zip(polynomial.as_ref()) {
                *row += Points::splat(*coefficient).scale(V::of(*values));
            }
        }
        let (mut total, mut turn, mut tilt) = (V::zero(), V::zero(), V::zero());
        for (row, values) in response.iter().enumerate() {
            let power = values.norm_sqr();
            let across = values.mul_conj(self.response[row].on()).im;
            (turn, tilt) = (turn + across, tilt + across * V::of(L::FREQUENCY[row]));
            self.response[row] = values.lanes();
            self.equalizer[row] = values.scale(V::splat(1.0) / (power + MIN_POWER)).lanes();
            self.power[row] = power.lanes();
            total += power;
        }
        self.total_power = total.sum() + MIN_POWER;
        self.rotation_radians.0 += turn.sum() / self.total_power;
        self.rotation_radians.1 += tilt.sum() / (self.total_power * L::MEAN_SQUARE_CARRIER);
    }
}

#[inline(always)]
fn mean_power(values: &[Sample]) -> f32 {
    values.iter().map(Sample::norm_sqr).sum::<f32>() / values.len() as f32
}

/// The first `order` coefficients of `grid`.
#[inline(always)]
pub(super) fn analyze<V: Vector, L: Layout>(
    grid: &Grid<L, V>,
    order: usize,
) -> L::Carriers<Sample> {
    let mut coefficients = L::Carriers::filled(Sample::ZERO);
    for (coefficient, polynomial) in coefficients.as_mut()[..order].iter_mut().zip(L::basis()) {
        let mut sum = Points::zero();
        for (row, values) in grid.iter().zip(polynomial.as_ref()) {
            sum += row.scale(V::of(*values));
        }
        *coefficient = sum.sum();
    }
    coefficients
}

/// The delay in samples, from the phase between neighbouring subcarriers.
#[inline(always)]
pub(super) fn mean_delay<V: Vector, L: Layout>(response: &Grid<L, V>) -> f32 {
    /// Subcarriers this far apart measure that many times as finely, while they still agree.
    const FAR: usize = 6;
    // The FFT's upper bins are the lower subcarriers; zeros follow for the shifted copies.
    let (spectrum, mut padded) = (
        response.spectrum(),
        L::Blocks::filled([Sample::ZERO; LANES]),
    );
    let (spectrum, rising) = (spectrum.as_ref(), padded.as_mut().as_flattened_mut());
    rising[..L::FFT / 2].copy_from_slice(&spectrum[L::FFT / 2..]);
    rising[L::FFT / 2..L::FFT].copy_from_slice(&spectrum[..L::FFT / 2]);
    let near = correlation::<V>(rising, &rising[1..]);
    let far = correlation::<V>(rising, &rising[FAR..]);
    let mut radians = near.arg();
    if 4.0 * far.norm_sqr() > near.norm_sqr() {
        radians += (far * Sample::cis(-radians * FAR as f32)).arg() / FAR as f32;
    }
    radians / TAU * L::FFT as f32
}
