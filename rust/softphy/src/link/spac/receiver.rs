//! The receive path (SPaC, 5): pass a valid packet up, or combine a damaged one with the buffer.

use super::combine::{self, MergeFailure, PlainCopy};
use super::{Code, Kind, MAX_PACKET_BYTES, Packet};
use crate::fec::crc::Fcs;
use crate::fec::invertible::Block;
use crate::names::named_choices;
use crate::{Counters, Error, Result};
use std::collections::VecDeque;
use std::ops::Range;

/// The largest [`Config::copies`].
pub const MAX_COPIES: usize = 16;

/// The bits of the CRC that a merge must leave unspent.
const SPARE_CRC_BITS: usize = 4;

/// The settings of a [`Receiver`]. The defaults are the paper's.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Config {
    /// The code of parity packets.
    pub code: Code,
    /// The CRC that ends a packet.
    pub fcs: Fcs,
    /// The most bits in which two copies of one kind may differ and be merged.
    pub n_max: usize,
    /// The most copies that are combined, of which all but one wait in the buffer. 1 combines nothing.
    pub copies: usize,
    /// How long a damaged copy waits.
    pub timeout_s: f64,
    /// The bytes of the payload that change at each hop of a route.
    pub hop_bytes: Range<usize>,
}

impl Default for Config {
    fn default() -> Self {
        Self {
            code: Code::Hamming,
            fcs: Fcs::Crc16,
            n_max: 6,
            copies: 2,
            timeout_s: 1.0,
            hop_bytes: 0..0,
        }
    }
}

impl Config {
    fn check(&self) -> Result<()> {
        let refuse = |name, reason: String| Err(Error::parameter(name, reason));
        let (most, crc_bits) = (self.fcs.bits() - SPARE_CRC_BITS, self.fcs.bits());
        if self.n_max > most {
            let reason = format!("{} is above {most}, for a {crc_bits}-bit CRC", self.n_max);
            return refuse("n_max", reason);
        }
        if !(1..=MAX_COPIES).contains(&self.copies) {
            let reason = format!("{} is not from 1 to {MAX_COPIES}", self.copies);
            return refuse("copies", reason);
        }
        if self.timeout_s.is_nan() || self.timeout_s <= 0.0 {
            let reason = format!("{} seconds is not above 0", self.timeout_s);
            return refuse("timeout", reason);
        }
        if self.hop_bytes.end > MAX_PACKET_BYTES {
            let reason = format!("{:?} ends past byte {MAX_PACKET_BYTES}", self.hop_bytes);
            return refuse("hop_bytes", reason);
        }
        Ok(())
    }
}

/// How a packet came to pass its CRC.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// It arrived whole.
    Intact,
    /// A plain and a parity copy were decoded together.
    Decoded,
    /// Two copies of one kind were merged.
    Merged,
    /// Three or more copies voted.
    Voted,
}

named_choices!(Method, "method", {
    Intact => "intact", Decoded => "decoded", Merged => "merged", Voted => "voted",
});

/// A packet that passed its CRC.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Received {
    /// The payload, without the CRC.
    pub payload: Vec<u8>,
    /// The kind of its last copy, for [`Route::Relay`](super::Route::Relay).
    pub kind: Kind,
    /// Whether and how it was repaired.
    pub method: Method,
}

/// Takes packets as they were heard, and gives those that are whole or can be made so.
#[derive(Debug, Clone)]
pub struct Receiver {
    config: Config,
    /// Damaged copies and their times, the latest first.
    buffer: VecDeque<(PlainCopy, f64)>,
    by_method: [u64; Method::ALL.len()],
    packets: u64,
    ambiguous: u64,
    expired: u64,
    decodings_tried: u64,
    merges_tried: u64,
}

impl Receiver {
    /// A receiver with an empty buffer.
    pub fn new(config: Config) -> Result<Self> {
        config.check()?;
        Ok(Self {
            config,
            buffer: VecDeque::new(),
            by_method: [0; Method::ALL.len()],
            packets: 0,
            ambiguous: 0,
            expired: 0,
            decodings_tried: 0,
            merges_tried: 0,
        })
    }

