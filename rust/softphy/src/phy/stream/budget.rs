//! A token bucket for a receiver's optional work.

/// Credit that the input earns by its length, and that work on damaged frames spends.
///
/// A receiver chooses the unit and the prices. It must earn by positions in the stream and never by
/// the clock or by calls, so that its results are the same on every machine and for any cutting.
#[derive(Debug, Clone)]
pub(crate) struct WorkBudget {
    credit: i64,
    reserve: i64,
    max_debt: i64,
}

impl WorkBudget {
    /// A full budget, whose credit stays between `-max_debt` and `reserve`.
    pub const fn new(reserve: i64, max_debt: i64) -> Self {
        Self {
            credit: reserve,
            reserve,
            max_debt,
        }
    }

    pub fn credit(&self) -> i64 {
        self.credit
    }

    pub fn earn(&mut self, amount: i64) {
        self.settle(amount, 0);
    }

    pub fn charge(&mut self, amount: i64) {
        self.settle(0, amount);
    }

    /// Earns and pays in one step, so that a full budget can pay out of what it earns.
    pub fn settle(&mut self, earned: i64, spent: i64) {
        self.credit = (self.credit + earned - spent).clamp(-self.max_debt, self.reserve);
    }
}
