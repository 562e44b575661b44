//! Waveforms and levels, against closed forms and against what the receivers measure.

use crate::{APART, PHYS, assert_near, run, share, triangle};
use softphy::phy::ieee802154::{Rx, RxConfig};
use softphy_sim::network::{Node, Reception, Scenario, Simulation};
use std::f64::consts::{FRAC_1_SQRT_2, TAU};

fn beacon(packets: u32, rest: &str) -> String {
    format!(
        "broadcast = [{{from = ['a'], to = ['b'], frame_bytes = 100, bit_rate = 1e5, packets = {packets}}}]
        {rest}"
    )
}

/// Gray-coded DQPSK with differential detection, as one integral (Simon and Alouini).
fn dqpsk_bit_error_rate(ebn0: f64) -> f64 {
    let zeta = ((1.0 - FRAC_1_SQRT_2) / (1.0 + FRAC_1_SQRT_2)).sqrt();
    let term = |step: u32| {
        let g = 1.0 + 2.0 * zeta * (TAU * f64::from(step) / 1000.0).sin() + zeta * zeta;
        (1.0 - zeta * zeta) / g * (-ebn0 * (1.0 + FRAC_1_SQRT_2) * g).exp()
    };
    (0..1000).map(term).sum::<f64>() / 2000.0
}

#[test]
fn bit_errors_follow_the_closed_form() {
    for (snr_db, frames) in [(3.0, 200), (6.0, 1200)] {
        let (_, heard) = run(&triangle(
            "dqpsk",
            20.0,
            [snr_db, APART, APART],
            &beacon(frames, ""),
        ));
        assert_eq!(heard.len(), frames as usize);
        let errors = |one: &Reception| -> u32 {
            let (frame, truth) = (one.frame.as_ref().unwrap(), one.truth.as_ref().unwrap());
            let bytes = frame.psdu.iter().zip(truth.psdu.iter());
            bytes.map(|(a, b)| (a ^ b).count_ones()).sum()
        };
        let rate = f64::from(heard.iter().map(errors).sum::<u32>()) / f64::from(800 * frames);
        // A bit lasts two samples. The receiver is up to 0.1 dB from the ideal.
        let ideal = |db: f64| dqpsk_bit_error_rate(2.0 * 10f64.powf(db / 10.0));
        assert!(
            (ideal(snr_db + 0.05)..ideal(snr_db - 0.2)).contains(&rate),
            "{rate}"
        );
    }
}

#[test]
fn resting_between_frames_costs_no_sensitivity() {
    // A tenth of such frames is lost near -5.7 dB by an ideal receiver.
    let intact = |snr_db| {
        let (_, heard) = run(&triangle(
            "802154",
            9.0,
            [snr_db, APART, APART],
            &beacon(150, ""),
        ));
        share(&heard, Reception::is_intact)
    };
    assert!(intact(-5.3) > 0.9 && intact(-6.5) < 0.8);
}

#[test]
fn receivers_measure_the_level_time_and_crystals_that_were_set() {
    for phy in PHYS {
        let mut scenario = triangle(phy, 1.0, [35.0, APART, APART], &beacon(5, ""));
        (scenario.nodes[0].ppm, scenario.nodes[1].ppm) = (Some(18.0), Some(-12.0));
        let (outcome, heard) = run(&scenario);
        assert_eq!((outcome.flows[0].delivered, heard.len()), (5, 5), "{phy}");
        for one in heard {
            let (frame, truth) = (one.frame.unwrap(), one.truth.unwrap());
            assert_near(truth.snr_db, 35.0, 1e-6);
            assert_near(frame.rssi_dbfs.into(), scenario.noise_dbm() + 35.0, 0.7);
            assert_near(frame.frequency_offset_hz.into(), 30.0 * 2440.0, 500.0);
            assert_near(
                frame.offset as f64,
                truth.start_seconds * scenario.sample_rate(),
                4.0,
            );
        }
    }
}

#[test]
fn the_longest_frame_at_the_highest_rate_survives_opposite_crystals() {
    let rest = "radio.rate_mbps = 54
        broadcast = [{from = ['a'], to = ['b'], frame_bytes = 4095, packets = 10}]";
    let mut scenario = triangle("80211", 1.0, [45.0, APART, APART], rest);
    (scenario.nodes[0].ppm, scenario.nodes[1].ppm) = (Some(20.0), Some(-20.0));
    for one in run(&scenario).1 {
        assert!(one.is_intact());
        // The simulator's own errors lie further down than any rate needs.
        assert!(one.frame.unwrap().snr_db > 33.0);
    }
}

