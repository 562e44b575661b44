//! Soft combining (thesis 5.6.3 and 6.1.3): whole frames from damaged copies, whether these are
//! retries or come from several receivers. Senders need no change.
//!
//! A new copy is compared with the buffered ones of its length, on the bytes that both trust. Those
//! that agree vote on each symbol, by their hints or LLRs. The symbols left in doubt are unknowns of
//! a linear system over the FCS, and an account of what that has risked bounds wrong repairs.
//!
//! ```
//! use softphy::frame::{Hint, Phy};
//! use softphy::link::combining::{Combiner, Config, Reception};
//!
//! let mut sent = b"a frame that is sent twice".to_vec();
//! Phy::Ieee802154.fcs().append(&mut sent);
//! let mut combiner = Combiner::new(Config::new(Phy::Ieee802154))?;
//! let mut results = Vec::new();
//! for lost in [2..8, 14..20] {
//!     // Each copy loses other bytes, and its hints say which.
//!     let (mut psdu, mut hints) = (sent.clone(), vec![Hint::SURE; sent.len()]);
//!     psdu[lost.clone()].fill(0);
//!     hints[lost].fill(Hint::UNKNOWN);
//!     results.push(combiner.push(Reception::new(&psdu).with_hints(&hints, 8), 0.0)?);
//! }
//! assert_eq!(results[0], None);
//! assert_eq!(results[1].as_ref().unwrap().psdu, sent);
//! # softphy::Result::Ok(())
//! ```

mod budget;
mod copy;
mod partners;
mod retry;
mod search;
mod vote;

pub use budget::RESERVE_COPIES;
pub use copy::Reception;

use crate::fec::crc::Fcs;
use crate::frame::Phy;
use crate::{Counters, Error, Result};
use budget::RiskBudget;
use copy::SoftCopy;
use partners::{Partner, burst_search, groups, partners};
use search::Search;
use std::collections::VecDeque;

/// The largest [`Config::budget`].
pub const MAX_BUDGET: f64 = 1e-3;
/// The largest [`Config::capacity`].
pub const MAX_CAPACITY: usize = 4096;

/// Below this, most of the copies that pass a 16-bit FCS do so by chance.
const MIN_INTACT_PROBABILITY: f64 = 1.0 / 65536.0;

/// The settings of a [`Combiner`].
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Config {
    /// The radio whose frames are combined.
    pub phy: Phy,
    /// Wrong repairs allowed for each damaged copy. Whatever the hints say, the expected number of
    /// wrong repairs from n damaged copies is at most (n + [`RESERVE_COPIES`]) times this.
    pub budget: f64,
    /// How long a damaged copy waits for others, and a delivered frame is known to be a duplicate.
    pub timeout_s: f64,
    /// How many damaged copies are kept, and how many delivered frames.
    pub capacity: usize,
    /// Whether a copy is also repaired alone, by trying other values where its hints are low.
    pub single: bool,
}

impl Config {
    /// The defaults for `phy`.
    pub fn new(phy: Phy) -> Self {
        Self {
            phy,
            budget: match phy.fcs() {
                Fcs::Crc16 => 1e-5,
                Fcs::Crc32 => 1e-6,
            },
            timeout_s: 1.0,
            capacity: 256,
            single: true,
        }
    }

    fn check(&self) -> Result<()> {
        // The reserve must pay for a search of a few candidates, or nothing is ever repaired.
        let least = 4.0 / RESERVE_COPIES / (1u64 << self.phy.fcs().bits()) as f64;
        if !(least..=MAX_BUDGET).contains(&self.budget) {
            let reason = format!(
                "{:e} is not from {least:.2e} to {MAX_BUDGET:e}",
                self.budget
            );
            return Err(Error::parameter("budget", reason));
        }
        if self.timeout_s.is_nan() || self.timeout_s <= 0.0 {
            let reason = format!("{} seconds is not above 0", self.timeout_s);
            return Err(Error::parameter("timeout", reason));
        }
        if !(1..=MAX_CAPACITY).contains(&self.capacity) {
            let reason = format!("{} is not from 1 to {MAX_CAPACITY}", self.capacity);
            return Err(Error::parameter("capacity", reason));
        }
        Ok(())
    }
}

