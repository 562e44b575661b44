//! PP-ARQ joined with incremental redundancy, the question that the thesis leaves open (5.6.2).
//!
//! The receiver does not say where a block is damaged, only how much Reed-Solomon parity it needs:
//! a byte for each byte that it doubts, and two for each error that it expects among the rest.
//! Nothing received is thrown away: parity accumulates, and copies are combined.

use super::calibration::Calibration;
use super::reception::SoftByte;
use super::recovery::{BlockCheck, DamagedCopy, Recovery};
use super::request::Request;
use crate::fec::reed_solomon::{Guess, ReedSolomon, Trust, TrustHistogram};
use std::collections::HashMap;

/// An 802.15.4 block is one lane, with more parity to draw on than it has bytes.
const LANE_BYTES: usize = 120;
/// log2 of the odds against two wrong copies of a byte agreeing. Errors favour a few values.
const AGREEMENT_BITS: f32 = 4.0;
/// Parity that corrects one error which no hint points to.
const CHECKS_PER_ERROR: usize = 2;
/// The margins in a request, in standard deviations. The first leaves 15% of the lanes unsolved,
/// since asking again costs only a few bytes. Later ones concern few lanes, so they can afford to
/// spare the block a third round.
const FIRST_DEVIATIONS: f32 = 1.04;
const LATER_DEVIATIONS: f32 = 3.0;
/// A bit of feedback takes the airtime of up to this many bytes of data, as it goes at the lowest
/// rate.
const BYTES_PER_FEEDBACK_BIT: usize = 1;

/// All that has arrived of one block.
struct Evidence {
    /// Kept as it came, to be compared with the truth in the end.
    first_copy: Vec<SoftByte>,
    image: Vec<Guess>,
    parity: Vec<Guess>,
    /// The likeliest image so far.
    corrected: Vec<u8>,
    /// The lanes of that which their parity does not yet vouch for.
    unsolved: Vec<bool>,
    request: Request,
}

impl Evidence {
    fn new(first_copy: Vec<SoftByte>, image: Vec<Guess>) -> Self {
        Self {
            first_copy,
            image,
            parity: Vec::new(),
            corrected: Vec::new(),
            unsolved: Vec::new(),
            request: Request::Whole,
        }
    }

    fn code(&self) -> ReedSolomon {
        ReedSolomon::new(self.image.len(), LANE_BYTES)
    }

    /// Sets aside what was decoded, since the image has changed.
    fn start_over(&mut self) {
        self.corrected = self.image.iter().map(|guess| guess.value).collect();
        self.unsolved = vec![true; self.code().lanes()];
    }

    /// The block's body, or else none, and what to ask for next is decided.
    fn decode(&mut self, block: &BlockCheck) -> Option<Vec<u8>> {
        let code = self.code();
        for lane in 0..code.lanes().min(self.parity.len()) {
            self.unsolved[lane] = self.unsolved[lane]
                && !code.correct_lane(&self.image, &self.parity, lane, &mut self.corrected);
        }
        let body = block.verify(0, &self.corrected);
        if body.is_none() {
            if !self.unsolved.contains(&true) {
                self.unsolved.fill(true);
            }
            self.request = self.next_request();
        }
        body
    }

    /// The further parity that the neediest unsolved lane calls for.
    fn lane_shortfall(&self) -> usize {
        let code = self.code();
        let shortfall = |lane| {
            let parity = code.lane(&self.parity, lane);
            let bytes = code.lane(&self.image, lane).chain(parity);
            let histogram = TrustHistogram::of(bytes.map(|guess| guess.trust));
            let held = code.lane(&self.parity, lane).count();
            if held == 0 {
                return checks_needed(&histogram, FIRST_DEVIATIONS);
            }
            // By the hints a lane may have had enough already, so that they cannot say what is missing.
            let needed = checks_needed(&histogram, LATER_DEVIATIONS).saturating_sub(held);
            needed.max(CHECKS_PER_ERROR * (2 + held / 16))
        };
        let lanes = (0..code.lanes()).filter(|&lane| self.unsolved[lane]);
        lanes
            .map(shortfall)
            .max()
            .filter(|&rows| rows > 0)
            .unwrap_or(CHECKS_PER_ERROR)
    }

    fn next_request(&self) -> Request {
        let (code, unsolved) = (self.code(), self.unsolved.iter().filter(|&&u| u).count());
        let (lanes, first_row) = (code.lanes(), self.parity.len().div_ceil(code.lanes()));
        let rows = first_row..first_row + self.lane_shortfall();
        if rows.end * lanes > code.max_parity_bytes() {
            Request::Whole
        } else if rows.len() * (lanes - unsolved) > BYTES_PER_FEEDBACK_BIT * lanes {
            Request::LaneParity(rows, self.unsolved.clone())
        } else {
            Request::Parity(rows.start * lanes..rows.end * lanes)
        }
    }
}

