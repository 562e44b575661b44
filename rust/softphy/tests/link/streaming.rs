//! Goodput and delay where frames take time: hosts that are slow, light traffic, and both directions.

use crate::air::{Air, Setup, intact};
use crate::counter;
use rand::RngExt;
use softphy::frame::Phy;
use softphy::link::Scheme;

/// Payload over the time of a full frame and its pause: 1545 and 4095 bytes at 54 Mbit/s, and 127.
const FIXED_WIFI: f64 = 8.0 * 1500.0 / 352e-6;
const LONG_WIFI: f64 = 8.0 * 4040.0 / 728e-6;
const ZIGBEE: f64 = 8.0 * 113.0 / 1.05 / 4896e-6;

fn lose(air: &mut Air, share: f64) {
    let (mut random, phy) = (softphy_sim::seeded(2), air.ends[0].config().phy);
    air.channel = Box::new(move |frame, _| {
        Vec::from_iter((!random.random_bool(share)).then(|| intact(phy, frame)))
    });
}

/// Checks every case before it fails, and names them all.
fn assert_at_least(cases: impl IntoIterator<Item = (String, f64, f64)>) {
    let cases: Vec<_> = cases.into_iter().collect();
    cases
        .iter()
        .for_each(|(name, got, least)| println!("{name}: {got:.3} (at least {least})"));
    assert!(cases.iter().all(|(_, got, least)| got >= least));
}

#[test]
fn every_scheme_streams_over_a_long_round_trip() {
    assert_at_least(Scheme::ALL.iter().map(|&scheme| {
        let [goodput, _] = Air::new(scheme, Setup::wifi(0.02, false)).saturate(1, 1.5);
        (scheme.to_string(), goodput / FIXED_WIFI, 0.85)
    }));
}

#[test]
fn streaming_copes_with_what_hosts_and_radios_do() {
    let wifi = |latency_seconds| Setup::wifi(latency_seconds, true);
    let cases = [
        ("no delay", wifi(0.0), LONG_WIFI, 0.97),
        ("1 ms", wifi(0.001), LONG_WIFI, 0.92),
        ("5 ms", wifi(0.005), LONG_WIFI, 0.92),
        ("50 ms", wifi(0.05), LONG_WIFI, 0.9),
        (
            "jitter",
            Setup {
                jitter_seconds: 0.004,
                ..wifi(0.02)
            },
            LONG_WIFI,
            0.65,
        ),
        (
            "slow sender",
            Setup {
                host_seconds: [0.018, 0.002],
                ..wifi(0.0)
            },
            LONG_WIFI,
            0.6,
        ),
        (
            "slow receiver",
            Setup {
                host_seconds: [0.002, 0.018],
                ..wifi(0.0)
            },
            LONG_WIFI,
            0.6,
        ),
        (
            "5 MHz",
            Setup {
                stretch: 4.0,
                pause_seconds: 400e-6,
                ..wifi(0.02)
            },
            LONG_WIFI / 4.0,
            0.85,
        ),
        (
            "long pauses",
            Setup {
                pause_seconds: 2.284e-3,
                ..wifi(0.02)
            },
            LONG_WIFI / 4.0,
            0.8,
        ),
        ("802.15.4", Setup::zigbee(0.0, true), ZIGBEE, 0.98),
        ("802.15.4, 20 ms", Setup::zigbee(0.02, true), ZIGBEE, 0.93),
        ("802.15.4, 300 ms", Setup::zigbee(0.3, false), ZIGBEE, 0.85),
    ];
    assert_at_least(cases.map(|(name, setup, ceiling, least)| {
        let seconds = if setup.phy == Phy::Ieee80211 {
            4.0
        } else {
            30.0
        };
        let [goodput, _] = Air::new(Scheme::Adaptive, setup).saturate(1, seconds);
        (name.to_owned(), goodput / ceiling, least)
    }));
}

#[test]
fn the_radios_rate_is_measured_whatever_bit_rate_says() {
    let cases = [1e6, 6e6, 54e6, 300e6]
        .into_iter()
        .flat_map(|rate| [(rate, 0.0), (rate, 0.02)]);
    assert_at_least(cases.map(|(bit_rate, latency_seconds)| {
        let setup = Setup::wifi(latency_seconds, false);
        let mut air = Air::with(Scheme::PpArq, setup, |config| config.bit_rate = bit_rate);
        lose(&mut air, 0.1);
        let least = if latency_seconds > 0.0 { 0.7 } else { 0.9 };
        (
            format!("{bit_rate} {latency_seconds}"),
            air.saturate(1, 4.0)[0] / (0.9 * FIXED_WIFI),
            least,
        )
    }));
}

