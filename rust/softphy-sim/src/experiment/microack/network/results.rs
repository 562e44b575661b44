//! The network's tallies as findings, tables and curves.

use super::tally::{Alone, Lengths, PACKET_BYTES, Shared, Tally};
use crate::experiment::microack::schemes::Scheme::{self, Ieee80211, MicroAck, Ppr};
use crate::lab::{Curve, Estimate, Figure, Finding, Report, Table};
use softphy::phy::ieee80211::Mcs;

/// A scheme, that which it is held against, their id, and the paper's median and largest gain.
const GAINS: [(Scheme, Scheme, &str, &str, &str); 3] = [
    (MicroAck, Ieee80211, "over_80211", "60%", "140% at most"),
    (MicroAck, Ppr, "over_ppr", "30%", "60% at most"),
    (Ppr, Ieee80211, "ppr_over_80211", "20%", "60% at most"),
];
const POINTS_IN_A_CURVE: u32 = 50;

/// One link's tallies, in the order of [`Scheme::ALL`].
type Link<'a> = [&'a Tally; 3];

fn links(cells: &[Shared], tallies: fn(&Shared) -> &[Vec<Tally>; 3]) -> Vec<Link<'_>> {
    let mut links = Vec::new();
    for schemes in cells.iter().map(tallies) {
        let senders = 0..schemes[0].len();
        links.extend(senders.map(|sender| schemes.each_ref().map(|all| &all[sender])));
    }
    links
}

pub fn describe(report: &mut Report, lengths: Lengths, alone: &[Alone], shared: &[Shared]) {
    let settings = [
        ("as in the paper", links(shared, |it| &it.tallies)),
        ("no node hidden", links(shared, |it| &it.none_hidden)),
        (
            "each link alone",
            alone.iter().map(|it| it.tallies.each_ref()).collect(),
        ),
    ];
    likeness(report, alone);
    link_gains(report, &settings[0].1);
    by_setting(report, &settings);
    receivers(report, lengths, shared);
    latency(report, &settings[0].1);
}

fn percent(share: Estimate) -> Estimate {
    share.map(|share| 100.0 * share)
}

/// How near the floors come to what the paper says of its own.
fn likeness(report: &mut Report, alone: &[Alone]) {
    let loss = |link: &Alone| {
        let tally = &link.tallies[Ieee80211 as usize];
        1.0 - tally.delivered as f64 / tally.frames.iter().sum::<u64>() as f64
    };
    let losses: Vec<f64> = alone.iter().map(loss).collect();
    let fast = alone
        .iter()
        .filter(|link| link.encoding >= Mcs::Qam64_2_3.encoding());
    let fast = Estimate::proportion(fast.count() as u64, alone.len() as u64);
    report.findings.extend([
        Finding::new(
            "network_link_loss",
            "Nine nodes: frames that a link loses alone, median",
            percent(Estimate::median(&losses)),
            "%",
        )
        .paper("mostly 10 to 40%"),
        Finding::new(
            "network_fast_links",
            "Nine nodes: links at 48 Mbit/s or more",
            percent(fast),
            "%",
        )
        .paper("few"),
    ]);
}

/// Each link's goodput over that under `other`. It is infinite where only that delivered nothing.
fn ratios(links: &[Link], scheme: Scheme, other: Scheme) -> Vec<f64> {
    let goodput =
        |link: &Link, scheme: Scheme| scheme.band_share() * link[scheme as usize].delivered as f64;
    links
        .iter()
        .map(|link| goodput(link, scheme) / goodput(link, other))
        .collect()
}

/// In percent, that which `share` of the links stay below.
fn gain(ratios: &[f64], share: f64) -> Estimate {
    Estimate::quantile(ratios, share).map(|ratio| 100.0 * (ratio - 1.0))
}

fn distribution(name: &str, samples: &[f64]) -> Curve {
    let shares = (0..=POINTS_IN_A_CURVE).map(|i| f64::from(i) / f64::from(POINTS_IN_A_CURVE));
    Curve::measured(
        name,
        shares.map(|share| (Estimate::quantile(samples, share).value, share.into())),
    )
}

fn link_gains(report: &mut Report, links: &[Link]) {
    const UPPER_QUARTILE: f64 = 0.75;
    let (title, x_label) = ("Nine nodes: goodput of each link", "times that of 802.11g");
    let mut figure = Figure::new("network_gains", title, x_label, "share of links").log_x();
    for (scheme, other, id, median, most) in GAINS {
        let ratios = ratios(links, scheme, other);
        let finding = |suffix: &str, which: &str, share: f64| {
            let title = format!(
                "Nine nodes: {} over {}, {which}",
                scheme.name(),
                other.name()
            );
            Finding::new(
                &format!("network_{id}_{suffix}"),
                &title,
                gain(&ratios, share),
                "%",
            )
        };
        report.findings.extend([
            finding("median", "median link", 0.5).paper(median),
            finding("quartile", "upper quartile", UPPER_QUARTILE).paper(most),
        ]);
        if other == Ieee80211 {
            figure.curves.push(distribution(scheme.name(), &ratios));
        }
    }
    figure.curves.extend([
        Curve::reference("the paper's micro-ACK", [(1.6, 0.5), (2.4, 1.0)]),
        Curve::reference("the paper's PPR", [(1.2, 0.5), (1.6, 1.0)]),
    ]);
    report.figures.push(figure);
}

