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
/// Far fewer than the 16-bit count in feedback can tell apart.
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

/// The most that a packet takes in the stream.
fn footprint_bytes(packet: &[u8]) -> usize {
    size_of::<u16>() + packet.len() + CRC_BYTES
}

/// When, and in which block, a packet's last byte first left.
#[derive(Debug, Clone, Copy)]
struct Departure {
    block: u32,
    seconds: f64,
}

/// The packets that a sender has taken and that are not yet known to be delivered.
#[derive(Debug, Default)]
pub(super) struct Outbox {
    packets: VecDeque<Vec<u8>>,
    queued_bytes: usize,
    /// The number, in the session, of the first of `packets`.
    first_number: u32,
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
            self.packets.push_back(packet.to_vec());
        }
        has_room
    }

    pub fn has_unsent(&self) -> bool {
        self.departures.len() < self.len()
    }

    /// The next bytes of the stream, up to `capacity`, which leave `now` as `block`.
    pub fn read(&mut self, session: u32, block: u32, capacity: usize, now: f64) -> Vec<u8> {
        let mut data = Vec::with_capacity(capacity);
        while data.len() < capacity && self.has_unsent() {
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
            data.extend(self.remainder.drain(..count));
            if self.remainder.is_empty() {
                self.departures.push_back(Departure {
                    block,
                    seconds: now,
                });
            }
        }
        data
    }

    fn pop(&mut self) -> Option<Vec<u8>> {
        let packet = self.packets.pop_front()?;
        self.departures.pop_front();
        self.queued_bytes -= footprint_bytes(&packet);
        self.first_number = self.first_number.wrapping_add(1);
        Some(packet)
    }

    /// Takes the receiver's count of delivered packets. False if that many never left.
    pub fn acknowledge(&mut self, delivered: u16) -> bool {
        let count = usize::from(delivered.wrapping_sub(self.first_number as u16));
        let possible = count <= self.departures.len();
        if possible {
            (0..count).for_each(|_| drop(self.pop()));
            self.acknowledged_total += count as u64;
        }
        possible
    }

    /// Whether a packet is still waiting although all of it lies before the block `base`.
    pub fn is_overdue(&self, base: u32) -> bool {
        let first = self.departures.front();
        first.is_some_and(|departure| base.wrapping_sub(departure.block).cast_signed() > 0)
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

    pub fn fail_all(&mut self) {
        self.fail(self.len());
        self.remainder.clear();
    }

    /// Begins the stream again from the first waiting packet, for a new session.
    pub fn rewind(&mut self) {
        self.first_number = 0;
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
