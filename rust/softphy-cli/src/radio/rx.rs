//! The receivers, and their options.

use softphy::fec::bcjr::Algorithm;
use softphy::frame::Phy;
use softphy::phy::ieee802154::{Despreading, HintKind, Synchronizer};
use softphy::phy::{Receiver, dqpsk, ieee80211, ieee802154};
use softphy::{Error, Result};

use super::{STANDARD_RADIOS, WaveformArgs, one_of, only_for, set};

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
