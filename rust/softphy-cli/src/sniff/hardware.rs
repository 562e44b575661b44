//! Finds a radio, and gives it the settings that frames need. `gnuradio.softphy.live` does the same
//! for flowgraphs.

use std::ops::RangeInclusive;

use anyhow::{Context, Result, bail, ensure};
use softphy_files::units::format_hertz;

use super::soapy::{self, Device};
use crate::messages::plain;

/// Above this, a HackRF switches on its amplifier, which strong signals can damage.
const MAX_DEFAULT_GAIN_DB: f64 = 50.0;
/// The widest stream that is chosen unasked: all that a HackRF gives, and one Wi-Fi channel.
const MAX_DEFAULT_RATE: f64 = 20e6;
/// 20 MB/s, half of what USB 2 carries at best.
const PLUTO_MAX_LOSSLESS_RATE: f64 = 5e6;
/// Less than the 40 ppm by which a sender's clock may be off.
const RATE_TOLERANCE: f64 = 1e-5;

#[derive(clap::Args)]
#[command(next_help_heading = "Hardware")]
pub struct HardwareArgs {
    /// The SoapySDR driver, such as hackrf, uhd, plutosdr or bladerf [default: the first radio found]
    #[arg(long, value_name = "NAME")]
    driver: Option<String>,
    /// Device arguments that choose among radios, as in serial=1234
    #[arg(long, value_name = "ARGS")]
    device: Option<String>,
    /// The receiver's gain [default: the middle of the radio's range, up to 50]
    #[arg(long, value_name = "DB", allow_negative_numbers = true)]
    gain: Option<f64>,
    /// The antenna port [default: the driver's]
    #[arg(long, value_name = "NAME")]
    antenna: Option<String>,
}

/// A radio that is plugged in.
pub struct Found {
    pub driver: String,
    pub label: String,
    pub serial: Option<String>,
}

/// The radios that match Soapy's device `arguments`. Sound cards are not among them.
pub fn find(arguments: &str) -> Result<Vec<Found>> {
    let found = soapy::enumerate(arguments)?.into_iter();
    let radios = found.filter_map(|mut facts| {
        let driver = facts.remove("driver").filter(|name| name != "audio")?;
        Some(Found {
            label: plain(facts.get("label").unwrap_or(&driver)),
            serial: facts.remove("serial"),
            driver,
        })
    });
    Ok(radios.collect())
}

impl HardwareArgs {
    fn arguments(&self, driver: Option<&str>) -> String {
        let driver = driver.map(|name| format!("driver={}", name.to_lowercase()));
        let parts: Vec<_> = driver.into_iter().chain(self.device.clone()).collect();
        parts.join(",")
    }

    pub fn find(&self) -> Result<Vec<Found>> {
        let found = find(&self.arguments(self.driver.as_deref()))?;
        ensure!(
            !found.is_empty(),
            "no radio was found. Is it plugged in, and is its driver installed, such as the \
             package soapysdr-module-hackrf, soapysdr-module-uhd or soapysdr-module-bladerf?"
        );
        Ok(found)
    }

    pub fn open(&self) -> Result<Hardware> {
        let driver = match &self.driver {
            Some(name) => name.to_lowercase(),
            None => self.find()?.remove(0).driver,
        };
        let device = Device::open(&self.arguments(Some(&driver))).map_err(|error| {
            let remedy = match (error.to_string().contains("make() no match"), &*driver) {
                (false, _) => "is it plugged in, and free for this user?".into(),
                (true, "plutosdr") => "install SoapyPlutoSDR".into(),
                (true, "uhd" | "hackrf" | "bladerf") => {
                    format!("install the package soapysdr-module-{driver}")
                }
                (true, _) => "install its SoapySDR module, or see --list".into(),
            };
            anyhow::anyhow!(
                "cannot open a radio with the Soapy driver {driver:?} ({error}): {remedy}"
            )
        })?;
        if let Some(name) = &self.antenna {
            let names = device.antennas()?;
            ensure!(
                names.contains(name),
                "--antenna {name} is not one of {}",
                names.join(", ")
            );
            device.set_antenna(name)?;
        }
        Ok(Hardware {
            device,
            driver,
            gain_db: self.gain,
        })
    }
}

pub struct Hardware {
    pub device: Device,
    pub driver: String,
    gain_db: Option<f64>,
}

impl Hardware {
    /// Above this rate, the radio loses samples on its bus without a word.
    pub fn max_lossless_rate(&self) -> f64 {
        match &*self.driver {
            "plutosdr" => PLUTO_MAX_LOSSLESS_RATE,
            _ => f64::INFINITY,
        }
    }

    /// The rate for several channels at once.
    pub fn wide_rate(&self) -> Result<f64> {
        let limit = self.max_lossless_rate().min(MAX_DEFAULT_RATE);
        // A B200 or B210 lists only the rates of its present master clock, which follows the rate.
        if self.driver == "uhd" {
            return Ok(limit);
        }
        let mut ranges = self.device.sample_rates()?;
        ranges.retain(|range| *range.start() <= limit);
        let highest = ranges.iter().map(|range| range.end().min(limit));
        Ok(highest.reduce(f64::max).unwrap_or(limit))
    }

    /// Sets the sample rate, and a filter that passes all of it.
    pub fn set_rate(&self, rate: f64) -> Result<()> {
        let refusal = || format!("{} cannot sample at {}", self.driver, format_hertz(rate));
        let offered = self.device.sample_rates()?;
        // A HackRF reports whatever it was asked for.
        let highest = offered.iter().map(|range| *range.end()).reduce(f64::max);
        if let Some(highest) = highest.filter(|&it| it < rate && self.driver != "uhd") {
            bail!(
                "{}; its highest rate is {}",
                refusal(),
                format_hertz(highest)
            );
        }
        let actual = self.device.set_sample_rate(rate).with_context(refusal)?;
        ensure!(
            (actual / rate - 1.0).abs() <= RATE_TOLERANCE,
            "{}; its nearest rate is {}",
            refusal(),
            format_hertz(actual)
        );
        // A Pluto has wider filters than it lists.
        let mut filters = self.device.bandwidths_hz()?;
        filters.retain(|range| *range.end() >= rate);
        let narrowest = filters.iter().map(|range| range.start().max(rate));
        self.device
            .set_bandwidth(narrowest.reduce(f64::min).unwrap_or(rate))
    }

    /// Checks every frequency, and tunes to the first, since the range of gain may depend on it.
    /// Returns the gain.
    pub fn tune(&self, centers_hz: &[f64]) -> Result<f64> {
        let ranges = self.device.frequencies_hz()?;
        for &hertz in centers_hz {
            let reached = |range: &RangeInclusive<f64>| range.contains(&hertz);
            ensure!(
                ranges.is_empty() || ranges.iter().any(reached),
                "{} cannot be tuned to {}Hz",
                self.driver,
                format_hertz(hertz)
            );
        }
        self.device.set_frequency(centers_hz[0])?;
        // An AGC changes the level in the middle of a frame, and a bladeRF starts with its own on.
        self.device.switch_agc_off()?;
        let (low, high) = self.device.gains_db()?.into_inner();
        let middle = f64::midpoint(low, high).floor().min(MAX_DEFAULT_GAIN_DB);
        let gain_db = self.gain_db.unwrap_or(middle.max(low));
        ensure!(
            (low..=high).contains(&gain_db),
            "--gain {gain_db} is outside this radio's range of {low} to {high} dB"
        );
        self.device.set_gain(gain_db)?;
        Ok(gain_db)
    }
}
