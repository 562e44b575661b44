//! No output destroys a file, whether the run succeeds, fails or is interrupted.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, Command};

use serde_json::Value;

use crate::bench::*;

const SCENARIO: &str = crate::simulate::WEAK_LINK;

fn names(bench: &Bench) -> Vec<String> {
    let entries = bench.path("").read_dir().unwrap();
    let names = entries.map(|it| it.unwrap().file_name().into_string().unwrap());
    let mut names: Vec<_> = names.filter(|name| name != ".cache").collect();
    names.sort();
    names
}

#[test]
fn each_output_replaces_its_own_kind_and_another_only_by_force() {
    let bench = Bench::new();
    bench.put("in.cf32", cf32(&air())).put("in.toml", SCENARIO);
    assert!(
        bench
            .run("decode in.cf32 --pcap in.pcapng --trace in.trace")
            .ok
    );
    let (recording, capture) = (cf32(&air()), bench.get("in.pcapng"));
    for (arguments, name, foreign) in [
        ("decode in.cf32 --pcap", "a.cf32", &recording),
        ("decode in.cf32 --trace", "b.pcapng", &capture),
        (
            "decode in.cf32 --annotations",
            "c.json",
            &b"{\"notes\": 1}".to_vec(),
        ),
        ("plot in.cf32 -o", "d.png", &recording),
        ("plot in.cf32 -o", "e.svg", &recording),
        ("encode in.pcapng -o", "f.cf32", &capture),
        (
            "encode in.pcapng --format ci16 -o",
            "g.iq",
            &b"my notes\n".to_vec(),
        ),
        ("encode in.pcapng -o", "h.wav", &recording),
        ("encode in.pcapng -o", "i.txt", &b"my notes\n".to_vec()),
        ("encode in.pcapng -o", "j.sigmf-meta", &capture),
        ("simulate in.toml --trace", "k.toml", &SCENARIO.into()),
        ("simulate in.toml --csv", "l.csv", &b"I,Q\n1,2\n".to_vec()),
        (
            "simulate in.toml --html",
            "m.html",
            &b"<!DOCTYPE html>\n<p>Mine".to_vec(),
        ),
        ("simulate in.toml --journal", "n", &recording),
        ("simulate in.toml --plot", "o.png", &recording),
        (
            "replay in.trace --scheme arq --csv",
            "p.trace",
            &bench.get("in.trace"),
        ),
    ] {
        let arguments = format!("{arguments} {name}");
        bench
            .put(name, foreign)
            .run(&arguments)
            .fails_with("--force");
        assert_eq!(&bench.get(name), foreign, "{arguments}");
        for force in ["--force", ""] {
            let ran = bench.run(&format!("{arguments} {force}"));
            assert!(ran.ok, "{arguments} {force}: {}", ran.errors);
            assert_ne!(&bench.get(name), foreign, "{arguments}");
        }
    }
    bench
        .run("experiment microack --csv in.cf32")
        .fails_with("--force");
    bench
        .run("decode in.cf32 --pcap in.cf32 --force")
        .fails_with("is an input");
    assert!(names(&bench).iter().all(|name| !name.starts_with('.')));
}

#[test]
fn sound_and_spreadsheets_are_not_recordings_and_floats_under_any_name_are() {
    let bench = Bench::new();
    bench
        .put("in.cf32", cf32(&air()))
        .run("decode in.cf32 --pcap in.pcapng");
    let spec = hound::WavSpec {
        channels: 2,
        sample_rate: 44_100,
        bits_per_sample: 16,
        sample_format: hound::SampleFormat::Int,
    };
    hound::WavWriter::create(bench.path("song.wav"), spec)
        .unwrap()
        .finalize()
        .unwrap();
    bench.put(
        "sales.csv",
        format!("year,sales\n{}", "2020,5\n".repeat(200)),
    );
    bench.put("firmware.bin", ci16(&noise(999, 0.0)));
    for output in ["song.wav", "sales.csv", "firmware.bin --format cf32"] {
        bench
            .run(&format!("encode in.pcapng -o {output}"))
            .fails_with("--force");
    }
    for _ in 0..2 {
        assert!(bench.run("encode in.pcapng -o out.bin --format cf32").ok);
    }
}

#[test]
fn annotations_do_not_replace_another_recordings_metadata() {
    let bench = Bench::new();
    bench
        .put("in.cf32", cf32(&air()))
        .put("a.sigmf-data", cf32(&air()));
    assert!(bench.run("decode in.cf32 --annotations a.sigmf-meta").ok);
    let ran = bench.run("decode in.cf32 --annotations a.sigmf-meta");
    ran.fails_with("is not a file of annotations alone");
}

