//! Packets as a stream of bytes: each is a length, its bytes and a CRC-32.
//!
//! The CRC also covers the session and the packet's place in it. It alone decides what is
//! delivered, so a mistake anywhere below it costs time and never data.

use super::checksum::{CRC_BYTES, crc32c};
use std::collections::VecDeque;

/// The longest packet that a link takes.
pub const MAX_PACKET_BYTES: usize = 1500;
/// In the first byte of a length, says that a second follows with the higher bits.
const LONG_LENGTH: usize = 0x80;
/// Far fewer than the 16-bit count in an offer can tell apart.
const MAX_QUEUED_PACKETS: usize = 4096;
/// Failed packets kept for a user who has yet to collect them.
const MAX_FAILED_PACKETS: usize = 2 * MAX_QUEUED_PACKETS;
/// Memory for delivered packets that the user has yet to collect. Beyond it the sender must wait.
const MAX_UNCOLLECTED_BYTES: usize = 16 << 20;

fn packet_crc(session: u32, number: u32, packet: &[u8]) -> [u8; CRC_BYTES] {
    crc32c(&[&session.to_le_bytes(), &number.to_le_bytes(), packet])
}

fn length_field(length: usize) -> Vec<u8> {
    match length {
        0..LONG_LENGTH => vec![length as u8],
        _ => vec![(length | LONG_LENGTH) as u8, (length / LONG_LENGTH) as u8],
    }
}

/// What a packet takes in the stream.
fn footprint_bytes(packet: &[u8]) -> usize {
    1 + usize::from(packet.len() >= LONG_LENGTH) + packet.len() + CRC_BYTES
}

/// When, and in which block, a packet's last byte first left.
#[derive(Debug, Clone, Copy)]
struct Departure {
    block: u32,
    seconds: f64,
}

/// A point in a sender's life. Its clock may jump, so the questions that it has asked count too.
#[derive(Debug, Clone, Copy)]
pub(super) struct Moment {
    pub seconds: f64,
    pub questions: u64,
}

/// The packets that a sender has taken and that are not yet known to be delivered.
#[derive(Debug, Default)]
pub(super) struct Outbox {
    packets: VecDeque<Vec<u8>>,
    queued_bytes: usize,
    unsent_bytes: usize,
    /// The number, in the session, of the first of `packets`.
    first_number: u32,
    /// When each of the leading packets was offered. The others came since the time was last told.
    offers: VecDeque<Moment>,
    /// One for each of the leading packets that has left whole.
    departures: VecDeque<Departure>,
    /// What is left of the packet after those, once its first byte has gone.
    remainder: VecDeque<u8>,
    pub failed: VecDeque<Vec<u8>>,
    pub acknowledged_total: u64,
    pub failed_total: u64,
}

impl Outbox {
    pub fn len(&self) -> usize {
        self.packets.len()
    }

    pub fn is_empty(&self) -> bool {
        self.packets.is_empty()
    }

    /// Takes `packet`, unless `limit_bytes` are waiting already.
    pub fn push(&mut self, packet: &[u8], limit_bytes: usize) -> bool {
        let has_room = self.queued_bytes < limit_bytes && self.len() < MAX_QUEUED_PACKETS;
        if has_room {
            self.queued_bytes += footprint_bytes(packet);
            self.unsent_bytes += footprint_bytes(packet);
            self.packets.push_back(packet.to_vec());
        }
        has_room
    }

    /// Dates the packets that came since the last call.
    pub fn stamp(&mut self, now: Moment) {
        self.offers.resize(self.packets.len(), now);
    }

    /// The bytes of the stream that have yet to leave.
    pub fn unsent_bytes(&self) -> usize {
        self.unsent_bytes
    }

    /// The next bytes of the stream, up to `capacity`, which leave `now` as `block`.
    pub fn read(&mut self, session: u32, block: u32, capacity: usize, now: f64) -> Vec<u8> {
        let mut data = Vec::with_capacity(capacity.min(self.unsent_bytes));
        while data.len() < capacity && self.departures.len() < self.len() {
            if self.remainder.is_empty() {
                let index = self.departures.len();
                let (packet, number) = (
                    &self.packets[index],
                    self.first_number.wrapping_add(index as u32),
                );
                self.remainder.extend(length_field(packet.len()));
                self.remainder.extend(packet);
                self.remainder.extend(packet_crc(session, number, packet));
            }
            let count = self.remainder.len().min(capacity - data.len());
            data.extend_from_slice(&self.remainder.make_contiguous()[..count]);
            self.remainder.drain(..count);
            if self.remainder.is_empty() {
                self.departures.push_back(Departure {
                    block,
                    seconds: now,
                });
            }
        }
        self.unsent_bytes -= data.len();
        data
    }

