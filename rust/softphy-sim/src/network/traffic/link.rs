//! Packets along a path, with the product's reliable link on each hop.
//!
//! Every link that runs over simulated radios is driven by a [`Hop`].

use super::super::draw::Draw;
use super::super::outcome::{FlowOutcome, Truth};
use super::super::scenario::{LinkFlow, Radio};
use super::packets::{Births, Load, Packets};
use super::role::{Agent, Hearing, Outgoing, Roster};
use rand::RngExt;
use softphy::Result;
use softphy::frame::SoftFrame;
use softphy::link::combining::{self, Combiner, Reception};
use softphy::link::{Link, LinkConfig};
use std::collections::VecDeque;

impl LinkFlow {
    /// The settings of the link at the first of two nodes.
    pub(in crate::network) fn config(
        &self,
        radio: &Radio,
        nodes: [usize; 2],
    ) -> Result<LinkConfig> {
        let [address, peer] = nodes.map(|node| node as u16 + 1);
        let mut config = LinkConfig::for_radio(self.scheme, radio.descriptor(), address, peer);
        config.bit_rate = radio.rate(self.rate_mbps)?.bit_rate;
        if self.adapt_radio {
            config = config.adapting_radio();
        }
        config.max_psdu_bytes = self.max_psdu_bytes.unwrap_or(config.max_psdu_bytes);
        config.fragment_bytes = self.fragment_bytes.unwrap_or(config.fragment_bytes);
        config.hint_threshold = self.hint_threshold.unwrap_or(config.hint_threshold);
        config.round_frames = self.round_frames.unwrap_or(config.round_frames);
        Ok(config)
    }
}

/// The first node's packets, and when it may offer them.
struct Source {
    births: Births,
    batch: Option<u64>,
    warm_up_packets: u64,
    /// How much longer its frames may take, and when the latest was polled.
    airtime_left_seconds: f64,
    polled: f64,
    /// When the first counted packet was offered, and when there was no more to wait for.
    started: Option<f64>,
    ended: Option<f64>,
}

impl Source {
    /// Whether the next packet must wait until all before it are acknowledged.
    fn is_between_batches(&self) -> bool {
        let taken = self.births.taken();
        let in_phase = taken.checked_sub(self.warm_up_packets).unwrap_or(taken);
        taken > 0
            && (in_phase == 0
                || self
                    .batch
                    .is_some_and(|batch| in_phase.is_multiple_of(batch)))
    }

    /// When the next packet can be offered, if `is_settled` stays as it is.
    fn next(&self, is_settled: bool) -> f64 {
        match is_settled || !self.is_between_batches() {
            true => self.births.next(),
            false => f64::INFINITY,
        }
    }

    fn take(&mut self, packets: &Packets, is_settled: bool, now: f64) -> Option<Vec<u8>> {
        if is_settled && self.births.next() == f64::INFINITY {
            self.ended.get_or_insert(now);
        }
        (self.next(is_settled) <= now).then_some(())?;
        if self.births.taken() == self.warm_up_packets {
            self.started = Some(now);
        }
        packets.take(&mut self.births, now)
    }

    fn report(&self, seconds: f64, flow: &mut FlowOutcome) {
        self.births.report(seconds, flow);
        flow.offered = flow.offered.saturating_sub(self.warm_up_packets);
        flow.expected = flow.offered;
        flow.active_seconds = self.ended.unwrap_or(seconds) - self.started.unwrap_or(0.0);
    }
}

/// One node of the path. The first has a source and no link back, and the last no link on.
struct Hop {
    source: Option<Source>,
    back: Option<Link>,
    on: Option<Link>,
    combiner: Option<Combiner>,
    packets: Packets,
    /// Packets for which the link on has no room yet.
    waiting: VecDeque<Vec<u8>>,
}

impl Hop {
    fn links(&mut self) -> impl Iterator<Item = &mut Link> {
        self.back.iter_mut().chain(&mut self.on)
    }

    fn is_settled(&self) -> bool {
        self.on.as_ref().is_none_or(|link| link.pending() == 0)
    }

    /// Takes more packets into `waiting`. A relay that cannot keep up leaves them with its link
    /// back, which in the end makes the hop before it wait.
    fn refill(&mut self, now: f64) {
        let is_settled = self.is_settled();
        let made = (self.source.as_mut()).and_then(|it| it.take(&self.packets, is_settled, now));
        self.waiting.extend(made);
        for packet in self.back.iter_mut().flat_map(Link::delivered) {
            match (self.packets.check(&packet), &self.on) {
                (Some(stamp), None) => self.packets.deliver(stamp, now),
                (Some(_), Some(_)) => self.waiting.push_back(packet),
                (None, _) => {}
            }
        }
    }

