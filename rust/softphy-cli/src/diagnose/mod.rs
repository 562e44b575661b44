//! Why nothing decoded.

mod trial;

use softphy::Sample;
use softphy::frame::Phy;
use softphy_files::recording::{Description, Layout};
use trial::Trial;

use crate::listen::Totals;
use crate::messages::count;
use crate::radio::{RxArgs, Tuning};

/// The loudest two neighbouring stretches of this size are kept.
const STRETCH_SAMPLES: usize = 1 << 17;
/// Over this many samples, the power of noise varies by well under [`BURST_DB`].
const BLOCK_SAMPLES: usize = 1 << 10;
const BURST_DB: f64 = 2.0;
/// Clipping puts at least this share of samples where both I and Q are at their extremes.
const CLIPPED_SHARE: f64 = 5e-4;
/// Below this, extremes are reached because there are so few steps. 12 bits in 16 reach 1/16.
const LOWEST_RAIL: f32 = 1.0 / 32.0;
/// Samples lie within this range; integers that are read as floats mostly do not.
const PLAUSIBLE_MAGNITUDES: std::ops::Range<f32> = 1e-20..1e12;
const IMPLAUSIBLE_SHARE: f64 = 0.1;

pub fn swap_iq(samples: &mut [Sample]) {
    for sample in samples {
        *sample = Sample::new(sample.im, sample.re);
    }
}

fn decibels(power: f64) -> f64 {
    10.0 * power.log10()
}

/// The mean power of `samples` without their DC, where those that are not finite count as 0.
fn power(samples: &[Sample]) -> f64 {
    let (mut sum_i, mut sum_q, mut energy) = (0.0, 0.0, 0.0);
    for sample in samples.iter().filter(|sample| sample.is_finite()) {
        let (i, q) = (f64::from(sample.re), f64::from(sample.im));
        (sum_i, sum_q, energy) = (sum_i + i, sum_q + q, energy + i * i + q * q);
    }
    let count = samples.len().max(1) as f64;
    (energy / count - (sum_i * sum_i + sum_q * sum_q) / (count * count)).max(0.0)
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
    /// Of the quietest block and of the loudest.
    power_range: Option<(f64, f64)>,
}

impl Survey {
    pub fn push(&mut self, mut samples: &[Sample]) {
        while !samples.is_empty() {
            let room = 2 * STRETCH_SAMPLES - self.recent.len();
            let (now, later) = samples.split_at(room.min(samples.len()));
            self.recent.extend_from_slice(now);
            let unmeasured = &self.recent[self.block_powers.len() * BLOCK_SAMPLES..];
            for power in unmeasured.chunks_exact(BLOCK_SAMPLES).map(power) {
                let (least, most) = self.power_range.unwrap_or((power, power));
                self.power_range = Some((least.min(power), most.max(power)));
                self.block_powers.push(power);
            }
            if now.len() == room {
                if self.recent_is_loudest() {
                    self.loudest.clone_from(&self.recent);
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

    /// At least one sentence on why no frame had a valid FCS.
    pub fn reasons(
        &self,
        radio: &RxArgs,
        tuning: Tuning,
        swapped: bool,
        description: &Description,
        totals: &Totals,
    ) -> Vec<String> {
        let samples = match self.recent_is_loudest() {
            true => &self.recent,
            false => &self.loudest,
        };
        if samples.iter().all(|sample| *sample == samples[0]) {
            return vec![match samples.first() {
                None => "the recording has no samples".into(),
                Some(only) => format!("no energy: every sample is {only}. Was the radio running?"),
            }];
        }
        let raw_layout = description.layout.filter(|_| description.raw);
        let trial = Trial {
            samples,
            radio: radio.clone(),
            tuning,
            swapped,
        };
        if let Some(remedy) = trial.remedy(raw_layout) {
            return vec![remedy];
        }
        if let Some(reason) = wrong_floats(samples, raw_layout) {
            return vec![reason];
        }
        let mut reasons = Vec::from_iter(clipping(samples).or_else(|| one_sided(samples)));
        reasons.extend(receiver_progress(totals, radio.phy));
        // Noise alone makes a false preamble now and then.
        reasons.extend(
            self.steady()
                .filter(|_| totals.get("frames") + totals.get("unsupported") == 0),
        );
        if reasons.is_empty() {
            reasons.push(self.without_preambles(radio.phy));
        }
        reasons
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

    fn without_preambles(&self, phy: Phy) -> String {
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
    let high = rails.iter().all(|rail| rail.abs() >= LOWEST_RAIL);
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
fn receiver_progress(totals: &Totals, phy: Phy) -> Option<String> {
    let found = |counter| Some(totals.get(counter)).filter(|&total| total > 0);
    if found("frames").is_some() {
        Some("every frame is damaged: the signal is weak, distorted or interfered with".into())
    } else if let Some(frames) = found("unsupported") {
        let kinds = if phy == Phy::Ieee80211 {
            ", such as 802.11b or 802.11n"
        } else {
            ""
        };
        Some(format!(
            "only unsupported frames: {frames} of a kind that this radio cannot decode{kinds}"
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