/// A frame whose FCS matches.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Combined {
    /// The PSDU, FCS included.
    pub psdu: Vec<u8>,
    /// False if it arrived like this.
    pub repaired: bool,
    /// How many copies went into it.
    pub copies: usize,
}

/// A frame that was handed up, and the receivers that have heard that transmission.
#[derive(Debug)]
struct Delivered {
    psdu: Vec<u8>,
    sources: Vec<usize>,
    time_s: f64,
}

/// A repaired frame, and how many buffered copies helped.
struct Repair {
    psdu: Vec<u8>,
    helpers: usize,
}

#[derive(Debug, Default)]
struct Totals {
    copies: u64,
    intact: u64,
    repaired: u64,
    repaired_single: u64,
    duplicates: u64,
    doubted: u64,
    expired: u64,
    evicted: u64,
}

/// Takes every copy that one or more receivers hear, and gives each frame once, as soon as it is whole.
#[derive(Debug)]
pub struct Combiner {
    config: Config,
    account: RiskBudget,
    damaged: VecDeque<SoftCopy>,
    delivered: VecDeque<Delivered>,
    totals: Totals,
}

impl Combiner {
    /// An empty combiner.
    pub fn new(config: Config) -> Result<Self> {
        config.check()?;
        Ok(Self {
            config,
            account: RiskBudget::new(config.phy.fcs(), config.budget),
            damaged: VecDeque::new(),
            delivered: VecDeque::new(),
            totals: Totals::default(),
        })
    }

    /// Takes a copy heard at `now_s`, and gives the frame that it is or that it completes.
    pub fn push(&mut self, reception: Reception, now_s: f64) -> Result<Option<Combined>> {
        if !now_s.is_finite() {
            return Err(Error::input(format!("the time is {now_s}")));
        }
        let copy = SoftCopy::new(self.config.phy, reception, now_s)?;
        self.totals.copies += 1;
        self.expire(now_s);
        if self.is_intact(&copy) {
            return Ok(self.deliver(&copy, None));
        }
        let fcs = self.config.phy.fcs();
        self.account.earn();
        if self.is_duplicate(copy.source, |psdu| copy.is_copy_of(fcs, psdu)) {
            return Ok(None);
        }
        let repair = self.repair(&copy);
        // The frame found may be a near twin of this copy's own, which is then still to come.
        let spent = |repair: &Repair| copy.is_copy_of(fcs, &repair.psdu);
        let keep = !repair.as_ref().is_some_and(spent);
        let combined = repair.and_then(|repair| self.deliver(&copy, Some(repair)));
        if keep {
            self.totals.evicted += u64::from(self.damaged.len() == self.config.capacity);
            push_bounded(&mut self.damaged, copy, self.config.capacity);
        }
        Ok(combined)
    }

    /// An estimate of how many repairs so far were wrong, which rests on no hint.
    pub fn expected_wrong_repairs(&self) -> f64 {
        self.account.charged()
    }

    /// Totals so far.
    pub fn counters(&self) -> Counters {
        let totals = &self.totals;
        vec![
            ("copies", totals.copies),
            ("intact", totals.intact),
            ("repaired", totals.repaired),
            ("repaired_single", totals.repaired_single),
            ("duplicates", totals.duplicates),
            ("doubted", totals.doubted),
            ("expired", totals.expired),
            ("evicted", totals.evicted),
        ]
    }

    fn expire(&mut self, now_s: f64) {
        // Receivers' clocks may disagree, so a time can lie ahead of `now_s`.
        let fresh = |time_s: f64| (now_s - time_s).abs() <= self.config.timeout_s;
        let before = self.damaged.len();
        self.damaged.retain(|copy| fresh(copy.time_s));
        self.delivered.retain(|frame| fresh(frame.time_s));
        self.totals.expired += (before - self.damaged.len()) as u64;
    }

