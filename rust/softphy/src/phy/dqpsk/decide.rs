//! Differential detection, and how far to trust it.
//!
//! The thesis's hint is the angle between a step of phase and the nearest one that could have been
//! sent. What an angle is worth depends on the noise, so here the two become a probability.

use super::detect::unit;
use super::format::STEPS;
use crate::Sample;
use crate::dsp::noise::local_power;
use crate::frame::Hint;

/// No noise counts as weaker than this, against a signal of 1.
const MIN_NOISE: f32 = 1e-6;
/// Above this squared error, noise carries steps into the next quadrant, where they look better
/// than they are...
const FOLDING_ERROR: f32 = 0.07;
/// ...and the error falls short of the noise by this much of its excess (fitted to Gaussian
/// noise), until only the radial half shows.
const FOLDING_SLOPE: f32 = 2.8;

/// The likelihood of each dibit, as a logarithm, of which the largest is 0.
#[derive(Debug, Clone, Copy)]
pub struct Decision {
    pub dibit: u8,
    likelihoods: [f32; 4],
}

impl Decision {
    /// A guess with nothing behind it.
    pub fn unsure(self) -> Self {
        Self {
            likelihoods: [0.0; 4],
            ..self
        }
    }

    /// The decision for the dibit to which the sender added `mask`.
    pub fn unmasked(self, mask: u8) -> Self {
        Self {
            dibit: self.dibit ^ mask,
            likelihoods: std::array::from_fn(|dibit| self.likelihoods[dibit ^ usize::from(mask)]),
        }
    }

    pub fn hint(self) -> Hint {
        let rival = |flip: u8| self.likelihoods[usize::from(self.dibit ^ flip)].exp();
        let odds = rival(1) + rival(2) + rival(3);
        Hint::from_error_probability(odds / (1.0 + odds))
    }

    /// For the earlier and the later bit.
    pub fn llrs(self) -> [f32; 2] {
        let sum = |a: f32, b: f32| a.max(b) + (-(a - b).abs()).exp().ln_1p();
        let [none, first, second, both] = self.likelihoods;
        [
            sum(first, both) - sum(none, second),
            sum(second, both) - sum(none, first),
        ]
    }
}

/// The dibit whose step of phase is nearest to `step`.
pub fn nearest(step: Sample) -> usize {
    usize::from(step.im > step.re) | usize::from(-step.im > step.re) << 1
}

/// A decision for each step between `symbols`, and the mean power of the noise.
pub fn decide(symbols: &[Sample]) -> (Vec<Decision>, f32) {
    let errors: Vec<f32> = symbols
        .windows(2)
        .map(|pair| squared_error(pair[0], pair[1]))
        .collect();
    let decisions = symbols
        .windows(2)
        .zip(local_power(&errors))
        .map(|(pair, error)| {
            // With an unknown carrier phase, the likelihood of step s is I0(2 |y1 + s y0| / N), and
            // ln I0(x) is close to sqrt(x^2 + 4) - 2 for small x and has the same slope for large x.
            let gain = 2.0 / noise_power(error);
            let score =
                |step: Sample| ((pair[1] + step * pair[0]).norm_sqr() * gain * gain + 4.0).sqrt();
            let dibit = nearest(pair[1] * pair[0].conj());
            let best = score(STEPS[dibit]);
            Decision {
                dibit: dibit as u8,
                likelihoods: STEPS.map(|step| (score(step) - best).min(0.0)),
            }
        });
    let mean_error = errors.iter().sum::<f32>() / errors.len() as f32;
    (decisions.collect(), noise_power(mean_error))
}

/// Half the noise shows in a symbol's magnitude, and half of each of two symbols' in their angle.
/// Counting the magnitude is what exposes a stronger sender whose angles are flawless.
fn squared_error(earlier: Sample, later: Sample) -> f32 {
    let step = unit(later * earlier.conj());
    radial_error(later) + (step - STEPS[nearest(step)]).norm_sqr() / 2.0
}

/// The squared distance from the unit circle.
pub fn radial_error(symbol: Sample) -> f32 {
    (symbol.norm_sqr().sqrt() - 1.0).powi(2)
}

fn noise_power(squared_error: f32) -> f32 {
    let shortfall = (1.0 + FOLDING_SLOPE * (squared_error - FOLDING_ERROR)).clamp(1.0, 2.0);
    (squared_error * shortfall).max(MIN_NOISE)
}
