//! Throughput in the testbed (5.5.4, 5.5.6 and 5.5.8).

use super::entrants::{Entrant, LinkResult};
use super::runs::{Case, KEEN_CARRIER_SENSE, LOADS_KBPS, NO_CARRIER_SENSE, NO_WIFI, Runs, loaded};
use super::statistics::{percent, ratio, row, share};
use super::testbed::{Condition, Radio};
use crate::lab::{Curve, Estimate, Figure, Finding, Report, Table};
use Entrant::{Adaptive, Arq, Oracle, PacketCrc, PpArq};

const USUAL: Condition = Condition::USUAL;
/// The two receivers that run in every condition, and their parts of ids.
const RADIOS: [(Radio, &str); 2] = [(Radio::Thesis, "thesis"), (Radio::Default, "default")];
/// Links are sorted into this many classes by their share of intact frames.
const CLASSES: usize = 5;

fn kbps(runs: &Runs, condition: Condition, radio: Radio, entrant: Entrant) -> Estimate {
    ratio(runs.of(condition, radio), |case| (case.kbps(entrant), 1.0))
}

fn gain(runs: &Runs, radio: Radio, above: Entrant, below: Entrant) -> Estimate {
    ratio(runs.of(USUAL, radio), |it| (it.kbps(above), it.kbps(below)))
}

/// Figure 5-24.
pub fn headline(runs: &Runs, report: &mut Report) {
    let columns = [
        "scheme",
        "kbit/s",
        "over Packet CRC",
        "over arq",
        "% of the oracle",
    ];
    for (radio, id) in RADIOS {
        let title = format!("Throughput of all senders, {}", radio.name());
        let mut table = Table::new(&format!("throughput_{id}"), &title, &columns);
        for entrant in Entrant::ALL {
            let over = |other| gain(runs, radio, entrant, other);
            let kbps = kbps(runs, USUAL, radio, entrant);
            let figures = [kbps, over(PacketCrc), over(Arq), percent(over(Oracle))];
            table.rows.push(row(entrant.name(), figures));
        }
        report.tables.push(table);
    }
    let intact = percent(share(runs.of(USUAL, Radio::Thesis), Case::intact));
    let intact = Finding::new("intact", "Frames found that are intact", intact, "%");
    report
        .findings
        .extend(gains(runs).into_iter().chain([intact.paper("59%")]));
}

fn gains(runs: &Runs) -> [Finding; 7] {
    let over = |id, radio, above: Entrant, below: Entrant| {
        let title = format!(
            "{} over {}, {}",
            above.name(),
            below.name(),
            Radio::name(radio)
        );
        Finding::new(id, &title, gain(runs, radio, above, below), "x")
    };
    let of_oracle = |id, entrant: Entrant| {
        let share = percent(gain(runs, Radio::Thesis, entrant, Oracle));
        Finding::new(
            id,
            &format!("{}'s share of the oracle", entrant.name()),
            share,
            "%",
        )
    };
    [
        over("pparq_gain", Radio::Thesis, PpArq, PacketCrc).paper("2.1x"),
        over("oracle_gain", Radio::Thesis, Oracle, PacketCrc).paper("2.6x"),
        of_oracle("pparq_efficiency", PpArq).paper("81%"),
        over("adaptive_gain", Radio::Thesis, Adaptive, PacketCrc),
        of_oracle("adaptive_efficiency", Adaptive),
        over("pparq_gain_arq", Radio::Thesis, PpArq, Arq),
        over("pparq_gain_default", Radio::Default, PpArq, PacketCrc),
    ]
}

/// How the gain depends on the link, in place of figure 5-25.
pub fn by_link(runs: &Runs, report: &mut Report) {
    let title = "Efficiency by the quality of the link, thesis's receiver";
    let mut figure = Figure::new("by_link", title, "Share of frames intact", "Efficiency");
    let columns = [
        "frames intact",
        "% of links",
        "pparq over Packet CRC",
        "pparq, % of the oracle",
    ];
    let mut table = Table::new(
        "by_link",
        "Gain by the quality of the link, thesis's receiver",
        &columns,
    );
    let class_of = |link: &LinkResult| ((link.intact * CLASSES as f64) as usize).min(CLASSES - 1);
    let links = || runs.of(USUAL, Radio::Thesis).flat_map(|case| &case.links);
    let within = |class| links().filter(move |link| class_of(link) == class);
    for entrant in Entrant::ALL {
        let point = |class| {
            let x = share(within(class), |link| (link.intact, 1.0)).value;
            (
                x,
                share(within(class), |it| (it.kbps(entrant), it.airtime_kbps)),
            )
        };
        let points = (0..CLASSES).map(point).filter(|(x, _)| x.is_finite());
        figure.curves.push(Curve::measured(entrant.name(), points));
    }
    for class in 0..CLASSES {
        let [from, to] = [class, class + 1].map(|edge| 100 * edge / CLASSES);
        let many = share(links(), |link| (f64::from(class_of(link) == class), 1.0));
        let over = |other| ratio(within(class), |link| (link.kbps(PpArq), link.kbps(other)));
        let figures = [percent(many), over(PacketCrc), percent(over(Oracle))];
        table.rows.push(row(&format!("{from} to {to}%"), figures));
    }
    report.tables.push(table);
    report.figures.push(figure);
}

