//! All schemes on the same channels, from bursts to weak signal. No paper has this.
//!
//! Each trial is a scenario like this one:
//!
//! ```
//! use softphy_sim::network::{Scenario, Simulation};
//!
//! let scenario = Scenario::parse(b"version = 1
//!     node = [{ name = 'a' }, { name = 'b', x = 10 }]
//!     radio.phy = 'dqpsk'
//!     noise = [{ per_second = 500, length_us = [5, 200], power_dbm = [-70, -60] }]
//!     link = [{ path = ['a', 'b'], scheme = 'pparq', packets = 5 }]")?;
//! let flow = &Simulation::new(&scenario, 1)?.run().flows[0];
//! assert_eq!(flow.delivered, 5);
//! # Ok::<(), softphy::Error>(())
//! ```
//!
//! The whole experiment takes some tens of seconds, even when quick:
//!
//! ```no_run
//! use softphy_sim::experiment::{Lab, compare};
//!
//! let lab = Lab::new(1).quick(true);
//! let report = compare::run(&lab, &[softphy::frame::Phy::Dqpsk])?;
//! for finding in &report.findings {
//!     println!("{}: {:.2} {}", finding.title, finding.measured.value, finding.unit);
//! }
//! # Ok::<(), softphy::Error>(())
//! ```

mod setup;
mod trial;

use crate::experiment::jobs::pairs;
use crate::lab::{Curve, Estimate, Figure, Finding, Lab, Report, Table};
use rand::RngExt;
use setup::Channel::{self, Bursts, Collisions, Weak};
use setup::{Entrant, Setup};
use softphy::Result;
use softphy::frame::Phy;
use softphy::link::Scheme;
use std::mem::discriminant;
use trial::{Load, Trial};

const METHOD: [&str; 4] = [
    "Everything is simulated, as waveforms through this project's radios and protocols with their \
     default settings; 802.11 runs at 24 Mbit/s unless its rate is auto. \
     All schemes meet the same packets, carrier offsets \
     and bursts, in both directions. Each frame first waits for its radio's backoff. \
     Micro-ACK's bursts hit its feedback channel too, and its goodput is reduced by 5% for that band.",
    "Bursts are noise, from just harmful to 10 dB stronger, on a signal with an SNR of 25 dB. They \
     start at random, and their number is given for the time of one bulk packet. Short ones last \
     0.5 to 20% of that time, and collisions 50 to 150%. A weak signal has white noise only, and \
     its SNR is over the sampled band.",
    "Goodput is that of a transfer in bulk, with packets of 100 bytes on 802.15.4, 1500 on 802.11 \
     and 230 on DQPSK. One whose frames have taken eight times too long ends, and counts what it has \
     delivered in order. Delay is the mean time to deliver packets of 60, 200 and 100 bytes that \
     are offered one at a time. The first 40 bytes of all packets are alike, as headers are.",
    "Micro-ACK counts its backoff down during the end of its last exchange, which takes up to 60 us \
     off its delay. It gives a packet up after seven frames, and its limit is on all its time, not \
     only that of its frames. Intervals are Student's, over independent runs.",
];

const FULL: &[Channel] = &[
    Bursts(0.0),
    Bursts(0.5),
    Bursts(1.0),
    Bursts(2.0),
    Bursts(4.0),
    Collisions(0.1),
    Collisions(0.3),
    Collisions(0.6),
    Weak(-1.0),
    Weak(0.0),
    Weak(1.0),
    Weak(2.0),
    Weak(3.0),
];
const QUICK: &[Channel] = &[
    Bursts(0.0),
    Bursts(1.0),
    Bursts(4.0),
    Collisions(0.3),
    Weak(0.0),
    Weak(1.0),
    Weak(2.0),
];
/// One of each kind, with the name of its findings.
const TYPICAL: [(Channel, &str); 4] = [
    (Bursts(0.0), "clean"),
    (Bursts(1.0), "bursts"),
    (Collisions(0.3), "collisions"),
    (Weak(1.0), "weak"),
];

/// A channel, and each entrant's result on it.
type Row = (Channel, Vec<Estimate>);

/// Compares the schemes on each of the `radios`.
pub fn run(lab: &Lab, radios: &[Phy]) -> Result<Report> {
    let mut report = lab.report("compare", "All schemes on the same channels");
    report.method.extend(METHOD.map(String::from));
    for setup in radios.iter().map(|&phy| Setup::of(phy)) {
        let goodputs = measure(lab, &setup, Load::Bulk, lab.size(QUICK, FULL), 1e-3)?;
        let delays = measure(lab, &setup, Load::Lone, &TYPICAL.map(|it| it.0), 1e3)?;
        report.findings.extend(findings(&setup, &goodputs));
        report.figures.extend(figures(&setup, &goodputs));
        report.tables.extend([
            table(&setup, "goodput", "goodput in bulk, kbit/s", &goodputs),
            table(&setup, "delay", "delay of a lone packet, ms", &delays),
        ]);
    }
    Ok(report)
}