/// The fewest checks that will probably decode one codeword: the best split of its bytes into
/// erasures and the rest, whose errors are counted as Poisson.
///
/// The quantile is the normal approximation at so many `deviations`, with its offset fitted to
/// small means.
fn checks_needed(bytes: &TrustHistogram, deviations: f32) -> usize {
    const OFFSET: f32 = 0.42;
    let mut erased: usize = bytes.levels().map(|(_, count)| usize::from(count)).sum();
    let (mut mean, mut fewest) = (0.0, erased);
    for (trust, count) in bytes.levels().rev() {
        mean += trust.chance_wrong() * f32::from(count);
        erased -= usize::from(count);
        let errors = (mean + deviations * mean.sqrt() + OFFSET) as usize;
        fewest = fewest.min(erased + CHECKS_PER_ERROR * errors);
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
    if worse == Guess::MISSING || better.trust == Trust::FULL {
        return better;
    }
    let change_bits = if old.value == new.value {
        (worse.trust.bits() + AGREEMENT_BITS).max(0.0)
    } else {
        worse.trust.chance_wrong().log2()
    };
    Guess {
        trust: Trust::from_bits(better.trust.bits() + change_bits),
        ..better
    }
}

/// The numbers of the parity bytes that answer `request`, in order.
fn parity_numbers(request: &Request) -> impl Iterator<Item = usize> {
    let (numbers, marks) = match request {
        Request::Parity(wanted) => (wanted.clone(), &[true][..]),
        Request::LaneParity(rows, lanes) => {
            (rows.start * lanes.len()..rows.end * lanes.len(), &lanes[..])
        }
        _ => (0..0, &[][..]),
    };
    let marked = numbers.zip(marks.iter().cycle());
    marked.filter_map(|(number, &marked)| marked.then_some(number))
}

#[derive(Default)]
pub(super) struct Adaptive {
    calibration: Calibration,
    blocks: HashMap<u32, Evidence>,
}

impl Recovery for Adaptive {
    fn add_copy(&mut self, block: &BlockCheck, copy: &DamagedCopy) -> Option<Vec<u8>> {
        let bytes = copy.soft_bytes();
        let guesses = bytes.iter().copied().map(self.calibration.guesser());
        match self.blocks.get_mut(&block.number) {
            Some(kept) if kept.image.len() == bytes.len() => {
                let pairs = kept.image.iter_mut().zip(guesses);
                pairs.for_each(|(old, new)| *old = combine(*old, new));
            }
            _ => {
                let image = guesses.collect();
                self.blocks
                    .insert(block.number, Evidence::new(bytes, image));
            }
        }
        let evidence = self.blocks.get_mut(&block.number)?;
        evidence.start_over();
        evidence.decode(block)
    }

    fn request(&self, number: u32) -> Request {
        let evidence = self.blocks.get(&number);
        evidence.map_or(Request::Whole, |evidence| evidence.request.clone())
    }

    fn answer_bytes(&self, request: &Request) -> usize {
        match request {
            Request::Parity(wanted) => wanted.len(),
            Request::LaneParity(rows, lanes) => rows.len() * lanes.iter().filter(|&&l| l).count(),
            _ => 0,
        }
    }

    fn answer(&self, image: &[u8], request: &Request) -> Vec<u8> {
        let code = ReedSolomon::new(image.len(), LANE_BYTES);
        match request {
            Request::Parity(wanted) => code.parity(image, wanted.clone()),
            Request::LaneParity(rows, lanes) if lanes.len() == code.lanes() => {
                let first = rows.start * lanes.len();
                let all = code.parity(image, first..rows.end * lanes.len());
                parity_numbers(request)
                    .map(|number| all[number - first])
                    .collect()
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
        let (evidence, guess) = (
            self.blocks.get_mut(&block.number)?,
            self.calibration.guesser(),
        );
        // The request may have been made for an earlier copy, of another length.
        let existing = evidence.code().max_parity_bytes();
        for (number, byte) in parity_numbers(request).zip(answer) {
            let Some(byte) = byte.filter(|_| number < existing) else {
                continue;
            };
            if number >= evidence.parity.len() {
                evidence.parity.resize(number + 1, Guess::MISSING);
            }
            evidence.parity[number] = combine(evidence.parity[number], guess(byte));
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
