//! Receiving a [`Scene`], and judging the result.

use crate::scene::Scene;
use softphy::Sample;
use softphy::frame::SoftFrame;
use softphy::phy::Receiver;
use softphy::phy::ieee80211::{Rx, RxConfig};
use softphy_sim::channel::{amplitude, gaussian};
use std::ops::Range;

pub fn rx(change: impl FnOnce(&mut RxConfig)) -> Rx {
    let mut config = RxConfig::default();
    change(&mut config);
    Rx::new(config).unwrap()
}

pub fn counter(rx: &Rx, name: &str) -> u64 {
    rx.counters()
        .iter()
        .find(|(key, _)| *key == name)
        .unwrap()
        .1
}

pub fn bit(bytes: &[u8], index: usize) -> bool {
    bytes[index / 8] >> (index % 8) & 1 == 1
}

impl Scene {
    pub fn heard(&self) -> Vec<SoftFrame> {
        self.heard_with(|_| ())
    }

    pub fn heard_with(&self, change: impl FnOnce(&mut RxConfig)) -> Vec<SoftFrame> {
        let settings = |config: &mut RxConfig| {
            (config.sample_rate, config.bandwidth) = (self.tx.sample_rate, self.tx.bandwidth);
            change(config);
        };
        rx(settings).receive_all(&self.samples)
    }

    /// How many frames passed their FCS. Each must be one that was sent, and come only once.
    pub fn valid(&self, frames: &[SoftFrame]) -> usize {
        let mut left: Vec<_> = self.sent.iter().map(|(_, psdu)| psdu).collect();
        for frame in frames.iter().filter(|frame| frame.fcs_ok) {
            let place = left.iter().position(|psdu| **psdu == frame.psdu);
            left.swap_remove(place.expect("a valid frame is wrong or repeated"));
        }
        self.sent.len() - left.len()
    }

    /// The PSDU that was sent at the place and with the length of `frame`.
    pub fn original(&self, frame: &SoftFrame) -> Option<&[u8]> {
        let (start, psdu) = self
            .sent
            .iter()
            .min_by_key(|(start, _)| frame.offset.abs_diff(*start as u64))?;
        (frame.offset.abs_diff(*start as u64) <= 8 && psdu.len() == frame.psdu.len())
            .then_some(psdu)
    }

    /// Adds noise of `power_db` to the samples in `span`.
    pub fn jam(&mut self, span: Range<usize>, power_db: f64) {
        for x in &mut self.samples[span] {
            *x += gaussian(&mut self.random) * amplitude(power_db);
        }
    }

    /// Replaces each sample by a function of its number and value.
    pub fn distorted(mut self, mut distort: impl FnMut(usize, Sample) -> Sample) -> Self {
        self.samples
            .iter_mut()
            .enumerate()
            .for_each(|(n, x)| *x = distort(n, *x));
        self
    }
}

/// A tone of amplitude 1 at sample `n`.
pub fn tone(turns_per_sample: f64, n: usize) -> Sample {
    Sample::cis((std::f64::consts::TAU * (turns_per_sample * n as f64).fract()) as f32)
}
