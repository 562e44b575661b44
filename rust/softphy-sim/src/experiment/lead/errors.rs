//! The errors that pilots remove, and those that they cause (paper 7.2 and 7.4).

use super::air;
use super::reduction::reduction;
use super::replay::{FrameErrors, Replay, protocol};
use super::traffic::Trace;
use crate::lab::{Curve, Estimate, Figure, Finding, Lab, Report, Table};
use softphy::Result;
use softphy::phy::ieee80211::Mcs;
use std::collections::BTreeMap;

const MEAN_SNR_DB: f64 = 7.0;
/// As far below the threshold of 48 Mbit/s.
const FAST_SNR_DB: f64 = 14.75;
/// The paper's good channel, on which only wrong pilots can lose a frame.
const GOOD_SNR_DB: f64 = 20.0;
/// The PSDUs of a class are shorter than this.
const SIZE_CLASSES: [usize; 5] = [128, 256, 512, 1024, 4096];

fn fewer_errors<'a>(frames: impl IntoIterator<Item = &'a FrameErrors>) -> Estimate {
    reduction(frames.into_iter().map(|frame| frame.errors))
}

/// The percentage of the frames that are damaged without pilots whose pair of errors `holds`.
fn percent_of_damaged<'a>(
    frames: impl IntoIterator<Item = &'a FrameErrors>,
    holds: fn(f64, f64) -> bool,
) -> Estimate {
    let damaged = frames.into_iter().filter(|frame| frame.errors.1 > 0.0);
    let (hits, all) = damaged.fold((0, 0), |(hits, all), frame| {
        (
            hits + u64::from(holds(frame.errors.0, frame.errors.1)),
            all + 1,
        )
    });
    Estimate::proportion(hits, all).map(|share| 100.0 * share)
}

fn percent_mended<'a>(frames: impl IntoIterator<Item = &'a FrameErrors>) -> Estimate {
    percent_of_damaged(frames, |with, _| with == 0.0)
}

/// The paper's Figure 11.
fn by_protocol(trace: Trace, heard: &[FrameErrors]) -> Table {
    let columns = [
        "Protocol",
        "Damaged frames",
        "Fewer bit errors (%)",
        "Mended (%)",
    ];
    let mut table = Table::new(
        "protocols",
        "Error reduction by protocol, LEAD frames",
        &columns,
    );
    let mut classes = BTreeMap::<_, Vec<_>>::new();
    for frame in heard.iter().filter(|frame| frame.errors.1 > 0.0) {
        classes
            .entry(protocol(&trace.frames[frame.place].1))
            .or_default()
            .push(frame);
    }
    for (name, class) in classes {
        let (count, gain) = (class.len() as f64, fewer_errors(class.iter().copied()));
        table.rows.push(vec![
            name.into(),
            count.into(),
            gain.into(),
            percent_mended(class).into(),
        ]);
    }
    table
}

/// The paper's Figure 9.
fn at_48_mbps(heard: &[FrameErrors]) -> [Finding; 3] {
    let finding = |id, what: &str, holds, paper| {
        let title = format!("At 48 Mbit/s: damaged frames {what}");
        Finding::new(id, &title, percent_of_damaged(heard, holds), "%").paper(paper)
    };
    [
        finding("fast_mended", "mended", |with, _| with == 0.0, "29.4%"),
        finding(
            "fast_tenth",
            "with under a tenth of their errors",
            |with, without| 10.0 * with < without,
            "48.9%",
        ),
        finding(
            "fast_worse",
            "with more errors",
            |with, without| with > without,
            "1.4%",
        ),
    ]
}

/// The paper's Figures 13 and 14: what else LEAD's header could buy, and what wrong pilots cost.
fn overhead(
    standard: &[FrameErrors],
    on_good_channel: &[FrameErrors],
    sent: usize,
) -> [Finding; 2] {
    let parity = reduction(
        standard
            .iter()
            .map(|it| (it.errors_with_parity, it.errors.1)),
    );
    let whole = on_good_channel
        .iter()
        .filter(|frame| frame.errors.0 == 0.0)
        .count();
    let lost = Estimate::proportion((sent - whole) as u64, sent as u64).map(|share| 100.0 * share);
    [
        Finding::new(
            "parity",
            "Two bytes of Reed-Solomon parity instead: fewer bit errors",
            parity,
            "%",
        )
        .paper("far less than LEAD"),
        Finding::new(
            "good_channel_loss",
            "Frames lost at 6 Mbit/s and 20 dB",
            lost,
            "%",
        )
        .paper("under 5% on most links"),
    ]
}

