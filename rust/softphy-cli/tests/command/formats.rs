//! Recordings as they come.

use std::f32::consts::TAU;

use serde_json::{Value, json};
use softphy::Sample;
use softphy::frame::Phy;
use softphy_sim::channel::add_burst;

use crate::bench::*;

const DECODE: &str = "decode --phy 802154 --json -q";

#[track_caller]
fn decodes(bench: &Bench, arguments: &str) {
    let ran = bench.run(&format!("{DECODE} {arguments}"));
    assert_eq!(
        (ran.psdus(), ran.errors.as_str()),
        (sent(), ""),
        "{arguments}"
    );
    for (frame, start) in ran.frames().iter().zip(STARTS) {
        assert!(frame["offset"].as_u64().unwrap().abs_diff(start as u64) <= 2);
        assert!(
            (frame["rssi"].as_f64().unwrap() + 12.0).abs() < 1.0,
            "{arguments}"
        );
    }
}

#[test]
fn raw_samples_and_text_are_known_by_their_extension_in_any_case() {
    let (bench, air) = (Bench::new(), air());
    let text: String = air
        .iter()
        .map(|s| format!("{};{}\r\n", s.re, s.im))
        .collect();
    for (names, bytes) in [
        ("a.cf32 a.CFILE a.complex a.Fc32", cf32(&air)),
        ("a.ci16 a.CS16 a.sc16", ci16(&air)),
        (
            "a.sc16q11",
            bytes(&air, |x| ((x * 2048.0) as i16).to_le_bytes()),
        ),
        ("d.cf64", bytes(&air, |x| f64::from(x).to_le_bytes())),
        (
            "a.ci8 a.cs8",
            bytes(&air, |x| [(x * 128.0).round() as i8 as u8]),
        ),
        ("a.CU8", bytes(&air, |x| [(x * 128.0 + 128.0) as u8])),
        (
            "a.csv a.dat",
            format!("I;Q\r\n{}", text.replace('.', ",")).into(),
        ),
    ] {
        for name in names.split(' ') {
            decodes(bench.put(name, &bytes), &format!("{name} --rate 4M"));
        }
    }
    decodes(
        bench.put("b.cf32", ci16(&air)),
        "b.cf32 --rate 4e6 --format ci16",
    );
    let gqrx = "gqrx_20260301_120000_2405000000_4000000_fc.raw";
    decodes(bench.put(gqrx, cf32(&air)), gqrx);
}

fn wav(bits_per_sample: u16) -> Vec<u8> {
    let spec = hound::WavSpec {
        channels: 2,
        sample_rate: 4_000_000,
        bits_per_sample,
        sample_format: hound::SampleFormat::Int,
    };
    let mut file = std::io::Cursor::new(Vec::new());
    let mut writer = hound::WavWriter::new(&mut file, spec).unwrap();
    for value in air().iter().flat_map(|s| [s.re, s.im]) {
        let count = value * 2f32.powi(i32::from(bits_per_sample) - 1);
        writer.write_sample(count as i32).unwrap();
    }
    writer.finalize().unwrap();
    file.into_inner()
}

#[test]
fn wav_gives_its_rate_at_every_depth_and_with_unusual_headers() {
    let bench = Bench::new();
    for bits in [8, 16, 24, 32] {
        decodes(bench.put("a.WAV", wav(bits)), "a.WAV");
    }
    let (file, samples) = (wav(16), ci16(&air()));
    let (format, unset) = (&file[12..36], &[0xff; 4][..]);
    let odd_chunk = b"auxi\x03\0\0\0abc\0";
    let streamed = [&file[..12], odd_chunk, format, b"data", unset, &samples].concat();
    decodes(bench.put("streamed.iq", streamed), "streamed.iq");
    let piped = [&file[..36], b"data\0\xf0\xff\x7f", &samples].concat();
    decodes(bench.put("piped.wav", piped), "piped.wav");
    let sizes = [0, samples.len() as u64, 0].map(u64::to_le_bytes).concat();
    let ds64 = [b"RF64", unset, b"WAVEds64\x1c\0\0\0", &sizes, &[0; 4]].concat();
    let rf64 = [&ds64, format, b"data", unset, &samples, odd_chunk, b"x"].concat();
    decodes(bench.put("long.wav", rf64), "long.wav");
}

