//! The radios' options, under the names that the blocks use, and the radios that they make.

use std::collections::btree_map::{BTreeMap, Entry};
use std::str::FromStr;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use softphy::fec::bcjr::Algorithm;
use softphy::frame::Phy;
use softphy::phy::ieee802154::{Despreading, HintKind, PostambleForm, Synchronizer};
use softphy::phy::{Receiver, Transmitter, dqpsk, ieee80211, ieee802154};
use softphy::{Error, Result, Sample};
use softphy_cli::units::parse_hertz;
use softphy_pcap::Captured;

/// Parses one of `all`, and lists them in the help.
pub fn one_of<T>(all: &[T], name: fn(T) -> &'static str) -> impl TypedValueParser<Value = T>
where
    T: FromStr<Err = Error> + Copy + Send + Sync + 'static,
{
    PossibleValuesParser::new(all.iter().copied().map(name)).try_map(|text| text.parse::<T>())
}

/// How a stretch of a recording was taken.
#[derive(Clone, Copy)]
pub struct Tuning {
    pub sample_rate: f64,
    pub center_hz: Option<f64>,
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

#[derive(clap::Args, Clone)]
#[group(skip)]
#[command(next_help_heading = "Radio")]
pub struct RxArgs {
    /// The radio
    #[arg(long, value_parser = one_of(Phy::ALL, Phy::name))]
    pub phy: Phy,
    #[command(flatten)]
    pub options: RxOptions,
}

#[derive(clap::Args, Clone, Default)]
#[group(skip)]
#[command(next_help_heading = "Radio")]
pub struct RxOptions {
    /// Add a log-likelihood ratio for each bit to the JSON
    #[arg(long)]
    llrs: bool,
    /// 802154, 80211: do not look for frames by their postamble
    #[arg(long)]
    no_postamble: bool,
    /// 802154: receive only what lies at 0 Hz, though the centre frequency is known
    #[arg(long)]
    pub single_channel: bool,
    /// 802154: how timing and carrier are found [default: coherent]
    #[arg(long, value_name = "NAME", value_parser = one_of(Synchronizer::ALL, Synchronizer::name))]
    synchronizer: Option<Synchronizer>,
    /// 802154: how chips become symbols [default: soft]
    #[arg(long, value_name = "NAME", value_parser = one_of(Despreading::ALL, Despreading::name))]
    despreading: Option<Despreading>,
    /// 802154: what hints mean [default: calibrated]
    #[arg(long, value_name = "NAME", value_parser = one_of(HintKind::ALL, HintKind::name))]
    hints: Option<HintKind>,
    /// 802154: add the soft chips to the JSON
    #[arg(long)]
    chips: bool,
    /// 802154, 80211: do not subtract decoded frames to receive what lay under them
    #[arg(long)]
    no_cancellation: bool,
    /// 802154, 80211: do not subtract narrowband interference
    #[arg(long)]
    no_tone_suppression: bool,
    /// 80211: how the decoder sums likelihoods [default: max-log]
    #[arg(long, value_name = "NAME", value_parser = one_of(Algorithm::ALL, Algorithm::name))]
    decoder: Option<Algorithm>,
    /// 80211: how many of the likeliest decodings are held against the FCS [default: 16]
    #[arg(long, value_name = "N")]
    list_size: Option<usize>,
    #[command(flatten)]
    pub waveform: WaveformArgs,
}

impl RxArgs {
    /// The radio with its default settings.
    pub fn plain(phy: Phy) -> Self {
        let options = RxOptions::default();
        Self { phy, options }
    }

    pub fn usual_rate(&self) -> f64 {
        self.options.waveform.usual_rate(self.phy)
    }

    pub fn receiver(&self, tuning: Tuning) -> Result<Box<dyn Receiver>> {
        self.options.check(self.phy)?;
        match self.phy {
            Phy::Ieee802154 => self.options.ieee802154(tuning),
            Phy::Ieee80211 => self.options.ieee80211(tuning),
            Phy::Dqpsk => self.options.dqpsk(tuning),
        }
    }
}

impl RxOptions {
    fn check(&self, phy: Phy) -> Result<()> {
        let options = [
            ("--single-channel", self.single_channel),
            ("--synchronizer", self.synchronizer.is_some()),
            ("--despreading", self.despreading.is_some()),
            ("--hints", self.hints.is_some()),
            ("--chips", self.chips),
        ];
        only_for(&[Phy::Ieee802154], phy, &options)?;
        let options = [
            ("--decoder", self.decoder.is_some()),
            ("--list-size", self.list_size.is_some()),
        ];
        only_for(&[Phy::Ieee80211], phy, &options)?;
        let options = [
            ("--no-postamble", self.no_postamble),
            ("--no-cancellation", self.no_cancellation),
            ("--no-tone-suppression", self.no_tone_suppression),
        ];
        only_for(&STANDARD_RADIOS, phy, &options)?;
        self.waveform.check(phy)
    }

    /// Receives every channel inside the recording, if its centre frequency puts any there.
    fn ieee802154(&self, tuning: Tuning) -> Result<Box<dyn Receiver>> {
        let mut config = ieee802154::RxConfig::default();
        config.sample_rate = tuning.sample_rate;
        set(&mut config.synchronizer, self.synchronizer);
        set(&mut config.despreading, self.despreading);
        set(&mut config.hints, self.hints);
        (config.llrs, config.chips) = (self.llrs, self.chips);
        (config.postamble, config.cancellation) = (!self.no_postamble, !self.no_cancellation);
        config.tone_suppression = !self.no_tone_suppression;
        let center_hz = tuning.center_hz.filter(|_| !self.single_channel);
        match center_hz.map(|hz| ieee802154::WidebandRx::new(config.clone(), hz)) {
            None
            | Some(Err(Error::Parameter {
                name: "center_freq",
                ..
            })) => Ok(Box::new(ieee802154::Rx::new(config)?)),
            Some(wideband) => Ok(Box::new(wideband?)),
        }
    }

    fn ieee80211(&self, tuning: Tuning) -> Result<Box<dyn Receiver>> {
        let mut config = ieee80211::RxConfig::default();
        (config.sample_rate, config.bandwidth) = (tuning.sample_rate, self.waveform.bandwidth_hz());
        (config.llrs, config.postamble) = (self.llrs, !self.no_postamble);
        config.cancellation = !self.no_cancellation;
        config.tone_suppression = !self.no_tone_suppression;
        set(&mut config.decoder, self.decoder);
        set(&mut config.list_size, self.list_size);
        Ok(Box::new(ieee80211::Rx::new(config)?))
    }

    fn dqpsk(&self, tuning: Tuning) -> Result<Box<dyn Receiver>> {
        let (mut config, pulse) = (dqpsk::RxConfig::default(), self.waveform.dqpsk());
        (config.sample_rate, config.llrs) = (tuning.sample_rate, self.llrs);
        (config.samples_per_symbol, config.rolloff) = (pulse.samples_per_symbol, pulse.rolloff);
        Ok(Box::new(dqpsk::Rx::new(config)?))
    }
}

const STANDARD_RADIOS: [Phy; 2] = [Phy::Ieee802154, Phy::Ieee80211];

#[derive(clap::Args)]
#[group(skip)]
#[command(next_help_heading = "Radio")]
pub struct TxArgs {
    /// 802154, 80211: give each frame a postamble
    #[arg(long)]
    postamble: bool,
    /// 802154: where the postamble goes [default: after_fcs]
    #[arg(long, value_name = "NAME", requires = "postamble")]
    #[arg(value_parser = one_of(PostambleForm::ALL, PostambleForm::name))]
    postamble_form: Option<PostambleForm>,
    /// 80211: 0 to 7 for 6 to 54 Mbit/s [default: each frame's rate in the capture, or else 0]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(0..=7))]
    encoding: Option<u8>,
    #[command(flatten)]
    pub waveform: WaveformArgs,
}

/// A transmitter for each encoding that has been asked for.
pub struct Transmitters<'a> {
    args: &'a TxArgs,
    phy: Phy,
    sample_rate: f64,
    by_encoding: BTreeMap<u8, Box<dyn Transmitter>>,
}

impl<'a> Transmitters<'a> {
    /// Checks all options.
    pub fn new(args: &'a TxArgs, phy: Phy, sample_rate: f64) -> Result<Self> {
        only_for(&STANDARD_RADIOS, phy, &[("--postamble", args.postamble)])?;
        let form = args.postamble_form.is_some();
        only_for(&[Phy::Ieee802154], phy, &[("--postamble-form", form)])?;
        only_for(
            &[Phy::Ieee80211],
            phy,
            &[("--encoding", args.encoding.is_some())],
        )?;
        args.waveform.check(phy)?;
        Ok(Self {
            by_encoding: [(0, args.transmitter(phy, sample_rate, 0)?)].into(),
            args,
            phy,
            sample_rate,
        })
    }

    pub fn modulate(&mut self, frame: &Captured) -> Result<Vec<Sample>> {
        let encoding = self.args.encoding.or(frame.encoding).unwrap_or(0);
        let transmitter = match self.by_encoding.entry(encoding) {
            Entry::Occupied(made) => made.into_mut(),
            Entry::Vacant(new) => new.insert(self.args.transmitter(
                self.phy,
                self.sample_rate,
                encoding,
            )?),
        };
        transmitter.modulate(&frame.psdu)
    }
}

impl TxArgs {
    fn transmitter(
        &self,
        phy: Phy,
        sample_rate: f64,
        encoding: u8,
    ) -> Result<Box<dyn Transmitter>> {
        Ok(match phy {
            Phy::Ieee802154 => {
                let mut config = ieee802154::TxConfig::default();
                (config.sample_rate, config.postamble) = (sample_rate, self.postamble);
                set(&mut config.postamble_form, self.postamble_form);
                Box::new(ieee802154::Tx::new(config)?)
            }
            Phy::Ieee80211 => {
                let mut config = ieee80211::TxConfig::default();
                (config.sample_rate, config.bandwidth) =
                    (sample_rate, self.waveform.bandwidth_hz());
                (config.encoding, config.postamble) = (
                    ieee80211::Mcs::from_encoding(encoding.into())?,
                    self.postamble,
                );
                Box::new(ieee80211::Tx::new(config)?)
            }
            Phy::Dqpsk => {
                let mut config = self.waveform.dqpsk();
                config.sample_rate = sample_rate;
                Box::new(dqpsk::Tx::new(config)?)
            }
        })
    }
}
