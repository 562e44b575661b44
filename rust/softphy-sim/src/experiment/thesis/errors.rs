//! Hints, misses and bursts of errors in the testbed (3.3.1 and 5.5.3).

use super::entrants::is_heard;
use super::statistics::{percent, share};
use super::testbed::{PHY, Radio, STRONG_DB};
use crate::lab::{Curve, Estimate, Figure, Finding, Report, Table};
use crate::replay::{Fate, Trace};
use serde::{Deserialize, Serialize};
use softphy::frame::Hint;
use std::ops::{RangeBounds, RangeFrom};

const SURE: usize = Hint::SURE.value() as usize;
const SYMBOLS_PER_BYTE: usize = 8 / PHY.hint_bits();
/// Misses are counted for PP-ARQ's threshold and for these many steps below it.
const LOWER_THRESHOLDS: [u8; 3] = [0, 3, 6];
const MISS_SYMBOLS: [usize; 8] = [1, 2, 3, 4, 6, 8, 12, 16];
const BURST_BYTES: [usize; 9] = [1, 2, 4, 8, 12, 16, 24, 32, 48];

/// How often each number from 0 up came.
#[derive(Default, Serialize, Deserialize)]
pub struct Histogram(Vec<u64>);

impl Histogram {
    pub fn add(&mut self, value: usize) {
        self.0.resize(self.0.len().max(value + 1), 0);
        self.0[value] += 1;
    }

    /// Adds the length of each run of symbols that `is` holds for.
    fn add_runs<T>(&mut self, symbols: &[T], is: impl Fn(&T) -> bool) {
        let runs = symbols
            .split(|symbol| !is(symbol))
            .filter(|run| !run.is_empty());
        runs.for_each(|run| self.add(run.len()));
    }

    /// The weight of the values in `range`, and that of all.
    fn weigh(&self, range: impl RangeBounds<usize>, weight: fn(usize) -> usize) -> (f64, f64) {
        let each = || {
            (0..)
                .zip(&self.0)
                .map(|(value, &n)| (value, n as f64 * weight(value) as f64))
        };
        let part = each().filter(|(value, _)| range.contains(value));
        (part.map(|it| it.1).sum(), each().map(|it| it.1).sum())
    }

    /// How many values are in `range`, and how many there are.
    pub fn count(&self, range: impl RangeBounds<usize>) -> (f64, f64) {
        self.weigh(range, |_| 1)
    }
}

/// The hints of right symbols and of wrong ones.
#[derive(Default, Serialize, Deserialize)]
pub struct Hints {
    right: Histogram,
    wrong: Histogram,
}

impl Hints {
    pub fn add(&mut self, (wrong, hint): (bool, u8)) {
        let histogram = if wrong {
            &mut self.wrong
        } else {
            &mut self.right
        };
        histogram.add(hint.into());
    }

    /// How often each threshold mislabels a right symbol, and a wrong one, over `runs`.
    pub fn curves(name: &str, runs: &[&Self]) -> [Curve; 2] {
        let curve = |kind, pair: fn(&Self, usize) -> (f64, f64)| {
            let points = (0..SURE).map(|eta| (eta as f64, share(runs, |run| pair(run, eta))));
            Curve::measured(
                &format!("{kind}, {name}"),
                points.filter(|it| it.1.value > 0.0),
            )
        };
        [
            curve("right", |run, eta| run.right.count(..=eta)),
            curve("wrong", |run, eta| run.wrong.count(eta + 1..)),
        ]
    }

    /// The percentages of right symbols below `threshold`, and of wrong ones that reach it.
    pub fn mislabelled(runs: &[&Self], threshold: usize) -> [Estimate; 2] {
        let doubted = share(runs, |run| run.right.count(..threshold));
        [doubted, share(runs, |run| run.wrong.count(threshold..))].map(percent)
    }

    pub fn figure(id: &str, title: &str) -> Figure {
        Figure::new(
            id,
            title,
            "Highest hint that is doubted, η",
            "Share mislabelled",
        )
        .log_y()
    }
}

/// The statistics of every frame that any receiver found.
#[derive(Default, Serialize, Deserialize)]
pub struct Errors {
    hints: Hints,
    /// Lengths in symbols: of wrong symbols that are labelled good, and of all wrong ones.
    misses: [Histogram; LOWER_THRESHOLDS.len()],
    bursts: Histogram,
    /// The intact frames of each link.
    intact: Histogram,
}

impl Errors {
    pub fn of(trace: &Trace, radio: Radio) -> Self {
        let mut errors = Self::default();
        for link in trace.links(false).into_iter().filter(is_heard) {
            // A link is heard if half of its frames are found.
            if 2 * link.count(Fate::is_found) >= link.fates.len() {
                errors.intact.add(link.count(Fate::is_intact));
            }
            for fate in link.fates {
                let symbols: Vec<_> = fate.symbols(PHY, true).collect();
                symbols.iter().for_each(|&symbol| errors.hints.add(symbol));
                errors.bursts.add_runs(&symbols, |&(wrong, _)| wrong);
                for (misses, lower) in errors.misses.iter_mut().zip(LOWER_THRESHOLDS) {
                    let threshold = radio.hint_threshold() - lower;
                    misses.add_runs(&symbols, |&(wrong, hint)| wrong && hint >= threshold);
                }
            }
        }
        errors
    }
}

/// Those of one run, for each way of receiving it.
#[derive(Serialize, Deserialize)]
pub struct RunErrors {
    pub default_errors: Errors,
    pub hamming_errors: Errors,
    /// With Hamming hints too.
    pub strong_errors: Errors,
}

