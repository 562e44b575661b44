//! Frames found by their end.

use crate::air::bit;
use crate::scene::{PREAMBLE, Scene};
use softphy::frame::SyncPoint;
use softphy::phy::ieee80211::Mcs;

fn scene(seed: u64, mcs: Mcs) -> Scene {
    let mut scene = Scene::new(seed, mcs);
    scene.tx.postamble = true;
    scene
}

#[test]
fn a_frame_whose_preamble_alone_is_lost_comes_out_whole_at_every_rate() {
    for &mcs in Mcs::ALL {
        let mut scene = scene(1, mcs);
        scene.spread_samples = 0.5;
        let mut scene = scene.traffic(3, 14).traffic(3, 300).traffic(2, 4095);
        for (start, _) in scene.sent.clone() {
            scene.jam(start..start + PREAMBLE - 8, 20.0);
        }
        let scene = scene.at_snr(27.0);
        let frames = scene.heard();
        assert_eq!((frames.len(), scene.valid(&frames)), (8, 8), "{mcs} Mbit/s");
        assert!(
            frames
                .iter()
                .all(|frame| frame.sync == SyncPoint::Postamble && scene.original(frame).is_some())
        );
        assert_eq!(scene.heard_with(|config| config.postamble = false), []);
    }
}

#[test]
fn the_trailer_gives_the_seed_when_the_start_of_the_data_is_lost() {
    for first_jammed in [0, PREAMBLE] {
        let mut scene = scene(2, Mcs::Qpsk1_2).traffic(20, 300);
        for (start, _) in scene.sent.clone() {
            scene.jam(start + first_jammed..start + PREAMBLE + 400, 15.0);
        }
        let scene = scene.at_snr(10.0);
        let frames = scene.heard();
        assert_eq!(frames.len(), 20);
        for frame in frames {
            let psdu = scene.original(&frame).unwrap();
            assert_eq!(
                (frame.sync, &frame.psdu[40..]),
                (SyncPoint::Postamble, &psdu[40..])
            );
            assert!(frame.hints[8 * 48..].iter().all(|hint| hint.value() >= 7));
            assert!(
                (0..8 * 40)
                    .all(|i| frame.hints[i].value() < 10 || bit(psdu, i) == bit(&frame.psdu, i))
            );
        }
    }
}

#[test]
fn either_copy_of_the_trailer_is_enough() {
    let mut scene = scene(5, Mcs::Qpsk1_2).traffic(20, 100);
    for (i, (start, _)) in scene.sent.clone().into_iter().enumerate() {
        let copy = start + PREAMBLE + 80 * Mcs::Qpsk1_2.data_symbols(100) + 160 * (i % 2);
        scene.jam(start..start + PREAMBLE, 10.0);
        scene.jam(copy..copy + 160, 10.0);
    }
    let scene = scene.at_snr(15.0);
    assert_eq!(scene.valid(&scene.heard()), 20);
}

#[test]
fn a_frame_with_both_ends_comes_once() {
    for snr_db in [6.0, 30.0] {
        let scene = scene(3, Mcs::Qam16_1_2).traffic(40, 300).at_snr(snr_db);
        assert_eq!(scene.heard().len(), 40);
    }
}

#[test]
fn a_frame_that_began_before_the_recording_gives_its_end() {
    let mut scene = scene(4, Mcs::Qam16_1_2).traffic(1, 1000).at_snr(20.0);
    scene.samples.drain(..scene.sent[0].0 + 3000);
    let frames = scene.heard();
    assert_eq!((frames.len(), frames[0].offset), (1, 0));
    assert_eq!(frames[0].psdu[420..], scene.sent[0].1[420..]);
    assert!(
        frames[0].hints[..8 * 360]
            .iter()
            .all(|hint| hint.value() == 0)
    );
}
