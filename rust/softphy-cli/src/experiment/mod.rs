//! `softphy experiment`: runs an experiment of `softphy-sim`, and prints and draws its report.

mod lead;
mod text;

use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use softphy_sim::experiment::{self, Lab, Report};

use crate::messages::Messages;
use crate::output;
use crate::plot::canvas::Canvas;
use crate::plot::figures::Figures;

#[derive(clap::Args)]
#[command(
    subcommand_value_name = "NAME",
    subcommand_help_heading = "Experiments"
)]
#[command(disable_help_subcommand = true)]
pub struct Args {
    #[command(subcommand)]
    experiment: Experiment,
    /// Run fewer trials, for wider intervals
    #[arg(long, global = true)]
    quick: bool,
    /// Print the report as JSON, curves included
    #[arg(long, global = true)]
    json: bool,
    /// Decides every random draw
    #[arg(long, global = true, value_name = "N", default_value_t = 1)]
    seed: u64,
    /// Draw the curves in this picture, ending in .png or .svg
    #[arg(long, global = true, value_name = "OUT")]
    plot: Option<PathBuf>,
}

#[derive(clap::Subcommand)]
enum Experiment {
    /// Predicting header bits, and decoding with them (Huang et al., 2013)
    Lead(lead::Args),
    /// Retransmission inside the frame (Zhang et al., 2012)
    Microack,
}

impl Experiment {
    /// The files that it reads.
    fn inputs(&self) -> Vec<PathBuf> {
        match self {
            Self::Lead(args) => args.pcap.iter().cloned().collect(),
            Self::Microack => Vec::new(),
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
    let standard_output = Path::new("-");
    let canvas = args.plot.as_deref().map(Canvas::new).transpose()?;
    if let Some(plot) = &args.plot {
        // Said now, and not after minutes of work.
        let folder = output::folder_of(plot).filter(|folder| folder.is_dir());
        let cannot = output::cannot_write(plot);
        ensure!(folder.is_some(), "{cannot}: its folder does not exist");
    }
    let outputs: Vec<_> = args
        .plot
        .as_deref()
        .into_iter()
        .chain([standard_output])
        .collect();
    output::refuse_overwriting(&args.experiment.inputs(), &outputs)?;
    let progress = |stage: &str, done, jobs| messages.stage(stage, done, jobs);
    let lab = Lab::new(args.seed).quick(args.quick).on_progress(&progress);
    let report = args.experiment.run(&lab)?;
    messages.end_progress();
    let text = match args.json {
        true => serde_json::to_string(&report)? + "\n",
        false => text::render(&report),
    };
    let mut out = output::create(standard_output)?;
    let printed = match out.write_all(text.as_bytes()).and_then(|()| out.flush()) {
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
        other => other.context(output::cannot_write(standard_output)),
    };
    match canvas {
        Some(canvas) => canvas.save(&Figures(&report))?,
        None if args.json => {}
        None => messages.note("Add --plot OUT.png to draw the curves."),
    }
    printed
}
