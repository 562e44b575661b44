//! Recordings of real Zigbee devices. They are not part of the project: tests skip without them.

use crate::air::{config, receive};
use softphy::Sample;
use softphy::phy::ieee802154::{RxConfig, Synchronizer};
use softphy::simd::Simd;
use softphy_sim::channel::{add_burst, add_noise};
use std::path::Path;

fn recordings() -> Vec<Vec<Sample>> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../../shared/captures/802154");
    let Ok(entries) = std::fs::read_dir(folder) else {
        eprintln!("skipped: no recordings");
        return Vec::new();
    };
    let mut paths: Vec<_> = entries.map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    let read = |path| {
        let floats: Vec<f32> = std::fs::read(path)
            .unwrap()
            .as_chunks()
            .0
            .iter()
            .map(|b| f32::from_le_bytes(*b))
            .collect();
        floats
            .as_chunks()
            .0
            .iter()
            .map(|&[re, im]| Sample::new(re, im))
            .collect()
    };
    paths.iter().map(read).collect()
}

/// The recording's one frame, and its samples at a power of 1.
fn frame_of(recording: &[Sample]) -> (Vec<u8>, Vec<Sample>) {
    let frame = receive(RxConfig::default(), recording).remove(0);
    let gain = 10f32.powf(-frame.rssi_dbfs / 20.0);
    let burst = recording
        .iter()
        .skip(frame.offset as usize)
        .take(frame.duration_samples as usize + 8);
    (frame.psdu, burst.map(|x| x * gain).collect())
}

#[test]
fn every_synchronizer_and_path_gives_each_recordings_frame_and_no_other() {
    for recording in recordings() {
        let (psdu, _) = frame_of(&recording);
        for (&synchronizer, simd) in Synchronizer::ALL
            .iter()
            .flat_map(|s| Simd::available().map(move |simd| (s, simd)))
        {
            let frames = receive(
                config(|c| (c.synchronizer, c.simd) = (synchronizer, Some(simd))),
                &recording,
            );
            assert!(
                frames.len() == 1 && frames[0].fcs_ok && frames[0].psdu == psdu,
                "{synchronizer}"
            );
        }
    }
}

#[test]
fn real_frames_are_heard_close_to_the_limit() {
    let mut random = softphy_sim::seeded(1);
    // In one recording the gain drops by 18 dB for five symbols; another starts late in the preamble.
    let is_steady = |recording: &Vec<Sample>| {
        let frame = receive(RxConfig::default(), recording).remove(0);
        frame.offset > 0 && frame.hints.iter().all(|hint| hint.value() == 15)
    };
    let (steady, flawed): (Vec<_>, Vec<_>) = recordings().into_iter().partition(is_steady);
    assert!(flawed.len() <= steady.len() / 10);
    for recording in steady {
        let (psdu, burst) = frame_of(&recording);
        let mut samples = Vec::new();
        (0..10).for_each(|i| add_burst(&mut samples, 1000 + i * (burst.len() + 1000), &burst, 0.0));
        // Eb/N0 = 8 dB, where an ideal receiver loses one in 500.
        add_noise(&mut random, &mut samples, 12.0 - 8.0);
        let frames = receive(RxConfig::default(), &samples);
        assert!(frames.iter().filter(|frame| frame.psdu == psdu).count() >= 9);
    }
}

#[test]
fn a_real_frame_is_heard_under_another_9_db_stronger() {
    let frames: Vec<_> = recordings()
        .iter()
        .map(|recording| frame_of(recording))
        .collect();
    let mut lost = 0;
    for (i, (strong_psdu, strong)) in frames.iter().enumerate() {
        let (weak_psdu, weak) = &frames[(i + 11) % frames.len()];
        let mut samples = Vec::new();
        add_burst(&mut samples, 500, strong, 9.0);
        add_burst(&mut samples, 2500 + 7 * i, weak, 0.0);
        let heard = receive(RxConfig::default(), &samples);
        assert!(
            heard.len() <= 2 && heard.iter().any(|frame| frame.psdu == *strong_psdu),
            "pair {i}"
        );
        lost += usize::from(heard.iter().all(|frame| frame.psdu != *weak_psdu));
    }
    assert!(lost <= frames.len() / 10, "{lost}");
}
