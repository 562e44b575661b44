//! `softphy decode`: the frames of recordings as a table, JSON, pcapng, SigMF annotations and a trace.

mod annotations;
mod trace;

use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow, ensure};
use softphy_decode::{Decoder, Overrides, RateOrigin};

use crate::input::{self, InputArgs};
use crate::interrupt;
use crate::listen::{Label, Listener};
use crate::listing::{Listing, ListingArgs, Section};
use crate::messages::{Messages, count};
use crate::output::{Draft, Kind};
use crate::radio::RadioArgs;

#[derive(clap::Args)]
pub struct Args {
    /// Raw samples, SigMF, WAV, NumPy, MATLAB, SDRangel or text, gzipped or not; - for standard input
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,
    #[command(flatten)]
    input: InputArgs,
    /// Take each N files as the antennas of one radio; a file of two channels needs no flag
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u8).range(1..))]
    antennas: u8,
    #[command(flatten)]
    radio: RadioArgs,
    #[command(flatten)]
    listing: ListingArgs,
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
}

impl Args {
    /// The files of each recording, one for each antenna, and all the files that will be read. A
    /// recording that is named twice, as `*` names both parts of SigMF, is taken once.
    fn recordings(&self, overrides: &Overrides) -> Result<(Vec<Vec<PathBuf>>, Vec<PathBuf>)> {
        let (mut named, mut parts) = (Vec::new(), std::collections::HashSet::new());
        let mut channels = 0;
        for path in &self.files {
            let (files, own_channels) = input::files_of(path, overrides);
            let real = |file: &PathBuf| file.canonicalize().unwrap_or(file.clone());
            if parts.insert(files.iter().map(real).collect::<Vec<_>>()) {
                named.push(path.clone());
                channels = channels.max(own_channels);
            }
        }
        let files_each = usize::from(self.antennas).div_ceil(channels.max(1));
        ensure!(
            named.len() % files_each == 0,
            "--antennas {} needs a different file for each antenna, and has {}",
            self.antennas,
            named.len()
        );
        let read = parts
            .into_iter()
            .flatten()
            .chain(self.files.clone())
            .chain(self.truth.clone());
        Ok((
            named.chunks(files_each).map(Vec::from).collect(),
            read.collect(),
        ))
    }

    fn own_outputs(&self) -> Vec<(&Path, Kind)> {
        let optional = [
            (&self.annotations, Kind::Annotations),
            (&self.trace, Kind::Trace),
        ];
        optional
            .into_iter()
            .filter_map(|(path, kind)| Some((path.as_deref()?, kind)))
            .collect()
    }

    /// Opens the outputs, once a recording has been opened.
    fn open_listing<'a>(
        &'a self,
        prints: bool,
        listener: &Listener,
        name: &str,
        messages: &'a Messages,
    ) -> Result<Listing<'a>> {
        let (input, config) = (listener.input(), listener.decoder().config());
        let only_phy = Some(&config.radios)
            .filter(|it| it.len() == 1)
            .map(|it| it[0].phy);
        let truth = self
            .truth
            .as_deref()
            .map(|path| trace::Truth::open(path, only_phy, messages));
        let truth = truth.transpose()?;
        let mut listing = Listing::open(&self.listing, prints, input.is_pipe, messages)?;
        if let Some(path) = &self.annotations {
            let draft = Draft::create(path)?;
            let report = annotations::Annotations::create(
                &draft,
                input,
                listener.decoder().plans(),
                messages,
            )?;
            listing.add(draft, report);
        }
        if let Some(path) = &self.trace {
            let draft = Draft::create(path)?;
            let report = trace::Trace::new(
                draft.writer()?,
                format!("decoded from {name}"),
                truth,
                messages,
            );
            listing.add(draft, report);
        }
        Ok(listing)
    }
}

