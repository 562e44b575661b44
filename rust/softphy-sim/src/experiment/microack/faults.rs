//! Many packets over links on which everything goes wrong, each checked against what was sent.

use super::frames::cable;
use crate::Random;
use crate::experiment::jobs::random_bytes;
use crate::experiment::rates::threshold_db;
use crate::lab::{Finding, Lab, Report, Table};
use crate::microack::Loop;
use rand::RngExt;
use softphy::Result;
use softphy::microack::forward::Header;
use softphy::microack::{Mode, SenderConfig};
use softphy::phy::ieee80211::Mcs;
use std::collections::BTreeMap;

const PACKETS_PER_LINK: usize = 100;
/// Short packets, and few attempts, make the most starts, ends and failures for the time spent.
const MAX_GROUPS: usize = 8;
const MAX_ATTEMPTS: u8 = 3;
const MAX_FAULTS_PER_SECOND: f64 = 2500.0;

type Tally = BTreeMap<String, u64>;

fn faulty_link(random: &mut Random) -> Result<(Loop, Mcs)> {
    let mut sender = SenderConfig::default();
    sender.encoding = Mcs::ALL[random.random_range(0..Mcs::ALL.len())];
    sender.feedback_delay = random.random_range(12e-6..60e-6);
    (sender.attempts, sender.seed) = (random.random_range(1..=MAX_ATTEMPTS), random.random());
    sender.mode = Mode::ALL[random.random_range(0..Mode::ALL.len())];
    let mcs = sender.encoding;
    let snr_db = threshold_db(mcs) + random.random_range(-1.5..5.0);
    let mut channel = cable(random, snr_db);
    channel.feedback_snr_db = Some(random.random_range(-1.0..10.0));
    channel.delay_spread = if random.random_bool(0.25) { 30e-9 } else { 0.0 };
    channel.fault_rate = random.random_range(0.0..MAX_FAULTS_PER_SECOND);
    channel.feedback_fault_rate = random.random_range(0.0..MAX_FAULTS_PER_SECOND);
    Ok((Loop::new(sender, &channel, random.random())?, mcs))
}

fn try_link(random: &mut Random) -> Result<Tally> {
    let (mut link, mcs) = faulty_link(random)?;
    let most_bytes = MAX_GROUPS
        * Header {
            mcs,
            ..Header::default()
        }
        .group_bytes();
    let packet = |number: usize| {
        let size = random.random_range(0..most_bytes);
        [vec![number as u8], random_bytes(random, size)].concat()
    };
    let packets: Vec<Vec<u8>> = (0..PACKETS_PER_LINK).map(packet).collect();
    let run = link.run(&packets)?;
    let (mut deliveries, mut lost_silently) = (run.deliveries.iter().peekable(), 0);
    for (packet, outcome) in packets.iter().zip(&run.outcomes) {
        let delivered = deliveries.next_if(|it| it.packet == *packet).is_some();
        lost_silently += u64::from(!delivered && outcome.failure.is_none());
    }
    let mut tally = Tally::from([
        ("sent".into(), packets.len() as u64),
        ("wrong".into(), deliveries.count() as u64),
        ("lost_silently".into(), lost_silently),
        (
            "unsettled".into(),
            (packets.len() - run.outcomes.len()) as u64,
        ),
    ]);
    let ends = [
        ("sender", link.sender().counters()),
        ("receiver", link.receiver().counters()),
    ];
    for (end, counters) in ends {
        tally.extend(
            counters
                .iter()
                .map(|(name, count)| (format!("{end}: {name}"), *count)),
        );
    }
    Ok(tally)
}

pub fn soak(lab: &Lab, report: &mut Report) -> Result<()> {
    let (links, mut total) = (vec![(); lab.size(30, 1000)], Tally::new());
    let tallies = lab.measure("faults", &links, |(), random| try_link(random))?;
    for (name, count) in tallies.into_iter().flatten() {
        *total.entry(name).or_default() += count;
    }
    let findings = [
        ("sent", "Packets sent with faults on both channels"),
        ("wrong", "Of those: delivered wrong, twice or out of order"),
        (
            "lost_silently",
            "Of those: reported delivered, but not delivered",
        ),
        ("unsettled", "Of those: without an outcome"),
    ];
    for (name, title) in findings {
        let count = total.remove(name).map_or(f64::NAN, |count| count as f64);
        let finding = Finding::new(&format!("faults_{name}"), title, count, "");
        report.findings.push(finding);
    }
    let title =
        "What the faults provoked: noise bursts, dropouts, inversions, echoes, weak signals";
    let mut table = Table::new("faults", title, &["counter", "total"]);
    let row = |(name, count): (String, u64)| vec![name.as_str().into(), (count as f64).into()];
    table
        .rows
        .extend(total.into_iter().filter(|entry| entry.1 > 0).map(row));
    report.tables.push(table);
    Ok(())
}
