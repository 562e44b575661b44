//! A Reed-Solomon code that gives parity a byte at a time, and decodes from any part of it.
//!
//! Parity byte j of data d is p_j = sum_i d_i / (x_i + y_j) in GF(256), with x_i = i + 1 and
//! y_j = 255 - j. That is a Cauchy matrix, so any r parity bytes correct e erasures and t errors
//! when e + 2t <= r. Longer data is dealt out to interleaved lanes, each a codeword of its own.

use std::ops::Range;

/// x^8 + x^4 + x^3 + x^2 + 1.
const FIELD_POLYNOMIAL: u16 = 0x11d;
/// The nonzero elements of the field, and so the most bytes in a codeword.
const ORDER: usize = 255;
/// The logarithm given to zero: any sum with it lands in the zeros that end [`EXP`].
const LOG_ZERO: u16 = 511;
/// Sets of erasures tried for one codeword, besides the likeliest.
const ERASURE_STEPS: usize = 6;
/// With this many checks to spare, a correction is taken without trying other erasures.
const CONVINCING_SPARE_CHECKS: usize = 3;
/// Bits that it takes to say which value a wrong byte should have had.
const WRONG_VALUE_BITS: f32 = 8.0;

const TABLES: ([u8; 1024], [u16; 256]) = {
    let (mut exp, mut log) = ([0; 1024], [LOG_ZERO; 256]);
    let (mut power, mut i) = (1u16, 0);
    while i < ORDER {
        (exp[i], exp[i + ORDER]) = (power as u8, power as u8);
        log[power as usize] = i as u16;
        power = (power << 1) ^ ((power >> 7) * FIELD_POLYNOMIAL);
        i += 1;
    }
    (exp, log)
};
static EXP: [u8; 1024] = TABLES.0;
static LOG: [u16; 256] = TABLES.1;

fn multiply(a: u8, b: u8) -> u8 {
    EXP[usize::from(LOG[usize::from(a)] + LOG[usize::from(b)]) % EXP.len()]
}

/// a / b, for b other than zero.
fn divide(a: u8, b: u8) -> u8 {
    EXP[(usize::from(LOG[usize::from(a)]) + ORDER - usize::from(LOG[usize::from(b)])) % EXP.len()]
}

/// The value at `x` of a polynomial given from its constant term up.
fn evaluate(polynomial: &[u8], x: u8) -> u8 {
    let terms = polynomial.iter().rev();
    terms.fold(0, |sum, term| multiply(sum, x) ^ term)
}

fn parity_locator(index: usize) -> u8 {
    (ORDER - index) as u8
}

