//! The fuzz targets. `fuzz/run` gives them to libFuzzer, and this crate's tests to a seeded generator.
//!
//! A target takes any bytes, and panics only if softphy has a fault.

mod choices;
mod decoders;
mod examples;
mod files;
mod lab;
mod link;
mod metadata;
mod microack;
mod options;
mod radios;
mod repair;
mod scene;
mod trailers;

use choices::Choices;

/// One thing to fuzz.
pub struct Target {
    /// What `fuzz/run` calls it.
    pub name: &'static str,
    /// Tries one input.
    pub run: fn(&[u8]),
    /// Inputs to start from.
    pub seeds: fn() -> Vec<Vec<u8>>,
    /// How many inputs the quick test tries.
    pub quick_cases: usize,
}

/// A target whose first byte chooses one of `parts`, and whose other bytes are that part's choices.
macro_rules! scripted {
    ($name:literal, $quick_cases:literal, [$($part:path),+]) => {
        Target {
            name: $name,
            run: |input| {
                let parts: &[fn(&mut Choices)] = &[$($part),+];
                let mut choices = Choices::new(input);
                choices.pick(parts)(&mut choices);
            },
            seeds: choices::seeds,
            quick_cases: $quick_cases,
        }
    };
}

/// Every target.
pub const TARGETS: &[Target] = &[
    scripted!(
        "link",
        300,
        [
            link::run,
            link::run,
            repair::combiner,
            repair::spac,
            repair::mac
        ]
    ),
    scripted!(
        "trailers",
        100,
        [trailers::ieee802154, trailers::ieee80211, trailers::lead]
    ),
    scripted!("ieee802154", 200, [radios::ieee802154]),
    scripted!("ieee80211", 200, [radios::ieee80211]),
    scripted!(
        "others",
        200,
        [
            radios::dqpsk,
            microack::closed_loop,
            microack::forged_groups,
            decoders::bcjr,
            decoders::block_codes,
            decoders::chips,
            decoders::constellation,
            radios::carrier_sense
        ]
    ),
    Target {
        name: "metadata",
        run: metadata::run,
        seeds: metadata::seeds,
        quick_cases: 1000,
    },
    Target {
        name: "files",
        run: files::run,
        seeds: files::seeds,
        quick_cases: 1000,
    },
    Target {
        name: "lab",
        run: lab::run,
        seeds: lab::seeds,
        quick_cases: 200,
    },
];
