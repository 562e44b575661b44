//! Carrier sense: whether the channel is busy, by its energy or by a preamble (thesis 2.4).
//!
//! Energy is the mean power over a window, which slides in quarters. Preambles are found by the
//! radio's own receiver, which also knows from the header how long the frame lasts.
//!
//! ```
//! use softphy::phy::carrier::{CarrierSense, SenseConfig};
//! use softphy::{Sample, frame::Phy};
//!
//! let mut sense = CarrierSense::new(SenseConfig::new(Phy::Ieee802154, 4e6))?;
//! let mut changes = Vec::new();
//! sense.push(&[Sample::from(0.01); 2000], &mut changes); // it learns the noise floor
//! assert!(!sense.is_busy());
//! sense.push(&[Sample::ONE; 500], &mut changes);
//! assert!(sense.is_busy() && changes.len() == 1);
//! # Ok::<(), softphy::Error>(())
//! ```

use super::descriptor::Radio;
use crate::dsp::finite::usable;
use crate::frame::{Phy, SoftFrame};
use crate::names::named_choices;
use crate::options::Settings;
use crate::phy::Receiver;
use crate::{Error, Result, Sample};

/// Decisions in one window.
const STEPS: usize = 4;
const MAX_WINDOW_SAMPLES: f64 = 1e6;
/// The squelch is a mean over about this many decisions.
const SQUELCH_STEPS: f64 = 256.0;
/// A channel that is busy for this long without a break has a new noise floor.
const STUCK_SECONDS: f64 = 1.0;

/// What makes a channel busy.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Sensing {
    /// Nothing: it is always taken to be free.
    Off,
    /// Power above a threshold, whatever its source (thesis 2.4.2).
    #[default]
    Energy,
    /// A frame of this radio, from its preamble to its end (thesis 2.4.1).
    Preamble,
    /// Either of those.
    Both,
}

named_choices!(Sensing, "sensing", {
    Off => "off", Energy => "energy", Preamble => "preamble", Both => "both",
});

impl Sensing {
    /// Whether power counts.
    pub const fn by_energy(self) -> bool {
        matches!(self, Self::Energy | Self::Both)
    }

    /// Whether preambles count.
    pub const fn by_preamble(self) -> bool {
        matches!(self, Self::Preamble | Self::Both)
    }
}

/// The settings of a [`CarrierSense`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct SenseConfig {
    /// The radio whose preambles count.
    pub phy: Phy,
    /// Samples per second.
    pub sample_rate: f64,
    /// What makes the channel busy.
    pub sensing: Sensing,
    /// The time over which power is averaged.
    pub window_seconds: f64,
    /// A fixed threshold of power. Without one it is `margin_db` above the squelch, which is the
    /// mean power while the channel is free.
    pub threshold_dbfs: Option<f64>,
    /// See `threshold_dbfs`.
    pub margin_db: f64,
}

impl SenseConfig {
    /// The default settings for a radio.
    pub fn new(phy: Phy, sample_rate: f64) -> Self {
        Self {
            phy,
            sample_rate,
            sensing: Sensing::default(),
            window_seconds: Radio::of(phy).csma.listen_seconds,
            threshold_dbfs: None,
            margin_db: 3.0,
        }
    }

    fn check(&self) -> Result<()> {
        let refuse = |name, reason: String| Err(Error::parameter(name, reason));
        let (rate, samples) = (self.sample_rate, self.window_seconds * self.sample_rate);
        if !(rate.is_finite() && rate > 0.0) {
            return refuse("samp_rate", format!("{rate} is not a positive number"));
        }
        if !(STEPS as f64..=MAX_WINDOW_SAMPLES).contains(&samples) {
            let reason = format!(
                "{:e} at a samp_rate of {rate:e} is not {STEPS} to {MAX_WINDOW_SAMPLES} samples",
                self.window_seconds
            );
            return refuse("window_seconds", reason);
        }
        if let Some(db) = self.threshold_dbfs.filter(|db| !db.is_finite()) {
            return refuse("threshold_dbfs", format!("{db} is not a finite number"));
        }
        if !(0.01..=100.0).contains(&self.margin_db) {
            let reason = format!("{} is not from 0.01 to 100", self.margin_db);
            return refuse("margin_db", reason);
        }
        Ok(())
    }

    /// A receiver that does no more than find where frames start and end.
    fn receiver(&self) -> Result<Box<dyn Receiver>> {
        let (radio, mut settings) = (Radio::of(self.phy), Settings::new());
        for option in radio.rx_options() {
            if let Some(value) = &option.when_sensing {
                settings.set(option.name, value.clone());
            }
        }
        radio.new_rx(self.sample_rate, &settings)
    }
}

/// The channel has become busy, or free.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Change {
    /// How many samples had come when this was decided.
    pub offset: u64,
    /// What it has become.
    pub busy: bool,
    /// The mean power of the window that ends there.
    pub power_dbfs: f64,
}

