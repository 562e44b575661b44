//! The link layer, through its public interface. The ignored tests print the figures in docs/link.md.

mod air;
mod chunks;
mod damage;
mod efficiency;
mod format;
mod interface;
mod network;
mod radios;
mod soak;
mod streaming;
mod tuning;

use softphy::frame::Phy;
use softphy::link::{Link, LinkConfig, Scheme};

/// Addresses 1 and 2, with `adjust` applied to both.
fn pair(scheme: Scheme, phy: Phy, adjust: impl Fn(&mut LinkConfig)) -> [Link; 2] {
    [(1, 2), (2, 1)].map(|(address, peer)| {
        let mut config = LinkConfig::new(scheme, phy, address, peer);
        adjust(&mut config);
        Link::new(config).unwrap()
    })
}

fn counter(link: &Link, name: &str) -> u64 {
    let counters = link.counters();
    counters.iter().find(|entry| entry.0 == name).unwrap().1
}
