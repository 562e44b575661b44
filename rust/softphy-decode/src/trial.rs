//! Finding a setting by trial. It is not guessed from statistics but proved, by a valid FCS.

use softphy::Sample;
use softphy::frame::SoftFrame;

use crate::config::Config;
use crate::fields::DOUBTFUL_BELOW;
use crate::plan::Tuning;

/// In MS/s, the commonest first: round numbers, those of the RTL-SDR and the Airspy, those of LTE
/// (which AD936x radios offer), and 100 or 200 MHz divided down, as in USRPs.
const COMMON_RATES_MHZ: [f64; 39] = [
    4.0, 20.0, 8.0, 10.0, 2.0, 5.0, 40.0, 25.0, 16.0, 6.0, 12.0, 2.4, 2.5, 3.0, 12.5, 2.048, 2.56,
    2.88, 3.2, 3.84, 7.68, 15.36, 23.04, 30.72, 61.44, 6.25, 7.0, 9.0, 14.0, 15.0, 18.0, 24.0,
    30.0, 32.0, 50.0, 56.0, 60.0, 80.0, 100.0,
];
/// A trial decodes this many samples, and windows overlap by half. The longest 802.15.4 frame then
/// lies inside one of them up to 60 MS/s.
pub(crate) const WINDOW_SAMPLES: usize = 1 << 19;
/// So many windows may be tried, and one more each time that the number seen has doubled.
const FIRST_TRIALS: u32 = 3;
/// Over this many samples, the power of noise varies by well under [`BURST_DB`].
pub const BLOCK_SAMPLES: usize = 1 << 10;
/// Blocks whose powers differ by this much show a burst.
pub const BURST_DB: f64 = 2.0;
/// Damaged frames show a rate if the receiver is sure of this many of their bits. A frame that is
/// decoded at a wrong rate, or from noise, has few such bits.
const MIN_SURE_BITS: usize = 160;

/// The mean power of `samples` without their DC, where those that are not finite count as 0.
pub fn block_power(samples: &[Sample]) -> f64 {
    let (mut sum_i, mut sum_q, mut energy) = (0.0, 0.0, 0.0);
    for sample in samples.iter().filter(|sample| sample.is_finite()) {
        let (i, q) = (f64::from(sample.re), f64::from(sample.im));
        (sum_i, sum_q, energy) = (sum_i + i, sum_q + q, energy + i * i + q * q);
    }
    let count = samples.len().max(1) as f64;
    (energy / count - (sum_i * sum_i + sum_q * sum_q) / (count * count)).max(0.0)
}

fn has_bursts(samples: &[Sample]) -> bool {
    let powers = samples.chunks_exact(BLOCK_SAMPLES).map(block_power);
    let (min, max) = powers.fold((f64::INFINITY, 0f64), |(min, max), it| {
        (min.min(it), max.max(it))
    });
    max > min * 10f64.powf(BURST_DB / 10.0)
}

fn receive(
    config: &Config,
    tuning: Tuning,
    samples: &[Sample],
    standard_only: bool,
) -> Vec<SoftFrame> {
    let plans = config.plans(tuning).unwrap_or_default();
    let plans = plans
        .iter()
        .filter(|plan| plan.radio.is_standard || !standard_only);
    let receivers = plans.filter_map(|plan| plan.receiver().ok());
    receivers
        .flat_map(|mut it| it.receive_all(samples))
        .collect()
}

/// Whether a frame in one antenna's `samples` has a valid FCS.
pub fn decodes(config: &Config, tuning: Tuning, samples: &[Sample]) -> bool {
    let frames = receive(
        config,
        Tuning {
            antennas: 1,
            ..tuning
        },
        samples,
        false,
    );
    frames.iter().any(|frame| frame.fcs_ok)
}

/// Whether a radio that is not a standard one finds a frame in `samples`, if `config` leaves the
/// choice of radios open.
pub(crate) fn shows_nonstandard(config: &Config, tuning: Tuning, samples: &[Sample]) -> bool {
    let mut others = config.clone();
    others.radios = config.candidates();
    others.radios.retain(|radio| !radio.is_standard);
    config.radios.is_empty()
        && !others.radios.is_empty()
        && !receive(&others, tuning, samples, false).is_empty()
}

