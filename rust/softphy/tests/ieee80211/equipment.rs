//! What real senders, front ends and recorders do to strong frames.

use crate::air::{counter, rx};
use crate::hints::doubted_share;
use crate::scene::{PREAMBLE, Scene, imbalanced};
use rand::RngExt;
use softphy::Sample;
use softphy::frame::{SyncPoint, Value};
use softphy::phy::ieee80211::{Mcs, Tx, TxConfig};
use softphy::phy::{Receiver, Transmitter};
use softphy_sim::channel::{amplitude, gaussian};
use std::ops::Range;

/// Every frame without its first `lost` samples, in whose place is noise of `power_db`.
fn beheaded(mut scene: Scene, lost: usize, power_db: f64) -> Scene {
    for (start, _) in scene.sent.clone() {
        for x in &mut scene.samples[start - 300..start + lost] {
            *x = gaussian(&mut scene.random) * amplitude(power_db);
        }
    }
    scene
}

#[test]
fn frames_are_found_by_the_long_training_whatever_took_the_short_one() {
    for (mcs, snr_db, spread) in [
        (Mcs::Bpsk1_2, 10.0, 0.0),
        (Mcs::Qam64_3_4, 24.0, 0.0),
        (Mcs::Qam16_1_2, 22.0, 2.0),
    ] {
        for (lost, power_db) in [
            (50, -99.0),
            (100, 10.0),
            (128, -99.0),
            (160, 30.0),
            (172, -99.0),
            (200, -99.0),
        ] {
            let mut scene = Scene::new(1, mcs);
            scene.spread_samples = spread;
            let scene = beheaded(scene.traffic(40, 100), lost, power_db).at_snr(snr_db);
            let mut rx = rx(|_| ());
            let frames = rx.receive_all(&scene.samples);
            let case = format!("{mcs} Mbit/s, {lost} lost to {power_db} dB");
            assert!(
                scene.valid(&frames) >= 39,
                "{case}: {}",
                scene.valid(&frames)
            );
            assert!(
                frames.iter().all(|frame| scene.original(frame).is_some()),
                "{case}"
            );
            assert!(
                lost < 128 || counter(&rx, "preambles") == frames.len() as u64,
                "{case}"
            );
        }
    }
}

#[test]
fn the_long_training_alone_gives_any_carrier_offset_beside_a_dc_offset() {
    for (ppm, dc) in [
        (-115.0, 0.0),
        (-70.0, 0.3),
        (-30.0, 3.0),
        (0.0, 3.0),
        (31.0, 0.1),
        (60.0, 0.0),
        (100.0, 3.0),
    ] {
        let mut scene = Scene::new(2, Mcs::Qam64_2_3);
        scene.ppm = Some(ppm);
        let scene = beheaded(scene.traffic(10, 100), 160, -99.0)
            .at_snr(25.0)
            .distorted(|_, x| x + dc);
        let frames = scene.heard();
        assert_eq!(scene.valid(&frames), 10, "{ppm} ppm, DC {dc}");
        assert!((f64::from(frames[0].frequency_offset_hz) - 5200.0 * ppm).abs() < 2e3);
    }
}

#[test]
fn a_recording_may_start_with_the_long_training() {
    let scene = Scene::new(3, Mcs::Qam16_1_2).traffic(1, 14).at_snr(20.0);
    let frames = rx(|_| ()).receive_all(&scene.samples[scene.sent[0].0 + 160..]);
    assert_eq!((scene.valid(&frames), frames[0].offset), (1, 0));
}

/// Multiplies each frame by `factor` from a random one of its samples in `places` on.
fn stepped(mut scene: Scene, places: Range<usize>, factor: Sample) -> Scene {
    let starts: Vec<usize> = scene.sent.iter().map(|(start, _)| *start).collect();
    for (i, start) in starts.iter().enumerate() {
        let end = starts
            .get(i + 1)
            .map_or(scene.samples.len(), |next| next - 250);
        let place = start + scene.random.random_range(places.clone());
        scene.samples[place..end]
            .iter_mut()
            .for_each(|x| *x *= factor);
    }
    scene
}

#[test]
fn a_gain_step_in_the_data_costs_no_frame_with_or_without_ratios() {
    for (mcs, step_db, radians) in [
        (Mcs::Bpsk1_2, -20.0, 0.0),
        (Mcs::Qpsk1_2, -10.0, 0.0),
        (Mcs::Qpsk3_4, 20.0, 2.0),
        (Mcs::Qam16_1_2, 6.0, 0.0),
        (Mcs::Qam16_3_4, -12.0, -0.5),
        (Mcs::Qam64_3_4, 1.0, 0.0),
        (Mcs::Qam64_3_4, -3.0, 0.3),
        (Mcs::Qam64_3_4, 10.0, 0.0),
    ] {
        let places = PREAMBLE..PREAMBLE + 80 * (mcs.data_symbols(500) - 1);
        let factor = Sample::from_polar(amplitude(step_db), radians);
        // The noise stays as it is if it comes after the gain, and steps with it if before.
        for is_noise_last in [true, false] {
            let mut scene = Scene::new(4, mcs);
            scene.spread_samples = f32::from(is_noise_last) * 0.5;
            let scene = match is_noise_last {
                true => stepped(scene.traffic(40, 500), places.clone(), factor).at_snr(30.0),
                false => stepped(scene.traffic(40, 500).at_snr(24.0), places.clone(), factor),
            };
            let [plain, soft] = [false, true]
                .map(|llrs| scene.valid(&scene.heard_with(|config| config.llrs = llrs)));
            assert!(
                plain >= 39 && soft >= plain,
                "{mcs} Mbit/s, {step_db} dB, {is_noise_last}: {plain}, {soft}"
            );
        }
    }
}

