//! Micro-ACK's two ends as stations. They send and listen at once, a short step at a time.
//!
//! In its step at time t, a receiver hears the forward channel up to t + [`STREAM_STEP`] and answers
//! for that time. A sender makes the samples that leave [`LEAD_SAMPLES`] after t, from the feedback
//! that has reached it by then. The paper's delay of 17.5 us leaves just enough room for both.

use super::air::{Air, User};
use super::draw::{Draw, generator};
use super::medium::{Burst, Emission, Medium, Participant, STREAM_STEP, Signal};
use super::outcome::{FlowOutcome, NodeOutcome};
use super::propagation::Path;
use super::scenario::{MicroackFlow, Scenario};
use super::traffic::{Births, Load, Packets, Roster};
use crate::Random;
use crate::channel::gaussian;
use crate::engine::{NEVER, Station};
use rand::RngExt;
use softphy::microack::{
    FORWARD_RATE, Outcome, Receiver, ReceiverConfig, SAMPLES_PER_TICK, Sender, SenderConfig,
    transport_ticks,
};
use softphy::{Result, Sample};
use std::collections::{BTreeMap, VecDeque};
use std::f64::consts::TAU;
use std::sync::Arc;

const TICK: i64 = SAMPLES_PER_TICK as i64;
const STEP_TICKS: usize = (STREAM_STEP / TICK) as usize;
const LEAD_SAMPLES: i64 = 100;
/// A sender that has no packet sleeps. It wakes 100 us before the next, to learn if the channel is busy.
const WAKE_SAMPLES: i64 = 2000;
/// A receiver sleeps when nothing has come for 1 ms, by when it has stopped answering.
const LINGER_SAMPLES: i64 = 20_000;
/// A frame may go on after a pause, which is shorter than this.
const PAUSE_SAMPLES: i64 = 1000;
/// A feedback chip has the energy of so many samples. Its SNR is that of the forward channel.
const TICKS_PER_CHIP: f64 = 4.0;
const MAX_RECOVERIES: usize = 10_000;

/// The first step at `time` or later.
fn next_step(time: i64) -> i64 {
    time.saturating_add(STREAM_STEP - 1) / STREAM_STEP * STREAM_STEP
}

/// A piece of some receiver's feedback, on its way to one sender.
struct Travelling {
    start: i64,
    samples: Arc<[Sample]>,
    path: Path,
}

struct SendingStation {
    node: usize,
    flow: usize,
    sender: Sender,
    births: Births,
    packets: Packets,
    air: Air,
    senses: bool,
    /// The feedback's delay between the two ends.
    transport: i64,
    travelling: VecDeque<Travelling>,
    noise: Random,
    due: i64,
    /// The number of the current frame's burst, and where it ends so far.
    burst: Option<(u64, i64)>,
    /// When the current packet's first frame started, and when that packet was delivered.
    started: Option<i64>,
    delivered: Option<(u32, i64)>,
    totals: FlowOutcome,
    reported_falsely: u64,
    sensed: Vec<Sample>,
    emissions: Vec<Emission>,
}

impl SendingStation {
    /// The feedback that the sender takes in while it makes the samples from `start` on. The noise
    /// has a power of 1.
    fn feedback(&mut self, medium: &Medium, start: i64) -> [Sample; STEP_TICKS] {
        let (first, mut noise_powers) = (start - self.transport, [1.0; STEP_TICKS]);
        for (span, power) in self
            .air
            .noise_during(medium, &(start..start + STREAM_STEP), true)
        {
            let ticks =
                ((span.start - start) / TICK) as usize..((span.end - start) / TICK) as usize;
            noise_powers[ticks]
                .iter_mut()
                .for_each(|sum| *sum += power / medium.noise_power);
        }
        let mut feedback =
            noise_powers.map(|power: f64| gaussian(&mut self.noise) * power.sqrt() as f32);
        self.forget_feedback(first);
        for piece in self
            .travelling
            .iter()
            .take_while(|it| it.start < first + STREAM_STEP)
        {
            let turns_per_sample = piece.path.drift * medium.carrier;
            let turn = |samples: i64| {
                Sample::cis((TAU * (turns_per_sample * samples as f64).fract()) as f32)
            };
            let amplitude = (piece.path.power / medium.noise_power / TICKS_PER_CHIP).sqrt() as f32;
            let (mut gain, step) = (turn(first) * amplitude, turn(TICK));
            for (sum, tick) in feedback.iter_mut().zip((first - piece.start) / TICK..) {
                let sample = usize::try_from(tick)
                    .ok()
                    .and_then(|tick| piece.samples.get(tick));
                *sum += sample.map_or(Sample::ZERO, |sample| sample * gain);
                gain *= step;
            }
        }
        feedback
    }

