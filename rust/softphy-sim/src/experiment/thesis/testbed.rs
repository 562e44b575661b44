//! The thesis's 31 nodes (5.5.1), and the traces that they record.

use crate::Random;
use crate::network::{Broadcast, Node, Scenario, Sensing, Simulation, Wifi};
use crate::replay::Trace;
use rand::RngExt;
use serde::{Deserialize, Serialize};
use softphy::Result;
use softphy::frame::Phy;
use softphy::phy::ieee802154::Synchronizer;
use softphy::radio::{IEEE802154, Settings};
use std::ops::RangeInclusive;

// What the thesis states.
pub const PHY: Phy = Phy::Ieee802154;
pub const SENDERS: usize = 25;
const RECEIVERS: usize = 6;
const SENDERS_HEARD: RangeInclusive<usize> = 4..=10;
pub const FRAME_BYTES: usize = 101;
pub const LOAD_KBPS: f64 = 6.9;
/// Channel 11, and how far above it lies channel 1 of Wi-Fi.
const CARRIER_MHZ: f64 = 2405.0;
const WIFI_OFFSET_MHZ: f64 = 7.0;
/// Its η of 13, as the link's threshold.
const HAMMING_THRESHOLD: u8 = 14;

// What it leaves open.
const FLOOR_METRES: [f64; 2] = [45.0, 30.0];
const RECEIVER_COLUMNS: usize = 3;
const PATH_LOSS_EXPONENT: f64 = 4.0;
const SHADOWING_DB: f64 = 6.0;
/// A sender is heard from this SNR up, where the thesis's receiver finds half of its frames.
const HEARD_DB: f64 = -3.5;
/// What the senders' chip, the CC2420, has unless it is told otherwise.
const BUSY_DBM: f64 = -77.0;
/// From this SNR up, noise alone leaves about 1% of symbols at a distance of 2 or more.
pub const STRONG_DB: f64 = 6.0;
const CALIBRATED_THRESHOLD: u8 = 8;

/// The ways in which each receiver demodulates the same samples.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Radio {
    Default,
    /// The thesis's, with calibrated hints.
    Thesis,
    /// The same, with the thesis's hints.
    Hamming,
    NoCancellation,
}

impl Radio {
    pub fn name(self) -> &'static str {
        match self {
            Self::Default => "default receiver",
            Self::Thesis => "thesis's receiver",
            Self::Hamming => "Hamming hints",
            Self::NoCancellation => "default receiver, no cancellation",
        }
    }

    /// PP-ARQ doubts hints below this.
    pub fn hint_threshold(self) -> u8 {
        match self {
            Self::Hamming => HAMMING_THRESHOLD,
            _ => CALIBRATED_THRESHOLD,
        }
    }

    fn settings(self) -> Settings {
        let mut settings = Settings::new().with("cancellation", self == Self::Default);
        if matches!(self, Self::Thesis | Self::Hamming) {
            settings.set("synchronizer", Synchronizer::MuellerMuller.name());
            settings.set("despreading", "hard");
            settings.set("tone_suppression", false);
        }
        if self == Self::Hamming {
            settings.set("hints", "hamming");
        }
        settings
    }
}

/// What is varied on the air.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Condition {
    pub load_kbps: f64,
    /// The power at which a sender defers, if it senses the carrier.
    pub busy_dbm: Option<f64>,
    pub wifi: bool,
}

impl Condition {
    pub const USUAL: Self = Self {
        load_kbps: LOAD_KBPS,
        busy_dbm: Some(BUSY_DBM),
        wifi: true,
    };
}

/// One floor plan.
pub struct Testbed {
    scenario: Scenario,
    seed: u64,
}

