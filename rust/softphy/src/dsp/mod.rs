//! Signal processing that knows nothing of frames.

pub mod resample;
