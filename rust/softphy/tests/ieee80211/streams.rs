//! Any input, cut in any way.

use crate::air::{counter, rx, tone};
use crate::scene::Scene;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use softphy::Sample;
use softphy::frame::SoftFrame;
use softphy::phy::ieee80211::{Mcs, Rx, RxConfig, Tx, TxConfig};
use softphy::phy::{Receiver, Transmitter};
use softphy::simd::Simd;

/// Valid, damaged and colliding frames with postambles, over a tone, and longer than the history.
fn eventful(sample_rate: f64) -> Scene {
    let mut scene = Scene::new(1, Mcs::Bpsk1_2);
    (scene.tx.postamble, scene.tx.sample_rate) = (true, sample_rate);
    scene = scene
        .pairs(2, 4095, 8.0)
        .pairs(2, 4095, -8.0)
        .pairs(5, 100, 0.0);
    scene.tx.encoding = Mcs::Qam16_1_2;
    scene = scene.traffic(20, 300).pairs(10, 300, 12.0);
    scene.at_snr(7.0).distorted(|n, x| x + tone(0.21, n))
}

fn in_pieces(mut rx: Rx, samples: &[Sample], size: usize) -> (Vec<SoftFrame>, softphy::Counters) {
    let mut frames = Vec::new();
    samples
        .chunks(size)
        .for_each(|piece| rx.push(piece, &mut frames));
    rx.finish(&mut frames);
    (frames, rx.counters())
}

#[test]
fn output_does_not_depend_on_the_cutting_or_the_vector_path() {
    for sample_rate in [20e6, 23e6] {
        let samples = eventful(sample_rate).samples;
        let on = |simd| rx(|config| (config.sample_rate, config.simd) = (sample_rate, simd));
        let whole = in_pieces(on(None), &samples, samples.len());
        assert!(whole.0.iter().any(|frame| !frame.fcs_ok) && whole.0.len() > 40);
        for size in [1, 77, 5000] {
            assert!(
                in_pieces(on(None), &samples, size) == whole,
                "pieces of {size}"
            );
        }
        for simd in Simd::available() {
            assert!(
                in_pieces(on(Some(simd)), &samples, 4096) == whole,
                "{}",
                simd.path()
            );
        }
    }
}

#[test]
fn frames_come_within_the_stated_latency_and_valid_ones_sooner() {
    for (snr_db, postamble, bytes) in [
        (30.0, false, 14),
        (30.0, false, 1500),
        (10.0, false, 300),
        (10.0, true, 300),
    ] {
        let mut scene = Scene::new(2, Mcs::Qam64_3_4);
        scene.tx.postamble = postamble;
        let (mut scene, mut rx, mut frames) = (scene.traffic(1, bytes), rx(|_| ()), Vec::new());
        let wait = if snr_db > 20.0 {
            32
        } else {
            rx.latency_samples()
        };
        scene.samples.extend(vec![Sample::ZERO; wait]);
        rx.push(&scene.at_snr(snr_db).samples, &mut frames);
        assert_eq!(frames.len(), 1, "{snr_db} dB, {bytes} bytes");
    }
}

#[test]
fn a_second_stream_gives_the_same_frames_at_later_offsets() {
    let mut scene = Scene::new(3, Mcs::Qpsk3_4);
    scene.tx.sample_rate = 25e6;
    let (samples, mut rx) = (
        scene.traffic(3, 100).at_snr(20.0).samples,
        rx(|config| config.sample_rate = 25e6),
    );
    let (mut first, second) = (rx.receive_all(&samples), rx.receive_all(&samples));
    first
        .iter_mut()
        .for_each(|frame| frame.offset += samples.len() as u64);
    assert!(first.len() == 3 && first == second);
}

#[test]
fn any_level_works_and_samples_that_are_not_finite_are_counted() {
    for gain in [1e-12, 1.0, 1e12] {
        let mut scene = Scene::new(4, Mcs::Qam16_1_2)
            .traffic(4, 100)
            .at_snr(20.0)
            .distorted(|_, x| x * gain);
        for ((start, _), wrong) in
            scene
                .sent
                .iter()
                .zip([f32::NAN, f32::INFINITY, f32::MIN, f32::NAN])
        {
            scene.samples[start + 700].im = wrong;
        }
        let mut rx = rx(|_| ());
        assert_eq!(scene.valid(&rx.receive_all(&scene.samples)), 4, "{gain}");
        assert_eq!(counter(&rx, "nonfinite_samples"), 4);
    }
}

#[test]
fn bad_settings_and_psdus_are_refused_by_name() {
    let refusal = |change: fn(&mut RxConfig)| {
        let mut config = RxConfig::default();
        change(&mut config);
        Rx::new(config).err().unwrap().to_string()
    };
    assert!(refusal(|config| config.sample_rate = 10e6).starts_with("samp_rate"));
    assert!(refusal(|config| config.sample_rate = f64::NAN).starts_with("samp_rate"));
    assert!(refusal(|config| config.bandwidth = 40e6).starts_with("bandwidth"));
    assert!(refusal(|config| config.list_size = 0).starts_with("list_size"));
    assert!(Mcs::from_encoding(8).is_err() && Mcs::from_encoding(-1).is_err());

    let mut config = TxConfig::default();
    let mut tx = Tx::new(config.clone()).unwrap();
    assert!(tx.modulate(&[]).is_err() && tx.modulate(&[0; 4096]).is_err());
    assert_ne!(
        tx.modulate(&[0]).unwrap(),
        tx.modulate(&[0]).unwrap(),
        "the seed moves on"
    );
    config.scrambler_seed = Some(128);
    assert!(Tx::new(config).is_err());
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 400,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn mangled_frames_give_well_formed_output(
        seed: u64,
        encoding in 0..8i64,
        injuries in prop::collection::vec((0..6000usize, 1..600usize, -45..20i32, 0..3u8), 0..6),
    ) {
        let mut scene = Scene::new(seed, Mcs::from_encoding(encoding).unwrap());
        scene.tx.postamble = seed % 2 == 0;
        let mut scene = scene.pairs(1, 60, 10.0).traffic(1, 60).at_snr(30.0);
        for (start, length, exponent, kind) in injuries {
            let (start, gain) = (start % scene.samples.len(), 10f32.powi(exponent));
            for x in scene.samples[start..].iter_mut().take(length) {
                *x = [*x * gain, gain.into(), x.conj()][usize::from(kind)];
            }
        }
        let frames = scene.heard_with(|config| (config.llrs, config.tone_suppression) = (seed % 3 == 0, seed % 5 > 1));
        prop_assert!(scene.valid(&frames) <= 3);
        for frame in frames {
            prop_assert_eq!(frame.hints.len(), 8 * frame.psdu.len());
            let numbers = [frame.snr_db, frame.rssi_dbfs, frame.frequency_offset_hz];
            prop_assert!(numbers.iter().chain(frame.llrs.iter().flatten()).all(|x| x.is_finite()));
        }
    }
}
