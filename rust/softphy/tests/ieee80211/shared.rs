//! The standard's worked example, and recordings of real devices. Tests skip without those files.

use crate::air::{counter, rx};
use softphy::Sample;
use softphy::frame::Value;
use softphy::phy::ieee80211::{Mcs, Tx, TxConfig};
use softphy::phy::{Receiver, Transmitter};
use softphy::simd::Simd;
use softphy_sim::channel::add_burst;

fn read(name: &str) -> Option<Vec<u8>> {
    let path = format!("{}/../../../shared/{name}", env!("CARGO_MANIFEST_DIR"));
    std::fs::read(path)
        .inspect_err(|_| eprintln!("skipped: no {name}"))
        .ok()
}

fn worked_example() -> Option<(Vec<u8>, Vec<Sample>)> {
    let hex = String::from_utf8(read("standard/80211_example_psdu.hex")?).unwrap();
    let byte = |at: usize| u8::from_str_radix(&hex[2 * at..][..2], 16).unwrap();
    let table = String::from_utf8(read("standard/80211_example_samples.txt")?).unwrap();
    let numbers: Vec<f32> = table
        .split_whitespace()
        .map(|x| x.parse().unwrap())
        .collect();
    let samples = numbers.chunks(3).map(|row| Sample::new(row[1], row[2]));
    Some(((0..100).map(byte).collect(), samples.collect()))
}

fn recording(name: &str) -> Option<Vec<Sample>> {
    let bytes = read(&format!("captures/80211/{name}.ci16"))?;
    let part = |low, high| f32::from(i16::from_le_bytes([low, high]));
    let sample = |&[a, b, c, d]: &[u8; 4]| Sample::new(part(a, b), part(c, d));
    Some(bytes.as_chunks().0.iter().map(sample).collect())
}

#[test]
fn the_worked_example_is_reproduced_to_its_three_decimals() {
    let Some((psdu, expected)) = worked_example() else {
        return;
    };
    let mut config = TxConfig::default();
    (config.encoding, config.scrambler_seed) = (Mcs::Qam16_3_4, Some(93));
    let burst = Tx::new(config).unwrap().modulate(&psdu).unwrap();
    assert_eq!(burst.len(), expected.len());
    for (n, (ours, theirs)) in burst.iter().zip(expected).enumerate() {
        assert!(
            (ours * 52f32.sqrt() / 64.0 - theirs).norm() < 1e-3,
            "sample {n}"
        );
    }
}

#[test]
fn the_worked_example_is_decoded_though_its_fcs_is_not_a_crc() {
    let Some((psdu, samples)) = worked_example() else {
        return;
    };
    let frames = rx(|_| ()).receive_all(&samples);
    assert_eq!(
        (frames.len(), &frames[0].psdu, frames[0].offset),
        (1, &psdu, 0)
    );
    assert!(!frames[0].fcs_ok && frames[0].hints.iter().all(|hint| hint.value() == 15));
    assert_eq!(frames[0].extra("encoding"), Some(&Value::Unsigned(5)));
}

#[test]
fn every_frame_of_the_cable_recordings_is_valid_on_every_path() {
    for (mbps, count) in [
        (6, 20),
        (9, 18),
        (12, 20),
        (18, 18),
        (24, 19),
        (36, 18),
        (48, 17),
    ] {
        let Some(samples) = recording(&format!("cable_dot11a_{mbps}mbps")) else {
            return;
        };
        for simd in Simd::available() {
            let frames = rx(|config| config.simd = Some(simd)).receive_all(&samples);
            assert!(
                frames.len() == count && frames.iter().all(|frame| frame.fcs_ok),
                "{mbps}"
            );
        }
    }
}

#[test]
fn real_802_11n_frames_are_counted_and_give_no_frames() {
    let Some(samples) = recording("air_dot11n_26mbps") else {
        return;
    };
    let mut rx = rx(|_| ());
    let frames = rx.receive_all(&samples);
    // The recorder cut the short training off three of these, and off two of the 802.11n frames.
    let (valid, damaged): (Vec<_>, Vec<_>) = frames.iter().partition(|frame| frame.fcs_ok);
    assert_eq!((valid.len(), damaged.len()), (11, 1));
    // One is a block ACK request that lacks its end too.
    let (sure, lost) = damaged[0].hints.split_at(8 * 19);
    assert!(damaged[0].psdu[0] == 0x84 && sure.iter().all(|hint| hint.value() == 15));
    assert!(lost.iter().all(|hint| hint.value() == 0));
    assert_eq!(counter(&rx, "unsupported"), 12);
}

#[test]
fn real_frames_are_heard_under_other_real_frames() {
    let [Some(strong), Some(weak)] = ["cable_dot11a_6mbps", "cable_dot11a_12mbps"].map(recording)
    else {
        return;
    };
    let mut mixed = Vec::new();
    add_burst(&mut mixed, 0, &strong, 0.0);
    add_burst(&mut mixed, 1234, &weak, -10.0);
    let valid = |cancellation| {
        let frames = rx(|config| config.cancellation = cancellation).receive_all(&mixed);
        frames.iter().filter(|frame| frame.fcs_ok).count()
    };
    assert!(valid(false) <= 22);
    assert!(valid(true) >= 38, "{} of 40", valid(true));
}
