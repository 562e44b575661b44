//! PP-ARQ joined with incremental redundancy, the question that the thesis leaves open (5.6.2).
//!
//! The receiver does not say where a block is damaged, only how much Reed-Solomon parity it needs:
//! a byte for each byte that it doubts, and two for each error that it expects among the rest.
//! Nothing received is thrown away: parity accumulates, and copies are combined.

use super::calibration::{Calibration, MAX_TRUST};
use super::heard::SoftByte;
use super::recovery::{BlockCheck, DamagedCopy, Recovery};
use super::request::Request;
use crate::fec::reed_solomon::{Guess, ReedSolomon};
use std::collections::HashMap;

/// An 802.15.4 block is one lane, with more parity to draw on than it has bytes.
const LANE_BYTES: usize = 120;
/// log2 of the odds against two wrong copies of a byte agreeing. Errors favour a few values.
const AGREEMENT_BITS: f32 = 4.0;
/// Parity that corrects one error which no hint points to.
const CHECKS_PER_ERROR: usize = 2;

/// All that has arrived of one block.
struct Evidence {
    /// Kept as it came, to be compared with the truth in the end.
    first_copy: Vec<SoftByte>,
    image: Vec<Guess>,
    parity: Vec<Option<Guess>>,
}

impl Evidence {
    fn code(&self) -> ReedSolomon {
        ReedSolomon::new(self.image.len(), LANE_BYTES)
    }

    fn decode(&self, block: &BlockCheck) -> Option<Vec<u8>> {
        block.verify(0, &self.code().correct(&self.image, &self.parity))
    }

    /// The further parity that the neediest lane calls for, and the parity that it has.
    fn lane_shortfall(&self) -> (usize, usize) {
        let code = self.code();
        let shortfall = |lane| {
            let parity = || code.lane(&self.parity, lane).flatten();
            let needed = checks_needed(code.lane(&self.image, lane).chain(parity()), code.lanes());
            let held = parity().count();
            (needed.saturating_sub(held), held)
        };
        (0..code.lanes()).map(shortfall).max().unwrap_or_default()
    }
}

/// The fewest checks that will probably decode one of `lanes` codewords: the best split of its
/// bytes into erasures and the rest, whose errors are counted as Poisson.
///
/// Asking again costs only a few bytes, so all lanes together are allowed to fail about 15% of
/// the time. The quantile is the normal approximation, with its offset fitted to small means.
fn checks_needed<'a>(bytes: impl Iterator<Item = &'a Guess>, lanes: usize) -> usize {
    const DEVIATIONS: f32 = 1.04;
    const OFFSET: f32 = 0.42;
    let deviations = DEVIATIONS + (lanes as f32).ln() / 2.0;
    let mut chances: Vec<f32> = bytes.map(|byte| 1.0 / (1.0 + byte.trust.exp2())).collect();
    chances.sort_by(f32::total_cmp);
    let (mut mean, mut fewest) = (0.0, chances.len());
    for (kept, chance) in (1..).zip(&chances) {
        mean += chance;
        let errors = (mean + deviations * mean.sqrt() + OFFSET) as usize;
        fewest = fewest.min(chances.len() - kept + CHECKS_PER_ERROR * errors);
    }
    fewest
}

/// What two independent copies of a byte say together.
fn combine(old: Guess, new: Guess) -> Guess {
    let (better, worse) = if old.trust > new.trust {
        (old, new)
    } else {
        (new, old)
    };
    let trust = if old.value == new.value {
        (better.trust + (worse.trust + AGREEMENT_BITS).max(0.0)).min(MAX_TRUST)
    } else {
        better.trust - (1.0 + worse.trust.exp2()).log2()
    };
    Guess { trust, ..better }
}

#[derive(Default)]
pub(super) struct Adaptive {
    calibration: Calibration,
    blocks: HashMap<u32, Evidence>,
}

impl Recovery for Adaptive {
    fn add_copy(&mut self, block: &BlockCheck, copy: &DamagedCopy) -> Option<Vec<u8>> {
        let heard = copy.soft_bytes();
        let guesses = heard.iter().copied().map(self.calibration.guesser());
        match self.blocks.get_mut(&block.number) {
            Some(kept) if kept.image.len() == heard.len() => {
                kept.image
                    .iter_mut()
                    .zip(guesses)
                    .for_each(|(old, new)| *old = combine(*old, new));
            }
            _ => {
                let image = guesses.collect();
                let evidence = Evidence {
                    first_copy: heard,
                    image,
                    parity: Vec::new(),
                };
                self.blocks.insert(block.number, evidence);
            }
        }
        self.blocks[&block.number].decode(block)
    }

    fn request(&self, number: u32) -> Request {
        let Some(evidence) = self.blocks.get(&number) else {
            return Request::Whole;
        };
        let (code, start) = (evidence.code(), evidence.parity.len());
        let lane_bytes = match evidence.lane_shortfall() {
            // The hints are content and the FCS is not, so they give no measure: grow by a quarter.
            (0, held) => CHECKS_PER_ERROR * (1 + held / 8),
            (shortfall, _) => shortfall,
        };
        let wanted = start..start + lane_bytes * code.lanes();
        if wanted.end > code.max_parity_bytes() {
            return Request::Whole;
        }
        Request::Parity(wanted)
    }

    fn answer_bytes(&self, request: &Request) -> usize {
        match request {
            Request::Parity(wanted) => wanted.len(),
            _ => 0,
        }
    }

    fn answer(&self, image: &[u8], request: &Request) -> Vec<u8> {
        match request {
            Request::Parity(wanted) => {
                ReedSolomon::new(image.len(), LANE_BYTES).parity(image, wanted.clone())
            }
            _ => Vec::new(),
        }
    }

    fn add_answer(
        &mut self,
        block: &BlockCheck,
        request: &Request,
        answer: &[Option<SoftByte>],
    ) -> Option<Vec<u8>> {
        let (Request::Parity(wanted), Some(evidence)) =
            (request, self.blocks.get_mut(&block.number))
        else {
            return None;
        };
        let guess = self.calibration.guesser();
        evidence
            .parity
            .resize(evidence.parity.len().max(wanted.end), None);
        for (kept, new) in evidence.parity[wanted.clone()].iter_mut().zip(answer) {
            *kept = kept.iter().copied().chain(new.map(&guess)).reduce(combine);
        }
        evidence.decode(block)
    }

    fn forget(&mut self, block: &BlockCheck, data: &[u8]) {
        if let Some(evidence) = self.blocks.remove(&block.number) {
            let image = [data, &block.fcs(0, data)].concat();
            self.calibration.learn(&evidence.first_copy, &image);
        }
    }
}
