//! `softphy experiment`.

use crate::bench::Bench;
use serde_json::Value;

#[test]
fn a_quick_run_of_microack_meets_its_targets_and_is_drawn() {
    let bench = Bench::new();
    let ran = bench.run("experiment microack --quick --json --plot curves.svg");
    assert!(ran.ok, "{}", ran.errors);
    let report: Value = serde_json::from_str(ran.text()).unwrap();
    assert!(report["version"] == 1 && report["seed"] == 1 && report["quick"] == true);
    let findings = report["findings"].as_array().unwrap();
    let measured = |id: &str, end: &str| {
        let finding = findings.iter().find(|finding| finding["id"] == id);
        finding.unwrap()["measured"][end].as_f64().unwrap()
    };
    let limits = [
        ("table_1_error", "value", 2.0),
        ("above_model", "low", 40.0),
        ("feedback_errors_2.5_db", "value", 1e-2),
        ("feedback_errors_6.5_db", "value", 1e-4),
        ("side_channel_errors_8_db", "high", 1e-3),
        ("pilot_cost", "low", 0.5),
        ("faults_wrong", "value", 0.0),
        ("faults_lost_silently", "value", 0.0),
        ("faults_unsettled", "value", 0.0),
    ];
    for (id, end, most) in limits {
        assert!(measured(id, end) <= most, "{id}: {}", measured(id, end));
    }
    assert!(measured("recovery_microack", "high") < measured("recovery_ppr", "low"));
    let picture = String::from_utf8(bench.get("curves.svg")).unwrap();
    for figure in report["figures"].as_array().unwrap() {
        assert!(picture.contains(figure["title"].as_str().unwrap()));
    }
}

#[test]
fn mistakes_are_named_before_anything_runs() {
    let bench = Bench::new();
    bench.run("experiment microak").fails_with("microack");
    let plot = |name: &str| bench.run(&format!("experiment microack --plot {name}"));
    plot("curves.pdf").fails_with(".png or .svg");
    plot("nowhere/curves.png").fails_with("folder does not exist");
}

#[test]
fn several_keys_are_taken_and_a_misplaced_one_is_not_repeated() {
    let (bench, key) = (Bench::new(), format!("ccmp:{}", "5a".repeat(16)));
    for (arguments, cause) in [
        (
            format!("lead --pcap none --key {key} {key}"),
            "cannot replay",
        ),
        (
            format!("lead --key {key} --pcap none {key}"),
            "ccmp:[hidden]",
        ),
        (format!("lead --seed {key}"), "ccmp:[hidden]"),
        (key, "ccmp:[hidden]"),
    ] {
        let ran = bench.run(&format!("experiment {arguments}"));
        ran.fails_with(cause);
        assert!(!ran.errors.contains("5a5a"), "{}", ran.errors);
    }
}
