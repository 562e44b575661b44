//! The table, JSON, pcapng as tshark reads it, and SigMF annotations.

use std::io::{BufRead, BufReader, Write};

use serde_json::{Value, json};
use softphy::frame::Phy;
use softphy_sim::channel::add_burst;

use crate::bench::*;
use crate::formats::meta;

const DECODE: &str = "decode a.cf32 --phy 802154 --rate 4M";

/// With `a.cf32`, whose second frame is hit by a burst of noise.
pub fn collided() -> Bench {
    let (bench, mut air) = (Bench::new(), air());
    add_burst(&mut air, STARTS[1] + 1500, &noise(500, 0.0), 10.0);
    bench.put("a.cf32", cf32(&air));
    bench
}

#[test]
fn the_table_has_a_line_for_each_frame() {
    let bench = collided();
    let ran = bench.run(DECODE);
    ran.says("2 frames (1 with a valid FCS, 1 damaged) in 0.0030 s");
    let rows: Vec<Vec<_>> = ran
        .text()
        .lines()
        .map(|l| l.split_whitespace().collect())
        .collect();
    assert_eq!(rows[1][..5], ["1", "0.000500", "14", "ok", "0"]);
    assert_eq!(rows[2][..4], ["2", "0.002000", "14", "BAD"]);
    assert_eq!(
        bench
            .run(&format!("{DECODE} --ok-only"))
            .text()
            .lines()
            .count(),
        2
    );
}

#[test]
fn json_has_the_metadata_of_the_blocks() {
    let frames = collided().run(&format!("{DECODE} --json --llrs")).frames();
    for key in ["snr", "rssi", "frequency offset", "lqi", "offset", "time"] {
        assert!(frames[0][key].is_number(), "{key}");
    }
    assert_eq!(
        (&frames[0]["sync"], &frames[0]["hint_bits"]),
        (&json!("preamble"), &json!(4))
    );
    assert_eq!(frames[0]["hints"], json!(vec![15; 28]));
    assert_eq!(frames[1]["llrs"].as_array().unwrap().len(), 8 * 14);
}

#[test]
fn tshark_reads_time_channel_level_damage_and_hints() {
    let bench = collided();
    let options = "--center-freq 2.425G --start-time 2023-11-14T22:13:20Z --full-scale-dbm -40";
    let frames = bench
        .run(&format!("{DECODE} {options} --json --pcap a.pcapng"))
        .frames();
    let fields = "frame.time_epoch wpan-tap.sof_ts wpan-tap.rss frame.comment wpan-tap.ch_num \
                  wpan-tap.bit_rate wpan.seq_no wpan.fcs_ok frame.packet_flags_crc_error";
    let Some(rows) = bench.tshark("a.pcapng", fields) else {
        return;
    };
    assert_eq!(rows[0][4..], ["15", "250000", "1", "1", "0"]);
    assert_eq!(rows[1][4..], ["15", "250000", "2", "0", "1"]);
    for (row, frame) in rows.iter().zip(&frames) {
        let nanoseconds = 250 * frame["offset"].as_u64().unwrap();
        assert_eq!(
            row[..2],
            [
                format!("1700000000.{nanoseconds:09}"),
                nanoseconds.to_string()
            ]
        );
        let dbm = frame["rssi"].as_f64().unwrap() - 40.0;
        assert!((row[2].parse::<f64>().unwrap() - dbm).abs() < 0.01);
        let hints = frame["hints"].as_array().unwrap().iter();
        let digits: String = hints
            .map(|h| format!("{:x}", h.as_u64().unwrap()))
            .collect();
        assert!(row[3].starts_with("softphy/1 ") && row[3].ends_with(&format!(" hints={digits}")));
    }
}

#[test]
fn annotations_join_those_of_the_recording_in_order() {
    let bench = Bench::new();
    let mut original = meta(
        "cf32_le",
        json!([{"core:sample_start": 100, "core:frequency": 2405e6}]),
    );
    original["global"]["core:offset"] = 100.into();
    original["annotations"] = json!([{"core:sample_start": 5000, "core:label": "older"}]);
    bench
        .put("a.sigmf-meta", original.to_string())
        .put("a.sigmf-data", cf32(&air()));
    // The second run reads what the first one wrote, and replaces its annotations.
    for (input, output) in [("a", "b"), ("b", "c")] {
        let arguments =
            format!("decode {input} --phy 802154 --json --annotations {output}.sigmf-meta");
        let frames = bench.run(&arguments).frames();
        let written: Value =
            serde_json::from_slice(&bench.get(&format!("{output}.sigmf-meta"))).unwrap();
        let [first, older, second] = &written["annotations"].as_array().unwrap()[..] else {
            panic!("{written}");
        };
        assert_eq!(older, &original["annotations"][0]);
        assert_eq!(
            first["core:sample_start"],
            100 + frames[0]["offset"].as_u64().unwrap()
        );
        assert_eq!(second["core:freq_lower_edge"], 2404e6);
        assert_eq!(second["softphy:psdu"], hex(&psdu(Phy::Ieee802154, 2)));
    }
}

