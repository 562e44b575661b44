//! The default demodulator: it follows the carrier's phase, and keeps the samples themselves, so
//! that a frame can be subtracted from them.

mod acquire;
mod detect;
mod matched;
mod track;
mod training;

use super::chips::{Code, OQPSK};
use super::config::RxConfig;
use super::demodulator::{Demodulator, Lock};
use super::symbol::Symbol;
use super::{SYMBOL, WORKING_RATE};
use crate::Sample;
use crate::dsp::lanes::{Planes, Points, vector_kernel};
use crate::simd::Simd;

use crate::phy::stream::PlanarHistory;
use detect::{Detector, Repetition};
use matched::{Placement, TABLES, WINDOW, carrier};
use std::f64::consts::TAU;
use std::ops::Range;
use track::CarrierTrack;
use training::{Training, TrainingFinder};

/// A rebuilt symbol's carrier is made anew once it would be this many radians off by its end.
const CARRIER_ERROR: f32 = 0.02;

/// A training near which a marker has been looked for.
#[derive(Debug, Clone, Copy)]
struct Attempt {
    training: Training,
    found: bool,
}

impl Attempt {
    /// Whether `repetition` is only the fading of a marker that has been found.
    fn explains(&self, repetition: &Repetition) -> bool {
        let since = repetition.end as f64 - self.training.boundary;
        self.found
            && repetition.is_fading
            && (0.0..(acquire::SLACK * SYMBOL) as f64).contains(&since)
    }

    /// Whether `training` is this one again, so that looking again would give nothing new.
    fn covers(&self, training: &Training) -> bool {
        // In samples, and radians per symbol. A better estimate may succeed where a rough one failed.
        let (same_timing, same_turn) = if self.found { (1.0, 1.0) } else { (0.25, 0.05) };
        let symbols = (training.boundary - self.training.boundary) / SYMBOL as f64;
        training.end == self.training.end
            && (0.0..=acquire::SLACK as f64).contains(&symbols.round())
            && (symbols - symbols.round()).abs() < same_timing / SYMBOL as f64
            && (training.omega - self.training.omega).abs() < same_turn / SYMBOL as f32
    }
}

pub struct Coherent {
    config: RxConfig,
    simd: Simd,
    history: PlanarHistory,
    detector: Detector,
    finder: TrainingFinder,
    last_attempt: Option<Attempt>,
}

impl Coherent {
    pub fn new(config: &RxConfig, simd: Simd) -> Self {
        Self {
            config: config.clone(),
            simd,
            history: PlanarHistory::new(),
            detector: Detector::new(),
            finder: TrainingFinder::new(config.postamble, simd),
            last_attempt: None,
        }
    }
}

impl Demodulator for Coherent {
    type Track = CarrierTrack;

    const CODE: &'static Code = &OQPSK;
    const SAME_CARRIER: f32 = (TAU * 8e3 / WORKING_RATE) as f32;
    const LOOKAHEAD: i64 = acquire::LOOKAHEAD;

    fn append(&mut self, samples: &[Sample]) {
        self.history.append(self.simd, samples);
    }

    fn end(&self) -> i64 {
        self.history.end()
    }

    fn forget(&mut self, position: i64) {
        self.history.forget(position);
    }

    fn search(&mut self, span: &mut Range<i64>) -> Option<Lock<CarrierTrack>> {
        loop {
            let repetition = detect::detect(self.simd, &mut self.detector, &self.history, span)?;
            if self
                .last_attempt
                .is_some_and(|old| old.explains(&repetition))
            {
                continue;
            }
            let is_new =
                |training: &Training| !self.last_attempt.is_some_and(|old| old.covers(training));
            let Some(training) = self.finder.find(&self.history, repetition).filter(is_new) else {
                continue;
            };
            let lock = acquire::place_marker(self.simd, &self.history, training);
            self.last_attempt = Some(Attempt {
                training,
                found: lock.is_some(),
            });
            if lock.is_some() {
                return lock;
            }
        }
    }

    fn read(&self, track: &mut CarrierTrack, known: Option<u8>, horizon: i64) -> Symbol {
        track::read(
            self.simd,
            &self.config,
            &self.history,
            track,
            known,
            horizon,
        )
    }

    fn read_many(
        &self,
        track: &mut CarrierTrack,
        count: usize,
        horizon: i64,
        symbols: &mut Vec<Symbol>,
    ) {
        let end = symbols.len() + count;
        while symbols.len() < end {
            let last = self.read(track, None, horizon);
            let may_batch = track.is_steady(&last) && !self.config.needs_chips();
            symbols.push(last);
            if may_batch && symbols.len() + track::BATCH <= end {
                track::read_batch(self.simd, &self.history, track, horizon, symbols);
            }
        }
    }

    fn rebuild(
        &mut self,
        symbols: &mut dyn Iterator<Item = &Symbol>,
        sign: f32,
        horizon: i64,
    ) -> bool {
        rebuild(self.simd, &mut self.history, symbols, sign, horizon);
        self.detector.restart();
        self.last_attempt = None;
        true
    }

    fn sample_at(&self, position: f64) -> f64 {
        position
    }
}

vector_kernel! {
    fn rebuild<V>(history: &mut PlanarHistory, symbols: &mut dyn Iterator<Item = &Symbol>, sign: f32, horizon: i64) {
        let (tables, mut omega, mut turning) = (&*TABLES, f32::INFINITY, Planes::<WINDOW>::ZERO);
        for symbol in symbols {
            if (symbol.omega - omega).abs() * SYMBOL as f32 > CARRIER_ERROR {
                (omega, turning) = (symbol.omega, carrier::<V>(symbol.omega));
            }
            let place = Placement::new(symbol.position);
            let gain = Points::<V>::splat(symbol.gain * sign);
            let wave = Planes::<WINDOW>::from_rows(#[inline(always)] |start| {
                tables.wave::<V>(symbol.value, place, start) * turning.row(start) * gain
            });
            history.add(place.start, horizon, &wave);
        }
    }
}
