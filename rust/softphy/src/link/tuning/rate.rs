//! The rate that gives most goodput after repair.
//!
//! A curve gives the share of a block that arrives, by the SNR's margin over the rate's threshold.
//! What feedback then says corrects it, for each rate and range of margins. That correction holds
//! what the SNR does not show, interference above all, and a rate that has not been tried is
//! expected to suffer from it as the others do. So the link slows down only where that was seen to help.

use crate::link::config::Scheme;
use crate::radio::Rate;

/// The margins at which one range ends and the next starts.
const RANGE_EDGES_DB: [f32; 3] = [-1.5, 1.5, 6.0];
/// What the other rates suffer counts as this many blocks of a rate's own experience.
const PRIOR_BLOCKS: f32 = 8.0;
/// Experience fades over this many blocks, and that of all rates together over so many.
const MEMORY_BLOCKS: f32 = 800.0;
const SHARED_MEMORY_BLOCKS: f32 = 150.0;
/// At most one new block in so many tries a rate that is not the best.
const PROBE_INTERVAL_BLOCKS: u32 = 8;
/// A faster rate is tried if it would be best with this much more SNR.
const PROBE_OPTIMISM_DB: f32 = 1.0;
/// A rate is tried until it has so many recent blocks: a slower one, and a faster one.
const PROBE_BLOCKS: [f32; 2] = [10.0, 2.0];
/// The gain that makes a rate worth trying.
const PROBE_GAIN: f32 = 1.05;

/// The share that arrives is a logistic function of the margin. These are its midpoint and width in
/// dB. Those of `adaptive` and `arq` are fitted to long 802.11 frames in white noise, and the other
/// schemes are placed between them.
fn cliff_db(scheme: Scheme) -> (f32, f32) {
    match scheme {
        Scheme::Adaptive => (-2.55, 0.46),
        Scheme::Fragments => (-1.5, 0.4),
        Scheme::PpArq => (-1.2, 0.4),
        Scheme::Spac => (-0.5, 0.3),
        Scheme::Arq => (-0.1, 0.25),
    }
}

/// A rate, and what the curve expects of it.
#[derive(Debug, Clone, Copy, Default)]
pub(in crate::link) struct RateChoice {
    pub rate: usize,
    range: usize,
    expected: f32,
}

/// Sums over blocks, of their shares of a full one.
#[derive(Debug, Clone, Copy, Default)]
struct Experience {
    sent: f32,
    expected: f32,
    arrived: f32,
}

impl Experience {
    fn fade(&mut self, kept: f32) {
        (self.sent, self.expected, self.arrived) =
            (kept * self.sent, kept * self.expected, kept * self.arrived);
    }

    /// What arrived over what was expected, drawn towards `prior`.
    fn ratio(&self, prior: f32) -> f32 {
        (self.arrived + PRIOR_BLOCKS * prior) / (self.expected + PRIOR_BLOCKS)
    }
}

#[derive(Debug)]
pub(super) struct RateControl {
    cliff_db: (f32, f32),
    thresholds_db: Vec<f32>,
    by_rate: Vec<[Experience; RANGE_EDGES_DB.len() + 1]>,
    shared: Experience,
    blocks_since_probe: u32,
}

impl RateControl {
    pub fn new(scheme: Scheme, rates: &[Rate]) -> Self {
        // Without a threshold, a rate is taken to need as much energy for each bit as the slowest.
        let by_energy = |rate: &Rate| 10.0 * (rate.bit_rate / rates[0].bit_rate).log10();
        let threshold =
            |rate: &Rate| rate.threshold_snr_db.unwrap_or_else(|| by_energy(rate)) as f32;
        Self {
            cliff_db: cliff_db(scheme),
            thresholds_db: rates.iter().map(threshold).collect(),
            by_rate: vec![Default::default(); rates.len()],
            shared: Experience::default(),
            blocks_since_probe: 0,
        }
    }

    /// The thresholds of the slowest and the fastest rate.
    pub fn span_db(&self) -> (f32, f32) {
        (
            self.thresholds_db[0],
            self.thresholds_db[self.thresholds_db.len() - 1],
        )
    }

    fn at(&self, rate: usize, snr_db: f32) -> RateChoice {
        let margin_db = snr_db - self.thresholds_db[rate];
        RateChoice {
            rate,
            range: RANGE_EDGES_DB.partition_point(|&edge| edge < margin_db),
            expected: 1.0 / (1.0 + ((self.cliff_db.0 - margin_db) / self.cliff_db.1).exp()),
        }
    }

    fn experience(&self, choice: RateChoice) -> &Experience {
        &self.by_rate[choice.rate][choice.range]
    }

    /// The best rate at `snr_db`, or now and then one to try. `speed` gives each rate's goodput
    /// without any loss.
    pub fn choose(
        &mut self,
        snr_db: f32,
        may_probe: bool,
        speed: impl Fn(usize) -> f32,
    ) -> RateChoice {
        let shared = self.shared.ratio(1.0).min(1.0);
        let goodput = |choice: RateChoice| {
            let arrives = choice.expected * self.experience(choice).ratio(shared);
            arrives.min(1.0) * speed(choice.rate)
        };
        let all = (0..self.thresholds_db.len()).map(|rate| self.at(rate, snr_db));
        let by_goodput = all.clone().map(|choice| (choice, goodput(choice)));
        let best = by_goodput.reduce(|best, next| if next.1 > best.1 { next } else { best });
        let (best, best_goodput) = best.unwrap_or_default();
        let hope = |choice: RateChoice| match choice.rate > best.rate {
            true => {
                self.at(choice.rate, snr_db + PROBE_OPTIMISM_DB).expected
                    * shared
                    * speed(choice.rate)
            }
            false => choice.expected * speed(choice.rate),
        };
        let probe = all
            .filter(|_| may_probe && self.blocks_since_probe >= PROBE_INTERVAL_BLOCKS)
            .filter(|choice| choice.rate != best.rate && hope(*choice) > PROBE_GAIN * best_goodput)
            .filter(|&choice| {
                self.experience(choice).sent < PROBE_BLOCKS[usize::from(choice.rate > best.rate)]
            })
            .max_by(|&a, &b| hope(a).total_cmp(&hope(b)));
        self.blocks_since_probe = probe.map_or(self.blocks_since_probe.saturating_add(1), |_| 0);
        probe.unwrap_or(best)
    }

    /// Notes a block that has left, and whose share of a full one is `weight`.
    pub fn sent(&mut self, choice: RateChoice, weight: f32) {
        let kept = 1.0 - weight / MEMORY_BLOCKS;
        self.by_rate
            .iter_mut()
            .flatten()
            .for_each(|experience| experience.fade(kept));
        self.shared.fade(1.0 - weight / SHARED_MEMORY_BLOCKS);
        self.by_rate[choice.rate][choice.range].sent += weight;
    }

    /// Notes the share of that block which `arrived`.
    pub fn learn(&mut self, choice: RateChoice, weight: f32, arrived: f32) {
        for experience in [
            &mut self.by_rate[choice.rate][choice.range],
            &mut self.shared,
        ] {
            experience.expected += weight * choice.expected;
            experience.arrived += weight * arrived;
        }
    }
}
