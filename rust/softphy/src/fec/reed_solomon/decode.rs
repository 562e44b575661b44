//! Generalized minimum distance decoding (Forney, 1966) of one lane.

use super::guess::{Guess, TRUST_LEVELS, Trust, TrustHistogram};
use super::{ROW, parity_locator, parity_of, table};
use crate::fec::galois::{ORDER, VECTOR, divide, multiply, power, weighted_sum};
use std::sync::LazyLock;

/// Bits that it takes to say which value a wrong byte should have had.
const WRONG_VALUE_BITS: f32 = 8.0;
/// A correction is convincing if it is 2^this times likelier than a chance fit to the checks.
const CONVINCING_BITS: f32 = 10.0;
/// The numbers of erasures that are tried, in steps of an eighth of the checks from the likeliest.
const ERASURE_STEPS: [isize; 6] = [0, 1, -1, 2, -2, 4];

/// Row j, column k: the locator of parity byte j to the power k.
static PARITY_POWERS: LazyLock<Vec<u8>> =
    LazyLock::new(|| table(|j, k| power(parity_locator(j.into()), k)));
/// Row k, column z: z^-k.
static INVERSE_POWERS: LazyLock<Vec<u8>> = LazyLock::new(|| table(|k, z| divide(1, power(z, k))));
/// Row r, column z: the product of (z + y) over the first r parity locators y other than z.
static SCALES: LazyLock<Vec<u8>> = LazyLock::new(|| {
    let mut scales = vec![1; ROW * ROW];
    for at in ROW..scales.len() {
        let factor = at as u8 ^ parity_locator(at / ROW - 1);
        scales[at] = multiply(scales[at - ROW], factor.max(1));
    }
    scales
});

/// Coefficients from the constant term up, between enough zeros for any product to read past them.
#[derive(Clone)]
struct Polynomial {
    padded: [u8; 2 * ROW + VECTOR],
    terms: usize,
}

impl Polynomial {
    fn new(coefficients: &[u8]) -> Self {
        let mut padded = [0; 2 * ROW + VECTOR];
        padded[ROW..][..coefficients.len()].copy_from_slice(coefficients);
        let terms = coefficients.len();
        Self { padded, terms }
    }

    fn coefficients(&self) -> &[u8] {
        &self.padded[ROW..][..self.terms]
    }

    /// The coefficients from `first` to just below `end` of the product with a polynomial that is
    /// given from its highest term down.
    fn product<'a>(
        &self,
        reversed: &[u8],
        (first, end): (usize, usize),
        buffer: &'a mut [u8; ROW],
    ) -> &'a [u8] {
        let rows = &self.padded[ROW + first + 1 - reversed.len()..];
        let sum = &mut buffer[..(end - first).next_multiple_of(VECTOR)];
        weighted_sum(reversed, rows, 1, sum);
        &buffer[..end - first]
    }

    /// Multiplies by 1 + z x.
    fn add_root(&mut self, z: u8, buffer: &mut [u8; ROW]) {
        self.terms += 1;
        let whole_vectors = self.terms.next_multiple_of(VECTOR);
        let product = self.product(&[z, 1], (0, whole_vectors), buffer);
        self.padded[ROW..][..whole_vectors].copy_from_slice(product);
    }

    /// Some coefficients of the product with `other`, as in [`Self::product`].
    fn times<'a>(&self, other: &Self, span: (usize, usize), buffer: &'a mut [u8; ROW]) -> &'a [u8] {
        let mut reversed = [0; ROW];
        reversed[..other.terms].copy_from_slice(other.coefficients());
        reversed[..other.terms].reverse();
        self.product(&reversed[..other.terms], span, buffer)
    }
}

/// The value at 1 / z, for every z, of a polynomial given from its constant term up.
fn at_inverses(coefficients: &[u8]) -> [u8; ROW] {
    let mut values = [0; ROW];
    weighted_sum(coefficients, &INVERSE_POWERS, ROW, &mut values);
    values
}

