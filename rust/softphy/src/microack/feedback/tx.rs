//! From words to samples.

use super::name::Name;
use super::word::{CHIP_TICKS, PULSE, PULSE_LEAD_TICKS, Signs, Word};
use crate::Sample;
use std::collections::VecDeque;

/// Holds the words that are due and not yet sent.
#[derive(Debug, Default)]
pub struct Modulator {
    /// The samples from tick `now` on.
    ahead: VecDeque<f32>,
    now: u64,
    /// Of the last chip.
    sign: f32,
}

impl Modulator {
    /// Sends `word` from `tick` on. SYNC ends whatever came before, and has a chip ahead of it for
    /// reference. Any other word must follow the last one directly.
    pub fn add_word(&mut self, tick: u64, word: Word) {
        if word == Word::Sync {
            let reference = tick.saturating_sub(CHIP_TICKS);
            self.ahead.truncate(self.place_of(reference));
            self.sign = 1.0;
            self.add_chip(reference, self.sign);
        }
        self.add_signs(tick, word.signs());
    }

    /// Sends the word of `name` that answers the group at `place`, directly after the last word.
    pub(crate) fn add_name_word(&mut self, tick: u64, name: Name, place: usize) {
        self.add_signs(tick, name.signs(place));
    }

    fn add_signs(&mut self, tick: u64, signs: Signs) {
        let signs = signs.map(|sign| sign * self.sign);
        for (chip, sign) in (0..).zip(signs) {
            self.add_chip(tick + chip * CHIP_TICKS, sign);
            self.sign = sign;
        }
    }

    /// Where in `ahead` the pulse of the chip at `tick` starts.
    fn place_of(&self, tick: u64) -> usize {
        debug_assert!(
            tick >= self.now + PULSE_LEAD_TICKS,
            "words are added in time"
        );
        tick.saturating_sub(self.now + PULSE_LEAD_TICKS) as usize
    }

    fn add_chip(&mut self, tick: u64, sign: f32) {
        let first = self.place_of(tick);
        self.ahead
            .resize(self.ahead.len().max(first + PULSE.len()), 0.0);
        for (sum, level) in self.ahead.range_mut(first..).zip(PULSE) {
            *sum += sign * level;
        }
    }

    /// Appends to `output` the samples before `tick` that it has not had.
    pub fn emit_until(&mut self, tick: u64, output: &mut Vec<Sample>) {
        let next = |_| Sample::from(self.ahead.pop_front().unwrap_or(0.0));
        output.extend((self.now..tick).map(next));
        self.now = self.now.max(tick);
    }
}
