//! The sample rates of the two channels. Time is counted in *ticks*, the feedback channel's samples.

/// Samples per second on the forward channel.
pub const FORWARD_RATE: f64 = 20e6;
/// Samples, or ticks, per second on the feedback channel.
pub const FEEDBACK_RATE: f64 = FORWARD_RATE / SAMPLES_PER_TICK as f64;
/// Forward samples for each feedback sample.
pub const SAMPLES_PER_TICK: usize = 10;

/// From the end of a group to the start of its answer at the receiver: the paper's decoding time.
pub(super) const TURNAROUND_TICKS: u64 = 15;

pub(super) fn seconds(ticks: u64) -> f64 {
    ticks as f64 / FEEDBACK_RATE
}
