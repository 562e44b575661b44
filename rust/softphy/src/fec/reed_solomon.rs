//! A Reed-Solomon code that gives parity a byte at a time, and decodes from any part of it.
//!
//! Parity byte j of data d is p_j = sum_i d_i / (x_i + y_j) in GF(256), with x_i = i + 1 and
//! y_j = 255 - j. That is a Cauchy matrix, so any r parity bytes correct e erasures and t errors
//! when e + 2t <= r. Longer data is dealt out to interleaved lanes, each a codeword of its own.

use super::galois::{CAUCHY, INVERSE_POWERS, ORDER, POWERS, Row};
use super::galois::{divide, multiply, product, weighted_sum};
use std::ops::Range;

/// Sets of erasures tried for one codeword, besides the likeliest.
const ERASURE_STEPS: usize = 6;
/// With this many checks to spare, a correction is taken without trying other erasures.
const CONVINCING_SPARE_CHECKS: usize = 3;
/// Bits that it takes to say which value a wrong byte should have had.
const WRONG_VALUE_BITS: f32 = 8.0;

/// The value at 1 / z, for every z, of a polynomial given from its constant term up.
fn at_inverses(polynomial: &[u8]) -> Row {
    weighted_sum(polynomial.iter().copied().zip(&*INVERSE_POWERS))
}

/// Coefficient `k` of the product of `polynomial` and `series`.
fn convolve(polynomial: &[u8], series: &[u8], k: usize) -> u8 {
    let pairs = polynomial.iter().zip(series[..=k].iter().rev());
    pairs.fold(0, |sum, (&a, &b)| sum ^ multiply(a, b))
}

fn parity_locator(index: usize) -> u8 {
    (ORDER - index) as u8
}

/// Every parity byte of one lane, by its locator.
fn parity_row(data: impl Iterator<Item = u8>) -> Row {
    weighted_sum(data.zip(&CAUCHY[1..]))
}

/// The shortest recurrence that generates `series`, if it is at most half as long (Berlekamp-Massey).
fn recurrence(series: &[u8]) -> Option<Vec<u8>> {
    let (mut current, mut previous, mut spare) = (vec![1], vec![1], Vec::new());
    let (mut previous_discrepancy, mut shift) = (1, 0);
    for k in 0..series.len() {
        shift += 1;
        let discrepancy = convolve(&current, series, k);
        if discrepancy == 0 {
            continue;
        }
        let grows = shift + previous.len() > current.len();
        if grows {
            spare.clone_from(&current);
            current.resize(shift + previous.len(), 0);
        }
        let factor = divide(discrepancy, previous_discrepancy);
        for (term, &earlier) in current[shift..].iter_mut().zip(&previous) {
            *term ^= multiply(factor, earlier);
        }
        if grows {
            std::mem::swap(&mut previous, &mut spare);
            (previous_discrepancy, shift) = (discrepancy, 0);
        }
    }
    (2 * (current.len() - 1) <= series.len()).then_some(current)
}

/// A received byte.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Guess {
    pub value: u8,
    /// log2 of the odds that `value` is right.
    pub trust: f32,
}

/// The code for one length of data. Data byte i and parity byte i both belong to lane i mod lanes.
#[derive(Debug, Clone, Copy)]
pub(crate) struct ReedSolomon {
    lanes: usize,
    lane_parity_bytes: usize,
}

impl ReedSolomon {
    /// The code with the fewest lanes that hold `data_bytes`, at most `lane_bytes` in each.
    pub fn new(data_bytes: usize, lane_bytes: usize) -> Self {
        Self {
            lanes: data_bytes.div_ceil(lane_bytes).max(1),
            lane_parity_bytes: ORDER - lane_bytes,
        }
    }

    pub fn lanes(self) -> usize {
        self.lanes
    }

    /// How many parity bytes exist.
    pub fn max_parity_bytes(self) -> usize {
        self.lanes * self.lane_parity_bytes
    }

    /// The members of one lane among data or parity.
    pub fn lane<T>(self, items: &[T], lane: usize) -> impl Iterator<Item = &T> {
        items.iter().skip(lane).step_by(self.lanes)
    }

