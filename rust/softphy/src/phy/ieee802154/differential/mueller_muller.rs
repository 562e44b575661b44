//! The thesis's feedback synchronizer: a Mueller and Müller loop on phase differences (figure 4-3).

use super::{Chip, ChipRecovery, OVERSAMPLING, Steps};
use crate::Sample;
use crate::simd::Simd;
use std::f32::consts::FRAC_PI_2;

/// Oversampled samples by which one radian of timing error moves the next chip.
const LOOP_GAIN: f32 = 0.12;
/// The share of each chip's error that goes into the estimate of the carrier offset.
const CARRIER_GAIN: f32 = 1.0 / 48.0;
/// The largest turn in a chip that a carrier offset may cause: 250 kHz.
const MAX_TURN: f32 = FRAC_PI_2 / 2.0;

#[derive(Debug)]
pub struct MuellerMuller {
    steps: Steps,
    /// The next chip, in whole oversampled samples and a fraction.
    whole: u64,
    fraction: f32,
    turn: f32,
    last_angle: f32,
}

impl MuellerMuller {
    pub fn new(sample_rate: f64, simd: Simd) -> Self {
        Self {
            steps: Steps::new(sample_rate, simd),
            whole: 0,
            fraction: 0.0,
            turn: 0.0,
            last_angle: 0.0,
        }
    }
}

impl ChipRecovery for MuellerMuller {
    fn push(&mut self, samples: &[Sample], chips: &mut Vec<Chip>) {
        self.steps.push(samples);
        while self.whole + 1 < self.steps.end() {
            let step = self.steps.at(self.whole) * (1.0 - self.fraction)
                + self.steps.at(self.whole + 1) * self.fraction;
            let angle = if step == Sample::ZERO {
                0.0
            } else {
                (step * Sample::cis(-self.turn)).arg()
            };
            // Near half a turn the sign is a toss-up, so the soft value falls again past a quarter.
            chips.push(Chip::new(
                angle.sin(),
                step,
                self.turn,
                self.whole as f64 + f64::from(self.fraction),
            ));
            // Equation 4.2.
            let error = angle * self.last_angle.signum() - self.last_angle * angle.signum();
            self.turn = (self.turn + CARRIER_GAIN * angle.sin()).clamp(-MAX_TURN, MAX_TURN);
            self.last_angle = angle;
            let advance = self.fraction + OVERSAMPLING as f32 + LOOP_GAIN * error;
            (self.whole, self.fraction) = (self.whole + advance as u64, advance.fract());
        }
        self.steps.forget(self.whole);
    }
}
