//! Routes of two hops, whose last node overhears the first (SPaC, 6.2, and figures 9 and 11).

use super::setting::{HEADER_BYTES, Variation, bit_rate, chain, floor_plan, gain, percent, ratio};
use super::single_hop::Links;
use crate::Random;
use crate::lab::{Curve, Estimate, Figure, Finding, Lab, Report, Table};
use crate::network::{Route, Simulation};
use rand::RngExt;
use rand::seq::IndexedRandom;
use rand_distr::Binomial;
use serde::{Deserialize, Serialize};
use softphy::{Error, Result};
use std::ops::Range;

const PART: [&str; 2] = ["routes", "Two hops"];
const NODES: usize = 25;
const POWERS_DBM: [f64; 3] = [-15.0, -10.0, -5.0];
const PAYLOAD_BYTES: usize = 100;
/// The packets from which the paper estimates each link.
const PROBES: u64 = 200;
/// A segment is left out if both its hops deliver this much.
const NEAR_PERFECT: f64 = 0.99;
const HOPS: u64 = 2;
const POOR_EFFICIENCY: f64 = 0.4;

/// A way of routing: its name, attempts, combining, overhearing and shortcuts.
const SCHEMES: [(&str, u64, bool, bool, bool); 7] = [
    ("single path", 1, false, false, false),
    ("single path, SPaC", 1, true, true, false),
    ("opportunistic", 1, false, false, true),
    ("opportunistic, SPaC", 1, true, true, true),
    ("3 attempts", 3, false, false, false),
    ("3 attempts, SPaC on each hop", 3, true, false, false),
    ("3 attempts, SPaC", 3, true, true, false),
];
const PLAIN: usize = 0;
const SPAC: usize = 1;
const OPPORTUNISTIC: usize = 2;
const RETRIED: usize = 4;
const RETRIED_EACH_HOP: usize = 5;
const RETRIED_SPAC: usize = 6;

#[derive(Serialize, Deserialize)]
struct Segment {
    packets: u64,
    /// The first node's frames that the last one found damaged, without retransmissions.
    overheard_damaged: u64,
    /// The packets delivered and the frames sent, under each scheme.
    totals: Vec<(u64, u64)>,
}

/// The SNRs A-B, B-C and A-C of a route that beats its shortcut on a new floor plan.
fn draw(power_dbm: f64, delivery: &dyn Fn(f64) -> f64, random: &mut Random) -> Result<[f64; 3]> {
    let (plan, seed) = (floor_plan(0, NODES, power_dbm, random), random.random());
    let mut links = Vec::new();
    for pair in 0..NODES * NODES {
        let snr_db = plan.snr_db(seed, pair / NODES, pair % NODES);
        let probes = Binomial::new(PROBES, delivery(snr_db)).map_or(0, |law| random.sample(law));
        links.push((snr_db, probes as f64 / PROBES as f64));
    }
    let triples = (0..NODES.pow(3)).map(|n| [n / NODES / NODES, n / NODES % NODES, n % NODES]);
    let feasible: Vec<[f64; 3]> = (triples.filter(|[a, b, c]| a != b && b != c && a != c))
        .map(|[a, b, c]| [a * NODES + b, b * NODES + c, a * NODES + c].map(|pair| links[pair]))
        .filter(|[ab, bc, ac]| ab.1 * bc.1 > ac.1 && ab.1.min(bc.1) < NEAR_PERFECT)
        .map(|segment| segment.map(|(snr_db, _)| snr_db))
        .collect();
    let chosen = feasible.choose(random).copied();
    chosen.ok_or_else(|| Error::input("a floor plan has no route of two hops"))
}

impl Segment {
    fn measure(
        [ab, bc, ac]: [f64; 3],
        variation: Variation,
        packets: u64,
        seed: u64,
    ) -> Result<Self> {
        let mut scenario = chain(
            packets,
            &[(["a", "b"], ab), (["b", "c"], bc), (["a", "c"], ac)],
        );
        scenario.multipath = variation.multipath();
        let mut segment = Self {
            packets,
            overheard_damaged: 0,
            totals: Vec::new(),
        };
        for (scheme, (_, attempts, combining, overhearing, shortcuts)) in
            SCHEMES.into_iter().enumerate()
        {
            let packet_bytes = HEADER_BYTES + PAYLOAD_BYTES;
            scenario.routes = vec![Route {
                path: vec!["*".into()],
                packet_bytes,
                bit_rate: bit_rate(packet_bytes),
                packets,
                attempts,
                combining,
                overhearing,
                shortcuts,
            }];
            let outcome = Simulation::new(&scenario, seed)?.run_with(|one| {
                let ends = one.truth.as_ref().map(|truth| (truth.sender, one.listener));
                let damaged = one.frame.is_some() && !one.is_intact();
                segment.overheard_damaged +=
                    u64::from(scheme == PLAIN && ends == Some((0, 2)) && damaged);
            });
            let flow = &outcome.flows[0];
            segment
                .totals
                .push((flow.delivered, flow.counter("packet_frames")));
        }
        Ok(segment)
    }

