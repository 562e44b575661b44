//! The receivers' counters, added up.

use std::collections::BTreeMap;

use softphy::Counters;

/// Counters by name.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Totals(BTreeMap<&'static str, u64>);

impl Totals {
    /// Adds what a receiver counted between two readings.
    pub(crate) fn add(&mut self, before: &Counters, after: &Counters) {
        for &(name, value) in after {
            let earlier = before.iter().find(|it| it.0 == name).map_or(0, |it| it.1);
            *self.0.entry(name).or_default() += value.saturating_sub(earlier);
        }
    }

    /// Adds the totals of receivers that took the same samples. What they say of the samples
    /// themselves counts once.
    pub(crate) fn add_side_by_side(&mut self, receivers: impl IntoIterator<Item = Self>) {
        for (index, totals) in receivers.into_iter().enumerate() {
            let counts =
                |name: &str| index == 0 || !matches!(name, "samples" | "nonfinite_samples");
            for (name, value) in totals.0.into_iter().filter(|(name, _)| counts(name)) {
                *self.0.entry(name).or_default() += value;
            }
        }
    }

    /// 0 for a counter that no radio has.
    pub fn get(&self, name: &str) -> u64 {
        self.0.get(name).copied().unwrap_or(0)
    }
}
