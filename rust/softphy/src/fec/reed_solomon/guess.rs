//! A received byte with the odds that it is right.

use std::sync::LazyLock;

/// Steps of trust in one bit of odds.
const STEPS_PER_BIT: f32 = 2.0;
/// log2 of the odds for a byte that never arrived: any of 256 values.
const MIN_TRUST_BITS: f32 = -8.0;
/// log2 of the odds for a byte that a checksum vouches for. Nothing is trusted more.
const MAX_TRUST_BITS: f32 = 23.5;
/// The steps from the least trust to the most.
pub(crate) const TRUST_LEVELS: usize = 64;

/// For each level, the chance that the byte is wrong, and -log2 of the chance that it is right.
static CHANCES: LazyLock<[(f32, f32); TRUST_LEVELS]> = LazyLock::new(|| {
    std::array::from_fn(|level| {
        let wrong = 1.0 / (1.0 + Trust(level as u8).bits().exp2());
        (wrong, -(1.0 - wrong).log2())
    })
});

/// The odds that a byte is right, in coarse steps so that bytes can be sorted by counting.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Trust(u8);

impl Trust {
    pub const NONE: Self = Self(0);
    pub const FULL: Self = Self(TRUST_LEVELS as u8 - 1);

    /// The step nearest to odds of 2^`bits`.
    pub fn from_bits(bits: f32) -> Self {
        let above_least = bits.clamp(MIN_TRUST_BITS, MAX_TRUST_BITS) - MIN_TRUST_BITS;
        Self((above_least * STEPS_PER_BIT + 0.5) as u8)
    }

    /// log2 of the odds.
    pub fn bits(self) -> f32 {
        MIN_TRUST_BITS + f32::from(self.0) / STEPS_PER_BIT
    }

    pub fn level(self) -> usize {
        usize::from(self.0) % TRUST_LEVELS
    }

    pub fn chance_wrong(self) -> f32 {
        CHANCES[self.level()].0
    }
}

/// A received byte.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Guess {
    pub value: u8,
    pub trust: Trust,
}

impl Guess {
    /// A byte that never arrived.
    pub const MISSING: Self = Self {
        value: 0,
        trust: Trust::NONE,
    };
}

/// How many of a codeword's bytes have each level of trust.
#[derive(Debug, Clone)]
pub(crate) struct TrustHistogram([u8; TRUST_LEVELS]);

impl TrustHistogram {
    /// Counts the bytes of one codeword, which has at most 255.
    pub fn of(bytes: impl Iterator<Item = Trust>) -> Self {
        let mut counts = [0; TRUST_LEVELS];
        bytes.for_each(|trust| counts[trust.level()] += 1);
        Self(counts)
    }

    /// The levels that occur with their counts, the least trusted first.
    pub fn levels(&self) -> impl DoubleEndedIterator<Item = (Trust, u8)> {
        let all = self.0.iter().enumerate();
        all.filter_map(|(level, &count)| (count > 0).then_some((Trust(level as u8), count)))
    }

    pub fn expected_errors(&self) -> f32 {
        let errors = |(trust, count): (Trust, u8)| trust.chance_wrong() * f32::from(count);
        self.levels().map(errors).sum()
    }

    /// -log2 of the chance that every byte is right.
    pub fn bits_against_no_error(&self) -> f32 {
        let bits = |(trust, count): (Trust, u8)| CHANCES[trust.level()].1 * f32::from(count);
        self.levels().map(bits).sum()
    }
}
