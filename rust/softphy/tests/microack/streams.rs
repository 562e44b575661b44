//! The ends as machines that are pushed samples: any cutting, any values, and others' feedback.

use crate::bench::{Bench, GROUP, count, feedback, packet};
use rand::RngExt;
use softphy::Sample;
use softphy::microack::feedback::Word;
use softphy::microack::{Failure, Receiver, ReceiverConfig, Sender, SenderConfig};
use softphy::simd::Simd;
use softphy_sim::channel::add_noise;
use softphy_sim::seeded;
use std::iter::{once, repeat_n};

fn sender() -> Sender {
    let mut sender = Sender::new(SenderConfig::default()).unwrap();
    sender.send(&packet(500)).unwrap();
    sender
}

#[test]
fn neither_end_depends_on_how_its_input_is_cut() {
    let mut bench = Bench::new(|_| {});
    bench.send_jammed(&packet(500), |place| place % 5 == 2);
    for size in [7, 333, usize::MAX] {
        let mut receiver = Receiver::new(ReceiverConfig::default()).unwrap();
        let (mut answers, mut deliveries) = (Vec::new(), Vec::new());
        for piece in bench.forward[1].chunks(size) {
            receiver.push(piece, &mut answers, &mut deliveries);
        }
        assert!(answers == bench.feedback[0] && deliveries == bench.deliveries);
        let (mut sender, mut forward, mut outcomes) = (sender(), Vec::new(), Vec::new());
        for piece in bench.feedback[1].chunks(size) {
            sender.push(piece, &mut forward, &mut outcomes);
        }
        assert!(forward == bench.forward[0] && outcomes == bench.outcomes);
    }
}

#[test]
fn every_vector_path_receives_a_stream_that_ends_with_its_last_group() {
    let mut bench = Bench::new(|_| {});
    bench.send_jammed(&packet(500), |place| place == 2);
    let end = (bench.deliveries[0].time * 20e6).round() as usize;
    for simd in Simd::available() {
        let (mut config, mut deliveries) = (ReceiverConfig::default(), Vec::new());
        config.simd = Some(simd);
        let mut receiver = Receiver::new(config).unwrap();
        receiver.push(&bench.forward[1][..end], &mut Vec::new(), &mut deliveries);
        receiver.finish(&mut deliveries);
        assert_eq!(deliveries, bench.deliveries);
    }
}

#[test]
fn wild_samples_are_survived() {
    let wild = [f32::NAN, f32::INFINITY, 1e13, -3e38, 1e-30];
    let (mut bench, mut random) = (Bench::new(|config| config.attempts = 12), seeded(3));
    for (index, value) in wild.into_iter().enumerate() {
        let (first, value) = (random.random_range(0..300), Sample::new(value, value));
        let hit = first..first + 90;
        let on_forward = |tick, samples: &mut [Sample]| {
            samples
                .iter_mut()
                .filter(|_| hit.contains(&tick))
                .for_each(|x| *x *= value);
        };
        let on_feedback = |tick, sample: &mut Sample| {
            *sample = if hit.contains(&tick) {
                *sample * value
            } else {
                *sample
            };
        };
        let outcome = bench.send(&packet(900 + index), on_forward, on_feedback);
        assert_eq!(outcome.failure, None, "{value}");
    }
    assert_eq!(bench.delivered(), [900, 901, 902, 903, 904].map(packet));
}

/// The tick at which a sender starts, if another link's feedback is `words` at 6 dB.
fn start_tick(words: impl IntoIterator<Item = Word>) -> usize {
    let mut air = feedback(10, once(Word::Sync).chain(words));
    air.resize(air.len() + 1000, Sample::ZERO);
    let turned = air.iter_mut().zip(0..);
    turned.for_each(|(x, tick)| *x *= Sample::cis(0.2 * tick as f32));
    add_noise(&mut seeded(1), &mut air, 0.0);
    let (mut sender, mut forward) = (Sender::new(SenderConfig::default()).unwrap(), Vec::new());
    sender.push(&air[..200], &mut forward, &mut Vec::new());
    sender.send(b"next").unwrap();
    sender.push(&air[200..], &mut forward, &mut Vec::new());
    forward.iter().position(|&x| x != Sample::ZERO).unwrap() / 10
}

#[test]
fn a_sender_defers_to_feedback_until_its_eos() {
    let answers = || [Word::Ack, Word::Ack, Word::Nack].repeat(20).into_iter();
    // DIFS and the longest backoff, and the words that it takes to notice.
    let soon_after = 61 * GROUP..61 * GROUP + 56 + 15 * 18 + 3 * GROUP;
    assert!(soon_after.contains(&start_tick(answers())));
    assert!(soon_after.contains(&start_tick(answers().chain(repeat_n(Word::Eos, 60)))));
}

#[test]
fn an_endless_busy_tone_or_the_end_of_the_stream_is_reported() {
    let (mut config, mut outcomes) = (SenderConfig::default(), Vec::new());
    config.attempts = 1;
    let (mut sender, mut forward) = (Sender::new(config).unwrap(), Vec::new());
    let tone = feedback(10, once(Word::Sync).chain(repeat_n(Word::Ack, 5100)));
    sender.push(&tone[..200], &mut forward, &mut outcomes);
    assert_eq!(
        [b"one", b"two"].map(|it| sender.send(it)),
        [Ok(true), Ok(true)]
    );
    sender.push(&tone[200..], &mut forward, &mut outcomes);
    sender.finish(&mut outcomes);
    let failures: Vec<_> = outcomes.iter().map(|it| it.failure).collect();
    assert_eq!(failures, [Some(Failure::Busy), Some(Failure::Abandoned)]);
    assert_eq!(count(sender.counters(), "frames"), 0);
}

#[test]
fn noise_is_neither_success_nor_much_of_a_busy_tone() {
    let (mut sender, mut outcomes) = (sender(), Vec::new());
    assert!((0..30).all(|_| sender.send(b"") == Ok(true)));
    let (mut random, mut forward) = (seeded(1), Vec::new());
    while sender.pending() > 0 {
        let mut noise = [Sample::ZERO; 1000];
        add_noise(&mut random, &mut noise, 0.0);
        forward.clear();
        sender.push(&noise, &mut forward, &mut outcomes);
    }
    assert!(outcomes.iter().all(|it| it.failure.is_some()));
    let [frames, deferrals] = ["frames", "deferrals"].map(|name| count(sender.counters(), name));
    assert!(frames == 31 * 7 && deferrals < frames / 4, "{deferrals}");
}
