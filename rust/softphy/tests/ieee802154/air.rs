//! Simulated recordings, with the truth about them.

use rand::RngExt;
use softphy::Sample;
use softphy::fec::crc::Fcs;
use softphy::frame::SoftFrame;
use softphy::phy::ieee802154::{PostambleForm, Rx, RxConfig, Tx, TxConfig};
use softphy::phy::{Receiver, Transmitter};
use softphy_sim::channel::{Crystal, add_burst, add_noise};
use softphy_sim::{Random, seeded};

/// Samples in a byte at 4 MS/s.
pub const BYTE: usize = 128;

pub struct Air {
    pub random: Random,
    pub samples: Vec<Sample>,
    /// Each frame's first sample and PSDU.
    pub sent: Vec<(usize, Vec<u8>)>,
    pub tx: TxConfig,
    pub max_ppm: f64,
}

pub fn config(change: impl FnOnce(&mut RxConfig)) -> RxConfig {
    let mut config = RxConfig::default();
    change(&mut config);
    config
}

pub fn receive(config: RxConfig, samples: &[Sample]) -> Vec<SoftFrame> {
    Rx::new(config).unwrap().receive_all(samples)
}

pub fn sealed(data: &[u8]) -> Vec<u8> {
    let mut psdu = data.to_vec();
    Fcs::Crc16.append(&mut psdu);
    psdu
}

/// Whether each symbol of `frame` differs from `psdu`'s.
pub fn wrong_symbols(frame: &SoftFrame, psdu: &[u8]) -> Vec<bool> {
    let differences = frame.psdu.iter().zip(psdu).map(|(a, b)| a ^ b);
    differences
        .flat_map(|x| [x & 15 != 0, x >> 4 != 0])
        .collect()
}

impl Air {
    pub fn new(seed: u64) -> Self {
        Self {
            random: seeded(seed),
            samples: Vec::new(),
            sent: Vec::new(),
            tx: TxConfig::default(),
            max_ppm: 80.0,
        }
    }

    pub fn with_postamble(mut self, form: PostambleForm) -> Self {
        (self.tx.postamble, self.tx.postamble_form) = (true, form);
        self
    }

    pub fn psdu(&mut self, length: usize) -> Vec<u8> {
        sealed(
            &(2..length)
                .map(|_| self.random.random())
                .collect::<Vec<u8>>(),
        )
    }

    /// `psdu` from a sender with a crystal of its own.
    pub fn burst(&mut self, psdu: &[u8]) -> Vec<Sample> {
        let crystal = Crystal::random(&mut self.random, self.max_ppm, 2.45e9, self.tx.sample_rate);
        crystal.apply(&Tx::new(self.tx.clone()).unwrap().modulate(psdu).unwrap())
    }

    pub fn send_at(&mut self, start: usize, psdu: Vec<u8>, gain_db: f64) {
        let burst = self.burst(&psdu);
        add_burst(&mut self.samples, start, &burst, gain_db);
        self.sent.push((start, psdu));
    }

    /// Sends `psdu` after a silence, and returns where it starts.
    pub fn send(&mut self, psdu: Vec<u8>, gain_db: f64) -> usize {
        let start = self.samples.len() + self.random.random_range(800..1600);
        self.send_at(start, psdu, gain_db);
        start
    }

    pub fn frames(mut self, count: usize, length: usize) -> Self {
        for _ in 0..count {
            let psdu = self.psdu(length);
            self.send(psdu, 0.0);
        }
        self
    }

    /// Frames of which `impair` has changed each burst. It must keep the burst's start in its place.
    pub fn impaired_frames(
        mut self,
        count: usize,
        length: usize,
        impair: impl Fn(&mut Random, Vec<Sample>) -> Vec<Sample>,
    ) -> Self {
        for _ in 0..count {
            let (psdu, start) = (
                self.psdu(length),
                self.samples.len() + self.random.random_range(800..1600),
            );
            let burst = Tx::new(self.tx.clone()).unwrap().modulate(&psdu).unwrap();
            let crystal =
                Crystal::random(&mut self.random, self.max_ppm, 2.45e9, self.tx.sample_rate);
            add_burst(
                &mut self.samples,
                start,
                &crystal.apply(&impair(&mut self.random, burst)),
                0.0,
            );
            self.sent.push((start, psdu));
        }
        self
    }

    /// How often each hint was given in `frames`, and to a wrong symbol, once that is known to keep the promise.
    pub fn keep_promises(&self, frames: &[SoftFrame], case: &str) -> ([f64; 16], [f64; 16]) {
        let (mut given, mut wrong) = ([0.0; 16], [0.0; 16]);
        for frame in frames {
            let errors = self.truth(frame).map(|psdu| wrong_symbols(frame, psdu));
            for (is_wrong, hint) in errors.into_iter().flatten().zip(&frame.hints) {
                given[usize::from(hint.value())] += 1.0;
                wrong[usize::from(hint.value())] += f64::from(is_wrong);
            }
        }
        for hint in 0..16 {
            let promised: f64 = given[hint] / f64::from(1 << hint);
            assert!(
                wrong[hint] <= promised + 3.0 * promised.sqrt() + 2.0,
                "{case}: {wrong:?} of {given:?}"
            );
        }
        (given, wrong)
    }

    /// Frames at random moments, 0 to 20 dB strong, of which `load` are on the air on average. No two
    /// start together, so that each has its own truth.
    pub fn crowd(mut self, count: usize, length: usize, load: f64) -> Self {
        let mut start = 0;
        for _ in 0..count {
            let wait = -self.random.random::<f64>().ln() * ((6 + length) * BYTE) as f64 / load;
            let (psdu, gain_db) = (self.psdu(length), self.random.random_range(0.0..20.0));
            start += (wait as usize).max(BYTE / 2);
            self.send_at(start, psdu, gain_db);
        }
        self
    }

    /// Adds the noise that gives a frame of power 1 this Eb/N0.
    pub fn noise(mut self, ebn0_db: f64) -> Self {
        let power_db = 10.0 * (self.tx.sample_rate / 250e3).log10() - ebn0_db;
        self.samples.extend([Sample::ZERO; 500]);
        add_noise(&mut self.random, &mut self.samples, power_db);
        self
    }

    pub fn receive(&self) -> Vec<SoftFrame> {
        receive(
            config(|config| config.sample_rate = self.tx.sample_rate),
            &self.samples,
        )
    }

    /// How many of the frames sent are whole among `frames`.
    pub fn whole(&self, frames: &[SoftFrame]) -> usize {
        self.sent
            .iter()
            .filter(|(_, psdu)| {
                frames
                    .iter()
                    .any(|frame| frame.fcs_ok && frame.psdu == *psdu)
            })
            .count()
    }

    /// The PSDU that was sent where `frame` was heard, if it has that length.
    pub fn truth(&self, frame: &SoftFrame) -> Option<&[u8]> {
        let tolerance = 16.max((self.tx.sample_rate / 1e6) as usize);
        let is_it = |(start, psdu): &&(usize, Vec<u8>)| {
            start.abs_diff(frame.offset as usize) <= tolerance && psdu.len() == frame.psdu.len()
        };
        self.sent.iter().find(is_it).map(|(_, psdu)| &psdu[..])
    }
}
