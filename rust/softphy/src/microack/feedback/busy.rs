//! Any receiver's feedback as a busy tone (3.4).
//!
//! Words are matched rather than energy measured. That needs no threshold in dBFS, and tells EOS,
//! which frees the channel, from the rest.

use super::filter::{Filter, best};
use super::name::EOS_EVERY_WORDS;
use super::word::{WORD_TICKS, Word};
use crate::dsp::lanes::{Lanes, Vector};
use crate::simd::Simd;

/// Every second tick is tried as the end of a word.
const STEP_TICKS: u64 = 2;
const TIMINGS: usize = (WORD_TICKS / STEP_TICKS) as usize;
/// Two words in a row must match this well on average. Noise does once in about 10^4 words.
const MIN_MATCH: f32 = 0.62;
/// One word alone must match better by this much.
const SINGLE_PENALTY: f32 = 0.25;
/// The words of a name follow an EOS, and may resemble any word by chance. Until the next EOS is
/// due, a busy tone must match about as well as that EOS did: at most this much worse.
const NAME_ALLOWANCE: f32 = 0.1;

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
    /// The match that a busy tone needs after an EOS, and the tick until which it does.
    after_eos: (f32, u64),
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
            after_eos: (0.0, 0),
            is_busy: false,
        }
    }

    /// One that starts listening at `now`, in the middle of a confirmation.
    pub fn after_confirmation(simd: Simd, now: u64) -> Self {
        let after_eos = (1.0 - NAME_ALLOWANCE, now + 2 * WORD_TICKS);
        Self {
            after_eos,
            ..Self::new(simd)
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
            let (now, level) = (filter.now(), eos.largest() - NAME_ALLOWANCE);
            let held = if now < self.after_eos.1 {
                self.after_eos.0
            } else {
                0.0
            };
            if level > held - NAME_ALLOWANCE {
                let until = now + EOS_EVERY_WORDS as u64 * WORD_TICKS + STEP_TICKS;
                self.after_eos = (level.max(held), until);
            }
            let needed = self.after_eos.0.max(MIN_MATCH);
            let strongest =
                |of: fn(&Timing) -> f32| self.timings.iter().map(of).fold(0.0, f32::max);
            self.is_busy = strongest(|t| t.busy) > strongest(|t| t.free).max(needed);
        }
        self.is_busy
    }
}
