//! An office floor with nine nodes, drawn to fit what the paper says of its own.

use crate::Random;
use crate::network::{Channel, Multipath, Node, Noise, Scenario};
use rand::RngExt;
use serde::{Deserialize, Serialize};
use softphy::frame::Phy;

pub const NODES: usize = 9;
const FLOOR_METRES: [f64; 2] = [30.0, 15.0];
const PATH_LOSS_EXPONENT: f64 = 3.0;
const SHADOWING_DB: f64 = 4.0;
const DELAY_SPREAD_NS: f64 = 30.0;
/// Nodes hear each other from here up, where the lowest rate starts to work.
const AUDIBLE_DB: f64 = 0.0;
/// Of the 36 pairs. That is 0.9 hidden nodes for each node, and the paper has one.
const HIDDEN_PAIRS: usize = 4;

#[derive(Serialize, Deserialize)]
pub struct Floor {
    snrs_db: [[f64; NODES]; NODES],
    /// Decides echoes and crystals.
    seed: u64,
}

impl Floor {
    pub fn draw(random: &mut Random) -> Self {
        let channel = Channel {
            path_loss_exponent: PATH_LOSS_EXPONENT,
            shadowing_db: SHADOWING_DB,
            ..Channel::default()
        };
        let places = [(); NODES].map(|()| FLOOR_METRES.map(|side| random.random_range(0.0..side)));
        let loss = |(a, b): (usize, usize)| {
            let metres = (places[a][0] - places[b][0]).hypot(places[a][1] - places[b][1]);
            (channel.loss_db(metres, random), a, b)
        };
        let mut losses: Vec<_> = Self::pairs().map(loss).collect();
        losses.sort_by(|a, b| b.0.total_cmp(&a.0));
        // The power that all nodes send with is the one that hides so many pairs.
        let margin_db = AUDIBLE_DB + (losses[HIDDEN_PAIRS - 1].0 + losses[HIDDEN_PAIRS].0) / 2.0;
        let mut snrs_db = [[f64::INFINITY; NODES]; NODES];
        for (loss_db, a, b) in losses {
            (snrs_db[a][b], snrs_db[b][a]) = (margin_db - loss_db, margin_db - loss_db);
        }
        Self {
            snrs_db,
            seed: random.random(),
        }
    }

    /// Each once, the lower node first.
    pub fn pairs() -> impl Iterator<Item = (usize, usize)> {
        (0..NODES).flat_map(|b| (0..b).map(move |a| (a, b)))
    }

    pub fn snr_db(&self, a: usize, b: usize) -> f64 {
        self.snrs_db[a][b]
    }

    pub fn hears(&self, a: usize, b: usize) -> bool {
        self.snr_db(a, b) >= AUDIBLE_DB
    }

    /// The floor without traffic, for one `receiver`. `snr_db` may change the SNR between two nodes.
    pub fn scenario(
        &self,
        receiver: usize,
        seconds: f64,
        snr_db: impl Fn(usize, usize) -> f64,
    ) -> Scenario {
        let mut scenario = Scenario::new(Phy::Ieee80211, seconds);
        scenario.layout_seed = Some(self.seed);
        scenario
            .nodes
            .extend((0..NODES).map(|node| Node::new(&node.to_string(), 0.0, 0.0)));
        for (a, b) in Self::pairs() {
            // No loss is negative.
            let snr_db = snr_db(a, b).min(scenario.radio.power_dbm - scenario.noise_dbm());
            scenario.set_snr_db([&a.to_string(), &b.to_string()], snr_db);
        }
        scenario.multipath = Some(Multipath {
            delay_spread_ns: DELAY_SPREAD_NS,
            keep_power: true,
            ..Multipath::default()
        });
        // The frames of access points on overlapping channels, which neither defer nor are deferred
        // to: from an ACK to 1500 bytes at 12 Mbit/s, for 13% of the time.
        scenario.noise.push(Noise {
            at: vec![receiver.to_string()],
            per_second: 500.0,
            length_us: [28.0, 1000.0],
            power_dbm: [5.0, 25.0].map(|db| scenario.noise_dbm() + db),
            ..Noise::default()
        });
        scenario
    }
}
