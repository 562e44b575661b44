//! The product's radios, made from a scenario, and what the simulator must know of each.

use super::scenario::{Radio, Scenario, Wifi};
use softphy::dsp::resample::{LowPass, Resampler};
use softphy::frame::Phy;
use softphy::mac::CsmaConfig;
use softphy::phy::ieee80211::Mcs;
use softphy::phy::ieee802154::{Despreading, HintKind};
use softphy::phy::{Receiver, Transmitter, dqpsk, ieee80211, ieee802154};
use softphy::simd::Simd;
use softphy::{Result, Sample};
use std::f64::consts::TAU;

const THERMAL_DBM_PER_HZ: f64 = -174.0;
/// Background Wi-Fi is made at a rate that holds its channel at the largest offset.
const WIFI_SAMPLE_RATE: f64 = 60e6;
pub(super) const MAX_WIFI_OFFSET_MHZ: f64 = 20.0;

/// Facts about one kind of radio. Lengths are in samples.
#[derive(Debug)]
pub(super) struct Profile {
    pub sample_rate: f64,
    /// The width of a flat spectrum that fades as the signal does, over the sample rate.
    pub bandwidth: f64,
    /// Half the taps that delay the signal by part of a sample, with an error of -45 dB.
    pub half_taps: usize,
    /// The SNR below which no frame is found; about 7 dB under the sensitivity.
    pub floor_db: f64,
    /// The noise that a receiver hears before and after a frame.
    pub margin: i64,
    /// How long after its end a good frame has been delivered.
    pub latency: i64,
    /// How far from a burst's start its frame may be placed.
    pub tolerance: i64,
    pub longest_frame: i64,
    pub turnaround_us: f64,
}

impl Profile {
    pub const fn of(phy: Phy) -> &'static Self {
        match phy {
            Phy::Ieee802154 => &Self {
                sample_rate: 4e6,
                bandwidth: 0.42,
                half_taps: 4,
                floor_db: -13.0,
                margin: 1536,
                latency: 128,
                tolerance: 320,
                longest_frame: 19_000,
                turnaround_us: 192.0,
            },
            Phy::Ieee80211 => &Self {
                sample_rate: 20e6,
                bandwidth: 0.83,
                half_taps: 8,
                floor_db: -8.0,
                margin: 1200,
                latency: 160,
                tolerance: 100,
                longest_frame: 110_000,
                turnaround_us: 5.0,
            },
            Phy::Dqpsk => &Self {
                sample_rate: 4e6,
                bandwidth: 0.25,
                half_taps: 4,
                floor_db: -6.0,
                margin: 448,
                latency: 64,
                tolerance: 64,
                longest_frame: 66_000,
                turnaround_us: 48.0,
            },
        }
    }
}

pub(super) fn mcs(rate_mbps: u32) -> Result<Mcs> {
    rate_mbps.to_string().parse()
}

impl Scenario {
    /// The rate at which every radio samples: 20e6 for 802.11, and otherwise 4e6.
    pub fn sample_rate(&self) -> f64 {
        Profile::of(self.radio.phy).sample_rate
    }

    /// The power of a receiver's noise over that whole band, to which every SNR refers.
    pub fn noise_dbm(&self) -> f64 {
        THERMAL_DBM_PER_HZ + super::decibels(self.sample_rate()) + self.radio.noise_figure_db
    }

    pub(super) fn turnaround_seconds(&self) -> f64 {
        let default = Profile::of(self.radio.phy).turnaround_us;
        self.mac.turnaround_us.unwrap_or(default) * 1e-6
    }

    pub(super) fn csma_config(&self, seed: u64) -> CsmaConfig {
        let (mut config, mac) = (CsmaConfig::new(self.radio.phy), &self.mac);
        config.slot_seconds = mac.slot_us.map_or(config.slot_seconds, |us| us * 1e-6);
        config.min_exponent = mac.min_exponent.unwrap_or(config.min_exponent);
        config.max_exponent = mac.max_exponent.unwrap_or(config.max_exponent);
        config.seed = seed;
        config
    }
}

impl Radio {
    pub(super) fn transmitter(&self, rate_mbps: u32) -> Result<Box<dyn Transmitter>> {
        Ok(match self.phy {
            Phy::Ieee802154 => {
                let mut config = ieee802154::TxConfig::default();
                config.postamble = self.postamble;
                Box::new(ieee802154::Tx::new(config)?)
            }
            Phy::Ieee80211 => {
                let mut config = ieee80211::TxConfig::default();
                (config.encoding, config.postamble) = (mcs(rate_mbps)?, self.postamble);
                Box::new(ieee80211::Tx::new(config)?)
            }
            Phy::Dqpsk => Box::new(dqpsk::Tx::new(dqpsk::TxConfig::default())?),
        })
    }

    pub(super) fn receiver(&self) -> Result<Box<dyn Receiver>> {
        Ok(match self.phy {
            Phy::Ieee802154 => {
                let mut config = ieee802154::RxConfig::default();
                (config.postamble, config.cancellation) = (self.postamble, self.cancellation);
                config.synchronizer = self.synchronizer;
                if self.hamming_hints {
                    (config.despreading, config.hints) = (Despreading::Hard, HintKind::Hamming);
                }
                Box::new(ieee802154::Rx::new(config)?)
            }
            Phy::Ieee80211 => {
                let mut config = ieee80211::RxConfig::default();
                (config.postamble, config.cancellation) = (self.postamble, self.cancellation);
                Box::new(ieee80211::Rx::new(config)?)
            }
            Phy::Dqpsk => Box::new(dqpsk::Rx::new(dqpsk::RxConfig::default())?),
        })
    }
}

impl Wifi {
    /// What a radio that samples at `sample_rate` takes in of this sender's burst for `psdu`.
    pub(super) fn burst(&self, psdu: &[u8], sample_rate: f64) -> Result<Vec<Sample>> {
        let mut config = ieee80211::TxConfig::default();
        config.encoding = mcs(self.rate_mbps)?;
        if self.offset_mhz == 0.0 && sample_rate == config.sample_rate {
            return ieee80211::Tx::new(config)?.modulate(psdu);
        }
        config.sample_rate = WIFI_SAMPLE_RATE;
        let mut wide = ieee80211::Tx::new(config)?.modulate(psdu)?;
        let turns_per_sample = self.offset_mhz * 1e6 / WIFI_SAMPLE_RATE;
        for (n, x) in wide.iter_mut().enumerate() {
            *x *= Sample::cis((TAU * (turns_per_sample * n as f64).fract()) as f32);
        }
        let filter = LowPass {
            pass_hz: 0.44 * sample_rate,
            stop_hz: 0.56 * sample_rate,
            attenuation_db: 50.0,
        };
        let mut resampler = Resampler::new(WIFI_SAMPLE_RATE, sample_rate, filter, Simd::detect()?);
        let mut burst = Vec::new();
        resampler.push(&wide, &mut burst);
        resampler.finish(&mut burst);
        Ok(burst)
    }
}
