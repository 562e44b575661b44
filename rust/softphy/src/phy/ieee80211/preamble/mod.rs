//! The short and the long training field, with which every OFDM format starts.

pub(super) mod acquire;
pub(super) mod detect;
mod train;
pub(super) mod training;
mod tune;
