//! The pilot side channel: its errors, and what it costs the data (the paper's Figures 10 and 11).

use super::feedback::error_rate;
use super::frames::{Grouped, Standard, cable};
use super::{pairs, threshold_db};
use crate::Random;
use crate::experiment::{Curve, Estimate, Figure, Finding, Lab, Report, Table};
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
        let channel = cable(random, snr_db);
        let mut radio = Grouped::new(random, Mcs::Qpsk1_2, &channel)?;
        let heard = (0..frames).filter_map(|_| radio.pass(random, FRAME_BYTES));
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
    let mut standard = Standard::new(random, mcs, &channel)?;
    let (mut grouped, mut lost) = (Grouped::new(random, mcs, &channel)?, [0; 2]);
    for _ in 0..frames {
        lost[0] += u64::from(!standard.carries(random, FRAME_BYTES - FCS_BYTES)?);
        let fates = grouped.pass(random, FRAME_BYTES);
        lost[1] += u64::from(!fates.is_some_and(|all| all.iter().all(|fate| fate.intact)));
    }
    Ok(lost.map(|lost| Estimate::proportion(lost, frames)))
}

/// The step at which the `losses` at [`STEPS_DB`] fall through [`LOSS`].
fn crossing(losses: &[Estimate]) -> Estimate {
    // The odds of a loss fall almost evenly in decibels.
    let log_odds = |loss: f64| (loss.clamp(1e-3, 0.999).recip() - 1.0).ln();
    let find = |end: fn(&Estimate) -> f64| {
        let last_above = losses.iter().rposition(|loss| end(loss) > LOSS);
        let left = last_above.unwrap_or(0).min(losses.len() - 2);
        let [a, b] = [left, left + 1].map(|i| log_odds(end(&losses[i])));
        STEPS_DB[left] + (STEPS_DB[left + 1] - STEPS_DB[left]) * (log_odds(LOSS) - a) / (b - a)
    };
    Estimate::between(find(|x| x.value), find(|x| x.low), find(|x| x.high))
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
            let losses: Vec<_> = results.iter().map(|both| both[radio]).collect();
            crossing(&losses).map(|step| threshold_db(mcs) + step)
        });
        let half = (plain.high - plain.low).hypot(keyed.high - keyed.low) / 2.0;
        let value = keyed.value - plain.value;
        let cost = Estimate::between(value, value - half, value + half);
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
