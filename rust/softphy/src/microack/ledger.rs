//! The sender's account of one frame: which bytes have arrived, and what the next group carries.

use super::forward::Group;
use super::metadata::Batch;
use std::collections::VecDeque;
use std::ops::Range;

/// In place of a count of copies: the byte was acknowledged.
const ARRIVED: u16 = u16::MAX;

pub(super) struct Ledger {
    body: Vec<u8>,
    group_bytes: usize,
    /// For each byte: [`ARRIVED`], or how many copies of it await their answer.
    copies: Vec<u16>,
    /// The pieces in each group that awaits its answer.
    unanswered: VecDeque<Vec<Range<usize>>>,
    batch: Batch,
    pub full_resends: u64,
}

impl Ledger {
    pub fn new(body: Vec<u8>, group_bytes: usize) -> Self {
        Self {
            group_bytes,
            copies: vec![0; body.len()],
            unanswered: VecDeque::new(),
            batch: Batch::first_pass(body.len()),
            full_resends: 0,
            body,
        }
    }

    pub fn next_group(&mut self) -> Group {
        let (has_metadata, mut bytes) = (self.batch.is_empty(), Vec::new());
        if has_metadata {
            self.batch = self.plan();
            bytes = self.batch.metadata(self.group_bytes);
        }
        let pieces = self.batch.take(self.group_bytes - bytes.len());
        for piece in &pieces {
            bytes.extend_from_slice(&self.body[piece.clone()]);
            for copies in &mut self.copies[piece.clone()] {
                *copies = copies.saturating_add(1);
            }
        }
        bytes.resize(self.group_bytes, 0);
        self.unanswered.push_back(pieces);
        Group {
            bytes,
            has_metadata,
        }
    }

    /// Lost bytes go first. While there are none, those that may yet prove lost use the time.
    fn plan(&mut self) -> Batch {
        let mut fewest = self.copies.iter().copied().fold(ARRIVED, u16::min);
        if fewest == ARRIVED {
            // All has arrived, yet the frame is wrong: a CRC-10 was fooled, or a NACK misread.
            self.copies.fill(0);
            self.unanswered.iter_mut().for_each(Vec::clear);
            self.full_resends += 1;
            fewest = 0;
        }
        Batch::plan(self.runs(fewest), self.runs(fewest + 1), self.group_bytes)
    }

    /// The runs of bytes that have so many `copies` in the air.
    fn runs(&self, copies: u16) -> impl Iterator<Item = Range<usize>> {
        let mut end = 0;
        std::iter::from_fn(move || {
            let start = end + self.copies[end..].iter().position(|&x| x == copies)?;
            let alike = self.copies[start..].iter().take_while(|&&x| x == copies);
            end = start + alike.count();
            Some(start..end)
        })
    }

    /// Takes the answer to the oldest group that has none.
    pub fn answer(&mut self, arrived: bool) {
        for piece in self.unanswered.pop_front().unwrap_or_default() {
            for copies in &mut self.copies[piece] {
                *copies = match arrived || *copies == ARRIVED {
                    true => ARRIVED,
                    false => *copies - 1,
                };
            }
        }
    }
}
