//! Frames, and damaged copies of them.

use rand::RngExt;
use softphy::frame::{Hint, Phy};
use softphy::link::combining::{Combined, Combiner, Config, Reception};
use softphy_sim::Random;
use std::ops::Range;

pub const FRAME_BYTES: usize = 100;
pub const BURST_BYTES: usize = 10;

pub fn combiner(phy: Phy) -> Combiner {
    Combiner::new(Config::new(phy)).unwrap()
}

pub fn counter(counters: &softphy::Counters, name: &str) -> u64 {
    counters.iter().find(|(key, _)| *key == name).unwrap().1
}

pub fn bytes(random: &mut Random, count: usize) -> Vec<u8> {
    (0..count).map(|_| random.random()).collect()
}

pub fn with_fcs(phy: Phy, data: &[u8]) -> Vec<u8> {
    let mut frame = data.to_vec();
    phy.fcs().append(&mut frame);
    frame
}

pub fn frame(random: &mut Random, phy: Phy) -> Vec<u8> {
    with_fcs(phy, &bytes(random, FRAME_BYTES - phy.fcs().bytes()))
}

/// `frame` after `change` to its bytes, with the FCS that goes with that.
pub fn edited(phy: Phy, frame: &[u8], change: impl FnOnce(&mut [u8])) -> Vec<u8> {
    let mut data = frame[..frame.len() - phy.fcs().bytes()].to_vec();
    change(&mut data);
    with_fcs(phy, &data)
}

pub fn burst(random: &mut Random) -> Range<usize> {
    let start = random.random_range(0..=FRAME_BYTES - BURST_BYTES);
    start..start + BURST_BYTES
}

/// Two bursts that do not overlap.
pub fn bursts(random: &mut Random) -> [Range<usize>; 2] {
    loop {
        let (a, b) = (burst(random), burst(random));
        if a.start.abs_diff(b.start) >= BURST_BYTES {
            return [a, b];
        }
    }
}

/// What a radio says of the symbols under a burst.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Hints {
    /// 0, and every symbol is random.
    Erased,
    /// 0 to 3, each as often wrong as it allows; one wrong symbol in 50 has hint 10.
    Graded,
    /// The same as everywhere else.
    Constant(u8),
    /// Anything from 0 to 15, everywhere.
    Noise,
    /// 15, while this many bits somewhere else have 0.
    Lying(usize),
}

#[derive(Debug, Clone)]
pub struct Damaged {
    pub phy: Phy,
    pub psdu: Vec<u8>,
    pub hints: Vec<Hint>,
}

impl Damaged {
    pub fn intact(phy: Phy, frame: &[u8]) -> Self {
        Self {
            phy,
            psdu: frame.to_vec(),
            hints: vec![Hint::SURE; 8 * frame.len() / phy.hint_bits()],
        }
    }

    pub fn new(random: &mut Random, phy: Phy, frame: &[u8], at: Range<usize>, how: Hints) -> Self {
        let (mut copy, width) = (Self::intact(phy, frame), phy.hint_bits());
        for symbol in 8 * at.start / width..8 * at.end / width {
            let (mut hint, mut error) = (15, random.random_range(0..1 << width));
            if how == Hints::Erased {
                hint = 0;
            } else if how == Hints::Graded {
                let least = u8::from(width == 1);
                hint = least + [0, 0, 0, 0, 0, 0, 1, 1, 2, 3][random.random_range(0..10)];
                let wrong = random.random_bool(0.9 / f64::from(1 << hint));
                error = u8::from(wrong) * random.random_range(1..1 << width);
                hint = if wrong && random.random_bool(0.02) {
                    10
                } else {
                    hint
                };
            }
            copy.set(symbol, error, hint);
        }
        match how {
            Hints::Constant(hint) => copy.hints.fill(Hint::saturating(hint)),
            Hints::Noise => (copy.hints).fill_with(|| Hint::saturating(random.random_range(0..16))),
            Hints::Lying(bits) => {
                let start = random.random_range(0..copy.hints.len() - bits / width);
                copy.hints[start..start + bits / width].fill(Hint::UNKNOWN);
            }
            Hints::Erased | Hints::Graded => {}
        }
        copy
    }

    /// XORs `error` into a symbol, and gives it `hint`.
    pub fn set(&mut self, symbol: usize, error: u8, hint: u8) {
        let bit = symbol * self.phy.hint_bits();
        self.psdu[bit / 8] ^= error << (bit % 8);
        self.hints[symbol] = Hint::saturating(hint);
    }

    pub fn reception(&self) -> Reception<'_> {
        Reception::new(&self.psdu).with_hints(&self.hints, self.phy.hint_bits())
    }

    pub fn push(&self, combiner: &mut Combiner, now_s: f64) -> Option<Combined> {
        combiner.push(self.reception(), now_s).unwrap()
    }
}
