//! The synchronizer and the despreader on their own, and the wideband receiver.

use crate::air::{Air, config};
use softphy::Sample;
use softphy::frame::Value;
use softphy::phy::Receiver;
use softphy::phy::ieee802154::{
    ChipCode, Despreader, DespreaderConfig, HintKind, McmSynchronizer, WidebandRx,
};
use softphy_sim::channel::add_burst;

#[test]
fn the_mcm_synchronizer_and_the_despreader_give_a_frames_symbols() {
    let air = Air::new(1).frames(10, 60).noise(20.0);
    let (mut mcm, mut chips) = (McmSynchronizer::new(4e6).unwrap(), Vec::new());
    mcm.push(&air.samples, &mut chips);
    mcm.finish(&mut chips);
    let (mut symbols, mut hints) = (Vec::new(), Vec::new());
    Despreader::new(DespreaderConfig::default()).push(&chips, &mut symbols, &mut hints);
    for (_, psdu) in &air.sent {
        let sent: Vec<u8> = [60]
            .iter()
            .chain(psdu)
            .flat_map(|byte| [byte & 15, byte >> 4])
            .collect();
        let at = symbols
            .windows(sent.len())
            .position(|heard| heard == sent)
            .unwrap();
        assert!(
            hints[at..][..sent.len()]
                .iter()
                .all(|hint| hint.value() >= 7)
        );
        assert!(
            hints[at + sent.len() + 1..][..4]
                .iter()
                .all(|hint| hint.value() < 7)
        );
    }
}

#[test]
fn the_despreader_corrects_five_wrong_chips_and_counts_them() {
    let mut settings = DespreaderConfig::default();
    (settings.code, settings.hints, settings.align) = (ChipCode::Oqpsk, HintKind::Hamming, false);
    let mut despreader = Despreader::new(settings);
    for wrong in 0..=5 {
        // Symbol 9 in the standard's table.
        let chips = "10111000110010010110000001110111".bytes().enumerate();
        let chips: Vec<f32> = chips
            .map(|(i, chip)| {
                if (chip == b'1') != (i < wrong) {
                    0.3
                } else {
                    -0.3
                }
            })
            .collect();
        let (mut symbols, mut hints) = (Vec::new(), Vec::new());
        despreader.push(&chips, &mut symbols, &mut hints);
        assert_eq!(
            (symbols, usize::from(hints[0].value())),
            (vec![9], 15 - wrong)
        );
    }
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
        let shift = |n: usize| {
            Sample::cis(((offset_hz * n as f64 / 20e6).fract() * std::f64::consts::TAU) as f32)
        };
        let shifted: Vec<Sample> = air
            .samples
            .iter()
            .enumerate()
            .map(|(n, x)| x * shift(n))
            .collect();
        add_burst(&mut wide.samples, 0, &shifted, gain_db);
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
