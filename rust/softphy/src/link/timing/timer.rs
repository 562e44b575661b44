//! When a sender stops waiting for an answer.

/// The wait before any round trip has been measured.
const FIRST_TIMEOUT_SECONDS: f64 = 0.06;
/// Each timeout in a row waits this much longer. Loss is no sign of congestion here, so the growth
/// need only outrun a round trip that was underestimated.
const BACKOFF: f64 = 1.25;
const MAX_BACKOFF_SECONDS: f64 = 1.0;
/// Waits are stretched by up to this fraction, so that two ends that collided do not do so again.
const JITTER: f64 = 0.5;
// The estimator of RFC 6298.
const MEAN_GAIN: f64 = 1.0 / 8.0;
const DEVIATION_GAIN: f64 = 1.0 / 4.0;
const DEVIATIONS: f64 = 4.0;

/// The time from a question's end to its answer's start.
#[derive(Debug, Clone, Copy)]
struct Delay {
    mean_seconds: f64,
    deviation_seconds: f64,
}

#[derive(Debug, Default)]
pub(super) struct Timer {
    delay: Option<Delay>,
    /// The last wait, while no answer has come since.
    backoff_seconds: f64,
}

impl Timer {
    /// The longest that it should take an answer to start.
    pub fn timeout_seconds(&self) -> f64 {
        let limit = |delay: Delay| delay.mean_seconds + DEVIATIONS * delay.deviation_seconds;
        self.delay.map_or(FIRST_TIMEOUT_SECONDS, limit)
    }

    /// How long to wait this time, at least `least_seconds`. `chance` is a random number from 0 to 1.
    pub fn next_wait_seconds(&mut self, least_seconds: f64, chance: f64) -> f64 {
        let longer_seconds = (self.backoff_seconds * BACKOFF).min(MAX_BACKOFF_SECONDS);
        self.backoff_seconds = least_seconds.max(longer_seconds);
        self.backoff_seconds * (1.0 + JITTER * chance)
    }

    pub fn measure(&mut self, seconds: f64) {
        let first = Delay {
            mean_seconds: seconds,
            deviation_seconds: seconds / 4.0,
        };
        let delay = self.delay.get_or_insert(first);
        let error_seconds = seconds - delay.mean_seconds;
        delay.deviation_seconds += DEVIATION_GAIN * (error_seconds.abs() - delay.deviation_seconds);
        delay.mean_seconds += MEAN_GAIN * error_seconds;
    }

    pub fn end_backoff(&mut self) {
        self.backoff_seconds = 0.0;
    }
}
