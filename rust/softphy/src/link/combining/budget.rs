//! The account that bounds wrong repairs, without trusting any hint.
//!
//! A search offers N candidates to an r-bit FCS, and no two of them have the same syndrome. If the
//! frame that was sent is among them, it is the one found. If not, a wrong one passes with
//! probability q = N / 2^r, and otherwise the search visibly finds nothing. Charging q / (1 - q) for
//! each search that finds nothing makes its expected charge q, so
//!
//! expected wrong repairs <= expected charges <= (RESERVE_COPIES + damaged copies) * budget,
//!
//! since the account starts with the reserve, earns `budget` for each damaged copy, and is never
//! overdrawn. Searches that succeed are free, so hints that are right buy large searches.
//!
//! The bound holds for any values of the constants below, which only decide how many frames are
//! repaired. They were chosen by judgment and not by a sweep. The tests in `tests/repair` measure
//! the result, and docs/combining.md has the figures.

use crate::fec::crc::Fcs;

/// The most that the account holds, in the earnings of this many copies. It starts full.
///
/// With the default budgets, a full account lets a search try 2^8 candidates against a 16-bit FCS,
/// which is one whole byte, and 2^21 against a 32-bit FCS.
pub const RESERVE_COPIES: f64 = 500.0;

/// The price of a wrong repair when a search is sized. A search is made only if, by the hints, its
/// probability of a wrong repair is below this many budgets times that of a right one.
const RISK_IN_BUDGETS: f64 = 10.0;

/// The probability that a search lacks the frame is taken to be at least this, since hints may be
/// too sure. Without a floor, sure hints would make any size of search look free.
const MIN_MISS_PROBABILITY: f64 = 0.01;

#[derive(Debug, Clone)]
pub(super) struct RiskBudget {
    fcs: Fcs,
    budget: f64,
    credit: f64,
    charged: f64,
}

impl RiskBudget {
    pub fn new(fcs: Fcs, budget: f64) -> Self {
        Self {
            fcs,
            budget,
            credit: RESERVE_COPIES * budget,
            charged: 0.0,
        }
    }

    fn reserve(&self) -> f64 {
        RESERVE_COPIES * self.budget
    }

    /// q, for this many candidates.
    fn false_pass(&self, candidates: u64) -> f64 {
        candidates as f64 / (1u64 << self.fcs.bits()) as f64
    }

    /// What a search that finds nothing is charged.
    fn price(&self, candidates: u64) -> f64 {
        let false_pass = self.false_pass(candidates);
        false_pass / (1.0 - false_pass)
    }

    pub fn earn(&mut self) {
        self.credit = self.reserve().min(self.credit + self.budget);
    }

    /// The binary logarithm of the largest search allowed now. It falls in step with the credit, so
    /// that large searches which keep failing leave something for the small ones.
    pub fn dimensions(&self) -> usize {
        let when_full = (self.reserve() / self.false_pass(1)).log2();
        (when_full * self.credit / self.reserve()) as usize
    }

    pub fn affords(&self, candidates: u64) -> bool {
        candidates <= 1 << self.dimensions() && self.price(candidates) <= self.credit
    }

    /// Right repairs less weighted wrong ones, for a search that holds the frame with probability `hit`.
    pub fn utility(&self, candidates: u64, hit: f64) -> f64 {
        let wrong = self.false_pass(candidates) * (1.0 - hit).max(MIN_MISS_PROBABILITY);
        hit - wrong / (RISK_IN_BUDGETS * self.budget)
    }

    /// Pays for a search that found nothing.
    pub fn charge(&mut self, candidates: u64) {
        self.credit -= self.price(candidates);
        self.charged += self.price(candidates);
    }

    pub fn charged(&self) -> f64 {
        self.charged
    }
}
