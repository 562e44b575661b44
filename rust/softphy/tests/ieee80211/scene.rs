//! Simulated 802.11 traffic, with the truth about it.

use rand::RngExt;
use softphy::Sample;
use softphy::fec::crc::Fcs;
use softphy::phy::Transmitter;
use softphy::phy::ieee80211::{Mcs, Tx, TxConfig};
use softphy_sim::channel::{Crystal, add_burst, add_noise, multipath};
use softphy_sim::{Random, seeded};

/// Samples in the training fields and SIGNAL.
pub const PREAMBLE: usize = 400;

/// `x` through a mixer whose Q branch is off by a gain and an angle.
pub fn imbalanced(x: Sample, (gain_db, degrees): (f32, f32)) -> Sample {
    let (sin, cos) = degrees.to_radians().sin_cos();
    Sample::new(x.re, 10f32.powf(gain_db / 20.0) * (x.im * cos + x.re * sin))
}

pub struct Scene {
    pub random: Random,
    pub tx: TxConfig,
    /// The delay spread of Rayleigh echoes; 0 for none.
    pub spread_samples: f32,
    /// Every sender's clock error, or `None` for a random one within 40 ppm.
    pub ppm: Option<f64>,
    /// Every sender's IQ imbalance, in decibels and degrees.
    pub imbalance: (f32, f32),
    pub samples: Vec<Sample>,
    /// Each frame's first sample and PSDU.
    pub sent: Vec<(usize, Vec<u8>)>,
}

impl Scene {
    pub fn new(seed: u64, mcs: Mcs) -> Self {
        let mut tx = TxConfig::default();
        tx.encoding = mcs;
        Self {
            random: seeded(seed),
            tx,
            spread_samples: 0.0,
            ppm: None,
            imbalance: (0.0, 0.0),
            samples: Vec::new(),
            sent: Vec::new(),
        }
    }

    /// A random PSDU, and its burst from a sender with a crystal and echoes of its own.
    pub fn burst(&mut self, bytes: usize) -> (Vec<u8>, Vec<Sample>) {
        let mut psdu = vec![0; bytes - Fcs::Crc32.bytes()];
        self.random.fill(&mut psdu[..]);
        Fcs::Crc32.append(&mut psdu);
        let mut config = self.tx.clone();
        config.scrambler_seed = Some(self.random.random_range(1..=127));
        let mut burst = Tx::new(config).unwrap().modulate(&psdu).unwrap();
        burst
            .iter_mut()
            .for_each(|x| *x = imbalanced(*x, self.imbalance));
        if self.spread_samples > 0.0 {
            burst = multipath(&mut self.random, &burst, self.spread_samples);
        }
        // Narrower channels allow as many turns per sample, by better crystals or lower carriers.
        let carrier_hz = 260.0 * self.tx.bandwidth;
        let mut crystal = Crystal::random(&mut self.random, 40.0, carrier_hz, self.tx.sample_rate);
        if let Some(ppm) = self.ppm {
            crystal.ppm = ppm;
            crystal.turns_per_sample = carrier_hz * ppm * 1e-6 / self.tx.sample_rate;
        }
        (psdu, crystal.apply(&burst))
    }

    /// Adds a frame at `start`, and returns its length in samples.
    pub fn add(&mut self, start: usize, bytes: usize, gain_db: f64) -> usize {
        let (psdu, burst) = self.burst(bytes);
        add_burst(&mut self.samples, start, &burst, gain_db);
        self.sent.push((start, psdu));
        burst.len()
    }

    /// A place after a silence of 25 to 50 microseconds at 20 MS/s.
    pub fn after_silence(&mut self) -> usize {
        self.samples.len() + self.random.random_range(500..1000)
    }

    pub fn traffic(mut self, count: usize, bytes: usize) -> Self {
        for _ in 0..count {
            let start = self.after_silence();
            self.add(start, bytes, 0.0);
        }
        self
    }

    /// Pairs of frames, of which the second starts inside the first and is `gain_db` stronger.
    pub fn pairs(mut self, count: usize, bytes: usize, gain_db: f64) -> Self {
        for _ in 0..count {
            let start = self.after_silence();
            let length = self.add(start, bytes, (-gain_db).max(0.0));
            let lag = self
                .random
                .random_range(length * 15 / 100..length * 85 / 100);
            self.add(start + lag, bytes, gain_db.max(0.0));
        }
        self
    }

    /// Adds noise, `snr_db` below a frame of power 1 within the channel's width.
    pub fn at_snr(mut self, snr_db: f64) -> Self {
        let oversampling_db = 10.0 * (self.tx.sample_rate / self.tx.bandwidth).log10();
        add_noise(
            &mut self.random,
            &mut self.samples,
            oversampling_db - snr_db,
        );
        self
    }
}
