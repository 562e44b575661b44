//! `softphy plot`: a recording's timeline, or one frame's hints, as PNG or SVG.

pub mod canvas;
pub mod figures;
mod hints;
mod timeline;

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use softphy_files::units::parse_seconds;

use crate::input::{self, InputArgs};
use crate::listen::Listener;
use crate::messages::{Messages, count};
use crate::output;
use crate::radio::RxArgs;
use canvas::Canvas;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    input: InputArgs,
    #[command(flatten)]
    radio: RxArgs,
    /// The picture to make, ending in .png or .svg
    #[arg(short, long, value_name = "OUT", help_heading = "Output")]
    output: PathBuf,
    /// Draw the hints of this frame, numbered as `softphy decode` lists it
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    #[arg(help_heading = "Output", conflicts_with_all = ["from", "to"])]
    frame: Option<u64>,
    /// Where the timeline starts, as in 0.25 or 250ms
    #[arg(long, value_name = "TIME", value_parser = parse_seconds, help_heading = "Output")]
    from: Option<f64>,
    /// Where the timeline ends
    #[arg(long, value_name = "TIME", value_parser = parse_seconds, help_heading = "Output")]
    to: Option<f64>,
}

pub fn run(args: &Args, messages: &Messages) -> Result<()> {
    let canvas = Canvas::new(&args.output)?;
    let listener = Listener::new(&args.input, &args.radio, messages)?;
    output::refuse_overwriting(&listener.description().files, &[&args.output])?;
    let file = &args.input.file;
    let name = input::name(file.file_name().map_or(file, Path::new));
    match args.frame {
        Some(number) => plot_frame(listener, number, name, &canvas),
        None => plot_timeline(listener, args, name, &canvas),
    }
}

fn plot_frame(listener: Listener, number: u64, name: String, canvas: &Canvas) -> Result<()> {
    let (mut found, mut total) = (None, 0);
    listener.run(|_, frames| {
        total += frames.len() as u64;
        found = frames.into_iter().find(|heard| heard.number == number);
        Ok(match found {
            Some(_) => ControlFlow::Break(()),
            None => ControlFlow::Continue(()),
        })
    })?;
    let total = count(total, "frame");
    let heard = found.with_context(|| format!("there is no frame {number}: {name} has {total}"))?;
    canvas.save(&hints::Hints { name, heard })
}

fn plot_timeline(listener: Listener, args: &Args, name: String, canvas: &Canvas) -> Result<()> {
    let (from_s, to_s) = (args.from.unwrap_or(0.0), args.to.unwrap_or(f64::INFINITY));
    ensure!(from_s < to_s, "--to must be later than --from");
    let mut timeline = timeline::Timeline::new(name, listener.sample_rate(), from_s..to_s);
    // A recording in which nothing decodes is the one that most needs looking at.
    let result = listener.run(|samples, frames| Ok(timeline.push(samples, &frames)));
    if let Some(cause) = timeline.why_empty(from_s) {
        result?;
        anyhow::bail!("there is nothing to draw: {cause}");
    }
    canvas.save(&timeline).and(result)
}
