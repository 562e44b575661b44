//! Links, routes and floods in closed loop.

use crate::{APART, PHYS, assert_near, run, triangle};
use softphy::link::Scheme;
use softphy_sim::network::FlowOutcome;

#[test]
fn every_scheme_carries_every_packet_over_a_relay_on_every_radio() {
    for (phy, snr_db) in PHYS.into_iter().zip([-6.0, -1.2, 6.5]) {
        for scheme in Scheme::ALL {
            let rest = format!("link = [{{path = ['*'], scheme = '{scheme}', packets = 12}}]");
            let flow = &run(&triangle(phy, 10.0, [20.0, APART, snr_db], &rest))
                .0
                .flows[0];
            let totals = (
                flow.offered,
                flow.delivered,
                flow.delivered_bytes,
                flow.wrong,
            );
            assert_eq!(totals, (12, 12, 1200, 0), "{phy} {scheme} {flow:?}");
            assert_eq!(flow.counter("packets_acknowledged"), 24, "{phy} {scheme}");
        }
    }
}

#[test]
fn a_clean_link_gets_what_airtime_and_backoff_leave() {
    let link = "link = [{path = ['a', 'b'], scheme = 'arq', packet_bytes = 1000}]";
    let flow = &run(&triangle("802154", 3.0, [20.0, APART, APART], link))
        .0
        .flows[0];
    // 113 of 127 bytes are data. A frame takes 4256 us, 3.5 slots of backoff and one to listen and turn.
    let ceiling = 113.0 / (4256e-6 + 4.5 * 320e-6) * 3.0;
    assert_near(flow.delivered_bytes as f64 / ceiling, 0.96, 0.04);
    assert_eq!(flow.counter("timeouts"), 0);
}

#[test]
fn flows_in_both_directions_share_a_pair_of_nodes() {
    let links = "link = [{path = ['a', 'b'], bit_rate = 2e4}, {path = ['b', 'a'], bit_rate = 2e4}]";
    for flow in run(&triangle("802154", 2.0, [20.0, APART, APART], links))
        .0
        .flows
    {
        assert!(flow.offered == 50 && flow.delivered >= 46, "{flow:?}");
        assert!(
            (0.004..0.08).contains(&flow.mean_delay_seconds()),
            "{flow:?}"
        );
    }
}

fn route(snrs_db: [f64; 3], settings: &str) -> FlowOutcome {
    let rest = format!("route = [{{path = ['*'], bit_rate = 2e4, packets = 400, {settings}}}]");
    run(&triangle("dqpsk", 10.0, snrs_db, &rest))
        .0
        .flows
        .remove(0)
}

#[test]
fn an_overheard_copy_repairs_the_next_hops() {
    let delivered =
        |settings| route([20.0, 4.5, 4.5], &format!("attempts = 1, {settings}")).delivered;
    let plain = delivered("combining = false");
    assert_eq!(delivered("overhearing = false"), plain);
    assert!(delivered("overhearing = true") > 3 * plain / 2);
    assert!(delivered("combining = false, shortcuts = true") > 5 * plain / 4);
}

#[test]
fn acknowledged_hops_send_each_packet_once_on_every_radio() {
    for phy in PHYS {
        let rest = "route = [{path = ['*'], bit_rate = 5e3, packets = 20}]";
        let flow = &run(&triangle(phy, 2.0, [20.0, 20.0, 20.0], rest)).0.flows[0];
        let totals = (
            flow.delivered,
            flow.counter("packet_frames"),
            flow.transmissions,
        );
        assert_eq!(totals, (20, 40, 80), "{phy}");
    }
    let dead = route([20.0, APART, APART], "attempts = 4");
    assert_eq!(
        (dead.delivered, dead.counter("packet_frames")),
        (0, 400 * 5)
    );
}

#[test]
fn a_flood_is_relayed_once_and_combined_from_two_neighbours() {
    let flood = |combining: bool| {
        let rest = format!(
            "flood = [{{from = 'a', bit_rate = 5e3, packets = 300, combining = {combining}}}]"
        );
        run(&triangle("dqpsk", 20.0, [20.0, 4.5, 4.5], &rest)).0
    };
    let (plain, spac) = (flood(false), flood(true));
    assert_eq!(
        (spac.flows[0].expected, spac.nodes[1].delivered),
        (600, 300)
    );
    assert_eq!(spac.flows[0].transmissions, 300 + spac.flows[0].delivered);
    assert!(spac.nodes[2].delivered > plain.nodes[2].delivered + 60);
    assert!(spac.flows[0].counter("decoded") > 20 && spac.flows[0].counter("merged") > 20);
}
