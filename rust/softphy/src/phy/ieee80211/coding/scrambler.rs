//! The scrambler x^7 + x^4 + 1. A *seed* is its register, with the oldest bit highest.
//!
//! The standard forbids the seed 0, which leaves the data as they are. Some senders use it all the same.

/// Bits of the SERVICE field, which leads the PSDU.
pub(crate) const SERVICE_BITS: usize = 16;

pub(crate) const PERIOD: usize = 127;
const SEED_BITS: usize = 7;

const fn step(register: u8) -> u8 {
    (register << 1 | (register >> 6 ^ register >> 3) & 1) & PERIOD as u8
}

/// One period from the register of all ones, which also gives the pilots' polarity.
pub(crate) const SEQUENCE: [u8; PERIOD] = TABLES.0;

/// The sequence; for each seed, its place in the third table; and eight periods in bytes, twice,
/// followed by the zeros of seed 0.
const TABLES: ([u8; PERIOD], [u8; PERIOD + 1], [u8; 3 * PERIOD]) = {
    /// So many bytes are one period and one bit.
    const BYTES_PER_BIT: usize = (PERIOD + 1) / 8;
    let (mut bits, mut places, mut bytes) = ([0; PERIOD], [0; PERIOD + 1], [0; 3 * PERIOD]);
    places[0] = 2 * PERIOD as u8;
    let (mut register, mut i) = (PERIOD as u8, 0);
    while i < 8 * 2 * PERIOD {
        places[register as usize] = (i * BYTES_PER_BIT % PERIOD) as u8;
        register = step(register);
        bits[i % PERIOD] = register & 1;
        bytes[i / 8] |= (register & 1) << (i % 8);
        i += 1;
    }
    (bits, places, bytes)
};

/// The sequence that `seed` starts, eight bits at a time, the first one lowest.
pub(crate) fn bytes(seed: u8) -> impl Iterator<Item = u8> {
    period(seed).iter().copied().cycle()
}

/// The [`bytes`] until they repeat.
const fn period(seed: u8) -> &'static [u8] {
    let first = TABLES.1[seed as usize] as usize;
    TABLES.2.split_at(first).1.split_at(PERIOD).0
}

/// The SERVICE field, which is 16 zeros, as `seed` scrambles it.
pub(crate) const fn service(seed: u8) -> u16 {
    u16::from_le_bytes([period(seed)[0], period(seed)[1]])
}

/// Scrambles or descrambles `field`, which starts with SERVICE.
pub(crate) fn apply(seed: u8, field: &mut [u8]) {
    for chunk in field.chunks_mut(PERIOD) {
        for (x, mask) in chunk.iter_mut().zip(period(seed)) {
            *x ^= mask;
        }
    }
}

/// The seed that best explains the LLRs of SERVICE, which is all zeros before scrambling, and its LLR.
///
/// A wrong seed spoils half of all bits, so no bit is surer than the seed. Errors of the decoder
/// come together, so a seed costs the surest bit that it contradicts and not the sum.
pub(crate) fn likeliest_seed(service: &[i16]) -> (u8, i16) {
    /// For each bit and each seed: -1 where it is sent as 1, and 1 elsewhere.
    static SIGNS: [[i16; PERIOD + 1]; SERVICE_BITS] = {
        let (mut signs, mut i) = ([[0; PERIOD + 1]; SERVICE_BITS], 0);
        while i < SERVICE_BITS * (PERIOD + 1) {
            let (seed, bit) = (i / SERVICE_BITS, i % SERVICE_BITS);
            signs[bit][seed] = 1 - 2 * (self::service(seed as u8) >> bit & 1) as i16;
            i += 1;
        }
        signs
    };
    let mut costs = [0; PERIOD + 1];
    for (llr, signs) in service.iter().zip(&SIGNS) {
        for (cost, sign) in costs.iter_mut().zip(signs) {
            *cost = llr.wrapping_mul(*sign).max(*cost);
        }
    }
    let least = |costs: &[i16]| costs.iter().fold(i16::MAX, |least, &cost| cost.min(least));
    let best = least(&costs);
    let seed = (1..=PERIOD).find(|&seed| costs[seed] == best).unwrap_or(0);
    costs[seed] = i16::MAX;
    (seed as u8, least(&costs) - best)
}

/// The seed whose sequence starts with the low seven bits of `byte`.
pub(crate) fn seed_of(byte: u8) -> u8 {
    let mut register = byte.reverse_bits() >> 1;
    for _ in 0..SEED_BITS {
        register = register >> 1 | ((register ^ register >> 4) & 1) << 6;
    }
    register
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_sequence_is_the_standards_and_gives_its_seed_away() {
        assert_eq!(
            SEQUENCE[..16],
            [0, 0, 0, 0, 1, 1, 1, 0, 1, 1, 1, 1, 0, 0, 1, 0]
        );
        for seed in 0..=127 {
            assert_eq!(bytes(seed).next().map(seed_of), Some(seed));
        }
        assert!(bytes(0).take(300).all(|byte| byte == 0));
    }
}
