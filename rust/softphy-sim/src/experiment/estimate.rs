//! Measured values and their 95% confidence intervals.

use serde::Serialize;

/// The normal distribution's 97.5th percentile.
const Z: f64 = 1.959_964;

/// A value and its 95% confidence interval. What could not be measured is NaN.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Estimate {
    /// The likeliest value.
    pub value: f64,
    /// The interval's lower end.
    pub low: f64,
    /// The interval's upper end.
    pub high: f64,
}

impl Estimate {
    /// A value with an interval found in some other way.
    pub fn between(value: f64, low: f64, high: f64) -> Self {
        Self { value, low, high }
    }

    /// A value that was computed or counted, not sampled.
    pub fn exact(value: f64) -> Self {
        Self::between(value, value, value)
    }

    /// The share of independent `trials` that were `hits`, with Wilson's interval.
    pub fn proportion(hits: u64, trials: u64) -> Self {
        let (k, n) = (hits as f64, trials as f64);
        let centre = (k + Z * Z / 2.0) / (n + Z * Z);
        let half = Z * (k * (n - k) / n + Z * Z / 4.0).sqrt() / (n + Z * Z);
        let low = if hits == 0 { 0.0 } else { centre - half };
        Self::between(k / n, low, (centre + half).min(1.0))
    }

    /// The mean of independent `samples`, with the normal interval.
    pub fn mean(samples: &[f64]) -> Self {
        Self::ratio(&samples.iter().map(|&x| (x, 1.0)).collect::<Vec<_>>())
    }

    /// The sum of the first members of independent `pairs` over the sum of the second, as for bits
    /// over time or for errors that come in bursts. The interval is the delta method's.
    pub fn ratio(pairs: &[(f64, f64)]) -> Self {
        let n = pairs.len() as f64;
        let below: f64 = pairs.iter().map(|pair| pair.1).sum();
        let value = pairs.iter().map(|pair| pair.0).sum::<f64>() / below;
        let squares: f64 = pairs.iter().map(|(a, b)| (a - value * b).powi(2)).sum();
        let half = Z * (squares * n / (n - 1.0)).sqrt() / below.abs();
        Self::between(value, value - half, value + half)
    }

    /// This over an independent estimate, their relative errors added in quadrature.
    pub fn over(self, other: Self) -> Self {
        let value = self.value / other.value;
        let half = |of: Self| (of.high - of.low) / 2.0;
        let half = half(self).hypot(value * half(other)) / other.value.abs();
        Self::between(value, value - half, value + half)
    }

    /// The estimate of a rising or falling function of the value.
    pub fn map(self, function: impl Fn(f64) -> f64) -> Self {
        let (a, b) = (function(self.low), function(self.high));
        Self::between(function(self.value), a.min(b), a.max(b))
    }
}

impl From<f64> for Estimate {
    fn from(value: f64) -> Self {
        Self::exact(value)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn assert_near(estimate: Estimate, expected: [f64; 3]) {
        let found = [estimate.value, estimate.low, estimate.high];
        let near = found
            .iter()
            .zip(expected)
            .all(|(a, b)| (a - b).abs() < 1e-4);
        assert!(near, "{found:?}");
    }

    #[test]
    fn intervals_match_values_worked_by_hand() {
        assert_near(Estimate::proportion(10, 100), [0.1, 0.0552, 0.1744]);
        assert_near(Estimate::proportion(0, 20), [0.0, 0.0, 0.1611]);
        let mean = Estimate::mean(&[1.0, 2.0, 3.0, 4.0]);
        assert_near(mean, [2.5, 1.2348, 3.7652]);
        assert_near(mean.map(|x| -x), [-2.5, -3.7652, -1.2348]);
        assert_near(mean.over(2.0.into()), [1.25, 0.6174, 1.8826]);
        assert!(Estimate::mean(&[]).value.is_nan());
    }
}
