//! The pilot extractor of one link (paper 5.4). It knows nothing of protocols.

use super::hazard::Hazards;
use super::paper::HistorySizes;
use super::{HEAD_BITS, HEAD_BYTES, PerBit, head, pack};
use crate::names::named_choices;
use crate::simd::{Simd, kernel};
use crate::{Error, Result};

/// How the extractor decides that a bit has been the same for long enough.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Rule {
    /// By how often bits with a like past went on to change. It pools the evidence of all bits.
    #[default]
    Pooled,
    /// The paper's history size for each bit. A constant bit waits 598 packets at 0.5%.
    Paper,
}

named_choices!(Rule, "rule", { Pooled => "pooled", Paper => "paper" });

/// A prediction of a packet's first bytes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Pilots {
    /// 1 for each bit that is predicted.
    pub mask: [u8; HEAD_BYTES],
    /// The predicted bits, and 0 for the others.
    pub values: [u8; HEAD_BYTES],
}

impl Pilots {
    pub(super) const NONE: Self = Self {
        mask: [0; _],
        values: [0; _],
    };

    /// How many bits are predicted.
    pub fn count(&self) -> usize {
        self.mask
            .iter()
            .map(|byte| byte.count_ones() as usize)
            .sum()
    }

    /// How many bits of `packet` are predicted, and how many of those wrongly.
    pub fn score(&self, packet: &[u8]) -> (usize, usize) {
        let bytes = self.mask.iter().zip(&self.values).zip(packet);
        bytes.fold((0, 0), |(all, wrong), ((mask, value), byte)| {
            let missed = mask & (value ^ byte);
            (
                all + mask.count_ones() as usize,
                wrong + missed.count_ones() as usize,
            )
        })
    }
}

/// The burst that each bit is in.
#[derive(Debug, Clone)]
pub(super) struct Bursts {
    pub values: [u8; HEAD_BYTES],
    /// Packets for which each bit has had its value; 0 if no packet has been long enough to have it.
    pub lengths: PerBit<u16>,
}

impl Bursts {
    pub const NONE: Self = Self {
        values: [0; _],
        lengths: [0; _],
    };

    /// 1 for each bit of `head` that differs from its last value, and 0 for all others.
    #[inline(always)]
    pub fn changes(&self, head: &[u8]) -> PerBit<u8> {
        /// Copies bit i of a byte into byte i of a word, as its top bit.
        const SCATTER: u64 = 0x8040_2010_0804_0201;
        const LOW_BITS: u64 = 0x0101_0101_0101_0101;
        let mut changes = [0; HEAD_BITS];
        for ((bits, old), new) in changes
            .as_chunks_mut()
            .0
            .iter_mut()
            .zip(self.values)
            .zip(head)
        {
            *bits = (u64::from(old ^ new).wrapping_mul(SCATTER) >> 7 & LOW_BITS).to_be_bytes();
        }
        changes
    }

    /// The bits that `head` is too short to have keep their bursts.
    #[inline(always)]
    pub fn extend(&mut self, head: &[u8], changes: &PerBit<u8>) {
        for (length, &changed) in self.lengths[..8 * head.len()].iter_mut().zip(changes) {
            *length = if changed == 1 {
                1
            } else {
                length.saturating_add(1)
            };
        }
        self.values[..head.len()].copy_from_slice(head);
    }
}

#[derive(Debug, Clone)]
enum Judge {
    Pooled(Box<Hazards>),
    Paper(Box<HistorySizes>),
}

/// Predicts the bits of a link's next packet that have kept their value for long enough.
#[derive(Debug, Clone)]
pub struct PilotExtractor {
    bursts: Bursts,
    judge: Judge,
    simd: Simd,
}

impl PilotExtractor {
    /// An extractor that aims to get at most the share `misprediction` of its pilots wrong.
    pub fn new(misprediction: f64, rule: Rule) -> Result<Self> {
        if !(misprediction > 0.0 && misprediction < 0.5) {
            let reason = format!("{misprediction} is not above 0 and below 0.5");
            return Err(Error::parameter("misprediction", reason));
        }
        let judge = match rule {
            Rule::Pooled => Judge::Pooled(Box::new(Hazards::new(misprediction as f32))),
            Rule::Paper => Judge::Paper(Box::new(HistorySizes::new(misprediction))),
        };
        Ok(Self {
            bursts: Bursts::NONE,
            judge,
            simd: Simd::detect()?,
        })
    }

    /// The pilots of the next packet. Those beyond its end mean nothing.
    pub fn predict(&self) -> Pilots {
        let trusted = match &self.judge {
            Judge::Pooled(hazards) => hazards.trusted(&self.bursts),
            Judge::Paper(sizes) => sizes.trusted(&self.bursts),
        };
        let mask = pack(&trusted);
        let values = std::array::from_fn(|i| self.bursts.values[i] & mask[i]);
        Pilots { mask, values }
    }

    /// Learns from a `packet` of any length that was received whole, at `now` seconds from any origin.
    pub fn observe(&mut self, packet: &[u8], now: f64) -> Result<()> {
        if !now.is_finite() {
            return Err(Error::input(format!("now is {now}, not a time in seconds")));
        }
        self.learn(head(packet), now);
        Ok(())
    }

    pub(super) fn learn(&mut self, head: &[u8], now: f64) {
        learn(self.simd, self, head, now);
    }
}

kernel! {
    fn learn(extractor: &mut PilotExtractor, head: &[u8], now: f64) {
        let PilotExtractor { bursts, judge, .. } = extractor;
        let changes = bursts.changes(head);
        match judge {
            Judge::Pooled(hazards) => hazards.observe(bursts, &changes[..8 * head.len()]),
            Judge::Paper(sizes) => sizes.observe(head, now),
        }
        bursts.extend(head, &changes);
    }
}
