//! When the radio will have sent what it was handed, and how late the answers come.
//!
//! A link is not told when its frames leave. It times each poll instead: from handing the radio the
//! first of a run of frames until the answer arrives takes
//!
//! ```text
//! latency + pause * frames + scale * nominal airtime
//! ```
//!
//! where the frames and their airtime include the answer. A Kalman filter fits the three unknowns.

type Vector = [f64; 3];

const LATENCY: usize = 0;
const PAUSE: usize = 1;
const SCALE: usize = 2;
const LOWEST: Vector = [0.0, 0.0, 1e-3];
const HIGHEST: Vector = [60.0, 0.1, 100.0];
/// Standard deviations before any measurement: USB radios take tens of milliseconds, and access to
/// an idle channel up to a millisecond.
const LATENCY_PRIOR_SECONDS: f64 = 0.05;
const PAUSE_PRIOR_SECONDS: f64 = 0.4e-3;
/// How far each unknown may wander between two polls, as a share of itself.
const WANDER: f64 = 0.002;
/// The jitter that is assumed at first, and at least.
const FIRST_JITTER_SECONDS: f64 = 100e-6;
const MIN_JITTER_SECONDS: f64 = 20e-6;
const JITTER_GAIN: f64 = 0.15;
/// A measurement this many deviations off is ignored, unless the one before was as far off.
const OUTLIER_DEVIATIONS: f64 = 4.0;
/// The doubt in the pause grows by this factor with each round that goes unanswered.
const DOUBT_FACTOR: f64 = 2.0;

fn dot(a: &Vector, b: &Vector) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// Frames that the radio sends one after the other, without falling idle.
#[derive(Debug, Clone, Copy)]
pub(in crate::link) struct Run {
    start: f64,
    frames: f64,
    airtime_seconds: f64,
}

impl Run {
    /// The factors of the three unknowns, with an answer of `answer_seconds`.
    fn factors(&self, answer_seconds: f64) -> Vector {
        [
            1.0,
            self.frames + 1.0,
            self.airtime_seconds + answer_seconds,
        ]
    }
}

#[derive(Debug)]
pub(in crate::link) struct RadioQueue {
    estimate: Vector,
    covariance: [Vector; 3],
    prior_variances: Vector,
    jitter_variance: f64,
    /// The sign of the last measurement's error if it was an outlier, or else 0.
    last_outlier: f64,
    run: Run,
}

impl RadioQueue {
    /// An idle radio, whose airtime is the nominal one to within a share `airtime_doubt` of it.
    pub fn new(airtime_doubt: f64) -> Self {
        let deviations = [LATENCY_PRIOR_SECONDS, PAUSE_PRIOR_SECONDS, airtime_doubt];
        let mut queue = Self {
            estimate: [0.0, 0.0, 1.0],
            covariance: Default::default(),
            prior_variances: deviations.map(|deviation| deviation * deviation),
            jitter_variance: FIRST_JITTER_SECONDS.powi(2),
            last_outlier: 0.0,
            run: Run {
                start: f64::NEG_INFINITY,
                frames: 0.0,
                airtime_seconds: 0.0,
            },
        };
        queue.loosen(queue.prior_variances);
        queue
    }

    /// The round trip without any airtime.
    pub fn latency_seconds(&self) -> f64 {
        self.estimate[LATENCY]
    }

    /// How long the radio is occupied by so many `frames`, of so much nominal airtime together.
    pub fn service_seconds(&self, frames: f64, airtime_seconds: f64) -> f64 {
        dot(&self.estimate, &[0.0, frames, airtime_seconds])
    }

    /// The pause before each frame, in nominal airtime.
    pub fn nominal_pause_seconds(&self) -> f64 {
        self.estimate[PAUSE] / self.estimate[SCALE]
    }

    /// The run that the last frame ended.
    pub fn run(&self) -> Run {
        self.run
    }

    pub fn end_of(&self, run: &Run) -> f64 {
        run.start + self.service_seconds(run.frames, run.airtime_seconds)
    }

    pub fn busy_until(&self) -> f64 {
        self.end_of(&self.run)
    }

    /// How long a frame of this nominal airtime lasts at most, if that is less than the nominal.
    pub fn cautious_airtime_seconds(&self, airtime_seconds: f64) -> f64 {
        let deviation = self.covariance[SCALE][SCALE].max(0.0).sqrt();
        airtime_seconds * (self.estimate[SCALE] + 2.0 * deviation).min(1.0)
    }

    /// Notes that the radio has nothing queued.
    pub fn falls_idle(&mut self, now: f64) {
        (self.run.start, self.run.frames, self.run.airtime_seconds) = (now, 0.0, 0.0);
    }

