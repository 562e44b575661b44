//! `softphy decode` with no options: choosing, describing, repairing, and using every core.

use serde_json::{Value, json};
use softphy::Sample;
use softphy::frame::Phy;
use softphy::radio::{IEEE80211, Radio, Settings};
use softphy_sim::channel::add_burst;

use crate::bench::*;

fn with_fcs(phy: Phy, parts: &[&[u8]]) -> Vec<u8> {
    let mut psdu = parts.concat();
    phy.fcs().append(&mut psdu);
    psdu
}

fn modulate(radio: &Radio, rate: f64, psdu: &[u8]) -> Vec<Sample> {
    radio
        .new_tx(rate, &Settings::new())
        .unwrap()
        .modulate(psdu)
        .unwrap()
}

/// The bursts one after another at -12 dBFS, in noise.
fn spaced(bursts: &[Vec<Sample>]) -> Vec<Sample> {
    let mut air = noise(
        bursts.iter().map(|it| it.len() + 3000).sum::<usize>() + 3000,
        -35.0,
    );
    let mut start = 3000;
    for burst in bursts {
        add_burst(&mut air, start, burst, -12.0);
        start += burst.len() + 3000;
    }
    air
}

const ACCESS_POINT: [u8; 6] = [0x02, 0, 0, 0, 0, 0xaa];

fn beacon() -> Vec<u8> {
    let head = [0x80, 0, 0, 0, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff];
    let name = b"\x00\x07lab\x1b[2J";
    with_fcs(
        Phy::Ieee80211,
        &[
            &head,
            &ACCESS_POINT,
            &ACCESS_POINT,
            &[0x50, 0],
            &[0; 12],
            name,
        ],
    )
}

/// A frame of 60 bytes from 0x0001.
fn long_psdu() -> Vec<u8> {
    let payload: Vec<u8> = (0..46u8).map(|n| n.wrapping_mul(73)).collect();
    with_fcs(
        Phy::Ieee802154,
        &[&psdu(Phy::Ieee802154, 9)[..12], &payload],
    )
}

/// [`long_psdu`] at 4 MS/s, with about nine bytes lost from `byte` on.
fn hit_at(byte: usize) -> Vec<Sample> {
    let mut copy = burst(&long_psdu(), 4e6);
    add_burst(&mut copy, 128 * (6 + byte), &noise(1150, 0.0), 22.0);
    copy
}

#[test]
fn the_radio_the_rate_and_the_format_are_found_and_named() {
    let bench = Bench::new();
    for &phy in Phy::ALL {
        let (radio, psdu) = (Radio::of(phy), psdu(phy, 1));
        let rate = if radio.is_standard {
            2.0 * radio.sample_rate(&Settings::new()).unwrap()
        } else {
            4e6
        };
        let air = spaced(&[modulate(radio, rate, &psdu)]);
        let ran = bench.put("a.cf32", cf32(&air)).run("decode a.cf32 --json");
        ran.says(&if radio.is_standard {
            format!("frames decode at {}M", rate / 1e6)
        } else {
            "assuming 4M".into()
        });
        assert_eq!(
            (ran.psdus(), &ran.frames()[0]["phy"]),
            (vec![hex(&psdu)], &json!(phy.name()))
        );
    }
    for (layout, bytes) in [
        ("cf32", cf32(&air())),
        ("cf64", bytes(&air(), |x| f64::from(x).to_le_bytes())),
        ("ci16", ci16(&air())),
        ("ci8", bytes(&air(), |x| [(x * 128.0).round() as i8 as u8])),
        ("cu8", bytes(&air(), |x| [(x * 128.0 + 128.0) as u8])),
    ] {
        bench.put("a.bin", &bytes);
        for ran in [
            bench.run("decode a.bin --json"),
            bench.pipe(&bytes, "decode - --json"),
        ] {
            assert_eq!(
                ran.says(&format!("decode as {layout} at 4M")).psdus(),
                sent()
            );
        }
    }
}

#[test]
fn the_rate_is_found_far_into_a_file_and_from_damaged_frames_alone() {
    let (bench, mut late) = (Bench::new(), noise(2_000_000, -35.0));
    add_burst(&mut late, 1_500_000, &burst(&long_psdu(), 8e6), -12.0);
    let ran = bench.put("a.ci16", ci16(&late)).run("decode a.ci16 --json");
    assert_eq!(ran.says("decode at 8M").psdus(), [hex(&long_psdu())]);
    let doubled: Vec<_> = spaced(&[hit_at(20)]).into_iter().step_by(2).collect();
    bench
        .put("a.cf32", cf32(&doubled))
        .run("decode a.cf32")
        .says("decode at 2M");
}

