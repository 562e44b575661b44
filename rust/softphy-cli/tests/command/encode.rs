//! `softphy encode`.

use std::time::Duration;

use softphy::frame::Phy;
use softphy_pcap::{Packet, Station, Writer};

use crate::bench::*;

/// Two frames 5 ms apart, of which the second was sent at 54 Mbit/s.
fn capture(phy: Phy) -> Vec<u8> {
    let mut file = Vec::new();
    let mut writer = Writer::new(&mut file, Station::new(phy)).unwrap();
    for (number, encoding) in [(1, None), (2, Some(7))] {
        let psdu = psdu(phy, number);
        let time = Duration::from_millis(1_700_000_000_000 + 5 * u64::from(number));
        let mut packet = Packet::new(&psdu, time);
        packet.encoding = encoding;
        writer.write(&packet).unwrap();
    }
    file
}

#[test]
fn every_format_decodes_to_the_captured_frames() {
    let bench = Bench::new();
    bench.put("a.pcapng", capture(Phy::Ieee802154));
    for (output, rate) in [
        ("a.cu8", "--rate 5M"),
        ("a.txt", "--rate 5M"),
        ("a.wav", ""),
        ("a.sigmf-meta", ""),
    ] {
        bench
            .run(&format!("encode a.pcapng --rate 5M -o {output}"))
            .says("2 frames");
        let decoded = bench.run(&format!("decode {output} --phy 802154 --json {rate}"));
        assert_eq!(decoded.psdus(), sent(), "{output}");
    }
}

#[test]
fn every_radio_goes_through_pipes() {
    let bench = Bench::new();
    for &phy in Phy::ALL {
        let samples = bench
            .pipe(&capture(phy), "encode - -o - --format ci16")
            .output;
        let decoded = bench.pipe(
            &samples,
            &format!("decode - --format ci16 --phy {phy} --json"),
        );
        assert_eq!(decoded.psdus(), [1, 2].map(|n| hex(&psdu(phy, n))), "{phy}");
    }
}

#[test]
fn times_and_rates_survive_the_way_to_tshark() {
    let bench = Bench::new();
    bench.put("a.pcapng", capture(Phy::Ieee80211));
    bench.run("encode a.pcapng -o a.sigmf-meta --keep-timing --center-freq 5180M --format ci16");
    bench
        .run("decode a --phy 80211 --pcap b.pcapng")
        .says("2 frames");
    let fields = "frame.time_epoch radiotap.datarate wlan_radio.channel wlan.fcs.status radiotap.dbm_antsignal";
    let Some(rows) = bench.tshark("b.pcapng", fields) else {
        return;
    };
    for (row, (time_s, rate)) in rows.iter().zip([(0.005, "6"), (0.010, "54")]) {
        assert!((row[0].parse::<f64>().unwrap() - 1.7e9 - time_s).abs() < 1e-6);
        assert_eq!(row[1..], [rate, "36", "1", "-12"]);
    }
    assert_eq!(rows.len(), 2);
}

#[test]
fn bad_captures_are_explained() {
    let (bench, whole) = (Bench::new(), capture(Phy::Ieee802154));
    let encode =
        |bytes: &[u8], options| bench.pipe(bytes, &format!("encode - -o a.cf32 {options}"));
    encode(b"I,Q\n1,2\n", "").fails_with("neither pcap nor pcapng");
    encode(&whole, "--phy 80211").fails_with("of the radio 802154, not 80211");
    assert!(!bench.path("a.cf32").exists());
    let cut = encode(&whole[..whole.len() - 9], "");
    assert!(cut.says("truncated").says("1 frame in").ok);
}

#[test]
fn a_ti_sniffers_capture_is_warned_of_and_its_fcs_can_be_computed_anew() {
    // Link type 195. In place of the FCS: the RSSI, then a bit for a valid FCS and a correlation.
    let mut file = [0xa1b2_c3d4, 0x4_0002, 0, 0, 0xffff, 195]
        .map(u32::to_le_bytes)
        .concat();
    for (number, status) in [(1, 0xec), (2, 0xe9), (3, 0x41)] {
        file.extend([1, 0, 14, 14].map(u32::to_le_bytes).concat());
        file.extend([&psdu(Phy::Ieee802154, number)[..12], &[0xd8, status]].concat());
    }
    let bench = Bench::new();
    let ran = bench.put("ti.pcap", file).run("encode ti.pcap -o a.cf32");
    ran.says("the FCS is wrong in 3 frames")
        .says("TI sniffer")
        .says("--recompute-fcs");
    let ran = bench.run("encode ti.pcap -o a.cf32 --recompute-fcs");
    ran.says("the FCS of 2 frames anew")
        .says("stays wrong in 1 frame");
    let decoded = bench.run("decode a.cf32 --json");
    assert_eq!((decoded.psdus(), decoded.frames().len()), (sent(), 3));
}

#[test]
fn twelve_bit_samples_keep_their_level_in_every_file() {
    let bench = Bench::new();
    bench.put("a.pcapng", capture(Phy::Ieee802154));
    bench.run("encode a.pcapng -o a.sc16q11");
    let counts = bench.get("a.sc16q11");
    let peak = counts
        .as_chunks()
        .0
        .iter()
        .map(|&it| i16::from_le_bytes(it))
        .max();
    assert!(peak.unwrap().abs_diff(2048 / 4) < 8, "{peak:?}");
    bench.run("encode a.pcapng -o b.sigmf-meta --format sc16q11");
    for arguments in ["a.sc16q11 --annotations c.sigmf-meta", "b", "c"] {
        let frames = bench.run(&format!("decode {arguments} --json")).frames();
        assert!(
            (frames[0]["rssi"].as_f64().unwrap() + 12.0).abs() < 0.5,
            "{arguments}"
        );
    }
}

#[test]
fn a_centre_frequency_without_its_unit_is_taken_aloud() {
    let bench = Bench::new();
    bench.put("a.pcapng", capture(Phy::Ieee802154));
    for arguments in [
        "encode a.pcapng -o a.sigmf-meta",
        "decode a --json",
        "plot a -o a.svg",
    ] {
        let ran = bench.run(&format!("{arguments} --center-freq 2425"));
        assert!(ran.says("is taken as 2425 MHz").ok);
    }
    assert_eq!(bench.run("decode a --json").frames()[0]["channel"], 15);
}
