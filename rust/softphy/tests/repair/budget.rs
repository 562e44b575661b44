//! Right and wrong repairs, counted over many frames through one combiner.

use crate::copies::*;
use rand::RngExt;
use softphy::frame::Phy;
use softphy::link::combining::{Combiner, Config, RESERVE_COPIES};
use softphy_sim::{Random, seeded};
use std::collections::HashSet;

const ZIGBEE: Phy = Phy::Ieee802154;
const WIFI: Phy = Phy::Ieee80211;
const TRIALS: usize = 10_000;

#[derive(Debug, Default)]
struct Count {
    copies: usize,
    /// Frames that were sent and came out.
    right: usize,
    /// Repairs that were never sent.
    wrong: usize,
    /// Damaged copies that passed the FCS by chance and came out unrepaired.
    slipped: usize,
}

/// Pushes the copies of each trial 5 ms apart, and sorts what comes out by whether it was ever sent.
fn count(
    combiner: &mut Combiner,
    trials: usize,
    mut trial: impl FnMut(&mut Random, usize) -> (Vec<Vec<u8>>, Vec<Damaged>),
) -> Count {
    let (mut random, mut sent, mut count) = (seeded(1), HashSet::new(), Count::default());
    for index in 0..trials {
        let (frames, copies) = trial(&mut random, index);
        sent.extend(frames);
        for copy in copies {
            count.copies += 1;
            match copy.push(combiner, 5e-3 * count.copies as f64) {
                Some(out) if sent.contains(&out.psdu) => count.right += 1,
                Some(out) if out.repaired => count.wrong += 1,
                Some(_) => count.slipped += 1,
                None => {}
            }
        }
    }
    println!(
        "{count:?}, {:.3} expected",
        combiner.expected_wrong_repairs()
    );
    count
}

fn two_copies(random: &mut Random, phy: Phy, frames: [&[u8]; 2], how: Hints) -> Vec<Damaged> {
    let places = frames.into_iter().zip(bursts(random));
    let damage = |(frame, at)| Damaged::new(random, phy, frame, at, how);
    places.map(damage).collect()
}

fn pairs(phy: Phy, trials: usize, how: Hints) -> Count {
    print!("{phy}, {how:?}: ");
    count(&mut combiner(phy), trials, |random, _| {
        let frame = frame(random, phy);
        let copies = two_copies(random, phy, [&frame, &frame], how);
        (vec![frame], copies)
    })
}

/// The frame that one sender sends `index`-th: only the sequence number and a reading change.
fn near_twin(template: &[u8], index: usize) -> Vec<u8> {
    edited(ZIGBEE, template, |data| {
        (data[2], data[50]) = (index as u8, (index >> 8) as u8);
    })
}

#[test]
fn two_copies_with_a_burst_each_are_recovered_and_never_wrongly() {
    for (phy, trials) in [(ZIGBEE, TRIALS), (WIFI, 2000), (Phy::Dqpsk, 2000)] {
        for how in [Hints::Erased, Hints::Graded] {
            let count = pairs(phy, trials, how);
            assert!(count.right as f64 >= 0.99 * trials as f64 && count.right <= trials);
            assert_eq!((count.wrong, count.slipped), (0, 0));
        }
    }
}

#[test]
fn copies_find_each_other_among_unrelated_frames_of_their_length() {
    const AT_ONCE: usize = 20;
    let count = count(&mut combiner(ZIGBEE), TRIALS / AT_ONCE, |random, _| {
        let frames: Vec<_> = (0..2 * AT_ONCE).map(|_| frame(random, ZIGBEE)).collect();
        let (mut first, mut second) = (Vec::new(), Vec::new());
        for pair in frames.chunks(2) {
            let mut copies = two_copies(random, ZIGBEE, [&pair[0], &pair[0]], Hints::Graded);
            second.extend(copies.pop());
            let at = burst(random);
            copies.push(Damaged::new(random, ZIGBEE, &pair[1], at, Hints::Erased));
            first.extend(copies);
        }
        (frames, [first, second].concat())
    });
    assert!(count.right as f64 >= 0.99 * TRIALS as f64 && count.right <= TRIALS);
    assert_eq!((count.wrong, count.slipped), (0, 0));
}