impl Testbed {
    /// Draws floor plans until each receiver hears as many senders as in the thesis.
    pub fn draw(random: &mut Random) -> Self {
        loop {
            let mut testbed = Self::any(random);
            let mut levels = testbed.levels_db().concat();
            levels.sort_by(|a, b| b.total_cmp(a));
            let heard = RECEIVERS * (SENDERS_HEARD.start() + SENDERS_HEARD.end()) / 2;
            let excess_db = levels[heard - 1].midpoint(levels[heard]) - HEARD_DB;
            testbed.scenario.channel.reference_loss_db += excess_db;
            let heard = |levels: &Vec<f64>| levels.iter().filter(|&&db| db >= HEARD_DB).count();
            if (testbed.levels_db().iter()).all(|at| SENDERS_HEARD.contains(&heard(at))) {
                return testbed;
            }
        }
    }

    fn any(random: &mut Random) -> Self {
        let mut scenario = Scenario::new(PHY, 1.0);
        (scenario.radio.postamble, scenario.radio.carrier_mhz) = (true, CARRIER_MHZ);
        scenario.channel.path_loss_exponent = PATH_LOSS_EXPONENT;
        scenario.channel.shadowing_db = SHADOWING_DB;
        let mut anywhere = || FLOOR_METRES.map(|side| random.random_range(0.0..side));
        for sender in 0..SENDERS {
            let [x, y] = anywhere();
            scenario.nodes.push(Node::new(&format!("s{sender}"), x, y));
        }
        let cell_metres = FLOOR_METRES[0] / RECEIVER_COLUMNS as f64;
        for receiver in 0..RECEIVERS {
            let cell = [receiver % RECEIVER_COLUMNS, receiver / RECEIVER_COLUMNS];
            let [x, y] = cell.map(|index| (index as f64 + 0.5) * cell_metres);
            scenario
                .nodes
                .push(Node::new(&format!("r{receiver}"), x, y));
        }
        let [x, y] = anywhere();
        scenario.wifi.push(Wifi {
            x,
            y,
            offset_mhz: WIFI_OFFSET_MHZ,
            ..Wifi::default()
        });
        let seed = random.random();
        Self { scenario, seed }
    }

    /// The SNR of each sender at each receiver.
    fn levels_db(&self) -> Vec<Vec<f64>> {
        let at = |to| (0..SENDERS).map(move |from| self.scenario.snr_db(self.seed, from, to));
        (SENDERS..SENDERS + RECEIVERS)
            .map(|to| at(to).collect())
            .collect()
    }

    /// A trace for each of `radios`, of which the first is the default one. After them comes one of
    /// the strong links alone, with Hamming hints, which is empty if those are not among `radios`.
    pub fn record(
        &self,
        condition: Condition,
        radios: &[Radio],
        seconds: f64,
    ) -> Result<Vec<Trace>> {
        let mut scenario = self.scenario.clone();
        scenario.seconds = seconds;
        scenario.wifi.retain(|_| condition.wifi);
        scenario.mac.threshold_dbm = condition.busy_dbm;
        if condition.busy_dbm.is_none() {
            scenario.mac.carrier_sense = Sensing::Off;
        }
        scenario.broadcasts.push(Broadcast {
            from: vec!["s*".into()],
            to: vec!["r*".into()],
            frame_bytes: FRAME_BYTES,
            bit_rate: 1e3 * condition.load_kbps,
            ..Broadcast::default()
        });
        let mut simulation = Simulation::new(&scenario, self.seed)?;
        for radio in radios.iter().skip(1) {
            simulation
                .add_receiver(|| IEEE802154.new_rx(scenario.sample_rate(), &radio.settings()))?;
        }
        let mut traces: Vec<_> = (0..=radios.len())
            .map(|_| Trace::new(PHY, self.seed))
            .collect();
        let mut result = Ok(());
        simulation.run_with(|reception| {
            let Some(truth) = reception.truth.as_ref().filter(|it| it.flow.is_some()) else {
                return;
            };
            let is_strong =
                radios[reception.receiver] == Radio::Hamming && truth.snr_db >= STRONG_DB;
            for trace in [reception.receiver]
                .into_iter()
                .chain(is_strong.then_some(radios.len()))
            {
                result = result
                    .clone()
                    .and(traces[trace].add(scenario.record(&reception)));
            }
        });
        result.map(|()| traces)
    }
}
