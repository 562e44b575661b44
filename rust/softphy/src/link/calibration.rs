//! What a radio's hints are really worth, learned from the blocks that were repaired (thesis 3.1).
//!
//! A hint is only a bound, and may be far from tight or simply wrong. The rates learned here are
//! those within damaged frames, which are the only ones in question.

use super::heard::{CONFIDENT, SoftByte, VERIFIED};
use crate::fec::reed_solomon::Guess;

/// The hint's own promise counts as this many bytes of experience.
const PRIOR_BYTES: f32 = 4.0;
// Experience is halved at either limit, so that a change in the channel is followed.
const MEMORY_WRONG_BYTES: f32 = 256.0;
const MEMORY_BYTES: f32 = 65536.0;
/// log2 of the odds for a byte that a checksum vouches for. Nothing is trusted more.
pub(super) const MAX_TRUST: f32 = 24.0;

#[derive(Debug, Clone, Copy, Default)]
struct Tally {
    bytes: f32,
    wrong_bytes: f32,
}

#[derive(Debug, Default)]
pub(super) struct Calibration {
    by_grade: [Tally; VERIFIED as usize],
}

impl Calibration {
    /// Turns graded bytes into guesses, by the experience so far.
    pub fn guesser(&self) -> impl Fn(SoftByte) -> Guess + use<> {
        let trust: [f32; VERIFIED as usize] = std::array::from_fn(|grade| {
            let (tally, promised) = (self.by_grade[grade], 0.5f32.powi(grade.max(1) as i32));
            let wrong = (tally.wrong_bytes + PRIOR_BYTES * promised) / (tally.bytes + PRIOR_BYTES);
            ((1.0 - wrong) / wrong).log2().min(MAX_TRUST)
        });
        move |byte| Guess {
            value: byte.value,
            trust: *trust.get(usize::from(byte.grade)).unwrap_or(&MAX_TRUST),
        }
    }

    /// Compares a damaged copy with what was sent, unless it seems to be a copy of something else.
    pub fn learn(&mut self, heard: &[SoftByte], sent: &[u8]) {
        let outcomes = || {
            heard
                .iter()
                .zip(sent)
                .map(|(byte, &sent)| (byte.grade, byte.value != sent))
        };
        let lies = outcomes().filter(|&(grade, wrong)| wrong && grade >= CONFIDENT);
        if heard.len() != sent.len() || lies.count() > sent.len() / 2 {
            return;
        }
        for (grade, wrong) in outcomes() {
            let tally = &mut self.by_grade[usize::from(grade)];
            tally.bytes += 1.0;
            tally.wrong_bytes += f32::from(wrong);
            if tally.wrong_bytes > MEMORY_WRONG_BYTES || tally.bytes > MEMORY_BYTES {
                tally.bytes /= 2.0;
                tally.wrong_bytes /= 2.0;
            }
        }
    }
}
