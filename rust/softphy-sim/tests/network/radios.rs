//! Radios and their options by name, bursts of noise, and the ways in which a link offers packets.

use crate::{APART, assert_near, run, share, triangle};
use softphy_sim::network::Scenario;

const A_TO_B: &str = "broadcast = [{from = ['a'], to = ['b'], frame_bytes = 50}]";

#[test]
fn every_radio_carries_a_link() {
    for radio in softphy::radio::all() {
        let link = "link = [{path = ['a', 'b'], packets = 3}]";
        let scenario = triangle(radio.name, 0.2, [25.0, APART, APART], link);
        assert_eq!(scenario.radio.descriptor(), radio);
        assert_eq!(run(&scenario).0.flows[0].delivered, 3, "{radio}");
    }
}

#[test]
fn lead_mends_frames_whose_headers_repeat() {
    let frames = |radio| {
        let rest = "radio.rate_mbps = 24\nchannel.fading_db = 2
            link = [{path = ['a', 'b'], scheme = 'arq', packet_bytes = 60, header_bytes = 40, batch = 1, packets = 60}]";
        let flow = &run(&triangle(radio, 20.0, [6.0, APART, APART], rest))
            .0
            .flows[0];
        assert_eq!(flow.delivered, 60);
        flow.transmissions
    };
    let (plain, lead) = (frames("80211"), frames("lead"));
    assert!(lead < plain, "{lead} {plain}");
}

#[test]
fn a_link_with_an_automatic_rate_leaves_the_slowest_behind() {
    let delivered = |rate: &str| {
        let rest =
            format!("link = [{{path = ['a', 'b'], packet_bytes = 1500, rate_mbps = {rate}}}]");
        run(&triangle("80211", 0.06, [25.0, APART, APART], &rest))
            .0
            .flows[0]
            .delivered
    };
    let (slowest, auto) = (delivered("6"), delivered("'auto'"));
    assert!(slowest > 10 && auto > 3 * slowest, "{slowest} {auto}");
}

#[test]
fn the_radios_options_are_keys() {
    let rest = format!("radio.llrs = true\n{A_TO_B}");
    let (_, receptions) = run(&triangle("802154", 0.02, [20.0, APART, APART], &rest));
    assert!(receptions[0].frame.as_ref().unwrap().llrs.is_some());
    for (table, key, reason) in [
        (
            "phy = '80211', list_size = 0",
            "radio.list_size",
            "0 is not",
        ),
        ("phy = '80211', encoding = 4", "radio.encoding", "rate_mbps"),
        (
            "phy = 'dqpsk', despreading = 'hard'",
            "radio.despreading",
            "unknown key",
        ),
        (
            "phy = 'dqpsk', postamble = true",
            "radio.postamble",
            "no such option",
        ),
        ("center_freq = 2405e6", "radio.center_freq", "one channel"),
    ] {
        let error =
            Scenario::parse(format!("version = 1\nradio = {{{table}}}").as_bytes()).unwrap_err();
        assert!(error.key == key && error.reason.contains(reason), "{error}");
        assert_eq!(error.line, Some(2));
    }
}

#[test]
fn bursts_of_noise_hit_the_share_of_frames_that_poisson_gives() {
    let rest = format!(
        "mac.carrier_sense = 'off'\n{A_TO_B}
        noise = [{{per_second = 1500, length_us = [100, 100], power_dbm = [-55, -55]}}]"
    );
    let (_, receptions) = run(&triangle("dqpsk", 0.3, [25.0, APART, APART], &rest));
    let truths: Vec<_> = receptions
        .iter()
        .filter_map(|it| Some((it.truth.clone()?, it.is_intact())))
        .collect();
    let spared = (-1500.0 * (100e-6 + truths[0].0.seconds)).exp();
    assert_near(
        share(&truths, |(truth, _)| truth.sinr_db > 24.99),
        spared,
        0.05,
    );
    assert_near(share(&truths, |(_, is_intact)| *is_intact), spared, 0.06);
}

#[test]
fn a_link_counts_neither_its_warm_up_nor_the_time_after_its_last_packet() {
    let rest = "link = [{path = ['a', 'b'], packets = 12, warm_up_packets = 2, batch = 1}]";
    let flow = &run(&triangle("dqpsk", 50.0, [25.0, APART, APART], rest))
        .0
        .flows[0];
    assert_eq!((flow.offered, flow.delivered), (10, 10));
    assert!(
        flow.delay_seconds < flow.active_seconds && flow.active_seconds < 0.05,
        "{flow:?}"
    );
}

#[test]
fn a_layout_seed_holds_the_shadowing_from_run_to_run() {
    let text = "version = 1\nchannel.shadowing_db = 6\nnode = [{name = 'a'}, {name = 'b', x = 9}]";
    let mut scenario = Scenario::parse(text.as_bytes()).unwrap();
    assert_ne!(scenario.snr_db(1, 0, 1), scenario.snr_db(2, 0, 1));
    scenario.layout_seed = Some(7);
    assert_eq!(scenario.snr_db(1, 0, 1), scenario.snr_db(2, 0, 1));
}
