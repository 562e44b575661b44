//! Scenario files: as editors save them, with mistakes, and with settings on top.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use softphy::link::Scheme;
use softphy_sim::network::{MAX_SCENARIO_BYTES, Scenario, Simulation};

const SAMPLE: &str = include_str!("version_1.toml");

#[test]
fn the_examples_and_the_sample_of_version_1_run() {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/../../examples/scenarios");
    let examples = std::fs::read_dir(folder).unwrap();
    let examples = examples.map(|file| std::fs::read(file.unwrap().path()).unwrap());
    for bytes in examples.chain([SAMPLE.into()]) {
        let mut scenario = Scenario::parse(&bytes).unwrap();
        scenario.seconds /= 2.0;
        for flow in Simulation::new(&scenario, 1).unwrap().run().flows {
            assert!(flow.delivered > 0 || flow.expected == 0, "{flow:?}");
        }
    }
}

#[test]
fn files_saved_on_windows_read_the_same() {
    let expected = Scenario::parse(SAMPLE.as_bytes()).unwrap();
    assert_eq!(expected.nodes[0].name, "café");
    let crlf = SAMPLE.replace('\n', "\r\n");
    let marked = format!("\u{feff}{crlf}");
    let wide = |text: &str, unit: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(unit).collect();
    let files: [Vec<u8>; 6] = [
        wide(&marked, u16::to_le_bytes),
        wide(&marked, u16::to_be_bytes),
        wide(&crlf, u16::to_le_bytes),
        crlf.chars().map(|c| c as u8).collect(),
        SAMPLE.replace('\n', "\r").into(),
        marked.into(),
    ];
    for file in files {
        assert_eq!(Scenario::parse(&file).as_ref(), Ok(&expected));
    }
}

#[test]
fn a_mistake_names_its_line_and_its_key() {
    let mistakes = [
        (
            "version = 1",
            "version = 2",
            "version",
            "reads version 1, not 2",
        ),
        (
            "seconds = 0.5",
            "seconds = nan",
            "seconds",
            "NaN is not from",
        ),
        ("seconds = 0.5", "secs = 1", "secs", "unknown key"),
        (
            "phy = \"802154\"",
            "phy = \"lora\"",
            "radio.phy",
            "802154, 80211, dqpsk",
        ),
        ("phy = \"802154\"", "phy = zigbee", "phy", "quote"),
        (
            "shadowing_db = 2",
            "shadowing = 2",
            "channel.shadowing",
            "`shadowing_db`",
        ),
        (
            "min_exponent = 2",
            "min_exponent = 9",
            "mac.min_exponent",
            "above max_exponent",
        ),
        ("x = 25", "x = \"far\"", "node[1].x", "expected a number"),
        ("name = \"s2\"", "name = \"s1\"", "node[2].name", "is taken"),
        (
            "rate_mbps = 12",
            "rate_mbps = 11",
            "wifi[0].rate_mbps",
            "6, 9, 12",
        ),
        (
            "frame_bytes = 40",
            "frame_bytes = 128",
            "broadcast[0].frame_bytes",
            "11 to 127",
        ),
        (
            "frame_bytes = 40",
            "frame_bytes = -1",
            "broadcast[0].frame_bytes",
            "whole number",
        ),
        (
            "from = [\"s*\"]",
            "from = [\"t*\"]",
            "broadcast[0].from",
            "no node is called",
        ),
        (
            "from = [\"s*\"]",
            "from = [3]",
            "broadcast[0].from",
            "expected a string",
        ),
        (
            "path = [\"café\", \"s1\"]",
            "path = [\"s1\", \"s*\"]",
            "link[0].path",
            "twice",
        ),
        (
            "round_frames = 10",
            "round_frames = 0",
            "link[0].round_frames",
            "1 and 128",
        ),
        ("[[flood]]", "[flood]", "flood", "[[two brackets]]"),
        (
            "from = \"s2\"",
            "from = \"s*\"",
            "flood[0].from",
            "no node is called",
        ),
    ];
    for (right, wrong, key, reason) in mistakes {
        let line = 1 + SAMPLE.lines().position(|line| line == right).unwrap();
        let text = SAMPLE.replacen(right, wrong, 1).replace('\n', "\r\n");
        let error = Scenario::parse(text.as_bytes()).unwrap_err();
        assert_eq!((error.line, &*error.key), (Some(line), key), "{error}");
        assert!(error.reason.contains(reason), "{error}");
    }
    let left_out = Scenario::parse(b"version = 1\n\n[[node]]\nx = 1").unwrap_err();
    assert_eq!((left_out.line, &*left_out.key), (Some(3), "node[0].name"));
    assert!(
        Scenario::parse(b"")
            .unwrap_err()
            .to_string()
            .contains("version = 1")
    );
}

