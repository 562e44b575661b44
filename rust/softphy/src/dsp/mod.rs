//! Signal processing that knows nothing of frames.

pub(crate) mod drift;
pub(crate) mod finite;
pub(crate) mod lanes;
pub(crate) mod noise;
pub(crate) mod oscillator;
pub mod preamble;
pub mod resample;
pub mod tone;
