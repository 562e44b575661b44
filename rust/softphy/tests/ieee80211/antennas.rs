//! Two antennas.

use crate::air::{counter, rx};
use crate::hints::{Counts, assert_promise, tally};
use crate::scene::{PREAMBLE, Scene};
use rand::RngExt;
use softphy::Sample;
use softphy::frame::{SoftFrame, Value};
use softphy::phy::Receiver;
use softphy::phy::ieee80211::{Mcs, Rx, RxConfig};
use softphy::simd::Simd;
use softphy_sim::Random;
use softphy_sim::channel::{add_burst, add_noise, amplitude, gaussian, multipath};

use std::f32::consts::TAU;

/// What happens to a burst on its way to one antenna.
type Path = fn(&mut Random, &[Sample]) -> Vec<Sample>;

fn scaled(burst: &[Sample], gain: Sample) -> Vec<Sample> {
    burst.iter().map(|x| x * gain).collect()
}

const LINE_OF_SIGHT: Path =
    |random, burst| scaled(burst, Sample::cis(random.random_range(0.0..TAU)));
const RAYLEIGH: Path = |random, burst| scaled(burst, gaussian(random));
/// Echoes of 50 ns spread, at a constant power.
const ECHOES: Path = |random, burst| multipath(random, burst, 1.0);

/// The truth, and what each antenna receives.
struct Pair {
    scene: Scene,
    streams: [Vec<Sample>; 2],
}

impl Pair {
    fn new(seed: u64, mcs: Mcs) -> Self {
        Self {
            scene: Scene::new(seed, mcs),
            streams: Default::default(),
        }
    }

    fn add(&mut self, start: usize, bytes: usize, gain_db: f64, path: Path) {
        let (psdu, burst) = self.scene.burst(bytes);
        self.scene.sent.push((start, psdu));
        for stream in &mut self.streams {
            add_burst(
                stream,
                start,
                &path(&mut self.scene.random, &burst),
                gain_db,
            );
        }
    }

    fn after_silence(&mut self) -> usize {
        self.streams[0].len() + self.scene.random.random_range(500..1000)
    }

    fn traffic(mut self, count: usize, bytes: usize, path: Path) -> Self {
        for _ in 0..count {
            let start = self.after_silence();
            self.add(start, bytes, 0.0, path);
        }
        self
    }

    fn at_snr(mut self, snr_db: [f64; 2]) -> Self {
        for (stream, snr_db) in self.streams.iter_mut().zip(snr_db) {
            add_noise(&mut self.scene.random, stream, -snr_db);
        }
        self
    }

    /// Adds `signal`, repeated, 10 dB above the frames. Its phase at the second antenna is `radians`.
    fn under(mut self, signal: &[Sample], radians: f32) -> Self {
        for (stream, phase) in self.streams.iter_mut().zip([0.0, radians]) {
            let gain = Sample::from_polar(amplitude(10.0), phase);
            stream
                .iter_mut()
                .zip(signal.iter().cycle())
                .for_each(|(x, other)| *x += other * gain);
        }
        self
    }

    fn in_pieces(&self, rx: &mut Rx, size: usize) -> Vec<SoftFrame> {
        let mut frames = Vec::new();
        for (first, second) in self.streams[0]
            .chunks(size)
            .zip(self.streams[1].chunks(size))
        {
            rx.push_antennas(&[first, second], &mut frames).unwrap();
        }
        rx.finish(&mut frames);
        frames
    }

    fn frames(&self) -> Vec<SoftFrame> {
        self.in_pieces(&mut rx(|config| config.antennas = 2), usize::MAX)
    }

    fn valid(&self) -> usize {
        self.scene.valid(&self.frames())
    }

    fn valid_on_the_first(&self) -> usize {
        self.scene.valid(&rx(|_| ()).receive_all(&self.streams[0]))
    }
}

/// The SNR at which `valid` counts nine tenths of `count` frames, by bisection around `guess_db`.
fn threshold_db(guess_db: f64, count: usize, valid: impl Fn(f64) -> usize) -> f64 {
    [4.0, 2.0, 1.0, 0.5, 0.25, 0.125, 0.06, 0.03]
        .iter()
        .fold(guess_db, |snr_db, step| {
            snr_db
                + if valid(snr_db) * 10 >= count * 9 {
                    -step
                } else {
                    *step
                }
        })
}

