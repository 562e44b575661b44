//! One radio and the traffic that uses it: when it listens, senses the channel and transmits.

use super::air::{Air, User};
use super::draw::{Draw, generator};
use super::listener::Listener;
use super::medium::{Burst, Emission, Medium, Participant};
use super::outcome::{FlowOutcome, NodeOutcome, Reception};
use super::propagation::Path;
use super::scenario::Scenario;
use super::traffic::{Hearing, Outgoing, Role};
use crate::Random;
use crate::engine::{self, NEVER};
use rand::RngExt;
use softphy::mac::{Access, Csma};
use softphy::phy::Receiver;
use softphy::phy::carrier::{CarrierSense, SenseConfig, Sensing};
use softphy::{Result, Sample};
use std::collections::BTreeSet;
use std::sync::Arc;

/// Listeners that answer nothing all catch up at multiples of this, and so share the cores...
pub(super) const BATCH_SAMPLES: i64 = 1 << 18;
/// ...or sooner, when this many bursts wait.
const BATCH_BURSTS: usize = 256;

/// How a station wins the channel.
struct Contention {
    csma: Csma,
    sensing: Sensing,
    energy: CarrierSense,
    noise: Random,
    samples: Vec<Sample>,
}

impl Contention {
    fn new(scenario: &Scenario, seed: u64, index: usize) -> Result<Self> {
        let of = [index as u64, 0];
        let mut config = SenseConfig::new(scenario.radio.phy, scenario.sample_rate());
        config.threshold_dbfs = Some(scenario.threshold_dbm());
        let backoff_seed = generator(seed, Draw::Backoff, of).random();
        Ok(Self {
            csma: Csma::new(scenario.csma_config(backoff_seed))?,
            sensing: scenario.mac.carrier_sense,
            energy: CarrierSense::new(config)?,
            noise: generator(seed, Draw::SenseNoise, of),
            samples: Vec::new(),
        })
    }

    /// Only the window that decides is ever made.
    fn poll(&mut self, medium: &Medium, air: &mut Air, now: i64, is_receiving: bool) -> Access {
        self.csma.poll(medium.seconds(now), || {
            if !self.sensing.by_energy() || is_receiving {
                return is_receiving;
            }
            let window = now - self.energy.window_samples() as i64..now;
            air.render(
                medium,
                window,
                User::Meter,
                &mut self.noise,
                &mut self.samples,
            );
            self.energy.push(&self.samples, &mut Vec::new());
            self.energy.is_busy()
        })
    }
}

pub(super) struct Station {
    index: usize,
    roles: Vec<Role>,
    /// The role whose turn it is to send.
    turn: usize,
    hearing: Hearing,
    air: Air,
    listener: Option<Listener>,
    contention: Option<Contention>,
    sending_until: i64,
    /// When to catch up with listening, and when to see whether there is something to send.
    listen_times: BTreeSet<i64>,
    send_time: i64,
    unheard_bursts: usize,
    totals: NodeOutcome,
    /// What it has sent and heard since these were last emptied.
    bursts: Vec<Arc<Burst>>,
    receptions: Vec<Reception>,
}

impl Station {
    pub fn new(scenario: &Scenario, seed: u64, index: usize, roles: Vec<Role>) -> Result<Self> {
        let sensing = scenario.mac.carrier_sense;
        let is_node = index < scenario.nodes.len();
        let contends = is_node && sensing != Sensing::Off && roles.iter().any(Role::sends);
        let hearing = roles.iter().map(|role| role.agent.hearing()).max();
        let hearing = hearing.unwrap_or(Hearing::Nothing);
        let listens = hearing != Hearing::Nothing || (contends && sensing.by_preamble());
        let receiver = listens.then(|| scenario.receiver()).transpose()?;
        let noise = generator(seed, Draw::Noise, [index as u64, 0]);
        Ok(Self {
            index,
            roles,
            turn: 0,
            hearing,
            air: Air::new(scenario, seed, index),
            listener: receiver.map(|receiver| Listener::new(index, receiver, noise)),
            contention: (contends.then(|| Contention::new(scenario, seed, index))).transpose()?,
            sending_until: 0,
            listen_times: BTreeSet::new(),
            send_time: 0,
            unheard_bursts: 0,
            totals: NodeOutcome::default(),
            bursts: Vec::new(),
            receptions: Vec::new(),
        })
    }
}

