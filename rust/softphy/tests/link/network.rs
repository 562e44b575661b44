//! Two ends with traffic both ways, on a channel that misbehaves in every way that it is told to,
//! under an auditor that knows what was sent.

use crate::damage::{Damage, PHY_HEADER_BYTES, Reception};
use rand::RngExt;
use softphy::frame::Phy;
use softphy::link::{Link, LinkConfig, MAX_PACKET_BYTES, Scheme, Transmit};
use softphy_sim::{Random, seeded};
use std::collections::{BTreeMap, BTreeSet, VecDeque};

/// No packet is delivered, acknowledged or failed for this long: the link has stalled.
const STALL_SECONDS: f64 = 15.0;

#[derive(Debug, Clone, Default)]
pub struct Abuse {
    pub damage: Damage,
    /// Each of these is a probability for each frame.
    pub loss: f64,
    pub duplicate: f64,
    pub reorder: f64,
    pub wrong_length: f64,
    /// The receiver also hears a frame of a link whose addresses are nearly the same.
    pub stranger: f64,
    /// One end or the other starts afresh.
    pub restart: f64,
    pub same_seed: bool,
    pub delay_seconds: f64,
    /// A radio hears nothing while it transmits.
    pub half_duplex: bool,
    pub one_way: bool,
    /// The links choose their rates, lengths and postambles.
    pub adapts: bool,
    pub long_packets: f64,
}

/// The packets of one direction, by number. The first four bytes of each are its number.
#[derive(Default)]
pub struct Audit {
    /// Accepted, and not yet delivered or overtaken by a later one.
    awaited: VecDeque<(u32, Vec<u8>)>,
    /// Overtaken, so that the sender must report them.
    missing: BTreeSet<u32>,
    /// Reported as failed, or lost with a sender that restarted.
    excused: BTreeSet<u32>,
    next: Option<Vec<u8>>,
    pub accepted: u32,
    pub delivered: u32,
    pub failed: u32,
}

fn number(packet: &[u8]) -> u32 {
    u32::from_le_bytes(*packet.first_chunk().expect("a wrong packet"))
}

impl Audit {
    fn deliver(&mut self, packet: &[u8]) {
        loop {
            let (awaited, sent) = self
                .awaited
                .pop_front()
                .expect("a wrong or repeated packet");
            if awaited == number(packet) {
                assert!(sent == packet, "an altered packet");
                return self.delivered += 1;
            }
            self.missing.insert(awaited);
        }
    }

    fn assert_nothing_is_silently_missing(&self) {
        let undelivered = self
            .missing
            .iter()
            .chain(self.awaited.iter().map(|entry| &entry.0));
        let silent: Vec<_> = undelivered.filter(|n| !self.excused.contains(n)).collect();
        assert!(silent.is_empty(), "silently missing: {silent:?}");
    }
}

/// The listener, the frame, and when it was on the air.
type Flight = (usize, Vec<u8>, (f64, f64));

pub struct Network {
    abuse: Abuse,
    random: Random,
    pub ends: [Link; 2],
    pub audits: [Audit; 2],
    /// When each radio's queue runs out, and when its latest spell of transmitting began.
    busy: [(f64, f64); 2],
    /// By time of arrival in nanoseconds, and then of departure.
    in_flight: BTreeMap<(u64, u64), Flight>,
    strangers: Vec<Vec<u8>>,
    frames: u64,
    pub now: f64,
    pub restarts: u32,
}

impl Network {
    pub fn new(scheme: Scheme, phy: Phy, abuse: Abuse, seed: u64) -> Self {
        Self {
            ends: crate::pair(scheme, phy, |config| {
                if abuse.adapts {
                    *config = config.clone().adapting_radio();
                }
                config.seed = seed;
            }),
            abuse,
            random: seeded(seed),
            audits: Default::default(),
            busy: [(0.0, 0.0); 2],
            in_flight: BTreeMap::new(),
            strangers: strangers(scheme, phy),
            frames: 0,
            now: 0.0,
            restarts: 0,
        }
    }

    /// Offers `packets` each way, and runs until both ends have nothing more to do.
    pub fn run(&mut self, packets: u32) {
        let mut progress = (0, 0.0);
        loop {
            for end in 0..2 {
                self.serve(
                    end,
                    if end == 1 && self.abuse.one_way {
                        0
                    } else {
                        packets
                    },
                );
            }
            let done: u32 = self
                .audits
                .iter()
                .map(|a| a.accepted + a.delivered + a.failed)
                .sum();
            // Late copies of frames may still arrive when there is nothing left to do.
            if done != progress.0 || self.ends.iter().all(|end| end.pending() == 0) {
                progress = (done, self.now);
            }
            assert!(
                self.now - progress.1 < STALL_SECONDS,
                "stalled: {:?}",
                self.ends.each_ref().map(Link::counters)
            );
            let due = self
                .ends
                .iter()
                .filter_map(Link::next_poll)
                .fold(f64::INFINITY, f64::min);
            match self.in_flight.first_entry() {
                Some(entry) if entry.key().0 as f64 * 1e-9 <= due => {
                    self.now = self.now.max(entry.key().0 as f64 * 1e-9);
                    let (to, psdu, on_air) = entry.remove();
                    self.hear(to, &psdu, on_air);
                }
                _ if due.is_finite() => self.now = self.now.max(due),
                _ => break,
            }
        }
        assert!(self.ends.iter().all(|end| end.pending() == 0));
        self.audits
            .iter()
            .for_each(Audit::assert_nothing_is_silently_missing);
    }

