//! A Reed-Solomon code that gives parity a byte at a time, and decodes from any part of it.
//!
//! Parity byte j of data d is p_j = sum_i d_i / (x_i + y_j) in GF(256), with the locators
//! x_i = i + 1 and y_j = 255 - j. That is a Cauchy matrix, so any r parity bytes correct e erasures
//! and t errors when e + 2t <= r. Longer data is dealt out to interleaved lanes, each a codeword of
//! its own.

mod decode;
mod guess;

pub(crate) use guess::{Guess, Trust, TrustHistogram};

use super::galois::{ORDER, VECTOR, divide, weighted_sum};
use decode::Codeword;
use std::ops::Range;
use std::sync::LazyLock;

/// A table has a row and a column for each element of the field.
const ROW: usize = ORDER + 1;

/// Row i, column j: 1 / (x_i + y_j), where they differ.
static CAUCHY: LazyLock<Vec<u8>> = LazyLock::new(|| {
    table(|i, j| divide(1, (i.wrapping_add(1) ^ parity_locator(j.into())).max(1)))
});

fn table(entry: impl Fn(u8, u8) -> u8) -> Vec<u8> {
    let at = |index: usize| entry((index / ROW) as u8, index as u8);
    (0..ROW * ROW).map(at).collect()
}

fn parity_locator(index: usize) -> u8 {
    (ORDER - index) as u8
}

/// At least the first `count` parity bytes of one lane.
fn parity_of(data: &[u8], count: usize) -> [u8; ROW] {
    let mut parity = [0; ROW];
    let whole_vectors = &mut parity[..count.next_multiple_of(VECTOR)];
    weighted_sum(data, &CAUCHY, ROW, whole_vectors);
    parity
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
        let from_first = items.get(lane..).unwrap_or_default();
        from_first.iter().step_by(self.lanes)
    }

    /// The parity bytes numbered `wanted`, with zeros for those that do not exist.
    pub fn parity(self, data: &[u8], wanted: Range<usize>) -> Vec<u8> {
        let mut parity = vec![0; wanted.len()];
        let existing = wanted.start..wanted.end.min(self.max_parity_bytes());
        let mut members = [0; ROW];
        for first in existing.clone().take(self.lanes) {
            let pairs = members.iter_mut().zip(self.lane(data, first % self.lanes));
            let count = pairs.map(|(member, &byte)| *member = byte).count();
            let row = parity_of(&members[..count], existing.end.div_ceil(self.lanes));
            let places = parity[first - wanted.start..existing.len()].iter_mut();
            let pairs = places.step_by(self.lanes).zip(&row[first / self.lanes..]);
            pairs.for_each(|(place, &byte)| *place = byte);
        }
        parity
    }

    /// Writes the likeliest data of one lane to its places in `corrected`, and says whether the
    /// parity vouches for it. Otherwise it is a guess, which the caller must check.
    pub fn correct_lane(
        self,
        data: &[Guess],
        parity: &[Guess],
        lane: usize,
        corrected: &mut [u8],
    ) -> bool {
        let parity = &parity[..parity.len().min(self.max_parity_bytes())];
        let mut word = Codeword::new(self.lane(data, lane), self.lane(parity, lane));
        let (bytes, convincing) = word.decode();
        let places = corrected.iter_mut().skip(lane).step_by(self.lanes);
        places.zip(bytes).for_each(|(place, &byte)| *place = byte);
        convincing
    }

    /// The likeliest data. It is a guess whether or not the parity sufficed.
    pub fn correct(self, data: &[Guess], parity: &[Guess]) -> Vec<u8> {
        let mut corrected = vec![0; data.len()];
        for lane in 0..self.lanes.min(data.len()) {
            self.correct_lane(data, parity, lane, &mut corrected);
        }
        corrected
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fec::galois::multiply;
    use rand::RngExt;
    use rand::seq::SliceRandom;

    fn guess(value: u8, trust_bits: f32) -> Guess {
        let trust = Trust::from_bits(trust_bits);
        Guess { value, trust }
    }

    #[test]
    fn parity_is_the_documented_sum() {
        let data: Vec<u8> = (0..300u32).map(|i| (i * i / 7) as u8).collect();
        let parity = ReedSolomon::new(data.len(), 120).parity(&data, 7..410);
        for (index, &byte) in (7..).zip(&parity) {
            let lane = data.iter().skip(index % 3).step_by(3).zip(1..);
            let term = |(&d, x): (&u8, u8)| multiply(d, divide(1, x ^ (255 - index / 3) as u8));
            let sum = (index < 405).then(|| lane.map(term).fold(0, |a, b| a ^ b));
            assert_eq!(byte, sum.unwrap_or(0), "{index}");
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
            let all = data.iter().chain(&parity);
            let mut word: Vec<_> = all.map(|&value| guess(value, 7.0)).collect();
            for byte in &mut word[data.len()..] {
                *byte = if random.random_bool(0.3) {
                    Guess::MISSING
                } else {
                    *byte
                };
            }
            let mut arrived: Vec<_> = word.iter_mut().filter(|g| **g != Guess::MISSING).collect();
            let checks = arrived.len() - data.len();
            let errors = random.random_range(0..=checks / 2);
            arrived.shuffle(&mut random);
            for (count, byte) in arrived.into_iter().take(checks - errors).enumerate() {
                let trust_bits = if count < errors { 7.0 } else { -7.0 };
                *byte = guess(byte.value ^ random.random_range(1..=255), trust_bits);
            }
            let (heard, parity) = word.split_at(data.len());
            assert_eq!(code.correct(heard, parity), data);
        }
    }

    #[test]
    fn lanes_share_a_long_burst_evenly() {
        let data: Vec<u8> = (0..1500u32).map(|i| (i * i / 7) as u8).collect();
        let code = ReedSolomon::new(data.len(), 120);
        let mut heard: Vec<Guess> = data.iter().map(|&byte| guess(byte, 15.0)).collect();
        let burst = 20 * code.lanes();
        heard[333..333 + burst].fill(guess(0xa5, -3.0));
        let parity = code.parity(&data, 0..burst).into_iter();
        let parity: Vec<_> = parity.map(|byte| guess(byte, 15.0)).collect();
        assert_eq!(code.correct(&heard, &parity), data);
    }

    #[test]
    fn a_wrong_correction_is_hardly_ever_convincing() {
        let (mut random, code) = (softphy_sim::seeded(2), ReedSolomon::new(120, 120));
        let (mut right, mut wrong) = (0, 0);
        for _ in 0..3000 {
            let mut heard = [guess(0, 9.0); 120];
            for byte in &mut heard[..30] {
                *byte = guess(
                    u8::from(random.random_bool(0.33)) * random.random::<u8>(),
                    1.0,
                );
            }
            let (parity, mut corrected) = ([guess(0, 20.0); 18], [0; 120]);
            if code.correct_lane(&heard, &parity, 0, &mut corrected) {
                right += usize::from(corrected == [0; 120]);
                wrong += usize::from(corrected != [0; 120]);
            }
        }
        assert!(right > 1000 && wrong <= 3, "{right} {wrong}");
    }
}
