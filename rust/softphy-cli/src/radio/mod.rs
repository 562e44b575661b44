//! The radios' options, under the names that the blocks use, and the radios that they make.

mod rx;
mod tx;

use std::str::FromStr;

use clap::builder::{PossibleValuesParser, TypedValueParser};
pub use rx::{RxArgs, Tuning};
use softphy::frame::Phy;
use softphy::phy::{dqpsk, ieee80211, ieee802154};
use softphy::{Error, Result};
use softphy_files::units::parse_hertz;
pub use tx::{Transmitters, TxArgs};

const STANDARD_RADIOS: [Phy; 2] = [Phy::Ieee802154, Phy::Ieee80211];
/// The widths that an 802.11 channel may have.
pub const BANDWIDTHS_HZ: [f64; 3] = [20e6, 10e6, 5e6];

/// Parses one of `all`, and lists them in the help.
pub fn one_of<T>(all: &[T], name: fn(T) -> &'static str) -> impl TypedValueParser<Value = T>
where
    T: FromStr<Err = Error> + Copy + Send + Sync + 'static,
{
    PossibleValuesParser::new(all.iter().copied().map(name)).try_map(|text| text.parse::<T>())
}

/// What sender and receiver must agree on.
#[derive(clap::Args, Clone, Default)]
#[group(skip)]
#[command(next_help_heading = "Radio")]
pub struct WaveformArgs {
    /// 80211: the channel's width, 20M, 10M or 5M [default: 20M]
    #[arg(long, value_name = "HZ", value_parser = parse_hertz)]
    pub bandwidth: Option<f64>,
    /// dqpsk: samples in a symbol [default: 4]
    #[arg(long, value_name = "N")]
    samples_per_symbol: Option<usize>,
    /// dqpsk: the pulse's excess bandwidth [default: 0.35]
    #[arg(long, value_name = "X")]
    rolloff: Option<f64>,
}

impl WaveformArgs {
    pub fn bandwidth_hz(&self) -> f64 {
        self.bandwidth
            .unwrap_or(ieee80211::RxConfig::default().bandwidth)
    }

    /// The rate that the radio's blocks have by default.
    pub fn usual_rate(&self, phy: Phy) -> f64 {
        match phy {
            Phy::Ieee802154 => ieee802154::RxConfig::default().sample_rate,
            Phy::Ieee80211 => self.bandwidth_hz(),
            Phy::Dqpsk => dqpsk::RxConfig::default().sample_rate,
        }
    }

    /// The width of the band that a frame fills.
    pub fn occupied_hz(&self, phy: Phy, sample_rate: f64) -> f64 {
        match phy {
            Phy::Ieee802154 => ieee802154::CHIP_RATE,
            Phy::Ieee80211 => self.bandwidth_hz(),
            Phy::Dqpsk => {
                let pulse = self.dqpsk();
                (1.0 + pulse.rolloff) * sample_rate / pulse.samples_per_symbol as f64
            }
        }
    }

    fn dqpsk(&self) -> dqpsk::TxConfig {
        let mut config = dqpsk::TxConfig::default();
        set(&mut config.samples_per_symbol, self.samples_per_symbol);
        set(&mut config.rolloff, self.rolloff);
        config
    }

    fn check(&self, phy: Phy) -> Result<()> {
        only_for(
            &[Phy::Ieee80211],
            phy,
            &[("--bandwidth", self.bandwidth.is_some())],
        )?;
        let pulse = [
            ("--samples-per-symbol", self.samples_per_symbol.is_some()),
            ("--rolloff", self.rolloff.is_some()),
        ];
        only_for(&[Phy::Dqpsk], phy, &pulse)
    }
}

fn set<T>(setting: &mut T, given: Option<T>) {
    if let Some(value) = given {
        *setting = value;
    }
}

/// An option that the radio lacks is refused, so that nobody believes it took effect.
fn only_for(owners: &[Phy], phy: Phy, options: &[(&'static str, bool)]) -> Result<()> {
    match options
        .iter()
        .find(|(_, given)| *given && !owners.contains(&phy))
    {
        Some((name, _)) => Err(Error::parameter(
            name,
            format!("--phy {phy} has no such option"),
        )),
        None => Ok(()),
    }
}
