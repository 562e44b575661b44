//! Frames found by their end.

use crate::air::{Air, BYTE, config, receive, sealed, wrong_symbols};
use softphy::frame::{SyncPoint, Value};
use softphy::phy::ieee802154::{PostambleForm, Synchronizer, embed_postamble};
use softphy_sim::channel::add_noise;

fn jam(air: &mut Air, bytes: std::ops::Range<usize>) {
    for (start, _) in &air.sent {
        add_noise(
            &mut air.random,
            &mut air.samples[start + bytes.start * BYTE..start + bytes.end * BYTE],
            25.0,
        );
    }
}

#[test]
fn a_frame_whose_start_is_lost_is_rolled_back_to() {
    for &form in PostambleForm::ALL {
        let mut air = Air::new(1).with_postamble(form).frames(20, 113);
        jam(&mut air, 0..14);
        let air = air.noise(22.0);
        for &synchronizer in Synchronizer::ALL {
            let frames = receive(config(|c| c.synchronizer = synchronizer), &air.samples);
            assert!(
                (19..=20).contains(&frames.len()),
                "{form}, {synchronizer}: {}",
                frames.len()
            );
            for frame in frames {
                assert_eq!(
                    (frame.sync, &frame.psdu[16..]),
                    (SyncPoint::Postamble, &air.truth(&frame).unwrap()[16..])
                );
                assert!(frame.hints[..14].iter().all(|hint| hint.value() < 7));
            }
        }
        assert_eq!(receive(config(|c| c.postamble = false), &air.samples), []);
    }
}

#[test]
fn the_trailer_gives_the_addresses() {
    let mut air = Air::new(2).with_postamble(PostambleForm::AfterFcs);
    air.send(
        sealed(&[0x41, 0x88, 7, 0xaa, 0x1a, 0x34, 0x12, 0x78, 0x56, 1, 2, 3]),
        0.0,
    );
    jam(&mut air, 0..15);
    let frame = air.noise(12.0).receive().remove(0);
    assert_eq!(
        frame.extra("trailer_destination"),
        Some(&Value::Long(0x1234))
    );
    assert_eq!(frame.extra("trailer_source"), Some(&Value::Long(0x5678)));
}

#[test]
fn a_frame_heard_from_both_ends_comes_once() {
    for &form in PostambleForm::ALL {
        // Whole, hit in its body, in its length, and in its trailer.
        for hit in [0..0, 20..25, 5..6, 48..52] {
            let mut air = Air::new(3).with_postamble(form).frames(20, 40);
            jam(&mut air, hit.clone());
            let air = air.noise(15.0);
            for cancellation in [true, false] {
                let frames = receive(config(|c| c.cancellation = cancellation), &air.samples);
                assert_eq!(frames.len(), 20, "{form}, {hit:?}, {cancellation}");
                assert!(
                    frames.iter().all(|frame| air.truth(frame).is_some()),
                    "{form}, {hit:?}, {cancellation}"
                );
                assert_eq!(
                    air.whole(&frames),
                    if hit.start == 20 { 0 } else { 20 },
                    "{form}, {hit:?}"
                );
            }
        }
    }
}

#[test]
fn both_ends_are_merged_when_the_chips_slip() {
    for lost_samples in [2, 5, 8, 16, 37, 64, 100] {
        let mut air = Air::new(4)
            .with_postamble(PostambleForm::AfterFcs)
            .frames(10, 100)
            .noise(22.0);
        for (start, _) in air.sent.iter().rev() {
            air.samples
                .drain(start + 56 * BYTE..start + 56 * BYTE + lost_samples);
        }
        for synchronizer in [Synchronizer::Coherent, Synchronizer::Mcm] {
            let frames = receive(config(|c| c.synchronizer = synchronizer), &air.samples);
            assert_eq!(frames.len(), 10, "{lost_samples}, {synchronizer}");
            let mut errors = 0;
            for (frame, (_, psdu)) in frames.iter().zip(&air.sent) {
                for (_, hint) in wrong_symbols(frame, psdu)
                    .iter()
                    .zip(&frame.hints)
                    .filter(|(wrong, _)| **wrong)
                {
                    assert!(hint.value() < 10, "{lost_samples}, {synchronizer}");
                    errors += 1;
                }
            }
            // A slip of whole symbols may leave no trace of where it is.
            assert!(
                errors <= 40 || lost_samples == 64,
                "{lost_samples}, {synchronizer}: {errors}"
            );
        }
    }
}

#[test]
fn an_ordinary_transmitter_can_send_the_embedded_form() {
    let mut air = Air::new(5);
    let psdu = air.psdu(50);
    air.send(embed_postamble(&psdu).unwrap(), 0.0);
    jam(&mut air, 0..5);
    let frame = air.noise(12.0).receive().remove(0);
    assert_eq!(
        (frame.psdu, frame.fcs_ok, frame.sync),
        (psdu, true, SyncPoint::Postamble)
    );
    assert!(
        embed_postamble(&[0; 114])
            .unwrap_err()
            .to_string()
            .contains("3 to 113 bytes")
    );
}

#[test]
fn a_frame_that_began_before_the_stream_ends_where_it_does() {
    let mut air = Air::new(6).with_postamble(PostambleForm::AfterFcs);
    let psdu = air.psdu(50);
    let rest = air.burst(&psdu).split_off(20 * BYTE);
    let frame = receive(config(|_| ()), &rest).remove(0);
    assert_eq!((frame.offset, &frame.psdu[14..]), (0, &psdu[14..]));
    assert!(frame.duration_samples.abs_diff(rest.len() as u64) <= 5);
}

#[test]
fn a_tone_in_the_header_does_not_double_a_frame() {
    let mut air = Air::new(7)
        .with_postamble(PostambleForm::AfterFcs)
        .frames(100, 20);
    for (i, (start, _)) in air.sent.iter().enumerate() {
        for (n, x) in air.samples[start + 7 * i..]
            .iter_mut()
            .take(20 + i % 60)
            .enumerate()
        {
            *x += softphy::Sample::cis((i as f32 / 50.0 - 1.0) * n as f32) * 4.0;
        }
    }
    let air = air.noise(25.0);
    for &synchronizer in Synchronizer::ALL {
        let frames = receive(config(|c| c.synchronizer = synchronizer), &air.samples);
        let valid = frames.iter().filter(|frame| frame.fcs_ok).count();
        assert!(
            valid >= 50 && valid == air.whole(&frames),
            "{synchronizer}: {valid}"
        );
    }
}

#[test]
fn a_short_frame_does_not_take_the_postamble_of_a_long_one_that_began_with_it() {
    for lag in [0, 20, 200] {
        let mut air = Air::new(8).with_postamble(PostambleForm::AfterFcs);
        air.max_ppm = 0.0;
        let (long, short) = (air.psdu(120), air.psdu(5));
        let start = air.send(long.clone(), 0.0);
        air.tx.postamble = false;
        air.send_at(start + lag, short, 15.0);
        let air = air.noise(22.0);
        for &synchronizer in Synchronizer::ALL {
            let frames = receive(config(|c| c.synchronizer = synchronizer), &air.samples);
            assert!(
                frames.iter().any(|frame| frame.psdu.ends_with(&long[20..])),
                "{lag}, {synchronizer}"
            );
        }
    }
}
