//! What lies between our gain and the thesis's, one step at a time.

use super::entrants::{Entrant, LABEL_BYTES, MAC_BYTES};
use super::runs::{Case, Runs, loaded};
use super::statistics::{percent, ratio, row, share};
use super::testbed::{Condition, FRAME_BYTES, LOAD_KBPS, Radio};
use crate::lab::{Cell, Report, Table};
use crate::replay::PACKET_FRAMING_BYTES;

/// At about this load, as many frames are damaged as in the thesis's testbed.
const BUSY_KBPS: f64 = 4.0 * LOAD_KBPS;
const FRAME: f64 = FRAME_BYTES as f64;
/// A whole data frame over the packet bytes in it: of Packet CRC, and of the link.
const PACKET_CRC_GROSS: f64 = FRAME / (FRAME - MAC_BYTES as f64);
const LINK_GROSS: f64 =
    (FRAME + PACKET_FRAMING_BYTES as f64) / (FRAME - (MAC_BYTES + LABEL_BYTES) as f64);

#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Step {
    HammingHints,
    Usual,
    Busy,
    FreeHeaders,
    FragileAcknowledgments,
}

const STEPS: [(Step, &str); 5] = [
    (Step::HammingHints, "Hamming hints, η = 13"),
    (Step::Usual, "Calibrated hints, as above"),
    (Step::Busy, "and four times the load"),
    (Step::FreeHeaders, "and headers counted as data"),
    (
        Step::FragileAcknowledgments,
        "and ACKs lost as often as data",
    ),
];

impl Step {
    /// The throughputs of Packet CRC, PP-ARQ and the oracle.
    fn kbps(self, case: &Case) -> [f64; 3] {
        let packet_crc = match self {
            Self::FragileAcknowledgments => case.sum(|link| link.fragile_kbps),
            _ => case.kbps(Entrant::PacketCrc),
        };
        let (pparq, oracle) = (case.kbps(Entrant::PpArq), case.kbps(Entrant::Oracle));
        match self >= Self::FreeHeaders {
            true => [packet_crc * PACKET_CRC_GROSS, pparq * LINK_GROSS, oracle],
            false => [packet_crc, pparq, oracle],
        }
    }
}

pub fn report(runs: &Runs, report: &mut Report) {
    let columns = [
        "step",
        "% intact",
        "pparq's gain",
        "oracle's gain",
        "pparq, % of the oracle",
    ];
    let title = "From our gain over Packet CRC towards the thesis's, thesis's receiver";
    let mut table = Table::new("gap", title, &columns);
    for (step, name) in STEPS {
        let cases = || match step {
            Step::HammingHints => runs.of(Condition::USUAL, Radio::Hamming),
            Step::Usual => runs.of(Condition::USUAL, Radio::Thesis),
            _ => runs.of(loaded(BUSY_KBPS), Radio::Thesis),
        };
        let over = |above: usize, below: usize| {
            ratio(cases().map(|case| step.kbps(case)), |it| {
                (it[above], it[below])
            })
        };
        let intact = percent(share(cases(), Case::intact));
        table.rows.push(row(
            name,
            [intact, over(1, 0), over(2, 0), percent(over(1, 2))],
        ));
    }
    table.rows.push(
        ["The paper", "59", "2.1", "2.6", "81"]
            .map(Cell::from)
            .into(),
    );
    report.tables.push(table);
}
