//! Batches: runs of groups that carry pieces of a frame, and the metadata that says which (3.3).
//!
//! The first pass is a batch whose one piece is the whole frame, and needs no metadata.

use super::forward::GROUP_SYMBOLS;
use std::collections::VecDeque;
use std::ops::Range;

/// The number of symbols, in 10 bits, and of entries, in 6.
const COUNTS_BYTES: usize = 2;
const SYMBOLS_BITS: u32 = 10;
/// A start and a length, of 16 bits each.
const ENTRY_BYTES: usize = 4;
/// Losing the metadata loses its whole batch. So a batch is only as long as it takes to make the
/// metadata a small share of it.
const BATCH_BYTES: usize = 120;
const MAX_BATCH_GROUPS: usize = 4;

/// The bytes of the frame that the rest of a batch carries, in order.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(super) struct Batch(VecDeque<Range<usize>>);

impl Batch {
    pub fn first_pass(body_bytes: usize) -> Self {
        Self(std::iter::once(0..body_bytes).collect())
    }

    /// As much of the start of `wanted` as fills whole groups, and no group that only `spare`
    /// would need. Its metadata fits the first group.
    pub fn plan(
        wanted: impl Iterator<Item = Range<usize>>,
        spare: impl Iterator<Item = Range<usize>>,
        group_bytes: usize,
    ) -> Self {
        let mut batch = Self::default();
        let max_groups = BATCH_BYTES.div_ceil(group_bytes).min(MAX_BATCH_GROUPS);
        batch.fill(wanted, max_groups, group_bytes);
        batch.fill(spare, batch.groups(group_bytes), group_bytes);
        batch
    }

    fn fill(&mut self, runs: impl Iterator<Item = Range<usize>>, groups: usize, size: usize) {
        for run in runs {
            let room = (groups * size).saturating_sub(self.bytes() + ENTRY_BYTES);
            if room == 0 || self.metadata_bytes() + ENTRY_BYTES > size {
                return;
            }
            self.0.push_back(run.start..run.end.min(run.start + room));
        }
    }

    fn metadata_bytes(&self) -> usize {
        COUNTS_BYTES + ENTRY_BYTES * self.0.len()
    }

    fn bytes(&self) -> usize {
        self.metadata_bytes() + self.0.iter().map(Range::len).sum::<usize>()
    }

    fn groups(&self, group_bytes: usize) -> usize {
        self.bytes().div_ceil(group_bytes)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn metadata(&self, group_bytes: usize) -> Vec<u8> {
        let counts = (self.groups(group_bytes) * GROUP_SYMBOLS) | self.0.len() << SYMBOLS_BITS;
        let entries = self.0.iter().flat_map(|run| [run.start, run.len()]);
        let fields = std::iter::once(counts).chain(entries);
        fields.flat_map(|x| (x as u16).to_le_bytes()).collect()
    }

    /// The batch that `group` starts, and the rest of `group`, unless the metadata makes no sense.
    pub fn parse(group: &[u8], body_bytes: usize) -> Option<(Self, &[u8])> {
        let field = |bytes: &[u8]| usize::from(u16::from_le_bytes([bytes[0], bytes[1]]));
        let (counts, rest) = group.split_at_checked(COUNTS_BYTES)?;
        let (symbols, entries) = (
            field(counts) % (1 << SYMBOLS_BITS),
            field(counts) >> SYMBOLS_BITS,
        );
        let (entries, data) = rest.split_at_checked(entries * ENTRY_BYTES)?;
        let run = |entry: &[u8]| field(entry)..field(entry) + field(&entry[2..]);
        let batch = Self(entries.chunks(ENTRY_BYTES).map(run).collect());
        let fits = |run: &Range<usize>| !run.is_empty() && run.end <= body_bytes;
        (batch.0.iter().all(fits) && symbols == batch.groups(group.len()) * GROUP_SYMBOLS)
            .then_some((batch, data))
    }

    /// Removes and returns the pieces that the next `room` bytes carry.
    pub fn take(&mut self, mut room: usize) -> Vec<Range<usize>> {
        let mut pieces = Vec::new();
        while room > 0
            && let Some(run) = self.0.pop_front()
        {
            let cut = run.end.min(run.start + room);
            room -= cut - run.start;
            pieces.push(run.start..cut);
            if cut < run.end {
                self.0.push_front(cut..run.end);
            }
        }
        pieces
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;
    use std::iter::{empty, once};

    #[test]
    fn metadata_keeps_its_format_and_fits_its_first_group() {
        let batch = Batch::plan(once(0x102..0x110), once(0x300..0x400), 60);
        let metadata = [5, 8, 0x02, 1, 14, 0, 0, 3, 36, 0];
        assert_eq!(batch.metadata(60), metadata);
        let scattered = (0..20).map(|i| 10 * i..10 * i + 2);
        assert_eq!(Batch::plan(scattered, empty(), 15).0.len(), 3);
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: proptest::test_runner::RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn what_is_planned_is_parsed(
            runs in prop::collection::vec((0..3000usize, 1..300usize), 1..40),
            size in 15..=135usize,
        ) {
            let runs = runs.into_iter().map(|(start, length)| start..start + length);
            let batch = Batch::plan(runs, empty(), size);
            let mut group = batch.metadata(size);
            prop_assert!(group.len() <= size);
            group.resize(size, 0);
            prop_assert_eq!(Batch::parse(&group, 3300).map(|found| found.0), Some(batch));
        }

        #[test]
        fn damaged_metadata_never_points_outside_the_frame(place in 0..10usize, byte: u8) {
            let mut group = Batch::plan(once(0..20), once(40..99), 60).metadata(60);
            group.resize(60, 0);
            group[place] = byte;
            if let Some((mut batch, _)) = Batch::parse(&group, 100) {
                prop_assert!(batch.take(usize::from(u16::MAX)).iter().all(|run| run.end <= 100));
            }
        }
    }
}
