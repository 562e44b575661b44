//! What lies between two radios: distance, shadowing, echoes and their crystals.

use super::draw::{Draw, generator};
use super::scenario::{Channel, Multipath, Scenario};
use crate::Random;
use crate::channel::gaussian;
use rand::RngExt;
use rand_distr::StandardNormal;
use softphy::Sample;
use std::f64::consts::{FRAC_PI_2, PI};

const LIGHT_METRES_PER_SECOND: f64 = 299_792_458.0;
const ECHOES: usize = 12;
/// The delay from one echo to the next, in units of the spread. The last is 29 dB below the first.
const ECHO_SPACING: f64 = 0.6;

impl Channel {
    /// The loss over a distance, with one draw of the shadowing.
    pub fn loss_db(&self, metres: f64, random: &mut Random) -> f64 {
        let path_db = 10.0 * self.path_loss_exponent * metres.max(1.0).log10();
        let shadow_db = self.shadowing_db * random.sample::<f64, _>(StandardNormal);
        (self.reference_loss_db + path_db + shadow_db).max(0.0)
    }
}

/// The same for both directions.
fn pair(a: usize, b: usize) -> [u64; 2] {
    [a.min(b) as u64, a.max(b) as u64]
}

/// The way from one station to another.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Path {
    pub to: usize,
    /// The mean power that arrives, in mW.
    pub power: f64,
    pub delay_samples: f64,
    /// How much faster the sender's clock runs than the listener's, as a fraction.
    pub drift: f64,
}

/// The places, powers and crystals of all stations: the nodes, and after them the Wi-Fi senders.
pub(super) struct Map<'a> {
    scenario: &'a Scenario,
    seed: u64,
    sample_rate: f64,
    losses: std::collections::BTreeMap<[u64; 2], f64>,
}

impl<'a> Map<'a> {
    pub fn new(scenario: &'a Scenario, seed: u64) -> Self {
        let given = scenario.losses.iter().filter_map(|loss| {
            let [a, b] = loss.between.each_ref().map(|name| scenario.node(name));
            Some((pair(a?, b?), loss.db))
        });
        Self {
            scenario,
            seed: scenario.layout_seed_of(seed),
            sample_rate: scenario.sample_rate(),
            losses: given.collect(),
        }
    }

    /// A station's place and its transmit power in dBm.
    fn site(&self, station: usize) -> Option<([f64; 2], f64)> {
        let Scenario { nodes, wifi, .. } = self.scenario;
        if let Some(node) = nodes.get(station) {
            let power_dbm = node.power_dbm.unwrap_or(self.scenario.radio.power_dbm);
            return Some(([node.x, node.y], power_dbm));
        }
        let wifi = wifi.get(station - nodes.len())?;
        Some(([wifi.x, wifi.y], wifi.power_dbm))
    }

    fn ppm(&self, station: usize) -> f64 {
        let given = self.scenario.nodes.get(station).and_then(|node| node.ppm);
        given.unwrap_or_else(|| {
            let mut random = generator(self.seed, Draw::Crystal, [station as u64, 0]);
            self.scenario.radio.crystal_ppm * random.random_range(-1.0..=1.0)
        })
    }

    /// The level at which one station hears another in dBm, and their distance.
    fn level(&self, from: usize, to: usize) -> Option<(f64, f64)> {
        let (([x, y], power_dbm), ([to_x, to_y], _)) = (self.site(from)?, self.site(to)?);
        let metres = (x - to_x).hypot(y - to_y);
        let loss_db = self
            .losses
            .get(&pair(from, to))
            .copied()
            .unwrap_or_else(|| {
                let mut random = generator(self.seed, Draw::Shadowing, pair(from, to));
                self.scenario.channel.loss_db(metres, &mut random)
            });
        Some((power_dbm - loss_db, metres))
    }

    /// The path between two stations, unless less than `least_dbm` arrives.
    pub fn path(&self, from: usize, to: usize, least_dbm: f64) -> Option<Path> {
        let (dbm, metres) = self.level(from, to)?;
        (from != to && dbm >= least_dbm).then(|| Path {
            to,
            power: super::draw::ratio(dbm),
            delay_samples: metres / LIGHT_METRES_PER_SECOND * self.sample_rate,
            drift: (self.ppm(from) - self.ppm(to)) * 1e-6,
        })
    }
}

