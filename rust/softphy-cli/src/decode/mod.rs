//! `softphy decode`: a recording's frames as a table, JSON, pcapng, SigMF annotations and a trace.

mod annotations;
mod json;
mod table;
mod trace;

use std::io::{self, ErrorKind};
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use softphy_files::recording::is_standard_stream;
use softphy_files::trace::Header;
use softphy_pcap::{Station, Writer};

use crate::input::{self, InputArgs};
use crate::listen::{Heard, Listener};
use crate::messages::Messages;
use crate::output::{self, Output};
use crate::radio::RxArgs;
use softphy::radio::IEEE80211;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    input: InputArgs,
    #[command(flatten)]
    radio: RxArgs,
    /// Print one JSON object a frame, in place of the table
    #[arg(long, help_heading = "Output")]
    json: bool,
    /// Write pcapng for Wireshark to a file, a named pipe, or - in place of the table
    #[arg(long, value_name = "OUT", help_heading = "Output")]
    pcap: Option<PathBuf>,
    /// Write the recording's SigMF metadata, with an annotation for each frame
    #[arg(long, value_name = "OUT", help_heading = "Output")]
    annotations: Option<PathBuf>,
    /// Write a trace for `softphy replay` to a file, or - in place of the table
    #[arg(
        long,
        value_name = "OUT",
        help_heading = "Output",
        conflicts_with = "ok_only"
    )]
    trace: Option<PathBuf>,
    /// A pcap or pcapng file of the frames that were sent, in order, for the trace
    #[arg(
        long,
        value_name = "CAPTURE",
        help_heading = "Output",
        requires = "trace"
    )]
    truth: Option<PathBuf>,
    /// Leave out frames whose FCS is wrong
    #[arg(long, help_heading = "Output")]
    ok_only: bool,
    /// Leave hints out of JSON and pcapng
    #[arg(long, help_heading = "Output")]
    no_hints: bool,
    /// The power at the antenna that gives 0 dBFS, for pcapng's signal and noise
    #[arg(
        long,
        value_name = "DBM",
        default_value_t = 0.0,
        allow_negative_numbers = true
    )]
    #[arg(help_heading = "Output")]
    full_scale_dbm: f64,
}

/// One form of output.
trait Report {
    fn write(&mut self, heard: &Heard) -> io::Result<()>;

    /// Lets a reader that follows along see what was written.
    fn flush(&mut self) -> io::Result<()>;

    fn finish(&mut self) -> io::Result<()> {
        self.flush()
    }
}

impl Report for Writer<Output> {
    fn write(&mut self, heard: &Heard) -> io::Result<()> {
        Writer::write(self, &heard.packet())
    }

    fn flush(&mut self) -> io::Result<()> {
        Writer::flush(self)
    }
}

/// The outputs that still have a reader.
struct Reports<'a> {
    open: Vec<(&'a Path, Box<dyn Report + 'a>)>,
    messages: &'a Messages,
}

impl<'a> Reports<'a> {
    fn open(args: &'a Args, listener: &Listener, messages: &'a Messages) -> Result<Self> {
        let mut station = Station::new(args.radio.phy);
        station.bandwidth_hz = IEEE80211.sample_rate(&args.radio.flags.settings)?;
        station.full_scale_dbm = args.full_scale_dbm;
        station.hints = !args.no_hints;
        station.check()?;

        let (pcap, annotations) = (args.pcap.as_deref(), args.annotations.as_deref());
        let files = [pcap, annotations, args.trace.as_deref()];
        let displaced = files.into_iter().flatten().any(is_standard_stream);
        let listing = (args.json || !displaced).then_some(Path::new("-"));
        let paths: Vec<_> = [listing].into_iter().chain(files).flatten().collect();
        let inputs = [&listener.description().files, args.truth.as_slice()].concat();
        output::refuse_overwriting(&inputs, &paths)?;
        let truth = args.truth.as_deref();
        let truth = truth.map(|path| trace::Truth::open(path, station.phy, messages));
        let truth = truth.transpose()?;

        let mut open: Vec<(_, Box<dyn Report>)> = Vec::new();
        if let Some(path) = annotations {
            let report = annotations::Annotations::create(path, listener, &args.radio, messages)?;
            open.push((path, Box::new(report)));
        }
        if let Some(path) = pcap {
            let report = Writer::new(output::create_binary(path)?, station.clone());
            open.push((path, Box::new(report.context(output::cannot_write(path))?)));
        }
        if let Some(path) = &args.trace {
            let source = format!("decoded from {}", input::name(&args.input.file));
            let header = Header::new(station.phy, &source);
            open.push((path, Box::new(trace::Trace::create(path, &header, truth)?)));
        }
        if let Some(path) = listing {
            let output = output::create(path)?;
            open.push(match args.json {
                true => (path, Box::new(json::Lines::new(output, station.hints))),
                false => (path, Box::new(table::Table::new(output, station))),
            });
        }
        Ok(Self { open, messages })
    }

    /// Does `action` to every report. One that fails is closed, and the others lose nothing.
    fn each(&mut self, action: impl Fn(&mut dyn Report) -> io::Result<()>) -> Result<()> {
        let (mut result, messages) = (Ok(()), self.messages);
        self.open.retain_mut(|(path, report)| {
            let Err(error) = messages.without_progress(|| action(report.as_mut())) else {
                return true;
            };
            if error.kind() != ErrorKind::BrokenPipe {
                result = Err(error).context(output::cannot_write(path));
            } else if !is_standard_stream(path) {
                messages.warn(format_args!("the reader of {} has left", path.display()));
            }
            false
        });
        result
    }
}

pub fn run(args: &Args, messages: &Messages) -> Result<()> {
    let listener = Listener::new(&args.input, &args.radio, messages)?;
    let mut reports = Reports::open(args, &listener, messages)?;
    let result = listener.run(|_, mut frames| {
        frames.retain(|heard| heard.frame.fcs_ok || !args.ok_only);
        if !frames.is_empty() {
            reports.each(|report| {
                frames.iter().try_for_each(|heard| report.write(heard))?;
                report.flush()
            })?;
        }
        Ok(match reports.open.is_empty() {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        })
    });
    result.and(reports.each(|report| report.finish()))
}

fn hex(bytes: &[u8]) -> String {
    let digits = bytes.iter().flat_map(|byte| [byte >> 4, byte & 0xf]);
    digits
        .filter_map(|digit| char::from_digit(digit.into(), 16))
        .collect()
}
