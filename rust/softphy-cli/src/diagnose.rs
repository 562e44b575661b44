//! Why nothing decoded.
//!
//! A wrong setting is not guessed from statistics but proved: the loudest stretch of the recording
//! is decoded again with that setting changed, and a valid FCS is the proof.

use softphy::Sample;
use softphy::frame::Phy;
use softphy_cli::recording::{Description, Layout};
use softphy_cli::units::format_hertz;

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
const COMMON_RATES_MHZ: [f64; 14] = [
    2.0, 2.4, 2.5, 3.0, 4.0, 5.0, 6.0, 8.0, 10.0, 12.5, 16.0, 20.0, 25.0, 40.0,
];
/// The ways in which a radio is commonly tuned against the 5 MHz grid of 802.15.4.
const COMMON_CENTERS_MHZ: [f64; 6] = [2440.0, 2441.0, 2442.0, 2442.5, 2443.0, 2444.0];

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

/// One way to decode the loudest stretch.
#[derive(Clone)]
struct Trial<'a> {
    samples: &'a [Sample],
    radio: RxArgs,
    tuning: Tuning,
    swapped: bool,
}

impl Trial<'_> {
    /// Whether a frame has a valid FCS after `change`.
    fn works_after(&self, change: impl FnOnce(&mut Self)) -> bool {
        let mut trial = self.clone();
        change(&mut trial);
        let mut samples = trial.samples.to_vec();
        if trial.swapped {
            swap_iq(&mut samples);
        }
        let receiver = trial.radio.receiver(trial.tuning);
        receiver.is_ok_and(|mut rx| rx.receive_all(&samples).iter().any(|frame| frame.fcs_ok))
    }

    /// The one change of options that makes frames decode.
    fn remedy(&self, raw_layout: Option<Layout>) -> Option<String> {
        // First, since O-QPSK that lies 1 MHz off also decodes with I and Q swapped.
        if self.works_after(|trial| trial.radio.options.single_channel = true) {
            let reason = "the frames lie at 0 Hz, on no channel: they decode with --single-channel";
            return Some(reason.into());
        }
        if self.works_after(|trial| trial.swapped ^= true) {
            return Some(match self.swapped {
                true => "I and Q are not swapped: frames decode without --swap-iq".into(),
                false => "I and Q are swapped: frames decode with --swap-iq".into(),
            });
        }
        let other_format = raw_layout.and_then(|layout| self.other_format(layout));
        let other = other_format.or_else(|| self.other_radio());
        let wrong = |(what, options)| format!("the {what} is wrong: frames decode with {options}");
        other.map(wrong).or_else(|| self.other_tuning())
    }

    fn other_tuning(&self) -> Option<String> {
        if self.radio.phy != Phy::Ieee802154 {
            return None;
        }
        let off_centre = COMMON_CENTERS_MHZ.iter().any(|mhz| {
            self.works_after(|trial| {
                trial.tuning.center_hz = Some(mhz * 1e6);
                trial.radio.options.single_channel = false;
            })
        });
        let reason = "there are frames away from 0 Hz: give the true --center-freq, to receive every channel";
        off_centre.then(|| reason.into())
    }

    fn other_format(&self, layout: Layout) -> Option<(&str, String)> {
        let mut bytes = Vec::new();
        layout.encode(self.samples, &mut bytes);
        let mut others = Layout::COMMON.into_iter().filter(|&other| other != layout);
        let right = others.find(|other| {
            let mut samples = Vec::new();
            other.decode(&bytes, &mut samples);
            let samples = &samples[..];
            Trial {
                samples,
                ..self.clone()
            }
            .works_after(|_| {})
        })?;
        Some(("format", format!("--format {right}")))
    }

    fn other_radio(&self) -> Option<(&str, String)> {
        let (phy, rate) = (self.radio.phy, self.tuning.sample_rate);
        for other in COMMON_RATES_MHZ.map(|mhz| mhz * 1e6) {
            if other != rate && self.works_after(|trial| trial.tuning.sample_rate = other) {
                return Some(("rate", format!("--rate {}", format_hertz(other))));
            }
        }
        for other in [20e6, 10e6, 5e6]
            .into_iter()
            .filter(|_| phy == Phy::Ieee80211)
        {
            if self.works_after(|trial| trial.radio.options.waveform.bandwidth = Some(other)) {
                return Some(("bandwidth", format!("--bandwidth {}", format_hertz(other))));
            }
        }
        for &other in Phy::ALL.iter().filter(|&&other| other != phy) {
            let radio = RxArgs::plain(other);
            for other_rate in [rate, radio.usual_rate()] {
                let change = |trial: &mut Self| {
                    (trial.radio, trial.tuning.sample_rate) = (radio.clone(), other_rate);
                };
                if self.works_after(change) {
                    let rate = format_hertz(other_rate);
                    return Some(("radio", format!("--phy {other} --rate {rate}")));
                }
            }
        }
        None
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
    } else {
        Some(format!(
            "{} but no valid header: the signal is too weak, or --rate is a little off",
            count(found("bad_headers")?, "preamble")
        ))
    }
}
