//! Noise, echoes, clocks, motion, tones and other radios.

use crate::air::{counter, rx, tone};
use crate::scene::{PREAMBLE, Scene};
use rand::RngExt;
use softphy::Sample;
use softphy::fec::bcjr::Algorithm;
use softphy::frame::Value;
use softphy::phy::Receiver;
use softphy::phy::ieee80211::Mcs;
use softphy_sim::channel::{add_noise, amplitude};

#[test]
fn as_few_frames_are_lost_as_by_viterbi_with_a_known_channel() {
    // The SNRs at which that receiver loses a tenth of 1000-byte frames.
    for (mcs, spread, snr_db) in [
        (Mcs::Bpsk1_2, 0.0, -0.3),
        (Mcs::Qpsk1_2, 0.0, 2.6),
        (Mcs::Qam16_1_2, 0.0, 8.2),
        (Mcs::Qam64_3_4, 0.0, 17.2),
        (Mcs::Qam16_1_2, 1.0, 10.9 + 0.5),
        (Mcs::Qam64_3_4, 1.0, 21.2 + 0.5),
    ] {
        let mut scene = Scene::new(1, mcs);
        scene.spread_samples = spread;
        let scene = scene.traffic(150, 1000).at_snr(snr_db);
        let valid = scene.valid(&scene.heard());
        assert!(valid >= 135, "{mcs} Mbit/s, spread {spread}: {valid}");
    }
}

#[test]
fn the_list_saves_frames_and_marks_them() {
    let scene = Scene::new(2, Mcs::Qam16_1_2).traffic(100, 1000).at_snr(7.2);
    let (plain, listed) = (
        scene.heard_with(|config| config.list_size = 1),
        scene.heard(),
    );
    let marked = listed
        .iter()
        .filter(|frame| frame.extra("repaired") == Some(&Value::Bool(true)));
    assert_eq!(scene.valid(&plain) + marked.count(), scene.valid(&listed));
    assert!(scene.valid(&listed) >= scene.valid(&plain) + 15);
}

#[test]
fn log_map_decodes_about_as_max_log_does() {
    let scene = Scene::new(3, Mcs::Qam64_2_3).traffic(20, 200).at_snr(16.0);
    assert!(scene.valid(&scene.heard_with(|config| config.decoder = Algorithm::LogMap)) >= 19);
}

#[test]
fn every_rate_carries_the_shortest_and_the_longest_frame_at_40_ppm() {
    for (&mcs, snr_db) in Mcs::ALL
        .iter()
        .zip([2.0, 4.5, 5.0, 7.5, 10.5, 14.0, 18.0, 19.5])
    {
        let mut scene = Scene::new(4, mcs);
        for ppm in [-40.0, 40.0] {
            scene.ppm = Some(ppm);
            scene = scene.traffic(1, 5).traffic(1, 14).traffic(1, 4095);
        }
        let scene = scene.at_snr(snr_db);
        assert_eq!(scene.valid(&scene.heard()), 6, "{mcs} Mbit/s");
    }
}

#[test]
fn metadata_is_right_at_every_width_and_sample_rate() {
    for (bandwidth, sample_rate) in [
        (20e6, 20e6),
        (20e6, 20.5e6),
        (20e6, 61.44e6),
        (10e6, 10e6),
        (10e6, 25e6),
        (5e6, 40e6),
    ] {
        let mut scene = Scene::new(5, Mcs::Qam64_3_4);
        (scene.tx.bandwidth, scene.tx.sample_rate, scene.ppm) =
            (bandwidth, sample_rate, Some(30.0));
        let scene = scene.traffic(5, 500).at_snr(22.0).distorted(|_, x| x * 0.1);
        let (frames, oversampling) = (scene.heard(), sample_rate / bandwidth);
        assert_eq!(
            (frames.len(), scene.valid(&frames)),
            (5, 5),
            "{sample_rate}"
        );
        for (frame, (start, _)) in frames.iter().zip(&scene.sent) {
            assert!(frame.offset.abs_diff(*start as u64) as f64 <= 1.5 * oversampling);
            assert_eq!(
                frame.duration_samples,
                ((400.0 + 19.0 * 80.0) * oversampling).round() as u64
            );
            assert!((frame.snr_db - 22.0).abs() < 1.0, "{}", frame.snr_db);
            assert!((frame.rssi_dbfs + 20.0).abs() < 0.3, "{}", frame.rssi_dbfs);
            let error_hz = f64::from(frame.frequency_offset_hz) - 260.0 * bandwidth * 30e-6;
            assert!(error_hz.abs() < 1e-5 * bandwidth, "{error_hz}");
            assert_eq!(frame.extra("frame bytes"), Some(&Value::Unsigned(500)));
        }
    }
}

fn with_echo(scene: Scene, delay: usize, gain: impl Fn(usize) -> Sample) -> Scene {
    let direct = scene.samples.clone();
    scene.distorted(|n, x| x + direct[n.saturating_sub(delay)] * gain(n))
}

