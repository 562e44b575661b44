//! The feedforward synchronizer of Mehlan, Chen and Meyr (thesis 4.2.2, figure 4-4).
//!
//! From one chip's peak to the next an MSK carrier turns a quarter turn either way, so the square of
//! that step is -1 whatever the data; between the peaks it averages to 0. The strongest of the
//! averages gives the timing, and its angle twice the carrier offset (4.3).

use super::{Chip, ChipRecovery, OVERSAMPLING, Steps};
use crate::dsp::finite::silence_nonfinite;
use crate::phy::ieee802154::config::check_rate;
use crate::simd::Simd;
use crate::{Result, Sample};
use std::collections::VecDeque;

/// Chips between two choices of timing.
const BLOCK_CHIPS: usize = 16;
const BLOCK: usize = BLOCK_CHIPS * OVERSAMPLING;
/// Blocks averaged on either side of the one that is being sampled.
const REACH: usize = 10;

#[derive(Debug)]
pub struct Mcm {
    steps: Steps,
    /// Each block's sum of squared steps, at each timing.
    sums: VecDeque<[num_complex::Complex64; OVERSAMPLING]>,
    /// The start of the next block to be summed, and the next chip, in oversampled samples.
    summed: u64,
    next_chip: u64,
}

impl Mcm {
    pub fn new(sample_rate: f64, simd: Simd) -> Self {
        let sums = vec![Default::default(); 2 * REACH + 1].into();
        Self {
            steps: Steps::new(sample_rate, simd),
            sums,
            summed: 0,
            next_chip: OVERSAMPLING as u64,
        }
    }

    fn sum_block(&mut self) {
        let mut sums = [num_complex::Complex64::ZERO; OVERSAMPLING];
        for i in 0..BLOCK {
            let step = self.steps.at(self.summed + i as u64);
            sums[i % OVERSAMPLING] +=
                num_complex::Complex64::new(step.re.into(), step.im.into()).powu(2);
        }
        self.sums.pop_front();
        self.sums.push_back(sums);
        self.summed += BLOCK as u64;
    }

    fn sample_block(&mut self, chips: &mut Vec<Chip>) {
        let averages: [num_complex::Complex64; OVERSAMPLING] =
            std::array::from_fn(|i| self.sums.iter().map(|sums| sums[i]).sum());
        // Moving a sample at a time lets the timing wrap round without losing or repeating a chip.
        let average = |sample: u64| averages[sample as usize % OVERSAMPLING];
        for neighbour in [self.next_chip - 1, self.next_chip + 1] {
            if average(neighbour).norm_sqr() > average(self.next_chip).norm_sqr() {
                self.next_chip = neighbour;
            }
        }
        let turn = ((-average(self.next_chip)).arg() / 2.0) as f32;
        let back = Sample::cis(-turn);
        while self.next_chip + ((REACH * BLOCK) as u64) < self.summed {
            let step = self.steps.at(self.next_chip);
            chips.push(Chip::new(
                (step * back).im,
                step,
                turn,
                self.next_chip as f64,
            ));
            self.next_chip += OVERSAMPLING as u64;
        }
    }
}

impl ChipRecovery for Mcm {
    fn push(&mut self, samples: &[Sample], chips: &mut Vec<Chip>) {
        self.steps.push(samples);
        while self.summed + BLOCK as u64 <= self.steps.end() {
            self.sum_block();
            if self.summed > (REACH * BLOCK) as u64 {
                self.sample_block(chips);
            }
        }
        self.steps
            .forget(self.next_chip.saturating_sub(OVERSAMPLING as u64));
    }
}

/// The thesis's feedforward synchronizer on its own: samples in, one soft value per chip out.
///
/// A value is positive where the carrier turned anticlockwise, and its size is the signal's power.
/// A [`Despreader`](crate::phy::ieee802154::Despreader) makes symbols of them.
#[derive(Debug)]
pub struct McmSynchronizer {
    sample_rate: f64,
    simd: Simd,
    mcm: Mcm,
}

impl McmSynchronizer {
    /// A synchronizer for 2e6 to 125e6 samples a second.
    pub fn new(sample_rate: f64) -> Result<Self> {
        check_rate(sample_rate)?;
        let simd = Simd::detect()?;
        Ok(Self {
            sample_rate,
            simd,
            mcm: Mcm::new(sample_rate, simd),
        })
    }

    /// Appends to `chips` those that `samples` complete. They lag the input by up to 200 chips.
    pub fn push(&mut self, samples: &[Sample], chips: &mut Vec<f32>) {
        let (mut spare, mut found) = (Vec::new(), Vec::new());
        for part in samples.chunks(crate::phy::ieee802154::CHUNK) {
            self.mcm
                .push(silence_nonfinite(self.simd, part, &mut spare).0, &mut found);
            chips.extend(found.drain(..).map(|chip| chip.soft));
        }
    }

    /// Appends the chips still held, then up to 32 of silence, and starts a new stream.
    pub fn finish(&mut self, chips: &mut Vec<f32>) {
        let held_s = ((REACH + 2) * BLOCK_CHIPS) as f64 / crate::phy::ieee802154::CHIP_RATE;
        self.push(
            &vec![Sample::ZERO; (held_s * self.sample_rate) as usize],
            chips,
        );
        self.mcm = Mcm::new(self.sample_rate, self.simd);
    }
}
