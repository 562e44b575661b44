//! The receiver that the flags ask for.

use softphy::phy::Receiver;
use softphy::radio::{OptionSpec, Radio, Settings};
use softphy::{Error, Result};

use super::any_radio;
use super::flags::{End, Flags, no_such_option};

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

/// How a stretch of a recording was taken.
#[derive(Clone, Copy)]
pub struct Tuning {
    pub sample_rate: f64,
    pub center_hz: Option<f64>,
}

#[derive(clap::Args, Clone)]
#[group(skip)]
#[command(next_help_heading = "Radio")]
pub struct RxArgs {
    /// The radio; zigbee, thread and wifi are names too
    #[arg(long = "phy", value_name = "PHY", value_parser = any_radio(), ignore_case = true)]
    pub radio: &'static Radio,
    /// Receive only what lies at 0 Hz, though the centre frequency is known
    #[arg(long)]
    pub single_channel: bool,
    #[command(flatten)]
    pub flags: RxFlags,
}

impl std::ops::Deref for RxArgs {
    type Target = Radio;

    fn deref(&self) -> &Radio {
        self.radio
    }
}

impl RxArgs {
    /// The radio with its default settings.
    pub fn plain(radio: &'static Radio) -> Self {
        Self {
            radio,
            single_channel: false,
            flags: RxFlags::default(),
        }
    }

    /// The rate that the radio's blocks have by default. A bad setting is left to
    /// [`RxArgs::receiver`] to refuse.
    pub fn usual_rate(&self) -> f64 {
        let usual = self.radio.sample_rate(&self.flags.settings);
        let default = |_| self.radio.sample_rate(&Settings::new());
        usual.or_else(default).unwrap_or(f64::NAN)
    }

    /// Receives every channel inside the recording, if the radio can and the centre frequency puts
    /// any there.
    pub fn receiver(&self, tuning: Tuning) -> Result<Box<dyn Receiver>> {
        let (radio, settings) = (self.radio, self.flags.for_radio(self.radio)?);
        let has_channels = radio.rx_option("center_freq").is_some();
        if self.single_channel && !has_channels {
            return Err(no_such_option("--single-channel", radio));
        }
        if let Some(hz) = (tuning.center_hz).filter(|_| has_channels && !self.single_channel) {
            match radio.new_rx(
                tuning.sample_rate,
                &settings.clone().with("center_freq", hz),
            ) {
                Err(Error::Parameter {
                    name: "center_freq",
                    ..
                }) => {}
                wideband => return wideband,
            }
        }
        radio.new_rx(tuning.sample_rate, &settings)
    }
}
