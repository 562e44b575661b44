//! When packets are made, what is in them, and whether they arrived as they were.
//!
//! After any header, a packet holds its number and the microsecond of its birth. The rest is random bytes that follow
//! from those and from its flow, so that any node can check it.

use super::super::draw::{Draw, generator};
use super::super::outcome::FlowOutcome;
use super::super::scenario::LinkFlow;
use super::role::Roster;
use rand::RngExt;
use std::sync::Arc;

const STAMP_BYTES: usize = 12;
/// A stamp, enough bytes to check it by, and room for the header of a route.
pub(in crate::network) const MIN_PACKET_BYTES: usize = 20;

/// The times at which one node makes packets. Those that wait to be sent take no room.
pub(in crate::network) struct Births {
    seed: u64,
    source: u64,
    /// 0 if a packet is made whenever one can be sent.
    interval_seconds: f64,
    /// In intervals.
    first: f64,
    jitter: f64,
    most: u64,
    /// The destinations of each.
    audience: u64,
    taken: u64,
    next: f64,
}

/// How much a source offers.
pub(in crate::network) struct Load {
    pub packet_bytes: usize,
    pub bit_rate: f64,
    pub jitter: f64,
    pub packets: u64,
    pub audience: usize,
}

impl Births {
    pub fn new(roster: &Roster, node: usize, load: &Load) -> Self {
        let mut random = roster.random(Draw::Births, node);
        let mut births = Self {
            seed: roster.seed,
            source: random.random(),
            interval_seconds: 8.0 * load.packet_bytes as f64 / load.bit_rate,
            first: (1.0 - load.jitter) * random.random::<f64>(),
            jitter: load.jitter,
            most: load.packets,
            audience: load.audience as u64,
            taken: 0,
            next: 0.0,
        };
        births.next = births.time_of(0);
        births
    }

    fn time_of(&self, packet: u64) -> f64 {
        if packet >= self.most {
            return f64::INFINITY;
        }
        let late: f64 = generator(self.seed, Draw::Births, [self.source, packet]).random();
        (packet as f64 + self.first + self.jitter * late) * self.interval_seconds
    }

    /// How many packets have been taken.
    pub fn taken(&self) -> u64 {
        self.taken
    }

    /// When the oldest packet not yet taken was or will be made.
    pub fn next(&self) -> f64 {
        self.next
    }

    /// The number and the time of that packet, if it has been made.
    pub fn take(&mut self, now: f64) -> Option<(u64, f64)> {
        (self.next <= now).then_some(())?;
        let born = if self.interval_seconds > 0.0 {
            self.next
        } else {
            now
        };
        self.taken += 1;
        self.next = self.time_of(self.taken);
        Some((self.taken - 1, born))
    }

    pub fn report(&self, seconds: f64, flow: &mut FlowOutcome) {
        let mut made = self.taken;
        if self.interval_seconds > 0.0 {
            // Each interval holds one birth.
            let intervals = ((seconds / self.interval_seconds) as u64).min(self.most);
            made = made.max(intervals.saturating_add((self.time_of(intervals) < seconds).into()));
        }
        flow.offered = flow.offered.saturating_add(made);
        flow.expected = (flow.expected).saturating_add(made.saturating_mul(self.audience));
    }
}

/// Makes and checks the packets of one flow, and counts those that end at this node.
#[derive(Clone)]
pub(in crate::network) struct Packets {
    key: u64,
    bytes: usize,
    /// What every packet starts with.
    header: Vec<u8>,
    /// If not empty, the packets themselves, and the number of the next that can arrive.
    contents: Arc<[Vec<u8>]>,
    next_number: usize,
    /// The number of the first packet that counts.
    first_counted: u64,
    delivered_bytes: u64,
    delivered: u64,
    delay_seconds: f64,
    wrong: u64,
}

/// What a packet says of itself.
#[derive(Debug, Clone, Copy)]
pub(in crate::network) struct Stamp {
    pub number: u32,
    born_us: u64,
}

impl Packets {
    pub fn new(roster: &Roster, bytes: usize) -> Self {
        Self {
            key: roster.random(Draw::Payload, usize::MAX).random(),
            bytes,
            header: Vec::new(),
            contents: Arc::new([]),
            next_number: 0,
            first_counted: 0,
            delivered_bytes: 0,
            delivered: 0,
            delay_seconds: 0.0,
            wrong: 0,
        }
    }

    pub fn of_link(roster: &Roster, flow: &LinkFlow) -> Self {
        let mut random = roster.random(Draw::Payload, usize::MAX - 1);
        Self {
            header: (0..flow.header_bytes).map(|_| random.random()).collect(),
            contents: flow.contents.clone().into(),
            first_counted: flow.warm_up_packets,
            ..Self::new(roster, flow.packet_bytes)
        }
    }

    /// The oldest packet that `births` has made.
    pub fn take(&self, births: &mut Births, now: f64) -> Option<Vec<u8>> {
        let (number, born) = births.take(now)?;
        Some(self.make(Stamp {
            number: number as u32,
            born_us: (born * 1e6) as u64,
        }))
    }

    fn make(&self, Stamp { number, born_us }: Stamp) -> Vec<u8> {
        if let Some(packet) = self.contents.get(number as usize) {
            return packet.clone();
        }
        let mut packet = [
            &self.header[..],
            &number.to_le_bytes(),
            &born_us.to_le_bytes(),
        ]
        .concat();
        packet.resize(self.bytes, 0);
        let mut random = generator(self.key, Draw::Payload, [number.into(), born_us]);
        random.fill(&mut packet[self.header.len() + STAMP_BYTES..]);
        packet
    }

    /// The stamp of a packet that is right. One that is not is counted.
    pub fn check(&mut self, packet: &[u8]) -> Option<Stamp> {
        let right = self
            .stamp(packet)
            .filter(|&stamp| self.make(stamp) == packet);
        self.wrong += u64::from(right.is_none());
        right
    }

    fn stamp(&mut self, packet: &[u8]) -> Option<Stamp> {
        if !self.contents.is_empty() {
            // Given packets have no stamp, but come in order.
            self.next_number += 1 + self.contents[self.next_number..]
                .iter()
                .position(|it| it == packet)?;
            return Some(Stamp {
                number: self.next_number as u32 - 1,
                born_us: 0,
            });
        }
        let (number, rest) = packet.get(self.header.len()..)?.split_first_chunk()?;
        Some(Stamp {
            number: u32::from_le_bytes(*number),
            born_us: u64::from_le_bytes(*rest.first_chunk()?),
        })
    }

    pub fn deliver(&mut self, stamp: Stamp, now: f64) {
        if u64::from(stamp.number) < self.first_counted {
            return;
        }
        let given = self.contents.get(stamp.number as usize);
        self.delivered += 1;
        self.delivered_bytes += given.map_or(self.bytes, Vec::len) as u64;
        self.delay_seconds += given.map_or(now - stamp.born_us as f64 * 1e-6, |_| 0.0);
    }

    /// Each packet counts with `header_bytes` more than it has here.
    pub fn report(&self, header_bytes: usize, flow: &mut FlowOutcome) {
        flow.delivered += self.delivered;
        flow.delivered_bytes += self.delivered_bytes + self.delivered * header_bytes as u64;
        flow.delay_seconds += self.delay_seconds;
        flow.wrong += self.wrong;
    }
}
