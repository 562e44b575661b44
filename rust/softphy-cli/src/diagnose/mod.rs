//! Why nothing decoded.

mod trial;

use softphy::Sample;
use softphy_decode::{BLOCK_SAMPLES, BURST_DB, Config, Input, RateOrigin, Totals, block_power};
use softphy_files::recording::{Layout, PLAUSIBLE_MAGNITUDES};
use trial::Trial;
pub use trial::bandwidths_hz;

use crate::messages::count;

/// The loudest two neighbouring stretches of this size are kept.
const STRETCH_SAMPLES: usize = 1 << 17;
/// Clipping puts at least this share of samples where both I and Q are at their extremes.
const CLIPPED_SHARE: f64 = 5e-4;
/// Below this, extremes are reached because there are so few steps. 12 bits in 16 reach 1/16.
const MIN_RAIL: f32 = 1.0 / 32.0;
/// Integers that are read as floats give many more implausible values than this.
const IMPLAUSIBLE_SHARE: f64 = 0.1;

fn decibels(power: f64) -> f64 {
    10.0 * power.log10()
}

pub enum Cause {
    /// A change of options with which frames decode.
    Proved(String),
    Likely(String),
}

/// What is kept of a recording, in bounded memory, in case nothing in it decodes.
#[derive(Default)]
pub struct Survey {
    /// The last whole stretch, and the start of the next.
    recent: Vec<Sample>,
    /// The power of each whole block of `recent`.
    block_powers: Vec<f64>,
    loudest: Vec<Sample>,
    loudest_energy: f64,
    /// The tunings at the ends of `recent` and `loudest`.
    recent_center_hz: Option<f64>,
    loudest_center_hz: Option<f64>,
    /// Of the quietest block and of the loudest.
    power_range: Option<(f64, f64)>,
}

impl Survey {
    pub fn push(&mut self, mut samples: &[Sample], center_hz: Option<f64>) {
        self.recent_center_hz = center_hz;
        while !samples.is_empty() {
            let room = 2 * STRETCH_SAMPLES - self.recent.len();
            let (now, later) = samples.split_at(room.min(samples.len()));
            self.recent.extend_from_slice(now);
            let unmeasured = &self.recent[self.block_powers.len() * BLOCK_SAMPLES..];
            for power in unmeasured.chunks_exact(BLOCK_SAMPLES).map(block_power) {
                let (least, most) = self.power_range.unwrap_or((power, power));
                self.power_range = Some((least.min(power), most.max(power)));
                self.block_powers.push(power);
            }
            if now.len() == room {
                if self.recent_is_loudest() {
                    self.loudest.clone_from(&self.recent);
                    self.loudest_center_hz = center_hz;
                    self.loudest_energy = self.block_powers.iter().sum();
                }
                self.recent.drain(..STRETCH_SAMPLES);
                self.block_powers.drain(..STRETCH_SAMPLES / BLOCK_SAMPLES);
            }
            samples = later;
        }
    }

    fn recent_is_loudest(&self) -> bool {
        self.loudest.is_empty() || self.block_powers.iter().sum::<f64>() > self.loudest_energy
    }

    /// Why no frame had a valid FCS.
    pub fn cause(
        &self,
        input: &Input,
        config: &Config,
        is_swapped: bool,
        totals: &Totals,
    ) -> Cause {
        let (description, mut tuning) = (input.description(), input.tuning());
        let samples;
        (samples, tuning.center_hz) = match self.recent_is_loudest() {
            true => (&self.recent, self.recent_center_hz),
            false => (&self.loudest, self.loudest_center_hz),
        };
        if samples.iter().all(|sample| *sample == samples[0]) {
            return Cause::Likely(match samples.first() {
                None => "the recording has no samples".into(),
                Some(only) => format!("no energy: every sample is {only}. Was the radio running?"),
            });
        }
        let raw_layout = description.layout.filter(|_| description.raw);
        let trial = Trial {
            samples,
            config: config.clone(),
            tuning,
            is_swapped,
            // Noise alone is not worth a trial at every rate.
            is_rate_assumed: input.rate_origin == RateOrigin::Assumed && self.steady().is_none(),
        };
        if let Some(remedy) = trial.remedy(raw_layout) {
            return Cause::Proved(remedy);
        }
        if let Some(reason) = wrong_floats(samples, raw_layout) {
            return Cause::Likely(reason);
        }
        let mut reasons = Vec::from_iter(clipping(samples).or_else(|| one_sided(samples)));
        reasons.extend(receiver_progress(totals));
        // Noise alone makes a false preamble now and then.
        reasons.extend(
            self.steady()
                .filter(|_| totals.get("frames") + totals.get("unsupported") == 0),
        );
        if reasons.is_empty() {
            reasons.push(self.without_preambles(config));
        }
        Cause::Likely(reasons.join("; "))
    }

