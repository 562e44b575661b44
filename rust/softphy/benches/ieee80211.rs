//! The 802.11 receiver's speed on each vector path and kind of input, with default settings.

#[path = "../tests/ieee80211/scene.rs"]
mod scene;

use scene::{PREAMBLE, Scene};
use softphy::Sample;
use softphy::phy::Receiver;
use softphy::phy::ieee80211::{Mcs, Rx, RxConfig};
use softphy::simd::Simd;
use std::time::Instant;

/// Nothing but the preambles of frames that claim `bytes`.
fn preambles(bytes: usize) -> Scene {
    let mut scene = Scene::new(1, Mcs::Qam64_3_4);
    for _ in 0..200 {
        let (_, burst) = scene.burst(bytes);
        scene.samples.extend(&burst[..PREAMBLE]);
    }
    scene.at_snr(30.0)
}

/// Millions of samples a second in the best of many short runs, which other processes disturb least.
fn speed(simd: Simd, samples: &[Sample]) -> f64 {
    let mut config = RxConfig::default();
    config.simd = Some(simd);
    let (mut rx, mut frames) = (Rx::new(config).expect("default settings"), Vec::new());
    let run = |_| {
        let began = Instant::now();
        samples
            .chunks(4096)
            .for_each(|chunk| rx.push(chunk, &mut frames));
        frames.clear();
        samples.len() as f64 / began.elapsed().as_secs_f64() / 1e6
    };
    // The first runs use up the receiver's allowance for decoding samples twice.
    (0..100).map(run).skip(30).fold(0.0, f64::max)
}

fn main() {
    let busy = |snr_db| {
        Scene::new(1, Mcs::Qam64_3_4)
            .traffic(20, 1500)
            .at_snr(snr_db)
    };
    let slowest = || Scene::new(1, Mcs::Bpsk1_2);
    let cases = [
        ("54 Mbit/s at 30 dB", busy(30.0)),
        ("54 Mbit/s at 20 dB", busy(20.0)),
        ("6 Mbit/s at 2 dB", slowest().traffic(8, 500).at_snr(2.0)),
        ("noise", busy(-40.0)),
        ("collisions", slowest().pairs(6, 400, 8.0).at_snr(20.0)),
        ("preambles of 4095 bytes", preambles(4095)),
        ("preambles of 300 bytes", preambles(300)),
    ];
    for simd in Simd::available() {
        let speeds = cases
            .each_ref()
            .map(|(_, scene)| speed(simd, &scene.samples));
        for ((name, _), speed) in cases.iter().zip(speeds) {
            let ratio = speed / speeds[0];
            println!(
                "{:8} {name:24} {speed:6.1} MS/s {ratio:5.2}x the first",
                simd.path()
            );
        }
    }
}