    fn forget_feedback(&mut self, before: i64) {
        while (self.travelling.front()).is_some_and(|it| it.start + STREAM_STEP <= before) {
            self.travelling.pop_front();
        }
    }

    /// Puts on the air what is not silence of the samples from `start` on.
    fn emit(&mut self, medium: &Medium, start: i64, forward: &[Sample]) {
        let is_signal = |x: &Sample| *x != Sample::ZERO;
        let Some((first, last)) =
            (forward.iter().position(is_signal)).zip(forward.iter().rposition(is_signal))
        else {
            return;
        };
        let (samples, start) = (&forward[first..=last], start + first as i64);
        self.totals.airtime_seconds += medium.seconds(samples.len() as i64);
        let (id, emission) = match self.burst {
            Some((id, end)) => {
                let pause = vec![Sample::ZERO; (start - end) as usize];
                (id, Emission::Continuation(id, [&pause, samples].concat()))
            }
            None => {
                let (earlier, signal) = (self.totals.transmissions, Signal::foreign(samples));
                let burst = Burst::new(self.node, earlier, Some(self.flow), start, signal);
                self.totals.transmissions += 1;
                self.started.get_or_insert(start);
                (burst.id, Emission::Burst(burst))
            }
        };
        self.burst = Some((id, start + samples.len() as i64));
        self.emissions.push(emission);
    }

    /// Holds the sender's report against the truth.
    fn settle(&mut self, medium: &Medium, outcome: &Outcome) {
        let number = self
            .packets
            .check(&outcome.packet)
            .map(|stamp| stamp.number);
        let delivered = self.delivered.take().filter(|it| Some(it.0) == number);
        self.reported_falsely += u64::from(outcome.failure.is_none() && delivered.is_none());
        if let Some((start, (_, end))) = self.started.take().zip(delivered)
            && (outcome.lost_groups > 0 || outcome.attempts > 1)
            && self.totals.recovery_seconds.len() < MAX_RECOVERIES
        {
            self.totals
                .recovery_seconds
                .push(medium.seconds(end - start) as f32);
        }
    }
}

impl Station<Medium> for SendingStation {
    fn due(&self) -> i64 {
        self.due
    }

    fn run(&mut self, medium: &Medium, _horizon: i64) {
        let (now, mut forward, mut outcomes) = (self.due, Vec::new(), Vec::new());
        // First, or every burst of noise since it fell asleep would be stored.
        self.air.forget(medium, now - PAUSE_SAMPLES);
        if self.sender.pending() == 0
            && let Some(packet) = self.packets.take(&mut self.births, medium.seconds(now))
        {
            // The scenario's check has seen to its length.
            let _ = self.sender.send(&packet);
        }
        let feedback = self.feedback(medium, now + LEAD_SAMPLES);
        if self.senses && !self.sender.is_in_frame() {
            let step = now..now + STREAM_STEP;
            (self.air).render(medium, step, User::Meter, &mut self.noise, &mut self.sensed);
            // The two lengths agree.
            let _ =
                (self.sender).push_sensing(&feedback, &self.sensed, &mut forward, &mut outcomes);
        } else {
            self.sender.push(&feedback, &mut forward, &mut outcomes);
        }
        self.emit(medium, now + LEAD_SAMPLES, &forward);
        outcomes
            .iter()
            .for_each(|outcome| self.settle(medium, outcome));
        self.burst.take_if(|_| !self.sender.is_in_frame());
        self.due = now + STREAM_STEP;
        if self.sender.pending() == 0 {
            let wake = medium
                .sample_at(self.births.next())
                .saturating_sub(WAKE_SAMPLES);
            self.due = self.due.max(next_step(wake));
        }
        if self.sender.pending() > 0 || !outcomes.is_empty() {
            self.totals.active_seconds = medium.seconds(now + STREAM_STEP);
        }
        if self.due >= medium.end && !self.sender.is_in_frame() {
            self.due = NEVER;
        }
    }

