//! The options of `softphy experiment thesis`.

use anyhow::Result;
use softphy_sim::experiment::thesis::{self, Size};
use softphy_sim::experiment::{Lab, Report};

#[derive(clap::Args, Debug, Default)]
pub struct Args {
    /// Runs, each with a floor plan of its own [default: 14, or 4 with --quick]
    #[arg(long, value_name = "N")]
    runs: Option<usize>,
    /// The length of a run at the usual load [default: 3, or 1.5 with --quick]
    #[arg(long, value_name = "S")]
    seconds: Option<f64>,
}

impl Args {
    pub fn run(&self, lab: &Lab) -> Result<Report> {
        let mut size = Size::of(lab);
        size.runs = self.runs.unwrap_or(size.runs);
        size.seconds = self.seconds.unwrap_or(size.seconds);
        Ok(thesis::run(lab, size)?)
    }
}