/// Where the gains come from. A frame is worth mending only if it is found and is mostly right.
fn by_setting(report: &mut Report, settings: &[(&str, Vec<Link>)]) {
    let columns = [
        "setting",
        "micro-ACK over 802.11g",
        "micro-ACK over PPR",
        "PPR over 802.11g",
    ];
    let mut gains = Table::new(
        "network_gains",
        "Nine nodes: gain of the median link, %",
        &columns,
    );
    let columns = [
        "setting",
        "intact",
        "under half lost",
        "half or more",
        "not found",
    ];
    let mut damage = Table::new(
        "network_damage",
        "Nine nodes: PPR's full frames by their damage, %",
        &columns,
    );
    for (name, links) in settings {
        let medians =
            GAINS.map(|(scheme, other, ..)| gain(&ratios(links, scheme, other), 0.5).into());
        gains
            .rows
            .push([(*name).into()].into_iter().chain(medians).collect());
        let count = |kind: usize| {
            links
                .iter()
                .map(|link| link[Ppr as usize].frames[kind])
                .sum::<u64>()
        };
        let counts: [u64; 4] = std::array::from_fn(count);
        let shares =
            counts.map(|count| (100.0 * count as f64 / counts.iter().sum::<u64>() as f64).into());
        damage
            .rows
            .push([(*name).into()].into_iter().chain(shares).collect());
    }
    report.tables.extend([gains, damage]);
}

fn receivers(report: &mut Report, lengths: Lengths, shared: &[Shared]) {
    let columns = [
        "setting",
        "scheme",
        "Mbit/s",
        "Jain's fairness",
        "reported delivered, but lost, %",
    ];
    let mut table = Table::new(
        "network_receivers",
        "Nine nodes: all senders of a receiver together",
        &columns,
    );
    let mut add =
        |setting: &str, seconds: f64, scheme: Scheme, tallies: &dyn Fn(&Shared) -> &[Tally]| {
            let cells = || shared.iter().map(tallies).filter(|cell| !cell.is_empty());
            let sum = |cell: &[Tally], count: fn(&Tally) -> u64| {
                cell.iter().map(count).sum::<u64>() as f64
            };
            let mean = |of: &dyn Fn(&[Tally]) -> f64| {
                Estimate::mean_of_few(&cells().map(of).collect::<Vec<_>>())
            };
            let megabits = scheme.band_share() * (8 * PACKET_BYTES) as f64 / 1e6;
            let goodput = mean(&|cell| megabits * sum(cell, |it| it.delivered) / seconds);
            let fairness = mean(&|cell| {
                sum(cell, |it| it.delivered).powi(2)
                    / sum(cell, |it| it.delivered.pow(2)).max(1.0)
                    / cell.len() as f64
            });
            let total = |count| cells().map(|cell| sum(cell, count)).sum::<f64>() as u64;
            let lost = Estimate::proportion(
                total(|it| it.lost_silently),
                total(|it| it.lost_silently + it.delivered),
            );
            let lost = if scheme == MicroAck {
                percent(lost).into()
            } else {
                "".into()
            };
            table.rows.push(vec![
                setting.into(),
                scheme.name().into(),
                goodput.into(),
                fairness.into(),
                lost,
            ]);
        };
    for scheme in Scheme::ALL {
        add("as in the paper", lengths.shared, scheme, &|it| {
            &it.tallies[scheme as usize]
        });
    }
    for scheme in Scheme::ALL {
        add("no node hidden", lengths.none_hidden, scheme, &|it| {
            &it.none_hidden[scheme as usize]
        });
    }
    add(
        "deferring only to feedback",
        lengths.unsensing,
        MicroAck,
        &|it| &it.unsensing,
    );
    report.tables.push(table);
}

fn latency(report: &mut Report, links: &[Link]) {
    const PAPER: [&str; 3] = ["4 ms at most", "40 ms at most", "40 ms at most"];
    const HIGH: f64 = 0.99;
    let x_label = "from the first frame's start to delivery, ms";
    let title = "Nine nodes: recovery latency";
    let mut figure = Figure::new(
        "network_recovery",
        title,
        x_label,
        "share of damaged packets",
    )
    .log_x();
    for scheme in Scheme::ALL {
        let times = links
            .iter()
            .flat_map(|link| &link[scheme as usize].recoveries_ms);
        let times_ms: Vec<f64> = times.map(|&ms| ms.into()).collect();
        let finding = |suffix: &str, which: &str, share: f64| {
            let title = format!("{title} of {}, {which}", scheme.name());
            let id = format!("network_recovery_{}_{suffix}", scheme.id());
            Finding::new(&id, &title, Estimate::quantile(&times_ms, share), "ms")
        };
        let high = finding("high", "99th percentile", HIGH).paper(PAPER[scheme as usize]);
        report
            .findings
            .extend([finding("median", "median", 0.5), high]);
        figure.curves.push(distribution(scheme.name(), &times_ms));
    }
    report.figures.push(figure);
}
