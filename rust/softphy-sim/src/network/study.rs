//! Several runs of a scenario as a report: schemes side by side, over a swept setting.

use super::outcome::{FlowOutcome, NodeOutcome, Outcome};
use super::scenario::Scenario;
use super::simulation::Simulation;
use crate::lab::{Cell, Curve, Estimate, Figure, Finding, Lab, Report, Table};
use crate::seed_of_run;
use crate::trace::Record;
use softphy::frame::Phy;
use softphy::link::Scheme;
use softphy::{Error, Result};
use std::ops::Range;

const MAX_RUNS: usize = 10_000;
/// The runs of a study times the flows and nodes of each, whose totals are all kept.
const MAX_TOTALS: usize = 1_000_000;
const GOODPUT: &str = "Goodput (kbit/s)";

/// What to ask of a scenario.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Study {
    /// How often to run it. Each run draws new shadowing, crystals, traffic and noise.
    pub runs: usize,
    /// Whether to try every scheme on its links or, if it has none, its routes and floods with and
    /// without combining.
    pub compare: bool,
    /// Whether to list every counter of every flow.
    pub counters: bool,
    swept_key: Option<String>,
    scenarios: Vec<(f64, Scenario)>,
}

/// One scheme at one value of the swept setting, and its runs.
struct Case {
    value: f64,
    scheme: &'static str,
    scenario: Scenario,
    /// The flows whose goodput is summed.
    flows: Range<usize>,
    runs: Vec<Outcome>,
}

impl Study {
    /// One run of `scenario` as it is.
    pub fn new(scenario: Scenario) -> Self {
        Self {
            swept_key: None,
            ..Self::sweep("", vec![(0.0, scenario)])
        }
    }

    /// Scenarios that differ in `key`, each after its value.
    pub fn sweep(key: &str, scenarios: Vec<(f64, Scenario)>) -> Self {
        Self {
            runs: 1,
            compare: false,
            counters: false,
            swept_key: Some(key.into()),
            scenarios,
        }
    }

    /// Simulates. The first run has the lab's own seed, and every case has the same seeds.
    pub fn run(&self, lab: &Lab) -> Result<Report> {
        self.simulate(lab, None)
    }

    /// The same, giving `record` the trace of the first run. Background Wi-Fi is left out of it.
    pub fn run_traced(&self, lab: &Lab, mut record: impl FnMut(Record)) -> Result<Report> {
        self.simulate(lab, Some(&mut record))
    }

    /// Refuses a study that is too large, as running it would.
    pub fn check(&self) -> Result<()> {
        self.cases().map(drop)
    }

    /// The radio of the first run.
    pub fn phy(&self) -> Option<Phy> {
        Some(self.scenarios.first()?.1.radio.phy)
    }

    fn simulate(&self, lab: &Lab, record: Option<&mut dyn FnMut(Record)>) -> Result<Report> {
        let mut report = lab.report("simulate", "A simulated network");
        let mut cases = self.cases()?;
        let runs = || (0..self.runs as u64).map(|run| seed_of_run(report.seed, run));
        let mut jobs = cases
            .iter()
            .flat_map(|case| runs().map(move |seed| (&case.scenario, seed)));
        // A job that the journal may skip can have no other effect, so the traced run is not one.
        let mut traced = None;
        if let Some(record) = record
            && let Some((scenario, seed)) = jobs.next()
        {
            traced = Some(Simulation::new(scenario, seed)?.run_with(|reception| {
                if (reception.truth.as_ref()).is_none_or(|truth| truth.flow.is_some()) {
                    record(scenario.record(&reception));
                }
            }));
        }
        let outcomes = lab.measure(
            "network",
            &jobs.collect::<Vec<_>>(),
            |(scenario, seed), _| Ok(Simulation::new(scenario, *seed)?.run()),
        )?;
        let mut outcomes = traced.into_iter().chain(outcomes);
        (cases.iter_mut()).for_each(|case| case.runs.extend(outcomes.by_ref().take(self.runs)));

        report.method.push(self.method(&cases[0].scenario));
        report.tables.push(self.flow_table(&cases));
        report
            .tables
            .extend(self.counters.then(|| self.counter_table(&cases)));
        report
            .tables
            .extend((cases.len() == 1).then(|| node_table(&cases[0])));
        report
            .tables
            .extend((cases.len() > 1).then(|| self.summary(&cases)));
        report.findings = self.findings(&cases);
        report.figures.push(self.figure(&cases));
        Ok(report)
    }

    fn cases(&self) -> Result<Vec<Case>> {
        let schemes = if self.compare { Scheme::ALL.len() } else { 1 };
        let all = self.runs.saturating_mul(self.scenarios.len() * schemes);
        if !(1..=MAX_RUNS).contains(&all) {
            let reason = format!("{all} in all are not from 1 to {MAX_RUNS}");
            return Err(Error::parameter("runs", reason));
        }
        let mut cases = Vec::new();
        for (value, scenario) in &self.scenarios {
            let totals = scenario.nodes.len() + scenario.flow_count();
            if all * totals > MAX_TOTALS {
                let reason = format!("{all} of {totals} nodes and flows are over {MAX_TOTALS}");
                return Err(Error::parameter("runs", reason));
            }
            let (flows, variants) = match self.compare {
                true => scenario.variants()?,
                false => (0..scenario.flow_count(), vec![("", scenario.clone())]),
            };
            cases.extend(variants.into_iter().map(|(scheme, scenario)| Case {
                value: *value,
                scheme,
                scenario,
                flows: flows.clone(),
                runs: Vec::new(),
            }));
        }
        Ok(cases)
    }

