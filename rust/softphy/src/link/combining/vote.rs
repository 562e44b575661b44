//! What several copies say together of each symbol, and which symbols they leave in doubt.

use super::copy::{LLR_STEP, SoftCopy, error_probability};
use super::retry;
use crate::fec::syndrome::Flip;
use crate::frame::{Hint, Phy};
use std::sync::LazyLock;

/// A symbol that is wrong less often than this is not worth a place in any search.
const MIN_DOUBT: f64 = 1.0 / 16384.0;

/// e^|LLR| for each stored magnitude.
static LLR_ODDS: LazyLock<[f64; 128]> =
    LazyLock::new(|| std::array::from_fn(|steps| (steps as f64 * f64::from(LLR_STEP)).exp()));

/// More values that a symbol could be allowed.
pub(super) struct Doubt {
    first_bit: usize,
    pub masks: Vec<u32>,
    /// The factor by which allowing them raises the probability that the search holds the frame.
    pub gain: f64,
    /// The logarithm of the gain for each doubling of the search.
    pub priority: f64,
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

    pub fn flips(&self) -> impl Iterator<Item = Flip> {
        let first_bit = self.first_bit;
        self.masks.iter().map(move |&mask| Flip { first_bit, mask })
    }
}

/// The likeliest value of each symbol, given copies whose errors are independent.
pub(super) struct Vote {
    pub guess: Vec<u8>,
    /// That all of the guess is right.
    pub probability: f64,
    pub doubts: Vec<Doubt>,
}

impl Vote {
    pub fn new(phy: Phy, copies: &[&SoftCopy], llrs: Option<&[&[i8]]>) -> Self {
        let first = copies[0];
        let mut vote = Self {
            guess: vec![0; first.psdu.len()],
            probability: 1.0,
            doubts: Vec::new(),
        };
        let free_bit = retry::free_bit(phy, first.psdu.len()).filter(|_| copies.len() > 1);
        let width = if llrs.is_some() { 1 } else { phy.hint_bits() };
        let (hint_odds, hints_per_byte) = (hint_odds(width), 8 / phy.hint_bits());
        // What a second copy confirms is as good as certain.
        let sure_byte = match copies.len() {
            1 => (1.0 - error_probability(Hint::SURE)).powi(hints_per_byte as i32),
            _ => 1.0,
        };
        for (byte, hints) in first.hints.chunks(hints_per_byte).enumerate() {
            if hints.iter().all(|&hint| hint == Hint::SURE)
                && copies
                    .iter()
                    .all(|copy| copy.psdu[byte] == first.psdu[byte])
                && free_bit.is_none_or(|bit| bit / 8 != byte)
            {
                vote.guess[byte] = first.psdu[byte];
                vote.probability *= sure_byte;
                continue;
            }
            for bit in (8 * byte..8 * byte + 8).step_by(width) {
                if free_bit == Some(bit) {
                    vote.leave_open(bit);
                    continue;
                }
                let value =
                    |copy: &SoftCopy| usize::from(copy.psdu[byte] >> (bit % 8)) % (1 << width);
                let mut odds = [1.0; 16];
                match llrs {
                    Some(llrs) => llrs.iter().map(|llrs| llrs[bit]).for_each(|llr| {
                        odds[usize::from(llr > 0)] *= LLR_ODDS[usize::from(llr.unsigned_abs())];
                    }),
                    None => copies.iter().for_each(|copy| {
                        let hint = copy.hints[bit / width];
                        odds[value(copy)] *= hint_odds[usize::from(hint.value())];
                    }),
                }
                vote.decide(bit, &odds[..1 << width], value(first));
            }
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
        if total - odds[best] < MIN_DOUBT * total {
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
