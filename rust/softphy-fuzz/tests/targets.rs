//! Each target, on its seeds, on mutations of them, and on the inputs that once found a fault.

use rand::RngExt;
use softphy_fuzz::{TARGETS, Target};
use softphy_sim::{Random, seeded};
use std::panic::catch_unwind;
use std::path::Path;
use std::{env, fs};

fn mutate(random: &mut Random, input: &mut Vec<u8>) {
    for _ in 0..random.random_range(1..8) {
        let start = random.random_range(0..=input.len());
        let end = input.len().min(start + random.random_range(0..4));
        let new: Vec<u8> = match random.random_range(0..4) {
            0 => Vec::new(),
            1 => vec![0xff; end - start],
            2 => input[start..end].repeat(random.random_range(2..20)),
            _ => (start..end).map(|_| random.random()).collect(),
        };
        input.splice(start..end, new);
    }
}

fn try_input(target: &Target, input: &[u8]) {
    if catch_unwind(|| (target.run)(input)).is_err() {
        let path = env::temp_dir().join(format!("softphy-fault-{}", target.name));
        fs::write(&path, input).unwrap();
        panic!("{} fails on the input in {}", target.name, path.display());
    }
}

#[test]
fn no_target_finds_a_fault_in_mutations_of_its_seeds() {
    // A longer run of one target, for a machine without libFuzzer: SOFTPHY_MUTATIONS=ieee802154:50000.
    let chosen = env::var("SOFTPHY_MUTATIONS").ok();
    let chosen = chosen.as_ref().map(|text| text.split_once(':').unwrap());
    assert!(chosen.is_none_or(|(name, _)| TARGETS.iter().any(|target| target.name == name)));
    for target in TARGETS {
        let cases = match chosen {
            Some((name, cases)) if name == target.name => cases.parse().unwrap(),
            Some(_) => continue,
            None => target.quick_cases,
        };
        let (seeds, mut random) = ((target.seeds)(), seeded(1));
        for case in 0..cases {
            let mut input = seeds[case % seeds.len()].clone();
            if case >= seeds.len() {
                mutate(&mut random, &mut input);
            }
            try_input(target, &input);
        }
    }
}

#[test]
fn the_faults_that_fuzzing_found_stay_mended() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../fuzz/faults");
    for entry in fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        let name = path.file_name().unwrap().to_str().unwrap();
        let (target, _cause) = name.split_once('-').unwrap();
        let target = TARGETS.iter().find(|it| it.name == target).unwrap();
        try_input(target, &fs::read(&path).unwrap());
    }
}