/// A run over all the recordings.
struct Run<'a> {
    args: &'a Args,
    messages: &'a Messages,
    overrides: Overrides,
    decoder: Decoder,
    prints: bool,
    is_one_of_several: bool,
    listing: Option<Listing<'a>>,
    deferral: Option<interrupt::Deferral>,
    /// Whether an output could not be opened or written, which ends the run.
    has_output_failed: bool,
}

impl Run<'_> {
    fn decode(&mut self, paths: &[PathBuf]) -> Result<()> {
        let (messages, name) = (self.messages, input::name(&paths[0]));
        let input = input::open(paths, &self.overrides, self.decoder.config(), messages)?;
        if input.rate_origin == RateOrigin::Found {
            self.overrides.likely_rate = Some(input.sample_rate);
        }
        let label = Label {
            name: name.clone(),
            is_one_of_several: self.is_one_of_several,
            is_swapped: self.overrides.swap_iq,
        };
        let listener = Listener::new(input, label, &mut self.decoder, messages)?;
        self.has_output_failed = true;
        let listing = match &mut self.listing {
            Some(listing) => listing,
            none => none.insert(
                self.args
                    .open_listing(self.prints, &listener, &name, messages)?,
            ),
        };
        self.deferral.get_or_insert_with(interrupt::defer);
        listing.begin(&Section {
            name: Some(&name),
            is_one_of_several: self.is_one_of_several,
            plans: listener.decoder().plans(),
        })?;
        self.has_output_failed = false;
        listener.run(|_, frames| {
            listing
                .write(&frames)
                .inspect_err(|_| self.has_output_failed = true)
        })
    }

    fn should_stop(&self) -> bool {
        interrupt::requested() || self.listing.as_ref().is_some_and(|it| !it.has_readers())
    }

    /// One recording that cannot be read does not cost the others.
    fn decode_all(&mut self, recordings: &[Vec<PathBuf>]) -> Result<()> {
        let mut failures = 0;
        for paths in recordings {
            match self.decode(paths) {
                Err(error) if self.has_output_failed || !self.is_one_of_several => {
                    return Err(error);
                }
                Err(error) => {
                    self.messages.error(&error);
                    failures += 1;
                }
                Ok(()) => {}
            }
            if self.should_stop() {
                break;
            }
        }
        if let Some(listing) = self
            .listing
            .as_mut()
            .filter(|it| self.is_one_of_several && it.has_readers())
        {
            let mut frames = Vec::new();
            if let left_out @ 1.. = self.decoder.finish(&mut frames)? {
                let frames = count(left_out, "damaged frame");
                self.messages.warn(format_args!(
                    "there was no room to repair {frames} across the recordings"
                ));
            }
            let _ = listing.write(&frames)?;
            self.messages
                .note(format_args!("in all: {}", listing.tally().describe(0)));
        }
        match failures {
            0 => Ok(()),
            _ => Err(anyhow!(
                "{failures} of {} could not be decoded",
                count(recordings.len() as u64, "recording")
            )),
        }
    }
}

pub fn run(args: &Args, messages: &Messages) -> Result<()> {
    let (config, overrides) = (args.radio.config()?, args.input.overrides(messages));
    let (recordings, inputs) = args.recordings(&overrides)?;
    let is_one_of_several = recordings.len() > 1;
    for (flag, path) in [
        ("--annotations", &args.annotations),
        ("--truth", &args.truth),
    ] {
        ensure!(
            path.is_none() || !is_one_of_several,
            "{flag} belongs to one recording; name only one"
        );
    }
    let mut run = Run {
        args,
        messages,
        overrides,
        prints: args.listing.check(&inputs, &args.own_outputs())?,
        decoder: Decoder::new(config, recordings.len())?,
        is_one_of_several,
        listing: None,
        deferral: None,
        has_output_failed: false,
    };
    let result = run.decode_all(&recordings);
    let failed = result.is_err();
    result.and(run.listing.map_or(Ok(()), |listing| listing.finish(failed)))
}
