//! Every run of the testbed, boiled down to what the report needs.

use super::entrants::{Clients, Entrant, LinkResult};
use super::errors::{Errors, RunErrors};
use super::overhead::Overhead;
use super::size::Size;
use super::testbed::{Condition, LOAD_KBPS, Radio, Testbed};
use super::tuning::Tuning;
use crate::Random;
use crate::lab::Lab;
use crate::replay::Trace;
use serde::{Deserialize, Serialize};
use softphy::Result;

/// The thesis has the first two.
pub const LOADS_KBPS: [f64; 4] = [LOAD_KBPS, 2.0 * LOAD_KBPS, 4.0 * LOAD_KBPS, 8.0 * LOAD_KBPS];
pub const NO_CARRIER_SENSE: Condition = Condition {
    busy_dbm: None,
    ..Condition::USUAL
};
/// 3 dB above the noise, so that a sender defers to about all that a receiver there would hear.
pub const KEEN_CARRIER_SENSE: Condition = Condition {
    busy_dbm: Some(-95.0),
    ..Condition::USUAL
};
pub const NO_WIFI: Condition = Condition {
    wifi: false,
    ..Condition::USUAL
};
/// In the order of their numbers. Only the first two run in every condition.
const RADIOS: [Radio; 4] = [
    Radio::Default,
    Radio::Thesis,
    Radio::Hamming,
    Radio::NoCancellation,
];

/// Two runs would give intervals too wide to be of use.
const MIN_REPEATED: usize = 3;

pub fn loaded(load_kbps: f64) -> Condition {
    Condition {
        load_kbps,
        ..Condition::USUAL
    }
}

/// One receiver's links in one run.
#[derive(Serialize, Deserialize)]
pub struct Case {
    pub condition: Condition,
    pub radio: Radio,
    pub links: Vec<LinkResult>,
}

impl Case {
    pub fn sum(&self, of: impl Fn(&LinkResult) -> f64) -> f64 {
        self.links.iter().map(of).sum()
    }

    /// The frames that were intact, and those that were found.
    pub fn intact(&self) -> (f64, f64) {
        (self.sum(|link| link.intact), self.sum(|link| link.found))
    }

    pub fn kbps(&self, entrant: Entrant) -> f64 {
        self.sum(|link| link.kbps(entrant))
    }
}

/// What else is measured of a run in the usual condition.
#[derive(Serialize, Deserialize)]
pub struct Details {
    pub errors: RunErrors,
    /// The rest are of the thesis's receiver.
    pub overhead: Overhead,
    pub tuning: Tuning,
    /// Each entrant's throughput with a postamble if it usually has none, and the reverse.
    pub other_postamble_kbps: Vec<f64>,
}

pub struct Runs {
    cases: Vec<Case>,
    pub details: Vec<Details>,
}

impl Runs {
    /// One part of each run's details.
    pub fn each<T>(&self, part: fn(&Details) -> &T) -> Vec<&T> {
        self.details.iter().map(part).collect()
    }

    /// One for each floor plan, in the same order whatever the condition. Conditions other than the
    /// usual one may have only the first few.
    pub fn of(&self, condition: Condition, radio: Radio) -> impl Iterator<Item = &Case> {
        (self.cases.iter()).filter(move |case| (case.condition, case.radio) == (condition, radio))
    }
}

pub fn measure(lab: &Lab, size: Size) -> Result<Runs> {
    let testbeds = lab.run("floor plans", &vec![(); size.runs], |_, random| {
        Testbed::draw(random)
    });
    let others = LOADS_KBPS.map(loaded).into_iter().skip(1);
    let others = others.chain([NO_CARRIER_SENSE, KEEN_CARRIER_SENSE, NO_WIFI]);
    let repeated = size.runs.div_ceil(3).max(MIN_REPEATED);
    let mut jobs: Vec<_> = testbeds.iter().map(|it| (it, Condition::USUAL)).collect();
    for condition in others {
        jobs.extend(testbeds.iter().take(repeated).map(|it| (it, condition)));
    }
    let results = lab.measure("testbed", &jobs, |&(testbed, condition), random| {
        let seconds = size.seconds * LOAD_KBPS / condition.load_kbps;
        run(testbed, condition, seconds, random)
    })?;
    let (cases, details): (Vec<_>, Vec<_>) = results.into_iter().unzip();
    Ok(Runs {
        cases: cases.into_iter().flatten().collect(),
        details: details.into_iter().flatten().collect(),
    })
}

fn run(
    testbed: &Testbed,
    condition: Condition,
    seconds: f64,
    random: &mut Random,
) -> Result<(Vec<Case>, Option<Details>)> {
    let is_usual = condition == Condition::USUAL;
    let radios = if is_usual { &RADIOS[..] } else { &RADIOS[..2] };
    let traces = testbed.record(condition, radios, seconds)?;
    let mut cases = Vec::new();
    for (&radio, trace) in radios.iter().zip(&traces) {
        let links = Clients::new(trace, radio, seconds)?.compete(random)?;
        cases.push(Case {
            condition,
            radio,
            links,
        });
    }
    let details = is_usual.then(|| details(&traces, seconds, random));
    Ok((cases, details.transpose()?))
}

fn details(traces: &[Trace], seconds: f64, random: &mut Random) -> Result<Details> {
    let clients = Clients::new(&traces[Radio::Thesis as usize], Radio::Thesis, seconds)?;
    let flipped = |&it: &Entrant| clients.kbps(it, !it.has_postamble(), &clients.settings, random);
    let errors = |trace: usize, radio| Errors::of(&traces[trace], radio);
    Ok(Details {
        other_postamble_kbps: Entrant::ALL.iter().map(flipped).collect::<Result<_>>()?,
        errors: RunErrors {
            default_errors: errors(Radio::Default as usize, Radio::Default),
            hamming_errors: errors(Radio::Hamming as usize, Radio::Hamming),
            strong_errors: errors(RADIOS.len(), Radio::Hamming),
        },
        overhead: Overhead::of(&clients, random)?,
        tuning: Tuning::of(&clients, random)?,
    })
}
