//! Counts whether hints keep their promise.

use softphy::frame::Hint;

/// Symbols and errors, by hint.
#[derive(Debug, Default)]
pub struct Tally {
    symbols: [u32; 16],
    errors: [u32; 16],
}

impl Tally {
    pub fn add(&mut self, hint: Hint, wrong: bool) {
        self.symbols[usize::from(hint.value())] += 1;
        self.errors[usize::from(hint.value())] += u32::from(wrong);
    }

    /// Errors may exceed the promise by three standard deviations of their count, and one more.
    pub fn assert_kept(&self, case: &str) {
        for hint in 0..16 {
            let promised = f64::from(self.symbols[hint]) / f64::from(1 << hint);
            let allowed = promised + 3.0 * promised.sqrt() + 1.0;
            assert!(
                f64::from(self.errors[hint]) <= allowed,
                "{case}, hint {hint}: {self:?}"
            );
        }
    }

    /// The share of symbols whose hint is at least `hint`.
    pub fn share_from(&self, hint: usize) -> f64 {
        let count = |symbols: &[u32]| f64::from(symbols.iter().sum::<u32>());
        count(&self.symbols[hint..]) / count(&self.symbols)
    }
}