/// The figures of docs/ieee80211.md.
#[test]
#[ignore = "a measurement, which takes a minute"]
fn print_the_gains() {
    const COUNT: usize = 400;
    for (name, path, offset_db) in [
        ("white noise", LINE_OF_SIGHT, 0.0),
        ("Rayleigh", RAYLEIGH, 6.0),
        ("echoes", ECHOES, 1.0),
    ] {
        for (mcs, guess_db) in [
            (Mcs::Bpsk1_2, -2.0),
            (Mcs::Qam16_1_2, 6.0),
            (Mcs::Qam64_3_4, 15.0),
        ] {
            let clean = Pair::new(1, mcs).traffic(COUNT, 300, path);
            let air = |snr_db| {
                let mut pair = Pair::new(2, mcs);
                (pair.scene.sent, pair.streams) = (clean.scene.sent.clone(), clean.streams.clone());
                pair.at_snr([snr_db; 2])
            };
            let one = threshold_db(guess_db + offset_db, COUNT, |snr_db| {
                air(snr_db).valid_on_the_first()
            });
            let two = threshold_db(guess_db + offset_db, COUNT, |snr_db| air(snr_db).valid());
            println!(
                "{name}, {mcs} Mbit/s: {one:.2} dB with one, {two:.2} with two, gain {:.2}",
                one - two
            );
        }
    }
}

#[test]
fn two_antennas_gain_2_5_db_in_white_noise_and_6_db_in_fading() {
    // Each SNR is about that at which one antenna loses a tenth.
    for (mcs, path, snr_db, gain_db) in [
        (Mcs::Bpsk1_2, LINE_OF_SIGHT, -1.5, 2.5),
        (Mcs::Qam16_1_2, LINE_OF_SIGHT, 6.9, 2.5),
        (Mcs::Qam64_3_4, LINE_OF_SIGHT, 15.8, 2.5),
        (Mcs::Bpsk1_2, RAYLEIGH, 7.5, 6.0),
        (Mcs::Qam64_3_4, RAYLEIGH, 25.0, 6.0),
        (Mcs::Qam64_3_4, ECHOES, 20.5, 4.0),
    ] {
        let air = |snr_db| {
            Pair::new(1, mcs)
                .traffic(200, 300, path)
                .at_snr([snr_db; 2])
        };
        let (one, two) = (
            air(snr_db).valid_on_the_first(),
            air(snr_db - gain_db).valid(),
        );
        assert!(
            one < 196 && two >= one,
            "{mcs} Mbit/s at {snr_db} dB: {one}, {two}"
        );
    }
}

#[test]
fn a_steady_interferer_from_another_direction_is_nulled() {
    const AHEAD: Path = |_, burst| burst.to_vec();
    let mut random = softphy_sim::seeded(2);
    let noise: Vec<Sample> = (0..99_991).map(|_| gaussian(&mut random)).collect();
    let mut other = Scene::new(3, Mcs::Bpsk1_2);
    let data = other.burst(4000).1.split_off(PREAMBLE);
    let narrow: Vec<Sample> = noise
        .windows(8)
        .map(|part| part.iter().sum::<Sample>() / 8f32.sqrt())
        .collect();
    for (name, signal) in [("noise", &noise), ("OFDM", &data), ("narrow", &narrow)] {
        for (mcs, snr_db, radians) in [
            (Mcs::Bpsk1_2, 10.0, 1.0),
            (Mcs::Qam16_1_2, 20.0, 0.7),
            (Mcs::Qam64_3_4, 22.0, 2.5),
        ] {
            let pair = Pair::new(4, mcs)
                .traffic(40, 300, AHEAD)
                .under(signal, radians)
                .at_snr([snr_db; 2]);
            let frames = pair.frames();
            let case = format!("{name}, {mcs} Mbit/s");
            assert!(
                pair.scene.valid(&frames) >= 39,
                "{case}: {}",
                pair.scene.valid(&frames)
            );
            assert!(pair.valid_on_the_first() < 20, "{case}");
            // The null leaves the share sin^2(radians / 2) of both antennas' signal.
            let expected_db = snr_db as f32 + 10.0 * (2.0 * (radians / 2.0).sin().powi(2)).log10();
            let mean = |of: fn(&SoftFrame) -> f32| {
                frames.iter().map(of).sum::<f32>() / frames.len() as f32
            };
            let (snr, rssi) = (mean(|frame| frame.snr_db), mean(|frame| frame.rssi_dbfs));
            assert!(
                (snr - expected_db).abs() < 1.5 && rssi.abs() < 1.0,
                "{case}: {snr}, {rssi}"
            );
        }
    }
}

