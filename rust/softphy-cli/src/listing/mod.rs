//! Frames as a table, as JSON and as pcapng, and a summary of the devices that sent them.

mod devices;
mod json;
mod pcap;
mod report;
mod table;

use std::io::{self, ErrorKind, IsTerminal};
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use clap::ValueEnum;
pub use report::{Report, Section, hex};
use softphy_decode::{Devices, Frame};
use softphy_files::recording::is_standard_stream;

use crate::messages::Messages;
use crate::output::{self, Draft, Kind, Overwriting};
use crate::tally::Tally;

#[derive(clap::Args)]
#[group(skip)]
#[command(next_help_heading = "Output")]
pub struct ListingArgs {
    /// Print one JSON object a frame, in place of the table
    #[arg(long)]
    pub json: bool,
    /// Write pcapng for Wireshark to a file, a named pipe, or - in place of the table
    #[arg(long, value_name = "OUT")]
    pub pcap: Option<PathBuf>,
    /// Leave out frames whose FCS is wrong
    #[arg(long)]
    pub ok_only: bool,
    /// Leave hints out of JSON and pcapng
    #[arg(long)]
    pub no_hints: bool,
    /// The power at the antenna that gives 0 dBFS, for pcapng's signal and noise
    #[arg(
        long,
        value_name = "DBM",
        default_value_t = 0.0,
        allow_negative_numbers = true
    )]
    pub full_scale_dbm: f64,
    /// Whether the table has colours; auto is on a terminal, unless NO_COLOR is set
    #[arg(long, value_name = "WHEN", value_enum, default_value_t = Colour::Auto, ignore_case = true)]
    color: Colour,
    #[command(flatten)]
    overwriting: Overwriting,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Colour {
    Auto,
    Always,
    Never,
}

impl ListingArgs {
    fn in_colour(&self) -> bool {
        let variable = |name| std::env::var_os(name).unwrap_or_default();
        let is_welcome = variable("NO_COLOR").is_empty() && variable("TERM") != "dumb";
        self.color == Colour::Always
            || self.color == Colour::Auto && is_welcome && io::stdout().is_terminal()
    }

    /// Checks these outputs and the caller's `others`, before any work. Returns whether the table or
    /// the JSON is printed: the table gives way to another output that wants standard output.
    pub fn check(&self, inputs: &[PathBuf], others: &[(&Path, Kind)]) -> Result<bool> {
        ensure!(
            self.full_scale_dbm.is_finite(),
            "--full-scale-dbm must be finite"
        );
        let mut outputs = others.to_vec();
        outputs.extend(self.pcap.as_deref().map(|path| (path, Kind::Capture)));
        let prints = self.json || !outputs.iter().any(|(path, _)| is_standard_stream(path));
        outputs.extend(prints.then_some((Path::new("-"), Kind::Printed)));
        self.overwriting.check(inputs, &outputs).map(|()| prints)
    }
}

/// The outputs that still have a reader.
pub struct Listing<'a> {
    open: Vec<(Draft, Box<dyn Report + 'a>)>,
    ok_only: bool,
    is_live: bool,
    tally: Tally,
    devices: Devices,
    messages: &'a Messages,
}

impl<'a> Listing<'a> {
    /// `prints` is what [`ListingArgs::check`] returned. If the input `is_live`, a new capture can be
    /// read while it grows; one that replaces another takes its name at the end, as ever.
    pub fn open(
        args: &ListingArgs,
        prints: bool,
        is_live: bool,
        messages: &'a Messages,
    ) -> Result<Self> {
        let mut listing = Self {
            open: Vec::new(),
            ok_only: args.ok_only,
            is_live,
            tally: Tally::default(),
            devices: Devices::default(),
            messages,
        };
        if let Some(path) = &args.pcap {
            let mut draft = Draft::create_binary(path)?;
            let report = pcap::Pcap::new(draft.writer()?, args.full_scale_dbm, !args.no_hints);
            let report = report.context(output::cannot_write(path))?;
            if is_live && !draft.replaces() {
                draft.commit()?;
            }
            listing.add(draft, report);
        }
        if prints {
            let draft = Draft::create(Path::new("-"))?;
            let output = draft.writer()?;
            match args.json {
                true => listing.add(draft, json::Lines::new(output, !args.no_hints)),
                false => listing.add(draft, table::Table::new(output, args.in_colour())),
            }
        }
        Ok(listing)
    }

    /// Adds an output of the caller's own, which writes to `draft`.
    pub fn add(&mut self, draft: Draft, report: impl Report + 'a) {
        self.open.push((draft, Box::new(report)));
    }

    /// Call this before the frames of each recording.
    pub fn begin(&mut self, section: &Section) -> Result<()> {
        self.each(|report| report.begin(section).and_then(|()| report.flush()))
    }

    /// Breaks when no output has a reader left.
    pub fn write(&mut self, frames: &[Frame]) -> Result<ControlFlow<()>> {
        for frame in frames {
            self.tally.add(frame);
            self.devices.add(frame);
        }
        let shown: Vec<_> = frames
            .iter()
            .filter(|it| it.frame.fcs_ok || !self.ok_only)
            .collect();
        if !shown.is_empty() {
            self.each(|report| {
                shown.iter().try_for_each(|frame| report.write(frame))?;
                report.flush()
            })?;
        }
        Ok(match self.has_readers() {
            true => ControlFlow::Continue(()),
            false => ControlFlow::Break(()),
        })
    }

    pub fn has_readers(&self) -> bool {
        !self.open.is_empty()
    }

    /// Of all the frames so far.
    pub fn tally(&self) -> Tally {
        self.tally
    }

    /// Completes the outputs, and lists the devices. After a run that `failed`, an output is made only
    /// if there were frames. It replaces an older file only if they were live, and cannot be had again.
    pub fn finish(mut self, failed: bool) -> Result<()> {
        let mut result = self.each(|report| report.finish());
        let (messages, has_readers) = (self.messages, self.has_readers());
        messages.end_progress();
        for (draft, _) in self.open {
            if !failed || self.tally.received() > 0 {
                result = result.and(output::conclude(
                    &mut [draft],
                    failed && !self.is_live,
                    messages,
                ));
            }
        }
        if let Some(text) = devices::render(&self.devices).filter(|_| has_readers) {
            messages.note(text);
        }
        result
    }

    /// Does `action` to every report. One that fails is closed, and the others lose nothing.
    fn each(&mut self, action: impl Fn(&mut dyn Report) -> io::Result<()>) -> Result<()> {
        let (mut result, messages) = (Ok(()), self.messages);
        self.open.retain_mut(|(draft, report)| {
            let Err(error) = messages.without_progress(|| action(report.as_mut())) else {
                return true;
            };
            if error.kind() != ErrorKind::BrokenPipe {
                result = Err(error).context(output::cannot_write(draft.path()));
            } else if !is_standard_stream(draft.path()) {
                messages.warn(format_args!(
                    "the reader of {} has left",
                    draft.path().display()
                ));
            }
            false
        });
        result
    }
}