/// The shortest recurrence that generates `series`, if it is at most half as long (Berlekamp-Massey).
fn recurrence(series: &[u8]) -> Option<([u8; ROW], usize)> {
    let mut current = [0; ROW];
    current[0] = 1;
    let (mut previous, mut terms, mut previous_terms) = (current, 1, 1);
    let (mut previous_discrepancy, mut shift) = (1, 0);
    for k in 0..series.len() {
        shift += 1;
        let pairs = current[..terms].iter().zip(series[..=k].iter().rev());
        let discrepancy = pairs.fold(0, |sum, (&a, &b)| sum ^ multiply(a, b));
        if discrepancy == 0 {
            continue;
        }
        let before = (shift + previous_terms > terms).then_some(current);
        let factor = divide(discrepancy, previous_discrepancy);
        for (term, &earlier) in current[shift..].iter_mut().zip(&previous[..previous_terms]) {
            *term ^= multiply(factor, earlier);
        }
        if let Some(before) = before {
            (terms, previous_terms) = (shift + previous_terms, terms);
            (previous, previous_discrepancy, shift) = (before, discrepancy, 0);
        }
        if 2 * (terms - 1) > series.len() {
            return None;
        }
    }
    Some((current, terms))
}

/// Errors that explain the checks.
#[derive(Default)]
struct Errors {
    /// The locator of each wrong byte, and what must be added to it.
    at: Vec<(u8, u8)>,
    /// -log2 of their likelihood, over that of no error.
    bits: f32,
}

/// One lane as received. Bytes are found by their locators.
pub(super) struct Codeword {
    data: [u8; ROW],
    data_bytes: usize,
    checks: usize,
    trust: [Trust; ROW],
    histogram: TrustHistogram,
    syndromes: Polynomial,
}

