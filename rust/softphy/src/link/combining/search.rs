//! From copies to a small space of candidate frames, and from that to the one whose FCS matches.

use super::budget::RiskBudget;
use super::copy::SoftCopy;
use super::vote::Vote;
use crate::fec::crc::Fcs;
use crate::fec::syndrome::{Basis, Flip};
use crate::frame::Phy;

/// Bytes that differ belong to one burst unless this many equal bytes lie between them.
const BURST_GAP_BYTES: usize = 3;

/// A first guess and changes to it, any subset of which gives a candidate.
pub(super) struct Search {
    guess: Vec<u8>,
    changes: Vec<Vec<Flip>>,
    basis: Basis,
    /// How many candidates the FCS has not been asked about before.
    pub candidates: u64,
}

impl Search {
    /// The candidate whose FCS matches. The changes are independent, so there is at most one.
    pub fn solve(mut self, fcs: Fcs) -> Option<Vec<u8>> {
        let terms = self.basis.solve(fcs.syndrome(&self.guess))?;
        let chosen = |&(i, _): &(usize, _)| terms >> i & 1 == 1;
        for (_, change) in self.changes.iter().enumerate().filter(chosen) {
            change.iter().for_each(|flip| flip.apply(&mut self.guess));
        }
        Some(self.guess)
    }

    /// Frees the most doubtful symbols of the copies' vote, as many as are worth their risk.
    pub fn by_confidence(phy: Phy, copies: &[&SoftCopy], account: &RiskBudget) -> Option<Self> {
        let around = |llrs| Self::around(Vote::new(phy, copies, llrs), phy, copies, account);
        let llrs: Option<Vec<&[i8]>> = copies.iter().map(|copy| copy.llrs.as_deref()).collect();
        // LLRs count one wrong symbol as several wrong bits, so they give up where hints do not.
        let by_llrs = llrs.as_deref().and_then(|llrs| around(Some(llrs)));
        by_llrs.or_else(|| around(None))
    }

    fn around(vote: Vote, phy: Phy, copies: &[&SoftCopy], account: &RiskBudget) -> Option<Self> {
        let Vote {
            guess,
            probability,
            mut doubts,
        } = vote;
        doubts.sort_by(|a, b| b.priority.total_cmp(&a.priority));
        // A guess that is one of the copies is known to fail, which makes every other likelier.
        let known = !phy.fcs().matches(&guess) && copies.iter().any(|copy| copy.psdu == guess);
        let excluded = if known { probability } else { 0.0 };
        let candidates = |dimensions: usize| (1u64 << dimensions) - u64::from(known);
        let utility = |dimensions, inside: f64| {
            account.utility(
                candidates(dimensions),
                (inside - excluded) / (1.0 - excluded),
            )
        };
        let syndrome = |flip| phy.fcs().flip_syndrome(guess.len(), flip);

        let (mut basis, mut flips, mut inside) = (Basis::default(), Vec::new(), probability);
        let mut best = (utility(0, inside), 0, basis.clone());
        for doubt in doubts {
            let dimensions = flips.len() + doubt.masks.len();
            if dimensions > account.dimensions() {
                break;
            }
            let mut wider = basis.clone();
            if doubt.flips().all(|flip| wider.insert(syndrome(flip))) {
                flips.extend(doubt.flips());
                (basis, inside) = (wider, inside * doubt.gain);
                if utility(dimensions, inside) > best.0 {
                    best = (utility(dimensions, inside), dimensions, basis.clone());
                }
            }
        }
        let (utility, dimensions, basis) = best;
        (utility > 0.0).then(|| Self {
            changes: flips[..dimensions].iter().map(|&f| vec![f]).collect(),
            candidates: candidates(dimensions),
            guess,
            basis,
        })
    }

    /// Ignores hints, and takes each burst of differences from one copy or the other.
    pub fn by_bursts(fcs: Fcs, a: &SoftCopy, b: &SoftCopy) -> Option<Self> {
        let mut changes: Vec<Vec<Flip>> = Vec::new();
        let mut burst_end = 0;
        for byte in (0..a.psdu.len()).filter(|&i| a.psdu[i] != b.psdu[i]) {
            let flip = Flip {
                first_bit: 8 * byte,
                mask: u32::from(a.psdu[byte] ^ b.psdu[byte]),
            };
            match changes.last_mut() {
                Some(burst) if byte < burst_end + BURST_GAP_BYTES => burst.push(flip),
                _ => changes.push(vec![flip]),
            }
            burst_end = byte + 1;
        }
        let mut basis = Basis::default();
        let add = |sum, &flip| sum ^ fcs.flip_syndrome(a.psdu.len(), flip);
        let usable = (2..=fcs.bits() / 4).contains(&changes.len())
            && (changes.iter()).all(|burst| basis.insert(burst.iter().fold(0, add)));
        usable.then(|| Self {
            guess: a.psdu.clone(),
            // Two of the candidates are the copies themselves.
            candidates: (1 << changes.len()) - 2,
            changes,
            basis,
        })
    }
}
