//! Any receiver's feedback as a busy tone (3.4).
//!
//! Words are matched rather than energy measured. That needs no threshold in dBFS, and tells EOS,
//! which frees the channel however long it is repeated, from the rest.

use super::filter::{Filter, best};
use super::{WORD_TICKS, Word};
use crate::dsp::lanes::{Lanes, Vector};
use crate::simd::Simd;

/// Every second tick is tried as the end of a word.
const STEP_TICKS: u64 = 2;
const TIMINGS: usize = (WORD_TICKS / STEP_TICKS) as usize;
/// Two words in a row must match this well on average. Noise does once in about 10^4 words.
const LEAST_MATCH: f32 = 0.62;
/// One word alone must match better by this much.
const SINGLE_PENALTY: f32 = 0.25;

#[derive(Clone, Copy)]
struct Timing {
    /// The best match of its last word, on each carrier.
    last: Lanes,
    /// How well it has lately matched, ending in EOS and ending in another word.
    free: f32,
    busy: f32,
}

pub(crate) struct BusyTone {
    simd: Simd,
    timings: [Timing; TIMINGS],
    is_busy: bool,
}

impl BusyTone {
    pub fn new(simd: Simd) -> Self {
        let unheard = Timing {
            last: Lanes::ZERO,
            free: 0.0,
            busy: 0.0,
        };
        Self {
            simd,
            timings: [unheard; TIMINGS],
            is_busy: false,
        }
    }

    /// Whether a receiver is in the middle of a frame. Call this after each sample.
    pub fn poll(&mut self, filter: &Filter) -> bool {
        if filter.now().is_multiple_of(STEP_TICKS) {
            let matches = filter.matches(self.simd, filter.now());
            let timing = &mut self.timings[(filter.now() / STEP_TICKS) as usize % TIMINGS];
            let (others, eos) = (
                best(&matches[..Word::Eos as usize]),
                matches[Word::Eos as usize],
            );
            let last = std::mem::replace(&mut timing.last, others.max(eos));
            let score = |new: Lanes| ((new + last) * 0.5).max(new - SINGLE_PENALTY).largest();
            (timing.free, timing.busy) = (score(eos), score(others));
            let strongest =
                |of: fn(&Timing) -> f32| self.timings.iter().map(of).fold(0.0, f32::max);
            self.is_busy = strongest(|t| t.busy) > strongest(|t| t.free).max(LEAST_MATCH);
        }
        self.is_busy
    }
}
