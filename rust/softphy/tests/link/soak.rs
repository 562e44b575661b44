//! Under abuse no packet is wrong, repeated, out of order or silently missing, and nothing stalls.

use crate::counter;
use crate::damage::Damage;
use crate::network::{Abuse, Network};
use softphy::frame::Phy;
use softphy::link::Scheme;

fn everything(phy: Phy) -> Abuse {
    let per_frame = if phy == Phy::Ieee80211 { 0.1 } else { 0.7 };
    let bursts_per_byte = per_frame * Damage::BURSTS.bursts_per_byte;
    Abuse {
        damage: Damage {
            bursts_per_byte,
            scattered: 1e-5,
            lies: 0.2,
        },
        loss: 0.1,
        duplicate: 0.05,
        reorder: 0.05,
        wrong_length: 0.02,
        stranger: 0.2,
        delay_seconds: 0.005,
        half_duplex: true,
        long_packets: if phy == Phy::Ieee80211 { 0.5 } else { 0.01 },
        ..Abuse::default()
    }
}

fn each_link() -> impl Iterator<Item = (Scheme, Phy)> {
    Scheme::ALL
        .iter()
        .flat_map(|&scheme| Phy::ALL.iter().map(move |&phy| (scheme, phy)))
}

#[test]
fn without_restarts_every_packet_arrives() {
    for ((scheme, phy), adapts) in each_link().flat_map(|link| [(link, false), (link, true)]) {
        let mut network = Network::new(
            scheme,
            phy,
            Abuse {
                adapts,
                ..everything(phy)
            },
            1,
        );
        network.run(600);
        assert!(
            network.audits.iter().all(|audit| audit.delivered == 600),
            "{scheme} {phy}"
        );
    }
}

#[test]
fn restarts_lose_nothing_in_silence_even_with_the_same_seed() {
    for (&scheme, same_seed) in Scheme::ALL.iter().flat_map(|s| [(s, false), (s, true)]) {
        let abuse = Abuse {
            restart: 0.001,
            same_seed,
            ..everything(Phy::Ieee802154)
        };
        let mut network = Network::new(scheme, Phy::Ieee802154, abuse, 2);
        while network.restarts < 8 {
            network.run(network.audits[0].accepted + 1000);
        }
        let (delivered, failed) = network.totals();
        assert!(
            delivered > failed && failed > 0,
            "{scheme}: {delivered} {failed}"
        );
    }
}

#[test]
fn restarts_in_the_midst_of_opening_a_session_are_safe() {
    let mut delivered = 0;
    for seed in 0..20 {
        let abuse = Abuse {
            restart: 0.05,
            duplicate: 0.5,
            same_seed: seed % 2 == 0,
            ..Abuse::default()
        };
        let mut network = Network::new(Scheme::PpArq, Phy::Ieee802154, abuse, seed);
        network.run(2000);
        delivered += network.audits[0].delivered;
    }
    assert!(delivered > 1000, "{delivered}");
}

#[test]
fn the_packet_count_wraps() {
    let abuse = Abuse {
        loss: 0.1,
        one_way: true,
        ..Abuse::default()
    };
    let mut network = Network::new(Scheme::Arq, Phy::Ieee80211, abuse, 3);
    network.run(70_000);
    assert_eq!(network.audits[0].delivered, 70_000);
    assert_eq!(counter(&network.ends[0], "sessions"), 1);
}

#[test]
fn slow_feedback_costs_time_and_no_airtime() {
    let bytes_sent = |delay_seconds| {
        let abuse = Abuse {
            damage: Damage::BURSTS,
            delay_seconds,
            one_way: true,
            ..Abuse::default()
        };
        let mut network = Network::new(Scheme::PpArq, Phy::Ieee802154, abuse, 4);
        network.run(5000);
        network
            .ends
            .iter()
            .map(|end| counter(end, "bytes_sent"))
            .sum::<u64>() as f64
    };
    let prompt = bytes_sent(0.0);
    for delay_seconds in [0.04, 0.3] {
        assert!(
            bytes_sent(delay_seconds) < 1.03 * prompt,
            "{delay_seconds} s: {}",
            bytes_sent(delay_seconds) / prompt
        );
    }
}

#[test]
fn half_duplex_ends_take_turns() {
    for delay_seconds in [0.0, 0.02] {
        let abuse = Abuse {
            half_duplex: true,
            delay_seconds,
            ..Abuse::default()
        };
        let mut network = Network::new(Scheme::PpArq, Phy::Ieee802154, abuse, 5);
        network.run(3000);
        for end in &network.ends {
            let [resent, sent] = ["blocks_resent", "frames_sent"].map(|name| counter(end, name));
            assert!(resent < sent / 20, "{delay_seconds} s: {resent} of {sent}");
        }
    }
}

#[test]
#[ignore = "takes minutes"]
fn a_million_packets() {
    for &scheme in Scheme::ALL {
        let abuse = Abuse {
            restart: 5e-5,
            adapts: scheme == Scheme::Adaptive,
            ..everything(Phy::Ieee802154)
        };
        let mut network = Network::new(scheme, Phy::Ieee802154, abuse, 6);
        network.run(500_000);
        let (delivered, failed) = network.totals();
        let (restarts, seconds) = (network.restarts, network.now);
        println!(
            "{scheme}: {delivered} delivered, {failed} failed, {restarts} restarts, {seconds:.0} s"
        );
    }
}
