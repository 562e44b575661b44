//! Which of a file's arrays holds the samples, and how I and Q lie in it.

use std::io::Read;

use anyhow::{Context, Result, bail};

use super::rail::{Interleaver, Rail, plain_layout};
use crate::recording::description::{Dataset, Stated};
use crate::recording::format::{I_NAMES, Layout, Q_NAMES};
use crate::units::Center;

/// A file may have this many arrays.
pub const MAX_VARIABLES: usize = 10_000;
/// Beside an array this long, shorter ones are settings and not recordings.
const MIN_RECORDING_SAMPLES: u64 = 256;
/// Names are compared in lower case and without underscores.
const RATE_NAMES: [&str; 7] = [
    "fs",
    "samplerate",
    "samprate",
    "samplingrate",
    "sampleratehz",
    "rate",
    "sr",
];
/// `InputCenter` and `XDelta` are the names that Keysight's analyzers use.
const CENTER_NAMES: [&str; 7] = [
    "fc",
    "centerfreq",
    "centerfrequency",
    "centrefrequency",
    "centerfrequencyhz",
    "carrierfrequency",
    "inputcenter",
];
const PERIOD_NAMES: [&str; 3] = ["xdelta", "ts", "dt"];
/// A variable of one of those names with a value outside this is something else, or in other units.
const PLAUSIBLE_RATES: std::ops::Range<f64> = 1e5..1e10;

/// A numeric array.
pub struct Variable {
    pub name: String,
    pub shape: Vec<u64>,
    pub is_column_major: bool,
    pub real: Rail,
    pub imaginary: Option<Rail>,
}

/// Samples that were found in one or two variables.
struct Candidate {
    name: String,
    samples: u64,
    /// I and Q of each channel.
    rails: Vec<Rail>,
}

/// The samples of a file.
pub struct Array {
    pub input: Box<dyn Read>,
    pub layout: Layout,
    pub channels: usize,
    pub bytes: u64,
    pub dataset: Option<Dataset>,
    pub stated: Stated,
    pub warnings: Vec<String>,
}

impl Variable {
    /// Without the dimensions of size 1.
    fn extents(&self) -> Vec<u64> {
        self.shape
            .iter()
            .copied()
            .filter(|&size| size != 1)
            .collect()
    }

    /// The last part of its name.
    fn is_called(&self, names: &[&str]) -> bool {
        let name = self.name.rsplit('.').next().unwrap_or_default();
        names.contains(&name.replace('_', "").to_lowercase().as_str())
    }

    /// Its length, if it is a vector of real numbers.
    fn real_length(&self) -> Option<u64> {
        match self.extents()[..] {
            [length] if self.imaginary.is_none() => Some(length),
            _ => None,
        }
    }

    /// A complex vector is one channel. A matrix with two rows or columns is I and Q if it is real,
    /// and two channels if it is complex.
    fn candidate(&self) -> Option<Candidate> {
        let parts = || std::iter::once(&self.real).chain(&self.imaginary);
        let mut extents = self.extents();
        if self.is_column_major {
            extents.reverse();
        }
        let (samples, slices) = match extents[..] {
            [samples] if self.imaginary.is_some() => (samples, vec![(0, 1)]),
            [samples, 2] => (samples, vec![(0, 2), (1, 2)]),
            [2, samples] => (samples, vec![(0, 1), (samples, 1)]),
            _ => return None,
        };
        let sliced = |(first, step)| parts().map(move |rail| rail.slice(first, step));
        Some(Candidate {
            name: self.name.clone(),
            samples,
            rails: slices.into_iter().flat_map(sliced).collect(),
        })
    }
}

/// Two real vectors with names such as `I` and `Q`.
fn named_pair(variables: &[Variable]) -> Option<Candidate> {
    let find = |names| {
        variables
            .iter()
            .find(|it| it.is_called(names) && it.real_length().is_some())
    };
    let (i, q) = (find(&I_NAMES)?, find(&Q_NAMES)?);
    Some(Candidate {
        name: format!("{},{}", i.name, q.name),
        samples: i
            .real_length()
            .filter(|_| i.real_length() == q.real_length())?,
        rails: vec![i.real.clone(), q.real.clone()],
    })
}