#[test]
fn a_gain_step_in_the_preamble_costs_few_frames() {
    for step_db in [-15.0, -6.0, 3.0, 12.0] {
        for places in [0..160, 160..320, 320..400] {
            let scene = Scene::new(5, Mcs::Qam16_3_4).traffic(40, 100).at_snr(25.0);
            let scene = stepped(scene, places.clone(), amplitude(step_db).into());
            let valid = scene.valid(&scene.heard());
            assert!(valid >= 36, "{step_db} dB in {places:?}: {valid}");
        }
    }
}

#[test]
fn several_gain_steps_are_undone_and_so_is_one_before_a_postamble() {
    let mut scene = Scene::new(6, Mcs::Qam64_2_3).traffic(20, 1000).at_snr(25.0);
    for (first, gain) in [(600, 2.0), (1600, 0.2), (2600, 1.5)] {
        scene = stepped(scene, first..first + 300, gain.into());
    }
    assert_eq!(scene.valid(&scene.heard()), 20);

    let mut scene = Scene::new(6, Mcs::Qam64_2_3);
    scene.tx.postamble = true;
    let scene = stepped(scene.traffic(20, 1000), 1000..3000, 0.4.into());
    let scene = beheaded(scene, 330, -99.0).at_snr(32.0);
    let frames = scene.heard();
    assert_eq!(scene.valid(&frames), 20);
    assert!(
        frames
            .iter()
            .all(|frame| frame.sync == SyncPoint::Postamble)
    );
}

#[test]
fn hints_keep_their_promise_across_gain_steps() {
    for (snr_db, step_db) in [(14.0, -8.0), (6.0, 6.0), (20.0, -25.0)] {
        let scene = Scene::new(7, Mcs::Qam16_1_2).traffic(100, 500);
        let scene = stepped(scene, 1000..3700, amplitude(step_db).into());
        doubted_share(&scene.at_snr(snr_db), &format!("{step_db} dB"));
    }
}

#[test]
fn asking_for_ratios_loses_no_frame_that_fades_out_in_its_last_symbol() {
    // No later symbol shows this step, so the last one is taken for missing. Its decisions are right.
    let mut scene = Scene::new(8, Mcs::Qpsk1_2);
    scene.ppm = Some(0.0);
    let last = PREAMBLE + 80 * (Mcs::Qpsk1_2.data_symbols(99) - 1);
    let scene = stepped(scene.traffic(20, 99), last + 2..last + 8, 0.2.into()).at_snr(40.0);
    let frames = scene.heard_with(|config| config.llrs = true);
    assert_eq!(
        (scene.valid(&scene.heard()), scene.valid(&frames)),
        (20, 20)
    );
    assert!(
        frames
            .iter()
            .all(|frame| frame.llrs.as_ref().map(Vec::len) == Some(8 * 99))
    );
}

#[test]
fn iq_imbalance_of_either_radio_is_removed() {
    const NONE: (f32, f32) = (0.0, 0.0);
    for (sender, receiver) in [
        (NONE, (1.5, 8.0)),
        (NONE, (-3.0, 15.0)),
        ((1.5, -8.0), NONE),
        ((1.0, 5.0), (-1.0, 6.0)),
    ] {
        // With no echoes and a carrier offset of 1 kHz, training cannot tell whose image it is.
        for (spread, ppm) in [(0.0, None), (1.0, None), (0.0, Some(0.2)), (0.0, Some(0.0))] {
            let mut scene = Scene::new(9, Mcs::Qam64_3_4);
            (scene.imbalance, scene.spread_samples, scene.ppm) = (sender, spread, ppm);
            let scene = scene
                .traffic(30, 1000)
                .distorted(|_, x| imbalanced(x, receiver) + 0.5)
                .at_snr(30.0);
            let frames = scene.heard();
            let case = format!("{sender:?} and {receiver:?}, spread {spread}, {ppm:?} ppm");
            if sender != NONE && receiver != NONE && ppm == Some(0.2) {
                continue;
            }
            assert!(
                scene.valid(&frames) >= 29,
                "{case}: {}",
                scene.valid(&frames)
            );
            // The image alone would hold the SNR below 20 dB.
            let snr_db = frames.iter().map(|frame| frame.snr_db).sum::<f32>() / 30.0;
            assert!(snr_db > 27.0, "{case}: {snr_db}");
        }
    }
}

#[test]
fn a_frame_with_an_image_and_a_gain_step_is_subtracted_from_a_weak_one() {
    let mut scene = Scene::new(10, Mcs::Qpsk1_2);
    for _ in 0..20 {
        let start = scene.after_silence();
        scene.imbalance = (1.0, 5.0);
        scene.add(start, 500, 0.0);
        scene.imbalance = (0.0, 0.0);
        scene.add(start + 1500, 100, -20.0);
        scene.samples[start + 5000..]
            .iter_mut()
            .for_each(|x| *x *= 0.5);
    }
    let scene = scene
        .distorted(|_, x| imbalanced(x, (1.5, 8.0)))
        .at_snr(40.0);
    assert!(
        scene.valid(&scene.heard()) >= 38,
        "{}",
        scene.valid(&scene.heard())
    );
}

#[test]
fn the_scramblers_seed_is_reported() {
    let mut config = TxConfig::default();
    for seed in [1, 93, 127] {
        config.scrambler_seed = Some(seed);
        let mut tx = Tx::new(config.clone()).unwrap();
        let burst = tx.modulate(&[7; 30]).unwrap();
        let frames = rx(|_| ()).receive_all(&burst);
        assert_eq!(
            frames[0].extra("scrambler_seed"),
            Some(&Value::Unsigned(seed.into()))
        );
    }
}
