//! `softphy experiment`: runs experiments of `softphy-sim`, and writes their reports.

mod lead;

use std::path::PathBuf;

use anyhow::Result;
use softphy_sim::experiment::{self, Lab, Report};

use crate::messages::Messages;
use crate::report::{self, Task};

#[derive(clap::Args)]
#[command(
    subcommand_value_name = "NAME",
    subcommand_help_heading = "Experiments"
)]
#[command(disable_help_subcommand = true)]
pub struct Args {
    #[command(subcommand)]
    choice: Choice,
    /// Run fewer trials, for wider intervals
    #[arg(long, global = true)]
    quick: bool,
    /// Decides every random draw
    #[arg(long, global = true, value_name = "N", default_value_t = 1)]
    seed: u64,
    #[command(flatten)]
    report: report::Options,
}

#[derive(clap::Subcommand, Debug)]
enum Choice {
    /// Every experiment, with its default options
    All,
    #[command(flatten)]
    One(Experiment),
}

#[derive(clap::Subcommand, Debug)]
enum Experiment {
    /// Predicting header bits, and decoding with them (Huang et al., 2013)
    Lead(lead::Args),

    /// Retransmission inside the frame (Zhang et al., 2012)
    Microack,
}

impl Experiment {
    /// What `all` runs, in order.
    fn all() -> Vec<Self> {
        vec![
            // The papers, oldest first.
            Self::Microack,
            Self::Lead(Default::default()),
        ]
    }

    /// The files that it reads.
    fn inputs(&self) -> Vec<PathBuf> {
        match self {
            Self::Lead(args) => args.pcap.iter().cloned().collect(),
            _ => Vec::new(),
        }
    }

    fn run(&self, lab: &Lab) -> Result<Report> {
        match self {
            Self::Lead(args) => args.run(lab),
            Self::Microack => Ok(experiment::microack::run(lab)?),
        }
    }
}

pub fn run(args: &Args, messages: &Messages) -> Result<()> {
    let inputs = match &args.choice {
        Choice::All => Vec::new(),
        Choice::One(experiment) => experiment.inputs(),
    };
    let task = Task {
        seed: args.seed,
        quick: args.quick,
        settings: &args.choice,
        inputs: &inputs,
        outputs: &[],
    };
    match &args.choice {
        Choice::One(experiment) => args.report.run(&task, messages, |lab| experiment.run(lab)),
        Choice::All => args.report.run_several(&task, messages, |lab| {
            let all = Experiment::all();
            let run = |(number, experiment): (usize, &Experiment)| {
                messages.part(&format!("{number}/{} ", all.len()));
                experiment.run(lab)
            };
            (1..).zip(&all).map(run).collect()
        }),
    }
}
