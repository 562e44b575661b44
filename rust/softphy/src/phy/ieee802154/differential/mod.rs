//! The thesis's receivers: a synchronizer turns the whole stream into chips without following the
//! carrier's phase, and frames are found and read in a history of those chips (thesis 4.4.1).

mod mcm;
mod mueller_muller;
mod steps;

pub use mcm::{Mcm, McmSynchronizer};
pub use mueller_muller::MuellerMuller;

use super::chips::{Code, MSK, correlate};
use super::config::RxConfig;
use super::demodulator::{Demodulator, Lock, Streams, Track};
use super::despreader::{Pattern, despread, measure};
use super::marker::{self, MARKER, TRAINING};
use super::symbol::{Level, Symbol, best};
use super::{CHIPS_PER_SYMBOL, SYMBOL};
use crate::Sample;
use crate::frame::SyncPoint;
use std::collections::VecDeque;

use std::ops::Range;
use steps::Steps;

/// Samples in a chip, inside the synchronizers.
const OVERSAMPLING: usize = 4;
/// Positions in a chip.
const CHIP: i64 = (SYMBOL / CHIPS_PER_SYMBOL) as i64;
/// How much the power may change within a frame before that counts as interference. A differential
/// detector hands the chips to the stronger frame, and only the power tells that it has.
const STEADY_POWER: f32 = 0.3;
/// The share of the synchronizer's timing that a frame's clock takes up with each clean symbol.
const CLOCK_GAIN: f64 = 0.03;
/// A symbol whose correlation is above this was sampled at the right time.
const CLEAN_SCORE: f32 = 0.8;

/// One chip as a synchronizer recovered it.
#[derive(Debug, Clone, Copy, Default)]
pub struct Chip {
    soft: f32,
    power: f32,
    /// The carrier offset, in radians per working sample.
    omega: f32,
    /// The working sample at which its pulse starts.
    sample: f64,
}

impl Chip {
    /// A chip whose `step` ended at the `oversampled` sample, where the carrier adds `turn` a chip.
    fn new(soft: f32, step: Sample, turn: f32, oversampled: f64) -> Self {
        let sample = (oversampled / OVERSAMPLING as f64 - 1.0) * CHIP as f64;
        Self {
            soft,
            power: step.norm(),
            omega: turn / CHIP as f32,
            sample,
        }
    }
}

/// A synchronizer.
pub trait ChipRecovery: Send {
    /// Appends the chips that `samples` complete.
    fn push(&mut self, samples: &[Sample], chips: &mut Vec<Chip>);
}

#[derive(Debug, Clone)]
pub struct ChipTrack {
    /// The next symbol's first chip.
    chip: i64,
    /// The working sample at which the next symbol should start, by the frame's own clock.
    sample: f64,
    direction: i64,
    level: Level,
    power: f32,
}

impl Track for ChipTrack {
    fn position(&self) -> f64 {
        (self.chip * CHIP) as f64
    }

    fn jump(&mut self, symbols: i64, direction: i64) {
        (self.chip, self.direction) = (self.chip + symbols * CHIPS_PER_SYMBOL as i64, direction);
        self.sample += (symbols * SYMBOL as i64) as f64;
    }
}

pub struct Differential<R> {
    config: RxConfig,
    recovery: R,
    chips: VecDeque<Chip>,
    /// The number of the first chip kept.
    first: i64,
    /// The markers looked for, with the signs of their innermost training.
    patterns: Vec<(SyncPoint, Pattern)>,
}

impl<R: ChipRecovery> Differential<R> {
    pub fn new(config: &RxConfig, recovery: R) -> Self {
        let ends = SyncPoint::ALL
            .iter()
            .filter(|&&end| config.postamble || end == SyncPoint::Preamble);
        let patterns = ends
            .map(|&end| (end, Pattern::new(&MSK, [marker::symbols(end)[0]; 4])))
            .collect();
        Self {
            config: config.clone(),
            recovery,
            chips: VecDeque::new(),
            first: 0,
            patterns,
        }
    }

    fn chip(&self, number: i64) -> Chip {
        let index = usize::try_from(number - self.first).ok();
        index
            .and_then(|index| self.chips.get(index))
            .copied()
            .unwrap_or_default()
    }

    fn visible_chip(&self, number: i64, horizon: i64) -> Chip {
        if number * CHIP < horizon {
            self.chip(number)
        } else {
            Chip::default()
        }
    }

    fn symbol_chips(&self, first: i64, horizon: i64) -> [Chip; CHIPS_PER_SYMBOL] {
        std::array::from_fn(|i| self.visible_chip(first + i as i64, horizon))
    }

