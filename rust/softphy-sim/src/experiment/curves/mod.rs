//! The error rates of each radio in white noise, beside those of its ideal receiver.
//!
//! A report says how it measures, also when it is given no radio:
//!
//! ```
//! use softphy_sim::experiment::{Lab, curves};
//!
//! let report = curves::run(&Lab::new(1), &[])?;
//! assert!(report.method[0].starts_with("Everything is simulated"));
//! # Ok::<(), softphy::Error>(())
//! ```
//!
//! Each radio takes some seconds:
//!
//! ```no_run
//! use softphy_sim::experiment::{Lab, curves};
//!
//! let lab = Lab::new(1).quick(true);
//! let report = curves::run(&lab, &[softphy::frame::Phy::Dqpsk])?;
//! for finding in &report.findings {
//!     println!("{}: {:.2} {}", finding.title, finding.measured.value, finding.unit);
//! }
//! # Ok::<(), softphy::Error>(())
//! ```

mod ideal;

use super::rates::{crossing, error_rate, threshold_db};
use crate::Random;
use crate::channel::{Crystal, add_noise};
use crate::experiment::jobs::{pairs, random_bytes};
use crate::lab::{Curve, Estimate, Figure, Finding, Lab, Report, Table};
use softphy::fec::bcjr::Decoder;
use softphy::frame::Phy;
use softphy::phy::ieee80211::Mcs;
use softphy::radio::{Radio, Settings};
use softphy::simd::Simd;
use softphy::{Result, Sample};

/// Two crystals, each 20 ppm off.
const MAX_PPM: f64 = 40.0;
const CARRIER_HZ: f64 = 2.44e9;
const GUARD: [Sample; 400] = [Sample::ZERO; 400];
/// Receivers are compared where they lose this share of frames, or have this share of bits wrong.
const FRAME_LOSS: f64 = 0.1;
const BIT_ERRORS: f64 = 1e-3;
const MEASURED: &str = "gr-softphy";

const METHOD: [&str; 2] = [
    "Everything is simulated. Frames of random bytes go through each radio with its default \
     settings, in white noise. Each has a timing, a phase and a crystal of its own, up to 40 ppm \
     off at 2.44 GHz. A frame that is not found counts as lost, and its symbols do not count.",
    "An ideal receiver is told the timing and the carrier, and needs no header. That of 802.15.4 \
     takes the best of sixteen correlations, and that of 802.11 the likeliest path of the trellis; \
     both are simulated. That of DQPSK is the closed form for differential detection. The 802.11 \
     receiver can beat its ideal, since it also uses the cyclic prefix and tries a list of \
     decodings against the FCS.",
];

type Points = Vec<(f64, Estimate)>;

/// Measures the `radios`.
pub fn run(lab: &Lab, radios: &[Phy]) -> Result<Report> {
    let mut report = lab.report("curves", "Error rates of the radios, beside their ideals");
    report.method.extend(METHOD.map(String::from));
    for phy in radios {
        match phy {
            Phy::Ieee802154 => ieee802154(lab, &mut report)?,
            Phy::Ieee80211 => ieee80211(lab, &mut report)?,
            Phy::Dqpsk => dqpsk(lab, &mut report)?,
        }
    }
    Ok(report)
}

/// The share of frames lost, and that of symbols wrong in those found. SNR is over the sampled band.
fn errors(
    random: &mut Random,
    phy: Phy,
    tx_settings: &Settings,
    snr_db: f64,
    bytes: usize,
    frames: usize,
) -> Result<[Estimate; 2]> {
    let (mut lost, mut found, bits) = (0, Vec::new(), phy.hint_bits());
    let (radio, sample_rate) = (Radio::of(phy), Radio::of(phy).sample_rate(tx_settings)?);
    let mut tx = radio.new_tx(sample_rate, tx_settings)?;
    let mut rx = radio.new_rx(sample_rate, &Settings::new())?;
    for _ in 0..frames {
        let mut psdu = random_bytes(random, bytes - phy.fcs().bytes());
        phy.fcs().append(&mut psdu);
        let crystal = Crystal::random(random, MAX_PPM, CARRIER_HZ, sample_rate);
        let mut air = crystal.apply(&[&GUARD, &tx.modulate(&psdu)?[..], &GUARD].concat());
        add_noise(random, &mut air, -snr_db);
        let heard = rx
            .receive_all(&air)
            .into_iter()
            .find(|it| it.psdu.len() == bytes);
        lost += u64::from(heard.as_ref().is_none_or(|frame| frame.psdu != psdu));
        found.extend(heard.map(|frame| {
            let wrong = frame.psdu.iter().zip(&psdu).map(|(a, b)| match phy {
                Phy::Ieee802154 => {
                    u32::from((a ^ b) >> bits != 0) + u32::from((a ^ b) << bits != 0)
                }
                _ => (a ^ b).count_ones(),
            });
            let per_byte = if phy == Phy::Ieee802154 { 8 / bits } else { 8 };
            (f64::from(wrong.sum::<u32>()), (per_byte * bytes) as f64)
        }));
    }
    Ok([
        Estimate::proportion(lost, frames as u64),
        error_rate(&found),
    ])
}