    /// The parity bytes numbered `wanted`, with zeros for those that do not exist.
    pub fn parity(self, data: &[u8], wanted: Range<usize>) -> Vec<u8> {
        if wanted.is_empty() {
            return Vec::new();
        }
        let row = |lane| parity_row(self.lane(data, lane).copied());
        let rows: Vec<Row> = (0..self.lanes).map(row).collect();
        let byte = |index: usize| {
            if index >= self.max_parity_bytes() {
                return 0;
            }
            rows[index % self.lanes][usize::from(parity_locator(index / self.lanes))]
        };
        wanted.map(byte).collect()
    }

    /// The likeliest data that generalized minimum distance decoding (Forney, 1966) finds. It is
    /// a guess whether or not the parity sufficed, so the caller must check it.
    pub fn correct(self, data: &[Guess], parity: &[Option<Guess>]) -> Vec<u8> {
        let parity = &parity[..parity.len().min(self.max_parity_bytes())];
        let mut corrected: Vec<u8> = data.iter().map(|guess| guess.value).collect();
        for lane in 0..self.lanes.min(parity.len()) {
            let word = Codeword::new(self.lane(data, lane), self.lane(parity, lane));
            for (position, error) in word.likeliest_errors() {
                if position < word.data_bytes {
                    corrected[position * self.lanes + lane] ^= error;
                }
            }
        }
        corrected
    }
}

/// One lane as received: its data, then the parity that arrived.
struct Codeword {
    data_bytes: usize,
    locators: Vec<u8>,
    trust: Vec<f32>,
    syndromes: Vec<u8>,
}

