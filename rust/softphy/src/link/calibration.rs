//! How often each hint is really wrong, learned from the blocks that were repaired (thesis 3.1).
//!
//! A hint is only a bound, and may be far from tight or simply wrong. The rates learned here are
//! those within damaged frames, which are the only ones in question.

use super::reception::{CONFIDENT, SoftByte, VERIFIED};
use crate::fec::reed_solomon::{Guess, Trust};

const GRADES: usize = VERIFIED as usize;
/// The hint's own promise counts as this many bytes of experience.
const PRIOR_BYTES: f32 = 4.0;
// Experience is scaled down to these limits, so that a change in the channel is followed.
const MEMORY_WRONG_BYTES: f32 = 512.0;
const MEMORY_BYTES: f32 = 262_144.0;

#[derive(Debug, Clone, Copy, Default)]
struct Tally {
    bytes: f32,
    wrong_bytes: f32,
}

#[derive(Debug, Default)]
pub(super) struct Calibration {
    by_grade: [Tally; GRADES],
}

impl Calibration {
    /// Turns graded bytes into guesses, by the experience so far.
    pub fn guesser(&self) -> impl Fn(SoftByte) -> Guess + use<> {
        let trust: [Trust; GRADES + 1] = std::array::from_fn(|grade| {
            let Some(tally) = self.by_grade.get(grade) else {
                return Trust::FULL;
            };
            let promised = 0.5f32.powi(grade.max(1) as i32);
            let wrong = (tally.wrong_bytes + PRIOR_BYTES * promised) / (tally.bytes + PRIOR_BYTES);
            Trust::from_bits(((1.0 - wrong) / wrong).log2())
        });
        move |byte| Guess {
            value: byte.value,
            trust: trust[usize::from(byte.grade).min(GRADES)],
        }
    }

    /// Compares a damaged copy with what was sent, unless it seems to be a copy of something else.
    pub fn learn(&mut self, copy: &[SoftByte], sent: &[u8]) {
        let mut counts = [[0u16; 2]; GRADES];
        for (byte, &sent) in copy.iter().zip(sent) {
            counts[usize::from(byte.grade) % GRADES][usize::from(byte.value != sent)] += 1;
        }
        let confident = counts[usize::from(CONFIDENT)..].iter();
        let confidently_wrong: usize = confident.map(|&[_, wrong]| usize::from(wrong)).sum();
        if copy.len() != sent.len() || confidently_wrong > sent.len() / 2 {
            return;
        }
        for (tally, [right, wrong]) in self.by_grade.iter_mut().zip(counts) {
            tally.bytes += f32::from(right + wrong);
            tally.wrong_bytes += f32::from(wrong);
            let excess = (tally.wrong_bytes / MEMORY_WRONG_BYTES).max(tally.bytes / MEMORY_BYTES);
            tally.bytes /= excess.max(1.0);
            tally.wrong_bytes /= excess.max(1.0);
        }
    }
}
