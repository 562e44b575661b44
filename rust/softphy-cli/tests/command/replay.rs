//! `softphy replay`, on traces whose results can be worked out.

use rand::RngExt;
use serde_json::Value;
use softphy::frame::{Phy, SyncPoint};
use softphy::link::Scheme;
use softphy_sim::network::{Scenario, Simulation};
use softphy_sim::trace::Record;
use softphy_sim::{Random, seeded};

use crate::bench::Bench;
use crate::trace::{hit, random_psdu, read, written};

const PHY: Phy = Phy::Ieee802154;
/// On a clean link, a frame of 127 bytes takes 6 more on the air and carries 113 of the stream, in
/// which a packet of 127 takes 5 more. A poll and its feedback take 65 in every 48 frames.
const CLEAN: f64 = 113.0 / (133.0 + 65.0 / 48.0) * 127.0 / 132.0;

/// 60 frames of 127 bytes, each treated by `fate`, which is told its number.
fn frames(fate: impl Fn(usize, &[u8], &mut Random) -> Record) -> Vec<Record> {
    let random = &mut seeded(1);
    let frame = |number| {
        let sent = random_psdu(random, PHY, 127);
        let mut record = fate(number, &sent, random);
        record.sent = Some(sent);
        record
    };
    (0..60).map(frame).collect()
}

/// Every other frame has a burst of 12 bytes, beyond where a control frame ends.
fn bursts() -> Vec<Record> {
    frames(|number, sent, random| {
        let start = random.random_range(40..100);
        hit(random, PHY, sent, start..start + 12 * (number % 2))
    })
}

fn report(records: &[Record], options: &str) -> Value {
    let ran = Bench::new().pipe(
        &written(PHY, records),
        &format!("replay - --json {options}"),
    );
    assert!(ran.ok, "{}", ran.errors);
    serde_json::from_slice(&ran.output).unwrap()
}

fn efficiencies<const N: usize>(records: &[Record], options: &str) -> [f64; N] {
    let findings = &report(records, options)["findings"];
    std::array::from_fn(|index| findings[index]["measured"]["value"].as_f64().unwrap())
}

#[track_caller]
fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance, "{found} {expected}");
}

#[test]
fn a_clean_link_costs_its_headers_and_a_dead_one_delivers_nothing() {
    let clean = frames(|_, sent, random| hit(random, PHY, sent, 0..0));
    let [arq, fragments, pparq, adaptive, spac, oracle] = efficiencies(&clean, "");
    for efficiency in [arq, pparq, adaptive, spac] {
        assert_near(efficiency, CLEAN, 0.005);
    }
    assert_near(fragments, CLEAN * 105.0 / 113.0, 0.005);
    assert_eq!(oracle, 1.0);
    assert_eq!(
        efficiencies(&frames(|_, _, _| Record::default()), ""),
        [0.0; 6]
    );
}

#[test]
fn bursts_cost_arq_whole_frames_and_pparq_little() {
    let [arq, fragments, pparq, adaptive, _, oracle] = efficiencies(&bursts(), "");
    assert_near(arq, CLEAN / 2.0, 0.02);
    assert_near(oracle, 1.0 - 6.0 / 127.0 * 15.0 / 16.0, 0.002);
    assert!(1.3 * arq < fragments && fragments < pparq && pparq.min(adaptive) > 0.85 * CLEAN);

    // Joined into long frames, the patterns leave none whole.
    let [arq, pparq] = efficiencies(&bursts(), "--scheme pparq,arq --frame-bytes 600");
    assert!(arq < 0.01 && pparq > 0.8, "{arq} {pparq}");
}

#[test]
fn without_the_truth_errors_are_drawn_from_hints_and_the_user_is_told() {
    let known = efficiencies::<6>(&bursts(), "");
    let mut records = bursts();
    records.iter_mut().for_each(|record| record.sent = None);
    for (drawn, known) in efficiencies::<6>(&records, "").into_iter().zip(known) {
        assert_near(drawn, known, 0.03);
    }
    let replay =
        |records: &[Record]| Bench::new().pipe(&written(PHY, records), "replay - --scheme oracle");
    replay(&records).says("(30 of 60) are drawn from their hints");
    replay(&[&records[..7], &bursts(), &records[..2]].concat()).says("left out: 9");
}

#[test]
fn a_postamble_saves_frames_and_is_paid_for() {
    let records = frames(|number, sent, random| {
        let mut record = hit(random, PHY, sent, 0..0);
        let heard = record.heard.as_mut().unwrap();
        heard.sync = SyncPoint::ALL[usize::from(number % 4 == 0)];
        record
    });
    let [with, all] = efficiencies(&records, "--scheme arq,oracle");
    let [without, found] = efficiencies(&records, "--scheme arq,oracle --no-postamble");
    assert_eq!([all, found], [1.0, 0.75]);
    assert_near(with, CLEAN * 133.0 / 145.0, 0.01);
    assert_near(without, CLEAN * 0.75, 0.03);
}

