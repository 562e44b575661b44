//! What lies between a PSDU and its coded bits, whatever the frame's format.

pub(super) mod hints;
pub(super) mod invert;
pub(super) mod list;
pub(crate) mod scrambler;
