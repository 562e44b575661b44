//! The counters that every receiver gives.

use super::input::InputStage;
use crate::Counters;

/// What became of the frames that a receiver met.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct FrameCounts {
    pub preambles: u64,
    pub bad_headers: u64,
    /// Frames delivered, and those of them with a valid FCS.
    pub frames: u64,
    pub frames_ok: u64,
    /// Frames dropped because the work budget was spent.
    pub overloads: u64,
}

impl FrameCounts {
    /// Counts a frame that is being delivered.
    pub fn count_frame(&mut self, fcs_ok: bool) {
        self.frames += 1;
        self.frames_ok += u64::from(fcs_ok);
    }

    /// These counts and those of `input` by name. A radio appends its own.
    pub fn counters(&self, input: &InputStage) -> Counters {
        vec![
            ("samples", input.samples()),
            ("preambles", self.preambles),
            ("bad_headers", self.bad_headers),
            ("frames", self.frames),
            ("frames_ok", self.frames_ok),
            ("nonfinite_samples", input.nonfinite_samples()),
            ("overloads", self.overloads),
        ]
    }
}
