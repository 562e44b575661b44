//! What nodes send, and what they make of what they hear. Each flow gives each of its nodes a role.

mod broadcast;
mod flood;
mod link;
mod packets;
mod route;
mod spac;
mod wifi;

pub(super) use broadcast::frame_bytes;
pub(super) use packets::MIN_PACKET_BYTES;
pub(super) use spac::spac_packet_bytes;

use super::air::Signal;
use super::outcome::{FlowOutcome, Truth};
use super::planes::Planes;
use super::scenario::Scenario;
use super::{Draw, generator};
use crate::Random;
use softphy::Result;
use softphy::frame::SoftFrame;
use softphy::phy::Transmitter;
use std::sync::Arc;

/// How soon an agent must be told of frames.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Hearing {
    Nothing,
    /// It only counts them.
    Eventually,
    AtOnce,
}

/// One node's part in one flow. Times are in seconds.
pub(super) trait Agent: Send {
    fn hearing(&self) -> Hearing;

    /// Catches up with `now`, and says when it may next have a frame. It has one if that is past.
    fn update(&mut self, _now: f64) -> f64 {
        f64::INFINITY
    }

    /// The PSDU to send, now that the channel is won.
    fn poll(&mut self, _now: f64) -> Option<Vec<u8>> {
        None
    }

    /// Is told when the frame that it last gave will have left.
    fn sent(&mut self, _end: f64) {}

    /// Takes any frame that the node found, and may answer it without waiting for the channel.
    fn hear(&mut self, _frame: &SoftFrame, _truth: Option<&Truth>, _now: f64) -> Option<Vec<u8>> {
        None
    }

    /// Adds its totals to those of its flow, after a run of `seconds`.
    fn report(&self, _seconds: f64, _flow: &mut FlowOutcome) {}
}

/// What turns an agent's PSDUs into samples.
enum Voice {
    Silent,
    Radio(Box<dyn Transmitter>),
    Recorded(Vec<Arc<Signal>>),
}

pub(super) struct Role {
    pub flow: Option<usize>,
    pub agent: Box<dyn Agent>,
    voice: Voice,
    transmissions: u64,
    airtime_seconds: f64,
}

impl Role {
    pub fn sends(&self) -> bool {
        !matches!(self.voice, Voice::Silent)
    }

    pub fn modulate(&mut self, psdu: &[u8]) -> Option<Arc<Signal>> {
        match &mut self.voice {
            Voice::Silent => None,
            Voice::Radio(transmitter) => Some(Arc::new(Signal {
                psdu: psdu.into(),
                samples: Planes::of(&transmitter.modulate(psdu).ok()?),
                power: 1.0,
                is_native: true,
            })),
            Voice::Recorded(signals) => signals.iter().find(|one| *one.psdu == *psdu).cloned(),
        }
    }

    pub fn note_sent(&mut self, airtime_seconds: f64, end_seconds: f64) {
        self.transmissions += 1;
        self.airtime_seconds += airtime_seconds;
        self.agent.sent(end_seconds);
    }

    pub fn report(&self, seconds: f64, flow: &mut FlowOutcome) {
        flow.transmissions += self.transmissions;
        flow.airtime_seconds += self.airtime_seconds;
        self.agent.report(seconds, flow);
    }
}

/// The roles of every station, and the names of the flows.
pub(super) struct Cast<'a> {
    scenario: &'a Scenario,
    seed: u64,
    pub roles: Vec<Vec<Role>>,
    pub flow_names: Vec<String>,
}

impl Cast<'_> {
    /// Starts a flow, to which the roles that follow belong, and gives its number.
    fn begin_flow(&mut self, kind: &str, ends: &[String]) -> usize {
        self.flow_names.push(format!("{kind} {}", ends.join(" > ")));
        self.flow_names.len() - 1
    }

    fn add(&mut self, station: usize, agent: impl Agent + 'static, voice: Voice) {
        let is_node = station < self.scenario.nodes.len();
        self.roles[station].push(Role {
            flow: self.flow_names.len().checked_sub(1).filter(|_| is_node),
            agent: Box::new(agent),
            voice,
            transmissions: 0,
            airtime_seconds: 0.0,
        });
    }

    /// The scenario's transmitter, at a rate of its own if one is given.
    fn voice(&self, rate_mbps: Option<u32>) -> Result<Voice> {
        let radio = &self.scenario.radio;
        let transmitter = radio.transmitter(rate_mbps.unwrap_or(radio.rate_mbps))?;
        Ok(Voice::Radio(transmitter))
    }

    /// A generator of one station's own in the latest flow.
    fn random(&self, purpose: Draw, station: usize) -> Random {
        let of = [self.flow_names.len() as u64, station as u64];
        generator(self.seed, purpose, of)
    }
}

/// Gives out the roles of a scenario that has been checked.
pub(super) fn cast(scenario: &Scenario, seed: u64) -> Result<Cast<'_>> {
    let stations = scenario.nodes.len() + scenario.wifi.len();
    let mut cast = Cast {
        scenario,
        seed,
        roles: (0..stations).map(|_| Vec::new()).collect(),
        flow_names: Vec::new(),
    };
    for (station, wifi) in (scenario.nodes.len()..).zip(&scenario.wifi) {
        cast.add_wifi(station, wifi)?;
    }
    (scenario.broadcasts.iter()).try_for_each(|flow| cast.add_broadcast(flow))?;
    (scenario.links.iter()).try_for_each(|flow| cast.add_link(flow))?;
    (scenario.routes.iter()).try_for_each(|flow| cast.add_route(flow))?;
    (scenario.floods.iter()).try_for_each(|flow| cast.add_flood(flow))?;
    Ok(cast)
}
