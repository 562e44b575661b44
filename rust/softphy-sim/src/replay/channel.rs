//! A channel that does to each frame what a trace says was done to another.

use super::fates::{Fate, Pattern};
use super::stretch::Stretch;
use crate::Random;
use rand::RngExt;

/// One direction of a link. It goes through its fates in order, again and again, each time from a
/// new place, so that a protocol cannot fall into step with them.
pub(crate) struct Channel<'a> {
    fates: &'a [Fate],
    postamble: bool,
    postamble_bytes: usize,
    hints_per_byte: usize,
    next: usize,
    left_in_pass: usize,
}

impl<'a> Channel<'a> {
    pub fn new(stretch: &Stretch<'a>) -> Self {
        Self {
            fates: stretch.link.fates,
            postamble: stretch.postamble,
            postamble_bytes: (stretch.postamble_bytes - 1e-9).ceil() as usize,
            hints_per_byte: 8 / stretch.link.phy.hint_bits(),
            next: 0,
            left_in_pass: 0,
        }
    }

    fn next_fate(&mut self, random: &mut Random) -> &'a Fate {
        if self.left_in_pass == 0 {
            self.left_in_pass = self.fates.len();
            self.next = random.random_range(0..self.fates.len());
        }
        self.left_in_pass -= 1;
        self.next = (self.next + 1) % self.fates.len();
        &self.fates[self.next]
    }

    /// What is heard of `psdu`, with its hints, unless it is never found.
    ///
    /// A frame shorter than the traced one takes the start of its pattern, as if it had been sent at
    /// the same moment. A longer one goes on into the patterns of the next frames that were found.
    pub fn apply(&mut self, psdu: &[u8], random: &mut Random) -> Option<(Vec<u8>, Vec<u8>)> {
        let fate = self.next_fate(random);
        let first = fate.found(self.postamble)?;
        // The postamble of a shorter frame lies where the traced one had symbols.
        let mut under_postamble = first
            .errors
            .iter()
            .skip(psdu.len())
            .take(self.postamble_bytes);
        if first.by_postamble && under_postamble.any(|&error| error != 0) {
            return None;
        }
        let (mut heard, mut hints) = (first.errors.clone(), first.hints.clone());
        // A header that was misread gives the same wrong length, whatever was sent.
        let misread = heard.len() != fate.sent_bytes;
        let bytes = if misread { heard.len() } else { psdu.len() };
        while heard.len() < bytes {
            let fate = self.next_fate(random);
            let has_its_length = |pattern: &&Pattern| pattern.errors.len() == fate.sent_bytes;
            if let Some(pattern) = fate.found(self.postamble).filter(has_its_length) {
                heard.extend(&pattern.errors);
                hints.extend(&pattern.hints);
            }
        }
        heard.truncate(bytes);
        heard
            .iter_mut()
            .zip(psdu)
            .for_each(|(byte, sent)| *byte ^= sent);
        if hints.len() < self.hints_per_byte * bytes {
            // Some of the patterns had none.
            return Some((heard, Vec::new()));
        }
        // Beyond the end of what was sent, the receiver hears noise and knows it.
        hints.truncate(self.hints_per_byte * psdu.len());
        hints.resize(self.hints_per_byte * bytes, 0);
        Some((heard, hints))
    }
}
