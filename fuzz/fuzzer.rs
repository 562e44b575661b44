//! Runs the target that `SOFTPHY_FUZZ` names under libFuzzer. `fuzz/run` starts it.

#![no_main]

use softphy_fuzz::{TARGETS, Target};
use std::sync::LazyLock;
use std::{env, fs};

static TARGET: LazyLock<&Target> = LazyLock::new(|| {
    let name = env::var("SOFTPHY_FUZZ").unwrap_or_default();
    let names: Vec<_> = TARGETS.iter().map(|target| target.name).collect();
    let found = TARGETS.iter().find(|target| target.name == name);
    found.unwrap_or_else(|| panic!("{name:?} is not one of {names:?}"))
});

fn plant_seeds() {
    if let Ok(corpus) = env::var("SOFTPHY_FUZZ_CORPUS") {
        for (number, seed) in (TARGET.seeds)().iter().enumerate() {
            fs::write(format!("{corpus}/seed-{number}"), seed).expect("no corpus folder");
        }
    }
}

libfuzzer_sys::fuzz_target!(init: plant_seeds(), |input: &[u8]| (TARGET.run)(input));
