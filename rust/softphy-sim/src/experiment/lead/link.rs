//! Goodput under this project's own link, with its polls, feedback and headers on the air.

use super::goodput::HEADLINE_SNR_DB;
use super::{FCS_BYTES, HEADER_BYTES, Trace, air};
use crate::Random;
use crate::experiment::duplex::{Duplex, total};
use crate::experiment::{Estimate, Finding, Lab, Report, Table, pairs, radios};
use rand::RngExt;
use softphy::frame::Phy;
use softphy::link::{LinkConfig, MAX_PACKET_BYTES, Scheme};
use softphy::{Result, Sample};

/// Each scheme, and the paper's gain under the protocol that is most like it.
const SCHEMES: [(Scheme, Option<&str>); 4] = [
    (Scheme::Arq, None),
    (Scheme::PpArq, Some("1.43x")),
    (Scheme::Fragments, Some("1.72x")),
    (Scheme::Adaptive, Some("1.93x")),
];
/// DIFS and the mean backoff, in 802.11a.
const ACCESS_SECONDS: f64 = 34e-6 + 7.5 * 9e-6;
/// The link has an LLC header of its own.
const LLC_BYTES: usize = 8;
const PATIENCE_SECONDS_A_PACKET: f64 = 0.05;

/// Megabits, and the seconds they took, when `batch` packets are offered at a time.
fn transfer(
    packets: &[Vec<u8>],
    batch: usize,
    scheme: Scheme,
    with_lead: bool,
    random: &mut Random,
) -> Result<(f64, f64)> {
    let mut config = LinkConfig::new(scheme, Phy::Ieee80211, 1, 2);
    (config.bit_rate, config.seed) = (radios::bit_rate(config.phy, air::RATE), random.random());
    let radio = || match with_lead {
        true => radios::with_lead(air::RATE),
        false => radios::standard(Phy::Ieee80211, air::RATE, false),
    };
    let mut air = |burst: &[Sample], _, _| air::fade(burst, HEADLINE_SNR_DB, random);
    let sample_rate = radios::sample_rate(config.phy);
    let mut duplex = Duplex::new(config, &radio, &mut air, sample_rate, ACCESS_SECONDS)?;
    duplex.patience_seconds = PATIENCE_SECONDS_A_PACKET * (packets.len() + 1) as f64;
    // This opens the session and measures the round trip, which is not counted.
    duplex.transfer(&[Vec::new()])?;
    let done = total(packets.chunks(batch).map(|batch| duplex.transfer(batch)))?;
    Ok((8e-6 * done.bytes as f64, done.seconds))
}

pub(super) fn run(lab: &Lab, trace: Trace, report: &mut Report) -> Result<()> {
    let (count, runs) = (lab.size(100, 400), vec![(); lab.size(4, 6)]);
    report.method.push(format!(
        "The bodies of up to {count} frames also go over this project's link, on that channel in \
         both directions: one at a time, each in a frame of its own as in the paper, and all at \
         once, which the link packs into full frames. Every poll and every feedback is a frame that \
         waits for the channel, and can be lost."
    ));
    let body = |psdu: &[u8]| {
        let body = psdu[HEADER_BYTES..psdu.len() - FCS_BYTES]
            .iter()
            .skip(LLC_BYTES);
        body.take(MAX_PACKET_BYTES).copied().collect()
    };
    let packets: Vec<Vec<u8>> = trace.psdus(count).map(body).collect();
    let columns = [
        "Packets",
        "Scheme",
        "802.11 (Mbit/s)",
        "LEAD (Mbit/s)",
        "Ratio",
    ];
    let mut table = Table::new("link", "Goodput over the link", &columns);
    for (name, batch) in [("one at a time", 1), ("all at once", count)] {
        let jobs = pairs(&pairs(&SCHEMES, &[false, true]), &runs);
        let results = lab.measure(
            &format!("Link, {name}"),
            &jobs,
            |&(((scheme, _), with_lead), ()), random| {
                transfer(&packets, batch, scheme, with_lead, random)
            },
        )?;
        let goodputs: Vec<_> = results
            .chunks(runs.len())
            .map(Estimate::ratio_of_few)
            .collect();
        for ((scheme, paper), &[standard, lead]) in SCHEMES.into_iter().zip(goodputs.as_chunks().0)
        {
            let ratio = lead.over(standard);
            table.rows.push(vec![
                name.into(),
                scheme.name().into(),
                standard.into(),
                lead.into(),
                ratio.into(),
            ]);
            let title = format!("Goodput over the link, {scheme}, {name}");
            let mut finding = Finding::new(&format!("link_{scheme}"), &title, ratio, "x");
            finding.paper = paper.map(Into::into);
            report.findings.extend((batch == 1).then_some(finding));
        }
    }
    report.tables.push(table);
    Ok(())
}
