//! Frames that overlap each other, tones, and payloads that look like frames.

use crate::air::{Air, BYTE, config, receive, sealed};
use rand::RngExt;
use softphy::Sample;
use softphy::phy::Receiver;
use softphy::phy::ieee802154::{Rx, RxConfig, Synchronizer};
use softphy_sim::channel::{add_noise, amplitude};

fn pairs(later_gain_db: f64, max_ppm: f64) -> Air {
    let mut air = Air::new(1);
    air.max_ppm = max_ppm;
    for _ in 0..25 {
        let (first, second) = (air.psdu(60), air.psdu(60));
        let start = air.send(first, (-later_gain_db).max(0.0))
            + air.random.random_range(3 * BYTE..56 * BYTE);
        air.send_at(start, second, later_gain_db.max(0.0));
    }
    air.noise(22.0)
}

#[test]
fn both_frames_of_a_collision_come_whole_and_once() {
    for later_gain_db in [-18.0, -8.0, 0.0, 3.0, 8.0, 18.0] {
        for max_ppm in [80.0, 0.0] {
            let air = pairs(later_gain_db, max_ppm);
            let frames = air.receive();
            assert!(
                air.whole(&frames) >= 48 && frames.len() <= 50,
                "{later_gain_db} dB, {max_ppm} ppm"
            );
        }
    }
}

#[test]
fn a_stronger_frame_that_starts_later_needs_no_cancellation() {
    let air = pairs(12.0, 80.0);
    // The feedback loop has only the preamble in which to move from one frame's timing to the other's.
    for (synchronizer, least) in [
        (Synchronizer::Coherent, 25),
        (Synchronizer::Mcm, 23),
        (Synchronizer::MuellerMuller, 20),
    ] {
        let frames = receive(
            config(|c| (c.synchronizer, c.cancellation) = (synchronizer, false)),
            &air.samples,
        );
        let heard = |(_, psdu): &&(usize, Vec<u8>)| frames.iter().any(|frame| frame.psdu == *psdu);
        assert!(
            air.sent.iter().skip(1).step_by(2).filter(heard).count() >= least,
            "{synchronizer}"
        );
    }
}

#[test]
fn tones_are_suppressed() {
    for tones in [
        &[(310e3, 30.0)][..],
        &[(-123e3, 0.0)],
        &[(2e3, 15.0)],
        &[(-400e3, 20.0), (77e3, 12.0)],
    ] {
        let mut air = Air::new(2).frames(40, 40).noise(9.0);
        for &(hz, gain_db) in tones {
            for (n, x) in air.samples.iter_mut().enumerate() {
                *x += Sample::cis(((hz * n as f64 / 4e6).fract() * std::f64::consts::TAU) as f32)
                    * amplitude(gain_db);
            }
        }
        let unsuppressed = receive(config(|c| c.tone_suppression = false), &air.samples);
        assert!(air.whole(&unsuppressed) < 39, "{tones:?}");
        assert!(
            air.whole(&air.receive()) >= 39,
            "{tones:?}: {}",
            air.whole(&air.receive())
        );
    }
}

#[test]
fn repeated_symbols_are_no_tone() {
    let mut air = Air::new(3);
    for value in (0..64).map(|i| i % 16 * 0x11) {
        air.send(sealed(&[value; 60]), 0.0);
    }
    let (air, mut rx) = (air.noise(30.0), Rx::new(RxConfig::default()).unwrap());
    let frames = rx.receive_all(&air.samples);
    assert_eq!((air.whole(&frames), frames.len()), (64, 64));
    assert!(rx.counters().contains(&("tones", 0)), "{:?}", rx.counters());
}

/// A PSDU that holds a whole frame, header and all, its symbols `shift` further round the code.
fn trojan(air: &mut Air, shift: u8) -> Vec<u8> {
    let inner = [&[0, 0, 0, 0, 0xa7, 12][..], &air.psdu(12)].concat();
    let shifted = |value: u8| value & 8 | (value + shift) & 7;
    let inner: Vec<u8> = inner
        .iter()
        .map(|byte| shifted(byte & 15) | shifted(byte >> 4) << 4)
        .collect();
    sealed(&[air.psdu(30), inner, air.psdu(30)].concat())
}