/// The SNR over the sampled band.
fn snr_db(phy: Phy, ebn0_db: f64) -> Result<f64> {
    let (radio, defaults) = (Radio::of(phy), Settings::new());
    let sample_rate = radio.sample_rate(&defaults)?;
    Ok(ebn0_db + 10.0 * (radio.rate(sample_rate, &defaults)?.bit_rate / sample_rate).log10())
}

fn column<const N: usize>(xs: &[f64], rows: &[[Estimate; N]], index: usize) -> Points {
    xs.iter()
        .zip(rows)
        .map(|(&x, row)| (x, row[index]))
        .collect()
}

fn reference(name: &str, points: Points) -> Curve {
    Curve {
        reference: true,
        ..Curve::measured(name, points)
    }
}

fn figure(id: &str, title: &str, y_label: &str, measured: Points, ideal: Points) -> Figure {
    let mut figure = Figure::new(id, title, "Eb/N0, dB", y_label).log_y();
    figure.curves = vec![
        Curve::measured(MEASURED, measured),
        reference("ideal", ideal),
    ];
    figure
}

fn ieee802154(lab: &Lab, report: &mut Report) -> Result<()> {
    const EBN0S_DB: [f64; 9] = [4.0, 4.5, 5.0, 5.5, 6.0, 6.5, 7.0, 7.5, 8.0];
    let (phy, frames) = (Phy::Ieee802154, lab.size(200, 1500));
    let bytes = phy.max_psdu_bytes();
    let rows = lab.measure("802.15.4 errors", &EBN0S_DB, |&ebn0_db, random| {
        let [lost, wrong] = errors(
            random,
            phy,
            &Settings::new(),
            snr_db(phy, ebn0_db)?,
            bytes,
            frames,
        )?;
        let symbols = 2 * bytes * frames;
        let ideal = Estimate::proportion(
            ideal::ieee802154_errors(random, ebn0_db, symbols) as u64,
            symbols as u64,
        );
        Ok([
            lost,
            ideal.map(|rate| 1.0 - (1.0 - rate).powi(2 * bytes as i32)),
            wrong,
            ideal,
        ])
    })?;
    let [lost, ideal_lost, wrong, ideal_wrong] = [0, 1, 2, 3].map(|i| column(&EBN0S_DB, &rows, i));
    let (ours, ideal) = (
        crossing(&lost, FRAME_LOSS),
        crossing(&ideal_lost, FRAME_LOSS),
    );
    report.findings.extend([
        Finding::new(
            "802154_ebn0",
            "802.15.4: Eb/N0 at which a tenth of frames is lost",
            ours,
            "dB",
        ),
        Finding::new(
            "802154_gap",
            "802.15.4: more than the ideal needs",
            ours.minus(ideal),
            "dB",
        ),
    ]);
    report.figures.extend([
        figure(
            "802154_frames",
            "802.15.4: frames of 127 bytes",
            "frames lost",
            lost,
            ideal_lost,
        ),
        figure(
            "802154_symbols",
            "802.15.4: symbols",
            "symbols wrong",
            wrong,
            ideal_wrong,
        ),
    ]);
    Ok(())
}

