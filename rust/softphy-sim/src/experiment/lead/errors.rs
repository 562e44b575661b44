//! The trace through the radio, decoded with pilots and without from the same samples (paper 7.2).

use super::{HEADER_BYTES, Trace, air, reduction};
use crate::Random;
use crate::experiment::{Curve, Estimate, Figure, Finding, Lab, Report, Table};
use serde::{Deserialize, Serialize};
use softphy::Result;
use softphy::frame::SoftFrame;

const MEAN_SNR_DB: f64 = 7.0;
/// The PSDUs of a class are shorter than this.
const SIZE_CLASSES: [usize; 5] = [128, 256, 512, 1024, 4096];

/// A frame that both receivers found. Pairs are with pilots, and without.
#[derive(Serialize, Deserialize)]
struct Heard {
    bytes: usize,
    errors: (f64, f64),
    mac_header_errors: (f64, f64),
}

fn replay(trace: Trace, count: usize, with_lead: bool, random: &mut Random) -> Result<Vec<Heard>> {
    let mut tx = air::transmitter(with_lead)?;
    let mut receivers = [air::receiver(true, trace.keys)?, air::receiver(false, &[])?];
    let mut heard = Vec::new();
    for psdu in trace.psdus(count) {
        let samples = air::fade(&tx.modulate(psdu)?, MEAN_SNR_DB, random);
        let wrong = |frame: &SoftFrame, bytes: usize| -> f64 {
            let pairs = frame.psdu.iter().zip(psdu).take(bytes);
            pairs.map(|(a, b)| f64::from((a ^ b).count_ones())).sum()
        };
        if let [Some(with), Some(without)] =
            receivers.each_mut().map(|rx| air::hear(rx, &samples, psdu))
        {
            let errors = |bytes| (wrong(&with, bytes), wrong(&without, bytes));
            heard.push(Heard {
                bytes: psdu.len(),
                errors: errors(psdu.len()),
                mac_header_errors: errors(HEADER_BYTES),
            });
        }
    }
    Ok(heard)
}

fn fewer_errors<'a>(frames: impl IntoIterator<Item = &'a Heard>) -> Estimate {
    reduction(frames.into_iter().map(|frame| frame.errors))
}

fn percent_mended<'a>(frames: impl IntoIterator<Item = &'a Heard>) -> Estimate {
    let damaged = frames.into_iter().filter(|frame| frame.errors.1 > 0.0);
    let (mended, all) = damaged.fold((0, 0), |(mended, all), frame| {
        (mended + u64::from(frame.errors.0 == 0.0), all + 1)
    });
    Estimate::proportion(mended, all).map(|share| 100.0 * share)
}

fn by_size(senders: [(&str, &[Heard]); 2], report: &mut Report) {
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
            let is_in_class = |frame: &&Heard| {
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
         whole. The same samples are decoded with pilots and without.",
        air::FADING_DB
    ));
    let runs = lab.measure("Replay", &[true, false], |&with_lead, random| {
        replay(trace, count, with_lead, random)
    })?;
    let (lead, standard) = (&runs[0][..], &runs[1][..]);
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
        .paper("29.4%"),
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
    by_size([("LEAD", lead), ("Standard", standard)], report);
    Ok(())
}
