//! The short and the long training field, with which every OFDM format starts.

pub(super) mod acquire;
pub(super) mod detect;
pub(super) mod training;
