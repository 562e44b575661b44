//! `softphy simulate`, and the experiment that is made of its networks.

use crate::bench::{Bench, Ran};
use serde_json::Value;

pub const WEAK_LINK: &str = "version = 1
seconds = 0.06
radio.phy = 'dqpsk'
node = [{name = 'a'}, {name = 'b'}]
loss = [{between = ['a', 'b'], db = 92.5}]
link = [{path = ['a', 'b'], round_frames = 8}]
";

fn report(ran: Ran) -> Value {
    assert!(ran.ok, "{}", ran.errors);
    serde_json::from_str(ran.text()).unwrap()
}

fn measured(report: &Value, id: &str, end: &str) -> f64 {
    let findings = report["findings"].as_array().unwrap();
    let finding = findings.iter().find(|finding| finding["id"] == id);
    finding.unwrap()["measured"][end].as_f64().unwrap()
}

#[test]
fn a_comparison_says_which_scheme_wins() {
    let bench = Bench::new();
    bench.put("weak.toml", WEAK_LINK);
    let report = report(
        bench.run("simulate weak.toml --set seconds=0.2 --compare --json --plot schemes.svg"),
    );
    assert_eq!(report["findings"][0]["id"], "goodput_adaptive");
    assert!(
        measured(&report, "goodput_adaptive", "low") > measured(&report, "goodput_arq", "high")
    );
    assert!(
        String::from_utf8(bench.get("schemes.svg"))
            .unwrap()
            .contains("pparq")
    );
}

#[test]
fn a_sweep_gives_what_the_same_settings_give_one_by_one() {
    let simulate = |options: &str| {
        report(Bench::new().pipe(
            WEAK_LINK.as_bytes(),
            &format!("simulate - --json {options}"),
        ))
    };
    let sweep = simulate("--seed 3 --sweep loss.db=80,93");
    let goodput =
        |point: usize| sweep["figures"][0]["curves"][0]["points"][point]["y"]["value"].as_f64();
    let alone = |seed| {
        measured(
            &simulate(&format!("--seed {seed} --set loss.db=93")),
            "goodput",
            "value",
        )
    };
    assert!(goodput(0) > goodput(1) && goodput(1) == Some(alone(3)) && alone(3) != alone(4));
}

#[test]
fn mistakes_name_the_file_the_line_and_the_key() {
    let bench = Bench::new();
    bench.put("weak.toml", WEAK_LINK);
    bench.put("typo.toml", WEAK_LINK.replace("round_frames", "rounds"));
    for (arguments, cause) in [
        (
            "typo.toml",
            "typo.toml: line 6: link[0].rounds: unknown key",
        ),
        ("none.toml", "none.toml"),
        ("weak.toml --runs 0", "runs"),
        ("weak.toml --runs 18446744073709551615 --compare", "runs"),
        ("weak.toml --sweep seconds=1,x", "not a finite number"),
        ("weak.toml --sweep seconds=1,-1", "seconds: -1 is not"),
        (
            "weak.toml --set link=[] --compare",
            "no link, route or flood",
        ),
        ("weak.toml --csv weak.toml", "weak.toml"),
    ] {
        bench
            .run(&format!("simulate {arguments}"))
            .fails_with(cause);
    }
    assert_eq!(bench.get("weak.toml"), WEAK_LINK.as_bytes());
}

#[test]
#[ignore = "takes most of a minute"]
fn a_quick_run_of_spac_shows_what_the_paper_found() {
    let report = report(Bench::new().run("experiment spac --quick --json"));
    let low = |id| measured(&report, id, "low");
    assert!(low("single_hop_steady_gain_poor") > 100.0 && low("single_hop_fading_gain_fair") > 5.0);
    assert!(measured(&report, "single_hop_steady_gain_good", "high") < 2.0);
    assert!(low("routes_steady_gain_retried") > 0.0 && low("routes_fading_gain_retried") > 0.0);
    assert!(low("single_hop_steady_decoding_share") > low("flood_steady_decoding_share"));
}

#[test]
fn a_trace_can_be_piped_and_outlives_a_refusal() {
    let bench = Bench::new();
    bench.put("weak.toml", WEAK_LINK);
    assert!(bench.run("simulate weak.toml --trace a.trace").ok);
    let trace = bench.get("a.trace");
    for (mistake, cause) in [
        ("--runs 0", "runs"),
        ("--set radio.rate_mbps=54", "DQPSK has no choice of rate"),
        ("--set link.rate_mbps=54", "DQPSK has no choice of rate"),
        ("--set radio.synchronizer=mcm", "DQPSK has no such option"),
        ("--set route.attempts=2", "no such table"),
    ] {
        let ran = bench.run(&format!("simulate weak.toml --trace a.trace {mistake}"));
        ran.fails_with(cause);
        assert!(bench.get("a.trace") == trace, "{mistake}");
    }
    assert!(bench.run("simulate weak.toml --trace -").text().as_bytes() == trace);
}