    /// One damaged copy in 65,536 passes a 16-bit FCS by chance. Where the hints all but rule
    /// out that a copy is whole, it has to wait for another.
    fn is_intact(&mut self, copy: &SoftCopy) -> bool {
        let fcs = self.config.phy.fcs();
        if !fcs.matches(&copy.psdu) {
            return false;
        }
        let doubted = fcs == Fcs::Crc16
            && copy.intact_probability() < MIN_INTACT_PROBABILITY
            && !self.damaged.iter().any(|other| other.psdu == copy.psdu);
        self.totals.doubted += u64::from(doubted);
        !doubted
    }

    /// Whether `source` has heard a transmission that was already delivered. The same bytes may
    /// have been sent many times, and receivers lag, so it is taken for the first that it has not heard.
    fn is_duplicate(&mut self, source: Option<usize>, matches: impl Fn(&[u8]) -> bool) -> bool {
        let unheard =
            |frame: &Delivered| source.is_none_or(|source| !frame.sources.contains(&source));
        let mut frames = self.delivered.iter_mut();
        let Some(Delivered { sources, .. }) = frames.find(|f| unheard(f) && matches(&f.psdu))
        else {
            return false;
        };
        if sources.len() < MAX_CAPACITY {
            sources.extend(source);
        }
        self.totals.duplicates += 1;
        true
    }

    /// Hands up `copy` or its `repair`, unless that is a duplicate, and drops the copies it explains.
    fn deliver(&mut self, copy: &SoftCopy, repair: Option<Repair>) -> Option<Combined> {
        let repaired = repair.is_some();
        let Repair { psdu, helpers } = repair.unwrap_or_else(|| Repair {
            psdu: copy.psdu.clone(),
            helpers: 0,
        });
        let mut sources = Vec::from_iter(copy.source);
        let phy = self.config.phy;
        self.damaged.retain(|old| {
            let spent = old.psdu.len() == psdu.len()
                && retry::align(phy, old, copy).is_copy_of(phy.fcs(), &psdu);
            sources.extend(old.source.filter(|_| spent));
            !spent
        });
        if self.is_duplicate(copy.source, |known| known == psdu) {
            return None;
        }
        let frame = Delivered {
            psdu: psdu.clone(),
            sources,
            time_s: copy.time_s,
        };
        push_bounded(&mut self.delivered, frame, self.config.capacity);
        self.totals.intact += u64::from(!repaired);
        self.totals.repaired += u64::from(repaired);
        self.totals.repaired_single += u64::from(repaired && helpers == 0);
        Some(Combined {
            psdu,
            repaired,
            copies: 1 + helpers,
        })
    }

    /// Tries `copy` with groups of its partners, and then without regard to hints.
    fn repair(&mut self, copy: &SoftCopy) -> Option<Repair> {
        let (phy, account) = (self.config.phy, &mut self.account);
        let partners = partners(phy, &self.damaged, copy);
        let attempt = |search: Option<Search>, group: &[&Partner], account: &mut RiskBudget| {
            let search = search.filter(|search| account.affords(search.candidates))?;
            let candidates = search.candidates;
            let Some(psdu) = search.solve(phy.fcs()) else {
                account.charge(candidates);
                return None;
            };
            let helpers = group.len();
            Some(Repair { psdu, helpers })
        };
        let groups = groups(&partners, copy, self.config.single);
        let by_confidence = groups.iter().find_map(|group| {
            let others = group.iter().map(|partner| &*partner.copy);
            let copies: Vec<&SoftCopy> = std::iter::once(copy).chain(others).collect();
            attempt(Search::by_confidence(phy, &copies, account), group, account)
        });
        by_confidence.or_else(|| {
            let (smallest, partner) = burst_search(phy.fcs(), &partners, copy)?;
            attempt(Some(smallest), &[partner], account)
        })
    }
}

fn push_bounded<T>(queue: &mut VecDeque<T>, item: T, capacity: usize) {
    if queue.len() == capacity {
        queue.pop_front();
    }
    queue.push_back(item);
}
