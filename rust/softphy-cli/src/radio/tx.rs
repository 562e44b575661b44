//! The transmitter that the flags ask for.

use clap::Command;
use softphy::phy::Transmitter;
use softphy::radio::{OptionSpec, Radio, Settings};
use softphy::{Result, Sample};
use softphy_pcap::Captured;

use super::flags::{End, Flags};

#[derive(Clone)]
pub struct Sending;

impl End for Sending {
    /// `--level` sets it.
    const WITHOUT_FLAG: &[&str] = &["amplitude"];

    fn options(radio: &Radio) -> Vec<&'static OptionSpec> {
        radio.tx_options()
    }

    fn adjust(command: Command) -> Command {
        let help = "80211, lead: 0 to 7 for 6 to 54 Mbit/s [default: each frame's rate in the capture, or else 0]";
        command
            .mut_arg("--postamble-form", |flag| flag.requires("--postamble"))
            .mut_arg("--encoding", |flag| flag.help(help))
    }
}

/// A flag for each option of each transmitter.
pub type TxFlags = Flags<Sending>;

/// Sends each frame of a capture at its own rate, unless a flag has chosen one.
pub struct FrameSender {
    transmitter: Box<dyn Transmitter>,
    follows_capture: bool,
}

impl FrameSender {
    /// Checks all settings.
    pub fn new(radio: &Radio, sample_rate: f64, settings: &Settings) -> Result<Self> {
        let has_rates = radio.tx_option("encoding").is_some();
        Ok(Self {
            transmitter: radio.new_tx(sample_rate, settings)?,
            follows_capture: has_rates && settings.get("encoding").is_none(),
        })
    }

    pub fn modulate(&mut self, frame: &Captured) -> Result<Vec<Sample>> {
        let mut settings = Settings::new();
        if let Some(encoding) = frame.encoding.filter(|_| self.follows_capture) {
            settings.set("encoding", encoding);
        }
        self.transmitter.modulate_with(&frame.psdu, &settings)
    }
}
