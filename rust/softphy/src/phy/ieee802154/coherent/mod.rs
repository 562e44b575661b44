//! The default demodulator: it follows the carrier's phase, and keeps the samples themselves, so
//! that a frame can be subtracted from them.
//!
//! A marker is found by its training (`detect`, `training`, `acquire`), or in a strong frame by its
//! `delimiter` alone. A `track` then reads the frame. With two antennas it reads through a
//! `combiner`, and so it does when echoes call for an equalizer.

mod acquire;
mod beam;
mod combiner;
mod delimiter;
mod detect;
mod envelope;
mod matched;
mod reference;
mod source;
mod track;
mod training;

use super::chips::{Code, OQPSK};
use super::config::RxConfig;
use super::demodulator::{Demodulator, Lock, Streams, Track};
use super::symbol::Symbol;
use super::{SYMBOL, WORKING_RATE, symbols};
use crate::dsp::lanes::{Planes, Points, vector_kernel};
use crate::dsp::wiener::Tap;
use crate::frame::SyncPoint;
use crate::phy::stream::PlanarHistory;
use crate::simd::Simd;
use combiner::{BEAM_LAGS, Combiner, EQUALIZER_LAGS, has_echoes};
use detect::{Candidate, Detector, Repetition};
use envelope::ENVELOPE_SYMBOLS;
use matched::{Placement, TABLES, WINDOW, carrier};
use reference::Marker;
use source::Source;
use std::f64::consts::TAU;
use std::ops::Range;
use track::{CarrierTrack, Memory};
use training::{Training, TrainingFinder};

/// A rebuilt symbol's carrier is made anew once it would be this many radians off by its end.
const CARRIER_ERROR: f32 = 0.02;

/// Other ways to read a frame that the usual track fails on, the most sensitive first.
#[derive(Debug, Clone, Copy)]
enum Alternative {
    Equalized,
    /// Expects a carrier that moves by kilohertz.
    Loose,
    Differential(Memory),
}

const ALTERNATIVES: [Alternative; 4] = [
    Alternative::Equalized,
    Alternative::Loose,
    Alternative::Differential(Memory::Long),
    Alternative::Differential(Memory::Short),
];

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

/// The last marker that was locked on, so that the other way of searching does not give it again.
#[derive(Debug, Clone, Copy)]
struct Found {
    end: SyncPoint,
    position: f64,
    by_delimiter: bool,
}

impl Found {
    fn is_at(&self, end: SyncPoint, position: f64) -> bool {
        self.end == end && (self.position - position).abs() < SYMBOL as f64 / 2.0
    }
}

pub struct Coherent {
    config: RxConfig,
    simd: Simd,
    antennas: Vec<PlanarHistory>,
    detector: Detector,
    finder: TrainingFinder,
    last_attempt: Option<Attempt>,
    last_found: Option<Found>,
    /// The rest of a candidate whose repetition gave a lock, in case that opens no frame.
    unfinished: Option<Candidate>,
}

impl Coherent {
    pub fn new(config: &RxConfig, simd: Simd) -> Self {
        Self {
            config: config.clone(),
            simd,
            antennas: (0..config.antennas).map(|_| PlanarHistory::new()).collect(),
            detector: Detector::new(config.antennas),
            finder: TrainingFinder::new(config.postamble, simd),
            last_attempt: None,
            last_found: None,
            unfinished: None,
        }
    }

    fn lock_on_training(&mut self, repetition: Repetition) -> Option<CarrierTrack> {
        if self
            .last_attempt
            .is_some_and(|old| old.explains(&repetition))
        {
            return None;
        }
        let tap = |input, gain| Tap {
            input,
            lag: 0,
            gain,
        };
        let beam = repetition.beam.map(|[a, b]| [tap(0, a), tap(1, b)]);
        let source = Source {
            antennas: &self.antennas,
            weights: beam.as_ref().map_or(&[], |beam| beam),
            horizon: repetition.end + Self::LOOKAHEAD,
        };
        let is_new =
            |training: &Training| !self.last_attempt.is_some_and(|old| old.covers(training));
        let training = self.finder.find(source, repetition).filter(is_new)?;
        let mut track = acquire::place_marker(self.simd, source, training);
        if beam.is_some() {
            track = track
                .and_then(|rough| self.lock_combined(&rough.marker(), BEAM_LAGS, source.horizon));
        }
        self.last_attempt = Some(Attempt {
            training,
            found: track.is_some(),
        });
        let is_known = |track: &CarrierTrack| {
            (self.last_found).is_some_and(|old| {
                old.by_delimiter && old.is_at(track.marker().end, track.position())
            })
        };
        track.filter(|track| !is_known(track))
    }

    /// Looks for a delimiter that starts between two symbols and one symbol before `position`.
    fn lock_on_delimiter(&self, position: i64, antenna: usize) -> Option<CarrierTrack> {
        let source = self.source(position + Self::LOOKAHEAD);
        let (one, start) = (source.antenna(antenna), position - symbols(2) - 4);
        let delimiter = delimiter::find(self.simd, one, start, self.config.postamble)?;
        if self
            .last_found
            .is_some_and(|old| old.is_at(delimiter.end, delimiter.marker_position() as f64))
        {
            return None;
        }
        let marker = delimiter.confirm(self.simd, one)?;
        let combiner = (self.antennas.len() > 1).then(|| {
            Combiner::train(self.simd, source, &marker, BEAM_LAGS)
                .unwrap_or_else(|| Combiner::selecting(antenna))
        });
        let coherent = acquire::lock_on(self.simd, source, &marker, combiner.clone());
        Some(
            coherent.unwrap_or_else(|| CarrierTrack::differential(&marker, Memory::Long, combiner)),
        )
    }

