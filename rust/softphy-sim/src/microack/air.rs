//! The two channels of a closed loop, which must work on a stream a few samples at a time.

use crate::Random;
use crate::channel::{add_noise, amplitude, multipath};
use rand::RngExt;
use softphy::microack::{FEEDBACK_RATE, FORWARD_RATE};
use softphy::{Error, Result, Sample};
use std::f64::consts::TAU;
use std::ops::RangeInclusive;

const CHIP_RATE: f64 = 500e3;
const PIECE_SAMPLES: usize = 200;
/// How long a fault lasts.
const FAULT_SECONDS: RangeInclusive<f64> = 2e-6..=100e-6;
/// The power of a burst of noise, relative to the signal.
const BURST_DB: RangeInclusive<f64> = -10.0..=15.0;

/// What lies between the two ends. The default is clean, at 30 dB.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Channel {
    /// The forward signal's power over that of the noise in 20 MHz.
    pub snr_db: f64,
    /// A feedback chip's energy over the noise density, which is the SNR in 500 kHz.
    ///
    /// `None` makes it `snr_db`: both signals then have the same power in each hertz.
    pub feedback_snr_db: Option<f64>,
    /// The forward channel's carrier offset.
    pub offset_hz: f64,
    /// The feedback channel's carrier offset.
    pub feedback_offset_hz: f64,
    /// The delay spread of the forward channel's echoes, in seconds. They are drawn once.
    pub delay_spread: f64,
    /// The chance that a group is jammed from its first sample to its last.
    pub group_loss: f64,
    /// Faults a second on the forward channel. Each is a burst of noise, a dropout or an inversion
    /// of the signal, and lasts from 2 to 100 us.
    pub fault_rate: f64,
    /// The same on the feedback channel.
    pub feedback_fault_rate: f64,
}

impl Default for Channel {
    fn default() -> Self {
        Self {
            snr_db: 30.0,
            feedback_snr_db: None,
            offset_hz: 0.0,
            feedback_offset_hz: 0.0,
            delay_spread: 0.0,
            group_loss: 0.0,
            fault_rate: 0.0,
            feedback_fault_rate: 0.0,
        }
    }
}

/// The power of the noise in a feedback sample, for an SNR in the chip rate's bandwidth.
pub(crate) fn feedback_noise_db(snr_db: f64) -> f64 {
    10.0 * (FEEDBACK_RATE / CHIP_RATE).log10() - snr_db
}

impl Channel {
    fn feedback_snr_db(&self) -> f64 {
        self.feedback_snr_db.unwrap_or(self.snr_db)
    }

    pub(super) fn check(&self) -> Result<()> {
        let limits = [
            ("snr_db", self.snr_db, -100.0, 200.0),
            ("feedback_snr_db", self.feedback_snr_db(), -100.0, 200.0),
            ("offset_hz", self.offset_hz, -1e6, 1e6),
            ("feedback_offset_hz", self.feedback_offset_hz, -1e6, 1e6),
            ("delay_spread", self.delay_spread, 0.0, 1e-6),
            ("group_loss", self.group_loss, 0.0, 1.0),
            ("fault_rate", self.fault_rate, 0.0, 1e6),
            ("feedback_fault_rate", self.feedback_fault_rate, 0.0, 1e6),
        ];
        limits.into_iter().try_for_each(|(name, value, low, high)| {
            let refusal = || Error::parameter(name, format!("{value} is not from {low} to {high}"));
            (low..=high)
                .contains(&value)
                .then_some(())
                .ok_or_else(refusal)
        })
    }

    pub(crate) fn forward(&self, random: &mut Random) -> Path {
        let mut path = Path::new(FORWARD_RATE, -self.snr_db, self.offset_hz, self.fault_rate);
        if self.delay_spread > 0.0 {
            let spread_samples = (self.delay_spread * FORWARD_RATE) as f32;
            path.echoes = multipath(random, &[Sample::ONE], spread_samples);
            path.recent = vec![Sample::ZERO; path.echoes.len() - 1];
        }
        path
    }

