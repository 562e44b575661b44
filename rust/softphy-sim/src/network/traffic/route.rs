//! SPaC packets along a path: stop and wait on each hop, with nodes further on overhearing.

use super::super::outcome::{FlowOutcome, Truth};
use super::super::scenario::Route;
use super::packets::{Births, Load};
use super::role::{Agent, Hearing, Outgoing, Roster};
use super::spac::{QUEUE_PACKETS, Spac};
use softphy::Result;
use softphy::frame::SoftFrame;
use softphy::link::spac;
use std::collections::VecDeque;

/// A packet's number, which its first bytes hold.
const NUMBER_BYTES: usize = 4;

struct Hop {
    settings: Route,
    /// Its place on the path, which is also the hop byte of the packets that are meant for it.
    place: u8,
    is_last: bool,
    /// The node before it.
    previous: Option<usize>,
    births: Option<Births>,
    spac: Spac,
    queue: VecDeque<(Vec<u8>, spac::Route)>,
    /// The transmissions so far of the packet at the head of the queue, and when the next is due.
    attempts: u64,
    due: f64,
    /// How long after a frame's end its acknowledgment has come, if one comes.
    answer_seconds: f64,
    /// Whether the frame last given was a packet.
    sent_packet: bool,
    packet_frames: u64,
    queue_drops: u64,
}

impl Hop {
    fn acknowledgment(&self, hop: u8, packet: &[u8]) -> Vec<u8> {
        let mut psdu = [&[hop][..], &self.spac.flow, &packet[..NUMBER_BYTES]].concat();
        self.spac.radio_fcs.append(&mut psdu);
        psdu
    }

    fn next_packet(&mut self) {
        self.queue.pop_front();
        (self.attempts, self.due) = (0, f64::NEG_INFINITY);
    }
}

impl Agent for Hop {
    fn hearing(&self) -> Hearing {
        match self.place == 0 && self.settings.attempts == 1 {
            true => Hearing::Nothing,
            false => Hearing::AtOnce,
        }
    }

    fn update(&mut self, now: f64) -> f64 {
        if self.attempts == self.settings.attempts && self.due <= now {
            self.next_packet();
        }
        match &mut self.births {
            Some(births) if self.queue.is_empty() => match self.spac.packets.take(births, now) {
                Some(packet) => self.queue.push_back((packet, spac::Route::Origin)),
                None => return births.next(),
            },
            None if self.queue.is_empty() => return f64::INFINITY,
            _ => {}
        }
        self.due
    }

    fn poll(&mut self, _now: f64) -> Option<Outgoing> {
        let (packet, route) = self.queue.front()?;
        let psdu = self
            .spac
            .encode(self.place + 1, packet, *route, self.attempts);
        (self.attempts, self.sent_packet) = (self.attempts + 1, true);
        psdu.map(Outgoing::from)
    }

    fn sent(&mut self, end: f64) {
        if self.sent_packet {
            self.packet_frames += 1;
            self.due = end + self.answer_seconds;
        }
    }

    fn hear(&mut self, frame: &SoftFrame, truth: Option<&Truth>, now: f64) -> Option<Vec<u8>> {
        let awaited = self.queue.front().filter(|_| self.attempts > 0);
        let answer = awaited.map(|(packet, _)| self.acknowledgment(self.place + 1, packet));
        if answer.as_ref() == Some(&frame.psdu) {
            self.next_packet();
            return None;
        }
        let previous = self.previous?;
        let overheard = truth.is_none_or(|truth| truth.sender != previous);
        let combine = self.settings.combining && (self.settings.overhearing || !overheard);
        let heard = self.spac.decode(&frame.psdu, combine, now)?;
        let is_meant = heard.hop == self.place;
        let is_shortcut = heard.hop < self.place && self.settings.shortcuts;
        let answer = (is_meant && self.settings.attempts > 1)
            .then(|| self.acknowledgment(self.place, &heard.packet));
        if (is_meant || is_shortcut) && self.spac.is_new(heard.stamp) {
            if self.is_last {
                self.spac.packets.deliver(heard.stamp, now);
            } else if self.queue.len() < QUEUE_PACKETS {
                (self.queue).push_back((heard.packet, spac::Route::Relay(heard.kind)));
            } else {
                self.queue_drops += 1;
            }
        }
        self.sent_packet = false;
        answer
    }

    fn report(&self, seconds: f64, flow: &mut FlowOutcome) {
        (self.births.iter()).for_each(|births| births.report(seconds, flow));
        self.spac.report(flow);
        let (frames, drops) = (self.packet_frames, self.queue_drops);
        flow.count(vec![("packet_frames", frames), ("queue_drops", drops)]);
    }
}

impl Roster<'_> {
    /// The longest that the next hop takes to settle a frame, answer it, and be heard.
    fn answer_seconds(&self) -> Result<f64> {
        let (scenario, radio) = (self.scenario, &self.scenario.radio);
        let bytes = 1 + size_of::<u16>() + NUMBER_BYTES + radio.phy.fcs().bytes();
        let burst = radio.transmitter(None)?.modulate(&vec![0; bytes])?;
        let profile = scenario.profile()?;
        let samples = burst.len() as i64 + profile.margin + 2 * profile.latency;
        Ok(scenario.turnaround_seconds() + samples as f64 / scenario.sample_rate())
    }

    pub(super) fn add_route(&mut self, route: &Route) -> Result<()> {
        self.begin_flow("route", &route.path);
        let path: Vec<usize> = self.scenario.named(&route.path).collect();
        let load = Load {
            packet_bytes: route.packet_bytes,
            bit_rate: route.bit_rate,
            jitter: 0.0,
            packets: route.packets,
            audience: 1,
        };
        let answer_seconds = if route.attempts > 1 {
            self.answer_seconds()?
        } else {
            0.0
        };
        for (place, &node) in path.iter().enumerate() {
            let hop = Hop {
                settings: route.clone(),
                place: place as u8,
                is_last: place + 1 == path.len(),
                previous: place.checked_sub(1).map(|before| path[before]),
                births: (place == 0).then(|| Births::new(self, node, &load)),
                spac: Spac::new(self, node, route.packet_bytes, path.len() > 2)?,
                queue: VecDeque::new(),
                attempts: 0,
                due: f64::NEG_INFINITY,
                answer_seconds,
                sent_packet: false,
                packet_frames: 0,
                queue_drops: 0,
            };
            self.add(node, hop, self.modulator(None)?);
        }
        Ok(())
    }
}