#[test]
fn fading_is_rayleigh_and_the_truth_is_what_the_receiver_sees() {
    let fading = "multipath = {delay_spread_ns = 40, coherence_seconds = 1e-3}";
    let (_, heard) = run(&triangle(
        "dqpsk",
        20.0,
        [30.0, APART, APART],
        &beacon(1500, fading),
    ));
    let level_db = |one: &Reception| one.truth.as_ref().unwrap().snr_db - 30.0;
    for db in [-10.0, -3.0, 0.0, 4.0] {
        let expected = 1.0 - (-10f64.powf(db / 10.0)).exp();
        assert_near(share(&heard, |one| level_db(one) < db), expected, 0.035);
    }
    for one in heard.iter().filter(|one| level_db(one) > -10.0) {
        let seen_db = f64::from(one.frame.as_ref().unwrap().rssi_dbfs) + 98.0 - 30.0;
        assert_near(seen_db, level_db(one), 0.7);
    }
}

#[test]
fn loss_follows_distance_and_shadowing_is_the_same_both_ways() {
    let mut scenario = Scenario::default();
    scenario.nodes = vec![Node::new("a", 0.0, 0.0), Node::new("b", 60.0, 80.0)];
    assert_near(scenario.snr_db(1, 0, 1), -100.0 + 98.0, 0.03);
    scenario.channel.shadowing_db = 6.0;
    let shadows: Vec<f64> = (0..2000)
        .map(|seed| scenario.snr_db(seed, 0, 1) + 2.0)
        .collect();
    assert_near(share(&shadows, |db| db.abs() < 6.0), 0.683, 0.03);
    assert_eq!(scenario.snr_db(5, 0, 1), scenario.snr_db(5, 1, 0));
}

const TOGETHER: &str = "mac.carrier_sense = 'off'
    broadcast = [{from = ['a'], to = ['b'], frame_bytes = 120, bit_rate = 96e3, jitter = 0.3},
                 {from = ['c'], to = ['b'], frame_bytes = 120, bit_rate = 91e3, jitter = 0.3}]";

#[test]
fn waveforms_add_so_that_only_cancellation_finds_the_weaker_frame() {
    let scenario = triangle("802154", 0.5, [30.0, APART, 18.0], TOGETHER);
    let mut simulation = Simulation::new(&scenario, 1).unwrap();
    let mut config = RxConfig::default();
    (config.cancellation, config.postamble) = (false, false);
    simulation
        .add_receiver(|| Ok(Box::new(Rx::new(config.clone())?)))
        .unwrap();
    let mut buried = [Vec::new(), Vec::new()];
    simulation.run_with(|one| {
        if one.truth.as_ref().is_some_and(|truth| truth.sinr_db < -6.0) {
            buried[one.receiver].push(one);
        }
    });
    assert!(buried[0].len() > 15 && buried[0].len() == buried[1].len());
    assert!(share(&buried[0], Reception::is_intact) > 0.8);
    assert_eq!(share(&buried[1], Reception::is_intact), 0.0);
    assert!(share(&buried[1], |one| one.frame.is_none()) > 0.2);
}

#[test]
fn a_node_is_deaf_while_it_sends() {
    let rest = "mac.carrier_sense = 'off'
        broadcast = [{from = ['a', 'b'], to = ['b'], bit_rate = 400e3}]";
    let (outcome, heard) = run(&triangle("dqpsk", 0.5, [30.0, APART, APART], rest));
    assert_eq!(heard.len() as u64, outcome.nodes[0].transmissions);
    let (deaf, open): (Vec<_>, _) = heard
        .into_iter()
        .partition(|one| one.truth.as_ref().unwrap().deaf);
    assert!(deaf.len() > 50 && share(&deaf, Reception::is_intact) < 0.1);
    assert_eq!(share(&open, Reception::is_intact), 1.0);
}

#[test]
fn wifi_hits_as_many_frames_as_its_duty_says_unless_it_is_on_another_channel() {
    let clean = |offset_mhz: f64| {
        let wifi = format!(
            "mac.carrier_sense = 'off'
            wifi = [{{x = 30, busy_share = 0.2, frame_bytes = 1500, offset_mhz = {offset_mhz}}}]"
        );
        let (_, heard) = run(&triangle(
            "dqpsk",
            9.0,
            [15.0, APART, APART],
            &beacon(600, &wifi),
        ));
        share(&heard, Reception::is_intact)
    };
    // It must be silent as the frame starts, and for the 0.5 ms after. Its gaps last 2.1 ms.
    assert_near(clean(3.0), 0.8 * (-0.5_f64 / 2.1).exp(), 0.07);
    assert!(clean(20.0) > 0.97);
}

#[test]
fn results_depend_on_the_seed_and_not_on_the_threads() {
    let mut scenario = Scenario::parse(include_bytes!("version_1.toml")).unwrap();
    scenario.seconds = 0.3;
    let on = |threads, seed| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads);
        pool.build().unwrap().install(|| {
            let mut heard = Vec::new();
            let outcome = Simulation::new(&scenario, seed)
                .unwrap()
                .run_with(|one| heard.push(one));
            format!("{outcome:?} {heard:?}")
        })
    };
    let first = on(1, 1);
    assert!(first.len() > 100_000);
    assert!(first == on(4, 1) && first != on(1, 2));
}