    fn method(&self, scenario: &Scenario) -> String {
        let (nodes, phy) = (scenario.nodes.len(), scenario.radio.descriptor());
        let mut text = format!(
            "{nodes} nodes with {phy} radios, simulated as waveforms for {} s. Goodput counts the \
             packets that arrived right.",
            scenario.seconds
        );
        if let Some(key) = &self.swept_key {
            text += &format!(" That is the first case of a sweep over {key}.");
        }
        if self.runs > 1 {
            text += &format!(
                " Figures are means of {} runs, each with new shadowing, crystals, traffic and \
                 noise, and intervals are Student's.",
                self.runs
            );
        }
        if self.compare {
            text += " Every scheme meets the same runs, and gains are paired by run.";
        }
        text
    }

    /// A table whose first columns say which case a row is of.
    fn table(&self, id: &str, title: &str, columns: &[&str]) -> Table {
        let leading = self.swept_key.as_deref().into_iter();
        let leading = leading.chain(self.compare.then_some("Scheme"));
        Table::new(
            id,
            title,
            &leading.chain(columns.iter().copied()).collect::<Vec<_>>(),
        )
    }

    fn row<const N: usize>(&self, case: &Case, cells: [Cell; N]) -> Vec<Cell> {
        let value = self.swept_key.as_ref().map(|_| case.value.into());
        let scheme = self.compare.then(|| case.scheme.into());
        value.into_iter().chain(scheme).chain(cells).collect()
    }

    fn flow_table(&self, cases: &[Case]) -> Table {
        let columns = [
            "Flow",
            GOODPUT,
            "Delivered (%)",
            "Delay (ms)",
            "Airtime (%)",
            "Wrong",
        ];
        let mut table = self.table("flows", "Flows", &columns);
        for case in cases {
            for (index, flow) in case.runs[0].flows.iter().enumerate() {
                let ratio = |parts: fn(&FlowOutcome, f64) -> (f64, f64)| {
                    let pairs = case
                        .runs
                        .iter()
                        .map(|run| parts(&run.flows[index], run.seconds));
                    ratio_of(pairs).into()
                };
                let wrong: u64 = case.runs.iter().map(|run| run.flows[index].wrong).sum();
                let cells = [
                    flow.name.as_str().into(),
                    ratio(|flow, seconds| (kilobits(flow), seconds)),
                    ratio(|flow, _| (100.0 * flow.delivered as f64, flow.expected as f64)),
                    ratio(|flow, _| (1e3 * flow.delay_seconds, flow.delivered as f64)),
                    ratio(|flow, seconds| (100.0 * flow.airtime_seconds, seconds)),
                    (wrong as f64).into(),
                ];
                table.rows.push(self.row(case, cells));
            }
        }
        table
    }

    fn counter_table(&self, cases: &[Case]) -> Table {
        let mut table = self.table("counters", "Counters", &["Flow", "Counter", "In a run"]);
        for case in cases {
            for (index, flow) in case.runs[0].flows.iter().enumerate() {
                for name in flow.counters.keys() {
                    let mean = case.mean(|run| run.flows[index].counter(name) as f64);
                    let cells = [flow.name.as_str().into(), name.as_str().into(), mean.into()];
                    table.rows.push(self.row(case, cells));
                }
            }
        }
        table
    }

    fn summary(&self, cases: &[Case]) -> Table {
        let over = format!("Times {}", cases[0].scheme);
        let columns = &[GOODPUT, &over][..1 + usize::from(self.compare)];
        let title = if self.compare {
            "The compared flows together"
        } else {
            "All flows together"
        };
        let mut table = self.table("summary", title, columns);
        for case in cases {
            let mut row = self.row(case, [case.goodput().into()]);
            row.extend(self.compare.then(|| case.gain(cases).into()));
            table.rows.push(row);
        }
        table
    }

    /// A sweep has no single result.
    fn findings(&self, cases: &[Case]) -> Vec<Finding> {
        let cases = if self.swept_key.is_some() { &[] } else { cases };
        if let [only] = cases {
            return vec![Finding::new(
                "goodput",
                "Goodput of all flows",
                only.goodput(),
                "kbit/s",
            )];
        }
        let goodput = |case: &Case| {
            let (id, title) = (
                format!("goodput_{}", case.scheme),
                format!("Goodput of {}", case.scheme),
            );
            Finding::new(&id, &title, case.goodput(), "kbit/s")
        };
        let mut findings: Vec<Finding> = cases.iter().map(goodput).collect();
        findings.sort_by(|a, b| b.measured.value.total_cmp(&a.measured.value));
        findings
    }

