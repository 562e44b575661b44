//! Two antennas: the gain over one, interferers, and hints.

use crate::air::{Air, BYTE, config, receive};
use crate::field::Flaw;
use rand::RngExt;
use softphy::Sample;
use softphy::frame::SoftFrame;
use softphy::phy::Receiver;
use softphy::phy::ieee802154::{Rx, RxConfig, Synchronizer};
use softphy::simd::Simd;
use softphy_sim::Random;
use softphy_sim::channel::{add_burst, add_noise, gaussian};
use std::f32::consts::TAU;

type Streams = [Vec<Sample>; 2];

fn any_phase(random: &mut Random) -> Sample {
    Sample::cis(TAU * random.random::<f32>())
}

/// The frames of `air`, which must not overlap, at two antennas: each has its own `gain` at each.
fn at_antennas(air: &mut Air, gain: fn(&mut Random) -> Sample) -> Streams {
    [(); 2].map(|()| {
        let (mut stream, mut end) = (air.samples.clone(), air.samples.len());
        for &(start, _) in air.sent.iter().rev() {
            let gain = gain(&mut air.random);
            stream[start..end].iter_mut().for_each(|x| *x *= gain);
            end = start;
        }
        stream
    })
}

/// `streams` with the noise that gives a frame of power 1 this Eb/N0 at each antenna.
fn noisy(streams: &Streams, ebn0_db: f64) -> Streams {
    let mut random = softphy_sim::seeded(100);
    streams.clone().map(|mut stream| {
        add_noise(&mut random, &mut stream, 10.0 * 16f64.log10() - ebn0_db);
        stream
    })
}

fn combine_with(settings: RxConfig, [a, b]: &Streams, cut: usize) -> Vec<SoftFrame> {
    let (mut rx, mut frames) = (Rx::new(settings).unwrap(), Vec::new());
    for (a, b) in a.chunks(cut).zip(b.chunks(cut)) {
        rx.push_antennas(&[a, b], &mut frames).unwrap();
    }
    rx.finish(&mut frames);
    frames
}

fn combine(streams: &Streams) -> Vec<SoftFrame> {
    combine_with(config(|c| c.antennas = 2), streams, usize::MAX)
}

/// The frames that one antenna receives at `ebn0_db`, where it loses about a tenth, and those that two
/// receive at `gain_db` less.
fn one_and_two(gain: fn(&mut Random) -> Sample, ebn0_db: f64, gain_db: f64) -> (usize, usize) {
    let mut air = Air::new(1).frames(1000, 20);
    let streams = at_antennas(&mut air, gain);
    let one = air.whole(&receive(RxConfig::default(), &noisy(&streams, ebn0_db)[0]));
    assert!((860..940).contains(&one), "{one}");
    let frames = combine(&noisy(&streams, ebn0_db - gain_db));
    air.keep_promises(&frames, "two antennas");
    (one, air.whole(&frames))
}

#[test]
fn two_antennas_gain_two_and_a_half_decibels_in_white_noise() {
    let (one, two) = one_and_two(any_phase, 5.2, 2.5);
    assert!(two >= one, "{two} against {one}");
}

#[test]
fn two_antennas_gain_six_decibels_in_rayleigh_fading() {
    let (one, two) = one_and_two(gaussian, 13.5, 6.0);
    assert!(two >= one, "{two} against {one}");
}

#[test]
fn a_steady_interferer_from_another_direction_is_nulled() {
    let mut air = Air::new(2).frames(50, 40);
    let length = air.samples.len();
    let payload = air.psdu(127);
    let payload = air.burst(&payload)[7 * BYTE..130 * BYTE].to_vec();
    let noise: Vec<Sample> = (0..length).map(|_| gaussian(&mut air.random)).collect();
    let data: Vec<Sample> = payload.into_iter().cycle().take(length).collect();
    for (interferer, gain_db, radians) in [
        (&noise, 10.0, 1.2),
        (&noise, 25.0, 3.0),
        (&data, 10.0, -2.0),
    ] {
        let mut streams = [air.samples.clone(), air.samples.clone()];
        let turned: Vec<Sample> = interferer
            .iter()
            .map(|x| x * Sample::cis(radians))
            .collect();
        add_burst(&mut streams[0], 0, interferer, gain_db);
        add_burst(&mut streams[1], 0, &turned, gain_db);
        let streams = noisy(&streams, 14.0);
        assert!(air.whole(&receive(RxConfig::default(), &streams[0])) <= 5);
        let whole = air.whole(&combine(&streams));
        assert!(whole >= 49, "{gain_db} dB at {radians}: {whole}");
    }
}