#[test]
fn zigbee_and_wifi_come_from_one_recording_with_their_fields() {
    let zigbee = shifted(&burst(&psdu(Phy::Ieee802154, 7), 20e6), -0.1);
    let air = spaced(&[
        zigbee.clone(),
        modulate(&IEEE80211, 20e6, &beacon()),
        zigbee,
    ]);
    let (bench, decode) = (Bench::new(), "decode a.cf32 --rate 20M --center-freq 2437M");
    let ran = bench
        .put("a.cf32", cf32(&air))
        .run(&format!("{decode} --json --pcap a.pcapng"));
    let keys = [
        "phy",
        "channel",
        "subtype",
        "source",
        "destination",
        "network",
        "ssid",
        "sequence",
        "retry",
    ];
    let row = |frame: &Value| Value::from_iter(keys.map(|key| frame[key].clone()));
    let (point, all) = ("02:00:00:00:00:aa", "ff:ff:ff:ff:ff:ff");
    assert_eq!(
        ran.frames().iter().map(row).collect::<Vec<_>>(),
        [
            json!([
                "802154", 17, "data", "0x0001", "0xffff", "0xabcd", null, 7, false
            ]),
            json!([
                "80211",
                6,
                "beacon",
                point,
                all,
                point,
                "lab\x1b[2J",
                5,
                false
            ]),
            json!([
                "802154", 17, "data", "0x0001", "0xffff", "0xabcd", null, 7, true
            ]),
        ]
    );
    if let Some(rows) = bench.tshark(
        "a.pcapng",
        "wpan-tap.ch_num wpan.src16 wlan_radio.channel wlan.seq",
    ) {
        assert_eq!(rows[..2], [["17", "0x0001", "", ""], ["", "", "6", "5"]]);
    }
    bench
        .run(&format!("{decode} --trace a.trace"))
        .says("lacks 1 frame of other radios");
    let table = bench.run(decode);
    assert!(table.says("2 devices heard").text().contains("\"lab [2J\""));
    assert!(!(table.text().to_owned() + &table.errors).contains('\x1b'));
    for (names, frames) in [("WiFi", 1), ("Thread", 2), ("802.15.4,wifi", 3)] {
        assert_eq!(
            bench
                .run(&format!("{decode} --json --phy {names}"))
                .psdus()
                .len(),
            frames
        );
    }
}

#[test]
fn a_devices_loss_is_the_share_of_its_sequence_numbers_that_never_came_whole() {
    let numbers = [253, 254, 254, 1, 2, 4, 3, 100, 101, 103];
    let bursts = numbers.map(|number| burst(&psdu(Phy::Ieee802154, number), 4e6));
    let bench = Bench::new();
    let ran = bench
        .put("a.cf32", cf32(&spaced(&bursts)))
        .run("decode a.cf32");
    let row: Vec<_> = ran
        .errors
        .lines()
        .last()
        .unwrap()
        .split_whitespace()
        .collect();
    // Of 253 to 4 and 100 to 103, three numbers are missing.
    assert_eq!(
        row[..9],
        [
            "0x0001", "802154", "-", "0xabcd", "10", "0", "0", "1", ">=25%"
        ]
    );
    assert!((row[9].parse::<f64>().unwrap() + 12.0).abs() < 0.5);
}

