//! Error rates in white noise, and what the receiver measures of a frame.

use crate::air::{Air, config, receive, wrong_symbols};
use softphy::frame::SoftFrame;
use softphy::phy::ieee802154::{Despreading, RxConfig, Synchronizer, Tx, TxConfig, WidebandRx};
use softphy::phy::{Receiver, Transmitter};
use softphy_sim::channel::{Crystal, add_burst};

/// The union bound on an ideal receiver's symbol error rate, from the code's distances.
fn ideal_symbol_error_rate(ebn0_db: f64) -> f64 {
    let tail = |x: f64| (-x * x / 2.0).exp() / (x + 1.0 / x) / std::f64::consts::TAU.sqrt();
    let chip_snr = 10f64.powf(ebn0_db / 10.0) / 8.0;
    let neighbours = [
        (12.0, 2.0),
        (14.0, 2.0),
        (16.0, 3.0),
        (18.0, 2.0),
        (20.0, 6.0),
    ];
    neighbours
        .iter()
        .map(|(distance, count)| count * tail((2.0 * distance * chip_snr).sqrt()))
        .sum()
}

/// Holds the symbol error rate of `frames`, heard at an Eb/N0 of 5.5 dB, within `allowed_db` of the ideal.
fn check_error_rate(air: &Air, frames: &[SoftFrame], allowed_db: f64) {
    let wrong: Vec<bool> = frames
        .iter()
        .filter_map(|frame| Some(wrong_symbols(frame, air.truth(frame)?)))
        .flatten()
        .collect();
    assert!(wrong.len() >= air.sent.len() * 254 * 97 / 100);
    let rate = wrong.iter().filter(|&&wrong| wrong).count() as f64 / wrong.len() as f64;
    let (best, worst) = (
        ideal_symbol_error_rate(5.9),
        ideal_symbol_error_rate(5.5 - allowed_db),
    );
    assert!((best..worst).contains(&rate), "{rate}");
}

#[test]
fn the_symbol_error_rate_is_within_a_third_of_a_decibel_of_the_closed_form() {
    let air = Air::new(1).frames(500, 127).noise(5.5);
    check_error_rate(&air, &air.receive(), 0.33);
}

#[test]
fn the_outermost_channel_of_a_wide_stream_is_within_half_a_decibel_of_it() {
    let mut air = Air::new(6);
    air.tx.sample_rate = 20e6;
    let mut air = air.frames(150, 127).noise(5.5);
    // 7.5 MHz is three eighths of a turn in each sample.
    for (n, x) in air.samples.iter_mut().enumerate() {
        *x *= softphy::Sample::cis((3 * n % 8) as f32 * std::f32::consts::FRAC_PI_4);
    }
    let mut rx = WidebandRx::new(config(|c| c.sample_rate = 20e6), 2432.5e6).unwrap();
    check_error_rate(&air, &rx.receive_all(&air.samples), 0.5);
}

#[test]
fn every_synchronizer_and_despreading_works_at_its_level() {
    for (synchronizer, ebn0_db) in [
        (Synchronizer::Coherent, 10.0),
        (Synchronizer::Mcm, 17.0),
        (Synchronizer::MuellerMuller, 17.0),
    ] {
        let air = Air::new(2).frames(100, 20).noise(ebn0_db);
        for &despreading in Despreading::ALL {
            let frames = receive(
                config(|c| (c.synchronizer, c.despreading) = (synchronizer, despreading)),
                &air.samples,
            );
            assert!(
                air.whole(&frames) >= 97,
                "{synchronizer}, {despreading}: {}",
                air.whole(&frames)
            );
            assert!(
                frames
                    .iter()
                    .filter(|frame| frame.fcs_ok)
                    .all(|frame| air.truth(frame).is_some())
            );
        }
    }
}

#[test]
fn carrier_level_noise_and_offset_are_measured() {
    for offset_hz in [-200e3, -62.5e3, 0.0, 31.25e3, 200e3] {
        let mut air = Air::new(3);
        let crystal = Crystal {
            ppm: offset_hz / 2450.0,
            turns_per_sample: offset_hz / 4e6,
            ..Crystal::default()
        };
        let burst = Tx::new(TxConfig::default())
            .unwrap()
            .modulate(&air.psdu(127))
            .unwrap();
        add_burst(&mut air.samples, 1234, &crystal.apply(&burst), -20.0);
        let frame = receive(RxConfig::default(), &air.noise(39.0).samples).remove(0);
        assert!(
            frame.fcs_ok && frame.offset == 1234 && frame.duration_samples.abs_diff(133 * 128) <= 2
        );
        assert!((f64::from(frame.frequency_offset_hz) - offset_hz).abs() < 100.0);
        // Eb/N0 is 19 dB, and the channel is 8 times as wide as the bit rate.
        assert!(
            (frame.rssi_dbfs + 20.0).abs() < 0.2 && (frame.snr_db - 10.0).abs() < 0.5,
            "{}",
            frame.snr_db
        );
    }
}

#[test]
fn any_sample_rate_is_as_sensitive() {
    for (sample_rate, ebn0_db) in [
        (2.4e6, 8.0),
        (3.3e6, 8.0),
        (7.68e6, 8.0),
        (20e6, 8.0),
        (30.72e6, 8.0),
        (125e6, 8.0),
        (2e6, 10.0),
    ] {
        let mut air = Air::new(4);
        air.tx.sample_rate = sample_rate;
        let count = if sample_rate > 20e6 { 12 } else { 60 };
        let air = air.frames(count, 20).noise(ebn0_db);
        let frames = air.receive();
        assert!(
            air.whole(&frames) >= count - 1,
            "{sample_rate}: {}",
            air.whole(&frames)
        );
        assert!(
            frames.iter().all(|frame| air.truth(frame).is_some()),
            "{sample_rate}"
        );
    }
}
