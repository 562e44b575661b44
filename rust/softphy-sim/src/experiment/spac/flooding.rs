//! Floods from the middle of 39 nodes (SPaC, 6.3 and figure 12).

use super::attempts::Attempts;
use super::setting::{
    DEFAULT_PAYLOAD_BYTES, FLOOR_METRES, HEADER_BYTES, Variation, bit_rate, floor_plan, gain,
    percent, ratio,
};
use super::single_hop::Links;
use crate::Random;
use crate::lab::{Curve, Figure, Finding, Lab, Report};
use crate::network::{Flood, Scenario, Simulation};
use rand::RngExt;
use serde::{Deserialize, Serialize};
use softphy::{Error, Result};
use std::ops::{Range, RangeInclusive};

pub(super) const PART: [&str; 2] = ["flood", "Floods"];
const NODES: usize = 39;
/// From a network that falls apart to one that is well connected. The paper gives no power.
const POWERS_DBM: RangeInclusive<f64> = -36.0..=-26.0;
/// The paper's network has a cluster of 14 nodes around the origin, and another behind weak links.
const CLUSTER_NODES: usize = 14;
/// Shares of the floods. Only a node that had under 57% can gain the paper's 75%, and only one
/// under 80% its 25%.
const POOR: Range<f64> = 0.05..0.57;
const FAIR: Range<f64> = 0.57..0.8;
const WELL_CONNECTED: f64 = 0.95;
const MAX_DRAWS: usize = 10_000;
const FORECAST_FLOODS: usize = 200;
/// Long enough for collisions to be rare, as the paper made its backoff.
const RELAY_DELAY_SECONDS: f64 = 0.05;

/// The share of floods that would reach each node without combining, from its links' delivery.
///
/// Plans are chosen and nodes classed by this, so that luck in the measurement cannot bias a gain.
fn forecast(
    plan: &Scenario,
    seed: u64,
    delivery: &dyn Fn(f64) -> f64,
    random: &mut Random,
) -> Vec<f64> {
    let links_from = |from| {
        let links = (0..NODES).map(|to| (to, delivery(plan.snr_db(seed, from, to))));
        links.filter(|(_, share)| *share > 0.0).collect()
    };
    let links: Vec<Vec<(usize, f64)>> = (0..NODES).map(links_from).collect();
    let mut shares = vec![0.0; NODES];
    for _ in 0..FORECAST_FLOODS {
        let (mut reached, mut relays) = ([false; NODES], vec![0]);
        reached[0] = true;
        while let Some(relay) = relays.pop() {
            shares[relay] += 1.0 / FORECAST_FLOODS as f64;
            for &(to, share) in &links[relay] {
                if !reached[to] && random.random::<f64>() < share {
                    reached[to] = true;
                    relays.push(to);
                }
            }
        }
    }
    shares
}

/// A floor plan with clusters like the paper's, its seed, and its forecast.
fn draw(
    floods: u64,
    delivery: &dyn Fn(f64) -> f64,
    random: &mut Random,
) -> Result<(Scenario, u64, Vec<f64>)> {
    for _ in 0..MAX_DRAWS {
        let mut plan = floor_plan(floods, NODES, random.random_range(POWERS_DBM), random);
        [plan.nodes[0].x, plan.nodes[0].y] = FLOOR_METRES.map(|side| side / 2.0);
        let seed = random.random();
        let shares = forecast(&plan, seed, delivery, random);
        let is_cluster = |range: Range<f64>| {
            shares.iter().filter(|share| range.contains(share)).count() >= CLUSTER_NODES
        };
        if is_cluster(POOR.start..FAIR.end) && is_cluster(WELL_CONNECTED..f64::INFINITY) {
            return Ok((plan, seed, shares));
        }
    }
    Err(Error::input("no floor plan has clusters like the paper's"))
}

#[derive(Serialize, Deserialize)]
struct Node {
    forecast: f64,
    /// The floods that it received.
    plain: u64,
    spac: u64,
}

#[derive(Serialize, Deserialize)]
struct Plan {
    floods: u64,
    /// All but the origin.
    nodes: Vec<Node>,
    attempts: Attempts,
}

