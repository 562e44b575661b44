//! What the commands that simulate share: a journal, a progress bar, and a report in every form.

mod csv;
mod figures;
mod html;
mod resume;
mod task;
mod text;

pub use task::Task;

use std::path::{Path, PathBuf};

use anyhow::Result;
use softphy_files::recording::is_standard_stream;
use softphy_sim::experiment::{Lab, Report};

use crate::messages::{Messages, plain};
use crate::output::{self, Kind, Overwriting};
use crate::plot::canvas::Canvas;
use figures::Figures;

/// Of the object that holds several reports.
const COLLECTION_VERSION: u32 = 1;

#[derive(clap::Args, Debug)]
#[group(id = "report_options")]
pub struct Options {
    /// Print the report as JSON, curves included
    #[arg(long, global = true)]
    json: bool,
    /// Write every number to this CSV file; - is standard output
    #[arg(long, global = true, value_name = "OUT")]
    csv: Option<PathBuf>,
    /// Write the report, with its plots, as one web page; - is standard output
    #[arg(long, global = true, value_name = "OUT")]
    html: Option<PathBuf>,
    /// Draw the curves in this picture, ending in .png or .svg
    #[arg(long, global = true, value_name = "OUT")]
    plot: Option<PathBuf>,
    #[command(flatten)]
    resume: resume::Options,
    #[command(flatten)]
    overwriting: Overwriting,
}

impl Options {
    /// Does `work`, or what an interrupted run left of it, and writes its report.
    pub fn run(
        &self,
        task: &Task,
        messages: &Messages,
        work: impl FnOnce(&Lab) -> Result<Report>,
    ) -> Result<()> {
        self.run_several(task, messages, |lab| Ok(vec![work(lab)?]))
    }

    /// As [`Options::run`], for reports that go into the same files.
    pub fn run_several(
        &self,
        task: &Task,
        messages: &Messages,
        work: impl FnOnce(&Lab) -> Result<Vec<Report>>,
    ) -> Result<()> {
        let canvas = self.plot.as_deref().map(Canvas::new).transpose()?;
        self.check_outputs(task, canvas.as_ref())?;
        let kept = self.resume.open(task, messages)?;
        let progress = |stage: &str, done, jobs| messages.stage(&plain(stage), done, jobs);
        let lab = Lab::new(task.seed).quick(task.quick).on_progress(&progress);
        let reports = work(&kept.as_ref().map_or(lab, |kept| lab.journal(&kept.journal)));
        messages.end_progress();
        if let Some(status) = kept
            .as_ref()
            .map(|kept| kept.review(messages))
            .transpose()?
            .flatten()
        {
            return write(Path::new("-"), &format!("{status}\n"));
        }
        let written =
            reports.and_then(|reports| self.write(&reports, self.prints(task), canvas, messages));
        if let Some(kept) = kept {
            kept.close(written.is_ok());
        }
        written
    }

    fn files(&self) -> impl Iterator<Item = &Path> {
        [&self.csv, &self.html, &self.plot]
            .into_iter()
            .filter_map(|path| path.as_deref())
    }

    /// Text gives way to another output that wants standard output.
    fn prints(&self, task: &Task) -> bool {
        self.json
            || !self
                .files()
                .chain(task.outputs.iter().copied())
                .any(is_standard_stream)
    }

    /// Said now, and not after minutes of work.
    fn check_outputs(&self, task: &Task, canvas: Option<&Canvas>) -> Result<()> {
        let optional = [
            (self.csv.as_deref(), Kind::ReportCsv),
            (self.html.as_deref(), Kind::ReportHtml),
            (self.resume.named(), Kind::Journal),
            (self.prints(task).then_some(Path::new("-")), Kind::Printed),
        ];
        let given = optional
            .into_iter()
            .filter_map(|(path, kind)| Some((path?, kind)));
        let traces = task.outputs.iter().map(|&path| (path, Kind::Trace));
        let outputs: Vec<_> = given
            .chain(traces)
            .chain(canvas.map(Canvas::output))
            .collect();
        self.overwriting.check(task.inputs, &outputs)
    }

    /// One output that fails does not cost the others.
    fn write(
        &self,
        reports: &[Report],
        prints: bool,
        canvas: Option<Canvas>,
        messages: &Messages,
    ) -> Result<()> {
        let printed = || match self.json {
            true => json(reports),
            false => Ok(reports
                .iter()
                .map(text::render)
                .collect::<Vec<_>>()
                .join("\n\n")),
        };
        let results = [
            prints.then(|| write(Path::new("-"), &printed()?)),
            self.csv
                .as_ref()
                .map(|path| write(path, &csv::render(reports))),
            self.html
                .as_ref()
                .map(|path| write(path, &html::render(reports)?)),
            canvas.map(|canvas| canvas.save(&Figures(reports))),
        ];
        let has_curves = reports.iter().any(|report| !report.figures.is_empty());
        if has_curves && !self.json && self.files().next().is_none() {
            messages.note("Add --html OUT.html or --plot OUT.png to draw the curves.");
        }
        results.into_iter().flatten().collect()
    }
}

fn json(reports: &[Report]) -> Result<String> {
    Ok(match reports {
        [report] => serde_json::to_string(report)? + "\n",
        _ => {
            let reports = serde_json::to_string(reports)?;
            format!("{{\"version\":{COLLECTION_VERSION},\"reports\":{reports}}}\n")
        }
    })
}

fn write(path: &Path, text: &str) -> Result<()> {
    output::write(path, text.as_bytes())
}
