//! Which chunks of a packet to ask for again (thesis 5.2).

use std::ops::Range;

/// The maximal runs of `true`.
pub(super) fn runs(flags: impl IntoIterator<Item = bool>) -> Vec<Range<usize>> {
    let mut runs: Vec<Range<usize>> = Vec::new();
    for (at, _) in flags.into_iter().enumerate().filter(|(_, flag)| *flag) {
        match runs.last_mut() {
            Some(run) if run.end == at => run.end += 1,
            _ => runs.push(at..at + 1),
        }
    }
    runs
}

/// Joins the runs that are at most `max_gap` apart.
pub(super) fn join(mut runs: Vec<Range<usize>>, max_gap: usize) -> Vec<Range<usize>> {
    runs.dedup_by(|next, chunk| {
        let joined = next.start - chunk.end <= max_gap;
        if joined {
            chunk.end = next.end;
        }
        joined
    });
    runs
}

/// The longest good run, in bits, that is cheaper to send again than to leave out.
///
/// A chunk costs 2 log2 L to describe, the good bits inside it, and min(g, checksum) for the good
/// run of g bits after it (equations 5.3 and 5.4, the latter charging the run that follows the
/// chunk). So each good run between two bad ones costs either g, or 2 log2 L + min(g, checksum),
/// whatever happens to the others, and the table of figure 5-9 comes down to this comparison.
pub(super) fn max_gap_bits(packet_bits: usize, checksum_bits: usize) -> usize {
    let description_bits = (packet_bits.max(1) as u128).pow(2).ilog2();
    checksum_bits.saturating_add(description_bits as usize)
}

/// The chunks that cover every `bad` bit at the least cost by the thesis's measure, in linear time.
/// Where two choices cost the same, it takes the one with fewer chunks.
pub fn feedback_chunks(bad: &[bool], checksum_bits: usize) -> Vec<Range<usize>> {
    join(
        runs(bad.iter().copied()),
        max_gap_bits(bad.len(), checksum_bits),
    )
}
