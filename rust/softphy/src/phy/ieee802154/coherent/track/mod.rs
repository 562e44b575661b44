//! Reads a frame symbol by symbol, in either direction, while following its carrier and its clock.

mod batch;
mod differential;

pub use batch::{BATCH, read_batch};
pub use differential::{Memory, read as read_differential};

use super::combiner::Combiner;
use super::matched::{Placement, TABLES, Tables, WINDOW, carrier, chips, correlate};
use super::reference::Marker;
use super::source::Source;
use crate::Sample;
use crate::dsp::drift::{Drift, Variances};
use crate::dsp::lanes::{Lanes, Planes, Points, Vector, vector_kernel};
use crate::dsp::oscillator::phasor;
use crate::dsp::wiener::Tap;
use crate::phy::ieee802154::chips::OQPSK;
use crate::phy::ieee802154::config::RxConfig;
use crate::phy::ieee802154::demodulator::Track;
use crate::phy::ieee802154::marker::{self, AMPLE_TRAINING, MARKER, TRAINING};
use crate::phy::ieee802154::symbol::{Level, Symbol, decide, hard_distances, variance};
use crate::phy::ieee802154::{CHIPS_PER_SYMBOL, SYMBOL};
use crate::phy::stream::PlanarHistory;
use std::sync::Arc;

/// What acquisition leaves unknown of the phase, in radians and radians per symbol, squared.
const INITIAL_PHASE_VARIANCE: Variances = Variances {
    value: 0.1,
    slope: 0.005,
};
/// Phase noise, and the settling of a cheap sender's synthesizer.
const PHASE_PROCESS_NOISE: Variances = Variances {
    value: 3e-4,
    slope: 3e-6,
};
/// For a second try at a strong frame whose carrier moves by kilohertz.
const LOOSE_PHASE_PROCESS_NOISE: Variances = Variances {
    value: 0.02,
    slope: 0.003,
};
/// The same for the delay, in samples. The slope's deviation is a clock 80 ppm off.
const INITIAL_DELAY_VARIANCE: Variances = Variances {
    value: 0.1,
    slope: 2.6e-5,
};
const DELAY_PROCESS_NOISE: Variances = Variances {
    value: 1e-5,
    slope: 0.0,
};
/// Interference pulls the same way for many symbols, so it counts as this many times its variance.
const DISTURBED_INFLATION: f32 = 8.0;
/// A loose track assumes that a large residual is its own phase error, and corrects all the more.
const LOOSE_INFLATION: f32 = 0.2;
/// Below this share of the frame's amplitude, the receiver's gain is taken to have dropped.
const DIP: f32 = 0.6;
/// The filter is retuned once the carrier turns this many radians in a symbol, which costs 0.1 dB.
const MAX_PHASE_SLOPE: f32 = 0.5;
/// A differential track's noise until the marker has shown it: about that at the edge of its reception.
const INITIAL_DIFFERENTIAL_NOISE: f32 = 0.01;

#[derive(Debug, Clone)]
pub struct CarrierTrack {
    /// The carrier's phase is counted from its position.
    marker: Marker,
    /// Absent if the first antenna is read as it is.
    combiner: Option<Combiner>,
    /// Present if it detects differentially. It then follows `omega`, and no phase.
    memory: Option<Memory>,
    /// The power that a differential track measured in the marker.
    marker_power: f32,
    /// Symbols from the marker's position to the next one.
    index: i64,
    direction: i64,
    omega: f32,
    carrier: Planes<WINDOW>,
    phase: Drift,
    delay: Drift,
    level: Level,
    last_variance: f32,
    /// How many times its variance a disturbed symbol counts as.
    inflation: f32,
}

impl CarrierTrack {
    /// A track that follows the carrier's `phase` from the outermost symbol of `marker` on.
    #[inline(always)]
    pub fn new<V: Vector>(marker: &Marker, phase: f32, level: Level) -> Self {
        let omega = marker.omega;
        Self {
            marker: *marker,
            combiner: None,
            memory: None,
            marker_power: f32::INFINITY,
            index: 0,
            direction: marker::direction(marker.end),
            omega,
            carrier: carrier::<V>(omega),

            phase: Drift::new(phase, INITIAL_PHASE_VARIANCE, PHASE_PROCESS_NOISE),
            delay: Drift::new(0.0, INITIAL_DELAY_VARIANCE, DELAY_PROCESS_NOISE),
            level,
            last_variance: level.noise,
            inflation: DISTURBED_INFLATION,
        }
    }

