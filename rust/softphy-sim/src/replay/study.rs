//! Every contender over every link of a trace, as a report.

use super::fates::{Fate, Trace, TracedLink};
use super::settings::{Contender, Settings};
use super::stretch::Stretch;
use crate::lab::{Cell, Curve, Estimate, Figure, Finding, Lab, Report, Table};
use serde::{Deserialize, Serialize};
use softphy::link::Scheme;
use softphy::{Error, Result};

/// A trace is cut into up to this many parts, whose spread gives the intervals.
const MAX_PARTS: usize = 10;
/// The frames that a link needs, on average, for each part.
const FRAMES_PER_PART: usize = 40;

const METHOD: &str = "Two links talk over each link of the trace, and every frame in either \
    direction gets the errors and hints of a traced one. Efficiency is bytes of packets delivered \
    for each byte of airtime, with preambles and feedback counted and silence free. Goodput is what \
    is delivered for each second on the air. Links weigh as their airtime in the trace. The oracle \
    delivers every symbol that was right, with no overhead.";

/// What one part of one link gave.
#[derive(Default, Serialize, Deserialize)]
struct Outcome {
    /// The airtime of its traced frames.
    seconds: f64,
    bit_rate: f64,
    /// One for each contender, or none if the part has no frames.
    efficiencies: Vec<f64>,
}

impl Outcome {
    /// The share of its airtime that carries packets, for a contender.
    fn useful_seconds(&self, contender: usize) -> f64 {
        self.seconds * self.efficiencies.get(contender).unwrap_or(&0.0)
    }
}

/// The outcomes of some links: `parts` for each, one link after the other.
#[derive(Clone, Copy)]
struct Outcomes<'a> {
    all: &'a [Outcome],
    parts: usize,
}

impl Outcomes<'_> {
    /// One sum over another, with the interval that the parts give.
    fn ratio(self, above: impl Fn(&Outcome) -> f64, below: impl Fn(&Outcome) -> f64) -> Estimate {
        let pair = |part| {
            let outcomes = || self.all.iter().skip(part).step_by(self.parts);
            (outcomes().map(&above).sum(), outcomes().map(&below).sum())
        };
        let pairs: Vec<_> = (0..self.parts)
            .map(pair)
            .filter(|&pair| pair != (0.0, 0.0))
            .collect();
        Estimate::ratio_of_few(&pairs).within(0.0, f64::INFINITY)
    }

    fn efficiency(self, contender: usize) -> Estimate {
        self.ratio(|it| it.useful_seconds(contender), |it| it.seconds)
    }
}

/// Replays `trace`.
pub fn run(lab: &Lab, trace: &Trace, settings: &Settings) -> Result<Report> {
    let links = trace.links(settings.best_receiver);
    let frames: usize = links.iter().map(|link| link.fates.len()).sum();
    if frames == 0 {
        return Err(Error::input("the trace has no frames to replay"));
    }
    let needs_postamble = |fate: &Fate| fate.is_found() && fate.found(false).is_none();
    let postamble = settings.postamble && links.iter().any(|it| it.count(needs_postamble) > 0);
    let parts = (frames / links.len() / FRAMES_PER_PART).clamp(1, MAX_PARTS);
    let all = measure(lab, &links, parts, postamble, settings)?;
    let outcomes = Outcomes { all: &all, parts };

    let mut report = lab.report("replay", "Schemes replayed over a trace");
    report
        .method
        .extend([METHOD.into(), describe(trace, frames, parts, postamble)]);
    by_link(&links, outcomes, &settings.contenders, &mut report);
    by_scheme(outcomes, &settings.contenders, &mut report);
    Ok(report)
}

