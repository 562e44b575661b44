//! Goodput under the paper's recovery protocols (7.3).
//!
//! Frames and repairs go through the radio. The protocols are reduced, as in the paper, to the size of
//! the repair that each would send; feedback is never lost.

use super::{ADDRESSES, FCS_BYTES, HEADER_BYTES, Trace, air};
use crate::Random;
use crate::experiment::{Curve, Estimate, Figure, Finding, Lab, Report, Table};
use rand::RngExt;
use softphy::Result;
use softphy::fec::crc::Fcs;
use softphy::frame::SoftFrame;
use softphy::link::feedback_chunks;

const MEAN_SNRS_DB: [f64; 6] = [4.0, 5.0, 6.0, 7.0, 9.0, 12.0];
pub(super) const HEADLINE_SNR_DB: f64 = 6.0;
const RETRIES: u32 = 6;
/// DIFS, SIFS and an acknowledgment, in 802.11a.
const EXCHANGE_MICROSECONDS: f64 = 34.0 + 16.0 + 28.0;
const SLOT_MICROSECONDS: f64 = 9.0;
const FIRST_WINDOW_SLOTS: u32 = 16;
const CHECKSUM_BYTES: usize = 4;
const BLOCK_BYTES: usize = 64;
/// Data in a Reed-Solomon word, which leaves the rest of 255 bytes for parity.
const WORD_BYTES: usize = 155;
/// PP-ARQ doubts hints below this, as the link does.
const HINT_THRESHOLD: u8 = 8;

#[derive(Clone, Copy)]
enum Recovery {
    Arq,
    PpArq,
    Blocks,
    ReedSolomon,
}

const RECOVERIES: [(Recovery, &str, &str, Option<&str>); 4] = [
    (Recovery::Arq, "arq", "ARQ", None),
    (Recovery::PpArq, "pparq", "PP-ARQ", Some("1.43x")),
    (
        Recovery::Blocks,
        "blocks",
        "Block retransmission",
        Some("1.72x"),
    ),
    (
        Recovery::ReedSolomon,
        "reed_solomon",
        "Reed-Solomon repair",
        Some("1.93x"),
    ),
];

/// The doubted chunks and a checksum for each, with any run between them whose checksum would fail.
fn chunk_bytes(frame: &SoftFrame, wrong: &[bool]) -> usize {
    let doubted: Vec<bool> = frame
        .hints
        .iter()
        .map(|hint| hint.value() < HINT_THRESHOLD)
        .collect();
    let failed = |run: &[bool]| if run.contains(&true) { run.len() } else { 0 };
    let (mut bytes, mut done) = (0, 0);
    for chunk in feedback_chunks(&doubted, 8 * CHECKSUM_BYTES) {
        let (start, end) = (done.max(chunk.start / 8), chunk.end.div_ceil(8));
        bytes += failed(&wrong[done..start]) + (end - start) + CHECKSUM_BYTES;
        done = end;
    }
    bytes + failed(&wrong[done..])
}

impl Recovery {
    /// The body of the repair for the damaged `frame`, or `None` to send `psdu` again.
    fn repair_bytes(self, frame: &SoftFrame, psdu: &[u8]) -> Option<usize> {
        let wrong: Vec<bool> = frame.psdu.iter().zip(psdu).map(|(a, b)| a != b).collect();
        // A receiver does not answer a frame that it cannot tell is its own.
        if wrong[ADDRESSES].contains(&true) {
            return None;
        }
        let bytes = match self {
            Self::Arq => return None,
            Self::PpArq => chunk_bytes(frame, &wrong),
            Self::Blocks => wrong
                .chunks(BLOCK_BYTES)
                .filter(|block| block.contains(&true))
                .map(<[bool]>::len)
                .sum(),
            Self::ReedSolomon => {
                let parity = |word: &[bool]| 2 * word.iter().filter(|&&wrong| wrong).count();
                let repairable =
                    |word| Some(parity(word)).filter(|&bytes| WORD_BYTES + bytes <= u8::MAX.into());
                wrong
                    .chunks(WORD_BYTES)
                    .map(repairable)
                    .sum::<Option<usize>>()?
            }
        };
        (HEADER_BYTES + bytes + FCS_BYTES < psdu.len()).then_some(bytes)
    }
}

