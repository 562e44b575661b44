//! What every receiver needs to work through a stream, whatever its waveform.
//!
//! | Part | Job |
//! |---|---|
//! | [`InputStage`] | Silences what is not finite, converts the rate, and removes tones |
//! | [`History`], [`PlanarHistory`] | Keep the recent samples, so that a receiver can go back, and subtract a frame |
//! | [`WorkBudget`] | Bounds the work that a flood of junk can cause |
//! | [`FrameCounts`] | The counters that all radios give |
//! | [`BandRx`] | Splits a wide stream into channels, and runs a receiver on each |
//!
//! No part's output depends on how the input was cut.

mod band;
mod budget;
mod channelizer;
mod counts;
mod history;
mod input;
mod planar;

pub(crate) use band::{BandChannel, BandPlan, BandRx};
pub(crate) use budget::WorkBudget;
pub(crate) use counts::FrameCounts;
pub(crate) use history::History;
pub(crate) use input::InputStage;
pub(crate) use planar::PlanarHistory;
