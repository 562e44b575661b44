//! Bytes delivered for each byte of airtime.

use crate::damage::{Damage, PHY_HEADER_BYTES, Reception};
use crate::pair;
use rand::RngExt;
use softphy::frame::Phy;
use softphy::link::{Link, Scheme};
use softphy_sim::{Random, seeded};

/// The cost of silence, which other links can use, beside that of a transmission as long.
const SILENCE_COST: f64 = 0.1;
/// A transfer that cannot reach this efficiency is abandoned, and counts as 0.
const HOPELESS: f64 = 0.05;

/// Sends `packets` one way, a frame at a time, and gives the efficiency. `channel` gives what is
/// heard of a frame, and how many bytes' time it took.
pub fn transfer(
    ends: &mut [Link; 2],
    packets: &[Vec<u8>],
    mut channel: impl FnMut(&[u8]) -> (Vec<Reception>, f64),
) -> f64 {
    let (byte_seconds, hint_bits) = (
        8.0 / ends[0].config().bit_rate,
        ends[0].config().phy.hint_bits(),
    );
    let (mut queued, mut delivered, mut now, mut spent_bytes) = (0, Vec::new(), 0.0, 0.0);
    let payload_bytes = packets.iter().map(Vec::len).sum::<usize>() as f64;
    while delivered.len() < packets.len() {
        while queued < packets.len() && ends[0].send(&packets[queued]).unwrap() {
            queued += 1;
        }
        let due = ends.iter().filter_map(Link::next_poll).reduce(f64::min);
        let Some(due) = due.filter(|_| spent_bytes * HOPELESS < payload_bytes) else {
            return 0.0;
        };
        let silence_seconds = (due - now).max(0.0);
        now = due.max(now);
        spent_bytes += SILENCE_COST * silence_seconds / byte_seconds;
        for from in 0..2 {
            let Some(psdu) = ends[from].poll(now).unwrap() else {
                continue;
            };
            let (receptions, airtime_bytes) = channel(&psdu);
            spent_bytes += airtime_bytes;
            now += airtime_bytes * byte_seconds;
            for (psdu, hints) in receptions {
                ends[1 - from]
                    .receive(&psdu, &hints, hint_bits, now)
                    .unwrap();
            }
        }
        delivered.extend(ends[1].delivered());
    }
    assert!(delivered == packets);
    payload_bytes / spent_bytes
}

pub fn random_packets(random: &mut Random, count: usize, bytes: usize) -> Vec<Vec<u8>> {
    (0..count)
        .map(|_| (0..bytes).map(|_| random.random()).collect())
        .collect()
}

fn efficiency(scheme: Scheme, phy: Phy, damage: Damage, packets: usize) -> f64 {
    let mut random = seeded(1);
    let packets = random_packets(
        &mut random,
        packets,
        if phy == Phy::Ieee80211 { 1500 } else { 100 },
    );
    let mut ends = pair(scheme, phy, |_| ());
    transfer(&mut ends, &packets, |psdu| {
        let heard = damage.apply(&mut random, phy, psdu);
        (
            heard.into_iter().collect(),
            (PHY_HEADER_BYTES + psdu.len()) as f64,
        )
    })
}

#[test]
fn under_bursts_each_scheme_beats_the_one_before() {
    let of = |scheme| efficiency(scheme, Phy::Ieee802154, Damage::BURSTS, 3000);
    let arq = of(Scheme::Arq);
    assert!(arq > 0.26, "{arq}");
    for (scheme, gain) in [
        (Scheme::Spac, 1.3),
        (Scheme::Fragments, 1.5),
        (Scheme::PpArq, 1.8),
        (Scheme::Adaptive, 2.1),
    ] {
        let ratio = of(scheme) / arq;
        assert!(ratio > gain, "{scheme}: {ratio}");
    }
}

#[test]
fn a_clean_link_costs_no_more_than_acknowledging_each_frame() {
    // 100 bytes under 17 of headers, and an 11-byte acknowledgment.
    let standard = 100.0 / 128.0;
    for scheme in [Scheme::Arq, Scheme::PpArq, Scheme::Adaptive] {
        assert!(efficiency(scheme, Phy::Ieee802154, Damage::default(), 1000) > standard);
    }
}

#[test]
fn adaptive_works_where_scattered_errors_leave_no_frame_whole() {
    // One frame in 2,000 has no error at this rate.
    let got = efficiency(
        Scheme::Adaptive,
        Phy::Ieee802154,
        Damage::scattered(0.03),
        500,
    );
    assert!(got > 0.45, "{got}");
}

#[test]
fn adaptive_needs_no_true_hints() {
    let damage = Damage {
        lies: 1.0,
        ..Damage::scattered(0.005)
    };
    let got = efficiency(Scheme::Adaptive, Phy::Ieee802154, damage, 500);
    assert!(got > 0.6, "{got}");
}

#[test]
#[ignore = "prints figures"]
fn figures() {
    let channels = [
        ("clean", Phy::Ieee802154, Damage::default()),
        ("bursts", Phy::Ieee802154, Damage::BURSTS),
        (
            "bursts, every hint a lie",
            Phy::Ieee802154,
            Damage {
                lies: 1.0,
                ..Damage::BURSTS
            },
        ),
        ("0.3% scattered", Phy::Ieee802154, Damage::scattered(0.003)),
        ("1% scattered", Phy::Ieee802154, Damage::scattered(0.01)),
        ("3% scattered", Phy::Ieee802154, Damage::scattered(0.03)),
        ("10% scattered", Phy::Ieee802154, Damage::scattered(0.1)),
        (
            "bursts",
            Phy::Ieee80211,
            Damage {
                bursts_per_byte: 0.001,
                ..Damage::BURSTS
            },
        ),
        ("0.1% scattered", Phy::Ieee80211, Damage::scattered(0.001)),
    ];
    for (name, phy, damage) in channels {
        print!("{phy:7}{name:26}");
        for &scheme in Scheme::ALL {
            let packets = if phy == Phy::Ieee80211 { 300 } else { 2000 };

            print!(" {scheme} {:.3}", efficiency(scheme, phy, damage, packets));
        }
        println!();
    }
}
