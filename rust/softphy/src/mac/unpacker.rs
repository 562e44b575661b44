//! Whole packets (MSDUs) from data frames: 802.11 fragments are joined, and A-MSDUs are split.

use std::collections::VecDeque;

use super::address::Address;
use super::ethernet;
use super::header::{Fragment, Header, is_for};
use super::ieee80211::{LLC_SNAP, read_address, split_mesh_control};
use super::reader::Reader;
use crate::{Counters, Error, Result};

/// The default of dot11MaxReceiveLifetime: 512 time units of 1024 us.
const RECEIVE_LIFETIME_SECONDS: f64 = 512.0 * 1024e-6;
/// The longest MPDU of 802.11ac, which no packet or A-MSDU exceeds.
const MAX_JOINED_BYTES: usize = 11_454;
/// The standard asks a station for 3, and a sniffer hears many stations.
const MAX_REASSEMBLIES: usize = 64;
/// Each subframe of an A-MSDU starts at a multiple of this.
const SUBFRAME_ALIGNMENT: usize = 4;

/// One whole packet, as its source handed it to the MAC.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Packet {
    /// Where it comes from.
    pub source: Option<Address>,
    /// Where it goes.
    pub destination: Option<Address>,
    /// Never empty.
    pub bytes: Vec<u8>,
}

impl Packet {
    /// Whether it is for `address` or a group. `None` takes any.
    pub fn is_for(&self, address: Option<Address>) -> bool {
        is_for(self.destination, address)
    }

    /// The Ethernet frame that an 802.11 packet carries, if it carries one.
    pub fn to_ethernet(&self) -> Option<Vec<u8>> {
        ethernet::join(self.destination?, self.source?, &self.bytes)
    }

    fn body_of(header: &Header) -> Self {
        Self {
            source: header.source,
            destination: header.destination,
            bytes: header.payload.to_vec(),
        }
    }
}

/// The transmitter, the receiver and the traffic identifier. Each such flow sends in order.
type Flow = (Option<Address>, Option<Address>, Option<u8>);

/// The fragments of one packet that have come so far.
#[derive(Debug, Clone)]
struct Reassembly {
    flow: Flow,
    sequence: Option<u16>,
    amsdu: bool,
    started_seconds: f64,
    fragments: u8,
    body: Packet,
}

/// Turns intact frames, in the order in which they were heard, into whole packets.
///
/// A packet with a missing fragment is dropped. Secured frames give none.
#[derive(Debug, Clone, Default)]
pub struct Unpacker {
    /// Oldest first, and at most one for each flow.
    reassemblies: VecDeque<Reassembly>,
    fragments: u64,
    fragments_joined: u64,
}

impl Unpacker {
    /// The packets that a frame holds or completes. `now_seconds` may count from any origin.
    ///
    /// An A-MSDU whose lengths do not add up is an error, and gives none of its packets.
    pub fn push(&mut self, header: &Header, now_seconds: f64) -> Result<Vec<Packet>> {
        if !header.has_data() {
            return Ok(Vec::new());
        }
        let flow = (header.transmitter, header.receiver, header.tid);
        let alive =
            |it: &Reassembly| (now_seconds - it.started_seconds).abs() <= RECEIVE_LIFETIME_SECONDS;
        self.reassemblies.retain(alive);
        // Whatever else a flow sends shows that it has given up its unfinished packet.
        let at = self.reassemblies.iter().position(|it| it.flow == flow);
        let unfinished = at.and_then(|at| self.reassemblies.remove(at));
        let body = match header.fragment {
            _ if header.secured => None,
            None => Some(Packet::body_of(header)),
            Some(fragment) => {
                let same = |it: &Reassembly| {
                    let restarts = fragment.number == 0 && !header.retry;
                    it.sequence == header.sequence && it.amsdu == header.amsdu && !restarts
                };
                let reassembly = unfinished.filter(same).unwrap_or_else(|| Reassembly {
                    flow,
                    sequence: header.sequence,
                    amsdu: header.amsdu,
                    started_seconds: now_seconds,
                    fragments: 0,
                    body: Packet {
                        bytes: Vec::new(),
                        ..Packet::body_of(header)
                    },
                });
                self.join(reassembly, fragment, header.payload)
            }
        };
        match body {
            Some(body) if header.amsdu => split_amsdu(&body.bytes),
            body => Ok(body.into_iter().collect()),
        }
    }

    /// The `fragments` that came, and the `fragments_joined` among them that ended in a packet.
    pub fn counters(&self) -> Counters {
        vec![
            ("fragments", self.fragments),
            ("fragments_joined", self.fragments_joined),
        ]
    }

