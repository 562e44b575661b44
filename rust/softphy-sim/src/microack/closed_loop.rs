//! A sender and a receiver, joined sample by sample.

use super::air::{Channel, Path};
use crate::Random;
use crate::channel::add_noise;
use crate::engine::{Engine, NEVER, Pair, Station};
use rand::RngExt;
use softphy::microack::forward::{GROUP_SAMPLES, header_samples};
use softphy::microack::{
    Delivery, FEEDBACK_RATE, Outcome, Receiver, ReceiverConfig, SAMPLES_PER_TICK, Sender,
    SenderConfig, transport_ticks,
};
use softphy::{Result, Sample};
use std::collections::VecDeque;

/// The most ticks that go round at a time.
const STEP_TICKS: usize = 40;
/// So many packets wait in the sender, so that it is never idle.
const QUEUED_PACKETS: usize = 2;
/// The power of the noise that jams a group, relative to the signal.
const JAM_DB: f64 = 3.0;

/// What the two ends reported.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Run {
    /// The sender's: one for each packet, in order.
    pub outcomes: Vec<Outcome>,
    /// The receiver's.
    pub deliveries: Vec<Delivery>,
}

/// A piece of either stream, which the engine counts in ticks.
type Medium = Pair<Vec<Sample>>;

struct SendingEnd {
    sender: Sender,
    /// The feedback channel, and the samples that are on their way through it.
    path: Path,
    travelling: VecDeque<Sample>,
    jammer: Jammer,
    ticks: i64,
    outcomes: Vec<Outcome>,
}

struct ReceivingEnd {
    receiver: Receiver,
    /// The forward channel.
    path: Path,
    /// A piece that has come, and its time.
    input: Option<(i64, Vec<Sample>)>,
    deliveries: Vec<Delivery>,
}

enum Role {
    Sending(Box<SendingEnd>),
    Receiving(Box<ReceivingEnd>),
}

struct End {
    role: Role,
    output: Vec<Sample>,
}

impl Station<Medium> for End {
    fn due(&self) -> i64 {
        match &self.role {
            Role::Sending(end) => end.ticks,
            Role::Receiving(end) => end.input.as_ref().map_or(NEVER, |(time, _)| *time),
        }
    }

    fn run(&mut self, medium: &Medium, _horizon: i64) {
        let random = &mut *medium.random();
        match &mut self.role {
            Role::Sending(end) => {
                let ticks = end.travelling.len().min(STEP_TICKS);
                let mut feedback: Vec<_> = end.travelling.drain(..ticks).collect();
                end.path.apply(random, &mut feedback);
                end.sender
                    .push(&feedback, &mut self.output, &mut end.outcomes);
                end.jammer.apply(random, &mut self.output);
                end.ticks += ticks as i64;
            }
            Role::Receiving(end) => {
                let (_, mut forward) = end.input.take().unwrap_or_default();
                end.path.apply(random, &mut forward);
                end.receiver
                    .push(&forward, &mut self.output, &mut end.deliveries);
            }
        }
    }

    fn take_signals(&mut self, signals: &mut Vec<Vec<Sample>>) {
        signals.push(std::mem::take(&mut self.output));
    }

    fn arrive(&mut self, _: &Medium, samples: &Vec<Sample>, (): &(), now: i64) {
        match &mut self.role {
            Role::Sending(end) => end.travelling.extend(samples),
            Role::Receiving(end) => end.input = Some((now, samples.clone())),
        }
    }
}

/// The places of the two ends in the engine.
const SENDER: usize = 0;
const RECEIVER: usize = 1;

/// The closed loop. The sender's `feedback_delay` is also the true one.
pub struct Loop(Engine<Medium, End>);

impl Loop {
    /// A loop whose channel draws from `seed`.
    pub fn new(sender: SenderConfig, channel: &Channel, seed: u64) -> Result<Self> {
        channel.check()?;
        let (mut receiver, mut random) = (ReceiverConfig::default(), crate::seeded(seed));
        (receiver.address, receiver.simd) = (sender.peer, sender.simd);
        let sending = SendingEnd {
            path: channel.feedback(),
            travelling: vec![Sample::ZERO; transport_ticks(sender.feedback_delay)?].into(),
            jammer: Jammer {
                group_loss: channel.group_loss,
                header_samples: header_samples(sender.version),
                frame_samples: 0,
                silent_samples: 0,
                is_on: false,
            },
            sender: Sender::new(sender)?,
            ticks: 0,
            outcomes: Vec::new(),
        };
        let receiving = ReceivingEnd {
            receiver: Receiver::new(receiver)?,
            path: channel.forward(&mut random),
            input: None,
            deliveries: Vec::new(),
        };
        let roles = [
            Role::Sending(sending.into()),
            Role::Receiving(receiving.into()),
        ];
        let end = |role| End {
            role,
            output: Vec::new(),
        };
        Ok(Self(Pair::join(random, roles.map(end))))
    }

