//! SPaC packets that every node sends on once, after a random delay.

use super::super::draw::Draw;
use super::super::outcome::{FlowOutcome, Truth};
use super::super::scenario::Flood;
use super::packets::{Births, Load};
use super::role::{Agent, Hearing, Outgoing, Roster};
use super::spac::{QUEUE_PACKETS, Spac};
use crate::Random;
use rand::RngExt;
use softphy::Result;
use softphy::frame::SoftFrame;
use softphy::link::spac::Route;
use std::collections::VecDeque;

struct Origin {
    births: Births,
    spac: Spac,
}

impl Agent for Origin {
    fn hearing(&self) -> Hearing {
        Hearing::Nothing
    }

    fn update(&mut self, _now: f64) -> f64 {
        self.births.next()
    }

    fn poll(&mut self, now: f64) -> Option<Outgoing> {
        let packet = self.spac.packets.take(&mut self.births, now)?;
        self.spac
            .encode(0, &packet, Route::Flood, 0)
            .map(Outgoing::from)
    }

    fn report(&self, seconds: f64, flow: &mut FlowOutcome) {
        self.births.report(seconds, flow);
    }
}

struct Relay {
    spac: Spac,
    combining: bool,
    delay_seconds: f64,
    random: Random,
    /// Packets, and when each is to be sent on.
    queue: VecDeque<(Vec<u8>, f64)>,
    queue_drops: u64,
}

impl Agent for Relay {
    fn hearing(&self) -> Hearing {
        Hearing::AtOnce
    }

    fn update(&mut self, _now: f64) -> f64 {
        self.queue.front().map_or(f64::INFINITY, |(_, due)| *due)
    }

    fn poll(&mut self, _now: f64) -> Option<Outgoing> {
        let (packet, _) = self.queue.pop_front()?;
        self.spac
            .encode(0, &packet, Route::Flood, 0)
            .map(Outgoing::from)
    }

    fn hear(&mut self, frame: &SoftFrame, _truth: Option<&Truth>, now: f64) -> Option<Vec<u8>> {
        let heard = self.spac.decode(&frame.psdu, self.combining, now)?;
        self.spac.is_new(heard.stamp).then_some(())?;
        self.spac.packets.deliver(heard.stamp, now);
        if self.queue.len() < QUEUE_PACKETS {
            let due = now + self.delay_seconds * self.random.random::<f64>();
            self.queue.push_back((heard.packet, due));
        } else {
            self.queue_drops += 1;
        }
        None
    }

    fn report(&self, _seconds: f64, flow: &mut FlowOutcome) {
        self.spac.report(flow);
        flow.count(vec![("queue_drops", self.queue_drops)]);
    }
}

impl Roster<'_> {
    pub(super) fn add_flood(&mut self, flood: &Flood) -> Result<()> {
        let (scenario, from) = (self.scenario, std::slice::from_ref(&flood.from));
        self.begin_flow("flood", from);
        let source = scenario.node(&flood.from);
        let relays = || (scenario.named(&flood.to)).filter(|&node| Some(node) != source);
        let load = Load {
            packet_bytes: flood.packet_bytes,
            bit_rate: flood.bit_rate,
            jitter: 0.0,
            packets: flood.packets,
            audience: relays().count(),
        };
        for node in scenario.named(from) {
            let origin = Origin {
                births: Births::new(self, node, &load),
                spac: Spac::new(self, node, flood.packet_bytes, false)?,
            };
            self.add(node, origin, self.modulator(None)?);
        }
        for node in relays() {
            let relay = Relay {
                spac: Spac::new(self, node, flood.packet_bytes, false)?,
                combining: flood.combining,
                delay_seconds: flood.delay_seconds,
                random: self.random(Draw::Births, node),
                queue: VecDeque::new(),
                queue_drops: 0,
            };
            self.add(node, relay, self.modulator(None)?);
        }
        Ok(())
    }
}
