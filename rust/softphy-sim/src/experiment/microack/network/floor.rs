//! An office floor with nine nodes, drawn to fit what the paper says of its own.

use crate::Random;
use crate::bursts::Bursts;
use crate::network::Channel;
use rand::RngExt;
use serde::{Deserialize, Serialize};

pub const NODES: usize = 9;
const FLOOR_METRES: [f64; 2] = [30.0, 15.0];
const PATH_LOSS_EXPONENT: f64 = 3.0;
const SHADOWING_DB: f64 = 4.0;
/// Nodes hear each other from here up, where the lowest rate starts to work.
const AUDIBLE_DB: f64 = 0.0;
/// Of the 36 pairs. That is 0.9 hidden nodes for each node, and the paper has one.
const HIDDEN_PAIRS: usize = 4;

#[derive(Serialize, Deserialize)]
pub struct Floor {
    snrs_db: [[f64; NODES]; NODES],
    /// Decides each pair's echoes.
    seeds: [[u64; NODES]; NODES],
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
        let (mut snrs_db, mut seeds) = ([[f64::INFINITY; NODES]; NODES], [[0; NODES]; NODES]);
        for (loss_db, a, b) in losses {
            (snrs_db[a][b], seeds[a][b]) = (margin_db - loss_db, random.random());
            (snrs_db[b][a], seeds[b][a]) = (snrs_db[a][b], seeds[a][b]);
        }
        Self { snrs_db, seeds }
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

    pub fn echoes(&self, a: usize, b: usize) -> Random {
        crate::seeded(self.seeds[a][b])
    }
}

/// The frames of access points on overlapping channels, which neither defer nor are deferred to:
/// from an ACK to 1500 bytes at 12 Mbit/s, 5 to 25 dB above the noise, for 13% of the time.
pub fn neighbours(seed: u64) -> Bursts {
    Bursts::new(seed, 500.0, 28e-6..1e-3, 5.0..25.0)
}