#[test]
fn standard_input_is_read_in_any_pieces() {
    let bench = Bench::new();
    let raw = bench.pipe(
        &cf32(&air()),
        &format!("{DECODE} - --format cf32 --rate 4000000"),
    );
    assert_eq!(raw.psdus(), sent());
    assert_eq!(bench.pipe(&wav(24), &format!("{DECODE} -")).psdus(), sent());
}

pub fn meta(datatype: &str, captures: Value) -> Value {
    let global =
        json!({"core:datatype": datatype, "core:sample_rate": 4e6, "core:version": "1.2.0"});
    json!({"global": global, "captures": captures, "annotations": []})
}

fn archive(names: &[&str]) -> Vec<u8> {
    let mut archive = tar::Builder::new(Vec::new());
    for name in names {
        let meta = meta("ci16_le", json!([])).to_string();
        for (extension, bytes) in [("meta", meta.into_bytes()), ("data", ci16(&air()))] {
            let mut header = tar::Header::new_ustar();
            header.set_size(bytes.len() as u64);
            let path = format!("{name}/{name}.sigmf-{extension}");
            archive.append_data(&mut header, path, &bytes[..]).unwrap();
        }
    }
    archive.into_inner().unwrap()
}

#[test]
fn sigmf_is_read_by_any_of_its_names_and_from_archives() {
    let bench = Bench::new();
    let big_endian = bytes(&air(), |x| ((x * 32768.0) as i16).to_be_bytes());
    bench.put(
        "a.1.SigMF-Meta",
        format!("\u{feff}{}", meta("ci16_be", json!([]))),
    );
    bench.put("a.1.sigmf-data", big_endian);
    bench
        .put("one.sigmf", archive(&["x"]))
        .put("two.sigmf", archive(&["x", "y"]));
    for arguments in [
        "a.1.SigMF-Meta",
        "a.1.sigmf-data",
        "a.1",
        "one.sigmf",
        "two.sigmf --recording y",
    ] {
        decodes(&bench, arguments);
    }
    bench
        .run(&format!("{DECODE} two.sigmf"))
        .fails_with("--recording: [\"x\", \"y\"]");
}

#[test]
fn sigmf_captures_give_each_frame_its_time_and_channel() {
    let (bench, data) = (Bench::new(), cf32(&air()));
    let captures = json!([
        {"core:sample_start": 0, "core:header_bytes": 3, "core:frequency": 2405e6,
         "core:datetime": "2026-03-01T12:00:00Z"},
        {"core:sample_start": 6000, "core:header_bytes": 5, "core:frequency": 2480e6,
         "core:global_index": 4_006_000},
    ]);
    let (first, second) = data.split_at(8 * 6000);
    bench.put("a.sigmf-meta", meta("cf32_le", captures).to_string());
    bench.put("a.sigmf-data", [b"abc", first, b"defgh", second].concat());
    decodes(&bench, "a");
    bench.run(&format!("{DECODE} a --pcap a.pcapng"));
    if let Some(rows) = bench.tshark("a.pcapng", "wpan-tap.sof_ts") {
        assert!(rows[1][0].parse::<u64>().unwrap().abs_diff(1_002_000_000) < 1000);
    }
    let frames = bench.run(&format!("{DECODE} a")).frames();
    assert_eq!([&frames[0]["channel"], &frames[1]["channel"]], [11, 26]);
    assert!((frames[1]["time"].as_f64().unwrap() - 1.002).abs() < 1e-6);
    assert!(
        frames[1]["datetime"]
            .as_str()
            .unwrap()
            .starts_with("2026-03-01T12:00:01.00")
    );
}

#[test]
fn a_wide_recording_gives_every_channel_inside_it() {
    let (bench, mut air) = (Bench::new(), noise(20_000, -40.0));
    for (channel, offset_mhz) in [(11, -7.5), (12, -2.5), (13, 2.5), (14, 7.5)] {
        let mut burst = burst(&psdu(Phy::Ieee802154, channel), 20e6);
        for (n, sample) in burst.iter_mut().enumerate() {
            *sample *= Sample::cis(TAU * (offset_mhz / 20.0 * n as f32).fract());
        }
        add_burst(&mut air, 3000, &burst, -20.0);
    }
    bench.put("wide.cf32", cf32(&air));
    let ran = bench.run(&format!(
        "{DECODE} wide.cf32 --rate 20M --center-freq 2412.5M"
    ));
    let mut channels: Vec<_> = ran
        .frames()
        .iter()
        .map(|f| f["channel"].as_u64().unwrap() as u8)
        .collect();
    let expected: Vec<_> = channels
        .iter()
        .map(|&c| hex(&psdu(Phy::Ieee802154, c)))
        .collect();
    assert_eq!(ran.psdus(), expected);
    channels.sort();
    assert_eq!(channels, [11, 12, 13, 14]);
    bench
        .run(&format!("{DECODE} wide.cf32 --rate 20M"))
        .says("--center-freq");
}

