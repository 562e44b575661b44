//! The receiver's copy of one frame, as groups fill it in.

use super::forward::Group;
use super::metadata::Batch;

pub(super) struct Assembly {
    body: Vec<u8>,
    filled: Vec<bool>,
    group_bytes: usize,
    batch: Batch,
}

impl Assembly {
    pub fn new(body_bytes: usize, group_bytes: usize) -> Self {
        Self {
            body: vec![0; body_bytes],
            filled: vec![false; body_bytes],
            group_bytes,
            batch: Batch::first_pass(body_bytes),
        }
    }

    /// Passes over a damaged group.
    pub fn skip(&mut self) {
        self.batch.take(self.group_bytes);
    }

    /// Puts the next group in its place. False if the metadata that would say where was lost.
    ///
    /// A later copy replaces an earlier one, which may have fooled its CRC-10.
    pub fn place(&mut self, group: &Group) -> bool {
        let mut data = &group.bytes[..];
        if group.has_metadata {
            (self.batch, data) = Batch::parse(data, self.body.len()).unwrap_or_default();
        }
        let known = !self.batch.is_empty();
        for piece in self.batch.take(data.len()) {
            let (bytes, rest) = data.split_at(piece.len());
            self.body[piece.clone()].copy_from_slice(bytes);
            self.filled[piece].fill(true);
            data = rest;
        }
        known
    }

    /// The frame, once every byte has come.
    pub fn whole(&self) -> Option<&[u8]> {
        let all = self.filled.iter().rev().all(|&filled| filled);
        all.then_some(&self.body)
    }
}

#[cfg(test)]
mod tests {
    use super::super::ledger::Ledger;
    use super::*;
    use rand::RngExt;
    use std::collections::VecDeque;

    /// Groups are lost, groups are taken for right though wrong, and answers are late and misread.
    #[test]
    fn the_ledger_and_the_assembly_always_reach_the_frame() {
        let (mut random, mut full_resends) = (softphy_sim::seeded(1), 0);
        for trial in 0..400 {
            let body: Vec<u8> = (0..=trial).map(|_| random.random()).collect();
            let size = [15, 22, 60, 135][trial % 4];
            let mut ledger = Ledger::new(body.clone(), size);
            let (mut assembly, mut answers) = (Assembly::new(body.len(), size), VecDeque::new());
            let done = (0..5000).any(|_| {
                let mut group = ledger.next_group();
                if random.random_bool(0.02) {
                    group.bytes[random.random_range(0..size)] ^= 1;
                }
                let lost = random.random_bool(0.2);
                if lost {
                    assembly.skip();
                }
                answers.push_back((!lost && assembly.place(&group)) ^ random.random_bool(0.02));
                if answers.len() > trial % 7 {
                    ledger.answer(answers.pop_front().unwrap());
                }
                assembly.whole() == Some(&body)
            });
            assert!(done, "trial {trial}");
            full_resends += ledger.full_resends;
        }
        assert!(full_resends > 50);
    }
}
