//! Interference that comes at times of its own, whatever is being sent.

use crate::Random;
use rand::RngExt;
use rand_distr::Exp1;
use std::ops::Range;

/// Bursts of noise that start as a Poisson process. Clones have theirs at the same times.
#[derive(Debug, Clone)]
pub(crate) struct Bursts {
    per_second: f64,
    /// The lengths' logarithms are spread evenly.
    seconds: Range<f64>,
    power_db: Range<f64>,
    timing: Random,
    next_start: f64,
    /// When those that may still matter are on the air, and their power as a ratio.
    begun: Vec<(Range<f64>, f64)>,
    forgotten: f64,
}

impl Bursts {
    pub fn new(
        mut timing: Random,
        per_second: f64,
        seconds: Range<f64>,
        power_db: Range<f64>,
    ) -> Self {
        Self {
            next_start: timing.sample::<f64, _>(Exp1) / per_second,
            per_second,
            seconds,
            power_db,
            timing,
            begun: Vec::new(),
            forgotten: 0.0,
        }
    }

    /// Draws those that start before `time`.
    pub fn draw_until(&mut self, time: f64) {
        while self.next_start < time {
            let (length, power): (f64, f64) = self.timing.random();
            let seconds = self.seconds.start * (self.seconds.end / self.seconds.start).powf(length);
            let power_db = self.power_db.start + power * (self.power_db.end - self.power_db.start);
            let span = self.next_start..self.next_start + seconds;
            if span.end > self.forgotten {
                self.begun.push((span, 10f64.powf(power_db / 10.0)));
            }
            self.next_start += self.timing.sample::<f64, _>(Exp1) / self.per_second;
        }
    }

    /// The times and powers of those that have been drawn and not forgotten.
    pub fn drawn(&self) -> &[(Range<f64>, f64)] {
        &self.begun
    }

    /// Lets go of those that end before `time`.
    pub fn forget(&mut self, time: f64) {
        self.forgotten = time;
        self.begun.retain(|(span, _)| span.end > time);
    }
}
