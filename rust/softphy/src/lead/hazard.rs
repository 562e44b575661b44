//! The pooled rule: how likely is a bit to change, given how bits with a like past have fared?
//!
//! The paper judges each bit alone, so its evidence grows by one trial a packet. Here bits share a
//! *context* when their bursts are about as long and they have changed about as often, and a
//! context's rate of change, its *hazard*, is measured over all its bits.

use super::bursts::Bursts;
use super::{HEAD_BITS, PerBit, WINDOW_PACKETS};

/// Classes of burst lengths and of counts of changes: 0, 1, 2 to 3, 4 to 7 and so on.
const LENGTH_CLASSES: usize = 12;
const CHANGE_CLASSES: usize = 8;
const CONTEXTS: usize = LENGTH_CLASSES * CHANGE_CLASSES;
/// Bits change together, so the first packets are less evidence than they seem. Bursts of fewer
/// than 8 packets are never trusted.
const MIN_LENGTH_CLASS: usize = 4;
/// A context starts from the hazard of the next shorter bursts, which counts for this many trials.
const INHERITED_TRIALS: f32 = 100.0;
/// The share of the bound that pilots earn as credit. The rest covers the next burst of mispredictions.
const EARNED_SHARE: f32 = 0.5;
/// Credit is kept for a few such bursts, so that a good past does not excuse a bad present.
const MAX_CREDIT: f32 = 2.0 * HEAD_BITS as f32;
/// What is left of a debt after one more packet, so that no link is shut out for ever.
const DEBT_MEMORY: f32 = 1.0 - 0.1 / WINDOW_PACKETS as f32;
/// What is left of all evidence after one more packet.
const MEMORY: f32 = 1.0 - 1.0 / WINDOW_PACKETS as f32;

/// Trials and how many of them ended in a change, with the old ones fading.
#[derive(Debug, Clone, Copy, Default)]
struct Record {
    trials: f32,
    changes: f32,
}

impl Record {
    #[inline(always)]
    fn add(&mut self, trials: f32, changes: f32) {
        /// Keeps an idle record from fading into subnormal numbers, which are slow.
        const FLOOR: f32 = 1e-20;
        self.trials = self.trials * MEMORY + trials + FLOOR;
        self.changes = self.changes * MEMORY + changes + FLOOR;
    }
}

#[derive(Debug, Clone)]
pub(super) struct Hazards {
    bound: f32,
    records: [Record; CONTEXTS],
    /// Mispredictions beyond those that pilots have earned. Credit is negative.
    debt: f32,
    /// Long enough for any byte to index it.
    trusted: [bool; 1 << u8::BITS],
    /// How often each bit has changed. It is halved after each window.
    changes: PerBit<u8>,
    packets_in_window: usize,
}

/// The number of bits in `count`, up to `classes` - 1.
#[inline(always)]
fn class(count: u16, classes: usize) -> u8 {
    // The exponent of a float gives it in a form that vectorizes. 0.5 has the exponent 126.
    let most = f32::from((1u16 << (classes - 1)) - 1);
    let exponent = (f32::from(count) + 0.5).min(most).to_bits() >> (f32::MANTISSA_DIGITS - 1);
    (exponent - 126) as u8
}

impl Hazards {
    pub fn new(bound: f32) -> Self {
        Self {
            bound,
            records: [Record::default(); CONTEXTS],
            debt: 0.0,
            trusted: [false; _],
            changes: [0; HEAD_BITS],
            packets_in_window: 0,
        }
    }

    #[inline(always)]
    fn contexts(&self, bursts: &Bursts) -> PerBit<u8> {
        let mut contexts = [0; HEAD_BITS];
        for ((context, length), changes) in
            contexts.iter_mut().zip(&bursts.lengths).zip(&self.changes)
        {
            *context = class(*length, LENGTH_CLASSES) * CHANGE_CLASSES as u8
                + class((*changes).into(), CHANGE_CLASSES);
        }
        contexts
    }

    pub fn trusted(&self, bursts: &Bursts) -> PerBit<u8> {
        let mut bits = self.contexts(bursts);
        for bit in &mut bits {
            *bit = self.trusted[usize::from(*bit)].into();
        }
        bits
    }

    /// `changes` are those of a new packet, which `bursts` has yet to see.
    #[inline(always)]
    pub fn observe(&mut self, bursts: &Bursts, changes: &[u8]) {
        /// Neighbours share a context, and would wait for each other on a single counter.
        const COUNTERS: usize = 4;
        /// A counter holds trials in its low half, and changes in its high one.
        const HALF: u32 = u16::BITS;
        let (contexts, mut counts) = (self.contexts(bursts), [[0u32; 1 << u8::BITS]; COUNTERS]);
        let groups = contexts.as_chunks::<COUNTERS>().0.iter();
        for (contexts, changes) in groups.zip(changes.as_chunks::<COUNTERS>().0) {
            for i in 0..COUNTERS {
                counts[i][usize::from(contexts[i])] += 1 | u32::from(changes[i]) << HALF;
            }
        }
        let mut predicted = 0;
        let halves = |count: u32| (f32::from(count as u16), f32::from((count >> HALF) as u16));
        for (context, record) in self.records.iter_mut().enumerate() {
            let count: u32 = counts.iter().map(|counts| counts[context]).sum();
            let (trials, changes) = halves(count);
            record.add(trials, changes);
            predicted += count * u32::from(self.trusted[context]);
        }
        let (trials, wrong) = halves(predicted);
        let kept = if self.debt > 1.0 { DEBT_MEMORY } else { 1.0 };
        self.debt =
            (kept * self.debt + wrong - EARNED_SHARE * self.bound * trials).max(-MAX_CREDIT);
        self.count_changes(bursts, changes);
        self.choose_contexts();
    }

    #[inline(always)]
    fn count_changes(&mut self, bursts: &Bursts, changes: &[u8]) {
        for ((count, changed), length) in self.changes.iter_mut().zip(changes).zip(&bursts.lengths)
        {
            *count = count.saturating_add(changed & u8::from(*length > 0));
        }
        self.packets_in_window = (self.packets_in_window + 1) % WINDOW_PACKETS;
        if self.packets_in_window == 0 {
            self.changes.iter_mut().for_each(|count| *count /= 2);
        }
    }

    #[inline(always)]
    fn choose_contexts(&mut self) {
        let mut hazards = [0.5; CHANGE_CLASSES];
        // In debt, a context must also repay it from the record of all its bursts that were long enough.
        let mut surplus = [-self.debt; CHANGE_CLASSES];
        for length_class in 1..LENGTH_CLASSES {
            let is_long_enough = length_class >= MIN_LENGTH_CLASS;
            for change_class in 0..CHANGE_CLASSES {
                let Record { trials, changes } =
                    self.records[length_class * CHANGE_CLASSES + change_class];
                hazards[change_class] = (changes + INHERITED_TRIALS * hazards[change_class])
                    / (trials + INHERITED_TRIALS);
                surplus[change_class] +=
                    f32::from(is_long_enough) * (self.bound * trials - changes);
                let is_affordable = (self.debt <= 0.0) | (surplus[change_class] >= 0.0);
                self.trusted[length_class * CHANGE_CLASSES + change_class] =
                    is_long_enough & is_affordable & (hazards[change_class] <= self.bound);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_class_is_the_number_of_bits_in_a_count() {
        for count in 0..=u16::MAX {
            let bits = u16::BITS - count.leading_zeros();
            assert_eq!(
                u32::from(class(count, LENGTH_CLASSES)),
                bits.min(LENGTH_CLASSES as u32 - 1)
            );
        }
    }
}
