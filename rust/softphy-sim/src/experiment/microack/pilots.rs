//! The pilot side channel: its errors, and what it costs the data (the paper's Figures 10 and 11).

use super::frames::{Grouped, Standard, cable};
use crate::Random;
use crate::experiment::jobs::pairs;
use crate::experiment::rates::threshold_db;
use crate::experiment::rates::{crossing, error_rate};
use crate::lab::{Curve, Estimate, Figure, Finding, Lab, Report, Table};
use softphy::Result;
use softphy::phy::ieee80211::Mcs;

const FRAME_BYTES: usize = 1000;
const SIDE_SNRS_DB: [f64; 7] = [0.0, 1.0, 2.0, 3.0, 4.0, 6.0, 8.0];
/// The paper's SNR for a bit error rate, and that rate.
const PAPER: (f64, f64) = (8.0, 1e-3);
/// Sensitivity is the SNR at which this share of frames is lost.
const LOSS: f64 = 0.1;
const STEPS_DB: [f64; 6] = [-0.75, -0.25, 0.25, 0.75, 1.5, 2.5];

pub fn side_channel(lab: &Lab, report: &mut Report) -> Result<()> {
    let frames = lab.size(120, 1000);
    let rates = lab.measure("side channel", &SIDE_SNRS_DB, |&snr_db, random| {
        let mut path = cable(random, snr_db).forward(random);
        let mut radio = Grouped::new(Mcs::Qpsk1_2, 0)?;
        let heard = (0..frames).filter_map(|_| radio.pass(random, &mut path, FRAME_BYTES));
        let counts = heard.map(|fates| {
            let wrong = fates.iter().filter(|fate| !fate.side_word_right);
            (wrong.count() as f64, fates.len() as f64)
        });
        Ok((snr_db, error_rate(&counts.collect::<Vec<_>>())))
    })?;
    let title = "Side-channel words wrong at 8 dB";
    let finding = |point: &(f64, Estimate)| {
        Finding::new("side_channel_errors_8_db", title, point.1, "").paper("1e-3 of bits")
    };
    let measured = rates.iter().filter(|point| point.0 == PAPER.0);
    report.findings.extend(measured.map(finding));
    let title = "Pilot side channel, under data at 12 Mbit/s";
    let mut figure = Figure::new("side_channel", title, "SNR, dB", "error rate").log_y();
    figure.curves = vec![
        Curve::measured("words of 11 bits", rates),
        Curve::reference("the paper's bits", [PAPER]),
    ];
    report.figures.push(figure);
    Ok(())
}

/// The shares of frames with any loss: the standard radio's, and those of micro-ACK's first pass.
fn losses(random: &mut Random, mcs: Mcs, snr_db: f64, frames: u64) -> Result<[Estimate; 2]> {
    const FCS_BYTES: usize = 4;
    let channel = cable(random, snr_db);
    let mut paths = [(); 2].map(|()| channel.forward(random));
    let (mut standard, mut grouped, mut lost) =
        (Standard::new(mcs)?, Grouped::new(mcs, 0)?, [0; 2]);
    for _ in 0..frames {
        let frame = standard.send(random, FRAME_BYTES - FCS_BYTES)?;
        lost[0] += u64::from(!standard.hear(&frame.through(random, &mut paths[0])));
        let fates = grouped.pass(random, &mut paths[1], FRAME_BYTES);
        lost[1] += u64::from(!fates.is_some_and(|all| all.iter().all(|fate| fate.intact)));
    }
    Ok(lost.map(|lost| Estimate::proportion(lost, frames)))
}

pub fn cost(lab: &Lab, report: &mut Report) -> Result<()> {
    let (jobs, frames) = (pairs(Mcs::ALL, &STEPS_DB), lab.size(50, 500));
    let results = lab.measure("pilot modulation", &jobs, |&(mcs, step), random| {
        losses(random, mcs, threshold_db(mcs) + step, frames)
    })?;
    let title = "SNR in dB at which one in ten frames of 1000 bytes is damaged";
    let columns = ["Mbit/s", "802.11", "groups, modulated pilots", "cost"];
    let mut table = Table::new("pilot_cost", title, &columns);
    let mut costs = Vec::new();
    for (&mcs, results) in Mcs::ALL.iter().zip(results.chunks(STEPS_DB.len())) {
        let [plain, keyed] = [0, 1].map(|radio| {
            let point =
                |(step, both): (&f64, &[Estimate; 2])| (threshold_db(mcs) + step, both[radio]);
            crossing(
                &STEPS_DB.iter().zip(results).map(point).collect::<Vec<_>>(),
                LOSS,
            )
        });
        let cost = keyed.minus(plain);
        costs.extend((mcs >= Mcs::Qpsk1_2).then_some(cost));
        let row = [mcs.name().into(), plain.into(), keyed.into(), cost.into()];
        table.rows.push(row.into());
    }
    report.tables.push(table);
    let worst = costs.into_iter().max_by(|a, b| a.value.total_cmp(&b.value));
    let title = "Cost of pilot modulation from 12 Mbit/s up, largest";
    let finding = |cost| Finding::new("pilot_cost", title, cost, "dB").paper("quite small");
    report.findings.extend(worst.map(finding));
    Ok(())
}
