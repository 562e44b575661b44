//! A scenario's radio, made from its descriptor, and what the simulator must know of it.

use super::draw::decibels;
use super::scenario::{Loss, Radio, Scenario, Wifi};
use softphy::dsp::resample::{LowPass, Resampler};
use softphy::mac::CsmaConfig;
use softphy::phy::{Receiver, Transmitter};
use softphy::radio::{self, IEEE80211, OptionSpec, Rate, Settings};
use softphy::simd::Simd;
use softphy::{Error, Result, Sample};
use std::f64::consts::TAU;

const THERMAL_DBM_PER_HZ: f64 = -174.0;
/// Background Wi-Fi is made at a rate that holds its channel at the largest offset.
const WIFI_SAMPLE_RATE: f64 = 60e6;
pub(super) const MAX_WIFI_OFFSET_MHZ: f64 = 20.0;

/// Facts about a scenario's radio. Lengths are in samples.
#[derive(Debug, Clone, Copy)]
pub(super) struct Profile {
    pub sample_rate: f64,
    /// The width of a flat spectrum that fades as the signal does, over the sample rate.
    pub bandwidth: f64,
    /// Half the taps that delay the signal by part of a sample, with an error of -45 dB.
    pub half_taps: usize,
    /// The SNR below which no frame is found.
    pub floor_db: f64,
    /// The noise that a receiver hears before and after a frame.
    pub margin: i64,
    /// How long after its end a good frame has been delivered.
    pub latency: i64,
    /// How far from a burst's start its frame may be placed.
    pub tolerance: i64,
    pub longest_frame: i64,
}

/// The one of `rates` that has so many Mbit/s.
fn find_rate(rates: Vec<Rate>, mbps: u32) -> Result<Rate> {
    let whole = rates
        .iter()
        .map(|rate| rate.bit_rate / 1e6)
        .filter(|mbps| mbps.fract() == 0.0);
    let names: Vec<_> = whole.map(|mbps| mbps.to_string()).collect();
    let found = rates
        .into_iter()
        .find(|rate| rate.bit_rate == 1e6 * f64::from(mbps));
    found.ok_or_else(|| {
        Error::parameter(
            "rate_mbps",
            format!("{mbps} is not one of {}", names.join(", ")),
        )
    })
}

impl Scenario {
    /// The rate at which every radio samples: 20e6 for 802.11, and 4e6 for 802.15.4 and DQPSK. NaN
    /// if the radio refuses its options.
    pub fn sample_rate(&self) -> f64 {
        self.radio.sample_rate().unwrap_or(f64::NAN)
    }

    /// The power of a receiver's noise over that whole band, to which every SNR refers.
    pub fn noise_dbm(&self) -> f64 {
        THERMAL_DBM_PER_HZ + decibels(self.sample_rate()) + self.radio.noise_figure_db
    }

    /// Adds the loss that gives two nodes at the radio's power this SNR.
    pub(crate) fn set_snr_db(&mut self, between: [&str; 2], snr_db: f64) {
        let db = self.radio.power_dbm - self.noise_dbm() - snr_db;
        let between = between.map(String::from);
        self.losses.push(Loss { between, db });
    }

    pub(super) fn profile(&self) -> Result<Profile> {
        let (radio, sample_rate) = (self.radio.descriptor(), self.radio.sample_rate()?);
        let airtime = |rate: &Rate| rate.airtime_seconds(radio.max_psdu_bytes(), true);
        let longest_seconds = self.radio.rates()?.iter().map(airtime).fold(0.0, f64::max);
        let reception = radio.reception;
        Ok(Profile {
            sample_rate,
            bandwidth: reception.flat_bandwidth,
            half_taps: if reception.flat_bandwidth > 0.5 { 8 } else { 4 },
            floor_db: reception.min_snr_db,
            margin: reception.margin_samples as i64,
            latency: reception.latency_samples as i64,
            tolerance: reception.offset_tolerance_samples as i64,
            longest_frame: (longest_seconds * sample_rate) as i64,
        })
    }

    pub(super) fn turnaround_seconds(&self) -> f64 {
        let default = self.radio.descriptor().csma.turnaround_seconds;
        self.mac.turnaround_us.map_or(default, |us| us * 1e-6)
    }

    /// The power above which a node finds the channel busy.
    pub(crate) fn threshold_dbm(&self) -> f64 {
        const MARGIN_DB: f64 = 3.0;
        self.mac
            .threshold_dbm
            .unwrap_or_else(|| self.noise_dbm() + MARGIN_DB)
    }

