//! `softphy replay`: link schemes over a trace.

use std::fs::File;
use std::io::{self, BufRead, BufReader};
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use softphy_files::recording::is_standard_stream;
use softphy_sim::replay::{self, Contender, Settings, Trace};
use softphy_sim::trace::Reader;

use crate::input;
use crate::messages::Messages;
use crate::radio::one_of;
use crate::report::{self, Task};

#[derive(clap::Args)]
pub struct Args {
    /// From `decode --trace`, `simulate --trace` or a trace_sink block; - for standard input
    trace: PathBuf,
    /// What to compare, separated by commas [default: all]
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    #[arg(value_parser = one_of(&Contender::all(), Contender::name), ignore_case = true)]
    scheme: Vec<Contender>,
    /// Only the frames that this node sent
    #[arg(long, value_name = "NODE")]
    sender: Option<String>,
    /// Only the frames at this node
    #[arg(long, value_name = "NODE")]
    receiver: Option<String>,
    /// Of each sender, only the receiver that got the most frames intact
    #[arg(long)]
    best_receiver: bool,
    /// Lose the frames that were found by their postamble, and pay for none
    #[arg(long)]
    no_postamble: bool,
    /// The longest PSDU to send [default: as the traced frames]
    #[arg(long, value_name = "N")]
    frame_bytes: Option<usize>,
    /// The length of the packets [default: as the frames, up to 1500]
    #[arg(long, value_name = "N")]
    packet_bytes: Option<usize>,
    /// The data in each fragment, for `fragments`
    #[arg(long, value_name = "N")]
    fragment_bytes: Option<usize>,
    /// `pparq` doubts hints below this
    #[arg(long, value_name = "N")]
    hint_threshold: Option<u8>,
    /// The frames between two polls
    #[arg(long, value_name = "N")]
    round_frames: Option<usize>,
    /// Decides every random draw
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    #[command(flatten)]
    report: report::Options,
}

impl Args {
    fn settings(&self) -> Settings {
        let mut settings = Settings::default();
        let is_chosen = |it: &Contender| self.scheme.is_empty() || self.scheme.contains(it);
        settings.contenders.retain(is_chosen);
        settings.best_receiver = self.best_receiver;
        settings.postamble = !self.no_postamble;
        settings.frame_bytes = self.frame_bytes;
        settings.packet_bytes = self.packet_bytes;
        settings.fragment_bytes = self.fragment_bytes;
        settings.hint_threshold = self.hint_threshold;
        settings.round_frames = self.round_frames;
        settings
    }

    /// The chosen frames, and what the user must be told about them.
    fn read(&self) -> Result<(Trace, Vec<String>)> {
        let input: Box<dyn BufRead> = match is_standard_stream(&self.trace) {
            true => Box::new(io::stdin().lock()),
            false => Box::new(BufReader::new(File::open(&self.trace)?)),
        };
        let mut reader = Reader::new(input)?;
        let mut trace = Trace::new(reader.header().phy, self.seed);
        let (mut frames, mut chosen) = (0u64, 0u64);
        let fits = |wanted: &Option<_>, name: &Option<_>| wanted.is_none() || wanted == name;
        for record in &mut reader {
            let record = record?;
            frames += 1;
            if fits(&self.sender, &record.sender) && fits(&self.receiver, &record.receiver) {
                chosen += 1;
                trace.add(record)?;
            }
        }
        let warnings = reader.warnings();
        let reasons: String = warnings.iter().map(|text| format!("; {text}")).collect();
        ensure!(frames > 0, "it has no frames{reasons}");
        ensure!(chosen > 0, "no frame has that sender and receiver{reasons}");
        Ok((trace, warnings))
    }
}

pub fn run(args: &Args, messages: &Messages) -> Result<()> {
    let settings = args.settings();
    let task = Task {
        seed: args.seed,
        quick: false,
        settings: &(&settings, &args.sender, &args.receiver),
        inputs: std::slice::from_ref(&args.trace),
        outputs: &[],
    };
    args.report.run(&task, messages, |lab| {
        let (trace, warnings) = args.read().context(input::name(&args.trace))?;
        for warning in warnings.iter().chain(&trace.caveat()) {
            messages.warn(warning);
        }
        let mut report = replay::run(lab, &trace, &settings)?;
        let notes = warnings.iter().map(|text| format!("Note that {text}."));
        report.method.extend(notes);
        Ok(report)
    })
}
