//! Goodput (7.3) under this project's link, with its polls, feedback and headers on the air.

use super::air;
use super::traffic::{FCS_BYTES, HEADER_BYTES, Trace};
use crate::experiment::cable;
use crate::experiment::jobs::pairs;
use crate::lab::{Curve, Estimate, Figure, Finding, Lab, Report, Table};
use crate::network::{LinkFlow, Scenario, Simulation};
use rand::RngExt;
use softphy::Result;
use softphy::link::{MAX_PACKET_BYTES, Scheme};

/// Each scheme, and the id, name and gain of the paper's protocol that is most like it.
const SCHEMES: [(Scheme, &str, &str, Option<&str>); 4] = [
    (Scheme::Arq, "arq", "ARQ", None),
    (Scheme::PpArq, "pparq", "PP-ARQ", Some("1.43x")),
    (
        Scheme::Fragments,
        "blocks",
        "block retransmission",
        Some("1.72x"),
    ),
    (
        Scheme::Adaptive,
        "reed_solomon",
        "Reed-Solomon repair",
        Some("1.93x"),
    ),
];
const MEAN_SNRS_DB: [f64; 6] = [4.0, 5.0, 6.0, 7.0, 9.0, 12.0];
const HEADLINE_SNR_DB: f64 = 6.0;
const RATE_MBPS: u32 = 24;
/// That of 802.11a.
const DIFS_US: f64 = 34.0;
/// The link has an LLC header of its own.
const LLC_BYTES: usize = 8;
const MAX_AIRTIME_SECONDS_A_PACKET: f64 = 0.02;

/// A mean SNR, and how many packets are offered at a time unless all are.
type Setting = (f64, Option<u64>);

/// The first of `packets` opens the session and measures the round trip, which is not counted.
fn scenario(
    packets: &[Vec<u8>],
    (snr_db, batch): Setting,
    scheme: Scheme,
    with_lead: bool,
) -> Scenario {
    let mut scenario = cable::scenario(air::radio(with_lead), snr_db, DIFS_US);
    (scenario.radio.rate_mbps, scenario.radio.crystal_ppm) = (RATE_MBPS, 0.0);
    scenario.channel.fading_db = air::FADING_DB;
    scenario.links.push(LinkFlow {
        scheme,
        batch,
        contents: packets.to_vec(),
        warm_up_packets: 1,
        max_airtime_seconds: MAX_AIRTIME_SECONDS_A_PACKET * packets.len() as f64,
        ..cable::link()
    });
    scenario
}

/// For each scheme: Mbit/s without LEAD, and with it. Both meet the same seeds.
fn goodputs(
    lab: &Lab,
    packets: &[Vec<u8>],
    setting: Setting,
    runs: usize,
) -> Result<Vec<[Estimate; 2]>> {
    let stage = format!("Link at {} dB, {}", setting.0, manner(setting));
    let jobs = pairs(&SCHEMES.map(|it| it.0), &vec![(); runs]);
    let results = lab.measure(&stage, &jobs, |&(scheme, ()), random| {
        let seed = random.random();
        let run = |with_lead| -> Result<_> {
            let outcome =
                Simulation::new(&scenario(packets, setting, scheme, with_lead), seed)?.run();
            Ok((
                8e-6 * outcome.flows[0].delivered_bytes as f64,
                outcome.flows[0].active_seconds,
            ))
        };
        Ok([run(false)?, run(true)?])
    })?;
    let estimates = |runs: &[[(f64, f64); 2]]| {
        [0, 1].map(|radio| {
            Estimate::ratio_of_few(&runs.iter().map(|run| run[radio]).collect::<Vec<_>>())
        })
    };
    Ok(results.chunks(runs).map(estimates).collect())
}

fn manner((_, batch): Setting) -> &'static str {
    batch.map_or("all at once", |_| "one at a time")
}

pub(super) fn run(lab: &Lab, trace: Trace, report: &mut Report) -> Result<()> {
    let (count, runs) = (lab.size(60, 400), lab.size(3, 6));
    report.method.push(format!(
        "Goodput is that of the bodies of up to {count} frames over this project's link, on the \
         same channel in both directions: one at a time, each in a frame of its own as in the paper, \
         and all at once, which the link packs into full frames. Every poll and every feedback waits \
         for the channel, and can be lost. LEAD, its header included, is held against standard \
         802.11 under the same scheme. The headline is at a mean SNR of {HEADLINE_SNR_DB} dB."
    ));
    let body = |psdu: &[u8]| {
        let body = psdu[HEADER_BYTES..psdu.len() - FCS_BYTES]
            .iter()
            .skip(LLC_BYTES);
        body.take(MAX_PACKET_BYTES).copied().collect()
    };
    let packets: Vec<Vec<u8>> = [Vec::new()]
        .into_iter()
        .chain(trace.psdus(count).map(body))
        .collect();
    let (plain, lead) = ("802.11 (Mbit/s)", "LEAD (Mbit/s)");
    let mut by_snr = Table::new(
        "goodput",
        "Goodput, one packet at a time",
        &["Recovery", "Mean SNR (dB)", plain, lead],
    );
    let mut headline = Table::new(
        "link",
        "Goodput over the link",
        &["Packets", "Scheme", plain, lead, "Ratio"],
    );
    let mut ratios = SCHEMES.map(|_| Vec::new());
    let snrs_db = lab.size(&[HEADLINE_SNR_DB, 12.0][..], &MEAN_SNRS_DB);
    let settings = snrs_db.iter().map(|&snr_db| (snr_db, Some(1)));
    for setting @ (snr_db, batch) in settings.chain([(HEADLINE_SNR_DB, None)]) {
        let results = SCHEMES
            .into_iter()
            .zip(goodputs(lab, &packets, setting, runs)?);
        for (((scheme, id, name, paper), [plain, lead]), ratios) in results.zip(&mut ratios) {
            let (ratio, manner) = (lead.over(plain), manner(setting));
            if batch.is_some() {
                by_snr.rows.push(vec![
                    scheme.name().into(),
                    snr_db.into(),
                    plain.into(),
                    lead.into(),
                ]);
                ratios.push((snr_db, ratio));
            }
            if snr_db == HEADLINE_SNR_DB {
                headline.rows.push(vec![
                    manner.into(),
                    scheme.name().into(),
                    plain.into(),
                    lead.into(),
                    ratio.into(),
                ]);
            }
            if setting == (HEADLINE_SNR_DB, Some(1)) {
                // Released reports have this result under two ids.
                let title = format!("Goodput, {scheme} for the paper's {name}");
                let mut finding = Finding::new(&format!("goodput_{id}"), &title, ratio, "x");
                finding.paper = paper.map(Into::into);
                let title = format!("Goodput over the link, {scheme}, {manner}");
                (report.findings).extend([
                    finding,
                    Finding::new(&format!("link_{scheme}"), &title, ratio, "x"),
                ]);
            }
        }
    }
    let mut figure = Figure::new(
        "goodput",
        "Goodput of LEAD over 802.11",
        "Mean SNR (dB)",
        "Ratio",
    );
    let curves = SCHEMES
        .iter()
        .zip(ratios)
        .map(|(it, points)| Curve::measured(it.0.name(), points));
    figure.curves.extend(curves);
    report.tables.extend([by_snr, headline]);
    report.figures.push(figure);
    Ok(())
}
