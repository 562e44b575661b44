//! What describes a radio.

use super::amplitude::{Level, at_level};
use super::rate::Rate;
use crate::fec::crc::Fcs;
use crate::frame::{MacFraming, Phy};
use crate::options::{Configuration, OptionSpec, Setting, Settings, refuse_unknown};
use crate::phy::{Receiver, Transmitter};
use crate::{Error, Result};
use std::fmt;
use std::hash::{Hash, Hasher};

/// The code behind a [`Radio`]. Its settings may name options of either end, or of neither, and
/// each method reads those that it needs.
pub trait Modem: Sync {
    /// The receiver's options.
    fn rx_options(&self) -> Vec<&'static OptionSpec>;

    /// The transmitter's options.
    fn tx_options(&self) -> Vec<&'static OptionSpec>;

    /// Makes a receiver.
    fn new_rx(&self, sample_rate: f64, settings: &Settings) -> Result<Box<dyn Receiver>>;

    /// Makes a transmitter.
    fn new_tx(&self, sample_rate: f64, settings: &Settings) -> Result<Box<dyn Transmitter>>;

    /// The sample rate to use when none is given.
    fn sample_rate(&self, settings: &Settings) -> Result<f64>;

    /// The width of the band that a frame fills.
    fn occupied_hz(&self, sample_rate: f64, settings: &Settings) -> Result<f64>;

    /// The centre of a numbered channel, for a radio that has such channels.
    fn channel_frequency_hz(&self, _channel: u32) -> Option<f64> {
        None
    }

    /// The bit rates, slowest first. There is at least one.
    fn rates(&self, sample_rate: f64, settings: &Settings) -> Result<Vec<Rate>>;
}

/// The times of carrier sense multiple access.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct CsmaTiming {
    /// The unit of backoff.
    pub slot_seconds: f64,
    /// How long a clear channel assessment takes.
    pub listen_seconds: f64,
    /// A frame's first backoff is from 0 to 2^`min_exponent` - 1 slots.
    pub min_exponent: u32,
    /// From the decision to send until the burst starts.
    pub turnaround_seconds: f64,
}

/// What a simulator must know of a receiver. Samples are at the radio's usual rate.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Reception {
    /// The SNR over the whole sampled band below which no frame is found. About 7 dB under the
    /// sensitivity.
    pub min_snr_db: f64,
    /// The noise that the receiver should get before and after a frame.
    pub margin_samples: usize,
    /// How long after its end a good frame has been delivered.
    pub latency_samples: usize,
    /// How far from a burst's start its frame's `offset` may lie.
    pub offset_tolerance_samples: usize,
    /// The width of a flat spectrum that fades as the signal does, over the sample rate.
    pub flat_bandwidth: f64,
}

/// A kind of radio. Two are equal if their names are.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Radio {
    /// What users call it, in lower case.
    pub name: &'static str,
    /// Other names that [`find`](super::find) takes.
    pub aliases: &'static [&'static str],
    /// Its name in prose.
    pub title: &'static str,
    /// The format of its frames: their FCS, hints, greatest length and MAC header. Several radios
    /// may share one, and links, combiners and captures then serve them alike.
    pub phy: Phy,
    /// Whether ordinary equipment sends it, so that it is worth trying on an unknown recording.
    pub is_standard: bool,
    /// Whether it extends another radio and receives that one's frames too. A search through all
    /// radios leaves it out, or each such frame would be found twice.
    pub is_variant: bool,
    /// The longest PSDU that a link sends unless told otherwise.
    pub usual_psdu_bytes: usize,
    /// How it shares a channel.
    pub csma: CsmaTiming,
    /// How its receiver behaves.
    pub reception: Reception,
    /// What the radio puts into a frame of its format beside the PSDU.
    pub(super) added_bytes: usize,
    pub(super) modem: &'static dyn Modem,
}

impl Radio {
    /// A radio whose frames have the format `phy`. The other fields start at values that suit a
    /// radio of a million symbols a second and four samples a symbol.
    pub const fn new(name: &'static str, phy: Phy, modem: &'static dyn Modem) -> Self {
        Self {
            name,
            aliases: &[],
            title: name,
            phy,
            is_standard: false,
            is_variant: false,
            usual_psdu_bytes: match phy.max_psdu_bytes() {
                short @ ..255 => short,
                _ => 255,
            },
            // A quarter of 802.15.4's times.
            csma: CsmaTiming {
                slot_seconds: 80e-6,
                listen_seconds: 32e-6,
                min_exponent: 3,
                turnaround_seconds: 48e-6,
            },
            reception: Reception {
                min_snr_db: -6.0,
                margin_samples: 448,
                latency_samples: 64,
                offset_tolerance_samples: 64,
                flat_bandwidth: 0.25,
            },
            added_bytes: 0,
            modem,
        }
    }

    /// Whether `name` is its name or an alias, in any letter case.
    pub fn is_called(&self, name: &str) -> bool {
        let mut names = self.aliases.iter().chain([&self.name]);
        names.any(|it| it.eq_ignore_ascii_case(name))
    }

    /// The checksum that ends a PSDU.
    pub const fn fcs(&self) -> Fcs {
        self.phy.fcs()
    }

