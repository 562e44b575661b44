//! List decoding: holding the next likeliest paths through the trellis against the FCS.
//!
//! A max-log LLR is the cost of the cheapest path that disagrees about its bit. So nearby bits with
//! the same small magnitude are the bits of one detour, and the list comes without a second search.

use super::demap::LLR_UNITS;
use crate::simd::{Simd, kernel};

pub(super) const LONGEST_LIST: usize = 256;
/// A path less likely than the best by more than this many nats is not worth a try.
const MOST_COST: i16 = (8.0 * LLR_UNITS) as i16;
/// With more bits than this in doubt, too many paths are as likely for a short list to hold the right one.
const MOST_DOUBTFUL: usize = 600;
/// The bits that one detour changes are no further apart than this.
const REACH_BITS: usize = 32;

/// Tries up to `tries` other decodings of `psdu`, whose bits have `llrs`, and keeps one that passes `check`.
pub(super) fn repair(
    simd: Simd,
    llrs: &[i16],
    tries: usize,
    psdu: &mut [u8],
    check: &dyn Fn(&[u8]) -> bool,
) -> bool {
    let mut doubtful = doubtful_bits(simd, llrs);
    if doubtful.len() > MOST_DOUBTFUL {
        return false;
    }
    doubtful.sort_unstable();
    let is_one_detour = |a: &(i16, usize), b: &(i16, usize)| a.0 == b.0 && b.1 - a.1 <= REACH_BITS;
    let detours: Vec<_> = doubtful
        .chunk_by(is_one_detour)
        .take(u64::BITS as usize)
        .collect();
    let costs: Vec<i16> = detours.iter().map(|bits| bits[0].0).collect();
    cheapest_sets(&costs, tries).into_iter().any(|set| {
        let flip = |psdu: &mut [u8]| {
            let chosen = detours
                .iter()
                .enumerate()
                .filter(|(i, _)| set >> i & 1 == 1);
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
    })
}

/// The `count` cheapest sets of `costs` that are not empty, as masks, the cheapest first.
fn cheapest_sets(costs: &[i16], count: usize) -> Vec<u64> {
    let mut sets = vec![(0, 0u64)];
    for (i, cost) in costs.iter().enumerate().take(count) {
        let with: Vec<_> = sets
            .iter()
            .map(|(sum, set)| (sum + cost, set | 1 << i))
            .collect();
        sets.extend(with.into_iter().filter(|&(sum, _)| sum <= MOST_COST));
        sets.sort();
        sets.truncate(count + 1);
    }
    sets[1..].iter().map(|&(_, set)| set).collect()
}

kernel! {
    /// The magnitude and place of each doubtful bit, stopping soon after there are too many.
    fn doubtful_bits(llrs: &[i16]) -> Vec<(i16, usize)> {
        const BLOCK: usize = 64;
        let mut found = Vec::new();
        for (block, llrs) in llrs.chunks(BLOCK).enumerate() {
            let least = llrs.iter().fold(i16::MAX, |least, llr| least.min(llr.abs()));
            if least <= MOST_COST && found.len() <= MOST_DOUBTFUL {
                let all = llrs.iter().map(|llr| llr.abs()).zip(block * BLOCK..);
                found.extend(all.filter(|&(cost, _)| cost <= MOST_COST));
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
            cheapest_sets(&[10, 20, 25, 90], 5),
            [0b1, 0b10, 0b100, 0b11, 0b101]
        );
        assert_eq!(cheapest_sets(&[0; 64], 15).len(), 15);
        assert!(cheapest_sets(&[1, 2], 0).is_empty());
    }

    #[test]
    fn a_detour_is_undone_whole_and_a_failed_search_changes_nothing() {
        let mut sent = b"a frame of some length".to_vec();
        Fcs::Crc32.append(&mut sent);
        let (mut psdu, mut llrs) = (sent.clone(), vec![400; 8 * sent.len()]);
        for bit in [40, 41, 45] {
            psdu[bit / 8] ^= 1 << (bit % 8);
            llrs[bit] = -30;
        }
        llrs[150] = 20;
        let (damaged, fcs_matches) = (psdu.clone(), |psdu: &[u8]| Fcs::Crc32.matches(psdu));
        assert!(!repair(Simd::PORTABLE, &llrs, 1, &mut psdu, &fcs_matches) && psdu == damaged);
        assert!(repair(Simd::PORTABLE, &llrs, 2, &mut psdu, &fcs_matches) && psdu == sent);
    }
}