#[test]
fn hints_keep_their_promise_when_weak_under_an_interferer_and_under_bursts() {
    let mut random = softphy_sim::seeded(5);
    let noise: Vec<Sample> = (0..99_991).map(|_| gaussian(&mut random)).collect();
    let traffic = |path| Pair::new(5, Mcs::Qam16_1_2).traffic(100, 500, path);
    let mut bursts = traffic(ECHOES);
    for (i, (start, _)) in bursts.scene.sent.iter().enumerate() {
        for stream in &mut bursts.streams {
            let burst = LINE_OF_SIGHT(&mut random, &noise[500 * i..][..100 + 5 * i]);
            add_burst(stream, start + 600 + 20 * i, &burst, 5.0);
        }
    }
    for (case, pair) in [
        ("weak", traffic(LINE_OF_SIGHT).at_snr([3.3; 2])),
        ("echoes", traffic(ECHOES).at_snr([4.0; 2])),
        (
            "interferer",
            traffic(RAYLEIGH).under(&noise, 1.0).at_snr([10.0; 2]),
        ),
        ("bursts", bursts.at_snr([15.0; 2])),
    ] {
        let mut counts = Counts::default();
        assert!(
            tally(&pair.scene, &pair.frames(), &mut counts) > 75,
            "{case}"
        );
        assert_promise(&counts, case);
    }
}

#[test]
fn a_noisy_silent_or_doubled_antenna_does_no_harm() {
    let pair = || {
        Pair::new(6, Mcs::Qam64_3_4)
            .traffic(20, 300, LINE_OF_SIGHT)
            .at_snr([20.0, -20.0])
    };
    let (mut silent, mut doubled, mut swapped) = (pair(), pair(), pair());
    silent.streams[1].fill(Sample::new(f32::NAN, 0.0));
    doubled.streams[1] = doubled.streams[0].clone();
    swapped.streams.reverse();
    swapped.streams[1]
        .iter_mut()
        .for_each(|x| *x = *x * 1e-4 + 1e-3);
    assert_eq!(
        [&pair(), &silent, &doubled, &swapped].map(Pair::valid),
        [20; 4]
    );

    let mut both = rx(|config| config.antennas = 2);
    assert_eq!(silent.in_pieces(&mut both, 1000).len(), 20);
    assert_eq!(
        counter(&both, "nonfinite_samples"),
        counter(&both, "samples")
    );
    assert_eq!(both.receive_all(&silent.streams[0]).len(), 20);
    assert!(
        both.push_antennas(&[&[Sample::ONE], &[]], &mut Vec::new())
            .is_err()
    );
    let mut config = RxConfig::default();
    config.antennas = 3;
    assert!(
        Rx::new(config)
            .err()
            .unwrap()
            .to_string()
            .starts_with("antennas")
    );
}

#[test]
fn the_snr_is_that_of_the_combination_and_the_csi_the_first_antennas() {
    let mut pair = Pair::new(7, Mcs::Qam16_1_2).traffic(5, 500, |_, burst| burst.to_vec());
    // The second antenna has only an echo, of twice the amplitude.
    pair.streams[1].rotate_right(3);
    pair.streams[1].iter_mut().for_each(|x| *x *= 2.0);
    for frame in pair.at_snr([20.0; 2]).frames() {
        assert!(
            (frame.snr_db - 27.0).abs() < 1.0 && (frame.rssi_dbfs - 4.0).abs() < 0.4,
            "{} {}",
            frame.snr_db,
            frame.rssi_dbfs
        );
        let Some(Value::Samples(csi)) = frame.extra("csi") else {
            panic!("no csi")
        };
        assert!(
            csi.len() == 52
                && csi
                    .iter()
                    .all(|h| (h.norm() * 52f32.sqrt() / 64.0 - 1.0).abs() < 0.2)
        );
    }
}

#[test]
fn frames_of_equal_power_that_collide_are_both_received_however_the_streams_are_cut() {
    let mut pair = Pair::new(8, Mcs::Qpsk1_2);
    pair.scene.tx.postamble = true;
    for _ in 0..20 {
        let start = pair.after_silence();
        pair.add(start, 300, 0.0, LINE_OF_SIGHT);
        pair.add(start + 1500, 300, 0.0, LINE_OF_SIGHT);
    }
    let pair = pair.at_snr([25.0; 2]);
    let whole = pair.frames();
    assert!(
        pair.scene.valid(&whole) >= 34 && pair.valid_on_the_first() < 10,
        "{}",
        pair.scene.valid(&whole)
    );
    for (simd, size) in Simd::available().zip([77, 1, 5000]) {
        let mut rx = rx(|config| (config.antennas, config.simd) = (2, Some(simd)));
        assert!(pair.in_pieces(&mut rx, size) == whole, "{}", simd.path());
    }
}

#[test]
fn noise_gives_no_frames() {
    let mut pair = Pair::new(9, Mcs::Bpsk1_2);
    pair.streams = [(); 2].map(|()| vec![Sample::ZERO; 2_000_000]);
    assert_eq!(pair.at_snr([0.0; 2]).frames(), []);
}