#[test]
fn both_directions_share_the_channel() {
    let cases = [
        (0.0, 0.0, true),
        (0.0, 0.1, true),
        (0.02, 0.0, true),
        (0.02, 0.1, true),
        (0.02, 0.0, false),
    ];
    assert_at_least(cases.map(|(latency_seconds, loss, half_duplex)| {
        let setup = Setup::wifi(latency_seconds, true);
        let mut air = Air::with(Scheme::Adaptive, setup, |config| {
            config.half_duplex = half_duplex
        });
        lose(&mut air, loss);
        let [a, b] = air.saturate(2, 4.0);
        let share = if half_duplex { 0.5 } else { 1.0 } * (1.0 - loss) * LONG_WIFI;
        let least = if latency_seconds > 0.0 && loss > 0.0 {
            0.55
        } else {
            0.8
        };
        (
            format!("{latency_seconds} {loss} {half_duplex} ({a:.0} {b:.0})"),
            a.min(b) / share,
            least,
        )
    }));
}

#[test]
fn a_lone_packet_costs_at_most_half_more_than_a_frame_and_its_standard_acknowledgment() {
    // Preamble and PHY header, MAC header and FCS, the packet; and an acknowledgment of 5 bytes.
    let standard_seconds = f64::from(6 + 11 + 20 + 6 + 5) * 32e-6;
    let cases = Scheme::ALL
        .iter()
        .flat_map(|&scheme| [(scheme, false), (scheme, true)]);
    // Fragments pay for a checksum of their own.
    for (scheme, adapts) in cases.filter(|case| case.0 != Scheme::Fragments) {
        let mut air = Air::new(scheme, Setup::zigbee(0.0, adapts));
        for second in 1..=4 {
            air.sent.clear();
            assert!(air.ends[0].send(&[7; 20]).unwrap());
            air.run(10.0 * f64::from(second), |_, _, _| ());
        }
        let airtime_seconds: f64 = air.sent.iter().map(|sent| sent.end - sent.start).sum();
        assert_eq!((air.sent.len(), air.ends[1].delivered().len()), (2, 4));
        assert!(
            airtime_seconds <= 1.5 * standard_seconds,
            "{scheme}: {}",
            airtime_seconds / standard_seconds
        );
    }
}

#[test]
fn a_ping_after_idling_takes_one_round_trip_and_three_frames() {
    for setup in [
        Setup::wifi(0.025, true),
        Setup::wifi(0.025, false),
        Setup::zigbee(0.025, true),
    ] {
        let (mut air, mut round_trip) = (Air::new(Scheme::Adaptive, setup), 0.0);
        for ping in 1..=4 {
            let began = air.now;
            air.sent.clear();
            assert!(air.ends[0].send(&[7; 64]).unwrap());
            air.run(10.0 * f64::from(ping), |end, link, now| {
                for packet in link.delivered() {
                    assert!(end == 0 || link.send(&packet).unwrap());
                    round_trip = now - began;
                }
            });
        }
        assert!(
            (0.05..0.06).contains(&round_trip) && air.sent.len() == 3,
            "{round_trip} {}",
            air.sent.len()
        );
    }
}

/// The bits a second of a flow that keeps `window_bytes` in flight, with an acknowledgment for
/// each packet.
fn windowed_flow(air: &mut Air, window_bytes: usize) -> f64 {
    let (mut in_flight, mut counted) = (0, 0.0);
    air.run(4.0, |end, link, now| {
        for _ in link.delivered() {
            if end == 1 {
                assert!(link.send(&[0; 40]).unwrap());
                counted += f64::from(now > 1.0) * 8.0 * 1500.0;
            } else {
                in_flight -= 1500;
            }
        }
        while end == 0 && in_flight + 1500 <= window_bytes && link.send(&[1; 1500]).unwrap() {
            in_flight += 1500;
        }
    });
    counted / 3.0
}

#[test]
fn a_flow_like_tcp_fills_its_window() {
    let at_24 = Setup {
        rate: 4,
        ..Setup::wifi(0.025, false)
    };
    let cases = [
        (
            "adaptive",
            Scheme::Adaptive,
            Setup::wifi(0.025, true),
            1 << 16,
            8.0,
        ),
        (
            "pparq",
            Scheme::PpArq,
            Setup::wifi(0.025, false),
            1 << 16,
            8.0,
        ),
        // A window lasts longer than the one-way delay, so the ends must take turns: 6.6 at best.
        ("24 Mbit/s", Scheme::Adaptive, at_24, 1 << 16, 5.5),
        (
            "wide window",
            Scheme::Adaptive,
            Setup::wifi(0.025, true),
            1 << 21,
            35.0,
        ),
        (
            "no delay",
            Scheme::Adaptive,
            Setup::wifi(0.0, true),
            1 << 16,
            35.0,
        ),
    ];
    assert_at_least(cases.map(|(name, scheme, setup, window_bytes, least)| {
        (
            name.to_owned(),
            windowed_flow(&mut Air::new(scheme, setup), window_bytes) / 1e6,
            least,
        )
    }));
}

#[test]
fn a_clean_channel_sees_no_timeouts_and_few_frames_of_control() {
    for setup in [
        Setup::wifi(0.0, true),
        Setup::wifi(0.0, false),
        Setup::zigbee(0.0, false),
    ] {
        let mut air = Air::new(Scheme::PpArq, setup);
        air.saturate(1, 2.0);
        // Open and the first poll. Later polls ride on data.
        let counts = ["timeouts", "control_frames_sent"].map(|name| counter(&air.ends[0], name));
        assert_eq!(counts, [0, 2]);
    }
}
