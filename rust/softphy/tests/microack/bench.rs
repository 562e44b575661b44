//! The two ends on a cable, which a test may tamper with at any tick.

use rand::RngExt;
use softphy::microack::feedback::{Modulator, Word};
use softphy::microack::{
    Delivery, Outcome, Receiver, ReceiverConfig, Sender, SenderConfig, transport_ticks,
};
use softphy::{Counters, Sample};
use softphy_sim::channel::add_noise;
use softphy_sim::{Random, seeded};

/// The ticks of the header, and of a group or a word.
pub const HEADER: usize = 56;
pub const GROUP: usize = 40;
/// From the start of a frame to the start of its SYNC, as the sender hears it.
pub const SYNC: usize = HEADER + 35;
const NOISE_DB: f64 = -30.0;

pub fn packet(bytes: usize) -> Vec<u8> {
    let mut random = seeded(bytes as u64);
    (0..bytes).map(|_| random.random()).collect()
}

pub fn count(counters: Counters, name: &str) -> u64 {
    counters.iter().find(|it| it.0 == name).unwrap().1
}

/// `words` from tick `first` on, and some silence.
pub fn feedback(first: usize, words: impl IntoIterator<Item = Word>) -> Vec<Sample> {
    let (mut modulator, mut tick, mut samples) = (Modulator::default(), first as u64, Vec::new());
    for word in words {
        modulator.add_word(tick, word);
        tick += GROUP as u64;
    }
    modulator.emit_until(tick + 10, &mut samples);
    samples
}

/// The place of the group that is on the air `tick` ticks into a frame.
pub fn place(tick: usize) -> Option<usize> {
    Some(tick.checked_sub(HEADER)? / GROUP)
}

pub struct Bench {
    pub sender: Sender,
    pub receiver: Receiver,
    pub outcomes: Vec<Outcome>,
    pub deliveries: Vec<Delivery>,
    /// All that each end sent, and all that it heard.
    pub forward: [Vec<Sample>; 2],
    pub feedback: [Vec<Sample>; 2],
    transport: usize,
    random: Random,
}

impl Bench {
    pub fn new(adjust: impl FnOnce(&mut SenderConfig)) -> Self {
        let mut config = SenderConfig::default();
        adjust(&mut config);
        Self {
            transport: transport_ticks(config.feedback_delay).unwrap(),
            sender: Sender::new(config).unwrap(),
            receiver: Receiver::new(ReceiverConfig::default()).unwrap(),
            outcomes: Vec::new(),
            deliveries: Vec::new(),
            forward: Default::default(),
            feedback: Default::default(),
            random: seeded(1),
        }
    }

    /// Sends `packet`. Each tamperer is told the ticks since its first frame began.
    pub fn send(
        &mut self,
        packet: &[u8],
        mut on_forward: impl FnMut(usize, &mut [Sample]),
        mut on_feedback: impl FnMut(usize, &mut Sample),
    ) -> Outcome {
        assert_eq!(self.sender.send(packet), Ok(true));
        let mut start = None;
        while self.sender.pending() > 0 {
            let now = self.feedback[0].len();
            assert!(now < 1_000_000, "it hangs");
            let due = now.checked_sub(self.transport);
            let mut heard = [due.map_or(Sample::ZERO, |tick| self.feedback[0][tick])];
            start.inspect(|start| on_feedback(now - start, &mut heard[0]));
            add_noise(&mut self.random, &mut heard, NOISE_DB);
            self.feedback[1].extend(heard);
            let mut sent = Vec::new();
            self.sender.push(&heard, &mut sent, &mut self.outcomes);
            self.forward[0].extend(&sent);
            if sent[1] != Sample::ZERO {
                on_forward(now - *start.get_or_insert(now), &mut sent);
            }
            add_noise(&mut self.random, &mut sent, NOISE_DB);
            self.forward[1].extend(&sent);
            self.receiver
                .push(&sent, &mut self.feedback[0], &mut self.deliveries);
        }
        self.outcomes.last().unwrap().clone()
    }

    /// Sends `packet`, and jams the groups of its first frame for which `is_jammed` holds.
    pub fn send_jammed(&mut self, packet: &[u8], is_jammed: impl Fn(usize) -> bool) -> Outcome {
        self.send(packet, jammer(is_jammed), |_, _| {})
    }

    pub fn delivered(&self) -> Vec<&[u8]> {
        self.deliveries.iter().map(|it| &it.packet[..]).collect()
    }

    pub fn sender_count(&self, name: &str) -> u64 {
        count(self.sender.counters(), name)
    }
}

pub fn jammer(is_jammed: impl Fn(usize) -> bool) -> impl FnMut(usize, &mut [Sample]) {
    let mut random = seeded(2);
    move |tick, samples| {
        if place(tick).is_some_and(&is_jammed) {
            add_noise(&mut random, samples, 6.0);
        }
    }
}
