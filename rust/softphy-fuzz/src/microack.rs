//! Micro-ACK's two ends in a loop that is harmed both ways, and a sender that forges groups.

use crate::choices::Choices;
use crate::scene::harm;
use softphy::Sample;
use softphy::microack::feedback::{self, WORD_TICKS, Word};
use softphy::microack::forward::{self, GROUP_SAMPLES, Group, HEADER_SAMPLES, Header};
use softphy::microack::{
    Delivery, Receiver, ReceiverConfig, SAMPLES_PER_TICK, Sender, SenderConfig, transport_ticks,
};
use softphy::phy::ieee80211::Mcs;
use softphy_sim::channel::add_noise;

const MAX_TICKS: usize = 4000;
const NOISE_DB: f64 = -30.0;

/// What a fresh receiver answers and delivers.
fn receive(config: &ReceiverConfig, pieces: &[&[Sample]]) -> (Vec<Sample>, Vec<Delivery>) {
    let mut receiver = Receiver::new(config.clone()).unwrap();
    let (mut answers, mut deliveries) = (Vec::new(), Vec::new());
    for piece in pieces {
        receiver.push(piece, &mut answers, &mut deliveries);
    }
    receiver.finish(&mut deliveries);
    (answers, deliveries)
}

fn forged_word(choices: &mut Choices, ticks: usize) -> Vec<Sample> {
    let (mut modulator, mut samples) = (feedback::Modulator::default(), Vec::new());
    let word = choices.pick(&[Word::Ack, Word::Nack, Word::Eos, Word::Sync]);
    let first = WORD_TICKS / 2 + choices.number(0..=WORD_TICKS as usize) as u64;
    modulator.add_word(first, word);
    modulator.emit_until(ticks as u64, &mut samples);
    samples
}

pub fn closed_loop(choices: &mut Choices) {
    let (mut config, listener) = (SenderConfig::default(), ReceiverConfig::default());
    (config.encoding, config.attempts) = (choices.pick(Mcs::ALL), choices.pick(&[7, 1, 2]));
    let ticks = transport_ticks(config.feedback_delay).unwrap();
    let (mut sender, mut random) = (Sender::new(config).unwrap(), choices.random());
    let mut receiver = Receiver::new(listener.clone()).unwrap();
    let packets = [1, 2].map(|byte| vec![byte; choices.size(250, 1500)]);
    assert!(packets.iter().all(|packet| sender.send(packet) == Ok(true)));
    let (mut heard, mut feedback) = (Vec::new(), vec![Sample::ZERO; ticks]);
    let (mut outcomes, mut deliveries, mut forgery) = (Vec::new(), Vec::new(), Vec::new());
    while sender.pending() > 0 && heard.len() < MAX_TICKS * SAMPLES_PER_TICK {
        let (mut forward, fault) = (Vec::new(), choices.number(0..=31));
        match fault {
            31 => harm(choices, &mut feedback),
            30 => forgery = forged_word(choices, 3 * WORD_TICKS as usize),
            _ => {}
        }
        let forged = forgery.drain(..feedback.len().min(forgery.len()));
        feedback.iter_mut().zip(forged).for_each(|(x, y)| *x = y);
        add_noise(&mut random, &mut feedback, NOISE_DB);
        sender.push(&std::mem::take(&mut feedback), &mut forward, &mut outcomes);
        if (27..30).contains(&fault) {
            harm(choices, &mut forward);
        }
        receiver.push(&forward, &mut feedback, &mut deliveries);
        heard.extend(forward);
    }
    sender.finish(&mut outcomes);
    receiver.finish(&mut deliveries);
    assert_eq!(outcomes.len(), packets.len());
    assert!(deliveries.iter().all(|it| packets.contains(&it.packet)));
    assert!(deliveries.len() <= packets.len(), "a repeated packet");
    assert_eq!(receive(&listener, &choices.cut(&heard)).1, deliveries);
}

/// Groups that pass their CRCs, with any retransmission metadata.
pub fn forged_groups(choices: &mut Choices) {
    let mut config = ReceiverConfig::default();
    config.simd = Some(choices.simd());
    let (mut modulator, mut air) = (forward::Modulator::new(choices.simd()), Vec::new());
    for _ in 0..choices.number(1..=2) {
        let header = Header {
            mcs: choices.pick(Mcs::ALL),
            body_bytes: 1 + choices.size(200, 4094),
            address: config.address,
        };
        modulator.start_frame(header);
        let groups = choices.number(0..=12);
        for place in 0..groups {
            let (has_metadata, bytes) = (choices.flag(), choices.literal(15).to_vec());
            let mut group = Group {
                bytes,
                has_metadata,
            };
            group.bytes.resize(header.group_bytes(), 0);
            modulator.add_group(place, &group);
        }
        let gap = choices.size(200, 3000);
        modulator.emit(HEADER_SAMPLES + groups * GROUP_SAMPLES + gap, &mut air);
    }
    add_noise(&mut choices.random(), &mut air, NOISE_DB);
    if choices.flag() {
        harm(choices, &mut air);
    }
    assert!(receive(&config, &[&air]) == receive(&config, &choices.cut(&air)));
}