fn parity_byte(data: impl Iterator<Item = u8>, locator: u8) -> u8 {
    let terms = data.zip(1..=u8::MAX);
    terms.fold(0, |sum, (byte, x)| sum ^ divide(byte, x ^ locator))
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
        let byte = |index: usize| {
            if index >= self.max_parity_bytes() {
                return 0;
            }
            let lane = self.lane(data, index % self.lanes).copied();
            parity_byte(lane, parity_locator(index / self.lanes))
        };
        wanted.map(byte).collect()
    }

    /// The likeliest data that generalized minimum distance decoding (Forney, 1966) finds. It is
    /// a guess whether or not the parity sufficed, so the caller must check it.
    pub fn correct(self, data: &[Guess], parity: &[Option<Guess>]) -> Vec<u8> {
        let parity = &parity[..parity.len().min(self.max_parity_bytes())];
        let mut corrected: Vec<u8> = data.iter().map(|guess| guess.value).collect();
        for lane in 0..self.lanes {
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
        let mut residues = Vec::new();
        for (index, guess) in parity.enumerate() {
            let Some(guess) = guess else { continue };
            let locator = parity_locator(index);
            residues.push(guess.value ^ parity_byte(values.iter().copied(), locator));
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
        let mut syndromes = vec![0; residues.len()];
        for (&residue, &locator) in residues.iter().zip(&word.locators[word.data_bytes..]) {
            let mut term = divide(residue, word.scale(locator));
            for syndrome in &mut syndromes {
                *syndrome ^= term;
                term = multiply(term, locator);
            }
        }
        word.syndromes = syndromes;
        word
    }

    /// The product of (z + y) over the parity locators y other than z.
    fn scale(&self, z: u8) -> u8 {
        let others = self.locators[self.data_bytes..].iter().filter(|&&y| y != z);
        others.fold(1, |product, y| multiply(product, z ^ y))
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
        let mut best = (f32::INFINITY, Vec::new());
        for erased in std::iter::once(likely_wrong.min(checks)).chain(counts) {
            let Some((errors, spare_checks)) = self.solve(&order[..erased]) else {
                continue;
            };
            if spare_checks >= CONVINCING_SPARE_CHECKS {
                return errors;
            }
            let surprise = |&(at, _): &(usize, u8)| self.trust[at] + WRONG_VALUE_BITS;
            let cost: f32 = errors.iter().map(surprise).sum();
            if cost < best.0 {
                best = (cost, errors);
            }
        }
        best.1
    }

    /// The errors, by position, and the checks left unused. Chien search and Forney's formula.
    fn solve(&self, erased: &[usize]) -> Option<(Vec<(usize, u8)>, usize)> {
        let polynomial = self.locator_polynomial(erased);
        let degree = polynomial.len() - 1;
        let spare_checks = (self.syndromes.len() + erased.len()).checked_sub(2 * degree)?;
        let is_root = |&at: &usize| evaluate(&polynomial, divide(1, self.locators[at])) == 0;
        let positions: Vec<usize> = (0..self.locators.len()).filter(is_root).collect();
        if positions.len() != degree {
            return None;
        }
        let evaluator: Vec<u8> = (0..degree).map(|k| self.convolve(&polynomial, k)).collect();
        let derivative: Vec<u8> = polynomial.iter().skip(1).step_by(2).copied().collect();
        let error = |at: usize| {
            let (z, root) = (self.locators[at], divide(1, self.locators[at]));
            let slope = evaluate(&derivative, multiply(root, root));
            let scaled = divide(multiply(z, evaluate(&evaluator, root)), slope);
            (at, multiply(scaled, self.scale(z)))
        };
        let errors = positions.into_iter().map(error).filter(|e| e.1 != 0);
        Some((errors.collect(), spare_checks))
    }

    /// Coefficient `k` of the product of `polynomial` and the syndromes.
    fn convolve(&self, polynomial: &[u8], k: usize) -> u8 {
        let pairs = polynomial.iter().zip(self.syndromes[..=k].iter().rev());
        pairs.fold(0, |sum, (&a, &b)| sum ^ multiply(a, b))
    }

    /// Berlekamp-Massey, started from the erasures.
    fn locator_polynomial(&self, erased: &[usize]) -> Vec<u8> {
        let checks = self.syndromes.len();
        let mut current = vec![0; checks + 1];
        current[0] = 1;
        for (count, &at) in erased.iter().enumerate() {
            for i in (0..=count).rev() {
                current[i + 1] ^= multiply(current[i], self.locators[at]);
            }
        }
        let (mut previous, mut degree) = (current.clone(), erased.len());
        for k in erased.len()..checks {
            previous.rotate_right(1);
            let discrepancy = self.convolve(&current[..=degree], k);
            if discrepancy == 0 {
                continue;
            }
            let grows = 2 * degree <= k + erased.len();
            for (term, earlier) in current.iter_mut().zip(&mut previous) {
                let before = *term;
                *term ^= multiply(discrepancy, *earlier);
                if grows {
                    *earlier = divide(before, discrepancy);
                }
            }
            if grows {
                degree = k + 1 + erased.len() - degree;
            }
        }
        current.truncate(degree + 1);
        current
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::RngExt;
    use rand::seq::SliceRandom;

    #[test]
    fn the_tables_multiply_as_polynomials_do() {
        for (a, b) in (0..=255u8).flat_map(|a| (0..=255u8).map(move |b| (a, b))) {
            let product = (0..8).rev().fold(0u16, |sum, bit| {
                (sum << 1)
                    ^ ((sum >> 7) * FIELD_POLYNOMIAL)
                    ^ (u16::from(a) * u16::from(b >> bit & 1))
            });
            assert_eq!(u16::from(multiply(a, b)), product);
            assert!(b == 0 || divide(multiply(a, b), b) == a);
        }
    }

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