#[test]
fn a_truncated_file_gives_its_whole_frames_and_a_warning() {
    let (bench, kept) = (Bench::new(), STARTS[1] - 500);
    let text: String = air()[..kept]
        .iter()
        .map(|s| format!("{} {}\n", s.re, s.im))
        .collect();
    for (name, bytes) in [
        ("in_a_sample.cf32", &cf32(&air())[..8 * kept + 3]),
        ("in_a_frame.cf32", &cf32(&air())[..8 * (STARTS[1] + 1500)]),
        ("a.wav", &wav(16)[..44 + 4 * kept]),
        ("a.sigmf", &archive(&["x"])[..1536 + 4 * kept]),
        ("a.txt", (text + "0.01").as_bytes()),
    ] {
        let ran = bench
            .put(name, bytes)
            .run(&format!("{DECODE} {name} --rate 4M"));
        assert_eq!(ran.says("truncated").psdus(), sent()[..1], "{name}");
    }
}

#[test]
fn frames_before_a_bad_line_are_not_lost() {
    let text: String = air()
        .iter()
        .map(|s| format!("{} {}\n", s.re, s.im))
        .collect();
    let bench = Bench::new();
    let ran = bench
        .put("a.txt", text + "1 oops\n")
        .run(&format!("{DECODE} a.txt --rate 4M"));
    assert_eq!(
        ran.fails_with("a.txt: line 12001: \"oops\"").frames().len(),
        2
    );
}

#[test]
fn a_heading_names_the_columns_that_lie_under_it() {
    let bench = Bench::new();
    let rows = |row: fn(usize, Sample) -> String| -> String {
        (1..).zip(air()).map(|(n, sample)| row(n, sample)).collect()
    };
    let indexed = rows(|n, s| format!("{n} {} {}\n", s.re, s.im));
    for text in [
        // As R writes a table.
        format!("\"I\" \"Q\"\n{indexed}"),
        format!("# I and Q of a door sensor\n{indexed}"),
        "Q (V) I (V)\n".to_string() + &rows(|_, s| format!("{} {}\n", s.im, s.re)),
        "Q,I\n".to_string() + &rows(|n, s| format!("{},{},{n}\n", s.im, s.re)),
    ] {
        decodes(bench.put("a.txt", text), "a.txt --rate 4M");
    }
    bench.put("a.txt", rows(|n, _| format!("0 0 {n}\n")));
    bench
        .run(&format!("{DECODE} a.txt"))
        .fails_with("--columns");
}

#[test]
fn sigmf_times_hold_with_an_offset_a_zone_or_a_late_first_date() {
    let bench = Bench::new();
    bench.put("a.sigmf-data", cf32(&air()));
    let dated = |start: u64, date: &str| json!({"core:sample_start": start, "core:datetime": date});
    let after_gap = json!({"core:sample_start": 4_006_000, "core:global_index": 8_006_000});
    for (offset, captures, second) in [
        (
            4_000_000,
            json!([dated(4_000_000, "2026-03-01T12:00:00Z"), after_gap]),
            "01.00",
        ),
        (0, json!([dated(0, "2026-03-01T14:00:00.5+02:00")]), "00.50"),
        (0, json!([dated(0, "2026-03-01t06:30:07-05:30")]), "07.00"),
        (
            0,
            json!([dated(6000, "2026-03-01T12:00:03.0015Z")]),
            "03.00",
        ),
    ] {
        let mut meta = meta("cf32_le", captures);
        meta["global"]["core:offset"] = offset.into();
        bench.put("a.sigmf-meta", meta.to_string());
        let frames = bench.run(&format!("{DECODE} a")).frames();
        let date = frames[1]["datetime"].as_str().unwrap();
        assert!(
            date.starts_with(&format!("2026-03-01T12:00:{second}")),
            "{date}"
        );
    }
}
