//! What files, front ends and schedulers do to a stream.

use crate::air::{Air, BYTE, config, receive, sealed};
use rand::RngExt;
use softphy::Sample;
use softphy::phy::ieee802154::{PostambleForm, Rx, RxConfig, Synchronizer, Tx, TxConfig};
use softphy::phy::{Receiver, Transmitter};
use softphy::simd::Simd;
use softphy_sim::channel::{add_burst, add_noise, gaussian};

/// Frames of all sizes and strengths, on top of each other, with bursts of noise, DC and a tone.
fn crowd(seed: u64, sample_rate: f64) -> Air {
    let mut air = Air::new(seed).with_postamble(PostambleForm::AfterFcs);
    air.tx.sample_rate = sample_rate;
    for _ in 0..24 {
        let (start, length) = (
            air.random.random_range(0..150_000),
            air.random.random_range(5..=127),
        );
        let (psdu, gain_db) = (air.psdu(length), air.random.random_range(0.0..20.0));
        air.send_at(start, psdu, gain_db);
        let at = air.random.random_range(0..air.samples.len() - 500);
        add_noise(&mut air.random, &mut air.samples[at..][..500], 25.0);
    }
    let tone: Vec<Sample> = (0..60_000)
        .map(|n| Sample::cis(0.3 * (n % 1_000_000) as f32) + 2.0)
        .collect();
    add_burst(&mut air.samples, 40_000, &tone, 10.0);
    air.noise(15.0)
}

#[test]
fn neither_the_cutting_nor_the_vector_path_changes_anything() {
    for (&synchronizer, sample_rate) in Synchronizer::ALL
        .iter()
        .flat_map(|s| [(s, 4e6), (s, 2.5e6)])
    {
        let mut air = crowd(1, sample_rate);
        let on = |simd| {
            config(|c| {
                (c.synchronizer, c.sample_rate, c.simd, c.llrs) =
                    (synchronizer, sample_rate, Some(simd), true)
            })
        };
        let expected = receive(on(Simd::PORTABLE), &air.samples);
        assert!(expected.len() >= 5);
        for (simd, longest_cut) in Simd::available().zip([3000, 1, 100]) {
            let (mut rx, mut frames, mut rest) =
                (Rx::new(on(simd)).unwrap(), Vec::new(), &air.samples[..]);
            while !rest.is_empty() {
                let part = rest
                    .split_off(..air.random.random_range(1..=longest_cut).min(rest.len()))
                    .unwrap();
                rx.push(part, &mut frames);
            }
            rx.finish(&mut frames);
            assert!(
                frames == expected,
                "{synchronizer} at {sample_rate} on {simd:?}"
            );
        }
    }
}

#[test]
fn a_crowd_gives_no_frame_twice_and_none_wrong() {
    for seed in 10..30 {
        let air = crowd(seed, 4e6);
        let frames = air.receive();
        assert_eq!(
            air.whole(&frames),
            frames.iter().filter(|frame| frame.fcs_ok).count()
        );
        for (start, _) in &air.sent {
            let near = |offset: usize| start.abs_diff(offset) < 64;
            let sent = air.sent.iter().filter(|(other, _)| near(*other)).count();
            assert!(
                frames
                    .iter()
                    .filter(|frame| near(frame.offset as usize))
                    .count()
                    <= sent,
                "seed {seed}"
            );
        }
    }
}

#[test]
fn a_file_may_be_one_frame_at_any_level_on_a_dc_offset() {
    for (length, level) in [(3, 1.0), (5, 1e-9), (127, 1e9)] {
        let mut air = Air::new(2);
        let psdu = air.psdu(length);
        let samples: Vec<Sample> = air
            .burst(&psdu)
            .iter()
            .map(|x| (x + Sample::new(2.0, -2.5)) * level)
            .collect();
        for synchronizer in [Synchronizer::Coherent, Synchronizer::Mcm] {
            let frames = receive(config(|c| c.synchronizer = synchronizer), &samples);
            assert!(
                frames.len() == 1 && frames[0].psdu == psdu && frames[0].offset <= 1,
                "{length}, {synchronizer}"
            );
        }
    }
}

