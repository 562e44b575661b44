//! What each kind of loss costs, and that none costs a packet unnoticed.

use crate::bench::{Bench, GROUP, HEADER, SYNC, count, feedback, jammer, packet};
use softphy::Sample;
use softphy::microack::feedback::Word;
use softphy::microack::{Failure, MAX_PACKET_BYTES, Mode, SenderConfig};
use softphy::phy::ieee80211::Mcs;
use softphy_sim::microack::{Channel, Loop};
use std::iter::{once, repeat_n};

/// With its eight bytes of framing, exactly twenty groups at the default rate.
const BYTES: usize = 20 * 60 - 8;

#[test]
fn every_rate_and_size_arrives_in_one_frame() {
    for &mcs in Mcs::ALL {
        let mut bench = Bench::new(|config| config.encoding = mcs);
        let packets = [0, 1, 1, 100, MAX_PACKET_BYTES].map(packet);
        for packet in &packets {
            let outcome = bench.send_jammed(packet, |_| false);
            let result = (outcome.failure, outcome.attempts, outcome.lost_groups);
            assert_eq!(result, (None, 1, 0), "{mcs}, {} bytes", packet.len());
        }
        assert_eq!(bench.delivered(), packets);
        assert!(bench.sender.send(&packet(MAX_PACKET_BYTES + 1)).is_err());
    }
}

#[test]
fn a_whole_frame_ends_within_30_us_of_its_last_group() {
    let mut bench = Bench::new(|config| config.mode = Mode::Paper);
    bench.send_jammed(&packet(BYTES), |_| false);
    let on_air = bench.forward[0].iter().filter(|&&x| x != Sample::ZERO);
    let after_last_group = on_air.count() - 10 * (HEADER + 20 * GROUP);
    assert!((500..600).contains(&after_last_group), "{after_last_group}");
}

#[test]
fn lost_groups_and_lost_metadata_are_mended_inside_the_frame() {
    // Two groups go out while the EOS is on its way. Group 20 has the first metadata.
    let cases: [(&[usize], u64); 5] = [
        (&[], 22),
        (&[3], 24),
        (&[19], 26),
        (&[3, 20], 28),
        (&[1, 3, 5, 7, 9, 21], 33),
    ];
    let in_each_mode = |case| Mode::ALL.iter().map(move |&mode| (case, mode));
    for ((jammed, most_groups), mode) in cases.into_iter().flat_map(in_each_mode) {
        let mut bench = Bench::new(|config| config.mode = mode);
        let outcome = bench.send_jammed(&packet(BYTES), |place| jammed.contains(&place));
        assert_eq!((outcome.failure, outcome.attempts), (None, 1));
        assert_eq!(bench.delivered(), [packet(BYTES)]);
        let groups = bench.sender_count("groups");
        assert!(groups <= most_groups, "{jammed:?} took {groups}");
        assert_eq!(bench.sender_count("full_resends"), 0);
    }
}

#[test]
fn a_loss_that_was_acknowledged_brings_a_full_resend() {
    let forged = feedback(SYNC, once(Word::Sync).chain(repeat_n(Word::Ack, 20)));
    let forge = |tick: usize, sample: &mut Sample| *sample = *forged.get(tick).unwrap_or(sample);
    let mut bench = Bench::new(|_| {});
    let outcome = bench.send(&packet(BYTES), jammer(|place| place == 10), forge);
    assert_eq!((outcome.failure, outcome.attempts), (None, 1));
    assert_eq!(bench.sender_count("full_resends"), 1);
    assert_eq!(bench.delivered(), [packet(BYTES)]);
}

#[test]
fn a_lost_eos_costs_time_and_delivers_nothing_twice() {
    // The first EOS is word 20, after SYNC.
    for (lost_words, attempts) in [(20..23, 1), (20..45, 2)] {
        let silence = |tick: usize, sample: &mut Sample| {
            if lost_words.contains(&(tick.saturating_sub(SYNC) / GROUP)) {
                *sample = Sample::ZERO;
            }
        };
        let mut bench = Bench::new(|_| {});
        let outcome = bench.send(&packet(BYTES), |_, _| {}, silence);
        assert_eq!(outcome.failure, None);
        assert_eq!(outcome.attempts.min(2), attempts);
        assert_eq!(bench.delivered(), [packet(BYTES)]);
        let duplicates = count(bench.receiver.counters(), "duplicates");
        assert_eq!(duplicates > 0, attempts > 1);
    }
}

#[test]
fn a_collision_or_a_missing_receiver_ends_the_frame_early() {
    let mut bench = Bench::new(|config| (config.attempts, config.mode) = (1, Mode::Paper));
    let outcome = bench.send_jammed(&packet(BYTES), |_| true);
    assert_eq!(outcome.failure, Some(Failure::Collision));
    assert_eq!(bench.sender_count("groups"), 12);

    let mut bench = Bench::new(|config| (config.attempts, config.peer) = (3, 9));
    let outcome = bench.send_jammed(&packet(BYTES), |_| false);
    assert_eq!(
        (outcome.failure, outcome.attempts),
        (Some(Failure::NoFeedback), 3)
    );
    assert!(bench.sender_count("groups") <= 3 * 9);
    assert!(bench.feedback[0].iter().all(|&x| x == Sample::ZERO));
    assert_eq!(count(bench.receiver.counters(), "frames_ignored"), 3);
}

#[test]
fn a_frame_is_never_longer_than_three_lengths() {
    let mut bench = Bench::new(|config| (config.attempts, config.feedback_delay) = (1, 5e-3));
    let outcome = bench.send_jammed(&packet(BYTES), |_| false);
    assert_eq!((outcome.failure, bench.sender_count("groups")), (None, 60));
    let on_air = bench.forward[0].iter().filter(|&&x| x != Sample::ZERO);
    assert!((24_480..=24_561).contains(&on_air.count()));
}

#[test]
fn with_faults_on_both_channels_each_packet_is_exact_or_reported() {
    let mut channel = Channel::default();
    (channel.snr_db, channel.feedback_snr_db) = (9.0, Some(2.0));
    (channel.fault_rate, channel.feedback_fault_rate) = (2000.0, 2000.0);
    (channel.offset_hz, channel.feedback_offset_hz) = (-90e3, 110e3);
    let mut config = SenderConfig::default();
    config.attempts = 2;
    let packets: Vec<_> = (1..600).map(packet).collect();
    let run = Loop::new(config, &channel, 1)
        .unwrap()
        .run(&packets)
        .unwrap();
    let mut deliveries = run.deliveries.iter().peekable();
    for (packet, outcome) in packets.iter().zip(&run.outcomes) {
        let delivered = deliveries.next_if(|it| it.packet == *packet).is_some();
        assert!(outcome.packet == *packet && (delivered || outcome.failure.is_some()));
    }
    assert_eq!((deliveries.count(), run.outcomes.len()), (0, packets.len()));
    let failed = run.outcomes.iter().filter(|it| it.failure.is_some());
    assert!((5..150).contains(&failed.count()));
}