#[test]
fn a_frame_inside_a_payload_is_only_payload() {
    let mut air = Air::new(4);
    for i in 0..24 {
        let psdu = trojan(&mut air, i % 8);
        air.send(psdu, f64::from(i));
    }
    let air = air.noise(22.0);
    for &synchronizer in Synchronizer::ALL {
        for cancellation in [true, false] {
            let frames = receive(
                config(|c| (c.synchronizer, c.cancellation) = (synchronizer, cancellation)),
                &air.samples,
            );
            assert!(air.whole(&frames) >= 22, "{synchronizer}");
            assert!(
                frames.iter().all(|frame| air.truth(frame).is_some()),
                "{synchronizer}, {cancellation}"
            );
        }
    }
}

#[test]
fn a_frame_inside_a_payload_is_no_frame_when_the_real_header_is_lost() {
    let mut air = Air::new(5);
    for _ in 0..20 {
        let psdu = trojan(&mut air, 0);
        let start = air.send(psdu, 0.0);
        add_noise(&mut air.random, &mut air.samples[start..][..8 * BYTE], 30.0);
    }
    assert_eq!(air.noise(12.0).receive(), []);
}

#[test]
fn a_faint_frame_is_found_wherever_it_starts_under_a_clean_one() {
    let mut air = Air::new(6);
    let lags_in_bytes = [-8, -5, -3, -1, 1, 3, 6, 20, 40, 58, 62, 64, 65];
    for lag in lags_in_bytes.repeat(4) {
        let (strong, faint, start) = (air.psdu(60), air.psdu(80), air.samples.len() + 20 * BYTE);
        air.send_at(start, strong, 14.0);
        air.send_at(
            start.saturating_add_signed(lag * BYTE as isize + 11),
            faint,
            0.0,
        );
    }
    let air = air.noise(10.0);
    assert!(
        air.whole(&air.receive()) >= air.sent.len() - 2,
        "{}",
        air.whole(&air.receive())
    );
}

/// Appends `count` headers that claim the longest PSDU, each from another sender and cut off there.
fn flood(air: &mut Air, count: usize) {
    let psdu = air.psdu(127);
    let headers: Vec<_> = (0..40).map(|_| air.burst(&psdu)).collect();
    for _ in 0..count {
        let header = &headers[air.random.random_range(0..headers.len())];
        air.samples.extend(&header[..6 * BYTE]);
    }
}

#[test]
fn frames_are_heard_inside_a_flood_of_headers_however_it_is_cut() {
    let mut air = Air::new(7);
    for _ in 0..20 {
        flood(&mut air, 100);
        let (start, psdu) = (air.samples.len(), air.psdu(40));
        air.send_at(start, psdu, 0.0);
    }
    let (air, mut rx) = (air.noise(20.0), Rx::new(RxConfig::default()).unwrap());
    let frames = rx.receive_all(&air.samples);
    assert!(air.whole(&frames) >= 19, "{}", air.whole(&frames));
    // Each header is delivered or counted, but for the few that pass for another frame's payload.
    let overloads = rx.counters().into_iter().find(|c| c.0 == "overloads");
    let overloads = overloads.unwrap().1 as usize;
    assert!(overloads > 1500 && frames.len() + overloads > 1900);

    let (mut rx, mut cut) = (Rx::new(RxConfig::default()).unwrap(), Vec::new());
    air.samples
        .chunks(77)
        .for_each(|part| rx.push(part, &mut cut));
    rx.finish(&mut cut);
    assert!(cut == frames);
}

#[test]
fn collisions_are_resolved_without_end_and_again_soon_after_a_flood() {
    let mut air = Air::new(8);
    flood(&mut air, 1500);
    air.samples.extend(vec![Sample::ZERO; 200_000]);
    for _ in 0..300 {
        let (weak, strong, start) = (air.psdu(100), air.psdu(100), air.samples.len() + 2 * BYTE);
        air.send_at(start, weak, 0.0);
        air.send_at(start + 20 * BYTE + 17, strong, 8.0);
    }
    let air = air.noise(22.0);
    let whole = air.whole(&air.receive());
    assert!(whole >= 590, "{whole}");
}

#[test]
fn most_frames_of_a_crowded_channel_come_whole() {
    for (length, load, least) in [(20, 2.0, 0.95), (20, 3.0, 0.8), (60, 3.0, 0.75)] {
        let air = Air::new(9).crowd(1200, length, load).noise(12.0);
        let share = air.whole(&air.receive()) as f64 / 1200.0;
        assert!(share > least, "{length} bytes at a load of {load}: {share}");
    }
}
