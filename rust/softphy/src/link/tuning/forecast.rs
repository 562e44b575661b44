//! The SNR that the next frames will meet, from those that were reported.
//!
//! One predictor serves every channel. Where successive reports are unrelated, being noise or
//! fading that is faster than feedback, it gives their mean. Where they are related it gives the
//! last, and where their changes are too it follows the trend.

/// Statistics are averaged over so many reports.
const MEMORY_REPORTS: f32 = 24.0;
/// The variance of the step between two reports on a steady channel, in dB^2.
const STEADY_STEP_VARIANCE: f32 = 0.06;
/// The speed that is assumed at first: Rayleigh fading at a walking pace.
const FIRST_SPEED_DB_PER_SECOND: f32 = 150.0;
/// A trend is followed for at most this many times the interval that showed it.
const TREND_INTERVALS: f32 = 1.5;

#[derive(Debug, Clone, Copy)]
struct Latest {
    snr_db: f32,
    at: f64,
    step_db: f32,
    interval_seconds: f32,
}

#[derive(Debug, Default)]
pub(super) struct Forecast {
    latest: Option<Latest>,
    reports: f32,
    mean_db: f32,
    variance: f32,
    step_variance: f32,
    /// The mean product of successive steps.
    step_covariance: f32,
    interval_seconds: f32,
}

impl Forecast {
    /// Takes the SNR of a frame that left `at`.
    pub fn add(&mut self, snr_db: f32, at: f64) {
        let Some(latest) = self.latest else {
            self.mean_db = snr_db;
            self.latest = Some(Latest {
                snr_db,
                at,
                step_db: 0.0,
                interval_seconds: 0.0,
            });
            return;
        };
        let (step_db, interval_seconds) =
            (snr_db - latest.snr_db, (at - latest.at).max(0.0) as f32);
        self.reports = (self.reports + 1.0).min(MEMORY_REPORTS);
        let gain = 1.0 / self.reports;
        let average = |mean: &mut f32, value: f32| *mean += gain * (value - *mean);
        average(&mut self.variance, (snr_db - self.mean_db).powi(2));
        average(&mut self.mean_db, snr_db);
        average(&mut self.step_variance, step_db * step_db);
        average(&mut self.step_covariance, step_db * latest.step_db);
        // An idle spell says nothing of the pace of a transfer.
        let usual_seconds = if self.reports > 1.0 {
            4.0 * self.interval_seconds
        } else {
            0.1
        };
        average(
            &mut self.interval_seconds,
            interval_seconds.min(usual_seconds.max(1e-3)),
        );
        self.latest = Some(Latest {
            snr_db,
            at,
            step_db,
            interval_seconds,
        });
    }

    /// The SNR for a frame that leaves `at`. None before any report.
    pub fn snr_db(&self, at: f64) -> Option<f32> {
        let latest = self.latest?;
        let share = |part: f32, whole: f32| (part / whole.max(f32::EPSILON)).clamp(0.0, 1.0);
        let trend = share(self.step_covariance, self.step_variance);
        let persistence = (1.0 - share(self.step_variance, 2.0 * self.variance) + trend).min(1.0);
        let intervals = (at - latest.at) as f32 / latest.interval_seconds.max(f32::EPSILON);
        let level_db = self.mean_db + persistence * (latest.snr_db - self.mean_db);
        Some(level_db + trend * latest.step_db * intervals.clamp(0.0, TREND_INTERVALS))
    }

    /// How far the SNR usually moves from one report to the next.
    pub fn step_db(&self) -> f32 {
        (self.step_variance - STEADY_STEP_VARIANCE).max(0.0).sqrt()
    }

    /// How fast it moves.
    pub fn speed_db_per_second(&self) -> f32 {
        let unknown = 0.5f32.powf(self.reports);
        self.step_db() / self.interval_seconds.max(1e-4) + unknown * FIRST_SPEED_DB_PER_SECOND
    }
}
