//! The size of fragments (5.5.8, figure 5-30), and PP-ARQ's threshold.

use super::entrants::{Clients, Entrant};
use super::statistics::ratio;
use super::testbed::FRAME_BYTES;
use crate::Random;
use crate::lab::{Curve, Estimate, Figure, Finding, Report};
use crate::replay::Settings;
use serde::{Deserialize, Serialize};
use softphy::Result;

/// The thesis joins its traces into frames this long.
const LONG_FRAME_BYTES: usize = 1500;
/// Each length of frame, and its sizes of fragment. Those of the short frame fill it evenly.
const SWEEPS: [(usize, &[usize]); 2] = [
    (FRAME_BYTES, &[7, 12, 19, 27, 41, 85]),
    (LONG_FRAME_BYTES, &[10, 20, 50, 100, 200]),
];
const THRESHOLDS: [u8; 4] = [2, 4, 8, 12];
/// The place of the default among them.
const USUAL_THRESHOLD: usize = 2;

/// Throughputs in kbit/s.
#[derive(Serialize, Deserialize)]
pub struct Tuning {
    /// For each of [`SWEEPS`]: fragments of each size, and PP-ARQ. As in the thesis's figure, there
    /// is no postamble.
    sweeps: Vec<(Vec<f64>, f64)>,
    thresholds: Vec<f64>,
}

impl Tuning {
    pub fn of(clients: &Clients, random: &mut Random) -> Result<Self> {
        let mut kbps = |entrant, postamble, change: &dyn Fn(&mut Settings)| {
            let mut settings = clients.settings.clone();
            change(&mut settings);
            clients.kbps(entrant, postamble, &settings, random)
        };
        let mut sweeps = Vec::new();
        for (frame_bytes, sizes) in SWEEPS {
            let mut sized = |entrant, fragment_bytes| {
                let sizes = (Some(frame_bytes), fragment_bytes);
                kbps(entrant, false, &|it| {
                    (it.frame_bytes, it.fragment_bytes) = sizes
                })
            };
            let each = sizes
                .iter()
                .map(|&size| sized(Entrant::Fragments, Some(size)));
            let fragments = each.collect::<Result<_>>()?;
            sweeps.push((fragments, sized(Entrant::PpArq, None)?));
        }
        let at = |&hint: &u8| kbps(Entrant::PpArq, true, &|it| it.hint_threshold = Some(hint));
        let thresholds = THRESHOLDS.iter().map(at).collect::<Result<_>>()?;
        Ok(Self { sweeps, thresholds })
    }
}

pub fn report(runs: &[&Tuning], report: &mut Report) {
    let over = |pair: &dyn Fn(&Tuning) -> (f64, f64)| ratio(runs, |run| pair(run));
    let (title, y_label) = (
        "Size of fragments, thesis's receiver",
        "Throughput over PP-ARQ's",
    );
    let mut figure = Figure::new("fragments", title, "Fragment, bytes", y_label).log_x();
    for (sweep, (frame_bytes, sizes)) in SWEEPS.into_iter().enumerate() {
        let at = |size: usize| over(&|it| (it.sweeps[sweep].0[size], it.sweeps[sweep].1));
        let best = (0..sizes.len()).max_by(|&a, &b| at(a).value.total_cmp(&at(b).value));
        report
            .findings
            .extend(findings(runs, sweep, best.unwrap_or(0)));
        let points = (0..sizes.len()).map(|size| (sizes[size] as f64, at(size)));
        let name = format!("{frame_bytes}-byte frames");
        figure.curves.push(Curve::measured(&name, points));
    }
    report.figures.push(figure);

    let (title, y_label) = (
        "PP-ARQ's threshold, thesis's receiver",
        "Throughput over that at 8",
    );
    let mut figure = Figure::new("threshold", title, "Hints below this are doubted", y_label);
    let at = |place: usize| over(&|it| (it.thresholds[place], it.thresholds[USUAL_THRESHOLD]));
    let points = (0..THRESHOLDS.len()).map(|place| (THRESHOLDS[place].into(), at(place)));
    figure.curves.push(Curve::measured("pparq", points));
    report.figures.push(figure);
}

fn findings(runs: &[&Tuning], sweep: usize, best: usize) -> [Finding; 2] {
    let (bytes, sizes) = SWEEPS[sweep];
    let gain = ratio(runs, |run| {
        let (fragments, pparq) = &run.sweeps[sweep];
        (*pparq, fragments[best])
    });
    let best = Estimate::exact(sizes[best] as f64);
    let size = (
        "best_fragment",
        "Best size of fragment",
        "bytes",
        "50 bytes",
    );
    let lead = (
        "pparq_lead",
        "PP-ARQ over the best fragments",
        "x",
        "over 1.3x",
    );
    [(size, best), (lead, gain)].map(|((id, what, unit, paper), measured)| {
        let title = format!("{what}, {bytes}-byte frames");
        let mut finding = Finding::new(&format!("{id}_{bytes}"), &title, measured, unit);
        finding.paper = (bytes == LONG_FRAME_BYTES).then(|| paper.into());
        finding
    })
}