/// Pairs of frames from two directions, the second starting inside the first, and bursts of noise.
fn collisions(bursts: bool) -> (Air, Streams) {
    let (mut air, mut streams) = (Air::new(3), Streams::default());
    for i in 0..80 {
        let start = i / 2 * 130 * BYTE + i % 2 * air.random.random_range(3 * BYTE..50 * BYTE);
        let (psdu, gain_db) = (air.psdu(60), air.random.random_range(0.0..12.0));
        let mut sources = vec![(start, air.burst(&psdu))];
        if bursts {
            let noise = (0..5 * BYTE).map(|_| 6.0 * gaussian(&mut air.random));
            sources.push((start + 30 * BYTE, noise.collect()));
        }
        for (at, source) in sources {
            for stream in &mut streams {
                let gain = any_phase(&mut air.random);
                add_burst(
                    stream,
                    at,
                    &source.iter().map(|x| x * gain).collect::<Vec<_>>(),
                    gain_db,
                );
            }
        }
        air.sent.push((start, psdu));
    }
    (air, noisy(&streams, 16.0))
}

#[test]
fn colliding_frames_are_subtracted_from_both_antennas() {
    let (air, streams) = collisions(false);
    let frames = combine(&streams);
    assert!(
        air.whole(&frames) >= 79 && frames.len() == 80,
        "{}",
        air.whole(&frames)
    );
}

#[test]
fn hints_hold_under_bursts_for_any_cutting_and_vector_path() {
    let (air, streams) = collisions(true);
    let frames = combine(&streams);
    let (_, wrong) = air.keep_promises(&frames, "bursts");
    assert!(wrong.iter().sum::<f64>() > 100.0);
    for (simd, cut) in Simd::available().zip([3000, 7, 100]) {
        let settings = config(|c| (c.antennas, c.simd) = (2, Some(simd)));
        assert!(combine_with(settings, &streams, cut) == frames, "{simd:?}");
    }
}

#[test]
fn flawed_frames_are_combined_too() {
    for flaw in [
        Flaw::Linewidth(1e3),
        Flaw::Cut(6.0),
        Flaw::Settling(60e3, 150e-6),
        Flaw::Echoes(1e-6),
    ] {
        let mut air =
            Air::new(4).impaired_frames(20, 40, |random, burst| flaw.apply(random, burst));
        let frames = combine(&noisy(&at_antennas(&mut air, any_phase), 20.0));
        assert_eq!((air.whole(&frames), frames.len()), (20, 20), "{flaw:?}");
    }
}

#[test]
fn a_dead_or_repeated_antenna_does_no_harm_and_a_live_one_adds_to_the_snr() {
    let mut air = Air::new(5).frames(10, 60);
    let [a, b] = noisy(&at_antennas(&mut air, any_phase), 14.0);
    let scaled = |stream: &[Sample], gain: f32| stream.iter().map(|x| x * gain).collect();
    for (streams, snr_db) in [
        ([a.clone(), a.clone()], 5.0),
        ([scaled(&a, 0.0), b.clone()], 5.0),
        ([a.clone(), scaled(&b, f32::NAN)], 5.0),
        ([a.clone(), scaled(&b, 0.03)], 8.0),
        ([scaled(&a, 1e-12), scaled(&b, 1e-12)], 8.0),
        ([scaled(&a, 1e12), scaled(&b, 1e12)], 8.0),
    ] {
        let frames = combine(&streams);
        assert_eq!((air.whole(&frames), frames.len()), (10, 10));
        let mean = frames.iter().map(|frame| frame.snr_db).sum::<f32>() / 10.0;
        assert!((mean - snr_db).abs() < 0.6, "{mean} dB, not {snr_db}");
    }
    assert!(
        combine(&[a, b])
            .iter()
            .all(|frame| frame.rssi_dbfs.abs() < 0.5)
    );
}

#[test]
fn noise_gives_no_frames_and_bad_streams_are_refused_with_the_cause() {
    let silence = vec![Sample::ZERO; 1_000_000];
    assert_eq!(
        combine(&noisy(&[silence.clone(), silence.clone()], 0.0)),
        []
    );
    let mut rx = Rx::new(config(|c| c.antennas = 2)).unwrap();
    let mut refusal = |streams: &[&[Sample]]| {
        rx.push_antennas(streams, &mut Vec::new())
            .unwrap_err()
            .to_string()
    };
    assert!(refusal(&[&silence]).contains("antennas is 2"));
    assert!(refusal(&[&silence[..5], &silence[..6]]).contains("5 samples"));
    for (antennas, synchronizer) in [
        (0, Synchronizer::Coherent),
        (3, Synchronizer::Coherent),
        (2, Synchronizer::Mcm),
    ] {
        let refusal = Rx::new(config(|c| {
            (c.antennas, c.synchronizer) = (antennas, synchronizer)
        }));
        assert!(refusal.err().unwrap().to_string().contains("antennas"));
    }
}
