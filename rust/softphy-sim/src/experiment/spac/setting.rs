//! The paper's networks as scenarios, and the measures that all parts of the experiment use.

use crate::Random;
use crate::lab::{Estimate, Finding};
use crate::network::{Multipath, Node, Scenario};
use rand::RngExt;
use softphy::frame::Phy;

// What the paper states.
pub const HEADER_BYTES: usize = 5;
pub const CRC_BYTES: usize = 2;
pub const CARRIER_MHZ: f64 = 433.0;
pub const DEFAULT_PAYLOAD_BYTES: usize = 29;

// What it leaves open.
pub const FLOOR_METRES: [f64; 2] = [60.0, 20.0];
pub const REFERENCE_LOSS_DB: f64 = 30.0;
pub const PATH_LOSS_EXPONENT: f64 = 4.0;
pub const SHADOWING_DB: f64 = 6.0;
/// Longer than a copy is kept, as the paper assumes of its low-rate traffic.
pub const PACKET_INTERVAL_SECONDS: f64 = 2.0;

/// The power of a fading link's direct path over that of its echoes.
pub const RICE_K: f64 = 5.0;

/// How links change from frame to frame. The paper says only that they do.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Variation {
    Steady,
    Fading,
}

impl Variation {
    pub const ALL: [Self; 2] = [Self::Steady, Self::Fading];

    pub fn name(self) -> &'static str {
        match self {
            Self::Steady => "steady",
            Self::Fading => "fading",
        }
    }

    pub fn multipath(self) -> Option<Multipath> {
        (self == Self::Fading).then_some(Multipath {
            delay_spread_ns: 0.0,
            rice_k: RICE_K,
            coherence_seconds: 1e-6,
            ..Multipath::default()
        })
    }

    /// A finding in percent, of the `part` that has this id and this heading.
    pub fn finding(self, part: [&str; 2], id: &str, title: &str, measured: Estimate) -> Finding {
        let ([part, heading], name) = (part, self.name());
        let title = format!("{heading}, {name}: {title}");
        Finding::new(&format!("{part}_{name}_{id}"), &title, measured, "%")
    }
}

/// A network without nodes that lasts for `packets`.
pub fn network(packets: u64) -> Scenario {
    let mut scenario = Scenario::new(Phy::Dqpsk, (packets + 1) as f64 * PACKET_INTERVAL_SECONDS);
    scenario.radio.carrier_mhz = CARRIER_MHZ;
    scenario
}

pub fn bit_rate(packet_bytes: usize) -> f64 {
    8.0 * packet_bytes as f64 / PACKET_INTERVAL_SECONDS
}

/// The nodes of a route, and the SNR between each pair that is listed.
pub fn chain(packets: u64, snrs_db: &[([&str; 2], f64)]) -> Scenario {
    let mut scenario = network(packets);
    for (pair, snr_db) in snrs_db {
        for name in pair {
            if scenario.nodes.iter().all(|node| node.name != *name) {
                scenario.nodes.push(Node::new(name, 0.0, 0.0));
            }
        }
        scenario.set_snr_db(*pair, *snr_db);
    }
    scenario
}

/// Nodes anywhere on one floor of offices.
pub fn floor_plan(packets: u64, nodes: usize, power_dbm: f64, random: &mut Random) -> Scenario {
    let mut scenario = network(packets);
    scenario.radio.power_dbm = power_dbm;
    scenario.channel.reference_loss_db = REFERENCE_LOSS_DB;
    scenario.channel.path_loss_exponent = PATH_LOSS_EXPONENT;
    scenario.channel.shadowing_db = SHADOWING_DB;
    for node in 0..nodes {
        let [x, y] = FLOOR_METRES.map(|side| random.random_range(0.0..side));
        scenario.nodes.push(Node::new(&node.to_string(), x, y));
    }
    scenario
}

/// The sum of the first of `parts` over the sum of the second, for independent `runs`.
pub fn ratio<T>(runs: impl IntoIterator<Item = T>, parts: impl Fn(T) -> (u64, u64)) -> Estimate {
    let pairs = runs
        .into_iter()
        .map(parts)
        .map(|(a, b)| (a as f64, b as f64));
    Estimate::ratio_of_few(&pairs.collect::<Vec<_>>())
}

pub fn percent(share: Estimate) -> Estimate {
    share.map(|share| 100.0 * share.clamp(0.0, 1.0))
}

/// By how many percent a `ratio` exceeds 1.
pub fn gain(ratio: Estimate) -> Estimate {
    ratio.map(|ratio| 100.0 * (ratio - 1.0))
}
