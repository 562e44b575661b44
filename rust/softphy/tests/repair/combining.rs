//! What the combiner does with particular copies.

use crate::copies::*;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use softphy::frame::{Hint, Phy};
use softphy::link::combining::{Combiner, Config, Reception};
use softphy_sim::seeded;
use std::ops::Range;

const PHY: Phy = Phy::Ieee802154;

/// A frame, and a copy of it erased at each of `places`.
fn erased<const N: usize>(phy: Phy, places: [Range<usize>; N]) -> (Vec<u8>, [Damaged; N]) {
    let mut random = seeded(1);
    let frame = frame(&mut random, phy);
    let copies = places.map(|at| Damaged::new(&mut random, phy, &frame, at, Hints::Erased));
    (frame, copies)
}

#[test]
fn a_repair_is_marked_and_the_frame_is_given_once() {
    let (frame, [a, b, c, d]) = erased(PHY, [0..10, 90..100, 20..30, 40..50]);
    let mut combiner = combiner(PHY);
    assert_eq!(a.push(&mut combiner, 0.0), None);
    let out = b.push(&mut combiner, 0.0).unwrap();
    assert_eq!((&out.psdu, out.repaired, out.copies), (&frame, true, 2));
    for late in [c, d, Damaged::intact(PHY, &frame)] {
        assert_eq!(late.push(&mut combiner, 0.1), None);
    }
    assert_eq!(counter(&combiner.counters(), "duplicates"), 3);
}

#[test]
fn a_frame_that_one_receiver_hears_twice_was_sent_twice() {
    let (frame, []) = erased(PHY, []);
    for (sources, expected) in [
        ([0, 1, 2, 1, 0, 0], [true, false, false, true, false, true]),
        // One receiver is three transmissions behind the other.
        ([0, 0, 0, 1, 1, 1], [true, true, true, false, false, false]),
    ] {
        let mut combiner = combiner(PHY);
        let delivered = sources.map(|source| {
            let reception = Reception::new(&frame).with_source(source);
            let out = combiner.push(reception, 0.0).unwrap();
            out.is_some_and(|out| !out.repaired)
        });
        assert_eq!(delivered, expected);
    }
}

#[test]
fn three_copies_of_which_no_two_suffice_are_combined() {
    let (frame, [mut a, b, c]) = erased(PHY, [0..10, 10..40, 30..60]);
    for symbol in (20..40).chain(100..120) {
        a.set(symbol, 5, 0);
    }
    let mut combiner = combiner(PHY);
    assert_eq!(a.push(&mut combiner, 0.0), None);
    assert_eq!(b.push(&mut combiner, 0.0), None);
    let out = c.push(&mut combiner, 0.0).unwrap();
    assert_eq!((out.psdu, out.copies), (frame, 3));
}

#[test]
fn three_copies_without_hints_outvote_scattered_errors() {
    let (frame, []) = erased(PHY, []);
    let mut combiner = combiner(PHY);
    let outs = [0, 1, 2].map(|copy| {
        let mut psdu = frame.clone();
        (4 * copy..100).step_by(12).for_each(|i| psdu[i] ^= 0x21);
        let out = combiner.push(Reception::new(&psdu), 0.0).unwrap();
        out.map(|out| out.psdu)
    });
    assert_eq!(outs, [None, None, Some(frame)]);
}

#[test]
fn the_fcs_fills_in_what_both_copies_lost_as_far_as_the_budget_goes() {
    for (phy, overlap, solved) in [
        (PHY, 1, true),
        (PHY, 2, false),
        (Phy::Ieee80211, 2, true),
        (Phy::Ieee80211, 4, false),
    ] {
        let (frame, [a, b]) = erased(phy, [30..40, 40 - overlap..50]);
        let mut combiner = combiner(phy);
        a.push(&mut combiner, 0.0);
        let out = b.push(&mut combiner, 0.0).map(|out| out.psdu);
        assert_eq!(out, solved.then_some(frame), "{phy}, {overlap} bytes");
        assert_eq!(combiner.expected_wrong_repairs(), 0.0);
    }
}

#[test]
fn a_single_copy_is_repaired_where_its_hints_point_unless_that_is_turned_off() {
    for (phy, symbols) in [(PHY, 2), (Phy::Ieee80211, 12)] {
        let (frame, []) = erased(phy, []);
        let mut copy = Damaged::intact(phy, &frame);
        (0..symbols).for_each(|i| copy.set(7 + 61 * i, 1, 1));
        let out = copy.push(&mut combiner(phy), 0.0).unwrap();
        assert_eq!((out.psdu, out.repaired, out.copies), (frame, true, 1));
        let mut config = Config::new(phy);
        config.single = false;
        assert_eq!(copy.push(&mut Combiner::new(config).unwrap(), 0.0), None);
    }
}

