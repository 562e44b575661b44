//! Signal processing that knows nothing of frames.
//!
//! ```
//! use softphy::dsp::resample::LowPass;
//!
//! let filter = LowPass { pass_hz: 1.3e6, stop_hz: 2.5e6, attenuation_db: 60.0 };
//! assert!((filter.duration_s() - 3e-6).abs() < 0.1e-6);
//! ```

pub(crate) mod drift;
pub(crate) mod finite;
pub(crate) mod lanes;
pub(crate) mod noise;
pub(crate) mod oscillator;
pub mod preamble;
pub mod resample;
pub mod tone;
pub(crate) mod wiener;
