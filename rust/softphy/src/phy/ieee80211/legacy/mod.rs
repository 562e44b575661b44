//! The frame of 802.11a, g and p (the standard's "non-HT" format), and our postamble for it.

pub(super) mod decode;
pub(super) mod demodulate;
pub(super) mod field;
pub(super) mod header;
pub(super) mod modulate;