    /// Takes a packet heard at `now_s`.
    pub fn push(&mut self, packet: &Packet, now_s: f64) -> Result<Option<Received>> {
        let (fcs, bytes) = (self.config.fcs, packet.bytes.len());
        if !(fcs.bytes() + 1..=MAX_PACKET_BYTES).contains(&bytes) {
            let least = fcs.bytes() + 1;
            let reason = format!("a packet of {bytes} bytes, not {least} to {MAX_PACKET_BYTES}");
            return Err(Error::input(reason));
        }
        if !now_s.is_finite() {
            return Err(Error::input(format!("the time is {now_s}")));
        }
        self.packets += 1;
        let (before, timeout_s) = (self.buffer.len(), self.config.timeout_s);
        (self.buffer).retain(|(_, time_s)| (now_s - time_s).abs() <= timeout_s);
        self.expired += (before - self.buffer.len()) as u64;

        let new = PlainCopy::new(self.config.code, packet.kind, &packet.bytes);
        let Some((mut payload, method)) = self.recover(&new) else {
            self.buffer.push_front((new, now_s));
            self.buffer.truncate(self.config.copies - 1);
            return Ok(None);
        };
        (self.buffer).retain(|(old, _)| !resembles(&old.plain, &payload));
        self.by_method[method as usize] += 1;
        payload.truncate(bytes - fcs.bytes());
        Ok(Some(Received {
            payload,
            kind: packet.kind,
            method,
        }))
    }

    /// Totals so far: `packets` heard, those given up by each [`Method`], merges refused as
    /// `ambiguous`, copies that `expired`, and the pairs of copies in `decodings_tried` and
    /// `merges_tried`.
    pub fn counters(&self) -> Counters {
        let mut counters = vec![("packets", self.packets)];
        counters.extend(Method::ALL.iter().map(|m| m.name()).zip(self.by_method));
        counters.extend([("ambiguous", self.ambiguous), ("expired", self.expired)]);
        counters.push(("decodings_tried", self.decodings_tried));
        counters.push(("merges_tried", self.merges_tried));
        counters
    }

    fn recover(&mut self, new: &PlainCopy) -> Option<(Vec<u8>, Method)> {
        if self.config.fcs.matches(&new.plain) {
            return Some((new.plain.clone(), Method::Intact));
        }
        let buffered = self.buffer.iter().map(|(old, _)| old);
        let same_length = buffered.filter(|old| old.plain.len() == new.plain.len());
        let olds: Vec<PlainCopy> = same_length.cloned().collect();
        let alike = olds.iter().filter(|old| old.kind == new.kind).count();
        self.merges_tried += alike as u64;
        self.decodings_tried += (olds.len() - alike) as u64;
        // Rebased copies come first: they can only give this hop's version of the packet.
        if !self.config.hop_bytes.is_empty() {
            let rebased: Vec<PlainCopy> = olds.iter().map(|old| self.rebase(old, new)).collect();
            if let Some(found) = self.combine(new, &rebased) {
                return Some(found);
            }
        }
        self.combine(new, &olds)
    }

    /// `old`, with the fields that change at each hop, and the CRC that covers them, from `new`.
    ///
    /// The paper leaves such fields out of the CRC. Here they stay under it, so that a damaged
    /// next hop is not delivered; the price is that `new` must have them and its CRC right.
    fn rebase(&self, old: &PlainCopy, new: &PlainCopy) -> PlainCopy {
        let bytes = new.plain.len();
        let (hop, crc_start) = (&self.config.hop_bytes, bytes - self.config.fcs.bytes());
        let changes = |byte: usize| hop.contains(&byte) || byte >= crc_start;
        let touched = |block: &Block| block.bytes().any(changes);
        let mut rebased = old.clone();
        for block in self.config.code.blocks(bytes).filter(touched) {
            block.write(&mut rebased.plain, block.read(&new.plain));
        }
        rebased
    }

    /// Table 3 of the paper for each pair, and then a vote of all.
    fn combine(&mut self, new: &PlainCopy, olds: &[PlainCopy]) -> Option<(Vec<u8>, Method)> {
        let Config {
            code, fcs, n_max, ..
        } = self.config;
        let valid = |packet: Option<Vec<u8>>| packet.filter(|packet| fcs.matches(packet));
        let pair = |old: &PlainCopy| {
            if old.kind != new.kind {
                return Some((valid(combine::decode(code, old, new))?, Method::Decoded));
            }
            let merged = combine::merge(code, fcs, n_max, [new, old], fcs.syndrome(&new.plain));
            self.ambiguous += u64::from(merged == Err(MergeFailure::Ambiguous));
            Some((merged.ok()?, Method::Merged))
        };
        olds.iter().find_map(pair).or_else(|| {
            let related = olds.iter().filter(|old| resembles(&old.plain, &new.plain));
            let copies: Vec<&PlainCopy> = std::iter::once(new).chain(related).collect();
            let voted = (copies.len() > 2).then(|| combine::vote(code, &copies));
            Some((valid(voted?)?, Method::Voted))
        })
    }
}

/// Whether an eighth of the bytes are equal, where unrelated packets share one in 256.
fn resembles(a: &[u8], b: &[u8]) -> bool {
    a.len() == b.len() && 8 * a.iter().zip(b).filter(|(a, b)| a == b).count() >= a.len()
}