/// A frame of `bytes` that cannot be predicted, on a link beside that of `packet`.
fn repair_frame(packet: &[u8], bytes: usize, random: &mut Random) -> Vec<u8> {
    let mut frame = packet[..HEADER_BYTES].to_vec();
    frame[ADDRESSES.start + 1] ^= u8::MAX;
    frame.resize_with(HEADER_BYTES + bytes, || random.random());
    Fcs::Crc32.append(&mut frame);
    frame
}

/// Megabits a second of PSDUs delivered.
fn goodput(
    trace: Trace,
    count: usize,
    (recovery, snr_db, with_lead): (Recovery, f64, bool),
    random: &mut Random,
) -> Result<Estimate> {
    let (mut tx, mut rx) = (
        air::transmitter(with_lead, air::RATE)?,
        air::receiver(with_lead, trace.keys)?,
    );
    let mut packets = Vec::new();
    for packet in trace.psdus(count) {
        let (mut psdu, mut bits, mut microseconds) = (packet.to_vec(), 0.0, 0.0);
        for retry in 0..=RETRIES {
            let burst = tx.modulate(&psdu)?;
            let backoff = SLOT_MICROSECONDS * f64::from((FIRST_WINDOW_SLOTS << retry) - 1) / 2.0;
            microseconds +=
                backoff + burst.len() as f64 / air::SAMPLES_PER_MICROSECOND + EXCHANGE_MICROSECONDS;
            let Some(frame) = air::hear(&mut rx, &air::fade(&burst, snr_db, random), &psdu) else {
                continue;
            };
            if frame.fcs_ok {
                bits = 8.0 * packet.len() as f64;
                break;
            }
            if let Some(bytes) = recovery.repair_bytes(&frame, &psdu) {
                psdu = repair_frame(packet, bytes, random);
            }
        }
        packets.push((bits, microseconds));
    }
    Ok(Estimate::ratio(&packets))
}

pub(super) fn run(lab: &Lab, trace: Trace, report: &mut Report) -> Result<()> {
    let count = lab.size(80, 800);
    report.method.push(format!(
        "Goodput is that of up to {count} frames on the same channel, with 802.11a's timing, \
         exponential backoff and {RETRIES} retries. Repairs go through the radio; feedback is \
         never lost. LEAD, its header included, is held against standard 802.11 under the same \
         protocol. The headline is at a mean SNR of {HEADLINE_SNR_DB} dB."
    ));
    let mut figure = Figure::new(
        "goodput",
        "Goodput of LEAD over 802.11",
        "Mean SNR (dB)",
        "Ratio",
    );
    let columns = [
        "Recovery",
        "Mean SNR (dB)",
        "802.11 (Mbit/s)",
        "LEAD (Mbit/s)",
    ];
    let mut table = Table::new("goodput", "Goodput", &columns);
    for (recovery, id, name, paper) in RECOVERIES {
        let jobs = MEAN_SNRS_DB.map(|snr_db| [(recovery, snr_db, false), (recovery, snr_db, true)]);
        let results = lab.measure(name, jobs.as_flattened(), |&job, random| {
            goodput(trace, count, job, random)
        })?;
        let mut points = Vec::new();
        for (snr_db, &[standard, lead]) in MEAN_SNRS_DB.into_iter().zip(results.as_chunks().0) {
            table.rows.push(vec![
                name.into(),
                snr_db.into(),
                standard.into(),
                lead.into(),
            ]);
            points.push((snr_db, lead.over(standard)));
            if snr_db == HEADLINE_SNR_DB {
                let mut finding = Finding::new(
                    &format!("goodput_{id}"),
                    &format!("Goodput, {name}"),
                    lead.over(standard),
                    "x",
                );
                finding.paper = paper.map(Into::into);
                report.findings.push(finding);
            }
        }
        figure.curves.push(Curve::measured(name, points));
    }
    report.tables.push(table);
    report.figures.push(figure);
    Ok(())
}