impl Plan {
    fn measure(
        variation: Variation,
        floods: u64,
        delivery: &dyn Fn(f64) -> f64,
        random: &mut Random,
    ) -> Result<Self> {
        let (mut scenario, seed, forecasts) = draw(floods, delivery, random)?;
        scenario.multipath = variation.multipath();
        let packet_bytes = HEADER_BYTES + DEFAULT_PAYLOAD_BYTES;
        scenario.floods.push(Flood {
            from: scenario.nodes[0].name.clone(),
            packet_bytes,
            bit_rate: bit_rate(packet_bytes),
            packets: floods,
            delay_seconds: RELAY_DELAY_SECONDS,
            ..Flood::default()
        });
        let mut attempts = Attempts::default();
        let spac = Simulation::new(&scenario, seed)?.run_with(|one| attempts.observe(&one));
        attempts.count(&spac.flows[0]);
        scenario.floods[0].combining = false;
        let plain = Simulation::new(&scenario, seed)?.run();
        let node = |index: usize| Node {
            forecast: forecasts[index],
            plain: plain.nodes[index].delivered,
            spac: spac.nodes[index].delivered,
        };
        Ok(Self {
            floods,
            nodes: (1..NODES).map(node).collect(),
            attempts,
        })
    }

    /// The sum of `count` over the nodes whose forecast is within `shares`.
    fn sum(&self, shares: &Range<f64>, count: impl Fn(&Node) -> u64) -> u64 {
        self.nodes
            .iter()
            .filter(|node| shares.contains(&node.forecast))
            .map(count)
            .sum()
    }
}

fn curve(variation: Variation, plans: &[Plan]) -> Curve {
    const BOUNDS: [f64; 7] = [0.0, 0.05, 0.3, 0.57, 0.8, 0.95, 1.01];
    let point = |bounds: &[f64]| {
        let shares = bounds[0]..bounds[1];
        let received = |count: fn(&Node) -> u64| {
            percent(ratio(plans, |plan| {
                (plan.sum(&shares, count), plan.sum(&shares, |_| plan.floods))
            }))
        };
        (
            received(|node| node.plain).value,
            received(|node| node.spac),
        )
    };
    let points = BOUNDS.windows(2).map(point).filter(|(x, _)| x.is_finite());
    Curve::measured(&format!("SPaC, {}", variation.name()), points)
}

fn findings(variation: Variation, plans: &[Plan]) -> [Finding; 2] {
    [
        ("gain_poor", POOR, "5 to 57%", "over 75%"),
        ("gain_fair", FAIR, "57 to 80%", "over 25%"),
    ]
    .map(|(id, shares, class, paper)| {
        let both = |plan: &Plan| {
            (
                plan.sum(&shares, |node| node.spac),
                plan.sum(&shares, |node| node.plain),
            )
        };
        let title = format!("gain of nodes that had {class}");
        variation
            .finding(PART, id, &title, gain(ratio(plans, both)))
            .paper(paper)
    })
}

/// Gives the attempts to combine over steady links, and those over fading ones.
pub(super) fn run(lab: &Lab, steady: &Links, report: &mut Report) -> Result<Vec<Vec<Attempts>>> {
    let (count, floods) = lab.size((10, 6), (30, 12));
    report.method.push(format!(
        "Floods: {floods} from the middle of each of {count} plans of {NODES} nodes on that floor. The \
         paper gives neither plan nor power, so both are drawn until, as there, {CLUSTER_NODES} nodes \
         would get nearly every flood without combining, and {CLUSTER_NODES} only 5 to 80%. Every node \
         relays each packet once, within 50 ms and with carrier sense. Intervals are over plans."
    ));
    let (x_label, y_label) = ("Received without combining (%)", "Received (%)");
    let mut figure = Figure::new(
        "flooding",
        "Floods at each node (figure 12)",
        x_label,
        y_label,
    );
    let mut attempts = Vec::new();
    for variation in Variation::ALL {
        let delivery = steady.delivery(DEFAULT_PAYLOAD_BYTES, variation);
        let stage = format!("floods, {}", variation.name());
        let plans = lab.measure(&stage, &vec![(); count], |(), random| {
            Plan::measure(variation, floods, &delivery, random)
        })?;
        report.findings.extend(findings(variation, &plans));
        figure.curves.push(curve(variation, &plans));
        attempts.push(plans.iter().map(|plan| plan.attempts).collect());
    }
    figure.curves.push(Curve::reference(
        "no combining",
        [(0.0, 0.0), (100.0, 100.0)],
    ));
    report.figures.push(figure);
    Ok(attempts)
}
