//! The constellations, and the order of a symbol's coded bits.
//!
//! Coded bits come in *lines* of 16, one bit for each lane of a grid row. A row has
//! [`Modulation::bits`] lines: those of the I axis, then those of the Q axis. [`bit_of_axis`] says
//! which of the axis's Gray-coded bits a line holds. With 48 data subcarriers this order is exactly
//! the interleaver of 802.11a, which so costs nothing. Other interleavers are a permutation of it.

/// A constellation. Each axis carries the odd *levels* from `-top_level` to `top_level`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Modulation {
    Bpsk,
    Qpsk,
    Qam16,
    Qam64,
    Qam256,
}

impl Modulation {
    pub const ALL: [Self; 5] = [
        Self::Bpsk,
        Self::Qpsk,
        Self::Qam16,
        Self::Qam64,
        Self::Qam256,
    ];

    /// Coded bits on one subcarrier.
    pub const fn bits(self) -> usize {
        [1, 2, 4, 6, 8][self as usize]
    }

    pub const fn bits_per_axis(self) -> usize {
        [1, 1, 2, 3, 4][self as usize]
    }

    pub const fn top_level(self) -> f32 {
        [1.0, 1.0, 3.0, 7.0, 15.0][self as usize]
    }

    /// The mean power of a point, in squared levels.
    pub const fn power(self) -> f32 {
        [1.0, 2.0, 10.0, 42.0, 170.0][self as usize]
    }
}

/// Which of an axis's bits, highest first, is in the axis's `line` at `lane`.
#[inline(always)]
pub(crate) const fn bit_of_axis(line: usize, lane: usize, bits_per_axis: usize) -> usize {
    (line + (bits_per_axis - 1) * lane) % bits_per_axis
}
