//! Goodput and recovery latency of the three schemes: the paper's Figures 12, 13 and 15.

use super::frames::cable;
use super::schemes::{Load, Scheme};
use super::setting::LOSSY_DB;
use crate::Random;
use crate::experiment::jobs::pairs;
use crate::experiment::rates::threshold_db;
use crate::lab::{Curve, Estimate, Figure, Finding, Lab, Report, Table};
use crate::microack::Channel;
use crate::microack::model::SYMBOL_US;
use softphy::Result;
use softphy::phy::ieee80211::Mcs;

const PACKET_BYTES: [usize; 2] = [1500, 500];
/// From where the lowest rate starts to work to where the highest loses nothing.
const SNRS_DB: std::ops::RangeInclusive<i32> = 0..=21;
/// No scheme can use a rate this far below its threshold. Of the others, the highest are tried.
const REACH_DB: f64 = 3.0;
const RATES_TRIED: usize = 4;

/// The name of the rate that did best in a short trial, and its goodput in a new run, so free of that luck.
fn best_rate(
    random: &mut Random,
    scheme: Scheme,
    mut load: Load,
    channel: &Channel,
) -> Result<(String, Estimate)> {
    const TRIAL_SHARE: f64 = 0.25;
    let usable = |mcs: &&Mcs| threshold_db(**mcs) - REACH_DB <= channel.snr_db;
    let mut best = 0.0;
    for &mcs in Mcs::ALL.iter().rev().filter(usable).take(RATES_TRIED) {
        // A rate cannot beat a goodput above its own bit rate.
        if mcs.bits_per_symbol() as f64 / SYMBOL_US > best {
            let seconds = TRIAL_SHARE * load.seconds;
            let trial = Load {
                mcs,
                seconds,
                ..load
            };
            let goodput = trial.goodput(&scheme.run(random, trial, channel)?).value;
            if goodput >= best {
                (best, load.mcs) = (goodput, mcs);
            }
        }
    }
    let goodput = load.goodput(&scheme.run(random, load, channel)?);
    let share = scheme.band_share();
    Ok((load.mcs.name().into(), goodput.map(|mbps| share * mbps)))
}

pub fn against_snr(lab: &Lab, report: &mut Report) -> Result<()> {
    let snrs: Vec<f64> = SNRS_DB.step_by(lab.size(3, 1)).map(f64::from).collect();
    let mut gains = [Vec::new(), Vec::new()];
    for bytes in PACKET_BYTES {
        let load = Load {
            bytes,
            mcs: Mcs::default(),
            seconds: lab.size(0.04, 0.2),
        };
        let (stage, jobs) = (
            format!("goodput, {bytes} bytes"),
            pairs(&snrs, &Scheme::ALL),
        );
        let results = lab.measure(&stage, &jobs, |&(snr_db, scheme), random| {
            let channel = cable(random, snr_db);
            best_rate(random, scheme, load, &channel)
        })?;
        let rows: Vec<_> = snrs.iter().copied().zip(results.as_chunks().0).collect();
        let title = format!("Goodput with packets of {bytes} bytes, each scheme at its best rate");
        describe(
            report,
            &format!("goodput_{bytes}"),
            &title,
            "SNR, dB",
            &rows,
        );
        for (_, [ours, others @ ..]) in rows {
            for (gains, other) in gains.iter_mut().zip(others) {
                gains.push(gain(ours.1, other.1));
            }
        }
    }
    let [over_80211, over_ppr] = gains;
    add_gains(report, "80211", "802.11g", over_80211, ["8%", "220%"]);
    add_gains(report, "ppr", "PPR", over_ppr, ["5%", "30%"]);
    Ok(())
}

/// Not in the paper, whose testbed had such losses but whose single link did not.
pub fn against_faults(lab: &Lab, report: &mut Report) -> Result<()> {
    const STRONG_DB: f64 = 25.0;
    const FAULT_RATES: [f64; 5] = [0.0, 500.0, 1000.0, 2000.0, 4000.0];
    let load = Load {
        bytes: PACKET_BYTES[0],
        mcs: Mcs::default(),
        seconds: lab.size(0.04, 0.4),
    };
    let jobs = pairs(&FAULT_RATES, &Scheme::ALL);
    let results = lab.measure("goodput under faults", &jobs, |&(rate, scheme), random| {
        let mut channel = cable(random, STRONG_DB);
        channel.fault_rate = rate;
        best_rate(random, scheme, load, &channel)
    })?;
    let rows: Vec<_> = FAULT_RATES.into_iter().zip(results.as_chunks().0).collect();
    let title = "Goodput at 25 dB with forward faults of 2 to 100 us, 1500 bytes";
    describe(report, "goodput_faults", title, "faults a second", &rows);
    Ok(())
}