#[test]
fn two_damaged_copies_give_a_frame_that_every_output_marks() {
    let bench = Bench::new();
    bench.put("a.cf32", cf32(&spaced(&[hit_at(14), hit_at(38)])));
    let ran = bench
        .run("decode a.cf32 --json --pcap a.pcapng --annotations a.sigmf-meta --trace a.trace");
    ran.says("2 frames (0 with a valid FCS, 2 damaged; 1 more repaired");
    let frames = ran.frames();
    assert_eq!(ran.psdus(), [hex(&long_psdu())]);
    assert_eq!(
        Value::from_iter(frames.iter().map(|it| it["repaired"].clone())),
        json!([false, false, true])
    );
    assert_eq!([&frames[2]["copies"], &frames[2]["last_copy"]], [2, 2]);
    let doubted = frames[0]["doubted_bytes"].as_array().unwrap();
    assert!(
        doubted[0][0].as_u64().unwrap().abs_diff(14) <= 1,
        "{doubted:?}"
    );
    let meta: Value = serde_json::from_slice(&bench.get("a.sigmf-meta")).unwrap();
    assert_eq!(meta["annotations"][2]["softphy:repaired"], 2);
    if let Some(rows) = bench.tshark("a.pcapng", "wpan.fcs_ok frame.comment") {
        assert!(rows[2][0] == "1" && rows[2][1].contains(" repaired=2 "));
    }
    let trace = bench.get("a.trace");
    assert!(
        str::from_utf8(&trace)
            .unwrap()
            .contains(&format!("\"repaired\":\"{}\"", hex(&long_psdu())))
    );
    let mut reader = softphy_files::trace::Reader::new(&trace[..]).unwrap();
    assert_eq!((reader.by_ref().count(), reader.warnings().len()), (2, 0));
    bench.run("plot a.cf32 -o a.svg");
    assert!(
        str::from_utf8(&bench.get("a.svg"))
            .unwrap()
            .contains("1 more repaired")
    );

    let (plain, coloured) = (
        bench.run("decode a.cf32"),
        bench.run("decode a.cf32 --color always"),
    );
    let rows: Vec<_> = plain.text().lines().collect();
    assert!(rows[1].contains(&hex(&long_psdu()[..13])) && rows[1].contains('['));
    assert!(rows[3].contains(" FIX ") && rows[3].ends_with("(repaired from #2 and 1 other)"));
    assert!(coloured.text().contains("\x1b[1;31m") && !plain.text().contains('\x1b'));
    assert_eq!(
        bench.run("decode a.cf32 --json --no-repair").frames().len(),
        2
    );
}

#[test]
fn damaged_retries_of_a_frame_that_came_whole_are_not_repaired() {
    let (bench, air) = (
        Bench::new(),
        spaced(&[burst(&long_psdu(), 4e6), hit_at(14), hit_at(38)]),
    );
    let ran = bench.put("a.cf32", cf32(&air)).run("decode a.cf32 --json");
    assert_eq!((ran.frames().len(), ran.psdus().len()), (3, 1));
}

#[test]
fn a_field_that_the_receiver_doubts_is_left_out() {
    let bench = Bench::new();
    let frames = bench
        .put("a.cf32", cf32(&spaced(&[hit_at(6)])))
        .run("decode a.cf32 --json")
        .frames();
    assert_eq!(
        (&frames[0]["sequence"], &frames[0]["source"]),
        (&json!(9), &Value::Null)
    );
}

#[test]
fn copies_in_several_recordings_are_combined_unless_one_has_the_frame() {
    let bench = Bench::new();
    // The second recorder was started earlier.
    let late = [noise(50_000, -35.0), spaced(&[hit_at(38)])].concat();
    bench
        .put("a.cf32", cf32(&spaced(&[hit_at(14)])))
        .put("b.ci16", ci16(&late));
    bench.put("c.cf32", cf32(&spaced(&[burst(&long_psdu(), 4e6)])));
    let ran = bench.run("decode a.cf32 b.ci16 --json");
    ran.says("in all: 2 frames (0 with a valid FCS, 2 damaged; 1 more repaired");
    assert_eq!(ran.psdus(), [hex(&long_psdu())]);
    ran.says(" 0% ");
    let files = Value::from_iter(ran.frames().iter().map(|it| it["file"].clone()));
    assert_eq!(files, json!(["a.cf32", "b.ci16", "b.ci16"]));
    let ran = bench.run("decode a.cf32 b.ci16 c.cf32 --json");
    assert_eq!((ran.frames().len(), ran.psdus().len()), (3, 1));
}

#[test]
fn one_bad_file_does_not_cost_the_others_and_none_is_read_twice() {
    let bench = Bench::new();
    let meta = crate::formats::meta("cf32_le", json!([]));
    bench
        .put("a.sigmf-meta", meta.to_string())
        .put("a.sigmf-data", cf32(&air()));
    bench.put("b.cf32", cf32(&air()));
    let ran = bench.run("decode missing.cf32 a.sigmf-data a.sigmf-meta b.cf32 --json");
    ran.fails_with("missing.cf32: No such file")
        .says("1 of 3 recordings");
    assert_eq!(ran.frames().len(), 4);
    bench
        .run("decode a b.cf32 --annotations c")
        .fails_with("one recording");
}