impl Participant for Station {
    fn add_receiver(&mut self, make: &dyn Fn() -> Result<Box<dyn Receiver>>) -> Result<()> {
        match &mut self.listener {
            Some(listener) if self.hearing != Hearing::Nothing => listener.add_receiver(make()?),
            _ => {}
        }
        Ok(())
    }

    fn sends(&self) -> bool {
        self.roles.iter().any(Role::sends)
    }

    fn has_ears(&self) -> bool {
        self.listener.is_some() || self.contention.is_some()
    }

    fn take_receptions(&mut self, receptions: &mut Vec<Reception>) {
        receptions.append(&mut self.receptions);
    }

    fn report(&self, seconds: f64, flows: &mut [FlowOutcome]) -> NodeOutcome {
        let mut totals = self.totals.clone();
        for role in &self.roles {
            if let Some(flow) = role.flow.map(|flow| &mut flows[flow]) {
                let before = flow.delivered;
                role.report(seconds, flow);
                totals.delivered += flow.delivered - before;
            }
        }
        for (name, value) in self.contention.iter().flat_map(|one| one.csma.counters()) {
            match name {
                "deferrals" => totals.deferrals = value,
                "access_failures" => totals.access_failures = value,
                _ => {}
            }
        }
        totals
    }
}

impl engine::Station<Medium> for Station {
    fn due(&self) -> i64 {
        self.send_time.min(self.listen_time())
    }

    fn backlog(&self, horizon: i64) -> i64 {
        let listener = self
            .listener
            .as_ref()
            .filter(|_| self.listen_time() < horizon);
        listener.map_or(0, |listener| listener.backlog(horizon))
    }

    fn arrive(&mut self, medium: &Medium, emission: &Emission, path: &Path, now: i64) {
        self.forget(medium, now);
        let (Some((burst, span)), Some(listener)) =
            (self.air.take(medium, emission, path), &mut self.listener)
        else {
            return;
        };
        self.unheard_bursts += 1;
        if self.unheard_bursts == BATCH_BURSTS {
            self.listen_times.insert(now);
        }
        let (Some(power), profile) = (self.air.latest_if_audible(medium), medium.profile) else {
            return;
        };
        match self.hearing {
            Hearing::AtOnce => {
                let times = [span.end + profile.latency, span.end + profile.margin];
                self.listen_times.extend(times);
            }
            _ => self.listen_times.extend([next_batch(now)]),
        }
        listener.expect(burst, span, power);
    }

    fn take_signals(&mut self, signals: &mut Vec<Emission>) {
        signals.extend(self.bursts.drain(..).map(Emission::Burst));
    }

    fn run(&mut self, medium: &Medium, horizon: i64) {
        while self.due() < horizon {
            let now = self.due();
            self.forget(medium, now);
            if self.listen_time() == now {
                self.listen_times.pop_first();
                self.listen(medium, now);
            }
            if self.send_time <= now {
                self.send_time = self.try_to_send(medium, now).max(now + 1);
            }
        }
    }
}

impl Station {
    fn listen_time(&self) -> i64 {
        self.listen_times.first().copied().unwrap_or(NEVER)
    }

    fn forget(&mut self, medium: &Medium, now: i64) {
        let oldest = (self.listener.as_ref()).map_or(now, |listener| listener.oldest(now));
        self.air.forget(medium, oldest - medium.profile.margin);
    }