#[test]
fn links_are_told_apart_and_chosen() {
    let mut records = Vec::new();
    let dead = frames(|_, _, _| Record::default());
    for (sender, receiver, frames) in [("a", "x", &dead), ("a", "y", &bursts()), ("b", "x", &dead)]
    {
        for mut record in frames.iter().cloned() {
            (record.sender, record.receiver) = (Some(sender.into()), Some(receiver.into()));
            records.push(record);
        }
    }
    let names = |options: &str| {
        let report = report(&records, &format!("--scheme oracle {options}"));
        let rows = report["tables"][0]["rows"].as_array().unwrap().iter();
        rows.map(|row| row[0].as_str().unwrap())
            .collect::<Vec<_>>()
            .join(", ")
    };
    assert_eq!(names(""), "a > x, a > y, b > x");
    assert_eq!(names("--best-receiver"), "a > y, b > x");
    assert_eq!(names("--sender a --receiver x"), "a > x");
}

#[test]
fn a_cut_trace_is_replayed_with_a_warning_and_mistakes_are_named() {
    let (bench, trace) = (Bench::new(), written(PHY, &bursts()));
    bench.put("cut.trace", &trace[..trace.len() / 2]);
    let replay = |options: &str| bench.run(&format!("replay cut.trace --scheme arq {options}"));
    assert!(replay("").says("cut short").text().contains("cut short"));
    replay("--sender nobody").fails_with("no frame has that sender");
    replay("--frame-bytes 20").fails_with("frame_bytes: 20 is not between 46");
    replay("--packet-bytes 0").fails_with("packet_bytes: 0");
    replay("--csv cut.trace").fails_with("is an input");
    bench
        .pipe(&written(PHY, &[]), "replay -")
        .fails_with("no frames");
    bench.pipe(b"I,Q\n", "replay -").fails_with("not a trace");
}

/// Wi-Fi, which does not react to the link, is all that damages its frames.
const BESIDE_WIFI: &str = r#"
version = 1
seconds = 3
mac = { carrier_sense = "off" }
node = [{ name = "a", x = -10 }, { name = "b", x = 10 }]
wifi = [{ y = 5, busy_share = 0.05, frame_bytes = 800 }]
"#;

#[test]
fn a_replay_of_a_simulated_trace_agrees_with_simulating_the_link() {
    let bench = Bench::new();
    let broadcast = "broadcast = [{ from = ['a'], to = ['b'], bit_rate = 2e5, jitter = 0 }]";
    bench.put("probe.toml", [BESIDE_WIFI, broadcast].concat());
    let plain = bench.run("simulate probe.toml --json");
    let traced = bench.run("simulate probe.toml --json --trace a.trace");
    assert!(
        plain.ok && plain.output == traced.output,
        "{}",
        traced.errors
    );
    let (records, cut_short, _) = read(&bench.get("a.trace")).unwrap();
    assert!(!cut_short && records.iter().any(|record| record.heard.is_none()));
    let replayed: [f64; 2] = efficiencies(&records, "--scheme arq,pparq");

    for (scheme, replayed) in [Scheme::Arq, Scheme::PpArq].into_iter().zip(replayed) {
        let link = format!(
            "link = [{{ path = ['a', 'b'], scheme = '{scheme}', packet_bytes = 127, packets = 200 }}]"
        );
        let scenario = Scenario::parse([BESIDE_WIFI, &link].concat().as_bytes()).unwrap();
        let flow = &Simulation::new(&scenario, 1).unwrap().run().flows[0];
        assert_eq!(flow.delivered, 200);
        let simulated = 8.0 * flow.delivered_bytes as f64 / flow.airtime_seconds / 250e3;
        assert_near(replayed, simulated, 0.1 * simulated);
    }
    let refused = bench.run("simulate probe.toml --trace probe.toml");
    refused.fails_with("is an input");
}

#[test]
fn one_short_run_of_the_thesis_testbed_keeps_its_accounts() {
    let bench = Bench::new();
    let ran = bench.run("experiment thesis --quick --runs 1 --seconds 1 --json --plot a.svg");
    assert!(ran.ok, "{}", ran.errors);
    let report: Value = serde_json::from_slice(&ran.output).unwrap();
    let find = |list: &str, id: &str| {
        let mut all = report[list].as_array().unwrap().iter();
        all.find(|entry| entry["id"] == id).unwrap()
    };
    let finding = |id| find("findings", id)["measured"]["value"].as_f64().unwrap();
    let column = |id, column: usize| -> Vec<f64> {
        let rows = find("tables", id)["rows"].as_array().unwrap().iter();
        rows.map(|row| row[column]["value"].as_f64().unwrap())
            .collect()
    };
    // The uses of airtime add up, and frames of 101 bytes have 18 more around them.
    assert_near(column("overhead", 1)[..7].iter().sum(), 100.0, 1e-6);
    assert_near(finding("synchronization"), 17.0, 2.0);
    // 25 senders offer 6.9 kbit/s each, and the default receiver gets nearly every symbol.
    let (thesis, default) = (
        column("throughput_thesis", 1),
        column("throughput_default", 1),
    );
    assert_near(default[5], 25.0 * 6.9 * 119.0 / 101.0, 15.0);
    assert!(thesis.iter().zip(&default).all(|(a, b)| a < b));
    assert!(thesis[0] < thesis[3] && thesis[2] < thesis[3] && thesis[3] < thesis[5]);
    assert!(finding("cancellation") > 1.0 && finding("postamble") > 1.0);
    assert!(finding("misses") < 10.0 && finding("misses_default") < 2.0);
    // The closed form for Gray-coded DQPSK.
    assert_near(finding("dqpsk_1e-2"), 9.8, 0.2);
    assert_near(finding("dqpsk_1e-3"), 12.2, 0.3);
    bench
        .run("experiment thesis --runs 0")
        .fails_with("runs: 0 is not from 1");
}