    /// The packets delivered and failed, both ways.
    pub fn totals(&self) -> (u32, u32) {
        let [a, b] = &self.audits;
        (a.delivered + b.delivered, a.failed + b.failed)
    }

    /// Does what an application and a radio's driver do for one end.
    fn serve(&mut self, end: usize, packets: u32) {
        self.offer(end, packets);
        while let Some(frame) = self.ends[end].poll_frame(self.now).unwrap() {
            self.transmit(end, frame);
        }
        for packet in self.ends[end].delivered() {
            self.audits[1 - end].deliver(&packet);
        }
        for packet in self.ends[end].failed() {
            assert!(
                self.audits[end].excused.insert(number(&packet)),
                "failed twice"
            );
            self.audits[end].failed += 1;
        }
    }

    fn offer(&mut self, end: usize, packets: u32) {
        let (audit, random) = (&mut self.audits[end], &mut self.random);
        while audit.accepted < packets {
            let packet = audit.next.take().unwrap_or_else(|| {
                let long = random.random_bool(self.abuse.long_packets);
                let mut packet =
                    vec![0; random.random_range(4..=if long { MAX_PACKET_BYTES } else { 120 })];
                // Runs of zeros are the hardest case for a CRC.
                if random.random_bool(0.8) {
                    random.fill(&mut packet[..]);
                }
                packet[..4].copy_from_slice(&audit.accepted.to_le_bytes());
                packet
            });
            if !self.ends[end].send(&packet).unwrap() {
                return audit.next = Some(packet);
            }
            audit.awaited.push_back((audit.accepted, packet));
            audit.accepted += 1;
        }
    }

    fn transmit(&mut self, from: usize, Transmit { psdu, settings, .. }: Transmit) {
        let config = self.ends[from].config();
        let encoding = settings.get("encoding").and_then(|it| it.as_integer());
        let bit_rate = config.radio().default_rates()[encoding.unwrap_or(0) as usize].bit_rate;
        assert!(psdu.len() <= config.max_psdu_bytes && config.phy.fcs().matches(&psdu));
        let (free_at, since) = self.busy[from];
        let start = free_at.max(self.now);
        let end = start + (8 * (PHY_HEADER_BYTES + psdu.len())) as f64 / bit_rate;
        self.busy[from] = (end, if start > free_at { start } else { since });
        let copies = 1 + usize::from(self.random.random_bool(self.abuse.duplicate));
        for copy in 0..copies {
            let late = copy > 0 || self.random.random_bool(self.abuse.reorder);
            // From a tenth of a millisecond to ten seconds.
            let lateness_seconds = if late {
                10f64.powf(self.random.random_range(-4.0..1.0))
            } else {
                0.0
            };
            let arrival_ns = ((end + self.abuse.delay_seconds + lateness_seconds) * 1e9) as u64 + 1;
            self.frames += 1;
            self.in_flight.insert(
                (arrival_ns, self.frames),
                (1 - from, psdu.clone(), (start, end)),
            );
        }
    }

    fn hear(&mut self, to: usize, psdu: &[u8], (start, end): (f64, f64)) {
        if self.random.random_bool(self.abuse.restart) {
            let end = self.random.random_range(0..2);
            self.restart(end);
        }
        let deaf = self.abuse.half_duplex && self.busy[to].1 < end && start < self.busy[to].0;
        if !deaf && !self.random.random_bool(self.abuse.loss) {
            self.receive(to, psdu);
        }
        if self.random.random_bool(self.abuse.stranger) {
            let psdu = self.strangers[self.random.random_range(0..self.strangers.len())].clone();
            self.receive(to, &psdu);
        }
    }

    fn receive(&mut self, to: usize, psdu: &[u8]) {
        let phy = self.ends[to].config().phy;
        let Some((mut psdu, mut hints)): Option<Reception> =
            self.abuse.damage.apply(&mut self.random, phy, psdu)
        else {
            return;
        };
        if self.random.random_bool(self.abuse.wrong_length) {
            psdu.resize_with(self.random.random_range(0..2 * psdu.len()), || {
                self.random.random()
            });
            hints.resize(psdu.len() * 8 / phy.hint_bits(), 0);
        }
        self.ends[to]
            .receive(&psdu, &hints, phy.hint_bits(), self.now)
            .unwrap();
    }

    fn restart(&mut self, end: usize) {
        let audit = &mut self.audits[end];
        audit
            .excused
            .extend(audit.accepted - self.ends[end].pending() as u32..audit.accepted);
        let mut config = self.ends[end].config().clone();
        if !self.abuse.same_seed {
            config.seed = self.random.random();
        }
        self.ends[end] = Link::new(config).unwrap();
        self.restarts += 1;
    }
}

/// Frames of links that share an address with ours, or all but the network.
fn strangers(scheme: Scheme, phy: Phy) -> Vec<Vec<u8>> {
    let mut frames = Vec::new();
    for (first, second, pan_step) in [(3, 2, 0), (1, 3, 0), (1, 2, 1)] {
        let mut ends = [(first, second), (second, first)].map(|(address, peer)| {
            let mut config = LinkConfig::new(scheme, phy, address, peer);
            config.pan += pan_step;
            Link::new(config).unwrap()
        });
        crate::efficiency::transfer(&mut ends, &vec![vec![0xff; 100]; 300], |psdu| {
            frames.push(psdu.to_vec());
            (vec![(psdu.to_vec(), Vec::new())], psdu.len() as f64)
        });
    }
    frames
}