impl Codeword {
    fn new<'a>(
        data: impl Iterator<Item = &'a Guess>,
        parity: impl Iterator<Item = &'a Option<Guess>>,
    ) -> Self {
        let (values, mut trust): (Vec<u8>, Vec<f32>) = data.map(|g| (g.value, g.trust)).unzip();
        let mut locators: Vec<u8> = (1..=values.len() as u8).collect();
        let (expected, mut residues) = (parity_row(values.iter().copied()), Vec::new());
        for (index, guess) in parity.enumerate() {
            let Some(guess) = guess else { continue };
            let locator = parity_locator(index);
            residues.push(guess.value ^ expected[usize::from(locator)]);
            locators.push(locator);
            trust.push(guess.trust);
        }
        let mut word = Self {
            data_bytes: values.len(),
            locators,
            trust,
            syndromes: Vec::new(),
        };
        // By Lagrange's identity, an error E at locator z adds E z^l / scale(z) to syndrome l.
        let term = |(&residue, &z)| (divide(residue, word.scale(z)), &POWERS[usize::from(z)]);
        let terms = residues.iter().zip(&word.locators[word.data_bytes..]);
        word.syndromes = weighted_sum(terms.map(term))[..residues.len()].to_vec();
        word
    }

    /// The product of (z + y) over the parity locators y other than z.
    fn scale(&self, z: u8) -> u8 {
        let others = self.locators[self.data_bytes..].iter().filter(|&&y| y != z);
        product(others.map(|y| z ^ y))
    }

    /// Erases more and more of the least trusted bytes, and keeps the likeliest outcome.
    fn likeliest_errors(&self) -> Vec<(usize, u8)> {
        if self.syndromes.iter().all(|&syndrome| syndrome == 0) {
            return Vec::new();
        }
        let checks = self.syndromes.len();
        let mut order: Vec<usize> = (0..self.trust.len()).collect();
        order.sort_by(|&a, &b| self.trust[a].total_cmp(&self.trust[b]));
        let likely_wrong = self.trust.iter().filter(|&&trust| trust <= 0.0).count();
        // An odd check left over corrects nothing, so the counts go down from `checks` in twos.
        let step = 2 * checks.div_ceil(2 * ERASURE_STEPS);
        let counts = (0..=checks).rev().step_by(step).chain([0]);
        let (mut best, mut unerased) = ((f32::INFINITY, Vec::new()), vec![self.syndromes.clone()]);
        for erased in std::iter::once(likely_wrong.min(checks)).chain(counts) {
            for level in unerased.len() - 1..erased {
                unerased.push(self.erase(&unerased[level], order[level]));
            }
            let Some(found) = self.locate(&unerased[erased], &order[erased..]) else {
                continue;
            };
            let errors = self.scaled_errors(&[&order[..erased], &found].concat());
            if checks - erased - 2 * found.len() >= CONVINCING_SPARE_CHECKS {
                best.1 = errors;
                break;
            }
            let surprise = |&(at, _): &(usize, u8)| self.trust[at] + WRONG_VALUE_BITS;
            let cost: f32 = errors.iter().map(surprise).sum();
            if cost < best.0 {
                best = (cost, errors);
            }
        }
        let unscaled = |(at, error)| (at, multiply(error, self.scale(self.locators[at])));
        best.1.into_iter().map(unscaled).collect()
    }

    /// One syndrome fewer, in which the byte at `position` plays no part (Forney, 1965).
    fn erase(&self, syndromes: &[u8], position: usize) -> Vec<u8> {
        let (z, pairs) = (self.locators[position], syndromes.windows(2));
        pairs.map(|pair| pair[1] ^ multiply(z, pair[0])).collect()
    }

    /// Those of `candidates` whose errors explain `syndromes`, if few enough do. Chien search.
    fn locate(&self, syndromes: &[u8], candidates: &[usize]) -> Option<Vec<usize>> {
        let polynomial = recurrence(syndromes)?;
        let values = at_inverses(&polynomial);
        let is_root = |&at: &usize| values[usize::from(self.locators[at])] == 0;
        let positions: Vec<usize> = candidates.iter().copied().filter(is_root).collect();
        (positions.len() == polynomial.len() - 1).then_some(positions)
    }

    /// The errors among `positions`, each over its [`Codeword::scale`]. Forney's formula.
    fn scaled_errors(&self, positions: &[usize]) -> Vec<(usize, u8)> {
        let mut polynomial = vec![0; positions.len() + 1];
        polynomial[0] = 1;
        for (count, &at) in positions.iter().enumerate() {
            let (z, mut lower) = (self.locators[at], 0);
            for term in &mut polynomial[..=count + 1] {
                lower = std::mem::replace(term, *term ^ multiply(lower, z));
            }
        }
        let evaluator = (0..positions.len()).map(|k| convolve(&polynomial, &self.syndromes, k));
        let numerators = at_inverses(&evaluator.collect::<Vec<_>>());
        // The odd terms are x times the derivative.
        polynomial.iter_mut().step_by(2).for_each(|term| *term = 0);
        let slopes = at_inverses(&polynomial);
        let error = |&at: &usize| {
            let z = usize::from(self.locators[at]);
            (at, divide(numerators[z], slopes[z]))
        };
        positions.iter().map(error).filter(|e| e.1 != 0).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::RngExt;
    use rand::seq::SliceRandom;

    #[test]
    fn any_parity_corrects_erasures_and_errors_up_to_the_singleton_bound() {
        let mut random = softphy_sim::seeded(1);
        for _ in 0..500 {
            let data: Vec<u8> = (0..random.random_range(1..=120))
                .map(|_| random.random())
                .collect();
            let code = ReedSolomon::new(data.len(), 120);
            let parity = code.parity(&data, 0..random.random_range(0..=135));
            let sure = |&value: &u8| Some(Guess { value, trust: 30.0 });
            let mut word: Vec<_> = data.iter().chain(&parity).map(sure).collect();
            for lost in &mut word[data.len()..] {
                *lost = lost.filter(|_| random.random_bool(0.7));
            }
            let mut arrived: Vec<&mut Guess> = word.iter_mut().flatten().collect();
            let checks = arrived.len() - data.len();
            let errors = random.random_range(0..=checks / 2);
            arrived.shuffle(&mut random);
            for (count, guess) in arrived.into_iter().take(checks - errors).enumerate() {
                guess.value ^= random.random_range(1..=255);
                guess.trust = if count < errors { 30.0 } else { -8.0 };
            }
            let (heard, parity) = word.split_at(data.len());
            let heard: Vec<Guess> = heard.iter().flatten().copied().collect();
            assert_eq!(code.correct(&heard, parity), data);
        }
    }

    #[test]
    fn lanes_share_a_long_burst_evenly() {
        let data: Vec<u8> = (0..1500u32).map(|i| (i * i / 7) as u8).collect();
        let code = ReedSolomon::new(data.len(), 120);
        let guess = |value, trust| Guess { value, trust };
        let mut heard: Vec<Guess> = data.iter().map(|&byte| guess(byte, 15.0)).collect();
        let burst = 20 * code.lanes();
        heard[333..333 + burst].fill(guess(0xa5, -3.0));
        let parity = code.parity(&data, 0..burst).into_iter();
        let parity: Vec<_> = parity.map(|byte| Some(guess(byte, 15.0))).collect();
        assert_eq!(code.correct(&heard, &parity), data);
    }
}