/// In percent.
fn gain(ours: Estimate, other: Estimate) -> Estimate {
    ours.over(other).map(|ratio| 100.0 * (ratio - 1.0))
}

/// A setting, and each scheme's best rate and goodput there.
type Row<'a> = (f64, &'a [(String, Estimate); 3]);

fn describe(report: &mut Report, id: &str, title: &str, setting: &str, rows: &[Row]) {
    let mut figure = Figure::new(id, title, setting, "Mbit/s");
    let curve = |scheme: Scheme| {
        let points = rows.iter().map(|(x, row)| (*x, row[scheme as usize].1));
        Curve::measured(scheme.name(), points)
    };
    figure.curves = Scheme::ALL.map(curve).into();
    report.figures.push(figure);
    let columns = [
        setting,
        "micro-ACK, Mbit/s",
        "rate",
        "802.11g",
        "rate",
        "PPR",
        "rate",
        "% over 802.11g",
        "% over PPR",
    ];
    let mut table = Table::new(id, title, &columns);
    for (x, row) in rows {
        let mut cells = vec![(*x).into()];
        for (mcs, goodput) in *row {
            cells.extend([goodput.value.into(), mcs.as_str().into()]);
        }
        let gains = row[1..].iter().map(|other| gain(row[0].1, other.1));
        cells.extend(gains.map(|gain| gain.value.into()));
        table.rows.push(cells);
    }
    report.tables.push(table);
}

fn add_gains(
    report: &mut Report,
    id: &str,
    name: &str,
    mut gains: Vec<Estimate>,
    paper: [&str; 2],
) {
    gains.retain(|gain| gain.value.is_finite());
    gains.sort_by(|a, b| a.value.total_cmp(&b.value));
    let ranks = [
        ("least", gains.first(), Some(paper[0])),
        ("median", gains.get(gains.len() / 2), None),
        ("most", gains.last(), Some(paper[1])),
    ];
    for (rank, gain, paper) in ranks {
        let title = format!("Gain over {name} across SNRs and sizes, {rank}");
        let gain = gain.copied().unwrap_or(f64::NAN.into());
        let mut finding = Finding::new(&format!("gain_over_{id}_{rank}"), &title, gain, "%");
        finding.paper = paper.map(String::from);
        report.findings.push(finding);
    }
}

pub fn recovery_latency(lab: &Lab, report: &mut Report) -> Result<()> {
    const PAPER: [&str; 3] = [
        "up to 4 ms, in a busy network",
        "up to 40 ms",
        "up to 40 ms",
    ];
    let load = Load {
        bytes: 1500,
        mcs: Mcs::Qam16_1_2,
        seconds: lab.size(0.2, 1.5),
    };
    let results = lab.measure("recovery latency", &Scheme::ALL, |scheme, random| {
        let channel = cable(random, LOSSY_DB);
        scheme.run(random, load, &channel)
    })?;
    let title = "Recovery latency: 1500 bytes at 24 Mbit/s and 7.25 dB";
    let x_label = "from the first frame's start to delivery, ms";
    let mut figure = Figure::new("recovery", title, x_label, "share of damaged packets").log_x();
    for (scheme, turns) in Scheme::ALL.iter().zip(results) {
        let recoveries = turns.iter().filter_map(|turn| turn.recovery_us);
        let mut times_ms: Vec<f64> = recoveries.map(|us| us / 1e3).collect();
        times_ms.sort_by(f64::total_cmp);
        let title = format!("Mean recovery latency of {}", scheme.name());
        let finding = Finding::new(
            &format!("recovery_{}", scheme.id()),
            &title,
            Estimate::mean(&times_ms),
            "ms",
        );
        report.findings.push(finding.paper(PAPER[*scheme as usize]));
        let share = |rank: usize| Estimate::exact(rank as f64 / times_ms.len() as f64);
        let points = times_ms
            .iter()
            .zip(1..)
            .map(|(&ms, rank)| (ms, share(rank)));
        figure.curves.push(Curve::measured(scheme.name(), points));
    }
    report.figures.push(figure);
    Ok(())
}