    /// The marker whose four innermost symbols of training end before chip `after`, if its
    /// delimiter is there too.
    fn lock(&self, end: SyncPoint, after: i64) -> Option<Lock<ChipTrack>> {
        let (known, direction) = (marker::symbols(end), marker::direction(end));
        let back = if direction > 0 {
            TRAINING as i64
        } else {
            1 + Pattern::SYMBOLS as i64 - TRAINING as i64
        };
        let outer = after - back * CHIPS_PER_SYMBOL as i64;
        let chips = |i: usize| {
            self.symbol_chips(outer + direction * (i * CHIPS_PER_SYMBOL) as i64, i64::MAX)
        };
        let scores = |i: usize| correlate(&MSK, &chips(i).map(|chip| chip.soft));
        let is_best = |i: usize| best(&scores(i)) == known[i];
        let amplitude = (TRAINING..MARKER)
            .all(is_best)
            .then(|| marker::inner_median(MARKER, |i| scores(i)[usize::from(known[i])]));
        let amplitude = amplitude.filter(|&amplitude| amplitude > 0.0)?;
        let noise = marker::inner_median(MARKER, |i| {
            measure(&MSK, &scores(i).map(|score| score / amplitude), known[i]).1
        });
        let power = marker::inner_median(MARKER, |i| mean(&chips(i), |chip| chip.power));
        // The synchronizer has settled by the delimiter, though perhaps not by the first symbol.
        let inner = direction * (TRAINING * CHIPS_PER_SYMBOL) as i64;
        let sample = self.chip(outer + inner).sample - (inner * CHIP) as f64;
        let level = Level::new(amplitude, noise);
        Some(Lock {
            end,
            track: ChipTrack {
                chip: outer,
                sample,
                direction,
                level,
                power,
            },
        })
    }

    /// How many samples later than `track` expects its next symbol starts, if that can be seen.
    fn lateness(&self, track: &ChipTrack, horizon: i64) -> f64 {
        const MIDDLE: i64 = CHIPS_PER_SYMBOL as i64 / 2;
        match self.visible_chip(track.chip + MIDDLE, horizon) {
            Chip { power: 0.0, .. } => 0.0,
            middle => middle.sample - (MIDDLE * CHIP) as f64 - track.sample,
        }
    }
}

fn mean(chips: &[Chip; CHIPS_PER_SYMBOL], of: impl Fn(&Chip) -> f32) -> f32 {
    chips.iter().map(of).sum::<f32>() / CHIPS_PER_SYMBOL as f32
}

impl<R: ChipRecovery> Demodulator for Differential<R> {
    type Track = ChipTrack;

    const CODE: &'static Code = &MSK;
    // Its estimate is rough, and it could not part two frames that start together anyway.
    const SAME_CARRIER: f32 = f32::INFINITY;
    const LOOKAHEAD: i64 = (TRAINING * SYMBOL) as i64;

    fn append(&mut self, [samples, ..]: Streams) {
        let mut chips = Vec::new();
        self.recovery.push(samples, &mut chips);
        self.chips.extend(chips);
    }

    fn end(&self) -> i64 {
        (self.first + self.chips.len() as i64) * CHIP
    }

    fn forget(&mut self, position: i64) {
        let dead = (position / CHIP - self.first).max(0);
        self.chips.drain(..dead as usize);
        self.first += dead;
    }

    fn search(&mut self, span: &mut Range<i64>, _: i64) -> Option<Lock<ChipTrack>> {
        let push = |signs: u128, number: i64| Pattern::shift(signs, self.chip(number).soft);
        let mut signs =
            (span.start / CHIP - i64::from(u128::BITS)..span.start / CHIP).fold(0, push);
        while span.start < span.end {
            let mut found = None;
            for number in span.start / CHIP..(span.start + SYMBOL as i64) / CHIP {
                signs = push(signs, number);
                for (end, _) in self
                    .patterns
                    .iter()
                    .filter(|(_, pattern)| pattern.matches(signs))
                {
                    found = found.or_else(|| self.lock(*end, number + 1));
                }
            }
            span.start += SYMBOL as i64;
            if found.is_some() {
                return found;
            }
        }
        None
    }

    fn read(&self, track: &mut ChipTrack, known: Option<u8>, horizon: i64) -> Symbol {
        // In a burst the synchronizer gains and loses chips. The frame's clock says how many.
        track.chip -= (self.lateness(track, horizon) / CHIP as f64).round() as i64;
        let (chips, position) = (self.symbol_chips(track.chip, horizon), track.position());
        let power = mean(&chips, |chip| chip.power);
        let surge = (power / track.power - 1.0 - STEADY_POWER).max(0.0);
        let soft = chips.map(|chip| chip.soft);
        let symbol = despread(
            &MSK,
            self.config.despreading,
            &mut track.level,
            &soft,
            known,
            surge,
        );
        if symbol.score() > CLEAN_SCORE && surge == 0.0 {
            track.sample += CLOCK_GAIN * self.lateness(track, horizon);
        }
        track.jump(track.direction, track.direction);
        // The envelope is constant, so the spread of the steps' sizes is noise: variance S N + N^2/2.
        let relative = mean(&chips, |chip| {
            (chip.power / power.max(f32::MIN_POSITIVE) - 1.0).powi(2)
        });
        let signal = power * (1.0 - 2.0 * relative).max(0.01).sqrt();
        Symbol {
            position,
            omega: mean(&chips, |chip| chip.omega),
            powers: [signal, power - signal],
            ..symbol
        }
    }

    fn rebuild(&mut self, _: &mut dyn Iterator<Item = &Symbol>, _: f32, _: i64) -> bool {
        false
    }

    fn sample_at(&self, position: f64) -> f64 {
        let kept = (position as i64 / CHIP).max(self.first);
        self.chip(kept).sample + position - (kept * CHIP) as f64
    }
}
