//! The convolutional code of IEEE 802.11a: constraint length 7, generators 133 and 171 (octal).
//!
//! Bits are held one to a byte. The mother code sends two for each input bit: A, then B.
//!
//! ```
//! use softphy::fec::convolutional::{CodeRate, encode};
//!
//! let mother = encode(&[1, 0, 0, 0, 0, 0]);
//! assert_eq!(mother, [1, 1, 0, 1, 1, 1, 1, 1, 0, 0, 1, 0]);
//! assert_eq!(CodeRate::ThreeQuarters.puncture(&mother).len(), 8);
//! ```

use crate::names::named_choices;

/// How many past input bits the encoder holds. So many zeros bring it back to state 0.
pub const TAIL_BITS: usize = 6;

/// The generators of A and B, reflected: bit d taps the input of d steps ago.
const TAPS: [usize; 2] = [0b110_1101, 0b100_1111];

/// A + 2 B, for a `register` whose bit d is the input of d steps ago.
pub(super) const fn code_bits(register: usize) -> usize {
    let a = (register & TAPS[0]).count_ones() % 2;
    let b = (register & TAPS[1]).count_ones() % 2;
    (a + 2 * b) as usize
}

/// The mother code's bits for `bits`, starting in state 0. No tail is added.
pub fn encode(bits: &[u8]) -> Vec<u8> {
    let padded = [&[0; TAIL_BITS], bits].concat();
    let [a, b] = TAPS.map(|taps| {
        let mut sums = vec![0; bits.len()];
        for delay in (0..=TAIL_BITS).filter(|delay| taps >> delay & 1 == 1) {
            for (sum, bit) in sums.iter_mut().zip(&padded[TAIL_BITS - delay..]) {
                *sum ^= bit & 1;
            }
        }
        sums
    });
    let pairs = a.iter().zip(&b).map(|(&a, &b)| [a, b]);
    pairs.collect::<Vec<_>>().into_flattened()
}

/// A rate that 802.11 reaches by leaving out bits of the mother code.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum CodeRate {
    /// The mother code.
    #[default]
    Half,
    /// Sends A0 B0 A1.
    TwoThirds,
    /// Sends A0 B0 A1 B2.
    ThreeQuarters,
    /// Sends A0 B0 A1 B2 A3 B4, as 802.11n does.
    FiveSixths,
}

named_choices!(CodeRate, "code_rate", {
    Half => "1/2", TwoThirds => "2/3", ThreeQuarters => "3/4", FiveSixths => "5/6",
});

impl CodeRate {
    /// Whether each bit of the mother code is sent, over one period.
    pub const fn pattern(self) -> &'static [bool] {
        match self {
            Self::Half => &[true, true],
            Self::TwoThirds => &[true, true, true, false],
            Self::ThreeQuarters => &[true, true, true, false, false, true],
            Self::FiveSixths => &[
                true, true, true, false, false, true, true, false, false, true,
            ],
        }
    }

    /// How many bits are sent for `input_bits`.
    pub fn coded_bits(self, input_bits: usize) -> usize {
        // One for each input bit, and a second for the first of each period.
        input_bits + input_bits.div_ceil(self.pattern().len() / 2)
    }

    /// For how many input bits `coded_bits` are sent, counting one whose B is still to come.
    pub fn input_bits(self, coded_bits: usize) -> usize {
        let period = self.pattern().len() / 2 + 1;
        coded_bits - coded_bits.div_ceil(period) + usize::from(coded_bits % period == 1)
    }

    /// The bits that are sent for `bits`, and for a tail of zeros if the block is `terminated`.
    pub fn encode(self, bits: &[u8], terminated: bool) -> crate::Result<Vec<u8>> {
        super::check_bits(bits)?;
        let tail = &[0; TAIL_BITS][..if terminated { TAIL_BITS } else { 0 }];
        Ok(self.puncture(&encode(&[bits, tail].concat())))
    }

    /// The elements of `mother` that are sent.
    pub fn puncture<T: Copy>(self, mother: &[T]) -> Vec<T> {
        match self {
            Self::Half => mother.to_vec(),
            Self::TwoThirds => keep::<T, 3, 4>(mother, TWO_THIRDS),
            Self::ThreeQuarters => keep::<T, 4, 6>(mother, THREE_QUARTERS),
            Self::FiveSixths => keep::<T, 6, 10>(mother, FIVE_SIXTHS),
        }
    }

    /// `received` in the mother code's places, with zeros for what was not sent, in whole pairs.
    pub fn depuncture<T: Copy + Default>(self, received: &[T]) -> Vec<T> {
        let mut mother = Vec::new();
        self.depuncture_into(received, &mut mother);
        mother
    }

    /// Does what [`CodeRate::depuncture`] does, in the memory of `mother`.
    pub(crate) fn depuncture_into<T: Copy + Default>(self, received: &[T], mother: &mut Vec<T>) {
        match self {
            Self::Half => spread::<T, 2, 2>(received, [0, 1], mother),
            Self::TwoThirds => spread::<T, 3, 4>(received, TWO_THIRDS, mother),
            Self::ThreeQuarters => spread::<T, 4, 6>(received, THREE_QUARTERS, mother),
            Self::FiveSixths => spread::<T, 6, 10>(received, FIVE_SIXTHS, mother),
        }
        mother.truncate(2 * self.input_bits(received.len()));
    }
}