    fn take_signals(&mut self, signals: &mut Vec<Emission>) {
        signals.append(&mut self.emissions);
    }

    fn arrive(&mut self, medium: &Medium, emission: &Emission, path: &Path, now: i64) {
        match emission {
            Emission::Feedback(start, samples) => {
                self.forget_feedback(now - self.transport);
                let (start, samples, path) = (*start, Arc::clone(samples), *path);
                self.travelling.push_back(Travelling {
                    start,
                    samples,
                    path,
                });
            }
            Emission::Delivery(flow, number) if *flow == self.flow => {
                self.delivered = Some((*number, now))
            }
            _ if self.senses => {
                self.air.forget(medium, now - PAUSE_SAMPLES);
                self.air.take(medium, emission, path);
            }
            _ => {}
        }
    }
}

impl Participant for SendingStation {
    fn report(&self, seconds: f64, flows: &mut [FlowOutcome]) -> NodeOutcome {
        let (flow, totals) = (&mut flows[self.flow], &self.totals);
        self.births.report(seconds, flow);
        (flow.transmissions, flow.airtime_seconds) = (totals.transmissions, totals.airtime_seconds);
        flow.active_seconds = totals.active_seconds;
        flow.recovery_seconds.clone_from(&totals.recovery_seconds);
        flow.count(self.sender.counters());
        flow.count(vec![("reported_falsely", self.reported_falsely)]);
        NodeOutcome {
            transmissions: totals.transmissions,
            airtime_seconds: totals.airtime_seconds,
            deferrals: flow.counter("deferrals"),
            ..NodeOutcome::default()
        }
    }
}

struct ReceivingStation {
    receiver: Receiver,
    /// The number and the packets of each flow, by its sender's address.
    flows: BTreeMap<u8, (usize, Packets)>,
    air: Air,
    noise: Random,
    due: i64,
    awake_until: i64,
    samples: Vec<Sample>,
    emissions: Vec<Emission>,
}

impl Station<Medium> for ReceivingStation {
    fn due(&self) -> i64 {
        self.due
    }

    fn run(&mut self, medium: &Medium, _horizon: i64) {
        self.air.forget(medium, self.due - PAUSE_SAMPLES);
        let (step, mut feedback, mut deliveries) =
            (self.due..self.due + STREAM_STEP, Vec::new(), Vec::new());
        (self.air).render(
            medium,
            step.clone(),
            User::Receiver,
            &mut self.noise,
            &mut self.samples,
        );
        self.receiver
            .push(&self.samples, &mut feedback, &mut deliveries);
        if feedback.iter().any(|&x| x != Sample::ZERO) {
            self.emissions
                .push(Emission::Feedback(step.start, feedback.into()));
        }
        for delivery in deliveries {
            if let Some((flow, packets)) = self.flows.get_mut(&delivery.source)
                && let Some(stamp) = packets.check(&delivery.packet)
            {
                packets.deliver(stamp, medium.seconds(step.end));
                self.emissions.push(Emission::Delivery(*flow, stamp.number));
            }
        }
        self.due = if step.end < self.awake_until {
            step.end
        } else {
            NEVER
        };
    }

    fn take_signals(&mut self, signals: &mut Vec<Emission>) {
        signals.append(&mut self.emissions);
    }

    fn arrive(&mut self, medium: &Medium, emission: &Emission, path: &Path, now: i64) {
        let end = match (self.air.take(medium, emission, path), emission) {
            (Some((_, span)), _) => span.end,
            (None, Emission::Continuation(..)) => now,
            _ => return,
        };
        self.awake_until = self.awake_until.max(end + LINGER_SAMPLES);
        self.due = self.due.min(next_step(now));
    }
}