#[test]
fn an_echo_anywhere_in_the_prefix_does_no_harm_and_shows_in_the_csi() {
    for (delay, gain) in [(4, 0.5), (8, 1.5), (12, 0.8), (15, 0.3), (15, 1.5)] {
        let scene = Scene::new(6, Mcs::Qam64_2_3).traffic(10, 500);
        let scene = with_echo(scene, delay, |_| gain.into()).at_snr(26.0);
        let frames = scene.heard();
        assert_eq!(scene.valid(&frames), 10, "delay {delay}, gain {gain}");
        let Some(Value::Samples(csi)) = frames[0].extra("csi") else {
            panic!("no csi")
        };
        assert_eq!(csi.len(), 52);
        for (carrier, measured) in (-26..=26).filter(|&carrier| carrier != 0).zip(csi) {
            let expected = (1.0 + gain * tone(-f64::from(carrier) / 64.0, delay)).norm();
            assert!(
                (measured.norm() * 52f32.sqrt() / 64.0 - expected).abs() < 0.25,
                "{delay}: {carrier}"
            );
        }
    }
}

#[test]
fn a_moving_channel_is_followed() {
    // On a 10 MHz channel this echo is 500 Hz from the direct path, and goes round once in a frame.
    let scene = Scene::new(7, Mcs::Qam16_1_2).traffic(20, 3000);
    let scene = with_echo(scene, 3, |n| 0.5 * tone(5e-5, n)).at_snr(16.0);
    assert!(scene.valid(&scene.heard()) >= 19);
}

#[test]
fn phase_noise_and_a_jump_of_phase_are_followed() {
    let (scene, mut random, mut phase) = (
        Scene::new(8, Mcs::Qam64_3_4).traffic(20, 1000),
        softphy_sim::seeded(8),
        0.0,
    );
    let jumps: Vec<usize> = scene
        .sent
        .iter()
        .map(|(start, _)| start + PREAMBLE + 10 * 80)
        .collect();
    let scene = scene.at_snr(25.0).distorted(|n, x| {
        phase += random.random_range(-0.008..0.008) + if jumps.contains(&n) { 2.0 } else { 0.0 };
        x * Sample::cis(phase)
    });
    assert!(scene.valid(&scene.heard()) >= 19);
}

#[test]
fn a_dc_offset_does_no_harm_even_without_tone_suppression() {
    for dc in [0.1, 3.0, 100.0] {
        let scene = Scene::new(9, Mcs::Qam64_3_4)
            .traffic(20, 100)
            .at_snr(21.0)
            .distorted(|_, x| x + dc);
        for suppression in [false, true] {
            assert_eq!(
                scene.valid(&scene.heard_with(|config| config.tone_suppression = suppression)),
                20
            );
        }
    }
}

#[test]
fn a_tone_is_suppressed_between_subcarriers_and_on_a_pilot() {
    for (turns, level_db) in [
        (0.1234, -10.0),
        (0.1234, 20.0),
        (7.0 / 64.0, 0.0),
        (-0.3, 10.0),
    ] {
        let scene = Scene::new(10, Mcs::Qam64_3_4).traffic(30, 400).at_snr(26.0);
        let scene = scene.distorted(|n, x| x + tone(turns, n) * amplitude(level_db));
        assert!(scene.valid(&scene.heard()) >= 29, "{turns}, {level_db} dB");
        let unaided = scene.valid(&scene.heard_with(|config| config.tone_suppression = false));
        assert!(level_db < 0.0 || unaided < 3);
    }
}

#[test]
fn noise_and_802_11b_give_no_frames() {
    const BARKER: [f32; 11] = [1., -1., 1., 1., -1., 1., 1., 1., -1., -1., -1.];
    let (mut random, mut symbol) = (softphy_sim::seeded(11), Sample::ONE);
    let mut samples = vec![Sample::ZERO; 3_000_000];
    for (n, x) in samples.iter_mut().enumerate() {
        // Bursts of 1 and 2 Mbit/s in turn, at 11 chips in 20 samples, with silence between.
        if n % 20 == 0 {
            symbol *= Sample::I.powi(random.random_range(0..4) << (n / 10_000 % 2));
        }
        if n % 10_000 < 7000 {
            *x = symbol * BARKER[n % 20 * 11 / 20] * tone(0.003, n);
        }
    }
    add_noise(&mut random, &mut samples, -20.0);
    assert_eq!(rx(|_| ()).receive_all(&samples), []);
}

#[test]
fn the_headers_of_802_11ac_and_ax_are_counted_as_unsupported() {
    let mut scene = Scene::new(12, Mcs::Bpsk1_2);
    scene.ppm = Some(0.0);
    let mut scene = scene.traffic(2, 100);
    let [ac, ax] = [0, 1].map(|frame| scene.sent[frame].0 + PREAMBLE);
    let (mut planner, second) = (
        rustfft::FftPlanner::new(),
        &mut scene.samples[ac + 80..ac + 160],
    );
    planner.plan_fft_forward(64).process(&mut second[16..]);
    for (bin, x) in second[16..].iter_mut().enumerate() {
        let is_pilot = [7, 21, 43, 57].contains(&bin);
        *x *= if is_pilot { Sample::ONE } else { Sample::I } / 64.0;
    }
    planner.plan_fft_inverse(64).process(&mut second[16..]);
    second.copy_within(64.., 0);
    scene.samples.copy_within(ax - 80..ax, ax);
    let mut rx = rx(|_| ());
    assert_eq!(rx.receive_all(&scene.at_snr(15.0).samples), []);
    assert_eq!(counter(&rx, "unsupported"), 2);
}
