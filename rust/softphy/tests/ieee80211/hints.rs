//! Hints keep their promise, and say where the damage is.

use crate::air::bit;
use crate::scene::{PREAMBLE, Scene};
use rand::RngExt;
use softphy::frame::SoftFrame;
use softphy::phy::ieee80211::Mcs;
use softphy_sim::channel::add_burst;

/// The right bits and the wrong ones, by hint.
pub type Counts = [[f64; 2]; 16];

/// Adds the bits of `frames` to `counts`, and returns how many frames they came in.
pub fn tally(scene: &Scene, frames: &[SoftFrame], counts: &mut Counts) -> usize {
    let mut heard = 0;
    for frame in frames {
        let Some(psdu) = scene.original(frame) else {
            continue;
        };
        heard += 1;
        for (i, hint) in frame.hints.iter().enumerate() {
            counts[usize::from(hint.value())][usize::from(bit(psdu, i) != bit(&frame.psdu, i))] +=
                1.0;
        }
    }
    heard
}

pub fn assert_promise(counts: &Counts, case: &str) {
    assert!(
        counts.iter().map(|[_, wrong]| wrong).sum::<f64>() > 100.0,
        "{case}"
    );
    for (hint, [right, wrong]) in (0..).zip(*counts) {
        // The decoder's errors come several at a time, so their count strays further than Poisson's.
        let promised = (right + wrong) / 2f64.powi(hint);
        assert!(
            wrong <= promised + 6.0 * promised.sqrt() + 8.0,
            "{case}, hint {hint}: {counts:?}"
        );
    }
}

/// Checks the promise of each hint, and returns the share of right bits with a hint below 7.
pub fn doubted_share(scene: &Scene, case: &str) -> f64 {
    let mut counts = Counts::default();
    let heard = tally(scene, &scene.heard(), &mut counts);
    assert!(
        heard * 100 >= scene.sent.len() * 95,
        "{case}: {heard} heard"
    );
    assert_promise(&counts, case);
    let right = |counts: &[[f64; 2]]| counts.iter().map(|[right, _]| right).sum::<f64>();
    right(&counts[..7]) / right(&counts)
}

#[test]
fn the_promise_holds_in_weak_signals() {
    for (mcs, spread, snr_db, most_doubted) in [
        (Mcs::Bpsk1_2, 0.0, -1.8, 0.1),
        (Mcs::Qam16_1_2, 0.0, 6.5, 0.1),
        (Mcs::Qam16_1_2, 1.0, 8.0, 0.3),
        (Mcs::Qam64_3_4, 0.0, 15.0, 0.1),
        (Mcs::Qam64_3_4, 0.0, 11.0, 1.0),
    ] {
        let mut scene = Scene::new(1, mcs);
        scene.spread_samples = spread;
        let case = format!("{mcs} Mbit/s at {snr_db} dB");
        assert!(
            doubted_share(&scene.traffic(100, 500).at_snr(snr_db), &case) <= most_doubted,
            "{case}"
        );
    }
}

#[test]
fn the_promise_holds_where_frames_seldom_fail_and_where_all_do() {
    for (mcs, snr_db, rounds) in [(Mcs::Qam64_3_4, 16.0, 100), (Mcs::Qam16_1_2, 4.0, 20)] {
        let mut scene = Scene::new(6, mcs).traffic(200, 100);
        let (clean, mut counts) = (scene.samples.clone(), Counts::default());
        for _ in 0..rounds {
            scene.samples.copy_from_slice(&clean);
            scene = scene.at_snr(snr_db);
            tally(&scene, &scene.heard(), &mut counts);
        }
        assert_promise(&counts, mcs.name());
    }
}

#[test]
fn the_promise_holds_under_bursts_and_the_rest_of_the_frame_is_trusted() {
    for (mcs, snr_db) in [
        (Mcs::Bpsk1_2, 8.0),
        (Mcs::Qam16_1_2, 15.0),
        (Mcs::Qam64_3_4, 25.0),
    ] {
        let mut scene = Scene::new(2, mcs).traffic(100, 600);
        let (span, (_, other)) = (80 * mcs.data_symbols(600), scene.burst(1200));
        for (i, (start, _)) in scene.sent.clone().into_iter().enumerate() {
            let length = scene.random.random_range(span / 30..span / 4);
            let at = start + PREAMBLE + scene.random.random_range(80..span - length);
            let power_db = scene.random.random_range(3.0 - snr_db..15.0);
            match i % 2 {
                0 => scene.jam(at..at + length, power_db),
                _ => add_burst(
                    &mut scene.samples,
                    at,
                    &other[PREAMBLE + i..][..length],
                    power_db,
                ),
            }
        }
        assert!(
            doubted_share(&scene.at_snr(snr_db), mcs.name()) < 0.12,
            "{mcs}"
        );
    }
}

#[test]
fn no_bit_is_trusted_when_the_scramblers_seed_is_lost() {
    let mut scene = Scene::new(3, Mcs::Qpsk1_2).traffic(100, 200);
    for (start, _) in scene.sent.clone() {
        scene.jam(start + PREAMBLE..start + PREAMBLE + 160, 15.0);
    }
    assert!(doubted_share(&scene.at_snr(20.0), "seed") > 0.95);
}

#[test]
fn what_is_missing_of_a_frame_is_not_trusted() {
    for &mcs in Mcs::ALL {
        let mut scene = Scene::new(4, mcs).traffic(1, 1000);
        scene
            .samples
            .truncate(scene.sent[0].0 + PREAMBLE + 40 * mcs.data_symbols(1000));
        let scene = scene.at_snr(25.0);
        let frames = scene.heard();
        assert_eq!(
            (frames.len(), &frames[0].psdu[..400]),
            (1, &scene.sent[0].1[..400])
        );
        assert!(
            frames[0].hints[..8 * 400]
                .iter()
                .all(|hint| hint.value() == 15)
        );
        assert!(
            frames[0].hints[8 * 560..]
                .iter()
                .all(|hint| hint.value() == 0)
        );
        assert!(frames[0].rssi_dbfs.abs() < 0.5);
    }
}

#[test]
fn llrs_come_when_asked_for_and_agree_with_bits_and_hints() {
    for snr_db in [5.0, 30.0] {
        let scene = Scene::new(5, Mcs::Qam16_1_2).traffic(5, 300).at_snr(snr_db);
        for (plain, soft) in scene
            .heard()
            .iter()
            .zip(scene.heard_with(|config| config.llrs = true))
        {
            assert_eq!(
                (&plain.psdu, &plain.hints, &plain.llrs),
                (&soft.psdu, &soft.hints, &None)
            );
            assert_eq!(soft.llrs.as_ref().map(Vec::len), Some(2400));
            for (i, llr) in soft.llrs.iter().flatten().enumerate() {
                assert_eq!(llr.is_sign_positive(), bit(&soft.psdu, i));
                assert!(llr.abs() >= f32::from(soft.hints[i].value()) * std::f32::consts::LN_2);
            }
        }
    }
}
