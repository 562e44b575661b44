//! What the command says when it cannot read a recording, or finds nothing in it.

use serde_json::json;
use softphy::Sample;
use softphy::frame::Phy;
use softphy::phy::{Transmitter, ieee80211};
use softphy_sim::channel::add_burst;

use crate::bench::*;
use crate::formats::meta;

fn decode(samples: &[Sample], arguments: &str) -> Ran {
    let bench = Bench::new();
    bench
        .put("a.cf32", cf32(samples))
        .run(&format!("decode a.cf32 --json {arguments}"))
}

#[test]
fn what_cannot_be_read_is_refused_with_the_remedy() {
    let bench = Bench::new();
    bench
        .put("a.bin", ci16(&noise(9000, -30.0)))
        .put("a.cf32", cf32(&air()))
        .put("empty.cf32", "");
    bench
        .put("lone.sigmf-data", "x")
        .put("a.cf32.gz", [0x1f, 0x8b, 8, 0, 0]);
    bench.put("real.sigmf-meta", meta("rf32_le", json!([])).to_string());
    for (arguments, cause) in [
        ("a.bin", "see --format and --rate"),
        ("missing.cf32", "missing.cf32: No such file"),
        ("empty.cf32", "it is empty"),
        ("a.cf32.gz", "its gzip data is damaged"),
        ("lone.sigmf-data", "no .sigmf-meta"),
        ("real.sigmf-meta", "the samples are real"),
        ("a.cf32 --rate 4", "as in --rate 4M"),
        ("a.cf32 --rate fast", "such as 4e6, 4M or 4000000"),
        ("a.cf32 --format mp3", "use cf32, ci16"),
        ("a.cf32 --bandwidth 10M", "--phy 802154 has no such option"),
    ] {
        bench
            .run(&format!("decode --phy 802154 {arguments}"))
            .fails_with(cause);
    }
}

#[test]
fn when_no_trial_finds_the_rate_one_message_names_the_cause() {
    let mut faster = noise(30_000, -32.0);
    add_burst(
        &mut faster,
        3000,
        &burst(&psdu(Phy::Ieee802154, 1), 10e6),
        -12.0,
    );
    let swapped: Vec<_> = faster.iter().map(|s| Sample::new(s.im, s.re)).collect();
    for (samples, cause) in [
        (swapped, "I and Q are swapped"),
        (shifted(&faster, 0.3), "give the true --center-freq"),
        (noise(20_000, -60.0), "no energy above the noise"),
    ] {
        let ran = decode(&samples, "");
        assert_eq!(
            ran.fails_with(cause).errors.lines().count(),
            1,
            "{}",
            ran.errors
        );
    }
}

#[test]
fn a_wrong_setting_is_named_with_the_right_one() {
    // The frames are far from both ends, in a recording longer than what is kept of it.
    let mut long = noise(700_000, -32.0);
    add_burst(&mut long, 390_000, &air(), 0.0);
    let swapped: Vec<_> = long.iter().map(|s| Sample::new(s.im, s.re)).collect();
    decode(&swapped, "--phy 802154 --rate 4M").says("I and Q are swapped");
    assert_eq!(
        decode(&swapped, "--phy 802154 --rate 4M --swap-iq").psdus(),
        sent()
    );
    for (arguments, remedy) in [
        ("--phy 802154 --rate 8M", "--rate 4M"),
        ("--phy 802154 --rate 4M --format ci16", "--format cf32"),
        ("--phy 80211 --rate 20M", "--phy 802154 --rate 4M"),
        (
            "--phy 802154 --rate 4M --center-freq 2406M",
            "--single-channel",
        ),
    ] {
        decode(&air(), arguments).says(&format!("decode with {remedy}"));
    }
    let bench = Bench::new();
    let misnamed = |samples: &[Sample]| {
        bench
            .put("a.cf32", ci16(samples))
            .run("decode a.cf32 --phy 802154")
    };
    misnamed(&air()).says("decode with --format ci16");
    misnamed(&noise(9000, -50.0)).says("the format is implausible");
}

#[test]
fn a_narrow_802_11_channel_is_suggested() {
    let mut config = ieee80211::TxConfig::default();
    config.bandwidth = 10e6;
    let mut transmitter = ieee80211::Tx::new(config).unwrap();
    let burst = transmitter.modulate(&psdu(Phy::Ieee80211, 1)).unwrap();
    let mut air = noise(6000, -50.0);
    add_burst(&mut air, 1000, &burst, -12.0);
    decode(&air, "--phy 80211 --rate 20M")
        .says("--rate 40M")
        .says("--bandwidth 10M");
    decode(&air, "--phy 80211 --rate 10M").fails_with("--bandwidth 10M");
}

#[test]
fn a_recording_without_frames_is_explained() {
    let quiet = noise(20_000, -60.0);
    let with = |burst: &[Sample]| {
        let mut air = quiet.clone();
        add_burst(&mut air, 5000, burst, -10.0);
        air
    };
    let clip = |s: &Sample| Sample::new(s.re.clamp(-1.0, 1.0), s.im.clamp(-1.0, 1.0));
    // A sync header, then a length of 0.
    let whole = burst(&psdu(Phy::Ieee802154, 1), 4e6);
    let headless = [&whole[..640], &whole[64..192]].concat();
    for (samples, reason) in [
        (vec![Sample::ZERO; 9000], "no energy: every sample is 0"),
        (
            quiet.clone(),
            "no energy above the noise: the power stays at -60 dBFS",
        ),
        (with(&noise(4000, 0.0)), "bursts of up to -10 dBFS"),
        (
            with(&noise(4000, 20.0)).iter().map(clip).collect(),
            "clipping",
        ),
        (quiet.iter().map(|s| s.re.into()).collect(), "a real signal"),
        (with(&headless), "but no valid header"),
        (with(&burst(&[1; 20], 4e6)), "every frame is damaged"),
    ] {
        let ran = decode(&samples, "--phy 802154 --rate 4M");
        assert!(ran.says(reason).psdus().is_empty());
    }
}
