//! The default demodulator: it follows the carrier's phase, and keeps the samples themselves, so
//! that a frame can be subtracted from them.

mod acquire;
mod detect;
mod history;
mod matched;
mod planes;
mod track;

use super::chips::{Code, OQPSK};
use super::config::RxConfig;
use super::demodulator::{Demodulator, Lock};
use super::symbol::Symbol;
use super::{SYMBOL, WORKING_RATE};
use crate::Sample;
use crate::dsp::lanes::{Points, vector_kernel};
use crate::simd::Simd;
use acquire::Acquirer;
use detect::Detector;
use history::History;
use matched::{Placement, TABLES, WINDOW, carrier};
use planes::Planes;
use std::f64::consts::TAU;
use std::ops::Range;
use track::CarrierTrack;

/// A rebuilt symbol's carrier is made anew once it would be this many radians off by its end.
const CARRIER_ERROR: f32 = 0.02;

pub struct Coherent {
    config: RxConfig,
    simd: Simd,
    history: History,
    detector: Detector,
    acquirer: Acquirer,
}

impl Coherent {
    pub fn new(config: &RxConfig, simd: Simd) -> Self {
        Self {
            config: config.clone(),
            simd,
            history: History::new(),
            detector: Detector::new(),
            acquirer: Acquirer::new(config.postamble, simd),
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
            if let Some(lock) = self.acquirer.acquire(&self.history, repetition) {
                return Some(lock);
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

    fn rebuild(
        &mut self,
        symbols: &mut dyn Iterator<Item = &Symbol>,
        sign: f32,
        horizon: i64,
    ) -> bool {
        rebuild(self.simd, &mut self.history, symbols, sign, horizon);
        self.detector.restart();
        true
    }

    fn sample_at(&self, position: f64) -> f64 {
        position
    }
}

vector_kernel! {
    fn rebuild<V>(history: &mut History, symbols: &mut dyn Iterator<Item = &Symbol>, sign: f32, horizon: i64) {
        let (tables, mut omega, mut turning) = (&*TABLES, f32::INFINITY, Planes::<WINDOW>::ZERO);
        for symbol in symbols {
            if (symbol.omega - omega).abs() * SYMBOL as f32 > CARRIER_ERROR {
                (omega, turning) = (symbol.omega, carrier(symbol.omega));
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
