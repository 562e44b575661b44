//! The matched filter, and how well its output matches each word at each carrier offset.

use super::word::{CHIP_TICKS, PULSE, PULSE_LEAD_TICKS, Signs, WORD_CHIPS, Word};
use crate::Sample;
use crate::dsp::finite::usable;
use crate::dsp::lanes::{LANES, Lanes, Points, Vector, vector_kernel};
use crate::simd::Simd;

/// A word is matched together with the chip before it.
pub(super) const CHIPS: usize = WORD_CHIPS + 1;
/// From the start of a word to the tick after the peak of its last chip in the filter's output.
pub(super) const READY_TICKS: u64 =
    (WORD_CHIPS as u64 - 1) * CHIP_TICKS + PULSE.len() as u64 - PULSE_LEAD_TICKS;
/// Sixteen carriers, so far apart in turns a chip, cover 125 kHz either way and lose 0.4 dB at most.
const CARRIER_STEP: f32 = 1.0 / 32.0;
const KEPT_TICKS: usize = 128;

/// For each of [`Word::ALL`] and each carrier: the share of the chips' energy that it explains.
///
/// This does not depend on the level. For noise it exceeds x with probability (1 - x)^10.
pub(super) type Matches = [Lanes; Word::ALL.len()];

/// Filters the feedback channel, and remembers the last three words' time.
#[derive(Debug)]
pub struct Filter {
    input: [Sample; PULSE.len()],
    output: [Sample; KEPT_TICKS],
    now: u64,
    /// The phase of each carrier at each chip.
    carriers: [Points; CHIPS],
    pub(crate) nonfinite_samples: u64,
}

impl Default for Filter {
    fn default() -> Self {
        let turns = (Lanes::RAMP - (LANES - 1) as f32 / 2.0) * CARRIER_STEP;
        Self {
            input: [Sample::ZERO; PULSE.len()],
            output: [Sample::ZERO; KEPT_TICKS],
            now: 0,
            carriers: std::array::from_fn(|chip| Points::cis(turns * chip as f32)),
            nonfinite_samples: 0,
        }
    }
}

impl Filter {
    /// Takes the next sample.
    pub fn push(&mut self, sample: Sample) {
        let is_usable = usable(&sample);
        self.nonfinite_samples += u64::from(!is_usable);
        self.input.copy_within(1.., 0);
        self.input[PULSE.len() - 1] = if is_usable { sample } else { Sample::ZERO };
        let terms = self.input.iter().zip(PULSE).map(|(x, level)| x * level);
        self.output[self.now as usize % KEPT_TICKS] = terms.sum();
        self.now += 1;
    }

    /// How many samples it has had.
    pub(super) fn now(&self) -> u64 {
        self.now
    }

    /// The matches of a word that was ready at tick `ready`, at most a word's time ago.
    pub(super) fn matches(&self, simd: Simd, ready: u64) -> Matches {
        self.early_matches(simd, ready, WORD_CHIPS)
    }

    /// The matches of only the first `count` chips of a word that will be ready at tick `ready`.
    pub(super) fn early_matches(&self, simd: Simd, ready: u64, count: usize) -> Matches {
        correlate(simd, &self.chips(ready, count), count + 1, &self.carriers)
    }

    /// The match on each carrier of any one word.
    pub(super) fn matches_of(&self, ready: u64, signs: Signs) -> Lanes {
        let chips = self.chips(ready, WORD_CHIPS);
        let mut sum = Points::splat(chips[0]);
        for ((&chip, carrier), sign) in chips.iter().zip(self.carriers).skip(1).zip(signs) {
            sum += Points::splat(chip).mul_conj(carrier) * sign;
        }
        let energy: f32 = chips.iter().map(Sample::norm_sqr).sum();
        sum.norm_sqr() * (1.0 / (CHIPS as f32 * energy + f32::MIN_POSITIVE))
    }

    /// The chips of a word and the one before it, turned back by the carrier of `lane`.
    pub(super) fn derotated_chips(&self, ready: u64, lane: usize) -> [Sample; CHIPS] {
        let mut chips = self.chips(ready, WORD_CHIPS);
        for (chip, carrier) in chips.iter_mut().zip(&self.carriers) {
            *chip *= Sample::new(carrier.re.0[lane], -carrier.im.0[lane]);
        }
        chips
    }

    fn chips(&self, ready: u64, count: usize) -> [Sample; CHIPS] {
        let mut chips = [Sample::ZERO; CHIPS];
        for (chip, value) in chips[..=count].iter_mut().enumerate() {
            let age = 1 + (WORD_CHIPS - chip) as u64 * CHIP_TICKS;
            *value = self.output[ready.wrapping_sub(age) as usize % KEPT_TICKS];
        }
        chips
    }
}

vector_kernel! {
    fn correlate<V>(chips: &[Sample; CHIPS], count: usize, carriers: &[Points; CHIPS]) -> Matches {
        const SIGNS: [[f32; WORD_CHIPS]; 4] =
            [Word::Sync.signs(), Word::Ack.signs(), Word::Nack.signs(), Word::Eos.signs()];
        let (mut sums, mut energy) = ([Points::<V>::splat(chips[0]); 4], chips[0].norm_sqr());
        for chip in 1..CHIPS {
            let turned = Points::splat(chips[chip]).mul_conj(carriers[chip].on());
            for (sum, signs) in sums.iter_mut().zip(&SIGNS) {
                *sum += turned * signs[chip - 1];
            }
            energy += chips[chip].norm_sqr();
        }
        let scale = 1.0 / (count as f32 * energy + f32::MIN_POSITIVE);
        let mut matches = [Lanes::ZERO; 4];
        for (share, sum) in matches.iter_mut().zip(sums) {
            *share = (sum.norm_sqr() * scale).lanes();
        }
        matches
    }
}

/// How much likelier a word with this match is than noise, with level, phase and noise all unknown.
pub(super) fn likelihood_ratio(share: f32) -> f32 {
    /// Keeps the ratio of a perfect match finite.
    const MIN_UNEXPLAINED: f32 = 1e-3;
    (1.0 - share)
        .max(MIN_UNEXPLAINED)
        .powi(-(WORD_CHIPS as i32))
}

/// The best match on each carrier, among some words' `matches`.
pub(super) fn best(matches: &[Lanes]) -> Lanes {
    matches.iter().fold(Lanes::ZERO, |all, one| all.max(*one))
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::f32::consts::TAU;

    #[test]
    fn every_path_matches_as_the_formula_does() {
        let (mut filter, mut random) = (Filter::default(), softphy_sim::seeded(1));
        for _ in 0..KEPT_TICKS {
            let noise = softphy_sim::channel::gaussian(&mut random);
            filter.push(Sample::new(noise.re, noise.im));
        }
        let chips: Vec<Sample> = filter.output[87..].iter().step_by(4).copied().collect();
        let energy: f32 = chips.iter().map(Sample::norm_sqr).sum();
        for (simd, word) in Simd::available().flat_map(|simd| Word::ALL.map(|word| (simd, word))) {
            let found = filter.matches(simd, filter.now())[word as usize];
            for (lane, found) in found.0.into_iter().enumerate() {
                let radians = TAU * (lane as f32 - 7.5) / 32.0;
                let term =
                    |i: usize| chips[i] * word.signs()[i - 1] * Sample::cis(-radians * i as f32);
                let sum = chips[0] + (1..CHIPS).map(term).sum::<Sample>();
                assert!((found - sum.norm_sqr() / (11.0 * energy)).abs() < 1e-4);
            }
        }
    }
}
