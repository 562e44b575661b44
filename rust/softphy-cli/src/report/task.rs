//! What a command that simulates is about to do.

use std::fmt::Debug;
use std::path::{Path, PathBuf};

/// All that decides a run's results, and the files that it touches.
pub struct Task<'a> {
    pub seed: u64,
    pub quick: bool,
    pub settings: &'a dyn Debug,
    pub inputs: &'a [PathBuf],
    /// The traces that the command writes itself.
    pub outputs: &'a [&'a Path],
}