impl Codeword {
    pub fn new<'a>(
        data: impl Iterator<Item = &'a Guess>,
        parity: impl Iterator<Item = &'a Guess>,
    ) -> Self {
        let (mut values, mut trust) = ([0; ROW], [Trust::FULL; ROW]);
        let (mut residues, mut data_bytes, mut checks) = ([0; ROW], 0, 0);
        for (index, guess) in data.enumerate() {
            (values[index], trust[index + 1]) = (guess.value, guess.trust);
            data_bytes += 1;
        }
        for (index, guess) in parity.enumerate() {
            (residues[index], trust[ORDER - index]) = (guess.value, guess.trust);
            checks = if *guess == Guess::MISSING {
                checks
            } else {
                index + 1
            };
        }
        // By Lagrange's identity, an error E at locator z adds E z^l / scale(z) to syndrome l.
        let (expected, scales) = (
            parity_of(&values[..data_bytes], checks),
            &SCALES[checks * ROW..],
        );
        for (index, residue) in residues[..checks].iter_mut().enumerate() {
            *residue = divide(*residue ^ expected[index], scales[ORDER - index]);
        }
        let mut syndromes = [0; ROW];
        let whole_vectors = &mut syndromes[..checks.next_multiple_of(VECTOR)];
        weighted_sum(&residues[..checks], &PARITY_POWERS, ROW, whole_vectors);
        let present = trust[1..=data_bytes].iter().chain(&trust[ROW - checks..]);
        Self {
            data: values,
            data_bytes,
            checks,
            trust,
            histogram: TrustHistogram::of(present.copied()),
            syndromes: Polynomial::new(&syndromes[..checks]),
        }
    }

    /// The likeliest data that was found, and whether it is convincing.
    pub fn decode(&mut self) -> (&[u8], bool) {
        let room_bits = WRONG_VALUE_BITS * self.checks as f32 - CONVINCING_BITS;
        let convincing_bits = room_bits - self.histogram.bits_against_no_error();
        let errors = match self.syndromes.coefficients().iter().all(|&s| s == 0) {
            true => Some(Errors::default()),
            false => self.likeliest_errors(convincing_bits),
        };
        for &(locator, error) in errors.iter().flat_map(|errors| &errors.at) {
            self.data[usize::from(locator) - 1] ^= error;
        }
        let convincing = errors.is_some_and(|errors| errors.bits <= convincing_bits);
        (&self.data[..self.data_bytes], convincing)
    }

    /// The locators of all bytes, the least trusted first.
    fn by_trust(&self) -> [u8; ROW] {
        let (mut next, mut start, mut order) = ([0; TRUST_LEVELS], 0, [0; ROW]);
        for (trust, count) in self.histogram.levels() {
            next[trust.level()] = start;
            start += count;
        }
        for locator in (1..=self.data_bytes).chain(ROW - self.checks..ROW) {
            let place = &mut next[self.trust[locator].level()];
            order[usize::from(*place)] = locator as u8;
            *place += 1;
        }
        order
    }

    /// The number of erasures that leaves the most standard deviations between the errors that are
    /// expected among the other bytes and those that can be corrected.
    fn likeliest_erasures(&self, order: &[u8]) -> usize {
        let (mut mean, mut best) = (self.histogram.expected_errors(), (f32::NEG_INFINITY, 0));
        for (erased, &next) in order[..=self.checks].iter().enumerate() {
            let corrected = ((self.checks - erased) / 2) as f32;
            let deviations = (corrected + 1.0).sqrt() - mean.max(0.0).sqrt();
            if deviations >= best.0 {
                best = (deviations, erased);
            }
            mean -= self.trust[usize::from(next)].chance_wrong();
        }
        best.1
    }

    /// Tries several numbers of erasures, until one gives errors of at most `convincing_bits`.
    fn likeliest_errors(&self, convincing_bits: f32) -> Option<Errors> {
        let order = &self.by_trust()[..self.data_bytes + self.checks];
        // An odd check left over corrects nothing, so the numbers differ by twos.
        let (likeliest, step) = (self.likeliest_erasures(order), 2 * self.checks.div_ceil(16));
        let (mut best, mut tried) = (None::<Errors>, [false; ROW]);
        for steps in ERASURE_STEPS {
            let erased = likeliest.saturating_add_signed(steps * step as isize);
            let erased = erased.min(self.checks);
            if std::mem::replace(&mut tried[erased], true) {
                continue;
            }
            let Some(errors) = self.errors_with_erasures(order, erased) else {
                continue;
            };
            if errors.bits <= convincing_bits {
                return Some(errors);
            }
            best = best
                .filter(|best| best.bits <= errors.bits)
                .or(Some(errors));
        }
        best
    }

    /// Errors-and-erasures decoding, with the first bytes of `order` erased.
    fn errors_with_erasures(&self, order: &[u8], erased: usize) -> Option<Errors> {
        let (mut locator, buffer) = (Polynomial::new(&[1]), &mut [0; ROW]);
        let (erasures, others) = order.split_at(erased);
        erasures.iter().for_each(|&z| locator.add_root(z, buffer));
        // Forney's syndromes (1965), in which the erased bytes play no part.
        let modified = self
            .syndromes
            .times(&locator, (erased, self.checks), buffer);
        let (recurrence, terms) = recurrence(modified)?;
        let mut suspects = erasures.to_vec();
        if terms > 1 {
            // Chien's search.
            let values = at_inverses(&recurrence[..terms]);
            suspects.extend(others.iter().filter(|&&z| values[usize::from(z)] == 0));
            if suspects.len() != erased + terms - 1 {
                return None;
            }
            (suspects[erased..].iter()).for_each(|&z| locator.add_root(z, buffer));
        }
        // Forney's formula. The locator's odd terms are x times its derivative.
        let numerators = at_inverses(self.syndromes.times(&locator, (0, suspects.len()), buffer));
        let odd_terms = &mut buffer[..locator.terms];
        odd_terms.copy_from_slice(locator.coefficients());
        odd_terms.iter_mut().step_by(2).for_each(|term| *term = 0);
        let (slopes, scales) = (at_inverses(odd_terms), &SCALES[self.checks * ROW..]);
        let mut errors = Errors::default();
        errors.at.reserve(suspects.len());
        for z in suspects {
            let at = usize::from(z);
            if numerators[at] != 0 {
                let error = multiply(divide(numerators[at], slopes[at]), scales[at]);
                errors.at.push((z, error));
                errors.bits += self.trust[at].bits() + WRONG_VALUE_BITS;
            }
        }
        Some(errors)
    }
}