    fn join(&mut self, mut it: Reassembly, fragment: Fragment, bytes: &[u8]) -> Option<Packet> {
        self.fragments += 1;
        if fragment.number > it.fragments || it.body.bytes.len() + bytes.len() > MAX_JOINED_BYTES {
            return None;
        }
        // A lower number is a fragment that was sent again.
        if fragment.number == it.fragments {
            it.body.bytes.extend_from_slice(bytes);
            it.fragments += 1;
            if !fragment.more {
                self.fragments_joined += u64::from(it.fragments);
                return Some(it.body);
            }
        }
        if self.reassemblies.len() == MAX_REASSEMBLIES {
            self.reassemblies.pop_front();
        }
        self.reassemblies.push_back(it);
        None
    }
}

fn split_amsdu(amsdu: &[u8]) -> Result<Vec<Packet>> {
    if amsdu.starts_with(&LLC_SNAP) {
        return Err(Error::input("a plain packet is flagged as an A-MSDU"));
    }
    let (mut rest, mut packets) = (Reader(amsdu), Vec::new());
    while !rest.0.is_empty() {
        let packet = read_subframe(&mut rest)
            .map_err(|_| Error::input("a subframe is longer than the rest of its A-MSDU"))?;
        if split_mesh_control(&packet.bytes).is_some() {
            return Err(Error::input("the A-MSDUs of a mesh are not supported"));
        }
        packets.push(packet);
        // The last subframe needs no padding, though some senders add it.
        let next = (amsdu.len() - rest.0.len()).next_multiple_of(SUBFRAME_ALIGNMENT);
        rest.0 = amsdu.get(next..).unwrap_or_default();
    }
    packets.retain(|packet| !packet.bytes.is_empty());
    Ok(packets)
}

fn read_subframe(amsdu: &mut Reader) -> Result<Packet> {
    let (destination, source) = (read_address(amsdu)?, read_address(amsdu)?);
    // Unlike the MAC header's fields, this one has its high byte first.
    let length = amsdu.word()?.swap_bytes();
    Ok(Packet {
        source,
        destination,
        bytes: amsdu.take(length.into())?.to_vec(),
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::frame::Phy;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    /// Fragment `number` of 3, whose body repeats the sender and the sequence number.
    fn fragment(sender: u8, sequence: u8, number: u8, retry: bool) -> Vec<u8> {
        let flags = u8::from(number < 2) << 2 | u8::from(retry) << 3;
        let sequence_control = (u16::from(sequence) << 4 | u16::from(number)).to_le_bytes();
        let addresses = [[2; 6], [sender; 6], [4; 6]].concat();
        let body = [sender, sequence, number];
        [&[8, flags, 0, 0][..], &addresses, &sequence_control, &body].concat()
    }

    fn push(unpacker: &mut Unpacker, frame: &[u8], now_seconds: f64) -> Vec<Packet> {
        let header = Header::parse(Phy::Ieee80211, frame).unwrap();
        assert!(!header.has_data_for(None));
        unpacker.push(&header, now_seconds).unwrap()
    }

    #[test]
    fn fragments_wait_for_the_receive_lifetime_and_no_longer() {
        for (last_seconds, packets) in [(0.5, 1), (0.6, 0)] {
            let mut unpacker = Unpacker::default();
            push(&mut unpacker, &fragment(0, 0, 0, false), 0.0);
            push(&mut unpacker, &fragment(0, 0, 1, false), 0.3);
            let last = fragment(0, 0, 2, false);
            assert_eq!(push(&mut unpacker, &last, last_seconds).len(), packets);
        }
    }

    #[test]
    fn unfinished_packets_take_bounded_room() {
        let mut unpacker = Unpacker::default();
        for sender in 0..=u8::MAX {
            push(&mut unpacker, &fragment(sender, 0, 0, false), 0.0);
        }
        assert_eq!(unpacker.reassemblies.len(), MAX_REASSEMBLIES);
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        /// Two senders take turns, and each fragment is heard 0, 1 or 2 times.
        #[test]
        fn exactly_the_packets_with_all_their_fragments_come_out(
            copies in prop::collection::vec([[0..3, 0..3, 0..3], [0..3, 0..3, 0..3]], 8)
        ) {
            let mut unpacker = Unpacker::default();
            for (sequence, copies) in (0..).zip(copies) {
                let (mut got, mut expected) = (Vec::new(), Vec::new());
                for (number, sender) in (0..3).flat_map(|number| [(number, 0), (number, 1)]) {
                    for copy in 0..copies[usize::from(sender)][usize::from(number)] {
                        let frame = fragment(sender, sequence, number, copy > 0);
                        got.extend(push(&mut unpacker, &frame, 0.0).into_iter().map(|p| p.bytes));
                    }
                    if number == 2 && !copies[usize::from(sender)].contains(&0) {
                        expected.push([0, 1, 2].map(|n| [sender, sequence, n]).concat());
                    }
                }
                prop_assert_eq!(got, expected);
            }
        }
    }
}
