//! Packets along a path, with the product's reliable link on each hop.

use super::super::Draw;
use super::super::outcome::{FlowOutcome, Truth};
use super::super::scenario::{LinkFlow, Radio};
use super::packets::{Births, Load, Packets};
use super::{Agent, Cast, Hearing};
use rand::RngExt;
use softphy::Result;
use softphy::frame::{Phy, SoftFrame};
use softphy::link::{Link, LinkConfig};
use std::collections::VecDeque;

impl LinkFlow {
    /// The settings of the link at the first of two nodes.
    pub(in crate::network) fn config(&self, radio: &Radio, nodes: [usize; 2]) -> LinkConfig {
        let [address, peer] = nodes.map(|node| node as u16 + 1);
        let mut config = LinkConfig::new(self.scheme, radio.phy, address, peer);
        if radio.phy == Phy::Ieee80211 {
            config.bit_rate = 1e6 * f64::from(self.rate_mbps.unwrap_or(radio.rate_mbps));
        }
        config.max_psdu_bytes = self.max_psdu_bytes.unwrap_or(config.max_psdu_bytes);
        config.fragment_bytes = self.fragment_bytes.unwrap_or(config.fragment_bytes);
        config.hint_threshold = self.hint_threshold.unwrap_or(config.hint_threshold);
        config.round_frames = self.round_frames.unwrap_or(config.round_frames);
        config
    }
}

/// A source has births and no link back, and a destination no link on.
struct Hop {
    births: Option<Births>,
    back: Option<Link>,
    on: Option<Link>,
    packets: Packets,
    /// Packets for which the link on has no room yet.
    waiting: VecDeque<Vec<u8>>,
}

impl Hop {
    fn links(&mut self) -> impl Iterator<Item = &mut Link> {
        self.back.iter_mut().chain(&mut self.on)
    }

    /// Takes more packets into `waiting`. A relay that cannot keep up leaves them with its link
    /// back, which in the end makes the hop before it wait.
    fn refill(&mut self, now: f64) {
        let made = (self.births.as_mut()).and_then(|births| self.packets.take(births, now));
        self.waiting.extend(made);
        for packet in self.back.iter_mut().flat_map(Link::delivered) {
            match (self.packets.check(&packet), &self.on) {
                (Some(stamp), None) => self.packets.deliver(stamp, now),
                (Some(_), Some(_)) => self.waiting.push_back(packet),
                (None, _) => {}
            }
        }
    }
}

impl Agent for Hop {
    fn hearing(&self) -> Hearing {
        Hearing::AtOnce
    }

    fn update(&mut self, now: f64) -> f64 {
        loop {
            if self.waiting.is_empty() {
                self.refill(now);
            }
            let next = self.on.as_mut().zip(self.waiting.front());
            if !next.is_some_and(|(link, packet)| link.send(packet) == Ok(true)) {
                break;
            }
            self.waiting.pop_front();
        }
        let births = self.births.as_ref().filter(|_| self.waiting.is_empty());
        let birth = births.map_or(f64::INFINITY, Births::next);
        let polls = self.links().filter_map(|link| link.next_poll());
        polls.fold(birth, f64::min)
    }

    fn poll(&mut self, now: f64) -> Option<Vec<u8>> {
        self.links().find_map(|link| link.poll(now).ok()?)
    }

    fn hear(&mut self, frame: &SoftFrame, _truth: Option<&Truth>, now: f64) -> Option<Vec<u8>> {
        let hints: Vec<u8> = frame.hints.iter().map(|hint| hint.value()).collect();
        for link in self.links() {
            // A frame that a link refuses is as good as lost, and the link carries on.
            let _ = link.receive(&frame.psdu, &hints, frame.phy.hint_bits(), now);
        }
        None
    }

    fn report(&self, seconds: f64, flow: &mut FlowOutcome) {
        (self.births.iter()).for_each(|births| births.report(seconds, flow));
        self.packets.report(0, flow);
        (self.back.iter().chain(&self.on)).for_each(|link| flow.count(link.counters()));
        // It counts how often the simulator asked, which says nothing about the link.
        flow.counters.remove("packets_refused");
    }
}

impl Cast<'_> {
    pub(super) fn add_link(&mut self, flow: &LinkFlow) -> Result<()> {
        let scenario = self.scenario;
        let number = self.begin_flow("link", &flow.path);
        let path: Vec<usize> = scenario.named(&flow.path).collect();
        let load = Load {
            packet_bytes: flow.packet_bytes,
            bit_rate: flow.bit_rate,
            jitter: 1.0,
            packets: flow.packets,
            audience: 1,
        };
        for (place, &node) in path.iter().enumerate() {
            let mut random = self.random(Draw::Protocol, node);
            let mut link_to = |place: usize| {
                let link = path.get(place).map(|&peer| {
                    let mut config = flow.config(&scenario.radio, [node, peer]);
                    // Flows that share a hop each have a link of their own on it.
                    config.pan += number as u16;
                    config.seed = random.random();
                    Link::new(config)
                });
                link.transpose()
            };
            let hop = Hop {
                births: (place == 0).then(|| Births::new(self, node, &load)),
                back: link_to(place.wrapping_sub(1))?,
                on: link_to(place + 1)?,
                packets: Packets::new(self, flow.packet_bytes),
                waiting: VecDeque::new(),
            };
            self.add(node, hop, self.voice(flow.rate_mbps)?);
        }
        Ok(())
    }
}
