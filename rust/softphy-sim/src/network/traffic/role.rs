//! One node's part in one flow, and the list of all such parts.

use super::super::draw::{Draw, generator};
use super::super::medium::Signal;
use super::super::outcome::{FlowOutcome, Truth};
use super::super::planes::Planes;
use super::super::scenario::Scenario;
use crate::Random;
use softphy::Result;
use softphy::frame::SoftFrame;
use softphy::phy::Transmitter;
use softphy::radio::Settings;
use std::sync::Arc;

/// How soon an agent must be told of frames.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::network) enum Hearing {
    Nothing,
    /// It only counts them.
    Eventually,
    AtOnce,
}

/// A PSDU, and the transmitter's settings for it alone.
pub(in crate::network) struct Outgoing {
    pub psdu: Vec<u8>,
    pub settings: Settings,
}

impl From<Vec<u8>> for Outgoing {
    fn from(psdu: Vec<u8>) -> Self {
        let settings = Settings::new();
        Self { psdu, settings }
    }
}

/// One node's part in one flow. Times are in seconds.
pub(in crate::network) trait Agent: Send {
    fn hearing(&self) -> Hearing;

    /// Catches up with `now`, and says when it may next have a frame. It has one if that is past.
    fn update(&mut self, _now: f64) -> f64 {
        f64::INFINITY
    }

    /// The frame to send, now that the channel is won.
    fn poll(&mut self, _now: f64) -> Option<Outgoing> {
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
pub(super) enum Modulator {
    Silent,
    Radio(Box<dyn Transmitter>),
    Recorded(Vec<Arc<Signal>>),
}

pub(in crate::network) struct Role {
    pub flow: Option<usize>,
    pub agent: Box<dyn Agent>,
    modulator: Modulator,
    transmissions: u64,
    airtime_seconds: f64,
}

impl Role {
    pub fn sends(&self) -> bool {
        !matches!(self.modulator, Modulator::Silent)
    }

    pub fn modulate(&mut self, frame: &Outgoing) -> Option<Arc<Signal>> {
        let psdu = &frame.psdu[..];
        match &mut self.modulator {
            Modulator::Silent => None,
            Modulator::Radio(transmitter) => Some(Arc::new(Signal {
                psdu: psdu.into(),
                samples: Planes::of(&transmitter.modulate_with(psdu, &frame.settings).ok()?),
                power: 1.0,
                is_native: true,
            })),
            Modulator::Recorded(signals) => signals.iter().find(|one| *one.psdu == *psdu).cloned(),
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
pub(in crate::network) struct Roster<'a> {
    pub scenario: &'a Scenario,
    pub seed: u64,
    pub roles: Vec<Vec<Role>>,
    pub flow_names: Vec<String>,
}

impl Roster<'_> {
    /// Starts a flow, to which the roles that follow belong, and gives its number.
    pub fn begin_flow(&mut self, kind: &str, ends: &[String]) -> usize {
        self.flow_names.push(format!("{kind} {}", ends.join(" > ")));
        self.flow_names.len() - 1
    }

    pub(super) fn add(
        &mut self,
        station: usize,
        agent: impl Agent + 'static,
        modulator: Modulator,
    ) {
        let is_node = station < self.scenario.nodes.len();
        self.roles[station].push(Role {
            flow: self.flow_names.len().checked_sub(1).filter(|_| is_node),
            agent: Box::new(agent),
            modulator,
            transmissions: 0,
            airtime_seconds: 0.0,
        });
    }

    /// The scenario's transmitter, at a rate of its own if one is given.
    pub(super) fn modulator(&self, rate_mbps: Option<u32>) -> Result<Modulator> {
        Ok(Modulator::Radio(
            self.scenario.radio.transmitter(rate_mbps)?,
        ))
    }

    /// A generator of one station's own in the latest flow.
    pub fn random(&self, purpose: Draw, station: usize) -> Random {
        let of = [self.flow_names.len() as u64, station as u64];
        generator(self.seed, purpose, of)
    }
}
