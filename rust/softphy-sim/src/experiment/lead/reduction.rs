//! The measure of what pilots gain.

use crate::lab::Estimate;

/// The percentage by which errors fell, from those with pilots and those without in each packet.
pub fn reduction(errors: impl Iterator<Item = (f64, f64)>) -> Estimate {
    Estimate::ratio(&errors.collect::<Vec<_>>()).map(|left| (100.0 * (1.0 - left)).min(100.0))
}
