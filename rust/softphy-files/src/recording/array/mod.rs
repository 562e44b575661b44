//! Samples in the arrays of NumPy and MATLAB.

pub(super) mod matlab;
pub(super) mod numpy;
mod rail;
mod variable;

pub(super) use variable::{Array, choose};