    /// Hops of useful packets for each transmission.
    fn efficiency(&self, scheme: usize) -> f64 {
        let (delivered, frames) = self.totals[scheme];
        (HOPS * delivered) as f64 / frames as f64
    }
}

fn share(segments: &[Segment], test: impl Fn(&Segment) -> bool) -> Estimate {
    let hits = segments.iter().filter(|segment| test(segment)).count();
    Estimate::proportion(hits as u64, segments.len() as u64)
}

fn distribution(id: &str, title: &str, segments: &[Segment], schemes: Range<usize>) -> Figure {
    const STEPS: u32 = 10;
    let mut figure = Figure::new(
        id,
        title,
        "Useful hops for each transmission",
        "Routes below",
    );
    for scheme in schemes {
        let limits = (1..=STEPS).map(|step| f64::from(step) / f64::from(STEPS));
        let points = limits.map(|x| (x, share(segments, |one| one.efficiency(scheme) < x)));
        figure
            .curves
            .push(Curve::measured(SCHEMES[scheme].0, points));
    }
    figure
}

fn add_rows(table: &mut Table, variation: Variation, segments: &[Segment]) {
    for (scheme, (name, ..)) in SCHEMES.into_iter().enumerate() {
        let efficiencies: Vec<f64> = segments.iter().map(|one| one.efficiency(scheme)).collect();
        let efficiency = Estimate::mean(&efficiencies);
        let delivered = percent(ratio(segments, |one| (one.totals[scheme].0, one.packets)));
        table.rows.push(vec![
            variation.name().into(),
            name.into(),
            efficiency.into(),
            delivered.into(),
        ]);
    }
}

fn findings(variation: Variation, segments: &[Segment]) -> [Finding; 7] {
    let poor = |scheme| {
        percent(share(segments, |one| {
            one.efficiency(scheme) < POOR_EFFICIENCY
        }))
    };
    let over = |scheme, base| {
        let pair = |one: &Segment| (one.efficiency(scheme), one.efficiency(base));
        gain(Estimate::ratio(
            &segments.iter().map(pair).collect::<Vec<_>>(),
        ))
    };
    let overhears = |one: &Segment| one.overheard_damaged as f64 > 0.4 * one.packets as f64;
    [
        (
            "overheard",
            "routes whose end overhears over 40% damaged",
            percent(share(segments, overhears)),
            "half",
        ),
        (
            "poor_plain",
            "routes below 0.4 without SPaC",
            poor(PLAIN),
            "nearly half",
        ),
        (
            "poor_spac",
            "routes below 0.4 with SPaC",
            poor(SPAC),
            "under a third",
        ),
        ("gain", "gain of SPaC", over(SPAC, PLAIN), "frequent"),
        (
            "gain_opportunistic",
            "gain of opportunistic routing",
            over(OPPORTUNISTIC, PLAIN),
            "smaller than SPaC's",
        ),
        (
            "gain_retried",
            "gain of SPaC with 3 attempts",
            over(RETRIED_SPAC, RETRIED),
            "larger than with one",
        ),
        (
            "gain_overhearing",
            "of which overhearing adds",
            over(RETRIED_SPAC, RETRIED_EACH_HOP),
            "appreciable",
        ),
    ]
    .map(|(id, title, measured, paper)| variation.finding(PART, id, title, measured).paper(paper))
}

pub(super) fn run(lab: &Lab, steady: &Links, report: &mut Report) -> Result<()> {
    let (routes, packets) = lab.size((36, 15), (120, 20));
    report.method.push(format!(
        "Two hops: {routes} routes, each from its own plan of {NODES} nodes on a floor of 60 by 20 m \
         (30 dB at 1 m, exponent 4, 6 dB of shadowing) at -15, -10 or -5 dBm. As in the paper, a \
         route delivers more than its shortcut in {PROBES} probes, and its hops are not both near \
         perfect. Each scheme sends {packets} packets of {PAYLOAD_BYTES} bytes over it. Efficiency is \
         twice the packets delivered over the transmissions."
    ));
    let powers: Vec<f64> = POWERS_DBM.into_iter().cycle().take(routes).collect();
    let columns = ["Links", "Routing", "Mean efficiency", "Delivered (%)"];
    let mut table = Table::new("routes", "Routes of two hops", &columns);
    for variation in Variation::ALL {
        let (name, delivery) = (variation.name(), steady.delivery(PAYLOAD_BYTES, variation));
        let segments = lab.measure(
            &format!("two hops, {name}"),
            &powers,
            |&power_dbm, random| {
                Segment::measure(
                    draw(power_dbm, &delivery, random)?,
                    variation,
                    packets,
                    random.random(),
                )
            },
        )?;
        report.findings.extend(findings(variation, &segments));
        add_rows(&mut table, variation, &segments);
        for (id, title, schemes) in [
            ("once", "one attempt (figure 9b)", PLAIN..RETRIED),
            (
                "retried",
                "three attempts (figure 11)",
                RETRIED..SCHEMES.len(),
            ),
        ] {
            let (id, title) = (
                format!("routes_{name}_{id}"),
                format!("Two hops, {name}, {title}"),
            );
            report
                .figures
                .push(distribution(&id, &title, &segments, schemes));
        }
    }
    report.tables.push(table);
    Ok(())
}
