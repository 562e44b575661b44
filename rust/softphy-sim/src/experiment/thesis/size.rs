//! How much of the testbed to simulate.

use crate::lab::Lab;
use softphy::{Error, Result};
use std::fmt::Display;
use std::ops::RangeInclusive;

const RUNS: RangeInclusive<usize> = 1..=1000;
/// The traces of a run are in memory.
const SECONDS: RangeInclusive<f64> = 1.0..=120.0;

/// How much of the testbed to simulate.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Size {
    /// Runs, each with its own floor plan. A third of them, and three if there are as many, are
    /// repeated in the other conditions.
    pub runs: usize,
    /// The length of a run. At a higher load it is shorter, for as many frames.
    pub seconds: f64,
}

impl Size {
    /// The size that suits `lab`. At full size it has the thesis's 14 runs.
    pub fn of(lab: &Lab) -> Self {
        let (runs, seconds) = lab.size((4, 1.5), (14, 3.0));
        Self { runs, seconds }
    }

    pub(super) fn check(self) -> Result<()> {
        check("runs", self.runs, RUNS)?;
        check("seconds", self.seconds, SECONDS)
    }
}

fn check<T: PartialOrd + Display>(
    name: &'static str,
    value: T,
    allowed: RangeInclusive<T>,
) -> Result<()> {
    let reason = format!(
        "{value} is not from {} to {}",
        allowed.start(),
        allowed.end()
    );
    allowed
        .contains(&value)
        .then_some(())
        .ok_or(Error::parameter(name, reason))
}
