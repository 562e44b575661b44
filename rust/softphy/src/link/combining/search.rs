//! From copies to a small space of candidate frames, and from that to the one whose FCS matches.

use super::budget::Account;
use super::heard::{Heard, LLR_STEP, error_probability};
use super::retry;
use crate::fec::crc::Fcs;
use crate::fec::syndrome::{Basis, Flip};
use crate::frame::{Hint, Phy};
use std::sync::LazyLock;

/// A symbol that is wrong less often than this is not worth a place in any search.
const LEAST_DOUBT: f64 = 1.0 / 16384.0;

/// Bytes that differ belong to one burst unless this many equal bytes lie between them.
const BURST_GAP_BYTES: usize = 3;

/// e^|LLR| for each stored magnitude.
static LLR_ODDS: LazyLock<[f64; 128]> =
    LazyLock::new(|| std::array::from_fn(|steps| (steps as f64 * f64::from(LLR_STEP)).exp()));

/// A first guess and changes to it, any subset of which gives a candidate.
pub(super) struct Search {
    guess: Vec<u8>,
    changes: Vec<Vec<Flip>>,
    basis: Basis,
    /// How many candidates the FCS has not been asked about before.
    pub candidates: u64,
}

impl Search {
    /// The candidate whose FCS matches. The changes are independent, so there is at most one.
    pub fn solve(mut self, fcs: Fcs) -> Option<Vec<u8>> {
        let terms = self.basis.solve(fcs.syndrome(&self.guess))?;
        let chosen = |&(i, _): &(usize, _)| terms >> i & 1 == 1;
        for (_, change) in self.changes.iter().enumerate().filter(chosen) {
            change.iter().for_each(|flip| flip.apply(&mut self.guess));
        }
        Some(self.guess)
    }

    /// Frees the most doubtful symbols of the copies' vote, as many as are worth their risk.
    pub fn by_confidence(phy: Phy, copies: &[&Heard], account: &Account) -> Option<Self> {
        let Vote {
            guess,
            probability,
            mut doubts,
        } = Vote::new(phy, copies);
        doubts.sort_by(|a, b| b.priority.total_cmp(&a.priority));
        // A guess that is one of the copies is known to fail, which makes every other likelier.
        let known = !phy.fcs().matches(&guess) && copies.iter().any(|copy| copy.psdu == guess);
        let excluded = if known { probability } else { 0.0 };
        let candidates = |dimensions: usize| (1u64 << dimensions) - u64::from(known);
        let worth = |dimensions, inside: f64| {
            account.worth(
                candidates(dimensions),
                (inside - excluded) / (1.0 - excluded),
            )
        };
        let syndrome = |flip| phy.fcs().flip_syndrome(guess.len(), flip);

        let (mut basis, mut flips, mut inside) = (Basis::default(), Vec::new(), probability);
        let mut best = (worth(0, inside), 0, basis.clone());
        for doubt in doubts {
            let dimensions = flips.len() + doubt.masks.len();
            if dimensions > account.dimensions() {
                break;
            }
            let mut wider = basis.clone();
            if doubt.flips().all(|flip| wider.insert(syndrome(flip))) {
                flips.extend(doubt.flips());
                (basis, inside) = (wider, inside * doubt.gain);
                if worth(dimensions, inside) > best.0 {
                    best = (worth(dimensions, inside), dimensions, basis.clone());
                }
            }
        }
        let (worth, dimensions, basis) = best;
        (worth > 0.0).then(|| Self {
            changes: flips[..dimensions].iter().map(|&f| vec![f]).collect(),
            candidates: candidates(dimensions),
            guess,
            basis,
        })
    }

    /// Ignores hints, and takes each burst of differences from one copy or the other.
    pub fn by_bursts(fcs: Fcs, a: &Heard, b: &Heard) -> Option<Self> {
        let mut changes: Vec<Vec<Flip>> = Vec::new();
        let mut burst_end = 0;
        for byte in (0..a.psdu.len()).filter(|&i| a.psdu[i] != b.psdu[i]) {
            let flip = Flip {
                first_bit: 8 * byte,
                mask: u32::from(a.psdu[byte] ^ b.psdu[byte]),
            };
            match changes.last_mut() {
                Some(burst) if byte < burst_end + BURST_GAP_BYTES => burst.push(flip),
                _ => changes.push(vec![flip]),
            }
            burst_end = byte + 1;
        }
        let mut basis = Basis::default();
        let add = |sum, &flip| sum ^ fcs.flip_syndrome(a.psdu.len(), flip);
        let usable = (2..=fcs.bits() / 4).contains(&changes.len())
            && (changes.iter()).all(|burst| basis.insert(burst.iter().fold(0, add)));
        usable.then(|| Self {
            guess: a.psdu.clone(),
            // Two of the candidates are the copies themselves.
            candidates: (1 << changes.len()) - 2,
            changes,
            basis,
        })
    }
}

