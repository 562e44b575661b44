//! Bounds the work that is spent on damaged frames and on what may lie under others.
//!
//! Work is counted in tenths of the time to read a symbol. Each symbol's length of input earns a
//! fixed amount. Valid frames can earn as much again, so a crowded channel gets more work than a
//! flood of junk does.
//!
//! The prices in [`Budget::charge`] are estimates of each step's running time in that unit. They
//! are constants, not timings, so that results are the same on every machine. Those of a valid
//! symbol and of the search were lowered from 14 and 7, and the income from 70, when strong frames
//! came to be read in batches. A retry is priced at a differential reading of a header.
//! The income is set just high enough for two frames on the air at all
//! times, and the rewards were added for frames at random moments, two or three at once.
//! `tests/ieee802154/collisions.rs` has those cases, and `benchmarks/bench_ieee802154.py` measures
//! what the floods cost: check both after changing a price.

use super::SYMBOL;
use crate::phy::stream::WorkBudget;

/// Earned by each symbol's length of input.
const INCOME: i64 = 60;
/// The most that can be saved, which pays for sixty readings of the longest frame.
const RESERVE: i64 = 300_000;
/// What a valid frame earns, and each of its symbols.
const FRAME_REWARD: i64 = 2000;
const SYMBOL_REWARD: i64 = 50;
/// Debt is limited, so that a flood is soon forgotten.
const MAX_DEBT: i64 = RESERVE / 16;

/// Work that is charged for.
#[derive(Debug, Clone, Copy)]
pub enum Work {
    /// Finding and opening a marker.
    Marker,
    /// Reading a header, or the start of a frame, in other ways.
    Retries(Retries),
    /// Reading this many symbols of a valid frame, and subtracting them.
    Valid(usize),
    /// The same for symbols that may be in doubt, whose hints take longer.
    Doubtful(usize),
    /// Going back over this many samples.
    Search(i64),
}

/// Work that can be left out, from what is given up last to what is given up first.
#[derive(Debug, Clone, Copy)]
pub enum Effort {
    /// Reading a frame to its end though its sender is lost on the way.
    DamagedFrame,
    /// Searching and reading in the ways that an unsteady carrier or echoes need.
    Alternatives,
    /// Looking under a valid frame.
    UnderValid,
    /// Looking under a damaged one.
    UnderDamaged,
}

impl Effort {
    fn min_credit(self) -> i64 {
        match self {
            Self::DamagedFrame => 0,
            Self::Alternatives | Self::UnderValid => RESERVE / 4,
            Self::UnderDamaged => RESERVE / 2,
        }
    }
}

/// Whether a frame may be read in other ways, and in how many it has been.
#[derive(Debug, Clone, Copy)]
pub struct Retries {
    pub allowed: bool,
    pub count: usize,
}

/// What is left to spend. It follows positions in the stream, so their cutting cannot matter.
#[derive(Debug, Clone)]
pub struct Budget {
    bucket: WorkBudget,
    /// What valid frames may yet earn.
    rewards: i64,
    /// The symbol up to which income has been counted.
    paid_until: i64,
}

impl Budget {
    pub fn new() -> Self {
        Self {
            bucket: WorkBudget::new(RESERVE, MAX_DEBT),
            rewards: 0,
            paid_until: 0,
        }
    }

    /// Counts the income up to `position`, which never falls.
    pub fn earn(&mut self, position: i64) {
        let symbol = position / SYMBOL as i64;
        let income = INCOME * (symbol - self.paid_until);
        self.bucket.earn(income);
        self.rewards = (self.rewards + income).min(RESERVE);
        self.paid_until = symbol;
    }

    /// Counts a valid frame of this many `symbols`.
    pub fn reward(&mut self, symbols: usize) {
        let earned = (FRAME_REWARD + SYMBOL_REWARD * symbols as i64)
            .min(self.rewards)
            .min(RESERVE - self.bucket.credit());
        self.bucket.earn(earned);
        self.rewards -= earned;
    }

    pub fn charge(&mut self, work: Work) {
        let cost = match work {
            Work::Marker => 550,
            Work::Retries(retries) => 400 * retries.count as i64,
            Work::Valid(symbols) => 11 * symbols as i64,
            Work::Doubtful(symbols) => 20 * symbols as i64,
            Work::Search(samples) => 6 * samples / SYMBOL as i64,
        };
        self.bucket.charge(cost);
    }

    pub fn affords(&self, effort: Effort) -> bool {
        self.bucket.credit() > effort.min_credit()
    }

    /// The position from which the income alone makes `effort` affordable. Counting income does not
    /// move it, unless that fills the budget, and then it lies far behind the history.
    pub fn affordable_from(&self, effort: Effort) -> i64 {
        let symbols = (effort.min_credit() - self.bucket.credit()).div_euclid(INCOME) + 1;
        (self.paid_until + symbols) * SYMBOL as i64
    }

    /// Leave to read a frame in other ways, if that is affordable. Charge it afterwards.
    pub fn retries(&self) -> Retries {
        Retries {
            allowed: self.affords(Effort::Alternatives),
            count: 0,
        }
    }
}