fn measure(
    lab: &Lab,
    links: &[TracedLink],
    parts: usize,
    postamble: bool,
    settings: &Settings,
) -> Result<Vec<Outcome>> {
    let mut jobs = Vec::new();
    for link in links {
        let start = |part| part * link.fates.len() / parts;
        let part = |part| &link.fates[start(part)..start(part + 1)];
        let bytes = settings.frame_bytes.unwrap_or_else(|| link.typical_bytes());
        jobs.extend(
            (0..parts)
                .map(part)
                .map(|fates| (TracedLink { fates, ..*link }, bytes)),
        );
    }
    lab.measure("replay", &jobs, |&(link, frame_bytes), random| {
        if link.fates.is_empty() {
            return Ok(Outcome::default());
        }
        let (stretch, mut settings) = (Stretch::new(link, postamble)?, settings.clone());
        settings.frame_bytes = Some(frame_bytes);
        // Each starts from the same generator, so its result does not depend on who else competes.
        let replay = |&contender| stretch.efficiency(contender, &settings, &mut random.clone());
        Ok(Outcome {
            seconds: 8.0 * stretch.traced_bytes() / stretch.bit_rate,
            bit_rate: stretch.bit_rate,
            efficiencies: settings
                .contenders
                .iter()
                .map(replay)
                .collect::<Result<_>>()?,
        })
    })
}

fn describe(trace: &Trace, frames: usize, parts: usize, postamble: bool) -> String {
    let intervals = match parts {
        1 => "too few a link for intervals".into(),
        _ => format!("in {parts} consecutive parts, whose spread gives the intervals"),
    };
    let postamble = match postamble {
        true => "Every frame pays for a postamble",
        false => "Frames have no postamble",
    };
    let caveat = trace.caveat().map(|text| format!(" Note that {text}."));
    let caveat = caveat.unwrap_or_default();
    format!("Frames of the trace that were used: {frames}, {intervals}. {postamble}.{caveat}")
}

fn by_link(
    links: &[TracedLink],
    outcomes: Outcomes,
    contenders: &[Contender],
    report: &mut Report,
) {
    let mut columns = vec!["link", "frames", "found", "intact"];
    columns.extend(contenders.iter().map(|contender| contender.name()));
    let mut table = Table::new("links", "Efficiency on each link", &columns);
    let mut ranked = Vec::new();
    for (link, all) in links.iter().zip(outcomes.all.chunks(outcomes.parts)) {
        let outcomes = Outcomes { all, ..outcomes };
        let efficiencies: Vec<_> = (0..contenders.len())
            .map(|it| outcomes.efficiency(it))
            .collect();
        let (frames, intact) = (link.fates.len(), link.count(Fate::is_intact));
        let counts = [frames, link.count(Fate::is_found), intact];
        let mut row = vec![Cell::Text(link.name())];
        row.extend(counts.map(|count| Cell::from(count as f64)));
        row.extend(efficiencies.iter().map(|it| Cell::from(it.value)));
        table.rows.push(row);
        ranked.push((intact as f64 / frames as f64, efficiencies));
    }
    ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
    let x_label = "Link, from the fewest intact frames to the most";
    let mut figure = Figure::new("links", &table.title, x_label, "Efficiency");
    for (index, contender) in contenders.iter().enumerate() {
        let points = (1..)
            .zip(&ranked)
            .map(|(rank, link)| (f64::from(rank), link.1[index]));
        figure
            .curves
            .push(Curve::measured(contender.name(), points));
    }
    report.tables.push(table);
    report.figures.push(figure);
}

fn by_scheme(outcomes: Outcomes, contenders: &[Contender], report: &mut Report) {
    let yardsticks = [
        (Contender::Scheme(Scheme::Arq), "over arq"),
        (Contender::Oracle, "over the oracle"),
    ];
    let place = |(wanted, name)| Some((contenders.iter().position(|&it| it == wanted)?, name));
    let (others, names): (Vec<_>, Vec<_>) = yardsticks.into_iter().filter_map(place).unzip();
    let columns = [&["scheme", "goodput, kbit/s"], &names[..]].concat();
    let mut table = Table::new("schemes", "All links together", &columns);
    for (index, name) in contenders.iter().map(|it| it.name()).enumerate() {
        let useful = |it: &Outcome| it.useful_seconds(index);
        let goodput = outcomes.ratio(|it| useful(it) * it.bit_rate / 1e3, |it| it.seconds);
        let over = |&other| outcomes.ratio(useful, |it| it.useful_seconds(other)).into();
        let row = [name.into(), goodput.into()].into_iter();
        table
            .rows
            .push(row.chain(others.iter().map(over)).collect());
        let (id, title) = (
            format!("efficiency_{name}"),
            format!("Efficiency of {name}"),
        );
        let efficiency = outcomes.efficiency(index);
        report
            .findings
            .push(Finding::new(&id, &title, efficiency, ""));
    }
    report.tables.push(table);
}
