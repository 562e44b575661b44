//! The uncoded radio at marginal SNR (3.3.2).

use super::errors::Hints;
use super::statistics::{row, share};
use crate::Random;
use crate::channel::{Crystal, add_burst, add_noise};
use crate::lab::{Curve, Estimate, Figure, Finding, Lab, Report, Table};
use crate::trace::symbols;
use rand::RngExt;
use serde::{Deserialize, Serialize};
use softphy::Result;
use softphy::frame::Phy;
use softphy::phy::dqpsk::{Rx, RxConfig, Tx, TxConfig};
use softphy::phy::{Receiver, Transmitter};
use std::ops::RangeInclusive;

const SNRS_DB: RangeInclusive<u8> = 6..=14;
const BATCHES: usize = 8;
const FRAME_BYTES: usize = 500;
const SILENCE_SAMPLES: usize = 500;
const CRYSTAL_PPM: f64 = 20.0;
const CARRIER_HZ: f64 = 2.4e9;
const HINT_THRESHOLD: usize = 8;
/// Table 3.1: the bit error rates between its three regimes, and the thesis's SNR at each.
const BORDERS: [(f64, f64); 2] = [(1e-2, 13.0), (1e-3, 21.0)];
const REGIMES: [&str; 3] = ["bad", "grey zone", "good"];

#[derive(Default, Serialize, Deserialize)]
struct Batch {
    bits: f64,
    wrong_bits: f64,
    hints: Hints,
}

fn batch(snr_db: f64, frames: usize, random: &mut Random) -> Result<Batch> {
    let (config, hint_bits) = (TxConfig::default(), Phy::Dqpsk.hint_bits());
    let noise_db = 10.0 * (config.samples_per_symbol as f64).log10() - snr_db;
    let (mut tx, mut rx) = (Tx::new(config.clone())?, Rx::new(RxConfig::default())?);
    let (mut batch, mut sent) = (Batch::default(), [0; FRAME_BYTES]);
    for _ in 0..frames {
        random.fill(&mut sent[..]);
        let crystal = Crystal::random(random, CRYSTAL_PPM, CARRIER_HZ, config.sample_rate);
        let mut air = Vec::new();
        add_burst(
            &mut air,
            SILENCE_SAMPLES,
            &crystal.apply(&tx.modulate(&sent)?),
            0.0,
        );
        air.resize(air.len() + SILENCE_SAMPLES, Default::default());
        add_noise(random, &mut air, noise_db);
        for frame in rx
            .receive_all(&air)
            .iter()
            .filter(|it| it.psdu.len() == FRAME_BYTES)
        {
            let errors: Vec<u8> = frame.psdu.iter().zip(sent).map(|(a, b)| a ^ b).collect();
            batch.bits += 8.0 * FRAME_BYTES as f64;
            for (error, hint) in symbols(&errors, hint_bits).zip(&frame.hints) {
                batch.wrong_bits += f64::from(error.count_ones());
                batch.hints.add((error != 0, hint.value()));
            }
        }
    }
    Ok(batch)
}

pub fn run(lab: &Lab, report: &mut Report) -> Result<()> {
    let jobs: Vec<f64> = SNRS_DB.flat_map(|db| [db.into(); BATCHES]).collect();
    let frames = lab.size(8, 32);
    let batches = lab.measure("DQPSK", &jobs, |&db, random| batch(db, frames, random))?;
    let rate = |batches| share(batches, |it: &Batch| (it.wrong_bits, it.bits));
    let points = SNRS_DB
        .map(f64::from)
        .zip(batches.chunks(BATCHES).map(rate));
    let points: Vec<_> = points.collect();

    for (border, paper_db) in BORDERS {
        let (id, title) = (
            format!("dqpsk_{border:e}"),
            format!("DQPSK: SNR for {border:e} of bits wrong"),
        );
        let finding = Finding::new(&id, &title, crossing_db(&points, border), "dB");
        report
            .findings
            .push(finding.paper(&format!("{paper_db} dB")));
    }
    let regime_of = |rate: f64| BORDERS.iter().filter(|border| rate < border.0).count();
    let mut regimes: [Vec<&Hints>; REGIMES.len()] = Default::default();
    for (batches, (_, rate)) in batches.chunks(BATCHES).zip(&points) {
        regimes[regime_of(rate.value)].extend(batches.iter().map(|batch| &batch.hints));
    }
    let mut figure = Figure::new(
        "dqpsk",
        "DQPSK in white noise",
        "Es/N0, dB",
        "Bit error rate",
    )
    .log_y();
    let paper = Curve::reference("the paper", BORDERS.map(|(rate, db)| (db, rate)));
    figure
        .curves
        .extend([Curve::measured("measured", points), paper]);
    report.figures.push(figure);
    by_regime(&regimes, report);
    Ok(())
}

/// The SNR at which the error rate falls through `rate`, between the points on either side.
fn crossing_db(points: &[(f64, Estimate)], rate: f64) -> Estimate {
    let at = |end: fn(&Estimate) -> f64| {
        let pair = points.windows(2).find(|pair| end(&pair[1].1) < rate);
        pair.map_or(f64::NAN, |pair| {
            let [(before_db, before), (after_db, after)] = [pair[0], pair[1]];
            let part = (end(&before) / rate).ln() / (end(&before) / end(&after)).ln();
            before_db + part * (after_db - before_db)
        })
    };
    Estimate::between(at(|it| it.value), at(|it| it.low), at(|it| it.high))
}

/// Figure 3-11.
fn by_regime(regimes: &[Vec<&Hints>], report: &mut Report) {
    let mut figure = Hints::figure("dqpsk_hints", "DQPSK: hints in the thesis's three regimes");
    let columns = [
        "regime",
        "% of right symbols doubted",
        "% of wrong symbols trusted",
    ];
    let mut table = Table::new("dqpsk_hints", "DQPSK: hints below 8 are doubted", &columns);
    for (name, hints) in REGIMES.into_iter().zip(regimes) {
        figure.curves.extend(Hints::curves(name, hints));
        table
            .rows
            .push(row(name, Hints::mislabelled(hints, HINT_THRESHOLD)));
    }
    report.figures.push(figure);
    report.tables.push(table);
}