fn measure(
    lab: &Lab,
    setup: &Setup,
    load: Load,
    channels: &[Channel],
    scale: f64,
) -> Result<Vec<Row>> {
    let (what, packets) = match load {
        Load::Bulk => ("goodput", lab.size(30, 80)),
        Load::Lone => ("delay", lab.size(20, 60)),
    };
    let (runs, entrants) = (vec![(); lab.size(3, 5)], setup.entrants());
    let stage = format!("{} {what}", setup.name);
    let results: Vec<Vec<(f64, f64)>> =
        lab.measure(&stage, &pairs(channels, &runs), |&(channel, ()), random| {
            let trial = Trial {
                setup,
                channel,
                load,
                packets,
                seed: random.random(),
            };
            entrants.iter().map(|&entrant| trial.run(entrant)).collect()
        })?;
    let row = |(&channel, runs): (&Channel, &[Vec<(f64, f64)>])| {
        let estimate = |entrant: usize| {
            let parts: Vec<_> = runs.iter().map(|run| run[entrant]).collect();
            Estimate::ratio_of_few(&parts).map(|ratio| (scale * ratio).clamp(0.0, f64::INFINITY))
        };
        (channel, (0..entrants.len()).map(estimate).collect())
    };
    Ok(channels
        .iter()
        .zip(results.chunks(runs.len()))
        .map(row)
        .collect())
}

fn findings(setup: &Setup, goodputs: &[Row]) -> Vec<Finding> {
    let (entrants, mut findings) = (setup.entrants(), Vec::new());
    for (channel, id) in TYPICAL {
        let rows = goodputs.iter().filter(|row| row.0 == channel);
        let results = rows.flat_map(|row| entrants.iter().zip(&row.1));
        let plain = results
            .clone()
            .find(|it| *it.0 == Entrant::Link(Scheme::Arq));
        // The first of equals, which is the simplest.
        let best = results.min_by(|a, b| b.1.value.total_cmp(&a.1.value));
        for (suffix, lead_in, result) in [("arq", "", plain), ("best", "the best is ", best)] {
            findings.extend(result.map(|(entrant, goodput)| {
                let id = format!("{}_{id}_{suffix}", setup.phy);
                let title = format!(
                    "{}, {}: {lead_in}{}",
                    setup.name,
                    channel.name(setup),
                    entrant.name()
                );
                Finding::new(&id, &title, *goodput, "kbit/s")
            }));
        }
    }
    findings
}

fn table(setup: &Setup, id: &str, what: &str, rows: &[Row]) -> Table {
    let (id, title) = (
        format!("{}_{id}", setup.phy),
        format!("{}: {what}", setup.name),
    );
    let mut table = Table::new(&id, &title, &["scheme"]);
    let typical = || {
        rows.iter()
            .filter(|row| TYPICAL.iter().any(|it| it.0 == row.0))
    };
    table.columns.extend(typical().map(|row| row.0.name(setup)));
    for (place, entrant) in setup.entrants().into_iter().enumerate() {
        let mut cells = vec![entrant.name().as_str().into()];
        cells.extend(typical().map(|row| row.1[place].into()));
        table.rows.push(cells);
    }
    table
}

fn figures(setup: &Setup, rows: &[Row]) -> [Figure; 3] {
    let kinds = [
        (
            Bursts(0.0),
            "bursts",
            "short bursts",
            "bursts in the time of a packet",
        ),
        (
            Collisions(0.0),
            "collisions",
            "collisions",
            "collisions in the time of a packet",
        ),
        (Weak(0.0), "weak", "weak signal", "SNR, dB"),
    ];
    kinds.map(|(kind, id, name, x_label)| {
        let (id, title) = (
            format!("{}_{id}", setup.phy),
            format!("{}: {name}", setup.name),
        );
        let mut figure = Figure::new(&id, &title, x_label, "goodput, kbit/s");
        let is_shown = |row: &&Row| {
            discriminant(&row.0) == discriminant(&kind)
                || (row.0, kind) == (Bursts(0.0), Collisions(0.0))
        };
        for (place, entrant) in setup.entrants().into_iter().enumerate() {
            let points = rows
                .iter()
                .filter(is_shown)
                .map(|row| (row.0.x(setup), row.1[place]));
            figure.curves.push(Curve::measured(&entrant.name(), points));
        }
        figure
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn bits_per_second(phy: Phy, channel: Channel, entrant: Entrant) -> f64 {
        let setup = &Setup::of(phy);
        let trial = Trial {
            setup,
            channel,
            load: Load::Bulk,
            packets: 12,
            seed: 1,
        };
        let (bits, seconds) = trial.run(entrant).unwrap();
        bits / seconds
    }

    #[test]
    fn on_a_clean_channel_every_scheme_comes_near_the_bound_of_its_airtime() {
        let setup = Setup::of(Phy::Ieee80211);
        for entrant in setup
            .entrants()
            .into_iter()
            .filter(|it| !matches!(it, Entrant::Auto { .. }))
        {
            let bits = 8.0 * setup.bulk_bytes as f64;
            let rate = setup.bit_rate(entrant);
            let bound = bits / (setup.access_seconds() + bits / rate);
            let share = bits_per_second(setup.phy, Bursts(0.0), entrant) / bound;
            assert!((0.78..1.0).contains(&share), "{}: {share}", entrant.name());
        }
    }

    #[test]
    fn repair_and_combining_carry_on_where_arq_does_not() {
        for channel in [Bursts(2.0), Weak(1.0)] {
            let entrants = [
                Entrant::Link(Scheme::Arq),
                Entrant::Combining,
                Entrant::Link(Scheme::Adaptive),
            ];
            let [arq, combining, adaptive] =
                entrants.map(|it| bits_per_second(Phy::Dqpsk, channel, it));
            assert!(
                combining > 2.0 * arq && adaptive > 2.0 * arq,
                "{arq} {combining} {adaptive}"
            );
        }
    }
}