impl Scenario {
    /// The SNR at which node `to` hears node `from` in the run `seed`, before any fading. NaN if
    /// there is no such node.
    pub fn snr_db(&self, seed: u64, from: usize, to: usize) -> f64 {
        let level = Map::new(self, seed).level(from, to);
        level.map_or(f64::NAN, |(dbm, _)| dbm - self.noise_dbm())
    }
}

/// The echoes between every two stations at every time.
#[derive(Debug)]
pub(super) struct Echoes {
    multipath: Option<Multipath>,
    seed: u64,
    pub spacing_samples: f64,
    /// Each echo's rms gain, and the signal's autocorrelation at each difference of delay.
    amplitudes: [f32; ECHOES],
    correlations: [f32; ECHOES],
}

impl Echoes {
    pub fn new(scenario: &Scenario, seed: u64) -> Self {
        let multipath = scenario.multipath.clone();
        let (spread_ns, rice_k) = multipath.as_ref().map_or((0.0, 0.0), |multipath| {
            (multipath.delay_spread_ns, multipath.rice_k)
        });
        let spacing_samples = ECHO_SPACING * spread_ns * 1e-9 * scenario.sample_rate();
        let power = |echo: usize| (-ECHO_SPACING * echo as f64).exp();
        let total = (0..ECHOES).map(power).sum::<f64>() * (1.0 + rice_k);
        let correlation = |lag: usize| {
            let bandwidth = scenario.radio.descriptor().reception.flat_bandwidth;
            let angle = PI * bandwidth * spacing_samples * lag as f64;
            if angle > 0.0 {
                angle.sin() / angle
            } else {
                1.0
            }
        };
        Self {
            multipath,
            seed: scenario.layout_seed_of(seed),
            spacing_samples,
            amplitudes: std::array::from_fn(|echo| (power(echo) / total).sqrt() as f32),
            correlations: std::array::from_fn(|lag| correlation(lag) as f32),
        }
    }

    /// How long after the direct path the last echo comes.
    pub fn reach_samples(&self) -> f64 {
        self.spacing_samples * (ECHOES - 1) as f64
    }

    /// The gain of each echo between two stations. Their mean powers sum to 1.
    pub fn gains(&self, from: usize, to: usize, seconds: f64) -> Vec<Sample> {
        let Some(multipath) = &self.multipath else {
            return vec![Sample::ONE];
        };
        // cos x of one draw and sin x of the next is Gaussian with the same power for every x.
        let epoch = seconds / multipath.coherence_seconds;
        let (late, early) = (epoch.fract() * FRAC_PI_2).sin_cos();
        let [low, high] = pair(from, to);
        let mut gains = vec![Sample::ZERO; ECHOES];
        for (epoch, weight) in [(epoch as u64, early), (epoch as u64 + 1, late)] {
            let mut random = generator(self.seed, Draw::Echoes, [low << 32 | high, epoch]);
            for (gain, amplitude) in gains.iter_mut().zip(self.amplitudes) {
                *gain += gaussian(&mut random) * amplitude * weight as f32;
            }
        }
        gains[0] += (multipath.rice_k / (1.0 + multipath.rice_k)).sqrt() as f32;
        if multipath.keep_power {
            let scale = self.power(&gains).sqrt().recip() as f32;
            gains.iter_mut().for_each(|gain| *gain *= scale);
        }
        gains
    }

    /// The power of a signal through `gains`. Echoes too close to be told apart add as waves.
    pub fn power(&self, gains: &[Sample]) -> f64 {
        let products = gains.iter().enumerate().flat_map(|(i, a)| {
            let term = move |(j, b): (usize, &Sample)| {
                (a * b.conj()).re * self.correlations[i.abs_diff(j)]
            };
            gains.iter().enumerate().map(term)
        });
        f64::from(products.sum::<f32>().max(0.0))
    }
}
