//! Carrier sense and CSMA, alone and in networks.

use crate::{APART, PHYS, assert_near, run, share, triangle};
use softphy::frame::Phy;
use softphy::mac::{Access, Csma, CsmaConfig};
use softphy_sim::network::{Reception, Scenario};

fn is_hit(one: &Reception) -> bool {
    (one.truth.as_ref()).is_some_and(|truth| truth.sinr_db < truth.snr_db - 0.01)
}

#[test]
fn without_carrier_sense_frames_collide_as_in_pure_aloha() {
    let nodes: String = (0..40)
        .map(|n| format!("[[node]]\nname = 's{n}'\n"))
        .collect();
    let text = format!(
        "version = 1\nseconds = 2\nradio = {{phy = 'dqpsk', power_dbm = -40}}\nmac.carrier_sense = 'off'
        broadcast = [{{from = ['s*'], to = ['ear'], frame_bytes = 50, bit_rate = 1e4}}]
        {nodes}[[node]]\nname = 'ear'"
    );
    let (outcome, heard) = run(&Scenario::parse(text.as_bytes()).unwrap());
    assert_eq!(outcome.flows[0].offered, 2000);
    let others_load = outcome.flows[0].airtime_seconds / 2.0 * 39.0 / 40.0;
    assert_near(
        1.0 - share(&heard, is_hit),
        (-2.0 * others_load).exp(),
        0.04,
    );
}

#[test]
fn each_kind_of_sensing_avoids_collisions_unless_the_sender_is_hidden() {
    for (phy, bit_rate, bytes) in [
        (PHYS[0], 5e4, 127),
        (PHYS[1], 15e5, 600),
        (PHYS[2], 4e5, 400),
    ] {
        let hit = |sensing: &str, between_db: f64| {
            let rest = format!(
                "mac.carrier_sense = '{sensing}'
                broadcast = [{{from = ['a', 'c'], to = ['b'], frame_bytes = {bytes}, bit_rate = {bit_rate}, packets = 60}}]"
            );
            let (outcome, heard) = run(&triangle(phy, 5.0, [20.0, between_db, 20.0], &rest));
            assert_eq!(outcome.flows[0].transmissions, 120);
            share(&heard, is_hit)
        };
        let unsensed = [
            hit("off", 20.0),
            hit("energy", APART),
            hit("preamble", APART),
        ];
        let sensed = [
            hit("energy", 20.0),
            hit("preamble", 20.0),
            hit("both", 20.0),
        ];
        assert!(
            unsensed.iter().all(|&share| share > 0.25),
            "{phy} {unsensed:?}"
        );
        assert!(sensed.iter().all(|&share| share < 0.14), "{phy} {sensed:?}");
    }
}

#[test]
fn preambles_are_sensed_below_the_noise_and_energy_is_not() {
    let deferrals = |sensing: &str| {
        let rest = format!(
            "mac.carrier_sense = '{sensing}'\nbroadcast = [{{from = ['a', 'c'], bit_rate = 8e4}}]"
        );
        run(&triangle("802154", 0.5, [APART, -4.0, APART], &rest))
            .0
            .nodes[0]
            .deferrals
    };
    assert!(deferrals("energy") == 0 && deferrals("preamble") > 10);
}

#[test]
fn backoffs_are_uniform_double_while_busy_and_end_in_a_drop() {
    let mut csma = Csma::new(CsmaConfig::new(Phy::Ieee802154)).unwrap();
    let (mut now, mut slots) = (0.0, [const { Vec::new() }; 4]);
    for _ in 0..2000 {
        assert_eq!(csma.poll(now, || unreachable!()), Access::Wait);
        for (attempt, slots) in slots.iter_mut().enumerate() {
            let due = csma.next_poll().unwrap();
            assert_eq!(csma.poll(due - 1e-6, || unreachable!()), Access::Wait);
            slots.push(((due - now - 128e-6) / 320e-6).round());
            let expected = if attempt < 3 {
                Access::Wait
            } else {
                Access::Transmit
            };
            assert_eq!(csma.poll(due, || attempt < 3), expected);
            now = due;
        }
    }
    for (slots, window) in slots.iter().zip([8.0, 16.0, 32.0, 32.0]) {
        assert_eq!(slots.iter().copied().fold(0.0, f64::max), window - 1.0);
        assert_near(share(slots, |&slots| slots < window / 2.0), 0.5, 0.04);
    }
    csma.transmits_until(now + 5.0);
    let start = now + 5.0;
    while csma.poll(now, || true) == Access::Wait {
        now = csma.next_poll().unwrap();
        assert!(now > start);
    }
    assert_near(now - start, 1.0, 0.011);
    assert_eq!(csma.counters()[1], ("access_failures", 1));
}

#[test]
fn csma_outlives_a_clock_that_is_set_back_or_is_no_number() {
    let mut csma = Csma::new(CsmaConfig::new(Phy::Dqpsk)).unwrap();
    for now in [1e6, f64::NAN, f64::INFINITY, 0.0] {
        assert_eq!(csma.poll(now, || false), Access::Wait);
    }
    assert_eq!(csma.poll(0.01, || false), Access::Transmit);
}
