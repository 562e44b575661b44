//! Where PP-ARQ's airtime goes (5.5.5, table 5.2).

use super::entrants::{Clients, LABEL_BYTES, MAC_BYTES};
use super::statistics::{percent, share};
use super::testbed::FRAME_BYTES;
use crate::Random;
use crate::lab::{Finding, Report, Table};
use crate::replay::{PACKET_FRAMING_BYTES, Passage, Stretch};
use serde::{Deserialize, Serialize};
use softphy::Result;
use softphy::link::Scheme;
use std::ops::Range;

// From docs/link-format.md.
const KIND_AT: usize = 9;
const CONTROL_KINDS: Range<u8> = 0x38..0x3c;
/// The tag and the FCS.
const TAIL_BYTES: usize = 4;

#[derive(Clone, Copy)]
enum Item {
    Delivered,
    Synchronization,
    Feedback,
    Polls,
    MacHeaders,
    LinkHeaders,
    Repeats,
    // These are parts of the repeats.
    Discarded,
    GoodResent,
    RightResent,
}

/// Each item's name, and the thesis's figure.
const ITEMS: [(&str, &str); 10] = [
    ("Packets delivered", ""),
    ("Preambles and postambles", "17"),
    ("Feedback", "4.5"),
    ("Polls", "none"),
    ("MAC headers and FCS", "not counted"),
    ("PP-ARQ's headers, and packets' lengths and CRCs", "0.68"),
    ("Data sent again, and checksums of runs", ""),
    ("Of that: runs labelled good that hold an error", "0.35"),
    ("Of that: bytes labelled good that are asked for", "0.25"),
    ("Of that: right bytes labelled bad", ""),
];

/// Airtime by [`Item`].
#[derive(Default, Serialize, Deserialize)]
pub struct Overhead {
    items: [f64; ITEMS.len()],
    total: f64,
}

impl Overhead {
    pub fn of(clients: &Clients, random: &mut Random) -> Result<Self> {
        let mut all = Self::default();
        for (stretch, kbps) in clients.stretches(true)? {
            let mut link = Self::default();
            let count = |passage: Passage| link.count(&stretch, &passage);
            let efficiency = stretch.transfer(Scheme::PpArq, &clients.settings, random, count)?;
            let delivered = efficiency * link.total;
            let framing = delivered * PACKET_FRAMING_BYTES as f64 / FRAME_BYTES as f64;
            link.items[Item::Delivered as usize] += delivered;
            link.items[Item::LinkHeaders as usize] += framing;
            link.items[Item::Repeats as usize] -= delivered + framing;
            let sums = all.items.iter_mut().zip(link.items);
            sums.for_each(|(sum, bytes)| *sum += kbps * bytes / link.total);
            all.total += kbps;
        }
        Ok(all)
    }

    fn add(&mut self, item: Item, bytes: usize) {
        self.items[item as usize] += bytes as f64;
    }

    fn count(&mut self, stretch: &Stretch, passage: &Passage) {
        let bytes = passage.sent.len();
        self.total += stretch.airtime_bytes(bytes);
        self.items[Item::Synchronization as usize] += stretch.airtime_bytes(0);
        match (
            passage.forward,
            CONTROL_KINDS.contains(&passage.sent[KIND_AT]),
        ) {
            (false, _) => self.add(Item::Feedback, bytes),
            (true, true) => self.add(Item::Polls, bytes),
            (true, false) => {
                self.add(Item::MacHeaders, MAC_BYTES);
                self.add(Item::LinkHeaders, LABEL_BYTES);
                self.add(Item::Repeats, bytes - MAC_BYTES - LABEL_BYTES);
                self.count_request(passage);
            }
        }
    }

    /// Holds what the receiver asks for of a damaged block against the truth.
    fn count_request(
        &mut self,
        Passage {
            sent,
            received,
            listener,
            ..
        }: &Passage,
    ) {
        let heard = received.filter(|heard| heard.len() == sent.len());
        let damage = listener.last_damage().filter(|it| !it.requested.is_empty());
        let Some((heard, damage)) = heard.zip(damage) else {
            return;
        };
        let among = |ranges: &[Range<usize>], at| ranges.iter().any(|range| range.contains(&at));
        let body: Vec<usize> = (KIND_AT + 1..sent.len() - TAIL_BYTES).collect();
        let is_requested = |at: &usize| among(&damage.requested, *at);
        let is_right = |at: &usize| heard[*at] == sent[*at];
        for run in body.chunk_by(|a, b| is_requested(a) == is_requested(b)) {
            let doubted = || run.iter().filter(|&&at| among(&damage.doubted, at));
            if is_requested(&run[0]) {
                self.add(Item::GoodResent, run.len() - doubted().count());
                self.add(
                    Item::RightResent,
                    doubted().filter(|at| is_right(at)).count(),
                );
            } else if !run.iter().all(is_right) {
                self.add(Item::Discarded, run.len());
            }
        }
    }
}

pub fn report(runs: &[&Overhead], report: &mut Report) {
    let of = |item: usize| percent(share(runs, |run| (run.items[item], run.total)));
    let columns = ["use", "% of airtime", "the paper"];
    let mut table = Table::new("overhead", "PP-ARQ's airtime, thesis's receiver", &columns);
    for (item, (name, paper)) in ITEMS.into_iter().enumerate() {
        table
            .rows
            .push(vec![name.into(), of(item).into(), paper.into()]);
    }
    report.tables.push(table);
    let title = "Airtime of preambles and postambles";
    let finding = Finding::new(
        "synchronization",
        title,
        of(Item::Synchronization as usize),
        "%",
    );
    report.findings.push(finding.paper("17%"));
}
