//! Measured values and their 95% confidence intervals.

use serde::{Deserialize, Serialize};

/// The normal distribution's 97.5th percentile.
const Z: f64 = 1.959_964;

/// A value and its 95% confidence interval. What could not be measured is NaN.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(from = "Ends")]
#[non_exhaustive]
pub struct Estimate {
    /// The likeliest value.
    pub value: f64,
    /// The interval's lower end.
    pub low: f64,
    /// The interval's upper end.
    pub high: f64,
    /// The deviation of a normal distribution that has an interval as wide.
    #[serde(skip)]
    pub standard_error: f64,
}

/// What is stored of an [`Estimate`].
#[derive(Deserialize)]
struct Ends {
    value: f64,
    low: f64,
    high: f64,
}

impl From<Ends> for Estimate {
    fn from(ends: Ends) -> Self {
        Self::between(ends.value, ends.low, ends.high)
    }
}

/// The 97.5th percentile of Student's t, for the mean of so many samples.
fn student(samples: usize) -> f64 {
    const FROM_TWO_SAMPLES: [f64; 5] = [12.706, 4.303, 3.182, 2.776, 2.571];
    let freedom = samples as f64 - 1.0;
    // Fisher's expansion, which is within 0.5% from there on.
    let first = (Z.powi(3) + Z) / 4.0;
    let second = (5.0 * Z.powi(5) + 16.0 * Z.powi(3) + 3.0 * Z) / 96.0;
    let tabulated = FROM_TWO_SAMPLES.get(samples.saturating_sub(2));
    tabulated
        .copied()
        .unwrap_or(Z + first / freedom + second / freedom.powi(2))
}

impl Estimate {
    /// A value with an interval found in some other way.
    pub fn between(value: f64, low: f64, high: f64) -> Self {
        let width = if low == high { 0.0 } else { high - low };
        Self {
            value,
            low,
            high,
            standard_error: width / (2.0 * Z),
        }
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

    /// As [`Estimate::mean`], with Student's interval, which a few runs need.
    pub fn mean_of_few(samples: &[f64]) -> Self {
        Self::mean(samples).of_few(samples.len())
    }

    /// As [`Estimate::ratio`], with Student's interval.
    pub fn ratio_of_few(pairs: &[(f64, f64)]) -> Self {
        Self::ratio(pairs).of_few(pairs.len())
    }

    /// With the interval cut to what is possible.
    pub(crate) fn within(self, least: f64, most: f64) -> Self {
        self.map(|value| value.clamp(least, most))
    }

    fn of_few(self, samples: usize) -> Self {
        if samples < 2 {
            return Self::between(self.value, f64::NAN, f64::NAN);
        }
        let half = student(samples) * self.standard_error;
        Self::between(self.value, self.value - half, self.value + half)
    }

    /// The value below which `share` of independent `samples` lie, NaNs left out. The interval is
    /// between the samples whose ranks the binomial distribution allows.
    pub fn quantile(samples: &[f64], share: f64) -> Self {
        let mut sorted: Vec<f64> = samples.iter().copied().filter(|x| !x.is_nan()).collect();
        if sorted.is_empty() || !(0.0..=1.0).contains(&share) {
            return f64::NAN.into();
        }
        sorted.sort_by(f64::total_cmp);
        let last = (sorted.len() - 1) as f64;
        let at = |rank: f64| sorted[rank.clamp(0.0, last) as usize];
        let (rank, half) = (
            share * last,
            Z * ((last + 1.0) * share * (1.0 - share)).sqrt(),
        );
        let (below, above) = (at(rank.floor()), at(rank.ceil()));
        let value = match below == above {
            true => below,
            false => below * (1.0 - rank.fract()) + above * rank.fract(),
        };
        Self::between(value, at((rank - half).floor()), at((rank + half).ceil()))
    }

    /// The [quantile](Estimate::quantile) of one half.
    pub fn median(samples: &[f64]) -> Self {
        Self::quantile(samples, 0.5)
    }

    /// Whether `value` lies within this many standard errors.
    pub fn agrees_with(&self, value: f64, deviations: f64) -> bool {
        (self.value - value).abs() <= deviations * self.standard_error
    }

    /// This over an independent estimate, their relative errors added in quadrature.
    pub fn over(self, other: Self) -> Self {
        let value = self.value / other.value;
        let half = |of: Self| (of.high - of.low) / 2.0;
        let half = half(self).hypot(value * half(other)) / other.value.abs();
        Self::between(value, value - half, value + half)
    }

    /// This less an independent estimate, their errors added in quadrature.
    pub fn minus(self, other: Self) -> Self {
        let value = self.value - other.value;
        let half = Z * self.standard_error.hypot(other.standard_error);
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
        assert!((mean.standard_error - 0.6455).abs() < 1e-4);
        assert_near(
            Estimate::mean_of_few(&[1.0, 2.0, 3.0, 4.0]),
            [2.5, 0.446, 4.554],
        );
        assert!((student(11) - 2.228).abs() < 0.005);
        // The tables give the 40th and the 61st of 100.
        let ranks: Vec<f64> = (1..=100).rev().map(f64::from).collect();
        assert_near(Estimate::median(&ranks), [50.5, 40.0, 61.0]);
        assert!(Estimate::median(&[f64::NAN]).value.is_nan());
    }
}