fn dqpsk(lab: &Lab, report: &mut Report) -> Result<()> {
    const EBN0S_DB: [f64; 8] = [4.0, 5.0, 6.0, 7.0, 8.0, 9.0, 10.0, 11.0];
    const BYTES: usize = 255;
    let (phy, frames) = (Phy::Dqpsk, lab.size(200, 2000));
    let rows = lab.measure("DQPSK errors", &EBN0S_DB, |&ebn0_db, random| {
        errors(
            random,
            phy,
            &Settings::new(),
            snr_db(phy, ebn0_db)?,
            BYTES,
            frames,
        )
    })?;
    let wrong = column(&EBN0S_DB, &rows, 1);
    let ideal: Points = EBN0S_DB
        .map(|db| (db, ideal::dqpsk_bit_error_rate(db).into()))
        .into();
    let ours = crossing(&wrong, BIT_ERRORS);
    let gap = ours.minus(crossing(&ideal, BIT_ERRORS));
    report.findings.extend([
        Finding::new(
            "dqpsk_ebn0",
            "DQPSK: Eb/N0 at which a thousandth of bits is wrong",
            ours,
            "dB",
        ),
        Finding::new("dqpsk_gap", "DQPSK: more than the ideal needs", gap, "dB"),
    ]);
    report.figures.push(figure(
        "dqpsk_bits",
        "DQPSK: frames of 255 bytes",
        "bits wrong",
        wrong,
        ideal,
    ));
    Ok(())
}

fn ieee80211(lab: &Lab, report: &mut Report) -> Result<()> {
    const STEPS_DB: [f64; 6] = [-1.5, -1.0, -0.5, 0.0, 0.5, 1.25];
    const BYTES: usize = 1000;
    let (phy, frames) = (Phy::Ieee80211, lab.size(80, 500));
    let rows = lab.measure(
        "802.11 errors",
        &pairs(Mcs::ALL, &STEPS_DB),
        |&(mcs, step), random| {
            let (rate, snr_db) = (
                Settings::new().with("encoding", mcs.encoding()),
                threshold_db(mcs) + step,
            );
            let (mut decoder, mut ideal) = (Decoder::new(Simd::detect()?), 0);
            for _ in 0..frames {
                ideal += u64::from(ideal::ieee80211_loses(
                    random,
                    &mut decoder,
                    mcs,
                    snr_db,
                    BYTES,
                )?);
            }
            let [lost, _] = errors(random, phy, &rate, snr_db, BYTES, frames)?;
            Ok([lost, Estimate::proportion(ideal, frames as u64)])
        },
    )?;
    let title = "802.11: SNR in dB at which a tenth of frames of 1000 bytes is lost";
    let mut table = Table::new("80211", title, &["Mbit/s", MEASURED, "ideal", "difference"]);
    let halves = [("slow", "6 to 18"), ("fast", "24 to 54")];
    let mut figures = halves.map(|(id, rates)| {
        let title = format!("802.11: frames of 1000 bytes at {rates} Mbit/s");
        Figure::new(
            &format!("80211_{id}"),
            &title,
            "SNR in 20 MHz, dB",
            "frames lost",
        )
        .log_y()
    });
    for (&mcs, rows) in Mcs::ALL.iter().zip(rows.chunks(STEPS_DB.len())) {
        let snrs_db = STEPS_DB.map(|step| threshold_db(mcs) + step);
        let [lost, ideal_lost] = [0, 1].map(|i| column(&snrs_db, rows, i));
        let (ours, ideal) = (
            crossing(&lost, FRAME_LOSS),
            crossing(&ideal_lost, FRAME_LOSS),
        );
        let gap = ours.minus(ideal);
        table.rows.push(vec![
            mcs.name().into(),
            ours.into(),
            ideal.into(),
            gap.into(),
        ]);
        let title = format!("802.11 at {mcs} Mbit/s: more than the ideal needs");
        report
            .findings
            .push(Finding::new(&format!("80211_{mcs}_gap"), &title, gap, "dB"));
        figures[usize::from(mcs >= Mcs::Qam16_1_2)].curves.extend([
            Curve::measured(&format!("{mcs} Mbit/s"), lost),
            reference(&format!("ideal {mcs}"), ideal_lost),
        ]);
    }
    report.tables.push(table);
    report.figures.extend(figures);
    Ok(())
}
