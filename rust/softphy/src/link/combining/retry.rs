//! An 802.11 retry is not the same bytes: its Retry bit is set, its Duration changes with the rate,
//! and its FCS follows both. The CRC is linear, so a damaged copy of one version can be rewritten as
//! a copy of the other.

use super::copy::SoftCopy;
use crate::fec::crc::Fcs;
use crate::fec::syndrome::{Flip, set_bits};
use crate::frame::Phy;
use std::borrow::Cow;

const RETRY_BIT: usize = 11;
const DURATION_MASK: u32 = 0xffff_0000;

/// The shortest frame that is ever retried: a MAC header and an FCS.
const MIN_RETRIED_BYTES: usize = 28;

/// An FCS bit counts as reliable if both copies give it at least this hint.
const RELIABLE_HINT: u8 = 4;

/// A copy is rewritten only if this many reliable FCS bits agree with the change, which a random FCS
/// does once in 2^24. With fewer, the bits that differ are left to the search.
const MIN_RELIABLE_BITS: u32 = 24;

/// The bit in which copies of a frame may differ with neither being wrong.
pub(super) fn free_bit(phy: Phy, psdu_bytes: usize) -> Option<usize> {
    (phy == Phy::Ieee80211 && psdu_bytes >= MIN_RETRIED_BYTES).then_some(RETRY_BIT)
}

fn word_difference(a: &SoftCopy, b: &SoftCopy, first_byte: usize) -> u32 {
    u32::from_le_bytes(std::array::from_fn(|i| {
        a.psdu[first_byte + i] ^ b.psdu[first_byte + i]
    }))
}

/// `old` as the version of the frame that `new` is a copy of.
///
/// Only the two FCS fields decide. A damaged header rewritten into `old` would get a matching FCS
/// from the rewriting, and be delivered though it was never sent.
pub(super) fn align<'a>(phy: Phy, old: &'a SoftCopy, new: &SoftCopy) -> Cow<'a, SoftCopy> {
    let bytes = new.psdu.len();
    if free_bit(phy, bytes).is_none() {
        return Cow::Borrowed(old);
    }
    let fcs_bit = 8 * bytes - Fcs::Crc32.bits();
    let is_reliable = |i: &usize| {
        let hint = old.hints[fcs_bit + i].min(new.hints[fcs_bit + i]);
        hint.value() >= RELIABLE_HINT
    };
    let reliable_bits = (0..32).filter(is_reliable).fold(0u32, |m, i| m | 1 << i);
    let observed = word_difference(old, new, fcs_bit / 8);
    let flips = |mask| {
        let header = Flip { first_bit: 0, mask };
        let fcs = Flip {
            first_bit: fcs_bit,
            mask: Fcs::Crc32.flip_syndrome(bytes, header),
        };
        [header, fcs]
    };
    let explains_fcs = |mask: &u32| (flips(*mask)[1].mask ^ observed) & reliable_bits == 0;
    let (retry, duration) = (1 << RETRY_BIT, word_difference(old, new, 0) & DURATION_MASK);
    match [0, retry, duration | retry, duration]
        .into_iter()
        .find(explains_fcs)
    {
        Some(mask) if mask != 0 && reliable_bits.count_ones() >= MIN_RELIABLE_BITS => {
            Cow::Owned(rewritten(old, flips(mask)))
        }
        _ => Cow::Borrowed(old),
    }
}

fn rewritten(old: &SoftCopy, flips: [Flip; 2]) -> SoftCopy {
    let mut copy = old.clone();
    for flip in flips {
        flip.apply(&mut copy.psdu);
        if let Some(llrs) = &mut copy.llrs {
            set_bits(flip.mask).for_each(|bit| llrs[flip.first_bit + bit] *= -1);
        }
    }
    copy
}
