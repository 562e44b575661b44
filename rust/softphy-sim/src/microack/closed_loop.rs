//! A sender and a receiver, joined sample by sample.

use super::air::{Channel, Path, feedback_noise_db};
use crate::Random;
use crate::bursts::Bursts;
use crate::channel::add_noise;
use rand::RngExt;
use softphy::microack::forward::{GROUP_SAMPLES, header_samples};
use softphy::microack::{
    Delivery, FEEDBACK_RATE, FORWARD_RATE, Outcome, Receiver, ReceiverConfig, SAMPLES_PER_TICK,
    Sender, SenderConfig, transport_ticks,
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

/// The closed loop. The sender's `feedback_delay` is also the true one.
pub struct Loop {
    sender: Sender,
    receiver: Receiver,
    forward: Path,
    feedback: Path,
    /// Feedback on its way to the sender.
    travelling: VecDeque<Sample>,
    jammer: Jammer,
    bursts: Option<Bursts>,
    random: Random,
    ticks: u64,
}

impl Loop {
    /// A loop whose channel draws from `seed`.
    pub fn new(sender: SenderConfig, channel: &Channel, seed: u64) -> Result<Self> {
        channel.check()?;
        let mut receiver = ReceiverConfig::default();
        (receiver.address, receiver.simd) = (sender.peer, sender.simd);
        let (mut random, header_samples) = (crate::seeded(seed), header_samples(sender.version));
        Ok(Self {
            travelling: vec![Sample::ZERO; transport_ticks(sender.feedback_delay)?].into(),
            sender: Sender::new(sender)?,
            receiver: Receiver::new(receiver)?,
            forward: channel.forward(&mut random),
            feedback: channel.feedback(),
            jammer: Jammer {
                group_loss: channel.group_loss,
                header_samples,
                frame_samples: 0,
                silent_samples: 0,
                is_on: false,
            },
            bursts: None,
            random,
            ticks: 0,
        })
    }

    /// Has `bursts` hit both channels, with the same power in each hertz.
    pub(crate) fn with_bursts(self, bursts: Bursts) -> Self {
        let bursts = Some(bursts);
        Self { bursts, ..self }
    }

    /// The sending end.
    pub fn sender(&self) -> &Sender {
        &self.sender
    }

    /// The receiving end.
    pub fn receiver(&self) -> &Receiver {
        &self.receiver
    }

    /// The simulated time, in seconds.
    pub fn now(&self) -> f64 {
        self.ticks as f64 / FEEDBACK_RATE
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
        let (mut packets, end) = (packets.into_iter().fuse(), self.now() + seconds);
        let (mut run, mut buffers) = (Run::default(), Default::default());
        loop {
            while self.sender.pending() < QUEUED_PACKETS
                && self.now() < end
                && let Some(packet) = packets.next()
            {
                self.sender.send(packet.as_ref())?;
            }
            if self.sender.pending() == 0 {
                return Ok(run);
            }
            self.step(&mut buffers, &mut run);
        }
    }

    fn add_bursts(&mut self, samples: &mut [Sample], sample_rate: f64, gain_db: f64) {
        let now = self.now();
        if let Some(bursts) = &mut self.bursts {
            bursts.add(&mut self.random, samples, now, sample_rate, gain_db);
        }
    }

    fn step(&mut self, [feedback, forward]: &mut [Vec<Sample>; 2], run: &mut Run) {
        let ticks = self.travelling.len().min(STEP_TICKS);
        feedback.extend(self.travelling.drain(..ticks));
        self.feedback.apply(&mut self.random, feedback);
        self.add_bursts(feedback, FEEDBACK_RATE, feedback_noise_db(0.0));
        self.sender.push(feedback, forward, &mut run.outcomes);
        feedback.clear();
        self.jammer.apply(&mut self.random, forward);
        self.forward.apply(&mut self.random, forward);
        self.add_bursts(forward, FORWARD_RATE, 0.0);
        self.receiver.push(forward, feedback, &mut run.deliveries);
        forward.clear();
        self.travelling.extend(feedback.drain(..));
        self.ticks += ticks as u64;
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
