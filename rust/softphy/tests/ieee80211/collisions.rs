//! Frames that overlap.

use crate::air::{counter, rx};
use crate::scene::{PREAMBLE, Scene};
use softphy::Sample;
use softphy::phy::Receiver;
use softphy::phy::ieee80211::Mcs;
use softphy_sim::channel::add_burst;

#[test]
fn both_frames_come_out_whichever_is_stronger() {
    for (mcs, gain_db, spread, postamble) in [
        (Mcs::Bpsk1_2, 8.0, 0.0, false),
        (Mcs::Bpsk1_2, -8.0, 0.0, false),
        (Mcs::Bpsk1_2, 3.0, 0.0, false),
        (Mcs::Qpsk1_2, 12.0, 1.0, false),
        (Mcs::Qam16_1_2, -14.0, 0.0, false),
        (Mcs::Qpsk3_4, 10.0, 0.0, true),
        (Mcs::Qpsk3_4, -10.0, 0.0, true),
    ] {
        let mut scene = Scene::new(1, mcs);
        (scene.spread_samples, scene.tx.postamble) = (spread, postamble);
        let scene = scene.pairs(25, 400, gain_db).at_snr(20.0);
        let frames = scene.heard();
        let valid = scene.valid(&frames);
        assert!(
            valid >= 49 && frames.len() <= 50,
            "{mcs} Mbit/s, {gain_db} dB: {valid} of {}",
            frames.len()
        );
        if gain_db.abs() >= 8.0 {
            assert!(scene.valid(&scene.heard_with(|config| config.cancellation = false)) <= 25);
        }
    }
}

#[test]
fn frames_that_start_together_are_parted() {
    let mut scene = Scene::new(2, Mcs::Bpsk1_2);
    for lag in 0..30 {
        let start = scene.after_silence();
        scene.add(start, 300, 10.0);
        scene.add(start + 3 * lag, 300, 0.0);
    }
    let scene = scene.at_snr(15.0);
    assert!(scene.valid(&scene.heard()) >= 58);
}

#[test]
fn three_frames_are_peeled_and_a_long_one_outlives_many_short_ones() {
    let mut scene = Scene::new(3, Mcs::Bpsk1_2);
    for (start, gain_db) in [(3000, 20.0), (6000, 10.0), (500, 0.0)] {
        scene.add(start, 500, gain_db);
    }
    let start = scene.after_silence();
    scene.add(start, 4095, 0.0);
    for i in 1..20 {
        scene.add(start + 5000 * i, 60, 10.0);
    }
    let scene = scene.at_snr(15.0);
    assert_eq!(scene.valid(&scene.heard()), 23);
}

#[test]
fn nothing_is_subtracted_when_frames_only_touch() {
    let mut scene = Scene::new(4, Mcs::Qam16_3_4);
    let mut start = 0;
    for i in 0..100 {
        let bytes = [14, 300][i % 2];
        scene.add(start, bytes, [0.0, 6.0, 12.0][i % 3]);
        start += PREAMBLE + 80 * Mcs::Qam16_3_4.data_symbols(bytes);
    }
    let (scene, mut rx) = (scene.at_snr(20.0), rx(|_| ()));
    assert_eq!(scene.valid(&rx.receive_all(&scene.samples)), 100);
    assert_eq!(counter(&rx, "cancelled"), 0);
}

#[test]
fn a_short_frame_does_not_take_the_postamble_of_a_long_one_that_began_with_it() {
    for lag in [0, 10, 20, 40] {
        let mut scene = Scene::new(7, Mcs::Bpsk1_2);
        scene.tx.postamble = true;
        scene.add(1000, 500, 0.0);
        scene.tx.postamble = false;
        scene.add(1000 + lag, 20, 12.0);
        let scene = scene.at_snr(20.0);
        let (frames, long) = (scene.heard(), &scene.sent[0].1);
        assert!(
            frames
                .iter()
                .any(|frame| frame.psdu.ends_with(&long[100..])),
            "{lag}"
        );
    }
}

#[test]
fn the_postamble_of_a_short_frame_does_not_end_a_long_one_that_began_with_it() {
    for (lag, cancellation) in [(0, true), (3, false), (12, true), (20, true)] {
        let mut scene = Scene::new(8, Mcs::Bpsk1_2);
        scene.add(1000, 500, 0.0);
        scene.tx.postamble = true;
        let (_, short) = scene.burst(20);
        // Its start fades, so that it is found by its postamble alone, which damages the long frame.
        let lost = PREAMBLE + 240;
        add_burst(&mut scene.samples, 1000 + lag + lost, &short[lost..], 8.0);
        let scene = scene.at_snr(20.0);
        let frames = scene.heard_with(|config| config.cancellation = cancellation);
        let long = frames.iter().find(|frame| frame.psdu.len() == 500).unwrap();
        let right = (100..500).filter(|&i| long.psdu[i] == scene.sent[0].1[i]);
        assert!(right.count() > 390, "{lag}");
    }
}

#[test]
fn a_trailer_corrects_a_signal_field_that_claims_too_much() {
    let mut scene = Scene::new(9, Mcs::Bpsk1_2);
    (scene.ppm, scene.tx.postamble) = (Some(0.0), true);
    let (_, liar) = scene.burst(4000);
    let length = scene.add(1000, 100, 0.0);
    scene.samples[1000..][..PREAMBLE].copy_from_slice(&liar[..PREAMBLE]);
    scene.jam(3000..3400, 10.0);
    let (mut rx, mut frames) = (rx(|_| ()), Vec::new());
    scene
        .samples
        .resize(1000 + length + rx.latency_samples(), Sample::ZERO);
    rx.push(&scene.at_snr(20.0).samples, &mut frames);
    assert!(!rx.is_receiving() && frames.len() == 1 && frames[0].psdu.len() == 100);
}
