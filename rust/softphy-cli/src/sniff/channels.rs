//! Which channels to listen to, and where to tune for them.

use std::str::FromStr;

use anyhow::{Context, Result, bail};
use softphy::radio::{self, Radio};

/// The part of the sample rate that a radio's filters leave usable.
const USABLE_BAND: f64 = 0.9;
const FIRST_5_GHZ_CHANNEL: u32 = 32;
/// The first and the last 20 MHz channel of each part of the 5 GHz band. Every fourth number is one.
const PARTS_OF_5_GHZ: [(u32, u32); 3] = [(36, 64), (100, 144), (149, 177)];
/// `all` leaves out Wi-Fi's channel 14, which only Japan allows.
const BAND_HZ: std::ops::RangeInclusive<f64> = 2400e6..=2483.5e6;

/// The value of `--channel`.
#[derive(Debug, Clone, PartialEq)]
pub enum Channels {
    /// The 2.4 GHz band.
    All,
    /// In rising order.
    Numbered(Vec<u32>),
}

/// Those that networks use, at 2.4 and 5 GHz.
fn wifi_channels() -> impl Iterator<Item = u32> {
    let parts = PARTS_OF_5_GHZ.into_iter();
    (1..=13).chain(parts.flat_map(|(first, last)| (first..=last).step_by(4)))
}

impl FromStr for Channels {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        if text.eq_ignore_ascii_case("all") {
            return Ok(Self::All);
        }
        let mut numbers = Vec::new();
        for part in text.split(',') {
            let (first, last) = part.split_once('-').unwrap_or((part, part));
            let number = |text: &str| text.trim().parse::<u8>().ok().map(u32::from);
            let range = number(first).zip(number(last)).filter(|(a, b)| a <= b);
            let (first, last) =
                range.ok_or("give channels as in 15, or 1,6,11, or 11-14, or all")?;
            if first == last || last < FIRST_5_GHZ_CHANNEL {
                numbers.extend(first..=last);
                continue;
            }
            let in_use = wifi_channels().filter(|it| (first..=last).contains(it));
            let in_use: Vec<_> = in_use.collect();
            if in_use.is_empty() {
                return Err("the range has no Wi-Fi channel of 20 MHz; list others with commas");
            }
            numbers.extend(in_use);
        }
        numbers.sort_unstable();
        numbers.dedup();
        Ok(Self::Numbered(numbers))
    }
}

impl Channels {
    /// The first kind of radio that has all of these channels. 802.15.4 comes before 802.11.
    pub fn radio(&self) -> Result<&'static Radio> {
        let mut radios = radio::all().into_iter();
        match radios.find(|it| it.is_standard && self.frequencies_hz(it).is_ok()) {
            Some(radio) => Ok(radio),
            None => bail!(
                "no radio has these channels: 802.15.4 has 11 to 26, and 802.11 has 1 to 14 and 32 to 184"
            ),
        }
    }

    /// In rising order, and at least one.
    pub fn frequencies_hz(&self, radio: &Radio) -> Result<Vec<f64>> {
        let frequency = |&number: &u32| {
            let found = radio.channel_frequency_hz(number);
            found.with_context(|| format!("{} has no channel {number}", radio.title))
        };
        let frequencies: Vec<_> = match self {
            Self::Numbered(numbers) => numbers.iter().map(frequency).collect::<Result<_>>()?,
            Self::All => (0..FIRST_5_GHZ_CHANNEL)
                .filter_map(|number| radio.channel_frequency_hz(number))
                .filter(|hertz| BAND_HZ.contains(hertz))
                .collect(),
        };
        if frequencies.is_empty() {
            bail!(
                "{} has no numbered channels; give --center-freq",
                radio.title
            );
        }
        Ok(frequencies)
    }
}

/// How far apart the centres of channels may lie, for one stream to hold them all.
pub fn reach_hz(sample_rate: f64, occupied_hz: f64) -> f64 {
    (USABLE_BAND * sample_rate - occupied_hz).max(0.0)
}

/// The fewest tunings that cover channels in rising order. Each lies midway among its channels.
pub fn centers_hz(mut channels_hz: &[f64], reach_hz: f64) -> Vec<f64> {
    let mut centers = Vec::new();
    while let [first, ..] = *channels_hz {
        let count = channels_hz.partition_point(|&hertz| hertz - first <= reach_hz);
        centers.push(f64::midpoint(first, channels_hz[count - 1]));
        channels_hz = &channels_hz[count..];
    }
    centers
}

#[cfg(test)]
mod tests {
    use super::*;

    fn plan(text: &str, sample_rate: f64, occupied_hz: f64) -> (&'static str, Vec<f64>) {
        let channels: Channels = text.parse().unwrap();
        let radio = channels.radio().unwrap();
        let frequencies = channels.frequencies_hz(radio).unwrap();
        let centers = centers_hz(&frequencies, reach_hz(sample_rate, occupied_hz));
        (radio.name, centers.iter().map(|hz| hz / 1e6).collect())
    }

    #[test]
    fn the_numbers_choose_the_radio_and_the_rate_the_tunings() {
        let quarters = vec![2412.5, 2432.5, 2452.5, 2472.5];
        assert_eq!(plan("all", 20e6, 2e6), ("802154", quarters));
        assert_eq!(plan("11-26", 100e6, 2e6), ("802154", vec![2442.5]));
        assert_eq!(
            plan("11,1,6", 20e6, 20e6),
            ("80211", vec![2412.0, 2437.0, 2462.0])
        );
        assert_eq!(
            plan("36-44", 20e6, 20e6),
            ("80211", vec![5180.0, 5200.0, 5220.0])
        );
    }

    #[test]
    fn a_range_that_reaches_5_ghz_has_the_channels_that_networks_use() {
        let numbers = |text: &str| text.parse::<Channels>().unwrap();
        assert_eq!(numbers("60-104"), numbers("60,64,100,104"));
        assert_eq!(numbers("140-165"), numbers("140,144,149,153,157,161,165"));
        assert_eq!(numbers("12-36"), numbers("12,13,36"));
    }

    #[test]
    fn channels_that_make_no_sense_are_refused() {
        for text in ["", "15,", "20-11", "fifteen", "68-96", "-3", "1-4000000000"] {
            assert!(text.parse::<Channels>().is_err(), "{text}");
        }
        assert!("6,20".parse::<Channels>().unwrap().radio().is_err());
    }
}