/// A share that the thesis reports.
struct Statistic {
    id: &'static str,
    title: &'static str,
    paper: &'static str,
    of: fn(&Errors) -> (f64, f64),
}

const STATISTICS: [Statistic; 8] = [
    Statistic {
        id: "hopeless_links",
        title: "Links that are heard, but never intact",
        paper: "almost 25%",
        of: |it| it.intact.count(..1),
    },
    Statistic {
        id: "false_alarms",
        title: "Right symbols at a distance of 2 or more",
        paper: "about 1%",
        of: |it| it.hints.right.count(..=SURE - 2),
    },
    Statistic {
        id: "misses",
        title: "Wrong symbols at a distance of 2 or less",
        paper: "under 10%",
        of: |it| it.hints.wrong.count(SURE - 2..),
    },
    Statistic {
        id: "single_misses",
        title: "Misses at η = 13 that are one symbol long",
        paper: "a significant fraction",
        of: |it| it.misses[0].count(..=1),
    },
    Statistic {
        id: "bursts_4",
        title: "Bursts of over 4 bytes",
        paper: "50%",
        of: |it| it.bursts.count(longer(4)),
    },
    Statistic {
        id: "bursts_8",
        title: "Bursts of over 8 bytes",
        paper: "25%",
        of: |it| it.bursts.count(longer(8)),
    },
    Statistic {
        id: "errors_16",
        title: "Errors in bursts of over 16 bytes",
        paper: "50%",
        of: |it| it.bursts.weigh(longer(16), |symbols| symbols),
    },
    Statistic {
        id: "errors_32",
        title: "Errors in bursts of over 32 bytes",
        paper: "25%",
        of: |it| it.bursts.weigh(longer(32), |symbols| symbols),
    },
];

/// The lengths in symbols that are over so many bytes.
fn longer(bytes: usize) -> RangeFrom<usize> {
    SYMBOLS_PER_BYTE * bytes + 1..
}

fn over(runs: &[&RunErrors], pair: impl Fn(&Errors) -> (f64, f64)) -> Estimate {
    share(runs, |run| pair(&run.hamming_errors))
}

pub fn report(runs: &[&RunErrors], report: &mut Report) {
    let hamming: Vec<_> = runs.iter().map(|run| &run.hamming_errors.hints).collect();
    let default: Vec<_> = runs.iter().map(|run| &run.default_errors.hints).collect();
    let mut figure = Hints::figure("hints", "Hints of right and wrong symbols");
    figure
        .curves
        .extend(Hints::curves(Radio::Hamming.name(), &hamming));
    figure
        .curves
        .extend(Hints::curves(Radio::Default.name(), &default));
    report.figures.extend([figure, misses(runs), bursts(runs)]);

    let title =
        format!("Errors on the links of {STRONG_DB} dB or more, where interference causes them");
    let mut table = Table::new("strong_links", &title, &["share", "%", "the paper"]);
    for Statistic {
        id,
        title,
        paper,
        of,
    } in STATISTICS
    {
        let finding = Finding::new(id, title, percent(over(runs, of)), "%");
        report.findings.push(finding.paper(paper));
        let strong = percent(share(runs, |run| of(&run.strong_errors)));
        table
            .rows
            .push(vec![title.into(), strong.into(), paper.into()]);
    }
    report.tables.push(table);

    let [doubted, trusted] = Hints::mislabelled(&default, Radio::Default.hint_threshold().into());
    let title = "Right symbols doubted, default receiver";
    report
        .findings
        .push(Finding::new("false_alarms_default", title, doubted, "%"));
    let title = "Wrong symbols trusted, default receiver";
    report
        .findings
        .push(Finding::new("misses_default", title, trusted, "%"));
}

/// Figure 3-9.
fn misses(runs: &[&RunErrors]) -> Figure {
    let (title, y_label) = (
        "Lengths of misses, Hamming hints",
        "Share at least that long",
    );
    let mut figure = Figure::new("misses", title, "Length, symbols", y_label).log_y();
    for (index, lower) in LOWER_THRESHOLDS.into_iter().enumerate() {
        let at_least = |length| over(runs, |it| it.misses[index].count(length..));
        let points = MISS_SYMBOLS.map(|length| (length as f64, at_least(length)));
        let points = points.into_iter().filter(|point| point.1.value > 0.0);
        let eta = Radio::Hamming.hint_threshold() - lower - 1;
        figure
            .curves
            .push(Curve::measured(&format!("η = {eta}"), points));
    }
    figure
}

/// Figure 5-22 and equation 5.7.
fn bursts(runs: &[&RunErrors]) -> Figure {
    let (title, y_label) = (
        "Bursts of errors, thesis's receiver",
        "Share in longer bursts",
    );
    let mut figure = Figure::new("bursts", title, "Length, bytes", y_label).log_x();
    let curve = |name, weight: fn(usize) -> usize| {
        let of = |bytes| over(runs, |it| it.bursts.weigh(longer(bytes), weight));
        Curve::measured(name, BURST_BYTES.map(|bytes| (bytes as f64, of(bytes))))
    };
    figure.curves.extend([
        curve("bursts", |_| 1),
        curve("wrong symbols", |length| length),
        Curve::reference("bursts, the paper", [(4.0, 0.5), (8.0, 0.25)]),
        Curve::reference("wrong symbols, the paper", [(16.0, 0.5), (32.0, 0.25)]),
    ]);
    figure
}
