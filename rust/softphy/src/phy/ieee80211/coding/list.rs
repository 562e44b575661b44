//! List decoding: holding the next likeliest paths through the trellis against the FCS.
//!
//! A max-log LLR is the cost of the cheapest path that disagrees about its bit. So nearby bits with
//! the same small magnitude belong to one error event (a path that leaves the best one and rejoins
//! it), and the list comes without a second search.

use crate::fec::punctured::LLR_UNITS;
use crate::simd::{Simd, kernel};

/// A path less likely than the best by more than this many nats is not worth a try.
const MAX_COST: i16 = (8.0 * LLR_UNITS) as i16;
/// With more bits than this in doubt, too many paths are as likely for a short list to hold the right one.
const MAX_DOUBTFUL: usize = 600;
/// The bits that one error event changes are no further apart than this.
const REACH_BITS: usize = 32;

/// Frames also fail their FCS for reasons that the decoder cannot see, so none fails with less chance.
const MIN_FAILURE: f32 = 1e-4;
/// Max-log LLRs miss some paths, which makes a failure look rarer than it is. So this share counts.
const PENALTY_SHARE: f32 = 0.75;
/// About so many bits share the cost of one error event.
const BITS_PER_EVENT: f32 = 6.0;

/// What to take off every LLR of a frame, given that none of the decodings tried has passed.
///
/// By Bayes's rule, the paths not tried become likelier by the inverse of their total probability.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct FailurePenalty(pub i16);

/// Tries up to `tries` other decodings of `psdu`, whose bits have `llrs`, and keeps one that passes `check`.
pub(crate) fn repair(
    simd: Simd,
    llrs: &[i16],
    tries: usize,
    psdu: &mut [u8],
    check: &dyn Fn(&[u8]) -> bool,
) -> Result<(), FailurePenalty> {
    let mut doubtful = doubtful_bits(simd, llrs);
    if doubtful.len() > MAX_DOUBTFUL {
        return Err(FailurePenalty::default());
    }
    doubtful.sort_unstable();
    let is_one_event = |a: &(i16, usize), b: &(i16, usize)| a.0 == b.0 && b.1 - a.1 <= REACH_BITS;
    let events: Vec<_> = doubtful
        .chunk_by(is_one_event)
        .take(u64::BITS as usize)
        .collect();
    let costs: Vec<i16> = events.iter().map(|bits| bits[0].0).collect();
    let sets = cheapest_sets(&costs, tries);
    let repaired = sets[1..].iter().any(|&(_, set)| {
        let flip = |psdu: &mut [u8]| {
            let chosen = events.iter().enumerate().filter(|(i, _)| set >> i & 1 == 1);
            chosen
                .flat_map(|(_, bits)| *bits)
                .for_each(|(_, bit)| psdu[bit / 8] ^= 1 << (bit % 8));
        };
        flip(psdu);
        let passes = check(psdu);
        if !passes {
            flip(psdu);
        }
        passes
    });
    if repaired {
        return Ok(());
    }
    let odds = |cost: i16| (-f32::from(cost) / LLR_UNITS).exp();
    let tried: f32 = sets.iter().map(|&(cost, _)| odds(cost)).sum();
    let listed: f32 = costs.iter().map(|&cost| 1.0 + odds(cost)).product();
    let all = listed * (1.0 + unlisted_odds(simd, llrs) / BITS_PER_EVENT);
    let failure = (1.0 - tried / all).max(MIN_FAILURE);
    Err(FailurePenalty(
        (-failure.ln() * PENALTY_SHARE * LLR_UNITS) as i16,
    ))
}

/// The empty set and the `count` next cheapest of rising `costs`: each one's cost and mask.
fn cheapest_sets(costs: &[i16], count: usize) -> Vec<(i16, u64)> {
    let (mut sets, mut merged) = (vec![(0, 0u64)], Vec::with_capacity(count + 1));
    for (i, cost) in costs.iter().enumerate().take(count) {
        let with = sets.iter().map(|(sum, set)| (sum + cost, set | 1 << i));
        let mut with = with.filter(|&(sum, _)| sum <= MAX_COST).peekable();
        let mut without = sets.iter().copied().peekable();
        let cheaper = || match without.peek() {
            Some(old) => with.next_if(|new| new < old).or_else(|| without.next()),
            None => with.next(),
        };
        merged.clear();
        merged.extend(std::iter::from_fn(cheaper).take(count + 1));
        std::mem::swap(&mut sets, &mut merged);
    }
    sets
}

kernel! {
    /// The sum of the odds against each bit that is not doubtful, to about a tenth.
    fn unlisted_odds(llrs: &[i16]) -> f32 {
        /// The sum is in units of 2^-24, so that the longest frame's fits.
        const UNITS: i32 = 24;
        const OCTAVES_PER_UNIT: i32 = (256.0 / LLR_UNITS / std::f32::consts::LN_2) as i32;
        let odds = |llr: &i16| {
            let octaves = (i32::from(llr.unsigned_abs()) * OCTAVES_PER_UNIT + 128) >> 8;
            u32::from(llr.unsigned_abs() > MAX_COST as u16) << UNITS >> octaves.min(UNITS + 1)
        };
        llrs.iter().map(odds).sum::<u32>() as f32 / (1 << UNITS) as f32
    }
}

kernel! {
    /// The magnitude and place of each doubtful bit, stopping soon after there are too many.
    fn doubtful_bits(llrs: &[i16]) -> Vec<(i16, usize)> {
        const BLOCK: usize = 64;
        let mut found = Vec::new();
        for (block, llrs) in llrs.chunks(BLOCK).enumerate() {
            let least = llrs.iter().fold(i16::MAX, |least, llr| least.min(llr.abs()));
            if least <= MAX_COST && found.len() <= MAX_DOUBTFUL {
                let all = llrs.iter().map(|llr| llr.abs()).zip(block * BLOCK..);
                found.extend(all.filter(|&(cost, _)| cost <= MAX_COST));
            }
        }
        found
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fec::crc::Fcs;

    #[test]
    fn no_more_sets_are_tried_than_allowed_and_the_cheapest_come_first() {
        assert_eq!(
            cheapest_sets(&[10, 20, 25, 90], 5)[1..],
            [(10, 0b1), (20, 0b10), (25, 0b100), (30, 0b11), (35, 0b101)]
        );
        assert_eq!(cheapest_sets(&[0; 64], 15).len(), 16);
        assert_eq!(cheapest_sets(&[1, 2], 0), [(0, 0)]);
    }

    #[test]
    fn an_error_event_is_undone_whole_and_a_failed_search_changes_nothing() {
        let mut sent = b"a frame of some length".to_vec();
        Fcs::Crc32.append(&mut sent);
        let (mut psdu, mut llrs) = (sent.clone(), vec![400; 8 * sent.len()]);
        for bit in [40, 41, 45] {
            psdu[bit / 8] ^= 1 << (bit % 8);
            llrs[bit] = -30;
        }
        llrs[150] = 20;
        let (damaged, fcs_matches) = (psdu.clone(), |psdu: &[u8]| Fcs::Crc32.matches(psdu));
        let mut attempt = |tries| {
            (
                repair(Simd::PORTABLE, &llrs, tries, &mut psdu, &fcs_matches),
                psdu.clone(),
            )
        };
        // What is left is the error event of cost 30, at odds of e^(-30/16): a chance of e^(-32/16).
        assert_eq!(attempt(1), (Err(FailurePenalty(24)), damaged));
        assert_eq!(attempt(2), (Ok(()), sent));
    }
}
