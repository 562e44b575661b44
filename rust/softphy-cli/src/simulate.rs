//! `softphy simulate`: runs the network of a scenario file, and reports on it.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use softphy_files::recording::is_standard_stream;
use softphy_sim::experiment::{Lab, Report};
use softphy_sim::network::{MAX_SCENARIO_BYTES, Scenario, Study};
use softphy_sim::trace::{Header, Writer};

use crate::messages::Messages;
use crate::report::{self, Task};
use crate::{input, output};

/// Enough for an interval that tells schemes apart.
const COMPARISON_RUNS: usize = 5;
const MAX_SWEEP_VALUES: usize = 100;

#[derive(clap::Args)]
pub struct Args {
    /// A scenario in TOML; - for standard input
    file: PathBuf,
    /// Try every scheme on the links, or the routes and floods with and without SPaC
    #[arg(long)]
    compare: bool,
    /// Replace a value of the file, as in radio.power_dbm=-5 or node[2].x=40
    #[arg(long = "set", value_name = "KEY=VALUE")]
    settings: Vec<String>,
    /// Run with each of several numbers, as in radio.power_dbm=-10,-5,0
    #[arg(long, value_name = "KEY=A,B,...", value_parser = parse_sweep)]
    sweep: Option<Sweep>,
    /// Runs to average, for confidence intervals [default: 1, or 5 with --compare]
    #[arg(long, value_name = "N")]
    runs: Option<usize>,
    /// Decides every random draw
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    /// List the counters of every flow
    #[arg(long)]
    counters: bool,
    /// Write what every node heard and missed in the first run, for `softphy replay`
    #[arg(long, value_name = "OUT", conflicts_with_all = ["compare", "sweep"])]
    trace: Option<PathBuf>,
    #[command(flatten)]
    report: report::Options,
}

#[derive(Clone)]
struct Sweep {
    key: String,
    /// Each number, and how it was written: a key may take only whole ones.
    values: Vec<(f64, String)>,
}

fn parse_sweep(text: &str) -> Result<Sweep> {
    let (key, values) = text.split_once('=').context("write KEY=A,B,...")?;
    let number = |text: &str| {
        let number = text.trim().parse().ok().filter(|x: &f64| x.is_finite());
        Ok((
            number.with_context(|| format!("{text:?} is not a finite number"))?,
            text.into(),
        ))
    };
    let values = values.split(',').map(number).collect::<Result<Vec<_>>>()?;
    ensure!(
        values.len() <= MAX_SWEEP_VALUES,
        "the most is {MAX_SWEEP_VALUES} values"
    );
    let key = key.trim().into();
    Ok(Sweep { key, values })
}

impl Args {
    /// One byte more than a scenario may have is enough to refuse it.
    fn read(&self) -> io::Result<Vec<u8>> {
        let source: Box<dyn Read> = match is_standard_stream(&self.file) {
            true => Box::new(io::stdin()),
            false => Box::new(File::open(&self.file)?),
        };
        let mut bytes = Vec::new();
        source
            .take(MAX_SCENARIO_BYTES as u64 + 1)
            .read_to_end(&mut bytes)?;
        Ok(bytes)
    }

    fn study(&self) -> Result<Study> {
        let bytes = self.read()?;
        let mut study = match &self.sweep {
            None => Study::new(Scenario::parse_with(&bytes, &self.settings)?),
            Some(Sweep { key, values }) => {
                let scenario = |(value, text): &(f64, String)| {
                    let settings = [&self.settings[..], &[format!("{key}={text}")]].concat();
                    Ok((*value, Scenario::parse_with(&bytes, &settings)?))
                };
                Study::sweep(key, values.iter().map(scenario).collect::<Result<_>>()?)
            }
        };
        study.runs = (self.runs).unwrap_or(if self.compare { COMPARISON_RUNS } else { 1 });
        (study.compare, study.counters) = (self.compare, self.counters);
        study.check()?;
        Ok(study)
    }

    fn run_traced(&self, study: &Study, lab: &Lab, path: &Path) -> Result<Report> {
        let source = format!(
            "simulated from {}, seed {}",
            input::name(&self.file),
            self.seed
        );
        let header = Header::new(study.phy().context("there is no scenario")?, &source);
        let cannot = || output::cannot_write(path);
        let mut draft = output::Draft::create(path)?;
        let mut writer = Writer::new(draft.writer()?, &header).with_context(cannot)?;
        let mut written = Ok(());
        let report = study.run_traced(lab, |record| {
            if written.is_ok() {
                written = writer.write(&record);
            }
        })?;
        written
            .and_then(|()| writer.finish())
            .with_context(cannot)?;
        draft.commit()?;
        Ok(report)
    }
}

pub fn run(args: &Args, messages: &Messages) -> Result<()> {
    let study = args.study().context(input::name(&args.file))?;
    let trace = args.trace.as_deref();
    let task = Task {
        seed: args.seed,
        quick: false,
        settings: &(&study, trace.is_some()),
        inputs: std::slice::from_ref(&args.file),
        outputs: trace.as_slice(),
    };
    args.report.run(&task, messages, |lab| match trace {
        Some(path) => args.run_traced(&study, lab, path),
        None => Ok(study.run(lab)?),
    })
}
