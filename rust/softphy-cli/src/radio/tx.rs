//! The transmitters, and their options.

use std::collections::btree_map::{BTreeMap, Entry};

use softphy::frame::Phy;
use softphy::phy::ieee802154::PostambleForm;
use softphy::phy::{Transmitter, dqpsk, ieee80211, ieee802154};
use softphy::{Result, Sample};
use softphy_pcap::Captured;

use super::{STANDARD_RADIOS, WaveformArgs, one_of, only_for, set};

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