/// A threshold that follows the noise floor.
#[derive(Debug)]
struct Squelch {
    margin: f64,
    floor: Option<f64>,
    /// How many windows the floor is a mean of.
    weight: f64,
    /// The busy steps in a row, the least power among them, and how many make a new floor.
    busy_steps: f64,
    quietest: f64,
    stuck_steps: f64,
}

impl Squelch {
    /// A `muted` window has digital silence in it, which says nothing about a floor already known.
    fn is_exceeded(&mut self, power: f64, muted: bool) -> bool {
        let floor = *self.floor.get_or_insert(power);
        if power > floor * self.margin {
            self.busy_steps += 1.0;
            // The first windows still hold some of the quiet before.
            if self.busy_steps <= STEPS as f64 {
                return true;
            }
            self.quietest = self.quietest.min(power);
            if self.busy_steps < self.stuck_steps {
                return true;
            }
            (self.floor, self.weight) = (Some(self.quietest), 1.0);
        } else if !muted {
            // A floor far above the power was measured during a frame.
            let was_wrong = power * self.margin * self.margin < floor;
            self.weight = if was_wrong { 1.0 } else { self.weight + 1.0 };
            self.floor = Some(floor + (power - floor) / self.weight.min(SQUELCH_STEPS));
        }
        (self.busy_steps, self.quietest) = (0.0, f64::INFINITY);
        false
    }
}

/// Is pushed samples, and says whether the channel is busy. How they are cut does not matter.
pub struct CarrierSense {
    sensing: Sensing,
    threshold: Option<f64>,
    squelch: Squelch,
    receiver: Option<Box<dyn Receiver>>,
    frames: Vec<SoftFrame>,
    step_samples: usize,
    /// The step under way, and the mean powers of the last ones.
    step: Vec<Sample>,
    powers: [f64; STEPS],
    busy: bool,
    steps: u64,
}

fn ratio(db: f64) -> f64 {
    10f64.powf(db / 10.0)
}

impl CarrierSense {
    /// A detector that takes the channel to be free.
    pub fn new(config: SenseConfig) -> Result<Self> {
        config.check()?;
        let step_samples = (config.window_seconds * config.sample_rate / STEPS as f64).round();
        let receiver = config.sensing.by_preamble().then(|| config.receiver());
        Ok(Self {
            sensing: config.sensing,
            threshold: config.threshold_dbfs.map(ratio),
            squelch: Squelch {
                margin: ratio(config.margin_db),
                floor: None,
                weight: 0.0,
                busy_steps: 0.0,
                quietest: f64::INFINITY,
                stuck_steps: STUCK_SECONDS * config.sample_rate / step_samples,
            },
            receiver: receiver.transpose()?,
            frames: Vec::new(),
            step_samples: step_samples as usize,
            step: Vec::new(),
            powers: [0.0; STEPS],
            busy: false,
            steps: 0,
        })
    }

    /// The samples over which power is averaged.
    pub fn window_samples(&self) -> usize {
        STEPS * self.step_samples
    }

    /// Takes the next samples, and appends what changed. Those that are not finite count as silence.
    pub fn push(&mut self, mut samples: &[Sample], changes: &mut Vec<Change>) {
        while !samples.is_empty() {
            let wanted = (self.step_samples - self.step.len()).min(samples.len());
            self.step.extend_from_slice(&samples[..wanted]);
            samples = &samples[wanted..];
            if self.step.len() == self.step_samples {
                changes.extend(self.decide());
                self.step.clear();
            }
        }
    }

    /// The latest decision.
    pub fn is_busy(&self) -> bool {
        self.busy
    }

    fn decide(&mut self) -> Option<Change> {
        let energies = self.step.iter().filter(|x| usable(x));
        let energy: f64 = energies.map(|x| f64::from(x.norm_sqr())).sum();
        self.powers[self.steps as usize % STEPS] = energy / self.step_samples as f64;
        self.steps += 1;
        let power = self.powers.iter().sum::<f64>() / STEPS as f64;
        let loud = self.sensing.by_energy()
            && self.steps >= STEPS as u64
            && match self.threshold {
                Some(threshold) => power > threshold,
                None => self.squelch.is_exceeded(power, self.powers.contains(&0.0)),
            };
        let receiving = self.receiver.as_mut().is_some_and(|receiver| {
            receiver.push(&self.step, &mut self.frames);
            self.frames.clear();
            receiver.is_receiving()
        });
        let busy = loud || receiving;
        let changed = std::mem::replace(&mut self.busy, busy) != busy;
        changed.then(|| Change {
            offset: self.steps * self.step_samples as u64,
            busy,
            power_dbfs: 10.0 * power.log10(),
        })
    }
}
