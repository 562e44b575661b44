//! Real recordings and captures, where they lie beside the checkout.

use std::path::{Path, PathBuf};

use crate::bench::Bench;

/// A bench in which `shared` is that folder.
fn bench() -> Option<Bench> {
    let shared: PathBuf = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../../shared");
    let bench = shared.is_dir().then(Bench::new)?;
    std::os::unix::fs::symlink(shared, bench.path("shared")).unwrap();
    Some(bench)
}

#[test]
fn real_radios_decode_and_tshark_agrees_on_each_fcs() {
    let Some(bench) = bench() else { return };
    let index = String::from_utf8(bench.get("shared/captures/index.tsv")).unwrap();
    let mut captures = Vec::new();
    let mut total = 0;
    for row in index.lines().skip(1) {
        let [file, phy, _, rate, least] = row.split('\t').collect::<Vec<_>>()[..] else {
            panic!("{row}");
        };
        let arguments = format!("decode shared/captures/{file} --phy {phy} --rate {rate}");
        let found = bench
            .run(&format!("{arguments} --json --ok-only --pcap a"))
            .psdus()
            .len();
        assert!(found >= least.parse().unwrap(), "{file}: {found}");
        // Sections of pcapng may follow each other.
        captures.extend(bench.get("a"));
        total += found;
    }
    if let Some(rows) = bench
        .put("all", captures)
        .tshark("all", "wpan.fcs_ok wlan.fcs.status")
    {
        assert_eq!(
            rows.iter().map(|row| row.concat()).collect::<Vec<_>>(),
            vec!["1"; total]
        );
    }
}

#[test]
fn a_recording_of_802_11n_alone_is_explained() {
    let Some(bench) = bench() else { return };
    let whole = bench.get("shared/captures/80211/air_dot11n_26mbps.ci16");
    bench.put("a.ci16", &whole[4 * 2350..4 * 6400]);
    let ran = bench.run("decode a.ci16 --phy 80211 --rate 20M");
    assert!(ran.says("only unsupported frames: 1 ").output.is_empty());
}

#[test]
fn the_standards_example_is_read_as_text() {
    let Some(bench) = bench() else { return };
    let ran =
        bench.run("decode shared/standard/80211_example_samples.txt --phy 80211 --rate 20M --json");
    let psdu = String::from_utf8(bench.get("shared/standard/80211_example_psdu.hex")).unwrap();
    assert_eq!(ran.frames()[0]["psdu"], psdu.trim());
}

#[test]
fn a_real_capture_is_sent_and_received_unchanged() {
    let Some(bench) = bench() else { return };
    let original = "shared/traffic/wpa1-gtk-rekey.pcapng.gz";
    assert!(bench.run(&format!("encode {original} -o a.ci16")).ok);
    assert!(bench.run("decode a.ci16 --phy 80211 --pcap a.pcapng").ok);
    let fields = "wlan.fc wlan.ra wlan.ta wlan.seq wlan.ssid data.data";
    assert_eq!(
        bench.tshark("a.pcapng", fields),
        bench.tshark(original, fields)
    );
    let ethernet = bench.run("encode shared/traffic/voice_ethernet.pcap -o b.cf32");
    ethernet.fails_with("link type 1 (ETHERNET)");
}