#[test]
fn near_twins_from_one_sender_are_told_apart() {
    let template = frame(&mut seeded(2), ZIGBEE);
    for (how, least) in [(Hints::Graded, 0.99), (Hints::Constant(15), 0.9)] {
        let count = count(&mut combiner(ZIGBEE), TRIALS / 2, |random, index| {
            let frames = [0, 1].map(|i| near_twin(&template, 2 * index + i));
            let [a, b] = [0, 1].map(|i| two_copies(random, ZIGBEE, [&frames[i]; 2], how));
            let interleaved = a.into_iter().zip(b).flat_map(<[_; 2]>::from);
            (frames.to_vec(), interleaved.collect())
        });
        assert!(count.right as f64 >= least * TRIALS as f64 && count.right <= TRIALS);
        assert_eq!(count.wrong, 0);
    }
}

#[test]
fn near_twins_that_are_each_heard_once_make_no_frame_that_was_not_sent() {
    let template = frame(&mut seeded(2), ZIGBEE);
    for how in [Hints::Graded, Hints::Constant(15)] {
        let count = count(&mut combiner(ZIGBEE), TRIALS, |random, index| {
            let (frame, at) = (near_twin(&template, index), burst(random));
            let copy = Damaged::new(random, ZIGBEE, &frame, at, how);
            (vec![frame], vec![copy])
        });
        assert_eq!(count.wrong, 0);
    }
}

#[test]
fn an_802_11_frame_combines_with_its_retry_into_a_version_that_was_sent() {
    const TRIALS: usize = 2000;
    for new_rate in [false, true] {
        let count = count(&mut combiner(WIFI), TRIALS, |random, _| {
            let first = edited(WIFI, &frame(random, WIFI), |data| data[1] &= !8);
            let retry = edited(WIFI, &first, |data| {
                data[1] |= 8;
                data[2] ^= u8::from(new_rate) * random.random_range(1..=255);
            });
            let copies = two_copies(random, WIFI, [&first, &retry], Hints::Graded);
            (vec![first, retry], copies)
        });
        assert!(count.right as f64 >= 0.99 * TRIALS as f64);
        assert_eq!(count.wrong, 0);
    }
}

#[test]
fn hints_that_say_nothing_or_lie_still_let_most_pairs_through() {
    for phy in [ZIGBEE, WIFI] {
        for how in [
            Hints::Constant(0),
            Hints::Constant(15),
            Hints::Noise,
            Hints::Lying(80),
        ] {
            let count = pairs(phy, 2000, how);
            assert!(count.right >= 1800);
            assert_eq!(count.wrong, 0);
        }
    }
}

/// Copies that no search can repair, with hints that invite one: every repair is wrong.
fn bait(budget: f64, trials: usize) -> (Count, f64) {
    let mut config = Config::new(ZIGBEE);
    config.budget = budget;
    config.capacity = 1;
    let mut combiner = Combiner::new(config).unwrap();
    let count = count(&mut combiner, trials, |random, _| {
        let (frame, at) = (frame(random, ZIGBEE), burst(random));
        let how = Hints::Lying(4 * random.random_range(1..=2));
        (vec![], vec![Damaged::new(random, ZIGBEE, &frame, at, how)])
    });
    (count, combiner.expected_wrong_repairs())
}

#[test]
fn hints_that_always_lie_get_the_budget_and_no_more() {
    const COPIES: usize = 200_000;
    for budget in [1e-3, Config::new(ZIGBEE).budget] {
        let (count, expected) = bait(budget, COPIES);
        let allowed = budget * (COPIES as f64 + RESERVE_COPIES);
        assert!(0.9 * allowed < expected && expected <= allowed);
        assert!((count.wrong as f64 - expected).abs() <= 3.0 * expected.sqrt());
    }
}

#[test]
fn a_flood_of_lies_leaves_enough_credit_for_honest_pairs() {
    let count = count(&mut combiner(ZIGBEE), 2000, |random, _| {
        let (honest, baited, at) = (frame(random, ZIGBEE), frame(random, ZIGBEE), burst(random));
        let mut copies = two_copies(random, ZIGBEE, [&honest, &honest], Hints::Graded);
        copies.push(Damaged::new(random, ZIGBEE, &baited, at, Hints::Lying(4)));
        (vec![honest], copies)
    });
    assert!(count.right >= 1980);
    assert_eq!(count.wrong, 0);
}
