//! A Kalman filter for a quantity that drifts at a nearly constant rate: a phase, or a delay.

/// A variance for a value and one for its slope.
#[derive(Debug, Clone, Copy)]
pub struct Variances {
    /// Of the value.
    pub value: f32,
    /// Of its change per step.
    pub slope: f32,
}

/// The estimate of a value and its slope. It coasts through measurements that are called noisy.
#[derive(Debug, Clone, Copy)]
pub struct Drift {
    /// The estimate at the current step.
    pub value: f32,
    slope: f32,
    variances: Variances,
    covariance: f32,
    process_noise: Variances,
}

impl Drift {
    /// Starts at `value` with no slope, and these `variances`; each step adds `process_noise`.
    pub fn new(value: f32, variances: Variances, process_noise: Variances) -> Self {
        Self {
            value,
            slope: 0.0,
            variances,
            covariance: 0.0,
            process_noise,
        }
    }

    /// The estimated change per step.
    #[inline(always)]
    pub fn slope(&self) -> f32 {
        self.slope
    }

    /// The variance of [`Drift::value`].
    #[inline(always)]
    pub fn variance(&self) -> f32 {
        self.variances.value
    }

    /// Takes `slope` off the slope, for a caller that now accounts for that much by itself.
    #[inline(always)]
    pub fn remove_slope(&mut self, slope: f32) {
        self.slope -= slope;
    }

    /// Moves `steps` on, or back if that is negative.
    #[inline(always)]
    pub fn advance(&mut self, steps: f32) {
        self.value += steps * self.slope;
        self.variances.value += steps * (2.0 * self.covariance + steps * self.variances.slope)
            + steps.abs() * self.process_noise.value;
        self.covariance += steps * self.variances.slope;
        self.variances.slope += steps.abs() * self.process_noise.slope;
    }

    /// Adds to the `variances` after a sign that the quantity has jumped.
    #[inline(always)]
    pub fn unsettle(&mut self, variances: Variances) {
        self.variances.value += variances.value;
        self.variances.slope += variances.slope;
    }

    /// Takes in a measurement that lies `error` above the estimate and has this `variance`.
    ///
    /// Returns the shares of `error` that went into the value and into the slope. A measurement
    /// that has overflowed is left out, or it would spoil every later estimate.
    #[inline(always)]
    pub fn correct(&mut self, error: f32, variance: f32) -> (f32, f32) {
        if !(error * variance).is_finite() {
            return (0.0, 0.0);
        }
        let scale = 1.0 / (self.variances.value + variance);
        let (value_gain, slope_gain) = (self.variances.value * scale, self.covariance * scale);
        self.value += value_gain * error;
        self.slope += slope_gain * error;
        self.variances.slope -= slope_gain * self.covariance;
        self.variances.value *= variance * scale;
        self.covariance *= variance * scale;
        (value_gain, slope_gain)
    }
}
