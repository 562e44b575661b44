//! The pilot extractor of one link (paper 5.4). It knows nothing of protocols.

use super::bursts::Bursts;
use super::hazard::Hazards;
use super::paper::HistorySizes;
use super::{HEAD_BYTES, head, pack};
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

#[derive(Debug, Clone)]
enum Predictor {
    Pooled(Box<Hazards>),
    Paper(Box<HistorySizes>),
}

/// Predicts the bits of a link's next packet that have kept their value for long enough.
#[derive(Debug, Clone)]
pub struct PilotExtractor {
    bursts: Bursts,
    predictor: Predictor,
    simd: Simd,
}

impl PilotExtractor {
    /// An extractor that aims to get at most the share `misprediction` of its pilots wrong.
    pub fn new(misprediction: f64, rule: Rule) -> Result<Self> {
        if !(misprediction > 0.0 && misprediction < 0.5) {
            let reason = format!("{misprediction} is not above 0 and below 0.5");
            return Err(Error::parameter("misprediction", reason));
        }
        let predictor = match rule {
            Rule::Pooled => Predictor::Pooled(Box::new(Hazards::new(misprediction as f32))),
            Rule::Paper => Predictor::Paper(Box::new(HistorySizes::new(misprediction))),
        };
        Ok(Self {
            bursts: Bursts::NONE,
            predictor,
            simd: Simd::detect()?,
        })
    }

    /// The pilots of the next packet. Those beyond its end mean nothing.
    pub fn predict(&self) -> Pilots {
        let trusted = match &self.predictor {
            Predictor::Pooled(hazards) => hazards.trusted(&self.bursts),
            Predictor::Paper(sizes) => sizes.trusted(&self.bursts),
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
        let PilotExtractor { bursts, predictor, .. } = extractor;
        let changes = bursts.changes(head);
        match predictor {
            Predictor::Pooled(hazards) => hazards.observe(bursts, &changes[..8 * head.len()]),
            Predictor::Paper(sizes) => sizes.observe(head, now),
        }
        bursts.extend(head, &changes);
    }
}