    pub(super) fn csma_config(&self, seed: u64) -> CsmaConfig {
        let (mut config, mac) = (CsmaConfig::for_radio(self.radio.descriptor()), &self.mac);
        config.slot_seconds = mac.slot_us.map_or(config.slot_seconds, |us| us * 1e-6);
        config.min_exponent = mac.min_exponent.unwrap_or(config.min_exponent);
        config.max_exponent = mac.max_exponent.unwrap_or(config.max_exponent);
        config.seed = seed;
        config
    }

    pub(super) fn receiver(&self) -> Result<Box<dyn Receiver>> {
        let radio = self.radio.descriptor();
        let mut settings = self.radio.settings_among(&radio.rx_options());
        if self.links.iter().any(|link| link.adapt_radio) && radio.rx_option("postamble").is_some()
        {
            settings.set("postamble", true);
        }
        // Copies combine best by their ratios.
        if self.links.iter().any(|link| link.combining) && radio.rx_option("llrs").is_some() {
            settings.set("llrs", true);
        }
        radio.new_rx(self.radio.sample_rate()?, &settings)
    }
}

impl Radio {
    /// The kind of radio.
    pub fn descriptor(&self) -> &'static radio::Radio {
        let modem = self.modem.filter(|modem| modem.phy == self.phy);
        modem.unwrap_or_else(|| radio::Radio::of(self.phy))
    }

    /// Chooses the kind of radio.
    pub fn set_descriptor(&mut self, descriptor: &'static radio::Radio) {
        self.phy = descriptor.phy;
        self.modem = Some(descriptor).filter(|&it| it != radio::Radio::of(it.phy));
    }

    /// What the table's keys say to the radio, for those of `options` that they name.
    fn settings_among(&self, options: &[&OptionSpec]) -> Settings {
        let mut all = Settings::new()
            .with("postamble", self.postamble)
            .with("cancellation", self.cancellation);
        if self.synchronizer != Self::default().synchronizer {
            all.set("synchronizer", self.synchronizer.name());
        }
        if self.hamming_hints {
            all = all.with("despreading", "hard").with("hints", "hamming");
        }
        let mut settings = Settings::new();
        for (name, value) in all.merged(&self.options).iter() {
            if options.iter().any(|option| option.name == name) {
                settings.set(name, value.clone());
            }
        }
        settings
    }

    fn tx_settings(&self) -> Settings {
        self.settings_among(&self.descriptor().tx_options())
    }

    fn sample_rate(&self) -> Result<f64> {
        self.descriptor().sample_rate(&self.options)
    }

    pub(super) fn rates(&self) -> Result<Vec<Rate>> {
        self.descriptor()
            .rates(self.sample_rate()?, &self.tx_settings())
    }

    /// The rate of a flow, which may have its own. A radio that lacks the default has its slowest.
    pub(crate) fn rate(&self, own_mbps: Option<u32>) -> Result<Rate> {
        let (mbps, rates) = (own_mbps.unwrap_or(self.rate_mbps), self.rates()?);
        let (slowest, has_choice) = (rates.first().cloned(), rates.len() > 1);
        match (find_rate(rates, mbps), slowest) {
            (Err(_), Some(slowest)) if mbps == Self::default().rate_mbps => Ok(slowest),
            (Err(_), _) if !has_choice => {
                let reason = format!(
                    "{} has no choice of rate; set radio.phy",
                    self.descriptor().title
                );
                Err(Error::parameter("rate_mbps", reason))
            }
            (found, _) => found,
        }
    }

    pub(super) fn transmitter(&self, own_mbps: Option<u32>) -> Result<Box<dyn Transmitter>> {
        let settings = self.tx_settings().merged(&self.rate(own_mbps)?.settings);
        self.descriptor().new_tx(self.sample_rate()?, &settings)
    }
}

impl Wifi {
    pub(super) fn rate(&self) -> Result<Rate> {
        find_rate(IEEE80211.default_rates(), self.rate_mbps)
    }

    /// What a radio that samples at `sample_rate` takes in of this sender's burst for `psdu`.
    pub(super) fn burst(&self, psdu: &[u8], sample_rate: f64) -> Result<Vec<Sample>> {
        let settings = self.rate()?.settings;
        if self.offset_mhz == 0.0 && sample_rate == IEEE80211.sample_rate(&settings)? {
            return IEEE80211.new_tx(sample_rate, &settings)?.modulate(psdu);
        }
        let mut wide = IEEE80211
            .new_tx(WIFI_SAMPLE_RATE, &settings)?
            .modulate(psdu)?;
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
