//! The combiner behind the product's own receivers.

use crate::copies::{bytes, combiner, counter, with_fcs};
use rand::RngExt;
use softphy::Sample;
use softphy::frame::{Phy, SoftFrame};
use softphy::link::combining::Reception;
use softphy::phy::{Receiver, Transmitter, ieee80211, ieee802154};
use softphy_sim::channel::{Crystal, add_burst, add_noise};
use softphy_sim::{Random, seeded};

const FRAMES: usize = 300;
const SILENCE_SAMPLES: usize = 600;
const JAMMING_DB: f64 = 12.0;

#[derive(Debug, Clone, Copy)]
struct Scene {
    phy: Phy,
    frames: usize,
    /// Signal over noise in each sample.
    snr_db: f64,
    /// Whether noise drowns a twentieth of each copy, somewhere after its header.
    jammed: bool,
}

/// Frames delivered.
#[derive(Debug, Default)]
struct Outcome {
    by_one_receiver: usize,
    by_either_receiver: usize,
    by_one_with_hints: usize,
    by_one_with_llrs: usize,
    by_both_with_hints: usize,
    by_both_with_llrs: usize,
}

fn radio(phy: Phy) -> (Box<dyn Transmitter>, Box<dyn Receiver>, f64) {
    if phy == Phy::Ieee802154 {
        let (tx, mut rx) = (
            ieee802154::TxConfig::default(),
            ieee802154::RxConfig::default(),
        );
        rx.llrs = true;
        let (tx, rx) = (ieee802154::Tx::new(tx), ieee802154::Rx::new(rx));
        (Box::new(tx.unwrap()), Box::new(rx.unwrap()), 4e6)
    } else {
        let (tx, mut rx) = (
            ieee80211::TxConfig::default(),
            ieee80211::RxConfig::default(),
        );
        rx.llrs = true;
        let (tx, rx) = (ieee80211::Tx::new(tx), ieee80211::Rx::new(rx));
        (Box::new(tx.unwrap()), Box::new(rx.unwrap()), 20e6)
    }
}

fn through_air(random: &mut Random, scene: Scene, burst: &[Sample], rate: f64) -> Vec<Sample> {
    let mut burst = Crystal::random(random, 20.0, 2.44e9, rate).apply(burst);
    if scene.jammed {
        let length = burst.len() / 20;
        let start = random.random_range(2 * length..18 * length);
        add_noise(random, &mut burst[start..start + length], JAMMING_DB);
    }
    let mut air = vec![Sample::ZERO; burst.len() + 2 * SILENCE_SAMPLES];
    add_burst(&mut air, SILENCE_SAMPLES, &burst, 0.0);
    add_noise(random, &mut air, -scene.snr_db);
    air
}

/// Sends frames to two receivers, and fails if any combiner gives one that was not sent.
fn run(scene: Scene) -> Outcome {
    let (phy, mut random) = (scene.phy, seeded(1));
    let (mut tx, mut rx, rate) = radio(phy);
    let data_bytes = if phy == Phy::Ieee802154 { 98 } else { 296 };
    let mut hear = |_| {
        let psdu = with_fcs(phy, &bytes(&mut random, data_bytes));
        let burst = tx.modulate(&psdu).unwrap();
        let copies =
            [(); 2].map(|()| rx.receive_all(&through_air(&mut random, scene, &burst, rate)));
        (psdu, copies)
    };
    let heard: Vec<(Vec<u8>, [Vec<SoftFrame>; 2])> = (0..scene.frames).map(&mut hear).collect();
    let combined = |receivers: usize, llrs: bool| {
        let mut combiner = combiner(phy);
        for (index, (psdu, copies)) in heard.iter().enumerate() {
            for copy in copies[..receivers].iter().flatten() {
                let hinted = Reception::new(&copy.psdu).with_hints(&copy.hints, phy.hint_bits());
                let reception = if llrs { copy.into() } else { hinted };
                let out = combiner
                    .push(reception, 0.01 * index as f64)
                    .unwrap_or(None);
                assert!(out.is_none_or(|out| out.psdu == *psdu));
            }
        }
        let delivered = ["intact", "repaired"].map(|name| counter(&combiner.counters(), name));
        delivered.iter().sum::<u64>() as usize
    };
    let whole = |copies: &[Vec<SoftFrame>]| copies.iter().flatten().any(|copy| copy.fcs_ok);
    let outcome = Outcome {
        by_one_receiver: heard
            .iter()
            .filter(|(_, copies)| whole(&copies[..1]))
            .count(),
        by_either_receiver: heard.iter().filter(|(_, copies)| whole(copies)).count(),
        by_one_with_hints: combined(1, false),
        by_one_with_llrs: combined(1, true),
        by_both_with_hints: combined(2, false),
        by_both_with_llrs: combined(2, true),
    };
    println!("{scene:?}: {outcome:?}");
    outcome
}

fn scene(phy: Phy, snr_db: f64, jammed: bool) -> Scene {
    Scene {
        phy,
        frames: FRAMES,
        snr_db,
        jammed,
    }
}

#[test]
fn two_jammed_receivers_together_get_most_frames() {
    for (phy, snr_db) in [(Phy::Ieee802154, 5.0), (Phy::Ieee80211, 15.0)] {
        let outcome = run(scene(phy, snr_db, true));
        assert!(outcome.by_either_receiver < FRAMES / 2);
        assert!(outcome.by_both_with_hints.min(outcome.by_both_with_llrs) > FRAMES * 85 / 100);
    }
}

#[test]
fn weak_signals_gain_from_one_copy_and_more_from_two() {
    for (phy, snr_db) in [(Phy::Ieee802154, -7.0), (Phy::Ieee80211, -2.0)] {
        let outcome = run(scene(phy, snr_db, false));
        assert!(outcome.by_one_with_hints >= outcome.by_one_receiver);
        assert!(outcome.by_one_with_llrs > outcome.by_one_receiver);
        let least = outcome.by_both_with_hints.min(outcome.by_both_with_llrs);
        assert!(least > outcome.by_either_receiver && least > FRAMES * 9 / 10);
    }
}

#[test]
#[ignore = "prints figures"]
fn figures() {
    for (phy, snr_db, jammed) in [
        (Phy::Ieee802154, 5.0, true),
        (Phy::Ieee802154, -6.0, false),
        (Phy::Ieee802154, -7.0, false),
        (Phy::Ieee802154, -8.0, false),
        (Phy::Ieee80211, 15.0, true),
        (Phy::Ieee80211, -1.0, false),
        (Phy::Ieee80211, -2.0, false),
    ] {
        run(Scene {
            frames: 1000,
            ..scene(phy, snr_db, jammed)
        });
    }
}