    /// A track that detects differentially.
    pub fn differential(marker: &Marker, memory: Memory, combiner: Option<Combiner>) -> Self {
        Self {
            memory: Some(memory),
            combiner,
            ..Self::new::<Lanes>(marker, 0.0, Level::new(1.0, INITIAL_DIFFERENTIAL_NOISE))
        }
    }

    pub fn through(self, combiner: Option<Combiner>) -> Self {
        Self { combiner, ..self }
    }

    /// This unused track, but expecting a carrier that moves by kilohertz.
    pub fn loosened(&self) -> Self {
        Self {
            phase: Drift::new(
                self.phase.value,
                INITIAL_PHASE_VARIANCE,
                LOOSE_PHASE_PROCESS_NOISE,
            ),
            inflation: LOOSE_INFLATION,
            ..self.clone()
        }
    }

    pub fn marker(&self) -> Marker {
        self.marker
    }

    pub fn combiner(&self) -> Option<&Combiner> {
        self.combiner.as_ref()
    }

    pub fn memory(&self) -> Option<Memory> {
        self.memory
    }

    /// The stream that it reads.
    #[inline(always)]
    pub fn source<'a>(&'a self, antennas: &'a [PlanarHistory], horizon: i64) -> Source<'a> {
        let weights = self
            .combiner
            .as_ref()
            .map_or(&[][..], |combiner| &combiner.weights);
        Source {
            antennas,
            weights,
            horizon,
        }
    }

    #[inline(always)]
    fn paths(&self) -> Option<Arc<Vec<Tap>>> {
        self.combiner
            .as_ref()
            .map(|combiner| combiner.paths.clone())
    }

    /// The carrier's phase at `sample`, which lies near the next symbol.
    #[inline(always)]
    fn phase_at(&self, sample: i64) -> f64 {
        f64::from(self.omega) * (sample as f64 - self.marker.position) + f64::from(self.phase.value)
    }

    /// Moves the phase's slope into `omega`, and keeps the phase in the middle of the next symbol.
    #[inline(always)]
    fn retune<V: Vector>(&mut self) {
        let old = self.omega;
        self.omega += self.phase.slope() / SYMBOL as f32;
        let (change, middle) = (self.omega - old, self.position() + (SYMBOL / 2) as f64);
        let phase =
            f64::from(self.phase.value) - f64::from(change) * (middle - self.marker.position);
        self.phase.value = (phase % std::f64::consts::TAU) as f32;
        self.phase.remove_slope(change * SYMBOL as f32);
        self.carrier = carrier::<V>(self.omega);
    }

    /// What the track knows of the symbol at `position` that it has just learnt from. `carrier` is at
    /// the start of that symbol's window, by the `predicted` phase.
    #[inline(always)]
    fn describe(&self, position: f64, carrier: Sample, predicted: f32) -> Symbol {
        let Level {
            amplitude, noise, ..
        } = self.level;
        let (slope, power) = (self.phase.slope() / SYMBOL as f32, amplitude * amplitude);
        // The correction is small, and the slope applies from the symbol's middle.
        let turn = self.phase.value - predicted - slope * (SYMBOL / 2) as f32;
        Symbol {
            noise,
            position,
            omega: self.omega + slope,
            powers: [power, power * noise * CHIPS_PER_SYMBOL as f32],
            gain: carrier * Sample::new(1.0 - turn * turn / 2.0, turn) * amplitude,
            paths: self.paths(),
            ..Symbol::default()
        }
    }

    /// The log-likelihood of each symbol, times half the variance, when the phase is only partly
    /// known: ln I0(|2c/variance + 1/phase variance|). It runs from Re c for a sure phase to |c|.
    #[inline(always)]
    fn scores<V: Vector>(&self, correlations: Points<V>) -> V {
        let phase_weight = (self.last_variance / (2.0 * self.phase.variance())).clamp(1.0, 50.0);
        Points {
            re: correlations.re + V::splat(phase_weight),
            ..correlations
        }
        .norm_sqr()
        .sqrt()
            - V::splat(phase_weight)
    }
}

