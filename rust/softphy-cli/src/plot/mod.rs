//! `softphy plot`: a recording's timeline, or one frame's hints, as PNG or SVG.

pub mod canvas;
mod hints;
mod timeline;

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use softphy::frame::SoftFrame;
use softphy_decode::Decoder;
use softphy_files::units::parse_seconds;

use crate::input::{self, InputArgs};
use crate::interrupt;
use crate::listen::{Label, Listener};
use crate::messages::{Messages, count};
use crate::output::Overwriting;
use crate::radio::RadioArgs;
use canvas::Canvas;

#[derive(clap::Args)]
pub struct Args {
    /// A recording, in any format that `softphy decode` reads; - for standard input
    file: PathBuf,
    #[command(flatten)]
    input: InputArgs,
    #[command(flatten)]
    radio: RadioArgs,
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
    #[command(flatten, next_help_heading = "Output")]
    overwriting: Overwriting,
}

pub fn run(args: &Args, messages: &Messages) -> Result<()> {
    let canvas = Canvas::new(&args.output)?;
    let (config, overrides) = (args.radio.config()?, args.input.overrides(messages));
    let file = &args.file;
    args.overwriting
        .check(&input::files_of(file, &overrides).0, &[canvas.output()])?;
    let input = input::open(std::slice::from_ref(file), &overrides, &config, messages)?;
    let label = Label {
        name: input::name(file),
        is_one_of_several: false,
        is_swapped: overrides.swap_iq,
    };
    let mut decoder = Decoder::new(config, 1)?;
    let listener = Listener::new(input, label, &mut decoder, messages)?;
    let _deferral = interrupt::defer();
    let name = input::name(file.file_name().map_or(file, Path::new));
    match args.frame {
        Some(number) => plot_frame(listener, number, name, &canvas),
        None => plot_timeline(listener, args, name, &canvas),
    }
}

/// The picture of a frame's hints that `softphy plot --frame` draws, as an SVG or a PNG file.
pub fn hint_plot(frame: &SoftFrame, title: &str, svg: bool) -> Result<Vec<u8>> {
    let (hints, needed) = (
        frame.hints.len(),
        frame.psdu.len() * 8 / frame.phy.hint_bits(),
    );
    ensure!(
        hints == needed,
        "the frame has {hints} hints, and needs {needed}"
    );
    ensure!(
        frame.psdu.len() <= usize::from(u16::MAX),
        "the frame is too long to draw"
    );
    canvas::load_font()?;
    let picture = hints::Hints {
        frame,
        title: title.into(),
        elapsed_s: None,
        is_repaired: false,
    };
    canvas::encode(&picture, svg)
}

fn plot_frame(listener: Listener, number: u64, name: String, canvas: &Canvas) -> Result<()> {
    let (mut found, mut total) = (None, 0);
    listener.run(|_, frames| {
        total += frames.len() as u64;
        found = found
            .take()
            .or(frames.into_iter().find(|frame| frame.number == number));
        Ok(match found {
            Some(_) => ControlFlow::Break(()),
            None => ControlFlow::Continue(()),
        })
    })?;
    let total = count(total, "frame");
    let frame = found.with_context(|| format!("there is no frame {number}: {name} has {total}"))?;
    canvas.save(&hints::Hints {
        frame: &frame.frame,
        title: format!("Frame {number} of {name}"),
        elapsed_s: Some(frame.elapsed_s),
        is_repaired: frame.repair.is_some(),
    })
}

fn plot_timeline(listener: Listener, args: &Args, name: String, canvas: &Canvas) -> Result<()> {
    let (from_s, to_s) = (args.from.unwrap_or(0.0), args.to.unwrap_or(f64::INFINITY));
    ensure!(from_s < to_s, "--to must be later than --from");
    let mut timeline = timeline::Timeline::new(name, listener.input().sample_rate, from_s..to_s);
    // A recording in which nothing decodes is the one that most needs looking at.
    let result = listener.run(|samples, frames| Ok(timeline.push(samples, &frames)));
    if let Some(cause) = timeline.why_empty(from_s) {
        result?;
        anyhow::bail!("there is nothing to draw: {cause}");
    }
    canvas.save(&timeline).and(result)
}
