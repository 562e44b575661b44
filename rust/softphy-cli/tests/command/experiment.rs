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
    // The floor is like the paper's, and the busy tone helps its links.
    assert!(
        measured("network_link_loss", "low") < 40.0 && measured("network_link_loss", "high") > 10.0
    );
    assert!(measured("network_over_80211_median", "low") > 0.0);
    let picture = String::from_utf8(bench.get("curves.svg")).unwrap();
    for figure in report["figures"].as_array().unwrap() {
        let title = figure["title"].as_str().unwrap().replace('\'', "&apos;");
        assert!(picture.contains(&title), "{title}");
    }
}

#[test]
fn mistakes_are_named_before_anything_runs() {
    let bench = Bench::new();
    bench.run("experiment microak").fails_with("microack");
    bench
        .run("experiment all --csv - --json")
        .fails_with("two outputs");
    bench
        .run("experiment all --html a --journal ./a")
        .fails_with("two outputs");
    bench
        .run("experiment all --html .")
        .fails_with("is a folder");
    bench.put("a.pcap", "capture");
    bench
        .run("experiment lead --pcap a.pcap --csv a.pcap")
        .fails_with("is an input");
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

#[test]
fn a_killed_run_resumes_from_the_cache_with_the_same_report() {
    let (bench, arguments) = (Bench::new(), "experiment curves --phy dqpsk --quick --json");
    let journals = || {
        bench
            .path(".cache/softphy")
            .read_dir()
            .into_iter()
            .flatten()
            .flatten()
    };
    let has_result = |file: std::fs::DirEntry| file.metadata().is_ok_and(|it| it.len() > 20);
    let mut first = bench
        .command(arguments)
        .env("RAYON_NUM_THREADS", "1")
        .spawn()
        .unwrap();
    while !journals().any(has_result) {
        assert!(first.try_wait().unwrap().is_none());
        std::thread::sleep(std::time::Duration::from_millis(1));
    }
    first.kill().and_then(|()| first.wait()).unwrap();
    let resumed = bench.run(arguments);
    resumed.says("from the journal");
    assert_eq!(journals().count(), 0);
    assert!(resumed.text() == bench.run(&format!("{arguments} --no-journal")).text());
    let report: Value = serde_json::from_str(resumed.text()).unwrap();
    let gap = &report["findings"][1];
    assert!(gap["id"] == "dqpsk_gap" && gap["measured"]["value"].as_f64().unwrap().abs() < 0.25);
}
