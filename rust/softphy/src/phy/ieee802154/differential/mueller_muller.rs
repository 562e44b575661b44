//! The thesis's feedback synchronizer: a Mueller and Müller loop on phase differences (figure 4-3).

use super::{Chip, ChipRecovery, OVERSAMPLING, Steps};
use crate::Sample;
use crate::simd::Simd;

/// Oversampled samples by which one radian of timing error moves the next chip.
const LOOP_GAIN: f32 = 0.06;
/// The share of each chip's angle that goes into the estimate of the carrier offset.
const CARRIER_GAIN: f32 = 1.0 / 64.0;
/// Between two unlike chips the carrier does not turn. The loop hangs there if this share of its
/// angles, averaged with this gain, is below this many radians.
const HUNG: f32 = 0.33;
const UNDECIDED_GAIN: f32 = 1.0 / 32.0;
const UNDECIDED_ANGLE: f32 = 0.3;

#[derive(Debug)]
pub struct MuellerMuller {
    steps: Steps,
    /// The next chip, in whole oversampled samples and a fraction.
    whole: u64,
    fraction: f32,
    turn: f32,
    last_angle: f32,
    /// The share of recent angles that were near zero.
    undecided: f32,
}

impl MuellerMuller {
    pub fn new(sample_rate: f64, simd: Simd) -> Self {
        Self {
            steps: Steps::new(sample_rate, simd),
            whole: 0,
            fraction: 0.0,
            turn: 0.0,
            last_angle: 0.0,
            undecided: 0.0,
        }
    }

    /// One chip, or a chip and a half if the loop hangs between the chips, as it can in a preamble.
    fn chip_length(&mut self, angle: f32) -> f32 {
        self.undecided +=
            UNDECIDED_GAIN * (f32::from(angle.abs() < UNDECIDED_ANGLE) - self.undecided);
        if self.undecided < HUNG {
            return OVERSAMPLING as f32;
        }
        self.undecided = 0.0;
        1.5 * OVERSAMPLING as f32
    }
}

impl ChipRecovery for MuellerMuller {
    fn push(&mut self, samples: &[Sample], chips: &mut Vec<Chip>) {
        self.steps.push(samples);
        while self.whole + 1 < self.steps.end() {
            let step = self.steps.at(self.whole) * (1.0 - self.fraction)
                + self.steps.at(self.whole + 1) * self.fraction;
            let whole_angle = if step == Sample::ZERO {
                self.turn
            } else {
                step.arg()
            };
            let angle = whole_angle - self.turn;
            // Near half a turn the sign is a toss-up, so the soft value falls again past a quarter.
            chips.push(Chip::new(
                angle.sin(),
                step,
                self.turn,
                self.whole as f64 + f64::from(self.fraction),
            ));
            // Equation 4.2.
            let error = angle * self.last_angle.signum() - self.last_angle * angle.signum();
            // A plain mean: a loop on the decisions can lock falsely together with the timing.
            self.turn += CARRIER_GAIN * (whole_angle - self.turn);
            self.last_angle = angle;
            let advance = self.fraction + self.chip_length(angle) + LOOP_GAIN * error;
            (self.whole, self.fraction) = (self.whole + advance as u64, advance.fract());
        }
        self.steps.forget(self.whole);
    }
}
