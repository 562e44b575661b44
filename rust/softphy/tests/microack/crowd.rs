//! Several senders on one feedback channel, none of which senses the others.

use rand::RngExt;
use softphy::Sample;
use softphy::microack::{
    Receiver, ReceiverConfig, SAMPLES_PER_TICK, Sender, SenderConfig, transport_ticks,
};
use softphy::phy::ieee80211::Mcs;
use softphy_sim::channel::{add_burst, add_noise, amplitude};
use softphy_sim::seeded;
use std::collections::HashSet;

/// One sender's packets.
#[derive(Debug, Clone, Copy, Default)]
struct Tally {
    settled: u32,
    reported_delivered: u32,
    reported_falsely: u32,
}

/// Runs until every sender has settled `each` packets. All packets have one length and one rate,
/// so that a frame that loses a collision ends just when the winner's is confirmed.
fn crowd(seed: u64, snrs_db: &[f64], each: u32, version: u8) -> Vec<Tally> {
    let mut random = seeded(seed);
    let mut config = SenderConfig::default();
    (config.version, config.encoding) = (version, Mcs::ALL[random.random_range(2..5)]);
    let bytes = random.random_range(8..120);
    let mut travelling = vec![Sample::ZERO; transport_ticks(config.feedback_delay).unwrap()];
    let sender = |index: usize| {
        (config.address, config.seed) = (10 + index as u8, seed + index as u64);
        Sender::new(config.clone()).unwrap()
    };
    let mut senders: Vec<Sender> = (0..snrs_db.len()).map(sender).collect();
    let mut receiver = Receiver::new(ReceiverConfig::default()).unwrap();
    let (mut tallies, mut arrived) = (vec![Tally::default(); senders.len()], HashSet::new());
    while tallies.iter().any(|tally| tally.settled < each) {
        let mut air = vec![Sample::ZERO; SAMPLES_PER_TICK * travelling.len()];
        for ((sender, tally), &snr_db) in senders.iter_mut().zip(&mut tallies).zip(snrs_db) {
            if tally.settled == each {
                continue;
            } else if sender.pending() == 0 {
                sender
                    .send(&(0..bytes).map(|_| random.random()).collect::<Vec<_>>())
                    .unwrap();
            }
            // A chip is four samples, which makes 6 dB.
            let gain = amplitude(snr_db - 6.0);
            let mut feedback: Vec<_> = travelling.iter().map(|x| x * gain).collect();
            add_noise(&mut random, &mut feedback, 0.0);
            let (mut forward, mut outcomes) = (Vec::new(), Vec::new());
            sender.push(&feedback, &mut forward, &mut outcomes);
            add_burst(&mut air, 0, &forward, snr_db);
            for outcome in outcomes {
                let (has_arrived, is_reported) =
                    (arrived.remove(&outcome.packet), outcome.failure.is_none());
                tally.settled += 1;
                tally.reported_delivered += u32::from(is_reported);
                tally.reported_falsely += u32::from(is_reported && !has_arrived);
            }
        }
        add_noise(&mut random, &mut air, 0.0);
        let mut deliveries = Vec::new();
        travelling.clear();
        receiver.push(&air, &mut travelling, &mut deliveries);
        arrived.extend(deliveries.into_iter().map(|delivery| delivery.packet));
    }
    tallies
}

/// Crowds of two to eight senders at 9 to 30 dB, until `packets` have been reported delivered.
fn no_false_report_in(packets: u32, each: u32) {
    let (mut all, mut random) = (Vec::<Tally>::new(), seeded(packets.into()));
    for seed in 0.. {
        let snrs_db: Vec<f64> = (0..2 + seed % 7)
            .map(|_| random.random_range(9.0..30.0))
            .collect();
        all.extend(crowd(seed, &snrs_db, each, 2));
        if all
            .iter()
            .map(|tally| tally.reported_delivered)
            .sum::<u32>()
            >= packets
        {
            break;
        }
    }
    let most_false = all
        .iter()
        .max_by_key(|tally| tally.reported_falsely)
        .unwrap();
    let least_served = all
        .iter()
        .min_by_key(|tally| tally.reported_delivered)
        .unwrap();
    println!(
        "{} senders. Most false reports: {most_false:?}. Fewest deliveries: {least_served:?}",
        all.len()
    );
    assert_eq!(most_false.reported_falsely, 0);
    assert!(4 * least_served.reported_delivered >= 3 * each);
}

#[test]
fn no_sender_in_a_crowd_takes_anothers_confirmation_for_its_own() {
    no_false_report_in(2000, 60);
}

#[test]
#[ignore = "takes about two minutes"]
fn nor_in_100_000_packets() {
    no_false_report_in(100_000, 300);
}

#[test]
fn the_weaker_of_two_is_misled_in_version_1_only() {
    let [old, new] = [1, 2].map(|version| crowd(1, &[30.0, 14.0], 400, version)[1]);
    println!("version 1: {old:?}; version 2: {new:?}");
    assert!(old.reported_falsely > 0, "{old:?}");
    assert!(
        new.reported_delivered > 380 && new.reported_falsely == 0,
        "{new:?}"
    );
}