#[test]
fn a_good_frame_is_delivered_with_its_last_sample_even_with_no_gap() {
    let (mut tx, mut rx) = (
        Tx::new(TxConfig::default()).unwrap(),
        Rx::new(RxConfig::default()).unwrap(),
    );
    for psdu in (5..=127).map(|length| Air::new(length as u64).psdu(length)) {
        let mut frames = Vec::new();
        rx.push(&tx.modulate(&psdu).unwrap(), &mut frames);
        assert!(
            frames.len() == 1 && frames[0].psdu == psdu,
            "{}",
            psdu.len()
        );
    }
}

#[test]
fn a_weak_frame_follows_one_60_db_stronger() {
    let mut air = Air::new(3);
    for i in 0..40 {
        let psdu = air.psdu(if i % 2 == 0 { 127 } else { 20 });
        air.send(psdu, if i % 2 == 0 { 60.0 } else { 0.0 });
    }
    let air = air.noise(10.0);
    let frames = air.receive();
    assert_eq!((air.whole(&frames), frames.len()), (40, 40));
}

#[test]
fn a_truncated_frame_is_damaged_and_the_next_stream_goes_on() {
    let mut air = Air::new(4);
    let (zeros, mut rx) = (
        air.burst(&sealed(&[0; 30])),
        Rx::new(RxConfig::default()).unwrap(),
    );
    let cut = rx.receive_all(&zeros[..7 * BYTE]).remove(0);
    assert!(!cut.fcs_ok && cut.hints[3..].iter().all(|hint| hint.value() == 0));
    let whole = rx.receive_all(&zeros).remove(0);
    assert!(whole.fcs_ok && whole.offset.abs_diff(7 * BYTE as u64) <= 1);
}

#[test]
fn wild_samples_harm_only_where_they_are() {
    let wild = [f32::NAN, f32::INFINITY, f32::MAX, 9e14, -1e-44];
    for &synchronizer in Synchronizer::ALL {
        let mut air = Air::new(5).frames(20, 30).noise(30.0);
        for (i, (start, _)) in air.sent.iter().enumerate().step_by(2) {
            air.samples[start + 2000..][..1 + 40 * (i / 10)]
                .fill(Sample::new(wild[i / 2 % 5], 1.0));
        }
        let frames = receive(
            config(|c| (c.synchronizer, c.llrs) = (synchronizer, true)),
            &air.samples,
        );
        for (_, psdu) in air.sent.iter().skip(1).step_by(2) {
            assert!(
                frames.iter().any(|frame| frame.psdu == *psdu),
                "{synchronizer}"
            );
        }
        for frame in frames {
            assert!(
                [frame.snr_db, frame.rssi_dbfs, frame.frequency_offset_hz]
                    .iter()
                    .chain(frame.llrs.iter().flatten())
                    .all(|x| x.is_finite())
            );
        }
    }
}

#[test]
fn noise_gives_no_frames() {
    let mut random = softphy_sim::seeded(6);
    let noise: Vec<Sample> = (0..4_000_000).map(|_| gaussian(&mut random)).collect();
    for (synchronizer, sample_rate) in [
        (Synchronizer::Coherent, 4e6),
        (Synchronizer::Coherent, 2e6),
        (Synchronizer::Mcm, 4e6),
    ] {
        assert_eq!(
            receive(
                config(|c| (c.synchronizer, c.sample_rate) = (synchronizer, sample_rate)),
                &noise
            ),
            []
        );
    }
}

#[test]
fn bad_settings_and_psdus_are_refused_with_the_cause() {
    for sample_rate in [1e6, 126e6, f64::NAN] {
        let refusal = Rx::new(config(|c| c.sample_rate = sample_rate))
            .err()
            .unwrap();
        assert!(refusal.to_string().contains("2e6 to 125e6"));
    }
    for length in [0, 2, 128] {
        let refusal = Tx::new(TxConfig::default())
            .unwrap()
            .modulate(&vec![0; length])
            .unwrap_err();
        assert!(refusal.to_string().contains("3 to 127 bytes"));
    }
}

#[test]
fn the_end_of_a_damaged_frame_starts_no_other() {
    let mut air = Air::new(1);
    for _ in 0..600 {
        let psdu = air.psdu(40);
        let start = air.send(psdu, 0.0);
        air.samples[start + 20 * BYTE..][..8 * BYTE].fill(Sample::ZERO);
    }
    let air = air.noise(32.0);
    assert_eq!(air.receive().len(), 600);
}