impl Participant for ReceivingStation {
    fn report(&self, _seconds: f64, flows: &mut [FlowOutcome]) -> NodeOutcome {
        let mut totals = NodeOutcome::default();
        for (flow, packets) in self.flows.values() {
            packets.report(0, &mut flows[*flow]);
            totals.delivered += flows[*flow].delivered;
        }
        totals
    }
}

impl MicroackFlow {
    /// The sender's settings, but for addresses and seed.
    pub(super) fn config(&self, scenario: &Scenario) -> Result<SenderConfig> {
        let mut config = SenderConfig::default();
        config.encoding = self
            .rate_mbps
            .unwrap_or(scenario.radio.rate_mbps)
            .to_string()
            .parse()?;
        (config.mode, config.attempts) = (self.mode, self.attempts);
        config.feedback_delay = 1e-6 * self.feedback_delay_us;
        config.threshold_dbfs = Some(scenario.threshold_dbm());
        Ok(config)
    }
}

impl Scenario {
    /// Whether the radio and its timing leave room for micro-ACK's steps.
    pub(super) fn suits_microack(&self) -> bool {
        self.sample_rate() == FORWARD_RATE
            && (self.turnaround_seconds() * FORWARD_RATE).round() >= LEAD_SAMPLES as f64
    }
}

/// Begins the micro-ACK flows of a scenario that has been checked. Gives their stations, by node.
pub(super) fn stations(roster: &mut Roster) -> Result<Vec<(usize, Box<dyn Participant>)>> {
    let (scenario, seed) = (roster.scenario, roster.seed);
    let (mut stations, mut receivers) = (Vec::<(_, Box<dyn Participant>)>::new(), BTreeMap::new());
    for (address, settings) in (0..=u8::MAX).zip(&scenario.microacks) {
        let ends = [settings.from.clone(), settings.to.clone()];
        let flow = roster.begin_flow("microack", &ends);
        let [node, peer] = ends.map(|name| scenario.node(&name).unwrap_or_default());
        // A receiver has the address of its first flow.
        let (peer_address, flows) = receivers.entry(peer).or_insert((address, BTreeMap::new()));
        let packets = Packets::new(roster, settings.packet_bytes);
        flows.insert(address, (flow, packets.clone()));
        let mut config = settings.config(scenario)?;
        (config.address, config.peer) = (address, *peer_address);
        config.seed = roster.random(Draw::Protocol, node).random();
        let load = Load {
            packet_bytes: settings.packet_bytes,
            bit_rate: settings.bit_rate,
            jitter: 1.0,
            packets: settings.packets,
            audience: 1,
        };
        let station = SendingStation {
            node,
            flow,
            transport: TICK * transport_ticks(config.feedback_delay)? as i64,
            sender: Sender::new(config)?,
            births: Births::new(roster, node, &load),
            packets,
            air: Air::new(scenario, seed, node).levels_only(),
            senses: scenario.mac.carrier_sense.by_energy(),
            travelling: VecDeque::new(),
            noise: generator(seed, Draw::Noise, [node as u64, 0]),
            due: 0,
            burst: None,
            started: None,
            delivered: None,
            totals: FlowOutcome::default(),
            reported_falsely: 0,
            sensed: Vec::new(),
            emissions: Vec::new(),
        };
        stations.push((node, Box::new(station)));
    }
    for (node, (address, flows)) in receivers {
        let mut config = ReceiverConfig::default();
        config.address = address;
        let station = ReceivingStation {
            receiver: Receiver::new(config)?,
            flows,
            air: Air::new(scenario, seed, node),
            noise: generator(seed, Draw::Noise, [node as u64, 0]),
            due: 0,
            awake_until: LINGER_SAMPLES,
            samples: Vec::new(),
            emissions: Vec::new(),
        };
        stations.push((node, Box::new(station)));
    }
    Ok(stations)
}
