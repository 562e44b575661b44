//! From the decoder's log-likelihood ratios to promises.
//!
//! A bit with LLR x is wrong with probability 1 / (1 + e^x), which is below 2^-(x / ln 2). But the
//! noise is only an estimate, and max-log weighs the best rival path alone, which misleads most
//! where rivals are many. So only a share of an LLR counts, and a smaller one among doubtful bits.
//! A wrong path can also be lucky for a while, so high LLRs count less still unless all near are high.

use super::demap::LLR_UNITS;
use super::list::Surprise;
use crate::frame::Hint;
use crate::simd::kernel;

/// Bits whose LLRs are averaged. A block is judged by the worst of itself and its two neighbours.
const BLOCK: usize = 32;
/// The mean LLR, in nats, and the share that counts there: where decoding fails, and where it works.
const FAILING: (f32, f32) = (1.5, 0.45);
const WORKING: (f32, f32) = (7.0, 0.85);
/// Hints rise above this at half the pace where decoding only works, and at full pace from this mean LLR.
const KNEE: u32 = 7;
const SAFE_NATS: f32 = 14.0;

/// What a frame's LLRs do not show.
#[derive(Debug, Clone, Copy)]
pub(super) struct Doubt {
    /// No bit is surer than the scrambler's seed, which has this LLR.
    pub most: i16,
    /// That of its failed FCS.
    pub surprise: Surprise,
}

impl Doubt {
    pub const NONE: Self = Self {
        most: i16::MAX,
        surprise: Surprise(0),
    };
}

kernel! {
    /// Gives the hints for the `llrs` of a damaged frame.
    pub(super) fn from_llrs(llrs: &[i16], doubt: Doubt, hints: &mut [Hint]) {
        let mut means = Vec::with_capacity(llrs.len().div_ceil(BLOCK));
        for block in llrs.chunks(BLOCK) {
            let sum: u32 = block.iter().map(|llr| u32::from(llr.unsigned_abs())).sum();
            means.push(sum as f32 / (block.len() as f32 * LLR_UNITS));
        }
        for (index, (hints, llrs)) in hints.chunks_mut(BLOCK).zip(llrs.chunks(BLOCK)).enumerate() {
            let [before, after] = [index.saturating_sub(1), (index + 1).min(means.len() - 1)];
            let worst = means[index].min(means[before]).min(means[after]);
            let health = ((worst - FAILING.0) / (WORKING.0 - FAILING.0)).clamp(0.0, 1.0);
            let share = FAILING.1 + health * (WORKING.1 - FAILING.1);
            let per_unit = (share * (65536.0 / LLR_UNITS / std::f32::consts::LN_2)) as u16;
            let pace = (128.0 + 128.0 * ((worst - WORKING.0) / (SAFE_NATS - WORKING.0)).clamp(0.0, 1.0)) as u32;
            for (hint, llr) in hints.iter_mut().zip(llrs) {
                let units = llr.unsigned_abs().min(doubt.most as u16).saturating_sub(doubt.surprise.0 as u16);
                let bits = (u32::from(units) * u32::from(per_unit)) >> 16;
                let bits = bits.min(KNEE) + ((bits.saturating_sub(KNEE) * pace + 128) >> 8);
                *hint = Hint::saturating(bits.min(u8::MAX.into()) as u8);
            }
        }
    }
}