    /// A track that reads the frame of `marker` through a filter with these `lags`.
    fn lock_combined(
        &self,
        marker: &Marker,
        lags: Range<i64>,
        horizon: i64,
    ) -> Option<CarrierTrack> {
        let combiner = Combiner::train(self.simd, self.source(horizon), marker, lags)?;
        acquire::lock_on(self.simd, self.source(horizon), marker, Some(combiner))
    }

    fn source(&self, horizon: i64) -> Source<'_> {
        Source {
            antennas: &self.antennas,
            weights: &[],
            horizon,
        }
    }
}

impl Demodulator for Coherent {
    type Track = CarrierTrack;

    const CODE: &'static Code = &OQPSK;
    const SAME_CARRIER: f32 = (TAU * 8e3 / WORKING_RATE) as f32;
    const LOOKAHEAD: i64 = acquire::LOOKAHEAD;
    const ALTERNATIVES: usize = ALTERNATIVES.len();

    fn append(&mut self, streams: Streams) {
        for (history, samples) in self.antennas.iter_mut().zip(streams) {
            history.append(self.simd, samples);
        }
    }

    fn end(&self) -> i64 {
        self.antennas[0].end()
    }

    fn forget(&mut self, position: i64) {
        for history in &mut self.antennas {
            history.forget(position);
        }
    }

    fn search(&mut self, span: &mut Range<i64>, thorough_from: i64) -> Option<Lock<CarrierTrack>> {
        loop {
            let candidate = (self.unfinished.take())
                .filter(|old| old.position + symbols(1) == span.start)
                .or_else(|| detect::detect(self.simd, &mut self.detector, &self.antennas, span))?;
            let trained = candidate
                .repetition
                .and_then(|repetition| self.lock_on_training(repetition));
            let by_delimiter = trained.is_none();
            self.unfinished = (!by_delimiter).then_some(Candidate {
                repetition: None,
                ..candidate
            });
            let constant_on = candidate
                .constant_on
                .filter(|_| candidate.position >= thorough_from);
            let found =
                trained.or_else(|| self.lock_on_delimiter(candidate.position, constant_on?));
            if let Some(track) = found {
                let Marker { end, position, .. } = track.marker();
                self.last_found = Some(Found {
                    end,
                    position,
                    by_delimiter,
                });
                return Some(Lock { end, track });
            }
        }
    }

    fn alternative(
        &self,
        track: &CarrierTrack,
        index: usize,
        horizon: i64,
    ) -> Option<CarrierTrack> {
        let (marker, source) = (track.marker(), track.source(&self.antennas, horizon));
        let is_strong = |track: &CarrierTrack| {
            let start = marker.inner_start(ENVELOPE_SYMBOLS) as i64;
            envelope::is_constant(self.simd, track.source(&self.antennas, horizon), start)
        };
        let equalized = || {
            let is_needed = has_echoes(self.simd, source, &marker);
            is_needed.then(|| self.lock_combined(&marker, EQUALIZER_LAGS, horizon))?
        };
        // Echoes and an unsteady carrier may come together.
        let best = || {
            equalized()
                .filter(is_strong)
                .or_else(|| is_strong(track).then(|| track.clone()))
        };
        let differential = |base: &CarrierTrack, memory| {
            CarrierTrack::differential(&marker, memory, base.combiner().cloned())
        };
        match ALTERNATIVES[index] {
            Alternative::Equalized => equalized(),
            Alternative::Loose => best()
                .filter(|base| base.memory().is_none())
                .map(|base| base.loosened()),
            Alternative::Differential(Memory::Long) => best()
                .filter(|base| base.memory().is_none())
                .map(|base| differential(&base, Memory::Long)),
            // The last resort does without the equalizer, which an unsteady carrier may have misled.
            Alternative::Differential(Memory::Short) => {
                (is_strong(track) || best().is_some()).then(|| differential(track, Memory::Short))
            }
        }
    }

    fn read(&self, track: &mut CarrierTrack, known: Option<u8>, horizon: i64) -> Symbol {
        let (simd, config, antennas) = (self.simd, &self.config, &self.antennas[..]);
        match track.memory() {
            None => track::read(simd, config, antennas, track, known, horizon),
            Some(memory) => {
                track::read_differential(simd, config, antennas, track, memory, known, horizon)
            }
        }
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
                track::read_batch(self.simd, &self.antennas, track, horizon, symbols);
            }
        }
    }

    fn rebuild(
        &mut self,
        symbols: &mut dyn Iterator<Item = &Symbol>,
        sign: f32,
        horizon: i64,
    ) -> bool {
        rebuild(self.simd, &mut self.antennas, symbols, sign, horizon);
        self.detector.restart();
        (self.last_attempt, self.last_found, self.unfinished) = (None, None, None);
        true
    }

    fn sample_at(&self, position: f64) -> f64 {
        position
    }
}

vector_kernel! {
    fn rebuild<V>(antennas: &mut [PlanarHistory], symbols: &mut dyn Iterator<Item = &Symbol>, sign: f32, horizon: i64) {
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
            let Some(paths) = &symbol.paths else {
                antennas[0].add(place.start, horizon, &wave);
                continue;
            };
            for path in paths.iter() {
                let gain = Points::<V>::splat(path.gain);
                let echo = Planes::<WINDOW>::from_rows(#[inline(always)] |start| wave.row::<V>(start) * gain);
                antennas[path.input].add(place.start - path.lag, horizon, &echo);
            }
        }
    }
}
