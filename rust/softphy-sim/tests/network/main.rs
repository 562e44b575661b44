//! The network simulator, and the carrier sense and CSMA that it shares with the blocks.

mod access;
mod air;
mod files;
mod microack;
mod radios;
mod traffic;

use softphy_sim::network::{Outcome, Reception, Scenario, Simulation};

/// The nodes a, b and c, each pair at its SNR (a-b, a-c, b-c), and whatever `rest` adds.
fn triangle(phy: &str, seconds: f64, snrs_db: [f64; 3], rest: &str) -> Scenario {
    let text = format!(
        "version = 1\nseconds = {seconds}\nradio.phy = '{phy}'
        node = [{{name = 'a'}}, {{name = 'b'}}, {{name = 'c'}}]
        loss = [{{between = ['a', 'b']}}, {{between = ['a', 'c']}}, {{between = ['b', 'c']}}]
        {rest}"
    );
    let mut scenario = Scenario::parse(text.as_bytes()).unwrap();
    let noise_dbm = scenario.noise_dbm();
    for (loss, snr_db) in scenario.losses.iter_mut().zip(snrs_db) {
        loss.db = -noise_dbm - snr_db;
    }
    scenario
}

const APART: f64 = f64::NEG_INFINITY;
const PHYS: [&str; 3] = ["802154", "80211", "dqpsk"];

fn run(scenario: &Scenario) -> (Outcome, Vec<Reception>) {
    let mut receptions = Vec::new();
    let simulation = Simulation::new(scenario, 1).unwrap();
    let outcome = simulation.run_with(|one| receptions.push(one));
    (outcome, receptions)
}

fn share<T>(all: &[T], test: impl Fn(&T) -> bool) -> f64 {
    all.iter().filter(|one| test(one)).count() as f64 / all.len() as f64
}

#[track_caller]
fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!(
        (found - expected).abs() <= tolerance,
        "{found}, not {expected}"
    );
}