/// The common rate at which a frame in `samples` has a valid FCS.
pub fn find_rate(config: &Config, center_hz: Option<f64>, samples: &[Sample]) -> Option<f64> {
    RateSearch::new(config, center_hz, None).try_on(samples)
}

/// Looks for the sample rate in a stream, trying the stretches that have bursts.
///
/// Only the standard radios take part, since their signals have a fixed width in hertz.
pub(crate) struct RateSearch<'a> {
    config: &'a Config,
    /// The tuning of the samples that come next.
    pub center_hz: Option<f64>,
    rates: Vec<f64>,
    window: Vec<Sample>,
    windows: u32,
    trials: u32,
    /// The rate that damaged frames speak for most, and their sure bits.
    likeliest: Option<(f64, usize)>,
}

impl<'a> RateSearch<'a> {
    /// `first` is tried before the common rates.
    pub fn new(config: &'a Config, center_hz: Option<f64>, first: Option<f64>) -> Self {
        let common = COMMON_RATES_MHZ.iter().map(|mhz| (mhz * 1e6).round());
        let mut rates = Vec::new();
        for rate in first
            .into_iter()
            .chain(config.usual_rate().ok())
            .chain(common)
        {
            if !rates.contains(&rate) && config.candidates().iter().any(|it| it.is_standard) {
                rates.push(rate);
            }
        }
        Self {
            config,
            center_hz,
            rates,
            window: Vec::new(),
            windows: 0,
            trials: 0,
            likeliest: None,
        }
    }

    /// Tries nothing but `rate`, to prove some other setting.
    pub fn only(mut self, rate: f64) -> Self {
        self.rates.truncate(1);
        self.rates.fill(rate);
        self
    }

    /// Whether it can find anything.
    pub fn has_rates(&self) -> bool {
        !self.rates.is_empty()
    }

    /// The rate, as soon as it is proved.
    pub fn push(&mut self, mut samples: &[Sample]) -> Option<f64> {
        while !samples.is_empty() && self.has_rates() {
            let (now, later) =
                samples.split_at(samples.len().min(WINDOW_SAMPLES - self.window.len()));
            self.window.extend_from_slice(now);
            samples = later;
            if self.window.len() == WINDOW_SAMPLES {
                if let found @ Some(_) = self.try_window() {
                    return found;
                }
                self.window.drain(..WINDOW_SAMPLES / 2);
            }
        }
        None
    }

    /// The rate that the last samples prove, or else the one that damaged frames show.
    pub fn finish(&mut self) -> Option<f64> {
        let proved = self.try_window();
        proved.or(self.likeliest.map(|(rate, _)| rate))
    }

    fn try_window(&mut self) -> Option<f64> {
        self.windows = self.windows.saturating_add(1);
        let is_due = self.trials < FIRST_TRIALS + self.windows.ilog2();
        if !is_due || self.windows > 1 && !has_bursts(&self.window) {
            return None;
        }
        self.trials += 1;
        let window = std::mem::take(&mut self.window);
        let found = self.try_on(&window);
        self.window = window;
        found
    }

    fn try_on(&mut self, samples: &[Sample]) -> Option<f64> {
        for &rate in &self.rates {
            let frames = receive(
                self.config,
                Tuning::new(rate, self.center_hz),
                samples,
                true,
            );
            if frames.iter().any(|frame| frame.fcs_ok) {
                return Some(rate);
            }
            let sure_bits = |frame: &SoftFrame| {
                let sure = frame
                    .hints
                    .iter()
                    .filter(|it| it.value() >= DOUBTFUL_BELOW)
                    .count();
                if 2 * sure >= frame.hints.len() {
                    sure * frame.phy.hint_bits()
                } else {
                    0
                }
            };
            let bits = frames.iter().map(sure_bits).sum();
            if bits > self.likeliest.map_or(MIN_SURE_BITS, |(_, bits)| bits) {
                self.likeliest = Some((rate, bits));
            }
        }
        None
    }
}