    fn figure(&self, cases: &[Case]) -> Figure {
        let numbered = |(place, (name, y)): (usize, (&str, Estimate))| {
            Curve::measured(name, [((place + 1) as f64, y)])
        };
        let x_label = match &self.swept_key {
            Some(key) => key,
            None if self.compare => "Scheme",
            None => "Flow",
        };
        let mut figure = Figure::new("goodput", "Goodput", x_label, GOODPUT);
        figure.curves = if self.swept_key.is_some() {
            let curve = |first: &Case| {
                let same = cases.iter().filter(|case| case.scheme == first.scheme);
                let name = if self.compare {
                    first.scheme
                } else {
                    "All flows"
                };
                Curve::measured(name, same.map(|case| (case.value, case.goodput())))
            };
            let schemes = cases.len() / self.scenarios.len();
            cases[..schemes].iter().map(curve).collect()
        } else if self.compare {
            let schemes = cases.iter().map(|case| (case.scheme, case.goodput()));
            schemes.enumerate().map(numbered).collect()
        } else {
            let goodput =
                |flow: usize| cases[0].mean(|run| kilobits(&run.flows[flow]) / run.seconds);
            let points = cases[0]
                .flows
                .clone()
                .map(|flow| ((flow + 1) as f64, goodput(flow)));
            vec![Curve::measured("Each flow", points)]
        };
        figure
    }
}

/// Student's interval, cut off at 0, below which nothing here can lie.
fn ratio_of(pairs: impl Iterator<Item = (f64, f64)>) -> Estimate {
    Estimate::ratio_of_few(&pairs.collect::<Vec<_>>()).within(0.0, f64::INFINITY)
}

fn kilobits(flow: &FlowOutcome) -> f64 {
    8e-3 * flow.delivered_bytes as f64
}

fn node_table(case: &Case) -> Table {
    let columns = [
        "Node",
        "Sent",
        "Deferrals",
        "Dropped",
        "Intact",
        "Damaged",
        "Missed",
        "Packets",
    ];
    let mut table = Table::new("nodes", "Frames and delivered packets in a run", &columns);
    let counts: [fn(&NodeOutcome) -> u64; 7] = [
        |node| node.transmissions,
        |node| node.deferrals,
        |node| node.access_failures,
        |node| node.frames_intact,
        |node| node.frames_damaged,
        |node| node.frames_missed,
        |node| node.delivered,
    ];
    for (index, node) in case.scenario.nodes.iter().enumerate() {
        let means = counts.map(|count| {
            case.mean(|run| count(&run.nodes[index]) as f64)
                .value
                .into()
        });
        table.rows.push(
            [node.name.as_str().into()]
                .into_iter()
                .chain(means)
                .collect(),
        );
    }
    table
}

impl Case {
    fn mean(&self, of: impl Fn(&Outcome) -> f64) -> Estimate {
        ratio_of(self.runs.iter().map(|run| (of(run), 1.0)))
    }

    fn goodput_in(&self, run: &Outcome) -> f64 {
        let flows = run.flows[self.flows.clone()].iter();
        flows.fold(0.0, |sum, flow| sum + kilobits(flow)) / run.seconds
    }

    fn goodput(&self) -> Estimate {
        self.mean(|run| self.goodput_in(run))
    }

    /// Over the first scheme at the same value.
    fn gain(&self, cases: &[Case]) -> Estimate {
        let base = cases
            .iter()
            .find(|case| case.value == self.value)
            .unwrap_or(self);
        let pairs = self.runs.iter().zip(&base.runs);
        let pairs = pairs.map(|(own, other)| (self.goodput_in(own), base.goodput_in(other)));
        ratio_of(pairs)
    }
}

/// The flows that are compared, and the scenario under each scheme.
type Variants = (Range<usize>, Vec<(&'static str, Scenario)>);

impl Scenario {
    fn flow_count(&self) -> usize {
        self.broadcasts.len()
            + self.links.len()
            + self.routes.len()
            + self.floods.len()
            + self.microacks.len()
    }

    fn variants(&self) -> Result<Variants> {
        let first = self.broadcasts.len();
        if !self.links.is_empty() {
            let with = |&scheme: &Scheme| {
                let mut scenario = self.clone();
                scenario
                    .links
                    .iter_mut()
                    .for_each(|link| link.scheme = scheme);
                (scheme.name(), scenario)
            };
            return Ok((
                first..first + self.links.len(),
                Scheme::ALL.iter().map(with).collect(),
            ));
        }
        let spac_flows = first..first + self.routes.len() + self.floods.len();
        if spac_flows.is_empty() {
            return Err(Error::input(
                "there is no link, route or flood to compare schemes on",
            ));
        }
        let with = |(name, combining)| {
            let mut scenario = self.clone();
            scenario
                .routes
                .iter_mut()
                .for_each(|route| route.combining = combining);
            scenario
                .floods
                .iter_mut()
                .for_each(|flood| flood.combining = combining);
            (name, scenario)
        };
        Ok((
            spac_flows,
            [("plain", false), ("spac", true)].map(with).into(),
        ))
    }
}