/// A real vector in which I and Q take turns.
fn interleaved(variable: &Variable) -> Option<Candidate> {
    Some(Candidate {
        name: variable.name.clone(),
        samples: variable.real_length().filter(|length| length % 2 == 0)? / 2,
        rails: vec![variable.real.slice(0, 2), variable.real.slice(1, 2)],
    })
}

fn stated(variables: &[Variable]) -> (Stated, Option<String>) {
    let value = |names: &[&str]| {
        let is_it = |it: &&Variable| it.extents().is_empty() && it.is_called(names);
        variables.iter().find(is_it)?.real.first().ok()
    };
    // A period is seldom the exact inverse of its rate.
    let rates = [
        value(&RATE_NAMES),
        value(&PERIOD_NAMES).map(|period| period.recip().round()),
    ];
    let center = value(&CENTER_NAMES)
        .filter(|hz| hz.is_finite() && *hz > 0.0)
        .map(Center::of_number);
    let stated = Stated {
        sample_rate: rates
            .into_iter()
            .flatten()
            .find(|rate| PLAUSIBLE_RATES.contains(rate)),
        center_hz: center.as_ref().map(|center| center.hz),
        time: None,
    };
    let warning = center.and_then(|center| center.warning);
    (
        stated,
        warning.map(|warning| format!("its centre frequency {warning}")),
    )
}

/// The samples in the variable that is `wanted`, or else in the only one that can hold a recording.
pub fn choose(variables: &[Variable], wanted: Option<&str>) -> Result<Array> {
    let (stated, warning) = stated(variables);
    let mut warnings = Vec::from_iter(warning);
    // A file of one nameless array has nothing to choose.
    let wanted = wanted.filter(|_| variables.iter().any(|it| !it.name.is_empty()));
    let narrow = |mut found: Vec<Candidate>| {
        found.retain(|it| wanted.is_none_or(|name| name == it.name));
        if found.iter().any(|it| it.samples >= MIN_RECORDING_SAMPLES) {
            found.retain(|it| it.samples >= MIN_RECORDING_SAMPLES);
        }
        found
    };
    let plain = variables.iter().filter_map(Variable::candidate);
    let mut found = narrow(plain.chain(named_pair(variables)).collect());
    if found.is_empty() {
        found = narrow(variables.iter().filter_map(interleaved).collect());
        warnings.push("the array is real, and is read as I and Q taking turns".into());
    }
    if found.len() > 1 {
        let names: Vec<_> = found.iter().take(20).map(|it| &it.name).collect();
        bail!("choose one of its arrays with --recording: {names:?}");
    }
    let Candidate { samples, rails, .. } = found.pop().with_context(|| {
        let describe = |it: &Variable| format!("{} {:?}", it.name.escape_debug(), it.shape);
        let shapes: Vec<_> = variables.iter().take(20).map(describe).collect();
        let name = wanted.map_or(String::new(), |name| format!(" called {name:?}"));
        format!(
            "it has no array{name} that is a complex vector, or two rows or columns of I and Q. \
             Its numeric arrays: {}",
            if shapes.is_empty() {
                "none".into()
            } else {
                shapes.join(", ").trim().to_owned()
            }
        )
    })?;
    let (channels, first, plain) = (rails.len() / 2, rails[0].clone(), plain_layout(&rails));
    let layout = plain.unwrap_or(Layout::CF32);
    let bytes = samples.saturating_mul((channels * layout.sample_bytes()) as u64);
    let dataset = plain.and(first.stored.bytes()).map(|stored_bytes| Dataset {
        path: first.stored.path.clone(),
        header_bytes: first.stored.start.saturating_add(first.offset),
        trailing_bytes: stored_bytes.saturating_sub(first.offset.saturating_add(bytes)),
    });
    Ok(Array {
        input: match plain {
            Some(_) => first.stored.read_from(first.offset)?,
            None => Box::new(Interleaver::new(rails, samples)?),
        },
        layout,
        channels,
        bytes,
        dataset,
        stated,
        warnings,
    })
}