/// The postamble (5.5.6), carrier sense (figure 5-39), cancellation and Wi-Fi.
pub fn switches(runs: &Runs, report: &mut Report) {
    let postamble = |entrant: Entrant| {
        ratio(
            runs.of(USUAL, Radio::Thesis).zip(&runs.details),
            |(case, details)| {
                let (usual, other) = (
                    case.kbps(entrant),
                    details.other_postamble_kbps[entrant as usize],
                );
                if entrant.has_postamble() {
                    (usual, other)
                } else {
                    (other, usual)
                }
            },
        )
    };
    let over = |with: (Condition, Radio), without: (Condition, Radio), entrant| {
        let pairs = runs.of(with.0, with.1).zip(runs.of(without.0, without.1));
        ratio(pairs, |(a, b)| (a.kbps(entrant), b.kbps(entrant)))
    };
    let of_thesis = |with, without, it| over((with, Radio::Thesis), (without, Radio::Thesis), it);
    let switches = |it| {
        [
            postamble(it),
            of_thesis(USUAL, NO_CARRIER_SENSE, it),
            of_thesis(KEEN_CARRIER_SENSE, NO_CARRIER_SENSE, it),
            of_thesis(USUAL, NO_WIFI, it),
            over((USUAL, Radio::Default), (USUAL, Radio::NoCancellation), it),
        ]
    };
    let columns = [
        "scheme",
        "postamble",
        "carrier sense",
        "at -95 dBm",
        "Wi-Fi",
        "cancellation",
    ];
    let title = "Throughput with each over that without; cancellation is the default receiver's";
    let mut table = Table::new("switches", title, &columns);
    table
        .rows
        .extend(Entrant::ALL.map(|it| row(it.name(), switches(it))));
    report.tables.push(table);

    let [_, sensing, _, wifi, cancellation] = switches(PacketCrc);
    let finding = |id, title, gain: Estimate| Finding::new(id, title, gain, "x");
    let title = "The oracle with postambles, over none";
    let postamble = finding("postamble", title, postamble(Oracle));
    let sensing = finding(
        "carrier_sense",
        "Packet CRC with carrier sense, over none",
        sensing,
    );
    let title = "Packet CRC with cancellation, over none";
    report.findings.extend([
        postamble.paper("about 1.1x; 1 to 1.33x by link"),
        sensing.paper("a significant gain"),
        finding("wifi", "Packet CRC with Wi-Fi, over none", wifi).paper("the same"),
        finding("cancellation", title, cancellation),
    ]);
}

/// Figure 5-38.
pub fn load(runs: &Runs, report: &mut Report) {
    for (radio, id) in RADIOS {
        let (id, title) = (
            format!("load_{id}"),
            format!("Offered load, {}", radio.name()),
        );
        let mut figure = Figure::new(
            &id,
            &title,
            "Load of each sender, kbit/s",
            "Throughput, kbit/s",
        );
        for entrant in Entrant::ALL {
            let points = LOADS_KBPS.map(|load| (load, kbps(runs, loaded(load), radio, entrant)));
            figure.curves.push(Curve::measured(entrant.name(), points));
        }
        report.figures.push(figure);
    }
    let columns = [
        "load, kbit/s",
        "% intact",
        "Packet CRC, kbit/s",
        "pparq, kbit/s",
        "gain",
        "gain, default receiver",
    ];
    let mut table = Table::new("load", "Offered load, thesis's receiver", &columns);
    for load in LOADS_KBPS {
        let cases = |radio| runs.of(loaded(load), radio);
        let gain = |radio| ratio(cases(radio), |it| (it.kbps(PpArq), it.kbps(PacketCrc)));
        let [crc, pparq] = [PacketCrc, PpArq].map(|it| kbps(runs, loaded(load), Radio::Thesis, it));
        let intact = percent(share(cases(Radio::Thesis), Case::intact));
        let figures = [
            intact,
            crc,
            pparq,
            gain(Radio::Thesis),
            gain(Radio::Default),
        ];
        table.rows.push(row(&format!("{load:.1}"), figures));
    }
    report.tables.push(table);
}