    /// The PSDU that `frame` and earlier copies of it give together, if they pass the FCS.
    fn combine(&mut self, frame: &SoftFrame, now: f64) -> Option<Vec<u8>> {
        let combiner = self.combiner.as_mut()?;
        let copy = Reception::new(&frame.psdu).with_hints(&frame.hints, frame.phy.hint_bits());
        let copy = (frame.llrs.as_ref()).map_or(copy, |llrs| copy.with_llrs(llrs));
        // A frame that is too short to hold an FCS is refused, and is of no use anyway.
        Some(combiner.push(copy.with_source(0), now).ok()??.psdu)
    }
}

impl Agent for Hop {
    fn hearing(&self) -> Hearing {
        Hearing::AtOnce
    }

    fn update(&mut self, now: f64) -> f64 {
        if let Some(source) = self
            .source
            .as_mut()
            .filter(|it| it.airtime_left_seconds <= 0.0)
        {
            source.ended.get_or_insert(now);
            return f64::INFINITY;
        }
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
        let source = self.source.as_ref().filter(|_| self.waiting.is_empty());
        let birth = source.map_or(f64::INFINITY, |source| source.next(self.is_settled()));
        let polls = self.links().filter_map(|link| link.next_poll());
        polls.fold(birth, f64::min)
    }

    fn poll(&mut self, now: f64) -> Option<Outgoing> {
        self.source
            .iter_mut()
            .for_each(|source| source.polled = now);
        let frame = self.links().find_map(|link| link.poll_frame(now).ok()?)?;
        let (psdu, settings) = (frame.psdu, frame.settings);
        Some(Outgoing { psdu, settings })
    }

    fn sent(&mut self, end: f64) {
        (self.source.iter_mut()).for_each(|it| it.airtime_left_seconds -= end - it.polled);
    }

    fn hear(&mut self, frame: &SoftFrame, _truth: Option<&Truth>, now: f64) -> Option<Vec<u8>> {
        let combined = self.combine(frame, now).map(|psdu| {
            let mut whole = frame.clone();
            (whole.psdu, whole.fcs_ok, whole.llrs) = (psdu, true, None);
            whole.hints.clear();
            whole
        });
        for link in self.links() {
            // A frame that a link refuses is as good as lost, and the link carries on.
            let _ = link.receive_frame(combined.as_ref().unwrap_or(frame), now);
        }
        None
    }

    fn report(&self, seconds: f64, flow: &mut FlowOutcome) {
        (self.source.iter()).for_each(|source| source.report(seconds, flow));
        self.packets.report(0, flow);
        (self.back.iter().chain(&self.on)).for_each(|link| flow.count(link.counters()));
        // It counts how often the simulator asked, which says nothing about the link.
        flow.counters.remove("packets_refused");
    }
}

impl Roster<'_> {
    pub(super) fn add_link(&mut self, flow: &LinkFlow) -> Result<()> {
        let scenario = self.scenario;
        let number = self.begin_flow("link", &flow.path);
        let path: Vec<usize> = scenario.named(&flow.path).collect();
        let load = Load {
            packet_bytes: flow.packet_bytes,
            bit_rate: flow.bit_rate,
            jitter: 1.0,
            packets: match flow.contents.len() {
                0 => flow.packets,
                given => flow.packets.min(given as u64),
            },
            audience: 1,
        };
        for (place, &node) in path.iter().enumerate() {
            let mut random = self.random(Draw::Protocol, node);
            let mut link_to = |place: usize| {
                let link = path.get(place).map(|&peer| {
                    let mut config = flow.config(&scenario.radio, [node, peer])?;
                    // Flows that share a hop each have a link of their own on it.
                    config.pan += number as u16;
                    config.seed = random.random();
                    Link::new(config)
                });
                link.transpose()
            };
            let source = || Source {
                births: Births::new(self, node, &load),
                batch: flow.batch,
                warm_up_packets: flow.warm_up_packets,
                airtime_left_seconds: flow.max_airtime_seconds,
                polled: 0.0,
                started: None,
                ended: None,
            };
            let combiner = || Combiner::new(combining::Config::new(scenario.radio.phy));
            let hop = Hop {
                source: (place == 0).then(source),
                back: link_to(place.wrapping_sub(1))?,
                on: link_to(place + 1)?,
                combiner: flow.combining.then(combiner).transpose()?,
                packets: Packets::of_link(self, flow),
                waiting: VecDeque::new(),
            };
            self.add(node, hop, self.modulator(flow.rate_mbps)?);
        }
        Ok(())
    }
}
