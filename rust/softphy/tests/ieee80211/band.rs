//! Every channel of a wide stream.

use crate::air::tone;
use crate::scene::Scene;
use softphy::Sample;
use softphy::frame::{SoftFrame, Value};
use softphy::phy::Receiver;
use softphy::phy::ieee80211::{Mcs, RxConfig, WidebandRx};
use softphy_sim::channel::add_burst;

fn wideband(sample_rate: f64, bandwidth: f64, center_hz: f64) -> softphy::Result<WidebandRx> {
    let mut config = RxConfig::default();
    (config.sample_rate, config.bandwidth) = (sample_rate, bandwidth);
    WidebandRx::new(config, center_hz)
}

/// Adds a frame `offset_hz` above the stream's centre.
fn add(scene: &mut Scene, start: usize, offset_hz: f64, gain_db: f64) {
    let (psdu, burst) = scene.burst(200);
    let shifted = |(n, x): (usize, &Sample)| x * tone(offset_hz / scene.tx.sample_rate, n);
    let burst: Vec<_> = burst.iter().enumerate().map(shifted).collect();
    add_burst(&mut scene.samples, start, &burst, gain_db);
    scene.sent.push((start, psdu));
}

fn channel(frame: &SoftFrame) -> (i64, f64) {
    match (frame.extra("channel"), frame.extra("nominal frequency")) {
        (Some(&Value::Long(number)), Some(&Value::Double(hertz))) => (number, hertz),
        other => panic!("{other:?}"),
    }
}

#[test]
fn the_channels_are_the_standards() {
    let numbers = |rate, bandwidth, center_hz| -> Vec<u8> {
        let rx = wideband(rate, bandwidth, center_hz).unwrap();
        rx.channels().iter().map(|channel| channel.number).collect()
    };
    assert_eq!(numbers(20e6, 20e6, 2438e6), [6]);
    assert_eq!(numbers(40e6, 20e6, 2477e6), [12, 13, 14]);
    assert_eq!(numbers(80e6, 20e6, 5210e6), [36, 40, 44, 48]);
    assert_eq!(numbers(80e6, 20e6, 5735e6), [144, 149, 153]);
    assert_eq!(numbers(20e6, 10e6, 5890e6), [177, 178, 179]);
    assert_eq!(numbers(60e6, 20e6, 5955e6), [2, 1, 5]);
    assert_eq!(numbers(20e6, 20e6, 7115e6), [233]);
    for (center_hz, cause) in [
        (915e6, "channel 1, at 2412 MHz"),
        (5190e6, "channel 36"),
        (f64::NAN, "NaN"),
    ] {
        let refusal = wideband(20e6, 20e6, center_hz).err().unwrap().to_string();
        assert!(
            refusal.starts_with("center_freq") && refusal.contains(cause),
            "{refusal}"
        );
    }
}

#[test]
fn each_frame_comes_once_on_its_own_channel_beside_a_dc_spike() {
    for (sample_rate, bandwidth, center_hz, snr_db) in [
        (40e6, 20e6, 2432e6, 25.0),
        (40e6, 20e6, 2432e6, 8.0),
        (30.72e6, 20e6, 2439.5e6, 60.0),
        (20e6, 20e6, 2413e6, 25.0),
        (61.44e6, 20e6, 6015e6, 90.0),
        (25e6, 10e6, 5892e6, 25.0),
    ] {
        let mut rx = wideband(sample_rate, bandwidth, center_hz).unwrap();
        let mut scene = Scene::new(1, Mcs::Qpsk1_2);
        (scene.tx.sample_rate, scene.tx.bandwidth) = (sample_rate, bandwidth);
        scene.samples.resize(20_000, Sample::ZERO);
        let channels: Vec<_> = rx.channels().iter().copied().cycle().take(40).collect();
        for (i, channel) in channels.iter().enumerate() {
            let start = scene.after_silence();
            scene.tx.postamble = i % 3 == 0;
            add(&mut scene, start, channel.frequency_hz - center_hz, 0.0);
        }
        let scene = scene.at_snr(snr_db).distorted(|_, x| x + 0.5);
        let frames = rx.receive_all(&scene.samples);
        let case = format!("{sample_rate} around {center_hz} at {snr_db} dB");
        assert_eq!((scene.valid(&frames), frames.len()), (40, 40), "{case}");
        for ((frame, expected), (start, _)) in frames.iter().zip(channels).zip(&scene.sent) {
            assert_eq!(
                channel(frame),
                (expected.number.into(), expected.frequency_hz),
                "{case}"
            );
            assert!(frame.offset.abs_diff(*start as u64) < 12, "{case}");
        }
    }
}

#[test]
fn channels_are_received_at_once_on_two_antennas_however_the_stream_is_cut() {
    let mut scene = Scene::new(2, Mcs::Qam16_1_2);
    scene.tx.sample_rate = 80e6;
    for _ in 0..3 {
        let start = scene.after_silence();
        for (offset_hz, gain_db) in [(-25e6, 0.0), (0.0, -15.0), (25e6, 0.0)] {
            add(&mut scene, start, offset_hz, gain_db);
        }
    }
    let scene = scene.at_snr(35.0);
    let second: Vec<_> = scene.samples.iter().map(|x| x * Sample::I).collect();
    let in_pieces = |size: usize| {
        let mut config = RxConfig::default();
        (config.sample_rate, config.antennas) = (80e6, 2);
        let (mut rx, mut frames) = (WidebandRx::new(config, 2437e6).unwrap(), Vec::new());
        for (first, second) in scene.samples.chunks(size).zip(second.chunks(size)) {
            rx.push_antennas(&[first, second], &mut frames).unwrap();
        }
        rx.finish(&mut frames);
        frames
    };
    let whole = in_pieces(usize::MAX);
    let mut numbers: Vec<_> = whole.iter().map(|frame| channel(frame).0).collect();
    numbers.sort_unstable();
    assert_eq!(
        (scene.valid(&whole), numbers),
        (9, vec![1, 1, 1, 6, 6, 6, 11, 11, 11])
    );
    assert!(in_pieces(333) == whole);
}

#[test]
fn a_frame_at_the_centre_is_received_whether_or_not_that_is_a_channel() {
    for (sample_rate, center_hz, number) in
        [(40e6, 2450e6, None), (20e6, 2437e6, Some(Value::Long(6)))]
    {
        let mut scene = Scene::new(3, Mcs::Qpsk1_2);
        scene.tx.sample_rate = sample_rate;
        let scene = scene.traffic(5, 200).at_snr(25.0);
        let frames = wideband(sample_rate, 20e6, center_hz)
            .unwrap()
            .receive_all(&scene.samples);
        assert_eq!((scene.valid(&frames), frames.len()), (5, 5));
        assert_eq!(frames[0].extra("channel"), number.as_ref());
        assert_eq!(
            frames[0].extra("nominal frequency"),
            Some(&Value::Double(center_hz))
        );
    }
}
