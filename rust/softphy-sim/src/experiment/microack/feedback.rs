//! The reliability of the feedback channel: the paper's Figure 9.

use super::frames::MAX_OFFSET_HZ;
use crate::Random;
use crate::channel::{Crystal, add_noise};
use crate::experiment::rates::error_rate;
use crate::lab::{Curve, Estimate, Figure, Finding, Lab, Report};
use crate::microack::feedback_noise_db;
use rand::RngExt;
use softphy::Result;
use softphy::microack::FEEDBACK_RATE;
use softphy::microack::feedback::{self, Filter, Listener, Modulator, WORD_TICKS, Word};
use softphy::simd::Simd;

const SNRS_DB: [f64; 8] = [-1.5, -0.5, 0.5, 1.5, 2.5, 3.5, 4.5, 6.5];
/// The SNR, the paper's error rate there, and the finding's name.
const PAPER: [(f64, f64, &str); 2] = [
    (2.5, 1e-2, "feedback_errors_2.5_db"),
    (6.5, 1e-4, "feedback_errors_6.5_db"),
];
/// The answers to 1500 bytes at 24 Mbit/s.
const WORDS: usize = 26;
const SYNC_TICK: u64 = 40;
/// The sender's idea of the delay is wrong by up to 3 us.
const MAX_ERROR_TICKS: u64 = 6;
const MAX_PPM: f64 = 40.0;

/// How many words of one frame's feedback are not read as sent. Without synchronization, all are.
fn wrong_words(random: &mut Random, simd: Simd, snr_db: f64) -> usize {
    let answer = |_| [Word::Ack, Word::Nack, Word::Eos][random.random_range(0..3)];
    let sent: [Word; WORDS] = std::array::from_fn(answer);
    let (mut modulator, mut air) = (Modulator::default(), Vec::new());
    let mut tick = SYNC_TICK - MAX_ERROR_TICKS + random.random_range(0..2 * MAX_ERROR_TICKS);
    for word in std::iter::once(Word::Sync).chain(sent) {
        modulator.add_word(tick, word);
        tick += WORD_TICKS;
    }
    modulator.emit_until(tick + WORD_TICKS, &mut air);
    let carrier_hz = MAX_OFFSET_HZ / (MAX_PPM * 1e-6);
    let mut air = Crystal::random(random, MAX_PPM, carrier_hz, FEEDBACK_RATE).apply(&air);
    add_noise(random, &mut air, feedback_noise_db(snr_db));

    let (mut filter, mut listener) = (Filter::default(), Listener::new(simd, SYNC_TICK));
    let reports = air.into_iter().filter_map(|sample| {
        filter.push(sample);
        listener.poll(&filter)
    });
    let present = reports.take_while(|&report| report != feedback::Report::Absent);
    let heard = present.filter_map(|report| match report {
        feedback::Report::Word(heard) => Some(heard.word),
        _ => None,
    });
    WORDS - heard.zip(sent).filter(|&(a, b)| a == Some(b)).count()
}

pub fn word_errors(lab: &Lab, report: &mut Report) -> Result<()> {
    let (simd, frames) = (Simd::detect()?, lab.size(400, 10_000));
    let rates = lab.measure("feedback errors", &SNRS_DB, |&snr_db, random| {
        let frame = |_| (wrong_words(random, simd, snr_db) as f64, WORDS as f64);
        let frames: Vec<_> = (0..frames).map(frame).collect();
        Ok((snr_db, error_rate(&frames)))
    })?;
    for (snr_db, paper, id) in PAPER {
        let measured = rates.iter().filter(|point| point.0 == snr_db);
        let title = format!("Feedback words wrong at {snr_db} dB");
        let finding = |point: &(f64, Estimate)| {
            Finding::new(id, &title, point.1, "").paper(&format!("{paper:e}"))
        };
        report.findings.extend(measured.map(finding));
    }
    let title = "Feedback channel, missed synchronization included";
    let mut figure = Figure::new("feedback", title, "feedback SNR, dB", "words wrong").log_y();
    figure.curves = vec![
        Curve::measured("measured", rates),
        Curve::reference("the paper", PAPER.map(|point| (point.0, point.1))),
    ];
    report.figures.push(figure);
    Ok(())
}
