//! Figures that several parts of the experiment share.

/// The feedback delay that the paper measured.
pub const DELAY_US: f64 = 17.5;
/// At 24 Mbit/s this damages about half of all long frames.
pub const LOSSY_DB: f64 = 7.25;
pub const US_PER_SECOND: f64 = 1e6;
