//! Standard data frames that nobody acknowledges.

use super::super::draw::Draw;
use super::super::outcome::{FlowOutcome, Truth};
use super::super::scenario::Broadcast;
use super::packets::{Births, Load};
use super::role::{Agent, Hearing, Modulator, Outgoing, Roster};
use crate::Random;
use rand::RngExt;
use softphy::Result;
use softphy::frame::{MacFraming, Phy, SoftFrame};
use softphy::mac::Framer;
use std::ops::RangeInclusive;

/// The lengths that a data frame can have.
pub(in crate::network) fn frame_bytes(phy: Phy) -> RangeInclusive<usize> {
    let empty = Framer::new(phy, "", "", "").and_then(|mut framer| framer.frame(&[]));
    empty.map_or(0, |psdu| psdu.len())..=phy.max_psdu_bytes()
}

/// Data frames from one station to everyone, with random payloads.
pub(super) struct RandomFrames {
    framer: Framer,
    payload: Vec<u8>,
    random: Random,
}

impl RandomFrames {
    pub fn new(roster: &Roster, phy: Phy, station: usize, psdu_bytes: usize) -> Result<Self> {
        let [high, low] = (station as u16 + 1).to_be_bytes();
        let address = match phy.mac_framing() {
            MacFraming::Ieee80211 => format!("02:00:00:00:{high:02x}:{low:02x}"),
            _ => (station + 1).to_string(),
        };
        Ok(Self {
            framer: Framer::new(phy, &address, "", "")?,
            payload: vec![0; psdu_bytes - frame_bytes(phy).start()],
            random: roster.random(Draw::Payload, station),
        })
    }

    pub fn draw(&mut self) -> Result<Vec<u8>> {
        self.random.fill(&mut self.payload[..]);
        self.framer.frame(&self.payload)
    }
}

struct Sender {
    births: Births,
    frames: RandomFrames,
}

impl Agent for Sender {
    fn hearing(&self) -> Hearing {
        Hearing::Nothing
    }

    fn update(&mut self, _now: f64) -> f64 {
        self.births.next()
    }

    fn poll(&mut self, now: f64) -> Option<Outgoing> {
        self.births.take(now)?;
        self.frames.draw().ok().map(Outgoing::from)
    }

    fn report(&self, seconds: f64, flow: &mut FlowOutcome) {
        self.births.report(seconds, flow);
    }
}

struct Audience {
    flow: usize,
    totals: FlowOutcome,
}

impl Agent for Audience {
    fn hearing(&self) -> Hearing {
        Hearing::Eventually
    }

    fn hear(&mut self, frame: &SoftFrame, truth: Option<&Truth>, _now: f64) -> Option<Vec<u8>> {
        let truth = truth.filter(|truth| truth.flow == Some(self.flow) && frame.fcs_ok)?;
        if frame.psdu == *truth.psdu {
            self.totals.delivered += 1;
            self.totals.delivered_bytes += frame.psdu.len() as u64;
            self.totals.delay_seconds += truth.seconds;
        } else {
            self.totals.wrong += 1;
        }
        None
    }

    fn report(&self, _seconds: f64, flow: &mut FlowOutcome) {
        flow.delivered += self.totals.delivered;
        flow.delivered_bytes += self.totals.delivered_bytes;
        flow.delay_seconds += self.totals.delay_seconds;
        flow.wrong += self.totals.wrong;
    }
}

impl Roster<'_> {
    pub(super) fn add_broadcast(&mut self, broadcast: &Broadcast) -> Result<()> {
        let scenario = self.scenario;
        let flow = self.begin_flow("broadcast", &[broadcast.from.join(",")]);
        let listeners: Vec<usize> = scenario.named(&broadcast.to).collect();
        for node in scenario.named(&broadcast.from) {
            let load = Load {
                packet_bytes: broadcast.frame_bytes,
                bit_rate: broadcast.bit_rate,
                jitter: broadcast.jitter,
                packets: broadcast.packets,
                audience: listeners.iter().filter(|&&other| other != node).count(),
            };
            let sender = Sender {
                births: Births::new(self, node, &load),
                frames: RandomFrames::new(self, scenario.radio.phy, node, broadcast.frame_bytes)?,
            };
            self.add(node, sender, self.modulator(None)?);
        }
        for node in listeners {
            let totals = FlowOutcome::default();
            self.add(node, Audience { flow, totals }, Modulator::Silent);
        }
        Ok(())
    }
}
