//! The synchronizer and the despreader on their own.

use crate::air::Air;
use softphy::phy::ieee802154::{ChipCode, Despreader, DespreaderConfig, HintKind, McmSynchronizer};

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
