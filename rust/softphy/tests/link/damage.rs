//! What a channel does to a frame, symbol by symbol, without any modulation.

use rand::RngExt;
use softphy::frame::Phy;
use softphy_sim::Random;
use std::ops::Range;

/// The preamble, start-of-frame delimiter and length of 802.15.4.
pub const PHY_HEADER_BYTES: usize = 6;
/// A frame is lost if these last bytes of that are wrong.
const VITAL_BYTES: usize = 2;

/// A PSDU and its hints.
pub type Reception = (Vec<u8>, Vec<u8>);

#[derive(Debug, Clone, Copy, Default)]
pub struct Damage {
    /// Bursts of interference, with the lengths of the thesis's testbed (5.5.3).
    pub bursts_per_byte: f64,
    /// The share of symbols that noise makes wrong, one by one.
    pub scattered: f64,
    /// The share of wrong symbols that come with a confident hint.
    pub lies: f64,
}

impl Damage {
    /// The rate of bursts at which an oracle gains on ARQ as it did in the thesis.
    pub const BURSTS: Self = Self {
        bursts_per_byte: 0.0076,
        scattered: 0.0,
        lies: 0.02,
    };

    pub fn scattered(scattered: f64) -> Self {
        Self {
            scattered,
            ..Self::default()
        }
    }

    fn true_hints(self, random: &mut Random, symbols: usize, per_byte: usize) -> Vec<u8> {
        let mut hints = vec![15; symbols];
        if self.scattered > 0.0 {
            // Hints spread evenly over 1 to 8 are wrong a tenth of the time.
            let weak = hints.iter_mut().filter_map(|hint| {
                random
                    .random_bool((10.0 * self.scattered).min(1.0))
                    .then(|| (hint, random.random_range(1..=8)))
            });
            weak.for_each(|(hint, value)| *hint = value);
        }
        for burst in self.bursts(random, symbols, per_byte as f64) {
            hints[burst].fill_with(|| [0, 0, 0, 0, 0, 0, 0, 1, 2, 3][random.random_range(0..10)]);
        }
        hints
    }

    /// Where bursts fall among `count` symbols or samples, of which a byte has `per_byte`.
    pub fn bursts(self, random: &mut Random, count: usize, per_byte: f64) -> Vec<Range<usize>> {
        const LONGEST_BYTES: f64 = 64.0;
        let place = |bytes: f64| ((bytes * per_byte) as usize).min(count);
        let (mut bursts, mut start_bytes) = (Vec::new(), -LONGEST_BYTES);
        loop {
            start_bytes -= random.random_range(f64::EPSILON..1.0).ln() / self.bursts_per_byte;
            if place(start_bytes) == count {
                return bursts;
            }
            let lengths_bytes = match random.random_range(0..20) {
                0..10 => 0.5..4.0,
                10..15 => 4.0..8.0,
                15..19 => 8.0..24.0,
                _ => 24.0..LONGEST_BYTES,
            };
            bursts
                .push(place(start_bytes)..place(start_bytes + random.random_range(lengths_bytes)));
        }
    }

    pub fn apply(self, random: &mut Random, phy: Phy, psdu: &[u8]) -> Option<Reception> {
        let (bits, per_byte) = (phy.hint_bits(), 8 / phy.hint_bits());
        let mut bytes = [&[0; PHY_HEADER_BYTES], psdu].concat();
        let mut hints = self.true_hints(random, bytes.len() * per_byte, per_byte);
        let chance_level = 1.0 - 0.5f64.powi(bits as i32);
        for (at, hint) in hints.iter_mut().enumerate().filter(|(_, hint)| **hint < 15) {
            if random.random_bool((0.85 * 0.5f64.powi((*hint).into())).min(chance_level)) {
                bytes[at / per_byte] ^=
                    random.random_range(1..1u8 << bits) << (at % per_byte * bits);
                if random.random_bool(self.lies) {
                    *hint = random.random_range(10..=15);
                }
            }
        }
        let found = bytes[PHY_HEADER_BYTES - VITAL_BYTES..PHY_HEADER_BYTES] == [0; VITAL_BYTES];
        found.then(|| {
            (
                bytes.split_off(PHY_HEADER_BYTES),
                hints.split_off(PHY_HEADER_BYTES * per_byte),
            )
        })
    }
}
