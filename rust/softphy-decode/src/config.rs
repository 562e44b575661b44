//! What to decode, and which radios fit a stream.

use std::sync::Arc;

use softphy::options::{Limits, refuse_unknown};
use softphy::radio::{self, Radio, Settings};
use softphy::{Error, Result};

use crate::plan::{Plan, Tuning};

/// The settings of a [`Decoder`](crate::Decoder).
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Config {
    /// The radios to run. With none, every radio that fits the stream runs.
    pub radios: Vec<&'static Radio>,
    /// Receiver options. Each radio takes those that it has, and at least one must have each.
    pub options: Settings,
    /// Whether to receive only what lies at 0 Hz, though the centre frequency is known.
    pub single_channel: bool,
    /// Whether damaged copies of a frame are combined.
    pub repair: bool,
    /// How many threads decode; 0 is one for each core. The frames do not depend on it.
    pub threads: usize,
    /// Whether each push gives its frames at once. Each radio then has one receiver and one thread.
    /// Otherwise the stream is cut into blocks of a million samples or more, for all threads.
    pub low_latency: bool,
}

impl Default for Config {
    fn default() -> Self {
        Self {
            radios: Vec::new(),
            options: Settings::new(),
            single_channel: false,
            repair: true,
            threads: 0,
            low_latency: false,
        }
    }
}

/// Whether a radio refused the stream, rather than an option that the user gave.
fn is_misfit(error: &Error) -> bool {
    matches!(
        error,
        Error::Parameter {
            name: "samp_rate" | "antennas",
            ..
        }
    )
}

impl Config {
    /// The radios that may run.
    pub fn candidates(&self) -> Vec<&'static Radio> {
        match self.radios.is_empty() {
            true => radio::all()
                .into_iter()
                .filter(|it| !it.is_variant)
                .collect(),
            false => self.radios.clone(),
        }
    }

    /// Refuses an option that no radio has, or a value that one of them does not take.
    pub fn check(&self) -> Result<()> {
        let radios = self.candidates();
        let known: Vec<_> = radios.iter().flat_map(|it| it.rx_options()).collect();
        refuse_unknown(&self.options, &known)?;
        for option in known {
            self.options
                .get(option.name)
                .map(|value| option.accept(value))
                .transpose()?;
        }
        Ok(())
    }

    /// Those of the options that `radio` has.
    pub fn options_of(&self, radio: &Radio) -> Settings {
        let own = self
            .options
            .iter()
            .filter(|(name, _)| radio.rx_option(name).is_some());
        own.fold(Settings::new(), |all, (name, value)| {
            all.with(name, value.clone())
        })
    }

    /// The rate that the first radio's blocks have by default.
    pub fn usual_rate(&self) -> Result<f64> {
        let radio = self.candidates()[0];
        radio.sample_rate(&self.options_of(radio))
    }

    /// The receivers for a stream. There is at least one.
    pub fn plans(&self, tuning: Tuning) -> Result<Vec<Arc<Plan>>> {
        let (mut plans, mut first_refusal) = (Vec::new(), None);
        let mut candidates = self.candidates();
        candidates.sort_by_key(|radio| !radio.is_standard);
        for radio in candidates {
            let is_wanted =
                radio.is_standard || tuning.may_be_nonstandard || !self.radios.is_empty();
            if !is_wanted && !plans.is_empty() {
                break;
            }
            match self.plan(radio, tuning) {
                Ok(plan) => plans.push(Arc::new(plan)),
                Err(error) if self.radios.is_empty() && is_misfit(&error) => {
                    first_refusal.get_or_insert(error);
                }
                Err(error) => return Err(error),
            }
        }
        // A stream that holds one radio's channels was not made for a radio of another band.
        if self.radios.is_empty() && plans.iter().any(|plan| plan.is_wideband()) {
            plans.retain(|plan| {
                plan.is_wideband() || plan.is_near_its_channels() || !plan.radio.is_standard
            });
        }
        match first_refusal {
            Some(refusal) if plans.is_empty() => Err(refusal),
            _ => Ok(plans),
        }
    }

    fn plan(&self, radio: &'static Radio, tuning: Tuning) -> Result<Plan> {
        let mut options = self.options_of(radio);
        // A stream at just the rate of a narrow channel, such as 802.11p's, can hold no other.
        if let Some(Limits::OneOf(widths_hz)) = radio.rx_option("bandwidth").map(|it| it.limits)
            && widths_hz.contains(&tuning.sample_rate)
            && tuning.sample_rate < radio.sample_rate(&options)?
            && self.radios.is_empty()
            && options.get("bandwidth").is_none()
        {
            options.set("bandwidth", tuning.sample_rate);
        }
        Plan::new(radio, options, tuning, self.single_channel)
    }
}