fn by_size(senders: [(&str, &[FrameErrors]); 2], report: &mut Report) {
    let title = "Error reduction by packet size";
    let mut figure =
        Figure::new("sizes", title, "Mean PSDU (bytes)", "Fewer bit errors (%)").log_x();
    let columns = [
        "Sender",
        "Bytes below",
        "Frames",
        "Fewer bit errors (%)",
        "Damaged frames mended (%)",
    ];
    let mut table = Table::new("sizes", title, &columns);
    for (sender, heard) in senders {
        let mut points = Vec::new();
        for limit in SIZE_CLASSES {
            let is_in_class = |frame: &&FrameErrors| {
                SIZE_CLASSES.into_iter().find(|&limit| frame.bytes < limit) == Some(limit)
            };
            let class: Vec<_> = heard.iter().filter(is_in_class).collect();
            if class.iter().filter(|frame| frame.errors.1 > 0.0).count() > 1 {
                let (count, gain) = (class.len() as f64, fewer_errors(class.iter().copied()));
                points.push((
                    class.iter().map(|frame| frame.bytes as f64).sum::<f64>() / count,
                    gain,
                ));
                table.rows.push(vec![
                    sender.into(),
                    (limit as f64).into(),
                    count.into(),
                    gain.into(),
                    percent_mended(class).into(),
                ]);
            }
        }
        figure
            .curves
            .push(Curve::measured(&format!("{sender} sender"), points));
    }
    // The paper gives 89% below 128 bytes, and a fall from 0.077 to 0.027 from there to 256.
    figure
        .curves
        .push(Curve::reference("Paper", [(96.0, 89.0), (192.0, 65.0)]));
    report.tables.push(table);
    report.figures.push(figure);
}

pub(super) fn run(lab: &Lab, trace: Trace, report: &mut Report) -> Result<()> {
    let count = lab.size(400, 4000);
    report.method.push(format!(
        "Up to {count} frames go through the OFDM radio at 24 Mbit/s, each at an SNR drawn around \
         {MEAN_SNR_DB} dB with a deviation of {} dB. The receiver learns only from those it gets \
         whole. The same samples are decoded with pilots and without. At 48 Mbit/s the SNR is \
         drawn around {FAST_SNR_DB} dB.",
        air::FADING_DB
    ));
    let replays = [
        (true, air::RATE, MEAN_SNR_DB),
        (false, air::RATE, MEAN_SNR_DB),
        (true, Mcs::Qam64_2_3, FAST_SNR_DB),
        (true, Mcs::Bpsk1_2, GOOD_SNR_DB),
    ];
    let runs = lab.measure(
        "Replay",
        &replays,
        |&(with_lead, mcs, mean_snr_db), random| {
            Replay {
                with_lead,
                mcs,
                mean_snr_db,
            }
            .run(trace, count, random)
        },
    )?;
    let [lead, standard, fast, on_good_channel] = std::array::from_fn(|run| &runs[run][..]);
    let lost = runs
        .iter()
        .flatten()
        .filter(|frame| frame.errors.0 > 0.0 && frame.errors.1 == 0.0)
        .count();
    let headers = standard.iter().map(|frame| frame.mac_header_errors);
    report.findings.extend([
        Finding::new(
            "errors",
            "LEAD frames: fewer bit errors",
            fewer_errors(lead),
            "%",
        ),
        Finding::new(
            "mended",
            "LEAD frames: damaged ones mended",
            percent_mended(lead),
            "%",
        )
        .paper("29.4%, at 48 Mbit/s"),
        Finding::new(
            "standard_headers",
            "Standard frames: fewer errors in MAC headers",
            reduction(headers),
            "%",
        ),
        Finding::new(
            "standard_mended",
            "Standard frames: damaged ones mended",
            percent_mended(standard),
            "%",
        ),
        Finding::new("lost", "Frames lost to pilots", lost as f64, "").paper("up to 5%"),
    ]);
    report.findings.extend(at_48_mbps(fast));
    report.findings.extend(overhead(
        standard,
        on_good_channel,
        trace.psdus(count).count(),
    ));
    by_size([("LEAD", lead), ("Standard", standard)], report);
    report.tables.push(by_protocol(trace, lead));
    Ok(())
}
