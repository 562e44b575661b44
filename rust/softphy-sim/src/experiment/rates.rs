//! Error rates, and the SNRs at which they fall through a level.

use crate::lab::Estimate;
use softphy::phy::ieee80211::Mcs;

/// About where a rate loses one in ten frames of 1000 bytes. It only says where to measure.
pub fn threshold_db(mcs: Mcs) -> f64 {
    [-0.5, 1.75, 2.25, 4.75, 7.75, 11.25, 15.5, 16.75][usize::from(mcs.encoding())]
}

/// From each frame's errors and symbols. Errors may come together, or be too few to show it, so the
/// interval is the wider of those that assume either.
pub fn error_rate(frames: &[(f64, f64)]) -> Estimate {
    let (errors, symbols) = frames
        .iter()
        .fold((0.0, 0.0), |a, b| (a.0 + b.0, a.1 + b.1));
    let apart = Estimate::proportion(errors as u64, symbols as u64);
    let together = Estimate::ratio(frames);
    let low = apart.low.min(together.low).max(0.0);
    Estimate::between(apart.value, low, apart.high.max(together.high))
}

/// The SNR at which a curve of two or more rates falls through `level`.
pub fn crossing(curve: &[(f64, Estimate)], level: f64) -> Estimate {
    // The odds of an error fall almost evenly in decibels.
    let log_odds = |rate: f64| (rate.clamp(level / 100.0, 0.999).recip() - 1.0).ln();
    let find = |end: fn(&Estimate) -> f64| {
        let last_above = curve.iter().rposition(|point| end(&point.1) > level);
        let left = last_above.unwrap_or(0).min(curve.len() - 2);
        let [(x, a), (next_x, b)] =
            [left, left + 1].map(|i| (curve[i].0, log_odds(end(&curve[i].1))));
        x + (next_x - x) * (log_odds(level) - a) / (b - a)
    };
    Estimate::between(find(|x| x.value), find(|x| x.low), find(|x| x.high))
}
