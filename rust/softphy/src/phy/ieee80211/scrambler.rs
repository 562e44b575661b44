//! The scrambler x^7 + x^4 + 1. A *seed* is its register, with the oldest bit highest.

pub(crate) const PERIOD: usize = 127;
pub(crate) const SEED_BITS: usize = 7;

const fn step(register: u8) -> u8 {
    (register << 1 | (register >> 6 ^ register >> 3) & 1) & PERIOD as u8
}

/// One period from the register of all ones, which also gives the pilots' polarity.
pub(crate) const SEQUENCE: [u8; PERIOD] = TABLES.0;

/// The sequence; the place in it of each seed; and the eight bits from each place on.
const TABLES: ([u8; PERIOD], [u8; PERIOD + 1], [u8; PERIOD]) = {
    let (mut bits, mut places, mut bytes) = ([0; PERIOD], [0; PERIOD + 1], [0; PERIOD]);
    let (mut register, mut place) = (PERIOD as u8, 0);
    while place < PERIOD {
        places[register as usize] = place as u8;
        register = step(register);
        bits[place] = register & 1;
        let mut bit = 0;
        while bit < 8 {
            bytes[(place + PERIOD - bit) % PERIOD] |= bits[place] << bit;
            bit += 1;
        }
        place += 1;
    }
    (bits, places, bytes)
};

/// The sequence that `seed` (1 to 127) starts, eight bits at a time, the first one lowest.
pub(crate) fn bytes(seed: u8) -> impl Iterator<Item = u8> {
    let first = usize::from(TABLES.1[usize::from(seed)]);
    let places = std::iter::successors(Some(first), |place| {
        Some(place + 8 - if place + 8 >= PERIOD { PERIOD } else { 0 })
    });
    places.map(|place| TABLES.2[place])
}

/// The SERVICE field, which is 16 zeros, as `seed` scrambles it.
pub(crate) fn service(seed: u8) -> u16 {
    bytes(seed)
        .zip([0, 8])
        .fold(0, |word, (byte, at)| word | u16::from(byte) << at)
}

/// Scrambles or descrambles `field`, which starts with SERVICE.
pub(crate) fn apply(seed: u8, field: &mut [u8]) {
    let mut period = [0; PERIOD];
    for (mask, byte) in period.iter_mut().zip(bytes(seed)) {
        *mask = byte;
    }
    for chunk in field.chunks_mut(PERIOD) {
        chunk
            .iter_mut()
            .zip(period)
            .for_each(|(x, mask)| *x ^= mask);
    }
}

/// The seed whose sequence starts with the low seven bits of `byte`. No seed gives seven zeros.
pub(crate) fn seed_of(byte: u8) -> Option<u8> {
    let mut register = byte.reverse_bits() >> 1;
    for _ in 0..SEED_BITS {
        register = register >> 1 | ((register ^ register >> 4) & 1) << 6;
    }
    (register != 0).then_some(register)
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
        for seed in 1..=127 {
            assert_eq!(bytes(seed).next().and_then(seed_of), Some(seed));
        }
        assert_eq!(seed_of(0x80), None);
    }
}