impl Track for CarrierTrack {
    #[inline(always)]
    fn position(&self) -> f64 {
        self.marker.position + (self.index * SYMBOL as i64) as f64 + f64::from(self.delay.value)
    }

    #[inline(always)]
    fn jump(&mut self, symbols: i64, direction: i64) {
        (self.index, self.direction) = (self.index + symbols, direction);
        self.phase.advance(symbols as f32);
        self.delay.advance(symbols as f32);
    }

    fn is_cut_short(&self) -> bool {
        self.marker.present < MARKER - TRAINING + AMPLE_TRAINING
    }

    fn has_stable_carrier(&self) -> bool {
        self.memory.is_none() && self.inflation == DISTURBED_INFLATION
    }
}

/// What is left of a symbol's correlations once the symbol is taken out.
#[derive(Debug, Clone, Copy, Default)]
pub struct Residuals {
    /// The largest, squared.
    pub peak: f32,
    /// Their variance, judged by the real parts: neighbouring symbols leak into the imaginary ones.
    pub noise: f32,
}

#[inline(always)]
pub fn residuals<V: Vector>(tables: &Tables, correlations: Points<V>, value: u8) -> Residuals {
    let response = tables.responses[usize::from(value & 15)].row::<V>(0);
    let left = Points {
        re: correlations.re - response.re,
        im: correlations.im - response.im,
    };
    Residuals {
        peak: left.norm_sqr().largest(),
        noise: (left.re * left.re).sum() / 8.0,
    }
}

vector_kernel! {
    pub fn read<V>(config: &RxConfig, antennas: &[PlanarHistory], track: &mut CarrierTrack, known: Option<u8>, horizon: i64) -> Symbol {
        let (tables, position) = (&*TABLES, track.position());
        let place = Placement::new(position);
        let (phase, amplitude) = (phasor(track.phase_at(place.start)), track.level.amplitude);
        let spare = &mut None;
        let window = track.source(antennas, horizon).window::<V, _>(place.start, spare);
        let (filtered, back) = (tables.filter::<V>(window, &track.carrier, place), phase.conj() / amplitude);
        let correlations = correlate::<V, SYMBOL>(&filtered) * Points::splat(back);
        let scores = track.scores(correlations);
        let chips = config.needs_chips().then(|| Box::new(chips(&filtered, back)));
        let hard = chips.as_deref().and_then(|chips| hard_distances(config.despreading, &OQPSK, chips));
        let value = known.unwrap_or(decide(scores, hard));

        let Residuals { peak, noise } = residuals(tables, correlations, value);
        let own = Planes::<16>::from_rows(#[inline(always)] |_| correlations).at(usize::from(value & 15));
        let predicted = track.phase.value;
        track.last_variance = variance(peak, track.level.noise);
        // A symbol whose powers overflow must not update the filters.
        if peak < f32::MAX {
            let mut variance = track.last_variance;
            if track.level.is_disturbed(peak) {
                variance *= track.inflation;
            } else {
                track.level.learn(own.re, noise);
            }
            track.phase.correct(own.im.clamp(-1.0, 1.0), variance / 2.0);
            let lateness = tables.lateness::<V>(value, &filtered, back).clamp(-2.0, 2.0);
            track.delay.correct(lateness, variance);
        }

        let mut symbol = Symbol { value, scores: scores.lanes().0, peak, chips, ..track.describe(position, phase, predicted) };
        // In a dip of the receiver's gain, subtracting the usual amplitude would add interference.
        if own.re < DIP && filtered.view().inverse_norm::<V>() * DIP * amplitude * (SYMBOL as f32).sqrt() > 1.0 {
            symbol.gain *= own.re;
        }
        track.jump(track.direction, track.direction);
        if track.phase.slope().abs() > MAX_PHASE_SLOPE {
            track.retune::<V>();
        }
        symbol
    }
}