    pub fn hand(&mut self, airtime_seconds: f64, now: f64) {
        if now > self.busy_until() {
            self.falls_idle(now);
        }
        self.run.frames += 1.0;
        self.run.airtime_seconds += airtime_seconds;
    }

    /// The standard deviation of the time at which an answer to the last frame would arrive.
    pub fn deviation_seconds(&self) -> f64 {
        self.variance(&self.run.factors(0.0)).sqrt()
    }

    /// How much longer than estimated the pauses of the present run may be.
    pub fn pause_allowance_seconds(&self) -> f64 {
        let deviation_seconds = self.covariance[PAUSE][PAUSE].max(0.0).sqrt();
        let of_pauses = self.run.frames * deviation_seconds;
        OUTLIER_DEVIATIONS * of_pauses.min(self.deviation_seconds())
    }

    /// Widens the allowance for pauses after a timeout. If they were underestimated, the poll was still
    /// queued, its repeat collides with the answer, and no measurement would ever reveal the error.
    pub fn doubt_pauses(&mut self) {
        let variance = self.covariance[PAUSE][PAUSE].max(0.0);
        let grown = (DOUBT_FACTOR.powi(2) * variance).min(self.prior_variances[PAUSE]);
        self.covariance[PAUSE][PAUSE] = grown.max(variance);
    }

    fn variance(&self, factors: &Vector) -> f64 {
        let spread = self.covariance.map(|row| dot(&row, factors));
        dot(&spread, factors).max(0.0) + self.jitter_variance
    }

    fn loosen(&mut self, variances: Vector) {
        (0..3).for_each(|i| self.covariance[i][i] += variances[i]);
    }

    /// Learns from a prompt answer, of `answer_seconds` of airtime, to the frame that ended `run`.
    /// It counts as at most `max_delay_seconds` later than expected.
    pub fn measure(&mut self, run: &Run, answer_seconds: f64, max_delay_seconds: f64, now: f64) {
        self.loosen(self.estimate.map(|value| (WANDER * value).powi(2)));
        let factors = run.factors(answer_seconds);
        let error = (now - run.start - dot(&self.estimate, &factors)).min(max_delay_seconds);
        let deviations = error / self.variance(&factors).sqrt();
        let surprise = deviations.abs().min(OUTLIER_DEVIATIONS).powi(2);
        self.jitter_variance *= 1.0 + JITTER_GAIN * (surprise - 1.0);
        self.jitter_variance = self.jitter_variance.max(MIN_JITTER_SECONDS.powi(2));
        if deviations.abs() > OUTLIER_DEVIATIONS {
            if std::mem::replace(&mut self.last_outlier, error.signum()) != error.signum() {
                return;
            }
            // The radio or its host has changed.
            self.loosen(self.prior_variances);
        }
        self.last_outlier = 0.0;
        let (spread, variance) = (
            self.covariance.map(|row| dot(&row, &factors)),
            self.variance(&factors),
        );
        for i in 0..3 {
            self.estimate[i] += spread[i] * error / variance;
            (0..3).for_each(|j| self.covariance[i][j] -= spread[i] * spread[j] / variance);
        }
        self.constrain();
        let answer_service = self.service_seconds(1.0, answer_seconds);
        let ended = now - self.latency_seconds() - answer_service;
        self.pin(run, ended.min(self.end_of(run) + max_delay_seconds));
    }

    /// Moves an impossible estimate to the likeliest possible one.
    fn constrain(&mut self) {
        let mut covariance = self.covariance;
        for _ in 0..2 {
            let Some(low) =
                (0..3).find(|&i| self.estimate[i] < LOWEST[i] && covariance[i][i] > 0.0)
            else {
                break;
            };
            let (column, shortfall) = (covariance[low], LOWEST[low] - self.estimate[low]);
            for i in 0..3 {
                self.estimate[i] += column[i] * shortfall / column[low];
                (0..3).for_each(|j| covariance[i][j] -= column[i] * column[j] / column[low]);
            }
            covariance[low][low] = 0.0;
        }
        self.estimate = std::array::from_fn(|i| self.estimate[i].max(LOWEST[i]).min(HIGHEST[i]));
    }

    /// Notes that an answer to the frame that ended `run` has come, so that the frame has left.
    pub fn has_left(&mut self, run: &Run, now: f64) {
        self.pin(run, self.end_of(run).min(now));
    }

    /// Counts the frames that followed `run` from the time at which it really `ended`.
    fn pin(&mut self, run: &Run, ended: f64) {
        if self.run.start == run.start && self.run.frames >= run.frames {
            self.run = Run {
                start: ended,
                frames: self.run.frames - run.frames,
                airtime_seconds: self.run.airtime_seconds - run.airtime_seconds,
            };
        }
    }
}
