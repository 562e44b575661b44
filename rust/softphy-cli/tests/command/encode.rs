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
