//! SPaC's sender, framer, deframer and receiver, with one of the radios as their plain modem.
//!
//! A PSDU is a SPaC frame and the radio's FCS, which is ignored, as are the hints. A payload is a
//! byte that says which hop it is for, the number of its flow, and the packet.

use super::super::draw::Draw;
use super::super::outcome::FlowOutcome;
use super::packets::{MIN_PACKET_BYTES, Packets, Stamp};
use super::role::Roster;
use rand::RngExt;
use softphy::Result;
use softphy::fec::crc::Fcs;
use softphy::frame::Phy;
use softphy::link::spac::{
    Config, Deframer, Framer, Kind, MAX_PACKET_BYTES, Receiver, Route, Sender,
};
use std::collections::BTreeSet;
use std::ops::RangeInclusive;

const HEADER_BYTES: usize = 3;
const CRC: Fcs = Fcs::Crc16;
/// The paper's tolerance for wrong bits in a preamble.
const PREAMBLE_ERRORS: usize = 2;
/// The packets that a node remembers having had.
const REMEMBERED: usize = 4096;
/// The packets that a relay holds; it drops any more.
pub(super) const QUEUE_PACKETS: usize = 64;

/// The lengths that a packet can have, header included.
pub(in crate::network) fn spac_packet_bytes(phy: Phy) -> RangeInclusive<usize> {
    let room = phy.max_psdu_bytes() - phy.fcs().bytes() - Deframer::LEAD_BITS / 8;
    MIN_PACKET_BYTES..=room.min(MAX_PACKET_BYTES) - CRC.bytes()
}

/// A packet of this flow that passed its CRC and is right.
pub(super) struct Received {
    pub hop: u8,
    pub kind: Kind,
    pub stamp: Stamp,
    pub packet: Vec<u8>,
}

/// One node's SPaC, for one flow.
pub(super) struct Spac {
    pub flow: [u8; 2],
    pub packets: Packets,
    pub radio_fcs: Fcs,
    sender: Sender,
    framer: Framer,
    deframer: Deframer,
    combiner: Receiver,
    /// For the frames that are not to be combined.
    plain: Receiver,
    had: BTreeSet<u32>,
}

impl Spac {
    /// `hops_differ` says whether the hop byte changes on the way.
    pub fn new(
        roster: &Roster,
        node: usize,
        packet_bytes: usize,
        hops_differ: bool,
    ) -> Result<Self> {
        let mut config = Config::default();
        (config.fcs, config.hop_bytes) = (CRC, 0..usize::from(hops_differ));
        let mut plain = config.clone();
        plain.copies = 1;
        let seed = roster.random(Draw::Protocol, node).random();
        Ok(Self {
            flow: (roster.flow_names.len() as u16).to_le_bytes(),
            packets: Packets::new(roster, packet_bytes - HEADER_BYTES),
            radio_fcs: roster.scenario.radio.phy.fcs(),
            sender: Sender::new(config.code, CRC, seed),
            framer: Framer::new(0)?,
            deframer: Deframer::new(PREAMBLE_ERRORS)?,
            combiner: Receiver::new(config)?,
            plain: Receiver::new(plain)?,
            had: BTreeSet::new(),
        })
    }

    pub fn encode(
        &mut self,
        hop: u8,
        packet: &[u8],
        route: Route,
        retries: u64,
    ) -> Option<Vec<u8>> {
        let payload = [&[hop][..], &self.flow, packet].concat();
        let packet = self.sender.encode(&payload, route, retries).ok()?;
        let mut psdu = self.framer.frame(&packet).ok()?;
        self.radio_fcs.append(&mut psdu);
        Some(psdu)
    }

    pub fn decode(&mut self, psdu: &[u8], combine: bool, now: f64) -> Option<Received> {
        self.deframer.reset();
        let bits = |byte: &u8| [7, 6, 5, 4, 3, 2, 1, 0].map(|bit| byte >> bit & 1 == 1);
        let copy = (psdu.iter().flat_map(bits)).find_map(|bit| self.deframer.push(bit))?;
        let receiver = if combine {
            &mut self.combiner
        } else {
            &mut self.plain
        };
        let received = receiver.push(&copy, now).ok()??;
        let (&hop, rest) = received.payload.split_first()?;
        let packet = rest.strip_prefix(&self.flow)?;
        Some(Received {
            hop,
            kind: received.kind,
            stamp: self.packets.check(packet)?,
            packet: packet.to_vec(),
        })
    }

    /// Whether this node has the packet for the first time.
    pub fn is_new(&mut self, stamp: Stamp) -> bool {
        if self.had.len() > REMEMBERED {
            self.had.pop_first();
        }
        self.had.insert(stamp.number)
    }

    pub fn report(&self, flow: &mut FlowOutcome) {
        self.packets.report(HEADER_BYTES, flow);
        flow.count(self.combiner.counters());
        flow.count(self.plain.counters());
    }
}
