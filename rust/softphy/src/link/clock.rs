//! The caller's time, made safe to compute with.

use crate::{Error, Result};

/// A step back of more than this is a clock that was set. A smaller one is calls out of order.
const MAX_DISORDER_SECONDS: f64 = 1.0;
/// Times are kept far from where sums of them would overflow.
const MAX_SECONDS: f64 = 1e15;

/// A time that never goes back.
#[derive(Debug, Default)]
pub(super) struct Clock {
    /// The first and the latest time.
    span: Option<(f64, f64)>,
    /// What is added to the caller's time, since it was set back.
    shift_seconds: f64,
}

impl Clock {
    pub fn advance(&mut self, now: f64) -> Result<f64> {
        if !(-MAX_SECONDS..=MAX_SECONDS).contains(&now) {
            return Err(Error::input(format!("now is {now}, not a time in seconds")));
        }
        let shifted = now + self.shift_seconds;
        let (_, latest) = self.span.get_or_insert((shifted, shifted));
        if *latest - shifted > MAX_DISORDER_SECONDS {
            self.shift_seconds = *latest - now;
        }
        *latest = latest.max(shifted);
        Ok(*latest)
    }

    /// The time last given, or 0 before any.
    pub fn latest(&self) -> f64 {
        self.span.map_or(0.0, |(_, latest)| latest)
    }

    pub fn uptime_seconds(&self) -> f64 {
        self.span.map_or(0.0, |(first, latest)| latest - first)
    }

    /// The caller's time at which this clock will have reached `due`, or the latest if it has.
    pub fn callers_time(&self, due: f64) -> f64 {
        let due = due.max(self.latest());
        if self.shift_seconds == 0.0 {
            return due;
        }
        // Rounding must not leave a caller who comes back on time a hair too early.
        due - self.shift_seconds + 4.0 * f64::EPSILON * (due.abs() + self.shift_seconds)
    }
}
