//! Error-tolerant preamble detection in a demodulator's bits (SPaC, 3.2).
//!
//! A preamble is accepted with up to `max_errors` wrong bits, of which no byte may hold two. Of the
//! 2^32 windows of a four-byte preamble, sum C(4, e) 8^e over e <= `max_errors` are accepted: 1, 33,
//! 417, 2465 or 6561. That count is the rate of false alarms in noise.
//!
//! ```
//! use softphy::dsp::preamble::PreambleDetector;
//!
//! let detector = PreambleDetector::new(&[0x1acf_fc1d], 4, 2)?;
//! assert_eq!(detector.classify(0x1acf_fc1c).map(|found| found.errors), Some(1));
//! assert_eq!(detector.classify(0x1acf_fc1e), None); // two errors in one byte
//! # Ok::<(), softphy::Error>(())
//! ```

use crate::{Error, Result};

/// The longest preamble.
pub const MAX_PREAMBLE_BYTES: usize = 8;
/// The most preambles that one detector looks for.
pub const MAX_PREAMBLES: usize = 16;

const LOW_BITS: u64 = 0x0101_0101_0101_0101;
const HIGH_BITS: u64 = LOW_BITS << 7;

/// A preamble that has just ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Detection {
    /// Which of the detector's preambles it is.
    pub index: usize,
    /// How many of its bits were wrong.
    pub errors: usize,
}

/// Looks for any of several preambles in a stream of bits.
#[derive(Debug, Clone)]
pub struct PreambleDetector {
    preambles: Vec<u64>,
    bits: usize,
    max_errors: usize,
    window: u64,
    /// How many bits the window still lacks.
    missing: usize,
}

/// Whether any byte of `errors` holds two ones.
fn crowded(errors: u64) -> bool {
    // b & (b - 1) in each byte. Setting the high bits keeps a borrow from leaving its byte.
    let less_one = ((errors | HIGH_BITS) - LOW_BITS) ^ (!errors & HIGH_BITS);
    errors & less_one != 0
}

impl PreambleDetector {
    /// A detector of `preambles`, each `bytes` long and sent from its most significant bit down.
    ///
    /// Any two must differ in more than 2 `max_errors` bits, so that none is taken for another.
    pub fn new(preambles: &[u64], bytes: usize, max_errors: usize) -> Result<Self> {
        let refuse = |name, reason: String| Err(Error::parameter(name, reason));
        if !(1..=MAX_PREAMBLE_BYTES).contains(&bytes) {
            let reason = format!("{bytes} is not from 1 to {MAX_PREAMBLE_BYTES}");
            return refuse("preamble_bytes", reason);
        }
        if max_errors > bytes {
            let reason = format!("{max_errors} is more than one for each of {bytes} bytes");
            return refuse("max_errors", reason);
        }
        if !(1..=MAX_PREAMBLES).contains(&preambles.len()) {
            let reason = format!("{} given, not 1 to {MAX_PREAMBLES}", preambles.len());
            return refuse("preambles", reason);
        }
        for (i, a) in preambles.iter().enumerate() {
            if a.leading_zeros() < u64::BITS - 8 * bytes as u32 {
                return refuse("preambles", format!("{a:#x} does not fit {bytes} bytes"));
            }
            let too_near = |b: &&u64| (a ^ *b).count_ones() as usize <= 2 * max_errors;
            if let Some(b) = preambles[..i].iter().find(too_near) {
                let reason = format!("{b:#x} and {a:#x} are too alike for {max_errors} errors");
                return refuse("preambles", reason);
            }
        }
        Ok(Self {
            preambles: preambles.to_vec(),
            bits: 8 * bytes,
            max_errors,
            window: 0,
            missing: 8 * bytes,
        })
    }

    /// Takes the next bit, and says whether it ends a preamble.
    #[inline]
    pub fn push(&mut self, bit: bool) -> Option<Detection> {
        self.window = self.window << 1 | u64::from(bit);
        self.missing = self.missing.saturating_sub(1);
        if self.missing > 0 {
            return None;
        }
        self.classify(self.window)
    }

