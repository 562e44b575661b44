//! Micro-ACK in scenarios.

use crate::{APART, assert_near, run, triangle};
use softphy::microack::SenderConfig;
use softphy_sim::microack::{Channel, Loop};
use softphy_sim::network::Scenario;

const BOTH_TO_C: &str = "radio.rate_mbps = 24
    microack = [{from = 'a', to = 'c'}, {from = 'b', to = 'c'}]";

#[test]
fn a_lone_sender_gets_what_the_closed_loop_does() {
    for snr_db in [25.0, 6.5] {
        let rest = "radio.rate_mbps = 24\nmicroack = [{from = 'a', to = 'b'}]";
        let flow = &run(&triangle("80211", 0.1, [snr_db, APART, APART], rest))
            .0
            .flows[0];
        let mut channel = Channel::default();
        channel.snr_db = snr_db;
        let mut link = Loop::new(SenderConfig::default(), &channel, 1).unwrap();
        let packets = link
            .run_for(0.1, std::iter::repeat([0; 1500]))
            .unwrap()
            .deliveries
            .len();
        assert_near(flow.delivered as f64 / packets as f64, 1.0, 0.05);
        assert_eq!(flow.recovery_seconds.is_empty(), snr_db > 20.0);
    }
}

#[test]
fn senders_share_a_receiver_and_none_reports_falsely() {
    let (outcome, _) = run(&triangle("80211", 0.06, [15.0, 28.0, 13.0], BOTH_TO_C));
    for flow in &outcome.flows {
        // A sender alone gets about 90.
        assert!(flow.delivered > 15, "{flow:?}");
        assert_eq!((flow.wrong, flow.counter("reported_falsely")), (0, 0));
    }
}

#[test]
fn a_sender_that_senses_the_forward_channel_leaves_a_links_frames_alone() {
    let intact_share = |threshold_dbm: f64| {
        let text = format!(
            "version = 1\nseconds = 0.06
            radio = {{phy = '80211', rate_mbps = 24}}
            mac = {{carrier_sense = 'both', threshold_dbm = {threshold_dbm}}}
            node = [{{name = 'a'}}, {{name = 'b', x = 5}}, {{name = 'c', y = 5}}, {{name = 'd', x = 5, y = 5}}]
            microack = [{{from = 'a', to = 'b'}}]
            broadcast = [{{from = ['c'], to = ['d'], frame_bytes = 1000}}]"
        );
        let flow = &run(&Scenario::parse(text.as_bytes()).unwrap()).0.flows[0];
        flow.delivered as f64 / flow.transmissions as f64
    };
    let (sensing, deaf) = (intact_share(-85.0), intact_share(0.0));
    assert!(sensing > 0.6 && deaf < 0.3, "{sensing} {deaf}");
}

#[test]
fn a_sender_sleeps_between_rare_packets() {
    let rest = "microack = [{from = 'a', to = 'b', packet_bytes = 100, bit_rate = 8}]";
    let flow = &run(&triangle("80211", 1000.0, [20.0, APART, APART], rest))
        .0
        .flows[0];
    assert_eq!((flow.offered, flow.delivered), (10, 10));
    assert!(flow.mean_delay_seconds() < 500e-6);
}

#[test]
fn what_cannot_run_is_refused() {
    for (rest, key, reason) in [
        ("", "microack[0].from", "80211"),
        (
            "radio.phy = '80211'\nlink = [{path = ['b', 'c']}]",
            "microack[0].to",
            "other traffic",
        ),
        (
            "radio.phy = '80211'\nmac.turnaround_us = 3",
            "microack[0].from",
            "turnaround",
        ),
    ] {
        let text = format!(
            "version = 1\nnode = [{{name = 'a'}}, {{name = 'b'}}, {{name = 'c'}}]
            microack = [{{from = 'a', to = 'b'}}]\n{rest}"
        );
        let error = Scenario::parse(text.as_bytes()).unwrap_err();
        assert!(error.key == key && error.reason.contains(reason), "{error}");
    }
}