    /// The sending end.
    pub fn sender(&self) -> &Sender {
        match &self.0.stations()[SENDER].role {
            Role::Sending(end) => &end.sender,
            Role::Receiving(_) => unreachable!("the first station sends"),
        }
    }

    /// The receiving end.
    pub fn receiver(&self) -> &Receiver {
        match &self.0.stations()[RECEIVER].role {
            Role::Receiving(end) => &end.receiver,
            Role::Sending(_) => unreachable!("the second station receives"),
        }
    }

    /// The simulated time, in seconds.
    pub fn now(&self) -> f64 {
        self.0.stations()[SENDER].due() as f64 / FEEDBACK_RATE
    }

    /// Sends `packets` back to back, until each has its outcome.
    ///
    /// A packet that is too long is an error. Those before it stay with the sender.
    pub fn run(&mut self, packets: impl IntoIterator<Item: AsRef<[u8]>>) -> Result<Run> {
        self.run_for(f64::INFINITY, packets)
    }

    /// As [`Loop::run`], but takes no more packets after so many simulated `seconds`.
    pub fn run_for(
        &mut self,
        seconds: f64,
        packets: impl IntoIterator<Item: AsRef<[u8]>>,
    ) -> Result<Run> {
        let (mut packets, last_offer) = (packets.into_iter().fuse(), self.now() + seconds);
        let (mut run, mut result) = (Run::default(), Ok(()));
        // Gives the sender packets, collects the news, and says whether the end has work left.
        let mut attend = |end: &mut End, _: &Medium| match &mut end.role {
            Role::Sending(end) => {
                while end.sender.pending() < QUEUED_PACKETS
                    && result.is_ok()
                    && (end.ticks as f64 / FEEDBACK_RATE) < last_offer
                    && let Some(packet) = packets.next()
                {
                    result = end.sender.send(packet.as_ref()).map(drop);
                }
                run.outcomes.append(&mut end.outcomes);
                result.is_ok() && end.sender.pending() > 0
            }
            Role::Receiving(end) => {
                run.deliveries.append(&mut end.deliveries);
                end.input.is_some()
            }
        };
        (self.0).run_while(|engine| {
            engine.update(RECEIVER, &mut attend) || engine.update(SENDER, &mut attend)
        });
        result.map(|()| run)
    }
}

/// Destroys groups independently of each other, as the analytic model assumes.
struct Jammer {
    group_loss: f64,
    header_samples: usize,
    /// How long the sender has been on the air.
    frame_samples: usize,
    silent_samples: usize,
    is_on: bool,
}

impl Jammer {
    fn apply(&mut self, random: &mut Random, samples: &mut [Sample]) {
        if self.group_loss == 0.0 {
            return;
        }
        for tick in samples.chunks_mut(SAMPLES_PER_TICK) {
            // A frame's last symbol fades in the first sample of the next tick.
            if tick[1..].iter().all(|&x| x == Sample::ZERO) {
                self.silent_samples += SAMPLES_PER_TICK;
                continue;
            }
            // A frame goes on after a pause of one or two groups. Any other silence ended it.
            match std::mem::take(&mut self.silent_samples) {
                silence if [0, 1, 2].map(|n| n * GROUP_SAMPLES).contains(&silence) => {
                    self.frame_samples += silence
                }
                _ => (self.frame_samples, self.is_on) = (0, false),
            }
            let in_groups = self.frame_samples.checked_sub(self.header_samples);
            if in_groups.is_some_and(|count| count.is_multiple_of(GROUP_SAMPLES)) {
                self.is_on = random.random_bool(self.group_loss);
            }
            if self.is_on {
                add_noise(random, tick, JAM_DB);
            }
            self.frame_samples += SAMPLES_PER_TICK;
        }
    }
}