    fn listen(&mut self, medium: &Medium, now: i64) {
        let Some(listener) = &mut self.listener else {
            return;
        };
        let mut receptions = Vec::new();
        listener.advance(medium, &mut self.air, now, &mut receptions);
        self.unheard_bursts = 0;
        if !listener.is_resting() && self.listen_times.is_empty() {
            self.listen_times.insert(next_batch(now));
        }
        if self.hearing == Hearing::Nothing {
            return;
        }
        for reception in receptions.iter().filter(|one| one.receiver == 0) {
            self.hear(medium, reception, now);
        }
        self.receptions.append(&mut receptions);
    }

    fn hear(&mut self, medium: &Medium, reception: &Reception, now: i64) {
        let Some(frame) = &reception.frame else {
            return self.totals.frames_missed += 1;
        };
        let intact = reception.is_intact();
        self.totals.frames_intact += u64::from(intact);
        self.totals.frames_damaged += u64::from(!intact);
        for role in 0..self.roles.len() {
            let agent = &mut self.roles[role].agent;
            let answer = agent.hear(frame, reception.truth.as_ref(), medium.seconds(now));
            if let Some(psdu) = answer.filter(|_| (self.sending_until..medium.end).contains(&now)) {
                self.transmit(medium, role, &psdu.into(), now);
            }
        }
        if self.hearing == Hearing::AtOnce {
            self.send_time = now;
        }
    }

    /// Sends a frame if one waits and the channel allows, and says when to try again.
    fn try_to_send(&mut self, medium: &Medium, now: i64) -> i64 {
        let senses_preambles = |one: &Contention| one.sensing.by_preamble();
        let by_preamble = self.contention.as_ref().is_some_and(senses_preambles);
        if by_preamble {
            self.listen(medium, now);
        }
        let seconds = medium.seconds(now);
        let (role, due) = self.first_due(seconds);
        if now >= medium.end {
            return NEVER;
        } else if now < self.sending_until {
            return self.sending_until;
        } else if due > seconds {
            (self.contention.iter_mut()).for_each(|contention| contention.csma.cancel());
            return medium.sample_at(due.min(medium.seconds(medium.end)));
        }
        let is_receiving =
            by_preamble && self.listener.as_ref().is_some_and(Listener::is_receiving);
        let mut access = Access::Transmit;
        if let Some(contention) = &mut self.contention {
            access = contention.poll(medium, &mut self.air, now, is_receiving);
            if let Some(next) = contention.csma.next_poll() {
                return medium.sample_at(next);
            }
        }
        self.turn = role + 1;
        match self.roles[role].agent.poll(seconds) {
            Some(frame) if access == Access::Transmit => self.transmit(medium, role, &frame, now),
            _ => return now + medium.turnaround,
        }
        self.sending_until
    }

    /// The role that is next to have a frame, and when. Those that have one now take turns.
    fn first_due(&mut self, seconds: f64) -> (usize, f64) {
        let mut first = (0, f64::INFINITY);
        for step in 0..self.roles.len() {
            let role = (self.turn + step) % self.roles.len();
            let due = self.roles[role].agent.update(seconds).max(seconds);
            if due < first.1 {
                first = (role, due);
            }
        }
        first
    }

    fn transmit(&mut self, medium: &Medium, role: usize, frame: &Outgoing, now: i64) {
        let role = &mut self.roles[role];
        let Some(signal) = role.modulate(frame) else {
            return;
        };
        let airtime_seconds = medium.seconds(signal.samples.len() as i64);
        let start = now + medium.turnaround;
        let burst = Burst::new(
            self.index,
            self.totals.transmissions,
            role.flow,
            start,
            signal,
        );
        self.sending_until = burst.span().end;
        self.air.deafen(now..self.sending_until);
        let end_seconds = medium.seconds(self.sending_until);
        if let Some(contention) = &mut self.contention {
            contention.csma.transmits_until(end_seconds);
        }
        role.note_sent(airtime_seconds, end_seconds);
        self.totals.transmissions += 1;
        self.totals.airtime_seconds += airtime_seconds;
        self.bursts.push(burst);
    }
}

fn next_batch(now: i64) -> i64 {
    (now / BATCH_SAMPLES + 1) * BATCH_SAMPLES
}
