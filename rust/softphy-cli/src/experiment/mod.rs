//! `softphy experiment`: runs experiments of `softphy-sim`, and writes their reports.

mod lead;
mod thesis;

use std::path::PathBuf;

use anyhow::Result;
use softphy::frame::Phy;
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

    /// Packet combining on links, routes and floods (Dubois-Ferrière et al., 2005)
    Spac,

    /// Retransmission inside the frame (Zhang et al., 2012)
    Microack,

    /// Hints, postambles and PP-ARQ in a testbed of 31 nodes (Jamieson, 2008)
    Thesis(thesis::Args),

    /// Error rates of the radios, beside those of ideal receivers
    Curves(Radios),

    /// All schemes on the same channels, from bursts to weak signal
    Compare(Radios),
}

#[derive(clap::Args, Debug, Default)]
struct Radios {
    /// Only this radio: 802154, 80211 or dqpsk [default: all three]
    #[arg(long, value_name = "PHY")]
    phy: Option<Phy>,
}

impl Radios {
    fn chosen(&self) -> &[Phy] {
        self.phy.as_ref().map_or(Phy::ALL, std::slice::from_ref)
    }
}

impl Experiment {
    /// What `all` runs, in order.
    fn all() -> Vec<Self> {
        vec![
            // The papers, oldest first.
            Self::Spac,
            Self::Thesis(Default::default()),
            Self::Microack,
            Self::Lead(Default::default()),
            Self::Curves(Radios::default()),
            Self::Compare(Radios::default()),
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
            Self::Spac => Ok(experiment::spac::run(lab)?),
            Self::Thesis(args) => args.run(lab),
            Self::Microack => Ok(experiment::microack::run(lab)?),
            Self::Curves(radios) => Ok(experiment::curves::run(lab, radios.chosen())?),
            Self::Compare(radios) => Ok(experiment::compare::run(lab, radios.chosen())?),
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