/// The places that are sent, in one period of each pattern. Constant sizes unroll the loops below.
const TWO_THIRDS: [usize; 3] = [0, 1, 2];
const THREE_QUARTERS: [usize; 4] = [0, 1, 2, 5];
const FIVE_SIXTHS: [usize; 6] = [0, 1, 2, 5, 6, 9];

/// The values at `places` in each `PERIOD`.
#[inline(always)]
fn keep<T: Copy, const SENT: usize, const PERIOD: usize>(
    mother: &[T],
    places: [usize; SENT],
) -> Vec<T> {
    let (whole, rest) = mother.as_chunks::<PERIOD>();
    let mut sent = Vec::with_capacity(whole.len() + 1);
    sent.extend(whole.iter().map(|period| places.map(|place| period[place])));
    let mut sent = sent.into_flattened();
    sent.extend(places.iter().filter_map(|&place| rest.get(place)));
    sent
}

/// Puts each `SENT` values in their `places` among `PERIOD`.
#[inline(always)]
fn spread<T: Copy + Default, const SENT: usize, const PERIOD: usize>(
    received: &[T],
    places: [usize; SENT],
    mother: &mut Vec<T>,
) {
    let (whole, rest) = received.as_chunks::<SENT>();
    mother.clear();
    mother.resize((whole.len() + 1) * PERIOD, T::default());
    let periods = mother.as_chunks_mut::<PERIOD>().0;
    for (period, sent) in periods.iter_mut().zip(whole) {
        for i in 0..SENT {
            period[places[i]] = sent[i];
        }
    }
    for (&place, &x) in places.iter().zip(rest) {
        periods[whole.len()][place] = x;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn bits(text: &str) -> Vec<u8> {
        text.bytes().map(|digit| digit - b'0').collect()
    }

    #[test]
    fn the_signal_field_worked_in_802_11a_annex_g_is_reproduced() {
        assert_eq!(
            encode(&bits("101100010011000000000000")),
            bits("110100011010000100000010001111100111000000000000")
        );
    }

    #[test]
    fn depuncturing_restores_every_place_at_every_length() {
        for &rate in CodeRate::ALL {
            for input_bits in 0..24 {
                let mother: Vec<usize> = (1..=2 * input_bits).collect();
                let sent = rate.puncture(&mother);
                assert_eq!(sent.len(), rate.coded_bits(input_bits));
                let kept = |x: &usize| if sent.contains(x) { *x } else { 0 };
                let expected: Vec<usize> = mother.iter().map(kept).collect();
                assert_eq!(rate.depuncture(&sent), expected);
            }
        }
        let sent = CodeRate::ThreeQuarters.puncture(&["A0", "B0", "A1", "B1", "A2", "B2"]);
        assert_eq!(sent, ["A0", "B0", "A1", "B2"]);
    }
}