    /// The preamble, if any, for which the low bits of `window` are accepted.
    #[inline]
    pub fn classify(&self, window: u64) -> Option<Detection> {
        let window = window & u64::MAX >> (64 - self.bits);
        let mut differences = self.preambles.iter().map(|p| p ^ window).enumerate();
        differences.find_map(|(index, difference)| {
            let errors = (!crowded(difference)).then(|| difference.count_ones() as usize)?;
            (errors <= self.max_errors).then_some(Detection { index, errors })
        })
    }

    /// Forgets the bits so far.
    pub fn reset(&mut self) {
        self.missing = self.bits;
    }

    /// How many of the possible windows are accepted.
    pub fn accepted_windows(&self) -> u64 {
        let bytes = self.bits as u64 / 8;
        let with_one_more = |count: &mut u64, errors: u64| {
            *count = *count * 8 * (bytes - errors) / (errors + 1);
            Some(*count)
        };
        let damaged: u64 = (0..self.max_errors as u64).scan(1, with_one_more).sum();
        (1 + damaged) * self.preambles.len() as u64
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Alarms in one period of a maximal-length sequence, which shows each window but 0 once.
    fn alarms(detector: &mut PreambleDetector, bits: u32, taps: u32) -> u64 {
        let mut register = 1u32;
        let mut next = || {
            let bit = register & 1;
            register = (register >> 1) ^ (bit * taps);
            bit == 1
        };
        let stream = 0..(1u64 << bits) + u64::from(bits) - 2;
        stream.filter(|_| detector.push(next()).is_some()).count() as u64
    }

    #[test]
    fn false_alarms_in_every_window_of_three_bytes_match_the_count() {
        for (max_errors, count) in [(0, 1), (1, 25), (2, 217), (3, 729)] {
            let mut detector = PreambleDetector::new(&[0xcf_fc1d], 3, max_errors).unwrap();
            assert_eq!(detector.accepted_windows(), count);
            assert_eq!(alarms(&mut detector, 24, 0xe1_0000), count);
        }
    }

    #[test]
    #[ignore = "pushes 2^32 bits"]
    fn false_alarms_in_every_window_of_four_bytes_are_417() {
        let mut detector = PreambleDetector::new(&[0x1acf_fc1d], 4, 2).unwrap();
        assert_eq!(alarms(&mut detector, 32, 0x8020_0003), 417);
    }

    #[test]
    fn of_the_windows_within_four_bits_of_a_preamble_417_are_accepted() {
        let detector = PreambleDetector::new(&[0x1acf_fc1d], 4, 2).unwrap();
        let mut near = std::collections::BTreeSet::from([0x1acf_fc1d_u64]);
        for _ in 0..4 {
            let neighbours = |window| (0..32).map(move |bit| window ^ 1 << bit);
            near.extend(near.clone().into_iter().flat_map(neighbours));
        }
        let accepted = near.iter().filter_map(|&window| detector.classify(window));
        assert_eq!((accepted.count(), detector.accepted_windows()), (417, 417));
    }

    #[test]
    fn an_eight_byte_preamble_is_told_from_another_with_its_errors() {
        let preambles = [0x0347_76c7_2728_95b0, 0xfcb8_8938_d8d7_6a4f];
        let detector = PreambleDetector::new(&preambles, 8, 8).unwrap();
        let found = detector.classify(preambles[1] ^ HIGH_BITS).unwrap();
        assert_eq!((found.index, found.errors), (1, 8));
        assert_eq!(detector.classify(preambles[1] ^ 0x81 << 56), None);
    }

    #[test]
    fn bad_settings_are_refused_with_the_cause() {
        let refusal = |preambles: &[u64], bytes, errors| {
            let refused = PreambleDetector::new(preambles, bytes, errors);
            refused.unwrap_err().to_string()
        };
        assert!(refusal(&[1], 9, 0).contains("preamble_bytes"));
        assert!(refusal(&[1], 2, 3).contains("max_errors"));
        assert!(refusal(&[], 2, 0).contains("0 given"));
        assert!(refusal(&[0x100], 1, 0).contains("does not fit"));
        assert!(refusal(&[0xf0, 0xff], 4, 2).contains("too alike"));
    }
}
