//! Finding a wrong setting.
//!
//! It is not guessed from statistics but proved: the loudest stretch of the recording is decoded
//! again with that setting changed, and a valid FCS is the proof.

use softphy::Sample;
use softphy::options::Limits;
use softphy::radio::{Radio, Settings};
use softphy_decode::{Config, Tuning, decodes, find_rate, swap_iq};
use softphy_files::recording::Layout;
use softphy_files::units::format_hertz;

/// The ways in which a radio is commonly tuned against a grid of channels 5 MHz apart.
const COMMON_OFFSETS_MHZ: [f64; 6] = [0.0, 1.0, 2.0, 2.5, 3.0, 4.0];
/// Where the rate is unknown too, these are tried with each tuning.
const USUAL_WIDE_RATES: [f64; 4] = [8e6, 10e6, 20e6, 40e6];
/// The channel to tune around, counted from a radio's first: far from the edges of its band.
const MIDDLE_CHANNEL: usize = 6;

/// The values of the radios' option `bandwidth`, the widest first.
pub fn bandwidths_hz(config: &Config) -> Vec<f64> {
    let options = config
        .candidates()
        .into_iter()
        .filter_map(|radio| radio.rx_option("bandwidth"));
    let lists = options.map(|option| match option.limits {
        Limits::OneOf(widths_hz) => widths_hz,
        _ => &[],
    });
    let mut widths_hz: Vec<f64> = lists.flatten().copied().collect();
    widths_hz.sort_by(|a, b| b.total_cmp(a));
    widths_hz
}

/// One way to decode the loudest stretch.
#[derive(Clone)]
pub struct Trial<'a> {
    pub samples: &'a [Sample],
    pub config: Config,
    pub tuning: Tuning,
    /// Whether the user has had I and Q exchanged.
    pub is_swapped: bool,
    pub is_rate_assumed: bool,
}

impl Trial<'_> {
    /// Whether a frame has a valid FCS after `change`.
    fn works_after(&self, change: impl FnOnce(&mut Self)) -> bool {
        let mut trial = self.clone();
        change(&mut trial);
        decodes(&trial.config, trial.tuning, trial.samples)
    }

    /// The one change of options that makes frames decode.
    pub fn remedy(&self, raw_layout: Option<Layout>) -> Option<String> {
        // First, since O-QPSK that lies 1 MHz off also decodes with I and Q swapped.
        let is_wideband = self.tuning.center_hz.is_some() && !self.config.single_channel;
        if is_wideband && self.works_after(|trial| trial.config.single_channel = true) {
            let reason = "the frames lie at 0 Hz, on no channel: they decode with --single-channel";
            return Some(reason.into());
        }
        let mut mirrored = self.samples.to_vec();
        swap_iq(&mut mirrored);
        if self.works_on(&mirrored) {
            return Some(match self.is_swapped {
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

    /// Whether other samples decode, at any common rate if the rate is unknown.
    fn works_on(&self, samples: &[Sample]) -> bool {
        decodes(&self.config, self.tuning, samples)
            || self.is_rate_assumed
                && find_rate(&self.config, self.tuning.center_hz, samples).is_some()
    }

    fn other_tuning(&self) -> Option<String> {
        let works_around = |radio: &'static Radio| {
            let channels = (0..=u8::MAX.into()).filter_map(|it| radio.channel_frequency_hz(it));
            let middle_hz = channels.take(MIDDLE_CHANNEL + 1).last()?;
            let works_at = |mhz: &f64| {
                let mut trial = self.clone();
                trial.config.options = self.config.options_of(radio);
                (trial.config.radios, trial.config.single_channel) = (vec![radio], false);
                trial.tuning.center_hz = Some(middle_hz + mhz * 1e6);
                trial.works_after(|_| {})
                    || self.is_rate_assumed
                        && USUAL_WIDE_RATES
                            .iter()
                            .any(|&rate| trial.works_after(|it| it.tuning.sample_rate = rate))
            };
            COMMON_OFFSETS_MHZ.iter().any(works_at).then_some(())
        };
        let mut radios = self
            .config
            .candidates()
            .into_iter()
            .filter(|it| it.rx_option("center_freq").is_some());
        let reason = "there are frames away from 0 Hz: give the true --center-freq, to receive every channel";
        radios.find_map(works_around).map(|()| reason.into())
    }

    fn other_format(&self, layout: Layout) -> Option<(&str, String)> {
        let mut bytes = Vec::new();
        layout.encode(self.samples, &mut bytes);
        let mut others = Layout::COMMON
            .into_iter()
            .chain([Layout::CF64])
            .filter(|&other| other != layout);
        let right = others.find(|other| {
            let mut samples = Vec::new();
            other.decode(&bytes, &mut samples);
            self.works_on(&samples)
        })?;
        Some(("format", format!("--format {right}")))
    }

    fn other_rate(&self) -> Option<(&str, String)> {
        let right = find_rate(&self.config, self.tuning.center_hz, self.samples)?;
        let mut options = format!("--rate {}", format_hertz(right));
        // OFDM in half the width is the same samples as at twice the rate.
        if let Some((_, bandwidth)) = self.other_bandwidth() {
            options += &format!(". If the rate is right, give {bandwidth}");
        }
        Some(("rate", options))
    }

    fn other_bandwidth(&self) -> Option<(&str, String)> {
        let works = |&hz: &f64| self.works_after(|trial| trial.config.options.set("bandwidth", hz));
        let right = bandwidths_hz(&self.config).into_iter().find(works)?;
        Some(("bandwidth", format!("--bandwidth {}", format_hertz(right))))
    }

    fn other_radio(&self) -> Option<(&str, String)> {
        let running = self.config.plans(self.tuning).unwrap_or_default();
        let mut config = Config::default();
        let others = config.candidates().into_iter();
        for other in others.filter(|&other| running.iter().all(|plan| plan.radio != other)) {
            config.radios = vec![other];
            let usual_rate = other.sample_rate(&Settings::new()).ok();
            for rate in [self.tuning.sample_rate].into_iter().chain(usual_rate) {
                if decodes(
                    &config,
                    Tuning::new(rate, self.tuning.center_hz),
                    self.samples,
                ) {
                    return Some((
                        "radio",
                        format!("--phy {other} --rate {}", format_hertz(rate)),
                    ));
                }
            }
        }
        None
    }
}