    pub(crate) fn feedback(&self) -> Path {
        let noise_db = feedback_noise_db(self.feedback_snr_db());
        let (offset_hz, fault_rate) = (self.feedback_offset_hz, self.feedback_fault_rate);
        Path::new(FEEDBACK_RATE, noise_db, offset_hz, fault_rate)
    }
}

struct Fault {
    samples: usize,
    gain: f32,
    noise_db: Option<f64>,
}

/// One direction of a [`Channel`].
pub(crate) struct Path {
    sample_rate: f64,
    noise_db: f64,
    offset_hz: f64,
    phase_turns: f64,
    echoes: Vec<Sample>,
    /// The input that the echoes still need.
    recent: Vec<Sample>,
    fault_rate: f64,
    fault: Option<Fault>,
}

impl Path {
    fn new(sample_rate: f64, noise_db: f64, offset_hz: f64, fault_rate: f64) -> Self {
        Self {
            sample_rate,
            noise_db,
            offset_hz,
            phase_turns: 0.0,
            echoes: Vec::new(),
            recent: Vec::new(),
            fault_rate,
            fault: None,
        }
    }

    /// Turns the next samples sent into those received.
    pub fn apply(&mut self, random: &mut Random, samples: &mut [Sample]) {
        self.add_echoes(samples);
        self.turn(samples);
        // At most one fault starts in a piece, so pieces are short.
        for piece in samples.chunks_mut(PIECE_SAMPLES) {
            self.add_fault(random, piece);
        }
        add_noise(random, samples, self.noise_db);
    }

    fn add_echoes(&mut self, samples: &mut [Sample]) {
        if self.echoes.is_empty() {
            return;
        }
        self.recent.extend_from_slice(samples);
        samples.fill(Sample::ZERO);
        for (first, echo) in self.echoes.iter().rev().enumerate() {
            let pairs = samples.iter_mut().zip(&self.recent[first..]);
            pairs.for_each(|(sum, x)| *sum += x * echo);
        }
        self.recent.drain(..samples.len());
    }

    fn turn(&mut self, samples: &mut [Sample]) {
        /// The phasor is made anew this often, before its rounding errors add up.
        const EXACT_EVERY: usize = 256;
        let turns_per_sample = self.offset_hz / self.sample_rate;
        let step = Sample::cis((TAU * turns_per_sample) as f32);
        for chunk in samples.chunks_mut(EXACT_EVERY) {
            let mut carrier = Sample::cis((TAU * self.phase_turns) as f32);
            self.phase_turns = (self.phase_turns + turns_per_sample * chunk.len() as f64).fract();
            for x in chunk {
                (*x, carrier) = (*x * carrier, carrier * step);
            }
        }
    }

    fn add_fault(&mut self, random: &mut Random, mut samples: &mut [Sample]) {
        let chance = self.fault_rate * samples.len() as f64 / self.sample_rate;
        if self.fault.is_none() && chance > 0.0 && random.random_bool(chance.min(1.0)) {
            let start = random.random_range(0..samples.len());
            samples = &mut samples[start..];
            let burst = (1.0, Some(random.random_range(BURST_DB)));
            let dropout = (amplitude(-40.0), None);
            let (gain, noise_db) = [burst, dropout, (-1.0, None)][random.random_range(0..3)];
            self.fault = Some(Fault {
                samples: (random.random_range(FAULT_SECONDS) * self.sample_rate) as usize,
                gain,
                noise_db,
            });
        }
        if let Some(fault) = &mut self.fault {
            let count = fault.samples.min(samples.len());
            samples[..count].iter_mut().for_each(|x| *x *= fault.gain);
            if let Some(noise_db) = fault.noise_db {
                add_noise(random, &mut samples[..count], noise_db);
            }
            fault.samples -= count;
        }
        self.fault.take_if(|fault| fault.samples == 0);
    }
}