#[test]
fn llrs_settle_what_hints_cannot() {
    let (frame, []) = erased(PHY, []);
    let mut combiner = combiner(PHY);
    // Both copies are wrong in the same 20 nibbles, but each in its own bit, of which it is unsure.
    let outs = [0, 1].map(|wrong_bit| {
        let mut copy = Damaged::intact(PHY, &frame);
        (0..20).for_each(|i| copy.set(9 * i, 1 << wrong_bit, 1));
        let llr = |bit: usize| {
            let sign = f32::from(copy.psdu[bit / 8] >> (bit % 8) & 1) * 2.0 - 1.0;
            let unsure = bit < 720 && bit % 36 == wrong_bit;
            sign * if unsure { 0.5 } else { f32::INFINITY }
        };
        let llrs: Vec<f32> = (0..800).map(llr).collect();
        let out = combiner.push(copy.reception().with_llrs(&llrs), 0.0);
        out.unwrap().map(|out| out.psdu)
    });
    assert_eq!(outs, [None, Some(frame)]);
}

#[test]
fn copies_with_hints_of_different_widths_combine() {
    let (frame, [a, b]) = erased(PHY, [0..10, 50..60]);
    let per_byte: Vec<Hint> = a.hints.iter().copied().step_by(2).collect();
    let per_bit: Vec<Hint> = b.hints.iter().flat_map(|&hint| [hint; 4]).collect();
    let mut combiner = combiner(PHY);
    let first = Reception::new(&a.psdu).with_hints(&per_byte, 8);
    assert_eq!(combiner.push(first, 0.0), Ok(None));
    let out = combiner.push(Reception::new(&b.psdu).with_hints(&per_bit, 1), 0.0);
    assert_eq!(out.unwrap().unwrap().psdu, frame);
}

#[test]
fn a_burst_that_passes_the_fcs_by_chance_is_not_believed() {
    let (frame, [mut a, b]) = erased(PHY, [10..20, 50..60]);
    let lucky = (0..=u16::MAX).any(|guess| {
        a.psdu[10..12].copy_from_slice(&guess.to_le_bytes());
        PHY.fcs().matches(&a.psdu)
    });
    assert!(lucky && a.psdu != frame);
    let mut combiner = combiner(PHY);
    assert_eq!(a.push(&mut combiner, 0.0), None);
    assert_eq!(b.push(&mut combiner, 0.0).unwrap().psdu, frame);
    assert_eq!(counter(&combiner.counters(), "doubted"), 1);
}

#[test]
fn copies_leave_the_buffer_by_age_and_by_number() {
    let (_, [a, b]) = erased(PHY, [0..10, 50..60]);
    let mut config = Config::new(PHY);
    config.capacity = 1;
    let mut combiner = Combiner::new(config).unwrap();
    a.push(&mut combiner, 0.0);
    assert_eq!(b.push(&mut combiner, 1.5), None);
    assert_eq!(combiner.push(Reception::new(&[1; 9]), 1.5), Ok(None));
    assert_eq!(a.push(&mut combiner, 1.5), None);
    let lost = ["expired", "evicted"].map(|name| counter(&combiner.counters(), name));
    assert_eq!(lost, [1, 2]);
}

#[test]
fn bad_input_is_refused_with_the_cause_and_loses_nothing() {
    let (frame, [a, b]) = erased(PHY, [0..10, 50..60]);
    let mut combiner = combiner(PHY);
    a.push(&mut combiner, 0.0);
    let whole = Reception::new(&frame);
    for (reception, now_s, cause) in [
        (Reception::new(&[0; 2]), 9.0, "2 bytes"),
        (Reception::new(&[0; 128]), 9.0, "128 bytes"),
        (whole.with_hints(&a.hints, 1), 9.0, "need 800"),
        (whole.with_hints(&a.hints, 0), 9.0, "hint_bits"),
        (whole.with_llrs(&[0.0; 8]), 9.0, "8 LLRs"),
        (whole.with_llrs(&[f32::NAN; 800]), 9.0, "NaN"),
        (whole, f64::INFINITY, "time"),
    ] {
        let refusal = combiner.push(reception, now_s).unwrap_err().to_string();
        assert!(refusal.contains(cause), "{refusal}");
    }
    assert_eq!(b.push(&mut combiner, 0.0).unwrap().psdu, frame);
    for budget in [0.0, 1e-9, 0.1, f64::NAN] {
        let mut config = Config::new(PHY);
        config.budget = budget;
        assert!(
            Combiner::new(config)
                .unwrap_err()
                .to_string()
                .contains("budget")
        );
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn whatever_comes_in_only_valid_frames_come_out(
        phy in prop::sample::select(Phy::ALL),
        length in 5..40usize,
        copies in prop::collection::vec(
            (prop::collection::vec(any::<(usize, bool, u8)>(), 0..12), any::<Option<i8>>()),
            1..20,
        ),
    ) {
        let frame = with_fcs(phy, &vec![0x3c; length - phy.fcs().bytes()]);
        let mut config = Config::new(phy);
        config.budget = softphy::link::combining::MAX_BUDGET;
        let mut combiner = Combiner::new(config).unwrap();
        for (source, (damage, llr)) in copies.into_iter().enumerate() {
            let mut copy = Damaged::intact(phy, &frame);
            for (place, wrong, hint) in damage {
                copy.set(place % copy.hints.len(), wrong.into(), hint % 16);
            }
            let llrs = vec![f32::from(llr.unwrap_or(0)); 8 * length];
            let reception = copy.reception().with_source(source % 3);
            let reception = llr.map_or(reception, |_| reception.with_llrs(&llrs));
            let out = combiner.push(reception, 0.0).unwrap();
            prop_assert!(out.is_none_or(|out| phy.fcs().matches(&out.psdu)));
        }
    }
}
