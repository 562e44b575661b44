//! A second channel, drawn from the statistics that the thesis publishes of its own errors.
//!
//! Every figure here is the thesis's, or follows from its figures as the comment says. None was tuned.

use super::entrants::{Clients, Entrant};
use super::statistics::{percent, ratio, row};
use super::testbed::{FRAME_BYTES, PHY, Radio};
use crate::Random;
use crate::experiment::jobs::random_bytes;
use crate::lab::{Finding, Lab, Report, Table};
use crate::replay::Trace;
use crate::trace::{ReceivedFrame, Record};
use rand::RngExt;
use softphy::Result;
use softphy::frame::Hint;
use std::ops::RangeInclusive;

/// "Just under 25%" of links never get a frame intact (5.5.6), and 59% of all frames are (5.5.5).
/// So one link in four never does, and the others get 0.59 / 0.75.
const INTACT_SHARES: [f64; 4] = [0.0, 0.787, 0.787, 0.787];
/// The feedback of 30% of frames has the size of one chunk, and that of 10% is over twice that (5.5.5).
const BURSTS_IN_A_DAMAGED_FRAME: [usize; 4] = [1, 1, 1, 3];
/// Lengths in symbols, and their shares (5.5.3). Half of the bursts have up to 4 bytes, and a quarter
/// 4 to 8. The other three shares put a quarter of the errors in bursts of 16 to 32 bytes, and a
/// quarter in longer ones.
const BURST_SYMBOLS: [(RangeInclusive<usize>, f64); 5] = [
    (1..=8, 0.5),
    (9..=16, 0.25),
    (17..=32, 0.1295),
    (33..=64, 0.0881),
    (65..=SYMBOLS, 0.0324),
];
/// About 1% of right symbols are doubted, and under 10% of wrong ones are not (3.3.1).
const FALSE_ALARMS: f64 = 0.01;
const MISSES: f64 = 0.1;
/// With those shares, a doubted symbol is mostly wrong and another once in 180 times. These are the
/// nearest calibrated hints.
const DOUBTED: Hint = Hint::saturating(0);
const TRUSTED: Hint = Hint::saturating(8);
const SYMBOLS: usize = 2 * FRAME_BYTES;

const METHOD: &str = "The second channel has no waveforms. Its frames are drawn from the thesis's own \
    statistics: 59% are intact, a quarter of the links never get one, bursts have the lengths of its \
    figure 5-22, and hints doubt 1% of the right symbols and miss 10% of the wrong ones. Every frame \
    is found, and none has a postamble.";

fn burst_symbols(random: &mut Random) -> usize {
    let mut left: f64 = random.random();
    let is_drawn = |(_, share): &&(_, f64)| {
        left -= share;
        left < 0.0
    };
    let (lengths, _) = BURST_SYMBOLS
        .iter()
        .find(is_drawn)
        .unwrap_or(&BURST_SYMBOLS[0]);
    random.random_range(lengths.clone())
}

/// Which symbols of a damaged frame are wrong.
fn wrong_symbols(random: &mut Random) -> [bool; SYMBOLS] {
    let mut wrong = [false; SYMBOLS];
    for _ in 0..BURSTS_IN_A_DAMAGED_FRAME[random.random_range(0..BURSTS_IN_A_DAMAGED_FRAME.len())] {
        let length = burst_symbols(random);
        wrong[random.random_range(0..=SYMBOLS - length)..][..length].fill(true);
    }
    wrong
}

fn record(random: &mut Random, intact_share: f64) -> Record {
    let sent = random_bytes(random, FRAME_BYTES);
    let wrong = match random.random_bool(intact_share) {
        true => [false; SYMBOLS],
        false => wrong_symbols(random),
    };
    let (mut psdu, mut hints) = (sent.clone(), Vec::new());
    for (symbol, is_wrong) in wrong.into_iter().enumerate() {
        if is_wrong {
            psdu[symbol / 2] ^= random.random_range(1..16u8) << (4 * (symbol % 2));
        }
        let is_doubted = random.random_bool(if is_wrong { 1.0 - MISSES } else { FALSE_ALARMS });
        hints.push(if is_doubted { DOUBTED } else { TRUSTED });
    }
    let mut record = Record::default();
    (record.sent, record.heard) = (Some(sent), Some(ReceivedFrame::new(psdu, hints)));
    record
}

/// Each entrant's throughput over four links, in units of its own.
fn throughputs(random: &mut Random, frames: usize) -> Result<Vec<f64>> {
    let mut trace = Trace::new(PHY, random.random());
    for (link, intact_share) in INTACT_SHARES.into_iter().enumerate() {
        for _ in 0..frames {
            let mut record = record(random, intact_share);
            record.sender = Some(link.to_string());
            trace.add(record)?;
        }
    }
    let clients = Clients::new(&trace, Radio::Thesis, 1.0)?;
    let each = Entrant::ALL
        .iter()
        .map(|&it| clients.kbps(it, false, &clients.settings, random));
    each.collect()
}

pub fn run(lab: &Lab, report: &mut Report) -> Result<()> {
    let (runs, frames) = (vec![(); lab.size(4, 14)], lab.size(200, 500));
    let runs = lab.measure("published errors", &runs, |(), random| {
        throughputs(random, frames)
    })?;
    let over = |above: Entrant, below: Entrant| {
        ratio(&runs, |run| (run[above as usize], run[below as usize]))
    };
    let title = "Throughput on the channel of the thesis's published error statistics";
    let mut table = Table::new(
        "published",
        title,
        &["scheme", "over Packet CRC", "over arq", "% of the oracle"],
    );
    for it in Entrant::ALL {
        let figures = [
            over(it, Entrant::PacketCrc),
            over(it, Entrant::Arq),
            percent(over(it, Entrant::Oracle)),
        ];
        table.rows.push(row(it.name(), figures));
    }
    let finding = |it: Entrant| {
        let title = format!(
            "{} over Packet CRC, the thesis's published errors",
            it.name()
        );
        Finding::new(
            &format!("{}_gain_published", it.name()),
            &title,
            over(it, Entrant::PacketCrc),
            "x",
        )
    };
    let findings = [
        finding(Entrant::PpArq).paper("2.1x"),
        finding(Entrant::Oracle).paper("2.6x"),
        finding(Entrant::Adaptive),
    ];
    report.method.push(METHOD.into());
    report.findings.extend(findings);
    report.tables.push(table);
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_bursts_have_the_thesiss_quartiles() {
        let random = &mut crate::seeded(1);
        let lengths: Vec<usize> = (0..50_000).map(|_| burst_symbols(random)).collect();
        let share_over = |bytes: usize, weight: fn(&usize) -> usize| {
            let longer = lengths.iter().filter(|&&symbols| symbols > 2 * bytes);
            longer.map(weight).sum::<usize>() as f64
                / lengths.iter().map(weight).sum::<usize>() as f64
        };
        let shares = [
            share_over(4, |_| 1),
            share_over(8, |_| 1),
            share_over(16, |&n| n),
            share_over(32, |&n| n),
        ];
        for (found, published) in shares.into_iter().zip([0.5, 0.25, 0.5, 0.25]) {
            assert!((found - published).abs() < 0.015, "{shares:?}");
        }
    }
}
