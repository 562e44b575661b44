//! The radios' descriptors, and the rules that hold for the crate as a whole.

mod descriptors;