    fn pop(&mut self) -> Option<Vec<u8>> {
        let packet = self.packets.pop_front()?;
        self.offers.pop_front();
        self.queued_bytes -= footprint_bytes(&packet);
        if self.departures.pop_front().is_some() {
            self.first_number = self.first_number.wrapping_add(1);
        } else {
            self.remainder.clear();
            self.unsent_bytes = self.queued_bytes;
        }
        Some(packet)
    }

    fn acknowledge(&mut self, count: usize) {
        (0..count).for_each(|_| drop(self.pop()));
        self.acknowledged_total += count as u64;
    }

    /// Lets go of the packets that end before the block `base`. False, and nothing is let go, unless
    /// the receiver has `delivered` just these, counted modulo `modulus`.
    pub fn acknowledge_before(&mut self, base: u32, delivered: u32, modulus: u32) -> bool {
        let is_before =
            |departure: &Departure| base.wrapping_sub(departure.block).cast_signed() > 0;
        let count = self.departures.partition_point(is_before);
        let agreed = self.first_number.wrapping_add(count as u32) % modulus == delivered;
        if agreed {
            self.acknowledge(count);
        }
        agreed
    }

    /// Takes the count of packets that an ended session `delivered`. False if that many never left.
    /// It may be short of the packets that were since given up.
    pub fn settle(&mut self, delivered: u16) -> bool {
        let beyond = delivered
            .wrapping_sub(self.first_number as u16)
            .cast_signed();
        let count = usize::try_from(beyond).unwrap_or(0);
        let possible = count <= self.departures.len();
        if possible {
            self.acknowledge(count);
        }
        possible
    }

    fn fail(&mut self, count: usize) {
        for _ in 0..count {
            let packet = self.pop();
            self.failed.extend(packet);
        }
        self.failed
            .drain(..self.failed.len().saturating_sub(MAX_FAILED_PACKETS));
        self.failed_total += count as u64;
    }

    /// Fails the packets that had left by `seconds`.
    pub fn fail_departed(&mut self, seconds: f64) {
        self.fail(
            self.departures
                .partition_point(|departure| departure.seconds <= seconds),
        );
    }

    /// Fails the packets whose offers are `too_old`, and says whether there were any. The stream
    /// then has a hole, and cannot go on in the same session.
    pub fn fail_offered(&mut self, too_old: impl Fn(&Moment) -> bool) -> bool {
        let count = self.offers.partition_point(too_old);
        self.fail(count);
        count > 0
    }

    /// Begins the stream again from the first waiting packet, for a new session.
    pub fn rewind(&mut self) {
        self.first_number = 0;
        self.unsent_bytes = self.queued_bytes;
        self.departures.clear();
        self.remainder.clear();
    }
}

/// Delivered packets that the user has yet to collect.
#[derive(Debug, Default)]
pub(super) struct Inbox {
    packets: Vec<Vec<u8>>,
    held_bytes: usize,
    pub delivered_total: u64,
    pub delivered_bytes_total: u64,
}

impl Inbox {
    pub fn is_full(&self) -> bool {
        self.held_bytes >= MAX_UNCOLLECTED_BYTES
    }

    pub fn take(&mut self) -> Vec<Vec<u8>> {
        self.held_bytes = 0;
        std::mem::take(&mut self.packets)
    }

    fn push(&mut self, packet: &[u8]) {
        self.held_bytes += size_of::<Vec<u8>>() + packet.len();
        self.delivered_total += 1;
        self.delivered_bytes_total += packet.len() as u64;
        self.packets.push(packet.to_vec());
    }
}

/// The stream held something other than the next packet.
#[derive(Debug)]
pub(super) struct BrokenStream;

/// Finds the packets in one session's stream.
#[derive(Debug, Default)]
pub(super) struct Reassembler {
    partial: Vec<u8>,
    pub delivered: u32,
}

impl Reassembler {
    pub fn push(
        &mut self,
        session: u32,
        data: &[u8],
        inbox: &mut Inbox,
    ) -> Result<(), BrokenStream> {
        self.partial.extend_from_slice(data);
        let mut rest = &self.partial[..];
        while let Some((length, record)) = split_length(rest) {
            if length > MAX_PACKET_BYTES {
                return Err(BrokenStream);
            }
            let Some((record, later)) = record.split_at_checked(length + CRC_BYTES) else {
                break;
            };
            let (packet, crc) = record.split_at(length);
            if packet_crc(session, self.delivered, packet) != crc {
                return Err(BrokenStream);
            }
            inbox.push(packet);
            self.delivered = self.delivered.wrapping_add(1);
            rest = later;
        }
        self.partial.drain(..self.partial.len() - rest.len());
        Ok(())
    }
}

fn split_length(bytes: &[u8]) -> Option<(usize, &[u8])> {
    let (&low, rest) = bytes.split_first()?;
    if usize::from(low) < LONG_LENGTH {
        return Some((low.into(), rest));
    }
    let (&high, rest) = rest.split_first()?;
    Some((
        usize::from(low) % LONG_LENGTH + usize::from(high) * LONG_LENGTH,
        rest,
    ))
}
