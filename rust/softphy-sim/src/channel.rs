//! What happens to a burst between two radios: crystals, echoes, other bursts and noise.
//!
//! ```
//! use softphy::Sample;
//! use softphy_sim::channel::{Crystal, add_noise};
//!
//! let random = &mut softphy_sim::seeded(1);
//! let mut air = Crystal::random(random, 20.0, 2.44e9, 4e6).apply(&[Sample::ONE; 200]);
//! add_noise(random, &mut air, -30.0);
//! assert!((air[100].norm() - 1.0).abs() < 0.2);
//! ```

use crate::Random;
use rand::RngExt;
use rand_distr::StandardNormal;
use softphy::Sample;
use softphy::dsp::resample::LowPass;
use std::f64::consts::TAU;
use std::sync::LazyLock;

/// The amplitude that is `db` above 1.
pub fn amplitude(db: f64) -> f32 {
    10f64.powf(db / 20.0) as f32
}

/// One sample of circular Gaussian noise with power 1.
pub fn gaussian(random: &mut Random) -> Sample {
    let (re, im) = (random.sample(StandardNormal), random.sample(StandardNormal));
    Sample::new(re, im) * std::f32::consts::FRAC_1_SQRT_2
}

/// Adds white noise whose power is `power_db` above 1.
pub fn add_noise(random: &mut Random, samples: &mut [Sample], power_db: f64) {
    let gain = amplitude(power_db);
    samples
        .iter_mut()
        .for_each(|x| *x += gaussian(random) * gain);
}

/// Adds `burst`, `gain_db` stronger, to `air` from sample `start` on. `air` grows to hold it.
pub fn add_burst(air: &mut Vec<Sample>, start: usize, burst: &[Sample], gain_db: f64) {
    air.resize(air.len().max(start + burst.len()), Sample::ZERO);
    let gain = amplitude(gain_db);
    air[start..]
        .iter_mut()
        .zip(burst)
        .for_each(|(sum, x)| *sum += x * gain);
}

/// `burst` through Rayleigh echoes with an exponential power profile and a total energy of 1.
pub fn multipath(random: &mut Random, burst: &[Sample], spread_samples: f32) -> Vec<Sample> {
    let decay = |delay: usize| (-(delay as f32) / spread_samples.max(1e-6) / 2.0).exp();
    let delays = 0..=(10.0 * spread_samples) as usize;
    let taps: Vec<Sample> = delays
        .map(|delay| gaussian(random) * decay(delay))
        .collect();
    let norm = taps.iter().map(Sample::norm_sqr).sum::<f32>().sqrt();
    let mut output = vec![Sample::ZERO; burst.len() + taps.len() - 1];
    for (delay, tap) in taps.iter().map(|tap| tap / norm).enumerate() {
        output[delay..]
            .iter_mut()
            .zip(burst)
            .for_each(|(sum, x)| *sum += x * tap);
    }
    output
}

/// How a sender's crystal, which drives both its carrier and its sample clock, looks to a receiver.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Crystal {
    /// How much faster the sender's clock runs.
    pub ppm: f64,
    /// The carrier offset, in turns per sample.
    pub turns_per_sample: f64,
    /// The carrier's phase at the first sample, in turns.
    pub phase_turns: f64,
    /// How late the burst starts, from 0 to 1 sample.
    pub delay_samples: f64,
}

const HALF_TAPS: usize = 16;
const DELAYS: usize = 1024;

static INTERPOLATOR: LazyLock<Vec<[f32; 2 * HALF_TAPS]>> = LazyLock::new(|| {
    let filter = LowPass {
        pass_hz: 0.44,
        stop_hz: 0.56,
        attenuation_db: 62.0,
    };
    let row = |delay: usize| {
        let centre = (HALF_TAPS - 1) as f64 + delay as f64 / DELAYS as f64;
        std::array::from_fn(|i| filter.response(i as f64 - centre) as f32)
    };
    (0..DELAYS).map(row).collect()
});

impl Crystal {
    /// A crystal up to `max_ppm` off, with any phase and delay.
    pub fn random(random: &mut Random, max_ppm: f64, carrier_hz: f64, sample_rate: f64) -> Self {
        let ppm = max_ppm * random.random_range(-1.0..=1.0);
        Self {
            ppm,
            turns_per_sample: carrier_hz * ppm * 1e-6 / sample_rate,
            phase_turns: random.random(),
            delay_samples: random.random(),
        }
    }

    /// `burst` as the receiver samples it.
    pub fn apply(&self, burst: &[Sample]) -> Vec<Sample> {
        let speed = 1.0 + self.ppm * 1e-6;
        let mut padded = vec![Sample::ZERO; 2 * HALF_TAPS];
        padded.extend_from_slice(burst);
        padded.extend([Sample::ZERO; 2 * HALF_TAPS]);
        let sample = |n: usize| {
            let time = (n as f64 - self.delay_samples) * speed + (HALF_TAPS + 1) as f64;
            let taps = &INTERPOLATOR[(time.fract() * DELAYS as f64) as usize];
            let value: Sample = padded[time as usize..]
                .iter()
                .zip(taps)
                .map(|(x, tap)| x * tap)
                .sum();
            let turns = self.phase_turns + self.turns_per_sample * n as f64;
            value * Sample::cis((TAU * turns.fract()) as f32)
        };
        (0..(burst.len() as f64 / speed) as usize + 2)
            .map(sample)
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_crystal_delays_stretches_and_turns_a_tone() {
        let crystal = Crystal {
            ppm: 500.0,
            turns_per_sample: 0.01,
            phase_turns: 0.25,
            delay_samples: 0.3,
        };
        let cis = |turns: f64| Sample::cis((TAU * turns.fract()) as f32);
        let output = crystal.apply(
            &(0..4000)
                .map(|n| cis(0.2 * f64::from(n)))
                .collect::<Vec<_>>(),
        );
        for (n, x) in output.iter().enumerate().take(3900).skip(50) {
            let ideal = cis(0.2 * (n as f64 - 0.3) * 1.0005 + 0.25 + 0.01 * n as f64);
            assert!((x - ideal).norm() < 5e-3, "sample {n}");
        }
    }

    #[test]
    fn noise_has_the_power_asked_for() {
        let mut samples = vec![Sample::ZERO; 100_000];
        add_noise(&mut crate::seeded(1), &mut samples, -10.0);
        let power = samples.iter().map(Sample::norm_sqr).sum::<f32>() / 1e5;
        assert!((power - 0.1).abs() < 0.002);
    }
}