#[test]
fn a_failed_run_leaves_the_old_file_or_a_whole_new_one() {
    let rows: String = air()
        .iter()
        .map(|s| format!("{} {}\n", s.re, s.im))
        .collect();
    let bench = Bench::new();
    bench
        .put("bad.txt", rows + "1 oops\n")
        .put("silent.cf32", [0; 8000]);
    let outputs = "--pcap a.pcapng --annotations a.sigmf-meta --trace a.trace";
    assert!(!bench.run(&format!("decode silent.cf32 {outputs}")).ok);
    assert_eq!(names(&bench), ["bad.txt", "silent.cf32"]);
    bench
        .run(&format!("decode bad.txt {outputs}"))
        .fails_with("oops");
    bench.run("encode a.pcapng -o a.cf32").says("2 frames");

    let kept = ["a.pcapng", "a.sigmf-meta", "a.trace", "a.cf32"];
    let before = kept.map(|name| bench.get(name));
    let ran = bench.run(&format!("decode bad.txt --start-time now {outputs}"));
    ran.fails_with("a.pcapng is left as it was");
    let damaged = [bench.get("a.pcapng"), vec![0xff; 64]].concat();
    bench
        .pipe(&damaged, "encode - -o a.cf32 --gap 1ms")
        .fails_with("a.cf32 is left as it was");
    assert_eq!(kept.map(|name| bench.get(name)), before);
    assert_eq!(names(&bench).len(), 6);

    // What came through a pipe cannot be had again.
    let ran = bench.pipe(
        &bench.get("bad.txt"),
        "decode - --start-time now --pcap a.pcapng",
    );
    assert!(!ran.ok && bench.get("a.pcapng") != before[0]);
    bench.run("encode a.pcapng -o a.cf32").says("2 frames");
}

#[test]
fn a_link_stays_a_link_and_the_file_keeps_its_permissions() {
    use std::os::unix::fs::PermissionsExt;

    let bench = Bench::new();
    bench.put("a.cf32", cf32(&air())).put("real", "");
    std::fs::set_permissions(bench.path("real"), PermissionsExt::from_mode(0o640)).unwrap();
    std::os::unix::fs::symlink("real", bench.path("link")).unwrap();
    assert!(bench.run("decode a.cf32 --pcap link").ok);
    assert!(bench.path("link").is_symlink() && softphy_pcap::is_capture(&bench.get("real")));
    assert_eq!(
        bench.path("real").metadata().unwrap().permissions().mode() & 0o777,
        0o640
    );
}

fn signal(child: &Child, name: &str) {
    let script = format!("kill -{name} {}", child.id());
    assert!(
        Command::new("sh")
            .args(["-c", &script])
            .status()
            .unwrap()
            .success()
    );
}

#[test]
fn an_interrupted_decode_finishes_its_outputs_and_prints_the_summary() {
    for (name, status) in [("INT", 130), ("TERM", 143)] {
        let bench = Bench::new();
        let outputs = "--json --pcap a.pcapng --annotations a.sigmf-meta --trace a.trace";
        let mut command = bench.command(&format!("decode - --format cf32 --rate 4M {outputs}"));
        let mut child = command.spawn().unwrap();
        // The pipe stays open and falls silent, as that of a stalled radio does.
        let mut input = child.stdin.take().unwrap();
        input
            .write_all(&cf32(&[air(), noise(90_000, -32.0)].concat()))
            .unwrap();
        let mut lines = BufReader::new(child.stdout.take().unwrap()).lines();
        assert!(lines.nth(1).unwrap().unwrap().contains(&sent()[1]));
        signal(&child, name);
        let ran = child.wait_with_output().unwrap();
        let errors = String::from_utf8(ran.stderr).unwrap();
        assert_eq!(ran.status.code(), Some(status), "{errors}");
        assert!(errors.contains("interrupted after 2 frames") && errors.contains("1 device heard"));
        assert!(!errors.contains("warning"), "{errors}");
        let meta: Value = serde_json::from_slice(&bench.get("a.sigmf-meta")).unwrap();
        assert_eq!(meta["annotations"].as_array().unwrap().len(), 2);
        assert!(
            String::from_utf8(bench.get("a.trace"))
                .unwrap()
                .contains("{\"end\":2,")
        );
        bench.run("encode a.pcapng -o a.cf32").says("2 frames");
    }
}

#[test]
fn an_interrupted_simulation_leaves_the_old_trace_and_nothing_else() {
    let bench = Bench::new();
    assert!(
        bench
            .put("a.toml", SCENARIO)
            .run("simulate a.toml --trace a.trace")
            .ok
    );
    let before = bench.get("a.trace");
    let mut command = bench.command("simulate a.toml --trace a.trace --set seconds=600");
    let mut child = command.spawn().unwrap();
    while names(&bench).len() == 2 {
        assert!(child.try_wait().unwrap().is_none());
        std::thread::sleep(std::time::Duration::from_millis(10));
    }
    signal(&child, "INT");
    assert!(!child.wait().unwrap().success());
    assert_eq!((names(&bench).len(), bench.get("a.trace")), (2, before));
}