    /// Bits in the symbol that one hint speaks of.
    pub const fn hint_bits(&self) -> usize {
        self.phy.hint_bits()
    }

    /// The longest PSDU that it sends in its own form, FCS included.
    pub const fn max_psdu_bytes(&self) -> usize {
        self.phy.max_psdu_bytes() - self.added_bytes
    }

    /// The MAC header that its frames start with.
    pub const fn mac_framing(&self) -> MacFraming {
        self.phy.mac_framing()
    }

    /// Whether its transmitter has the option `postamble`.
    pub fn has_postamble(&self) -> bool {
        self.tx_option("postamble").is_some()
    }

    /// The receiver's options.
    pub fn rx_options(&self) -> Vec<&'static OptionSpec> {
        self.modem.rx_options()
    }

    /// The transmitter's options.
    pub fn tx_options(&self) -> Vec<&'static OptionSpec> {
        let own = self.modem.tx_options().into_iter();
        own.chain(Level::options()).collect()
    }

    /// The receiver's option `name`, if it has one.
    pub fn rx_option(&self, name: &str) -> Option<&'static OptionSpec> {
        self.rx_options().into_iter().find(|it| it.name == name)
    }

    /// The transmitter's option `name`, if it has one.
    pub fn tx_option(&self, name: &str) -> Option<&'static OptionSpec> {
        self.tx_options().into_iter().find(|it| it.name == name)
    }

    /// A receiver. Each of `settings` must name one of [`Radio::rx_options`].
    pub fn new_rx(&self, sample_rate: f64, settings: &Settings) -> Result<Box<dyn Receiver>> {
        refuse_unknown(settings, &self.rx_options())?;
        self.modem.new_rx(sample_rate, settings)
    }

    /// A transmitter. Each of `settings` must name one of [`Radio::tx_options`].
    pub fn new_tx(&self, sample_rate: f64, settings: &Settings) -> Result<Box<dyn Transmitter>> {
        refuse_unknown(settings, &self.tx_options())?;
        at_level(self.modem.new_tx(sample_rate, settings)?, settings)
    }

    /// The usual sample rate, for the settings of either end.
    pub fn sample_rate(&self, settings: &Settings) -> Result<f64> {
        self.modem.sample_rate(settings)
    }

    /// The width of the band that a frame fills, for the settings of either end.
    pub fn occupied_hz(&self, sample_rate: f64, settings: &Settings) -> Result<f64> {
        self.modem.occupied_hz(sample_rate, settings)
    }

    /// The centre of the channel with this number, if the radio has one.
    pub fn channel_frequency_hz(&self, channel: u32) -> Option<f64> {
        self.modem.channel_frequency_hz(channel)
    }

    /// The bit rates of a transmitter with these settings, slowest first.
    pub fn rates(&self, sample_rate: f64, settings: &Settings) -> Result<Vec<Rate>> {
        self.modem.rates(sample_rate, settings)
    }

    /// [`Radio::rates`] at the default settings and the usual sample rate.
    ///
    /// # Panics
    ///
    /// If the radio refuses its own defaults. [`register`](super::register) takes no such radio.
    pub fn default_rates(&self) -> Vec<Rate> {
        let defaults = Settings::new();
        let rates = (self.sample_rate(&defaults)).and_then(|rate| self.rates(rate, &defaults));
        rates.expect("a radio takes its own defaults")
    }

    /// The rate at which a transmitter with these settings sends.
    pub fn rate(&self, sample_rate: f64, settings: &Settings) -> Result<Rate> {
        let in_force = self.tx_settings_in_force(settings)?;
        let mut rates = self.rates(sample_rate, settings)?.into_iter();
        let found = rates.find(|rate| in_force.merged(&rate.settings) == in_force);
        found.ok_or_else(|| {
            Error::parameter("options", format!("{self} has no rate for {settings}"))
        })
    }

    /// How long the burst lasts that a transmitter with these settings makes of a PSDU.
    pub fn airtime_seconds(
        &self,
        sample_rate: f64,
        settings: &Settings,
        psdu_bytes: usize,
    ) -> Result<f64> {
        let in_force = self.tx_settings_in_force(settings)?;
        let postamble = in_force.get("postamble") == Some(&Setting::Bool(true));
        let rate = self.rate(sample_rate, settings)?;
        Ok(rate.airtime_seconds(psdu_bytes, postamble))
    }

    /// A value of the right kind for each of the transmitter's options: the given one, or the default.
    fn tx_settings_in_force(&self, settings: &Settings) -> Result<Settings> {
        let (options, mut in_force) = (self.tx_options(), Settings::new());
        refuse_unknown(settings, &options)?;
        for option in options {
            let value = settings.get(option.name).unwrap_or(&option.default);
            in_force.set(option.name, option.accept(value)?);
        }
        Ok(in_force)
    }
}

impl fmt::Display for Radio {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name)
    }
}

impl fmt::Debug for Radio {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Radio({self})")
    }
}

impl PartialEq for Radio {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

impl Eq for Radio {}

impl Hash for Radio {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.name.hash(state);
    }
}
