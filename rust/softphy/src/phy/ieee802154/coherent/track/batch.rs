//! Reads several symbols of a strong and steady frame in one batch.
//!
//! Read one by one, each symbol waits for what the last taught the track, and the processor idles.
//! A batch is read as the track predicts it, and teaches the track afterwards.

use super::{CarrierTrack, Residuals, residuals};
use crate::Sample;
use crate::dsp::lanes::{LANES, Lanes, Planes, Points, vector_kernel};
use crate::phy::ieee802154::coherent::matched::{Placement, TABLES, correlate};
use crate::phy::ieee802154::demodulator::Track;
use crate::phy::ieee802154::symbol::{Symbol, variance};
use crate::phy::ieee802154::{CHIPS_PER_SYMBOL, SYMBOL};
use crate::phy::stream::PlanarHistory;
use std::f64::consts::TAU;

/// Symbols in a batch. It does not measure timing, so a symbol between two must.
pub const BATCH: usize = 11;
/// The largest N0/Es at which a frame is strong: 6 dB above the edge of reception.
const MAX_NOISE: f32 = 0.012;
/// A symbol's largest residual, beyond which the prediction may have cost something.
const MAX_PEAK: f32 = 0.08;
/// The largest variance of the phase at which the track has settled.
const MAX_PHASE_VARIANCE: f32 = 0.002;

impl CarrierTrack {
    /// Whether a batch is likely to succeed after `last`.
    pub fn is_steady(&self, last: &Symbol) -> bool {
        self.memory.is_none()
            && self.level.noise < MAX_NOISE
            && last.peak < MAX_PEAK
            && self.phase.variance() < MAX_PHASE_VARIANCE
    }
}

vector_kernel! {
    /// Appends up to [`BATCH`] symbols, and stops before the first that is not plainly as predicted.
    pub fn read_batch<V>(antennas: &[PlanarHistory], track: &mut CarrierTrack, horizon: i64, symbols: &mut Vec<Symbol>) {
        let (tables, direction) = (&*TABLES, track.direction);
        let drift = f64::from(track.delay.slope()) * (direction * (BATCH / 2) as i64) as f64;
        let place = Placement::new(track.position() + drift);
        let filter = tables.chip_filter::<V>(&track.carrier, place);
        let mut chips = [Planes::<CHIPS_PER_SYMBOL>::ZERO; BATCH];
        for (i, chips) in chips.iter_mut().enumerate() {
            let start = place.start + direction * (i * SYMBOL) as i64;
            *chips = filter.apply::<V>(track.source(antennas, horizon).window::<V, _>(start, &mut None));
        }

        let (first_phase, step) = (track.phase.value, track.phase.slope() * direction as f32);
        let turns = track.phase_at(place.start) / TAU;
        let step_turns = (f64::from(track.omega) * (direction * SYMBOL as i64) as f64 + f64::from(step)) / TAU;
        let phases = Points::cis(V::of(Lanes::RAMP) * step_turns.fract() as f32 + turns.fract() as f32).lanes();
        let phase = |i: usize| Sample::new(phases.re.0[i], phases.im.0[i]);
        let amplitude = track.level.amplitude;
        let backs = (Points::new(V::of(phases.re), V::zero() - V::of(phases.im)) * (1.0 / amplitude)).lanes();
        let mut correlations = [Points::ZERO; BATCH];
        for i in 0..BATCH {
            let back = Points::splat(Sample::new(backs.re.0[i], backs.im.0[i]));
            correlations[i] = (correlate::<V, CHIPS_PER_SYMBOL>(&chips[i]) * back).lanes();
        }

        let (mut scores, mut values) = ([Lanes::ZERO; BATCH], [0; BATCH]);
        for i in 0..BATCH {
            let score = track.scores(correlations[i].on::<V>());
            (scores[i], values[i]) = (score.lanes(), score.top_lane() % LANES);
        }
        let mut left = [Residuals::default(); BATCH];
        for i in 0..BATCH {
            left[i] = residuals(tables, correlations[i].on::<V>(), values[i] as u8);
        }

        for i in 0..BATCH {
            let (Residuals { peak, noise }, value) = (left[i], values[i]);
            let is_plain = peak < MAX_PEAK && !track.level.is_disturbed(peak);
            if !is_plain {
                return;
            }
            let (own, predicted) = (Sample::new(correlations[i].re.0[value], correlations[i].im.0[value]), first_phase + step * i as f32);
            track.last_variance = variance(peak, track.level.noise);
            track.level.learn(own.re * amplitude / track.level.amplitude, noise);
            track.phase.correct(own.im + predicted - track.phase.value, track.last_variance / 2.0);
            // A rebuilt symbol's window may start a sample away from the batch's.
            let (position, start) = (track.position(), place.start + direction * (i * SYMBOL) as i64);
            let offset = (position.floor() - start as f64) as f32;
            let carrier = if offset == 0.0 { phase(i) } else { phase(i) * Sample::cis(track.omega * offset) };
            let mut symbol = Symbol {
                value: value as u8,
                scores: scores[i].0,
                peak,
                ..track.describe(position, carrier, predicted)
            };
            symbol.set_variance::<V>(variance(peak, symbol.noise));
            symbols.push(symbol);
            track.jump(direction, direction);
        }
    }
}
