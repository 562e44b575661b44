//! Several channels in one stream.

use crate::air::{Air, config};
use softphy::Sample;
use softphy::frame::{SoftFrame, Value};
use softphy::phy::Receiver;
use softphy::phy::ieee802154::{WidebandRx, channel_frequency_hz};
use softphy_sim::channel::{add_burst, amplitude};

fn shifted(samples: &[Sample], offset_hz: f64, sample_rate: f64) -> Vec<Sample> {
    let turns = |n: usize| (offset_hz * n as f64 / sample_rate).fract();
    let shift =
        |(n, x): (usize, &Sample)| x * Sample::cis((turns(n) * std::f64::consts::TAU) as f32);
    samples.iter().enumerate().map(shift).collect()
}

fn is_on(frame: &SoftFrame, channel: u8) -> bool {
    frame.extra("channel") == Some(&Value::Long(channel.into()))
}

#[test]
fn four_channels_are_heard_at_once_beside_stronger_neighbours() {
    let (mut wide, mut sent) = (Air::new(2), Vec::new());
    wide.tx.sample_rate = 20e6;
    for (channel, offset_hz, gain_db) in [
        (15, -7.5e6, 0.0),
        (16, -2.5e6, 20.0),
        (17, 2.5e6, 0.0),
        (18, 7.5e6, 20.0),
    ] {
        let mut air = Air::new(channel as u64);
        air.tx.sample_rate = 20e6;
        let air = air.frames(25, 20);
        add_burst(
            &mut wide.samples,
            0,
            &shifted(&air.samples, offset_hz, 20e6),
            gain_db,
        );
        sent.extend(
            air.sent
                .into_iter()
                .map(|(_, psdu)| (Value::Long(channel), psdu)),
        );
    }
    let mut rx = WidebandRx::new(config(|c| c.sample_rate = 20e6), 2432.5e6).unwrap();
    assert_eq!(rx.channels(), [15, 16, 17, 18]);
    let frames = rx.receive_all(&wide.noise(8.0).samples);
    let heard = |(channel, psdu): &&(Value, Vec<u8>)| {
        frames
            .iter()
            .any(|f| f.psdu == *psdu && f.extra("channel") == Some(channel))
    };
    assert!(
        sent.iter().filter(heard).count() >= 99 && frames.len() <= 100,
        "{}",
        frames.len()
    );
    let refusal = WidebandRx::new(config(|_| ()), 915e6).err().unwrap();
    assert!(refusal.to_string().contains("2405 to 2480 MHz"));
}

#[test]
fn a_mixers_image_is_no_second_frame() {
    // Channel 12 is sent. Its image falls 1 MHz beside channel 13, 14 or 11, or onto channel 13.
    for (center_hz, image_db) in [
        (2413e6, -30.0),
        (2412e6, -40.0),
        (2414.5e6, -20.0),
        (2407e6, -50.0),
        (2412.5e6, -30.0),
    ] {
        let mut air = Air::new(3);
        air.tx.sample_rate = 20e6;
        let mut air = air.frames(8, 30);
        let image = |x: &Sample| x + x.conj() * amplitude(image_db);
        air.samples = shifted(&air.samples, 2410e6 - center_hz, 20e6)
            .iter()
            .map(image)
            .collect();
        let air = air.noise(55.0);
        let mut rx = WidebandRx::new(config(|c| c.sample_rate = 20e6), center_hz).unwrap();
        let frames = rx.receive_all(&air.samples);
        assert_eq!((air.whole(&frames), frames.len()), (8, 8), "{center_hz}");
        assert!(frames.iter().all(|frame| is_on(frame, 12)));
        let counters = rx.counters();
        assert!(counters.contains(&("frames", 8)) && counters.contains(&("frames_ok", 8)));
        let copies = counters
            .iter()
            .find(|(name, _)| *name == "copies")
            .unwrap()
            .1;
        assert!(center_hz != 2413e6 || copies >= 8, "{counters:?}");
    }
}

#[test]
fn frames_that_start_together_on_two_channels_are_both_delivered() {
    // Where the image falls: the same frame at a like level, and a much weaker one that differs in a
    // single byte. Elsewhere: the same frame much weaker.
    for (changed, gain_db, other_hz) in [(0, -6.0, 2.5e6), (1, -25.0, 2.5e6), (0, -25.0, 7.5e6)] {
        let mut air = Air::new(4);
        air.tx.sample_rate = 20e6;
        for (offset_hz, byte, gain_db) in [(-2.5e6, 0, 0.0), (other_hz, changed, gain_db)] {
            let burst = air.burst(&crate::air::sealed(&[&[7; 40][..], &[byte]].concat()));
            add_burst(
                &mut air.samples,
                5000,
                &shifted(&burst, offset_hz, 20e6),
                gain_db,
            );
        }
        let mut rx = WidebandRx::new(config(|c| c.sample_rate = 20e6), 2412.5e6).unwrap();
        let frames = rx.receive_all(&air.noise(45.0).samples);
        assert!(
            frames.len() == 2 && frames.iter().all(|frame| frame.fcs_ok),
            "{gain_db}"
        );
    }
}

#[test]
fn all_sixteen_channels_come_at_their_offsets_at_any_rate_for_any_cutting_and_with_two_antennas() {
    for (sample_rate, antennas) in [(100e6, 1), (122.88e6, 2), (87_654_321.0, 1)] {
        let mut air = Air::new(5);
        air.tx.sample_rate = sample_rate;
        for channel in 11..=26 {
            let (psdu, start) = (air.psdu(10), 3000 * usize::from(channel));
            let offset_hz = channel_frequency_hz(channel).unwrap() - 2441e6;
            let burst = shifted(&air.burst(&psdu), offset_hz, sample_rate);
            add_burst(&mut air.samples, start, &burst, 0.0);
            air.sent.push((start, psdu));
        }
        let air = air.noise(15.0);
        let settings = config(|c| (c.sample_rate, c.antennas) = (sample_rate, antennas));
        let mut rx = WidebandRx::new(settings, 2441e6).unwrap();
        let mut frames = rx.receive_all(&air.samples);
        assert_eq!(frames.len(), 16, "{sample_rate}");
        for (frame, channel) in frames.iter().zip(11..) {
            assert!(is_on(frame, channel) && air.truth(frame) == Some(&frame.psdu[..]));
        }

        // A second stream, cut finely. With two antennas it is now the first that is silent.
        let (mut again, silence) = (Vec::new(), [Sample::ZERO; 777]);
        for part in air.samples.chunks(silence.len()) {
            let streams = [&silence[..part.len()], part];
            rx.push_antennas(&streams[2 - antennas..], &mut again)
                .unwrap();
        }
        rx.finish(&mut again);
        for frame in &mut frames {
            frame.offset += air.samples.len() as u64;
        }
        let summary = |frames: &[SoftFrame]| {
            frames
                .iter()
                .map(|f| (f.psdu.clone(), f.hints.clone()))
                .collect::<Vec<_>>()
        };
        assert_eq!(summary(&frames), summary(&again), "{sample_rate}");
        assert!(
            frames
                .iter()
                .zip(&again)
                .all(|(a, b)| a.offset.abs_diff(b.offset) <= 2)
        );
    }
}
