//! The receivers that the flags ask for.

use softphy::Result;
use softphy::radio::{OptionSpec, Radio};
use softphy_decode::Config;

use super::flags::{End, Flags, no_such_option};
use super::names::any_radio;

#[derive(Clone)]
pub struct Receiving;

impl End for Receiving {
    /// These are facts about the recording.
    const WITHOUT_FLAG: &[&str] = &["center_freq", "antennas"];

    fn options(radio: &Radio) -> Vec<&'static OptionSpec> {
        radio.rx_options()
    }
}

/// A flag for each option of each receiver.
pub type RxFlags = Flags<Receiving>;

#[derive(clap::Args, Clone)]
#[group(skip)]
#[command(next_help_heading = "Radio")]
pub struct RadioArgs {
    /// The radio, or several with commas; zigbee, thread and wifi are names too [default: all that fit]
    #[arg(long = "phy", value_name = "PHY", value_delimiter = ',')]
    #[arg(value_parser = any_radio(), ignore_case = true)]
    pub radios: Vec<&'static Radio>,
    /// Receive only what lies at 0 Hz, though the centre frequency is known
    #[arg(long)]
    pub single_channel: bool,
    /// Do not combine damaged copies of a frame
    #[arg(long)]
    no_repair: bool,
    /// How many threads decode; the output does not depend on it [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..))]
    threads: Option<u16>,
    #[command(flatten)]
    pub flags: RxFlags,
}

impl RadioArgs {
    /// A flag that none of the radios has is refused, so that nobody believes it took effect.
    pub fn config(&self) -> Result<Config> {
        let mut config = Config::default();
        for &radio in &self.radios {
            if !config.radios.contains(&radio) {
                config.radios.push(radio);
            }
        }
        if let [radio] = config.radios[..] {
            self.flags.for_radio(radio)?;
            if self.single_channel && radio.rx_option("center_freq").is_none() {
                return Err(no_such_option("--single-channel", radio));
            }
        }
        config.options = self.flags.settings.clone();
        (config.single_channel, config.repair) = (self.single_channel, !self.no_repair);
        config.threads = self.threads.unwrap_or(0).into();
        config.check().map(|()| config)
    }
}
