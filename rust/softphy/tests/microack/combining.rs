//! What the default mode adds to the paper's, and which versions work together.

use crate::bench::{Bench, GROUP, HEADER, count, packet};
use softphy::Sample;
use softphy::microack::{Mode, Sender, SenderConfig};
use softphy::phy::ieee80211::Mcs;
use softphy_sim::channel::add_noise;
use softphy_sim::microack::{Channel, Loop};
use softphy_sim::seeded;

/// The loop after 20 packets, and how many of them failed.
fn failures(mode: Mode, encoding: Mcs, snr_db: f64) -> (Loop, usize) {
    let (mut config, mut channel) = (SenderConfig::default(), Channel::default());
    (config.mode, config.encoding, channel.snr_db) = (mode, encoding, snr_db);
    let mut link = Loop::new(config, &channel, 1).unwrap();
    let run = link.run((1000..1020).map(packet)).unwrap();
    let failed = run
        .outcomes
        .iter()
        .filter(|it| it.failure.is_some())
        .count();
    assert!(run.deliveries.len() >= 20 - failed);
    (link, failed)
}

#[test]
fn copies_that_fail_alone_pass_together_in_one_frame() {
    assert!(failures(Mode::Paper, Mcs::Qam16_1_2, 4.5).1 > 15);
    let (link, failed) = failures(Mode::Combining, Mcs::Qam16_1_2, 4.5);
    assert_eq!(
        (failed, count(link.sender().counters(), "rate_drops")),
        (0, 0)
    );
    assert!(count(link.sender().counters(), "frames") <= 22);
    assert!(count(link.receiver().counters(), "groups_combined") > 200);
}

#[test]
fn a_rate_that_is_far_too_high_is_lowered() {
    let (link, failed) = failures(Mode::Combining, Mcs::Qam64_3_4, 1.0);
    assert_eq!(failed, 0);
    assert!(count(link.sender().counters(), "rate_drops") >= 40);
}

#[test]
fn a_fade_in_the_middle_of_a_packet_lowers_the_rate_too() {
    let (mut bench, mut random) = (
        Bench::new(|config| config.encoding = Mcs::Qam64_3_4),
        seeded(5),
    );
    let fade = |tick, samples: &mut [Sample]| {
        if tick > HEADER + 6 * GROUP {
            add_noise(&mut random, samples, -6.0);
        }
    };
    assert_eq!(bench.send(&packet(1500), fade, |_, _| {}).failure, None);
    assert!(bench.sender_count("rate_drops") > 0);
}

#[test]
fn a_later_frame_carries_only_what_is_missing() {
    let mut bench = Bench::new(|_| {});
    // Of 40 groups, the first frame gets 36 through and ends after 12 more that are lost.
    let outcome = bench.send_jammed(&packet(40 * 60 - 8), |place| (36..50).contains(&place));
    assert_eq!((outcome.failure, outcome.attempts), (None, 2));
    assert_eq!(count(bench.receiver.counters(), "frames_resumed"), 1);
    assert!(bench.sender_count("groups") <= 50 + 4 + 2);
}

#[test]
fn a_clean_first_pass_is_followed_by_silence_and_yet_a_late_loss_is_mended() {
    for (jammed, groups) in [(99, 20..=20), (19, 21..=23)] {
        let mut bench = Bench::new(|_| {});
        let outcome = bench.send_jammed(&packet(20 * 60 - 8), |place| place == jammed);
        assert_eq!((outcome.failure, outcome.attempts), (None, 1));
        assert!(groups.contains(&bench.sender_count("groups")));
    }
}

#[test]
fn a_receiver_takes_a_new_frame_while_it_still_listens_to_noise_for_an_old_one() {
    // So near the noise, it cannot tell by the power that a sender has given a frame up.
    let (link, failed) = failures(Mode::Combining, Mcs::Bpsk1_2, -2.0);
    assert_eq!(failed, 0);
    assert!(count(link.sender().counters(), "frames") <= 32);
}

#[test]
fn one_receiver_answers_every_version_and_mode_in_kind() {
    let mut bench = Bench::new(|_| {});
    let kinds = [
        (1, Mode::Combining),
        (2, Mode::Paper),
        (2, Mode::Combining),
        (1, Mode::Paper),
    ];
    for (bytes, (version, mode)) in (600..).zip(kinds) {
        let mut config = SenderConfig::default();
        (config.version, config.mode) = (version, mode);
        bench.sender = Sender::new(config).unwrap();
        let outcome = bench.send_jammed(&packet(bytes), |place| place == 2);
        assert_eq!(
            (outcome.failure, outcome.attempts),
            (None, 1),
            "{version} {mode}"
        );
    }
    assert_eq!(bench.delivered(), [600, 601, 602, 603].map(packet));
    assert_eq!(count(bench.receiver.counters(), "frames_version_1"), 2);
}

#[test]
fn a_sender_that_senses_the_forward_channel_waits_for_it() {
    const BUSY_TICKS: std::ops::Range<usize> = 200..3000;
    let (mut sensed, mut random) = (vec![Sample::ZERO; 40_000], seeded(1));
    add_noise(&mut random, &mut sensed, -30.0);
    add_noise(
        &mut random,
        &mut sensed[10 * BUSY_TICKS.start..10 * BUSY_TICKS.end],
        -24.0,
    );
    let (mut sender, mut forward) = (Sender::new(SenderConfig::default()).unwrap(), Vec::new());
    for (piece, sensed) in sensed.chunks(2500).enumerate() {
        if piece == 1 {
            sender.send(b"wait").unwrap();
        }
        sender
            .push_sensing(&[Sample::ZERO; 250], sensed, &mut forward, &mut Vec::new())
            .unwrap();
    }
    let start = forward.iter().position(|&x| x != Sample::ZERO).unwrap() / 10;
    // DIFS, at most 15 slots, and the detector's window.
    assert!(
        (56..56 + 15 * 18 + 20).contains(&(start - BUSY_TICKS.end)),
        "{start}"
    );
    assert!(
        sender
            .push_sensing(&[Sample::ZERO], &[], &mut forward, &mut Vec::new())
            .is_err()
    );
}
