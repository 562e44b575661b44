//! Ratios over the runs of the testbed.

use crate::lab::{Cell, Estimate};

/// The sum of the first numbers that `pair` gives for `runs` over that of the second.
pub fn ratio<T>(runs: impl IntoIterator<Item = T>, pair: impl Fn(T) -> (f64, f64)) -> Estimate {
    let pairs: Vec<_> = runs.into_iter().map(pair).collect();
    Estimate::ratio_of_few(&pairs).within(0.0, f64::INFINITY)
}

/// The same for a part of a whole.
pub fn share<T>(runs: impl IntoIterator<Item = T>, pair: impl Fn(T) -> (f64, f64)) -> Estimate {
    ratio(runs, pair).within(0.0, 1.0)
}

pub fn row(name: &str, figures: impl IntoIterator<Item = Estimate>) -> Vec<Cell> {
    let figures = figures.into_iter().map(Cell::from);
    [name.into()].into_iter().chain(figures).collect()
}

pub fn percent(share: Estimate) -> Estimate {
    share.map(|share| 100.0 * share)
}
