//! Finding a wrong setting.
//!
//! It is not guessed from statistics but proved: the loudest stretch of the recording is decoded
//! again with that setting changed, and a valid FCS is the proof.

use softphy::Sample;
use softphy::frame::Phy;
use softphy_files::recording::Layout;
use softphy_files::units::format_hertz;

use super::swap_iq;
use crate::radio::{BANDWIDTHS_HZ, RxArgs, Tuning};

const COMMON_RATES_MHZ: [f64; 14] = [
    2.0, 2.4, 2.5, 3.0, 4.0, 5.0, 6.0, 8.0, 10.0, 12.5, 16.0, 20.0, 25.0, 40.0,
];
/// The ways in which a radio is commonly tuned against the 5 MHz grid of 802.15.4.
const COMMON_CENTERS_MHZ: [f64; 6] = [2440.0, 2441.0, 2442.0, 2442.5, 2443.0, 2444.0];

/// One way to decode the loudest stretch.
#[derive(Clone)]
pub struct Trial<'a> {
    pub samples: &'a [Sample],
    pub radio: RxArgs,
    pub tuning: Tuning,
    pub swapped: bool,
}

impl Trial<'_> {
    /// Whether a frame has a valid FCS after `change`.
    fn works_after(&self, change: impl FnOnce(&mut Self)) -> bool {
        let mut trial = self.clone();
        change(&mut trial);
        let mut samples = trial.samples.to_vec();
        if trial.swapped {
            swap_iq(&mut samples);
        }
        let receiver = trial.radio.receiver(trial.tuning);
        receiver.is_ok_and(|mut rx| rx.receive_all(&samples).iter().any(|frame| frame.fcs_ok))
    }

    /// The one change of options that makes frames decode.
    pub fn remedy(&self, raw_layout: Option<Layout>) -> Option<String> {
        // First, since O-QPSK that lies 1 MHz off also decodes with I and Q swapped.
        let is_wideband = self.tuning.center_hz.is_some() && !self.radio.single_channel;
        if is_wideband && self.works_after(|trial| trial.radio.single_channel = true) {
            let reason = "the frames lie at 0 Hz, on no channel: they decode with --single-channel";
            return Some(reason.into());
        }
        if self.works_after(|trial| trial.swapped ^= true) {
            return Some(match self.swapped {
                true => "I and Q are not swapped: frames decode without --swap-iq".into(),
                false => "I and Q are swapped: frames decode with --swap-iq".into(),
            });
        }
        let other_format = raw_layout.and_then(|layout| self.other_format(layout));
        let other = other_format
            .or_else(|| self.other_rate())
            .or_else(|| self.other_bandwidth())
            .or_else(|| self.other_radio());
        let wrong = |(what, options)| format!("the {what} is wrong: frames decode with {options}");
        other.map(wrong).or_else(|| self.other_tuning())
    }

    fn other_tuning(&self) -> Option<String> {
        if self.radio.phy != Phy::Ieee802154 {
            return None;
        }
        let off_centre = COMMON_CENTERS_MHZ.iter().any(|mhz| {
            self.works_after(|trial| {
                trial.tuning.center_hz = Some(mhz * 1e6);
                trial.radio.single_channel = false;
            })
        });
        let reason = "there are frames away from 0 Hz: give the true --center-freq, to receive every channel";
        off_centre.then(|| reason.into())
    }

    fn other_format(&self, layout: Layout) -> Option<(&str, String)> {
        let mut bytes = Vec::new();
        layout.encode(self.samples, &mut bytes);
        let mut others = Layout::COMMON.into_iter().filter(|&other| other != layout);
        let right = others.find(|other| {
            let mut samples = Vec::new();
            other.decode(&bytes, &mut samples);
            let samples = &samples[..];
            Trial {
                samples,
                ..self.clone()
            }
            .works_after(|_| {})
        })?;
        Some(("format", format!("--format {right}")))
    }

    fn other_rate(&self) -> Option<(&str, String)> {
        let rate = self.tuning.sample_rate;
        let mut others = COMMON_RATES_MHZ.iter().map(|mhz| mhz * 1e6);
        let right = others.find(|&other| {
            other != rate && self.works_after(|trial| trial.tuning.sample_rate = other)
        })?;
        let mut options = format!("--rate {}", format_hertz(right));
        // OFDM in half the width is the same samples as at twice the rate.
        let alike_hz = self.radio.usual_rate() * rate / right;
        if self.radio.phy == Phy::Ieee80211 && BANDWIDTHS_HZ.contains(&alike_hz) {
            let alike = format_hertz(alike_hz);
            options += &format!(". If the rate is right, give --bandwidth {alike}");
        }
        Some(("rate", options))
    }

    fn other_bandwidth(&self) -> Option<(&str, String)> {
        let right = BANDWIDTHS_HZ.into_iter().find(|&other| {
            self.radio.phy == Phy::Ieee80211
                && self.works_after(|trial| trial.radio.flags.settings.set("bandwidth", other))
        })?;
        Some(("bandwidth", format!("--bandwidth {}", format_hertz(right))))
    }

    fn other_radio(&self) -> Option<(&str, String)> {
        let (this, rate) = (self.radio.radio, self.tuning.sample_rate);
        let radios = softphy::radio::all().into_iter();
        for other in radios.filter(|other| !other.is_variant && *other != this) {
            let radio = RxArgs::plain(other);
            for other_rate in [rate, radio.usual_rate()] {
                let change = |trial: &mut Self| {
                    (trial.radio, trial.tuning.sample_rate) = (radio.clone(), other_rate);
                };
                if self.works_after(change) {
                    let rate = format_hertz(other_rate);
                    return Some(("radio", format!("--phy {other} --rate {rate}")));
                }
            }
        }
        None
    }
}