#[test]
fn what_is_too_large_is_refused() {
    let refusal = |text: String| Scenario::parse(text.as_bytes()).unwrap_err().to_string();
    let nodes = |count| {
        (0..count)
            .map(|n| format!("[[node]]\nname = '{n}'\n"))
            .collect::<String>()
    };
    assert!(refusal("#".repeat(MAX_SCENARIO_BYTES + 1)).contains("at most"));
    assert!(refusal(format!("version = 1\n{}", nodes(1001))).contains("line 2002: node[1000]"));
    let floods = "[[flood]]\nfrom = '0'\n".repeat(30);
    assert!(refusal(format!("version = 1\n{}{floods}", nodes(1000))).contains("20000"));
    assert!(refusal(format!("version = {}", "[".repeat(100_000))).contains("line 1"));
}

#[test]
fn settings_replace_the_files_values() {
    let with = |settings: &[&str]| {
        let settings: Vec<String> = settings.iter().map(|&one| one.into()).collect();
        Scenario::parse_with(SAMPLE.as_bytes(), &settings)
    };
    let settings = [
        "seconds=3",
        "node.y = 7",
        "node[1].y=8",
        "link.scheme=arq",
        "radio.phy=80211",
    ];
    let scenario = with(&settings).unwrap();
    let heights: Vec<f64> = scenario.nodes.iter().map(|node| node.y).collect();
    assert_eq!(
        (scenario.seconds, &heights[..]),
        (3.0, &[7.0, 8.0, 7.0][..])
    );
    assert_eq!(
        (scenario.links[0].scheme, scenario.sample_rate()),
        (Scheme::Arq, 20e6)
    );
    for (setting, message) in [
        ("radio.power_dbm=900", "radio.power_dbm: 900 is not"),
        ("radio.power=1", "radio.power: unknown key"),
        ("seconds=long", "seconds: invalid type"),
        ("node[3].x=1", "node[3].x: the file has no such table"),
        ("seconds", "seconds: a setting is KEY=VALUE"),
    ] {
        let error = with(&[setting]).unwrap_err().to_string();
        assert!(error.starts_with(message), "{error}");
    }
}

proptest! {
    #![proptest_config(Config {
        cases: 80,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    })]

    #[test]
    fn whatever_is_accepted_runs(changes in prop::collection::vec((0..110usize, 0..14usize), 1..4)) {
        let values = [
            "0", "1", "-1", "2", "1e-6", "20", "60", "200", "1000", "inf", "nan", "[]", "'dqpsk'",
            "9223372036854775807",
        ];
        let mut lines: Vec<String> = SAMPLE.lines().map(String::from).collect();
        for (line, value) in changes {
            let line = line % lines.len();
            if let Some((key, _)) = lines[line].split_once(" = ") {
                lines[line] = format!("{key} = {}", values[value]);
            }
        }
        match Scenario::parse(lines.join("\n").as_bytes()) {
            Ok(mut scenario) => {
                scenario.seconds = 0.01;
                prop_assert_eq!(Simulation::new(&scenario, 1).unwrap().run().flows.len(), 4);
            }
            Err(error) => prop_assert!(error.line.is_some() && !error.key.is_empty(), "{}", error),
        }
    }
}