    fn steady(&self) -> Option<String> {
        let (least, most) = self.power_range?;
        (decibels(most / least) < BURST_DB).then(|| {
            format!(
                "no energy above the noise: the power stays at {:.0} dBFS. \
                 Check the frequency, the antenna and the gain",
                decibels((least + most) / 2.0)
            )
        })
    }

    fn without_preambles(&self, config: &Config) -> String {
        let names: Vec<_> = config.candidates().iter().map(|radio| radio.name).collect();
        let phy = names.join(" or ");
        match self.power_range.map(|(_, most)| decibels(most)) {
            None => "the recording is too short to hold a frame".into(),
            Some(most) => format!(
                "there are bursts of up to {most:.0} dBFS, but none has a preamble of --phy {phy}. \
                 Check --rate, --format and --phy, and that the channel lies at the centre"
            ),
        }
    }
}

fn share(samples: &[Sample], test: impl Fn(&Sample) -> bool) -> f64 {
    samples.iter().filter(|sample| test(sample)).count() as f64 / samples.len() as f64
}

fn wrong_floats(samples: &[Sample], raw_layout: Option<Layout>) -> Option<String> {
    let layout = raw_layout.filter(|layout| layout.is_float())?;
    let odd = |value: f32| value != 0.0 && !PLAUSIBLE_MAGNITUDES.contains(&value.abs());
    let odd_share = share(samples, |sample| odd(sample.re) || odd(sample.im));
    (odd_share > IMPLAUSIBLE_SHARE).then(|| {
        format!(
            "the format is implausible: as {layout}, {:.0}% of the samples are huge, tiny or NaN. \
             Give --format, perhaps ci16, ci8 or cu8",
            100.0 * odd_share
        )
    })
}

fn clipping(samples: &[Sample]) -> Option<String> {
    let values = || samples.iter().flat_map(|sample| [sample.re, sample.im]);
    let rails = [values().fold(0.0, f32::min), values().fold(0.0, f32::max)];
    let cornered = share(samples, |s| rails.contains(&s.re) && rails.contains(&s.im));
    let high = rails.iter().all(|rail| rail.abs() >= MIN_RAIL);
    (high && cornered >= CLIPPED_SHARE.max(4.0 / samples.len() as f64)).then(|| {
        let clipped = share(samples, |s| rails.contains(&s.re) || rails.contains(&s.im));
        format!(
            "clipping: {:.1}% of the samples in the loudest stretch are at the limit. Lower the gain",
            100.0 * clipped
        )
    })
}

fn one_sided(samples: &[Sample]) -> Option<String> {
    let all = |test: fn(&Sample, &Sample) -> bool| samples.iter().all(|s| test(s, &samples[0]));
    let real = all(|s, _| s.re == s.im) || all(|a, b| a.re == b.re) || all(|a, b| a.im == b.im);
    real.then(|| "I and Q are equal, or one is constant: this is a real signal, not IQ".into())
}

/// How far the receiver came, if it found anything.
fn receiver_progress(totals: &Totals) -> Option<String> {
    let found = |counter| Some(totals.get(counter)).filter(|&total| total > 0);
    if found("frames").is_some() {
        Some("every frame is damaged: the signal is weak, distorted or interfered with".into())
    } else if let Some(frames) = found("unsupported") {
        Some(format!(
            "only unsupported frames: {frames} of a kind that no radio here decodes"
        ))
    } else if let Some(frames) = found("empty_frames") {
        Some(format!(
            "{} but no data: the frames are cut off",
            count(frames, "valid header")
        ))
    } else {
        Some(format!(
            "{} but no valid header: the signal is too weak, or --rate is a little off",
            count(found("bad_headers")?, "preamble")
        ))
    }
}