/// More values that a symbol could be allowed.
struct Doubt {
    first_bit: usize,
    masks: Vec<u32>,
    /// The factor by which allowing them raises the probability that the search holds the frame.
    gain: f64,
    /// The logarithm of the gain for each doubling of the search.
    priority: f64,
}

impl Doubt {
    fn new(first_bit: usize, masks: Vec<u32>, gain: f64) -> Self {
        Self {
            first_bit,
            priority: gain.ln() / masks.len() as f64,
            masks,
            gain,
        }
    }

    fn flips(&self) -> impl Iterator<Item = Flip> {
        let first_bit = self.first_bit;
        self.masks.iter().map(move |&mask| Flip { first_bit, mask })
    }
}

/// The likeliest value of each symbol, given copies whose errors are independent.
struct Vote {
    guess: Vec<u8>,
    /// That all of the guess is right.
    probability: f64,
    doubts: Vec<Doubt>,
}

impl Vote {
    fn new(phy: Phy, copies: &[&Heard]) -> Self {
        let bytes = copies[0].psdu.len();
        let mut vote = Self {
            guess: vec![0; bytes],
            probability: 1.0,
            doubts: Vec::new(),
        };
        let free_bit = retry::free_bit(phy, bytes).filter(|_| copies.len() > 1);
        let llrs: Option<Vec<&[i8]>> = copies.iter().map(|copy| copy.llrs.as_deref()).collect();
        let width = if llrs.is_some() { 1 } else { phy.hint_bits() };
        let hint_odds = hint_odds(width);
        let llr_odds = &*LLR_ODDS;
        for (symbol, bit) in (0..8 * bytes).step_by(width).enumerate() {
            if free_bit == Some(bit) {
                vote.leave_open(bit);
                continue;
            }
            let mut odds = [1.0; 16];
            match &llrs {
                Some(llrs) => llrs.iter().for_each(|llrs| {
                    let llr = llrs[bit];
                    odds[usize::from(llr > 0)] *= llr_odds[usize::from(llr.unsigned_abs())];
                }),
                None => copies.iter().for_each(|copy| {
                    let value = usize::from(copy.psdu[bit / 8] >> (bit % 8)) % (1 << width);
                    odds[value] *= hint_odds[usize::from(copy.hints[symbol].value())];
                }),
            }
            let received = usize::from(copies[0].psdu[bit / 8] >> (bit % 8)) % (1 << width);
            vote.decide(bit, &odds[..1 << width], received);
        }
        vote
    }

    /// Makes `bit` the first thing that any search tries both ways.
    fn leave_open(&mut self, bit: usize) {
        self.probability /= 2.0;
        self.doubts.push(Doubt {
            priority: f64::INFINITY,
            ..Doubt::new(bit, vec![1], 2.0)
        });
    }

    /// Settles the symbol at `bit`, given each value's unnormalized probability. Ties go to `received`.
    fn decide(&mut self, bit: usize, odds: &[f64], received: usize) {
        let likelier = |a: usize, b: usize| if odds[b] > odds[a] { b } else { a };
        let best = (0..odds.len()).fold(received, likelier);
        let total: f64 = odds.iter().sum();
        self.guess[bit / 8] |= (best << (bit % 8)) as u8;
        self.probability *= odds[best] / total;
        if total - odds[best] < LEAST_DOUBT * total {
            return;
        }
        let single_bits = (0..odds.len().ilog2()).map(|i| 1 << i);
        let any_value = Doubt::new(bit, single_bits.clone().collect(), total / odds[best]);
        let rival = (0..odds.len())
            .filter(|&v| v != best)
            .fold(best ^ 1, likelier);
        let (step, either) = ((best ^ rival) as u32, odds[best] + odds[rival]);
        let rival_value = Doubt::new(bit, vec![step], either / odds[best]);
        if odds.len() > 2 && rival_value.priority > any_value.priority {
            // With `step`, the other bits but one of its own still reach every value.
            let rest = single_bits.filter(|&mask| mask != 1 << step.ilog2());
            let other_values = Doubt::new(bit, rest.collect(), total / either);
            self.doubts.extend([rival_value, other_values]);
        } else {
            self.doubts.push(any_value);
        }
    }
}

/// For each hint, how much likelier the received value of a symbol is than any one other value.
fn hint_odds(symbol_bits: usize) -> [f64; 16] {
    let others = f64::from((1u32 << symbol_bits) - 1);
    std::array::from_fn(|hint| {
        let wrong = error_probability(Hint::saturating(hint as u8));
        (others * (1.0 - wrong) / wrong).max(1.0)
    })
}
