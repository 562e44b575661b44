//! The paper's rule: a history size for each bit, from its bursts in a window (equations 4 to 9).

use super::bursts::Bursts;
use super::{HEAD_BITS, PerBit, UPDATE_SECONDS, WINDOW_PACKETS, bit};
use std::collections::VecDeque;

/// A bit is bursty from this divergence on.
const BURSTY: f64 = 2.0;
/// The chance left that a bit too fickle to be a pilot looks constant.
const SIGNIFICANCE: f64 = 0.05;

#[derive(Debug, Clone)]
pub(super) struct HistorySizes {
    bound: f64,
    window: VecDeque<Vec<u8>>,
    sizes: PerBit<u16>,
    updated: Option<f64>,
}

/// Equation 5.
fn consistent_size(bound: f64) -> u16 {
    (SIGNIFICANCE.ln() / (1.0 - bound).ln()).ceil() as u16
}

/// Equations 8 and 9: the size at which a Pareto fit to `lengths` goes on with probability 1 - `bound`.
fn bursty_size(lengths: &[usize], bound: f64) -> u16 {
    let alpha = lengths.len() as f64 / lengths.iter().map(|&x| (x as f64).ln()).sum::<f64>();
    (1.0 / (1.0 - ((1.0 - bound).ln() / alpha).exp()) - 1.0)
        .ceil()
        .clamp(1.0, u16::MAX.into()) as u16
}

/// Equation 4, for sorted burst `lengths` of a bit that is 1 in the share `ones` of its packets.
fn burstiness(lengths: &[usize], ones: f64) -> f64 {
    let (mut sum, mut stay) = (0.0, [1.0; 2]);
    for t in 1..=lengths.last().copied().unwrap_or(0) {
        // Half of a memoryless bit's bursts are of ones, and half of zeros.
        stay = [stay[0] * (1.0 - ones), stay[1] * ones];
        let memoryless = 1.0 - (stay[0] + stay[1]) / 2.0;
        let measured = lengths.partition_point(|&length| length <= t) as f64 / lengths.len() as f64;
        if measured > 0.0 {
            sum += measured * (measured / memoryless).ln();
        }
    }
    sum.abs()
}

fn history_size(values: &[bool], bound: f64) -> u16 {
    let mut lengths: Vec<usize> = values.chunk_by(|a, b| a == b).map(<[bool]>::len).collect();
    lengths.sort_unstable();
    let ones = values.iter().filter(|&&value| value).count() as f64 / values.len() as f64;
    if lengths.len() > 1 && burstiness(&lengths, ones) >= BURSTY {
        bursty_size(&lengths, bound)
    } else {
        consistent_size(bound)
    }
}

impl HistorySizes {
    pub fn new(bound: f64) -> Self {
        Self {
            bound,
            window: VecDeque::new(),
            sizes: [consistent_size(bound); HEAD_BITS],
            updated: None,
        }
    }

    pub fn trusted(&self, bursts: &Bursts) -> PerBit<u8> {
        std::array::from_fn(|i| u8::from(bursts.lengths[i] >= self.sizes[i]))
    }

    pub fn observe(&mut self, head: &[u8], now: f64) {
        if self.window.len() == WINDOW_PACKETS {
            self.window.pop_front();
        }
        self.window.push_back(head.to_vec());
        // A clock that was set back must not put off the next update.
        if (now - *self.updated.get_or_insert(now)).abs() < UPDATE_SECONDS {
            return;
        }
        self.updated = Some(now);
        for (index, size) in self.sizes.iter_mut().enumerate() {
            let having = self.window.iter().filter(|head| index < 8 * head.len());
            let values: Vec<bool> = having.map(|head| bit(head, index)).collect();
            *size = history_size(&values, self.bound);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::RngExt;

    #[test]
    fn constant_and_memoryless_bits_wait_598_packets_and_bursty_ones_fewer() {
        let mut random = softphy_sim::seeded(1);
        let memoryless: Vec<bool> = (0..600).map(|_| random.random_bool(0.5)).collect();
        assert_eq!(history_size(&[true; 600], 0.005), 598);
        assert_eq!(history_size(&memoryless, 0.005), 598);
        // Six bursts of 100: alpha is 1 / ln 100, and equation 9 gives 42.8.
        let bursty: Vec<bool> = (0..600).map(|i| i / 100 % 2 == 1).collect();
        let ragged: Vec<bool> = (0..600).map(|i| bursty[i] ^ (i % 200 == 50)).collect();
        assert_eq!(bursty_size(&[100; 6], 0.005), 43);
        assert!(history_size(&ragged, 0.005) < 100);
    }
}