#[test]
fn frames_across_the_cuts_come_once_and_the_same_with_any_number_of_threads() {
    // At this rate, blocks have 2^20 samples. Frames start at the cuts, and lie across them.
    let (mut air, cut) = (noise(4_400_000, -35.0), 1 << 20);
    let starts = [
        5000,
        cut - 1,
        2 * cut,
        3 * cut - 3000,
        4 * cut - 9000,
        4 * cut + 20,
    ];
    for start in starts {
        add_burst(&mut air, start, &burst(&long_psdu(), 4e6), -12.0);
    }
    air[cut + 9000] = Sample::new(f32::NAN, 0.0);
    let (bench, decode) = (Bench::new(), "decode --rate 4M --format cf32 --json");
    bench.put("a.cf32", cf32(&air));
    let [one, two, five] = [1, 2, 5].map(|n| bench.run(&format!("{decode} a.cf32 --threads {n}")));
    assert!(one.output == two.output && one.output == five.output && one.errors == five.errors);
    assert_eq!(
        one.says("1 sample of NaN").psdus(),
        vec![hex(&long_psdu()); starts.len()]
    );
    for (frame, start) in one.frames().iter().zip(starts) {
        assert!(frame["offset"].as_u64().unwrap().abs_diff(start as u64) <= 2);
    }
    let in_memory = softphy_decode::decode(&[&air], Some(4e6), None, &Default::default()).unwrap();
    let offsets = Value::from_iter(in_memory.iter().map(|it| it.frame.offset));
    assert_eq!(
        offsets,
        Value::from_iter(one.frames().iter().map(|it| it["offset"].clone()))
    );
}

#[test]
fn two_antennas_come_from_two_files_or_from_two_channels() {
    let bench = Bench::new();
    for radio in softphy::radio::all()
        .into_iter()
        .filter(|it| it.is_standard && it.rx_option("antennas").is_some())
    {
        let (rate, psdus) = (
            radio.sample_rate(&Settings::new()).unwrap(),
            [1, 2].map(|n| psdu(radio.phy, n)),
        );
        // Each antenna is in a fade for one of the frames.
        let bursts = psdus.each_ref().map(|psdu| modulate(radio, rate, psdu));
        let all_noise = noise(40_000, -35.0);
        let [left, right] = [0, 1].map(|antenna| {
            let mut air = all_noise[20_000 * antenna..][..20_000].to_vec();
            add_burst(&mut air, 3000 + 8000 * antenna, &bursts[antenna], -12.0);
            air
        });
        let both: Vec<_> = left
            .iter()
            .zip(&right)
            .flat_map(|(&a, &b)| [a, b])
            .collect();
        let mut meta = crate::formats::meta("ci16_le", json!([]));
        (
            meta["global"]["core:num_channels"],
            meta["global"]["core:sample_rate"],
        ) = (json!(2), json!(rate));
        bench
            .put("left.cf32", cf32(&left))
            .put("right.ci16", ci16(&right[..19_000]));
        bench
            .put("both.sigmf-meta", meta.to_string())
            .put("both.sigmf-data", ci16(&both));
        let expected = psdus.map(|psdu| hex(&psdu));
        let ran = bench.run("decode left.cf32 right.ci16 --antennas 2 --json");
        assert_eq!(ran.says("differ in length").psdus(), expected, "{radio}");
        for options in ["", "--antennas 2"] {
            assert_eq!(
                bench.run(&format!("decode both --json {options}")).psdus(),
                expected,
                "{radio}"
            );
        }
    }
    bench
        .run("decode left.cf32 --antennas 2")
        .fails_with("a different file for each antenna");
    bench
        .run("decode both --phy dqpsk")
        .fails_with("dqpsk takes one, not 2");
}

#[test]
fn a_wifi_channel_beside_the_centre_has_its_number_and_frequency_in_every_output() {
    let bench = Bench::new();
    let air = spaced(&[shifted(&modulate(&IEEE80211, 40e6, &beacon()), 0.25)]);
    bench.put("a.cf32", cf32(&air));
    for (center_mhz, channel) in [(2427, 6), (5170, 36), (5945, 1)] {
        let outputs = "--json --pcap a.pcapng --annotations a.sigmf-meta";
        let frames = bench
            .run(&format!(
                "decode a.cf32 --center-freq {center_mhz}M {outputs}"
            ))
            .frames();
        assert_eq!((frames.len(), &frames[0]["channel"]), (1, &json!(channel)));
        let meta: Value = serde_json::from_slice(&bench.get("a.sigmf-meta")).unwrap();
        assert_eq!(
            meta["annotations"][0]["core:freq_lower_edge"],
            f64::from(center_mhz) * 1e6
        );
        if let Some(rows) = bench.tshark("a.pcapng", "radiotap.channel.freq") {
            assert_eq!(rows, [[(center_mhz + 10).to_string()]]);
        }
    }
    bench
        .run("decode a.cf32 --rate 40M")
        .says("give the true --center-freq");
}
