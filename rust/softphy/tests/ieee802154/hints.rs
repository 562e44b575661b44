//! A hint h promises that its symbol is wrong with probability at most 2^-h.

use crate::air::{Air, BYTE, config, receive};
use rand::RngExt;
use softphy::frame::Value;
use softphy::phy::ieee802154::{Despreading, HintKind, PostambleForm, RxConfig, Synchronizer};
use softphy_sim::channel::{add_burst, add_noise, gaussian};

/// Frames hit by noise or by a piece of another frame, up to 8 dB stronger.
fn hit_by_bursts(max_ppm: f64) -> Air {
    let mut air = Air::new(1);
    air.max_ppm = max_ppm;
    let mut air = air.frames(120, 127);
    for (i, (start, _)) in air.sent.clone().into_iter().enumerate() {
        let (size, other) = (air.random.random_range(4 * BYTE..36 * BYTE), air.psdu(60));
        let burst = match i % 2 {
            0 => (0..size).map(|_| 2.0 * gaussian(&mut air.random)).collect(),
            _ => air.burst(&other)[air.random.random_range(8 * BYTE..16 * BYTE)..][..size].to_vec(),
        };
        let at = start + air.random.random_range(8 * BYTE..90 * BYTE);
        add_burst(
            &mut air.samples,
            at,
            &burst,
            air.random.random_range(0.0..8.0),
        );
    }
    air
}

fn keep_promises(air: &Air, config: &RxConfig) -> ([f64; 16], [f64; 16]) {
    air.keep_promises(
        &receive(config.clone(), &air.samples),
        &format!("{config:?}"),
    )
}

fn check_promises(air: &Air, config: RxConfig, max_doubted: f64) {
    let (given, wrong) = keep_promises(air, &config);
    let right =
        |hints: std::ops::Range<usize>| hints.map(|hint| given[hint] - wrong[hint]).sum::<f64>();
    assert!(wrong.iter().sum::<f64>() > 50.0 && right(0..16) > 0.7 * (254 * air.sent.len()) as f64);
    assert!(right(0..7) / right(0..16) < max_doubted, "{config:?}");
}

#[test]
fn hints_hold_inside_collisions() {
    let air = hit_by_bursts(80.0).noise(20.0);
    for &synchronizer in Synchronizer::ALL {
        check_promises(&air, config(|c| c.synchronizer = synchronizer), 0.15);
    }
}

#[test]
fn hints_hold_against_an_interferer_on_the_same_carrier() {
    check_promises(&hit_by_bursts(1.0).noise(14.0), RxConfig::default(), 0.15);
}

#[test]
fn hints_hold_when_many_senders_add_up_to_noise() {
    let air = Air::new(9).crowd(1500, 60, 3.0).noise(12.0);
    for cancellation in [true, false] {
        let (_, wrong) = keep_promises(&air, &config(|c| c.cancellation = cancellation));
        assert!(wrong.iter().sum::<f64>() > 100.0);
    }
}

#[test]
fn hints_hold_when_the_signal_is_weak() {
    for &despreading in Despreading::ALL {
        check_promises(
            &Air::new(2).frames(120, 127).noise(5.0),
            config(|c| c.despreading = despreading),
            0.1,
        );
    }
    for synchronizer in [Synchronizer::Mcm, Synchronizer::MuellerMuller] {
        check_promises(
            &Air::new(3).frames(120, 127).noise(11.5),
            config(|c| c.synchronizer = synchronizer),
            0.3,
        );
    }
}

#[test]
fn the_hamming_hint_is_15_less_the_distance_of_the_chips() {
    let air = Air::new(4).frames(1, 100).noise(7.0);
    let frame = receive(
        config(|c| (c.hints, c.chips) = (HintKind::Hamming, true)),
        &air.samples,
    )
    .remove(0);
    let Some(Value::Floats(chips)) = frame.extra("chips") else {
        panic!("no chips")
    };
    assert_eq!(chips.len(), 32 * frame.hints.len());
    let values = frame.psdu.iter().flat_map(|byte| [byte & 15, byte >> 4]);
    for ((chips, value), hint) in chips.chunks(32).zip(values).zip(&frame.hints) {
        let heard = chips
            .iter()
            .fold(0u32, |word, &chip| word << 1 | u32::from(chip > 0.0));
        let sent = 0xd9c3_522e_u32.rotate_right(4 * u32::from(value % 8))
            ^ (u32::from(value / 8) * 0x5555_5555);
        assert_eq!(
            u32::from(hint.value()),
            15u32.saturating_sub((heard ^ sent).count_ones())
        );
    }
}

#[test]
fn llrs_predict_the_number_of_wrong_bits() {
    let air = Air::new(5).frames(60, 127).noise(4.0);
    let (mut wrong, mut predicted) = (0.0, 0.0);
    for frame in receive(config(|c| c.llrs = true), &air.samples) {
        let bits = air
            .truth(&frame)
            .into_iter()
            .flatten()
            .flat_map(|byte| (0..8).map(move |bit| byte >> bit & 1 == 1));
        for (bit, llr) in bits.zip(frame.llrs.unwrap()) {
            wrong += f32::from(bit != (llr > 0.0));
            predicted += 1.0 / (1.0 + llr.abs().exp());
        }
    }
    assert!(
        wrong > 100.0 && (0.6..1.25).contains(&(wrong / predicted)),
        "{wrong} against {predicted}"
    );
}

#[test]
fn batches_read_what_single_symbols_do() {
    // Chips are only had symbol by symbol. A postamble has the frame read backwards too.
    for ebn0_db in [14.0, 20.0, 35.0] {
        let mut air = Air::new(11)
            .with_postamble(PostambleForm::AfterFcs)
            .frames(20, 100);
        for (start, _) in air.sent.clone().into_iter().step_by(2) {
            add_noise(&mut air.random, &mut air.samples[start..][..8 * BYTE], 25.0);
        }
        let air = air.noise(ebn0_db);
        let (quick, plain) = (
            air.receive(),
            receive(config(|c| c.chips = true), &air.samples),
        );
        assert_eq!((quick.len(), plain.len()), (20, 20));
        for (quick, plain) in quick.iter().zip(&plain) {
            assert_eq!(
                (&quick.psdu[5..], &quick.hints[10..]),
                (&plain.psdu[5..], &plain.hints[10..])
            );
            assert!(quick.offset.abs_diff(plain.offset) <= 1);
            assert!(
                (quick.snr_db - plain.snr_db).abs() < 0.7,
                "{} {}",
                quick.snr_db,
                plain.snr_db
            );
            assert!((quick.frequency_offset_hz - plain.frequency_offset_hz).abs() < 50.0);
        }
    }
}