#[test]
fn annotations_keep_to_the_specification_where_the_recording_did_not() {
    let bench = Bench::new();
    let loose = json!({"global": {"core:datatype": "CF32", "core:metadata_only": true}});
    bench.put("a.sigmf-meta", loose.to_string());
    bench
        .run("decode a --phy 802154")
        .fails_with("core:metadata_only");
    bench.put("a.sigmf-data", cf32(&air()));
    std::fs::create_dir(bench.path("new")).unwrap();
    for (name, dataset) in [
        ("b.sigmf-meta", json!("a.sigmf-data")),
        ("new/a.sigmf-meta", json!(null)),
    ] {
        bench.run(&format!("decode a --phy 802154 --annotations {name}"));
        let written: Value = serde_json::from_slice(&bench.get(name)).unwrap();
        let keys = ["datatype", "version", "dataset", "metadata_only"];
        assert_eq!(
            keys.map(|key| written["global"][format!("core:{key}")].clone()),
            [json!("cf32_le"), json!("1.2.0"), dataset, json!(null)]
        );
    }
}

#[test]
fn the_captures_beside_annotations_say_what_the_options_said() {
    let bench = Bench::new();
    bench.put("a.sigmf-data", cf32(&air()));
    let old = |start: u64| json!({"core:sample_start": start, "core:frequency": 2405e6, "core:datetime": "2020-01-01T00:00:00Z"});
    let decode = "decode --phy 802154 --json";
    let options =
        "--center-freq 2425M --start-time 2023-11-14T22:13:20Z --annotations b.sigmf-meta";
    for captures in [json!([]), json!([old(0), old(6000)]), json!([old(6000)])] {
        bench.put("a.sigmf-meta", meta("cf32_le", captures).to_string());
        let frames = bench.run(&format!("{decode} a {options}")).frames();
        let written: Value = serde_json::from_slice(&bench.get("b.sigmf-meta")).unwrap();
        let captures = written["captures"].as_array().unwrap();
        assert!(
            captures
                .iter()
                .all(|capture| capture["core:frequency"] == 2425e6)
        );
        assert!(
            captures[0]["core:datetime"]
                .as_str()
                .unwrap()
                .starts_with("2023-11-14T22:13:20")
        );
        assert_eq!(frames.len(), 2);
        assert_eq!(bench.run(&format!("{decode} b")).frames(), frames);
    }
}

#[test]
fn no_output_overwrites_an_input_or_another_output() {
    let bench = collided();
    bench.put("s.sigmf-meta", meta("cf32", json!([])).to_string());
    for name in ["twin.png", "s.sigmf-data"] {
        std::fs::hard_link(bench.path("a.cf32"), bench.path(name)).unwrap();
    }
    bench.run(&format!("{DECODE} --pcap p.sigmf-data"));
    let before = ["a.cf32", "s.sigmf-meta", "p.sigmf-data"].map(|name| bench.get(name));
    for arguments in [
        &format!("{DECODE} --pcap ./a.cf32"),
        &format!("{DECODE} --annotations twin.png"),
        "decode s.sigmf-data --phy 802154 --annotations s.sigmf-meta",
        "decode s.sigmf-data --format cf32 --rate 4M --phy 802154 --annotations s.sigmf-meta",
        "decode s.sigmf-data --format cf32 --rate 4M --phy 802154 --pcap s.sigmf-meta",
        "plot a.cf32 --phy 802154 -o twin.png",
        "encode p.sigmf-data -o p.sigmf-meta",
    ] {
        bench.run(arguments).fails_with("is an input");
    }
    let mut redirected = bench.command("decode - --format cf32 --phy 802154 --pcap a.cf32");
    redirected.stdin(std::fs::File::open(bench.path("a.cf32")).unwrap());
    assert!(!redirected.output().unwrap().status.success());
    let mut appended = bench.command("experiment lead --quick --pcap p.sigmf-data");
    let capture = std::fs::File::options()
        .append(true)
        .open(bench.path("p.sigmf-data"));
    let errors = appended.stdout(capture.unwrap()).output().unwrap().stderr;
    assert!(String::from_utf8(errors).unwrap().contains("is an input"));
    bench
        .run(&format!("{DECODE} --pcap x --annotations ./x"))
        .fails_with("two outputs");
    bench
        .run(&format!("{DECODE} --json --pcap -"))
        .fails_with("two outputs");
    assert_eq!(
        ["a.cf32", "s.sigmf-meta", "p.sigmf-data"].map(|name| bench.get(name)),
        before
    );
}

#[test]
fn frames_come_while_the_input_is_open_and_a_reader_may_leave() {
    let bench = Bench::new();
    let mut live =
        bench.command("decode - --format cf32 --rate 4M --phy 802154 --json --pcap a.pcapng");
    let mut child = live.spawn().unwrap();
    let (mut input, piece) = (
        child.stdin.take().unwrap(),
        cf32(&[air(), noise(90_000, -32.0)].concat()),
    );
    input.write_all(&piece).unwrap();
    let first = BufReader::new(child.stdout.take().unwrap()).lines().next();
    assert!(first.unwrap().unwrap().contains(&sent()[0]));
    input.write_all(&piece).unwrap();
    drop(input);
    assert!(child.wait().unwrap().success());
    bench.run("encode a.pcapng -o a.cf32").says("4 frames");
}
