//! From the decoder's log-likelihood ratios to promises.
//!
//! A bit with LLR x is wrong with probability 1 / (1 + e^x), which is below 2^-(x / ln 2). But the
//! noise is only an estimate, and max-log weighs the best competing path alone, which misleads most
//! where such paths are many. So only a share of an LLR counts, and a smaller one among doubtful bits.
//! A wrong path can also be lucky for a while, so high LLRs count less still unless all near are high.

use super::list::FailurePenalty;
use crate::fec::punctured::LLR_UNITS;
use crate::frame::Hint;
use crate::simd::kernel;

// The shares and the knee were set so that the errors counted for each hint keep its promise in
// the simulations of `tests/ieee80211/hints.rs`: weak signals, echoes and bursts.

/// Bits whose LLRs are averaged. A block is judged by the worst of itself and its two neighbours.
const BLOCK: usize = 32;
/// The mean LLR, in nats, and the share that counts there: where decoding fails, and where it works.
const FAILING: (f32, f32) = (1.5, 0.45);
const WORKING: (f32, f32) = (7.0, 0.85);
/// Hints rise above this at half the slope where decoding only works, and at full slope from this mean LLR.
const KNEE: u32 = 7;
const SAFE_NATS: f32 = 14.0;

/// What lowers a frame's hints, and does not show in its LLRs.
#[derive(Debug, Clone, Copy)]
pub(crate) struct HintLimits {
    /// No bit is surer than the scrambler's seed, which has this LLR.
    pub seed_llr: i16,
    /// Taken off every LLR, since the FCS failed.
    pub penalty: FailurePenalty,
}

impl HintLimits {
    pub const NONE: Self = Self {
        seed_llr: i16::MAX,
        penalty: FailurePenalty(0),
    };
}

kernel! {
    /// Gives the hints for the `llrs` of a damaged frame.
    pub(crate) fn from_llrs(llrs: &[i16], limits: HintLimits, hints: &mut [Hint]) {
        let mut means = Vec::with_capacity(llrs.len().div_ceil(BLOCK));
        for block in llrs.chunks(BLOCK) {
            let sum: u32 = block.iter().map(|llr| u32::from(llr.unsigned_abs())).sum();
            means.push(sum as f32 / (block.len() as f32 * LLR_UNITS));
        }
        for (index, (hints, llrs)) in hints.chunks_mut(BLOCK).zip(llrs.chunks(BLOCK)).enumerate() {
            let [before, after] = [index.saturating_sub(1), (index + 1).min(means.len() - 1)];
            let worst = means[index].min(means[before]).min(means[after]);
            let reliability = ((worst - FAILING.0) / (WORKING.0 - FAILING.0)).clamp(0.0, 1.0);
            let share = FAILING.1 + reliability * (WORKING.1 - FAILING.1);
            let per_unit = (share * (65536.0 / LLR_UNITS / std::f32::consts::LN_2)) as u16;
            let slope = (128.0 + 128.0 * ((worst - WORKING.0) / (SAFE_NATS - WORKING.0)).clamp(0.0, 1.0)) as u32;
            for (hint, llr) in hints.iter_mut().zip(llrs) {
                let units = llr.unsigned_abs().min(limits.seed_llr as u16).saturating_sub(limits.penalty.0 as u16);
                let bits = (u32::from(units) * u32::from(per_unit)) >> 16;
                let bits = bits.min(KNEE) + ((bits.saturating_sub(KNEE) * slope + 128) >> 8);
                *hint = Hint::saturating(bits.min(u8::MAX.into()) as u8);
            }
        }
    }
}
