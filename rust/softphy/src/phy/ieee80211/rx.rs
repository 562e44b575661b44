//! The receiver: runs the stages, and gives decoded frames their metadata.

use super::config::{RxConfig, channel_filter};
use super::layout::{FFT, Grid};
use super::legacy::decode::DecoderHook;
use super::legacy::demodulate::DecodedFrame;
use super::preamble::acquire::Lock;
use super::schedule::{HOLD_SAMPLES, Scheduler};
use crate::dsp::lanes::Vector;
use crate::dsp::resample::Resampler;
use crate::dsp::tone::ToneCanceller;
use crate::frame::{Phy, SoftFrame, SyncPoint, Value};
use crate::options::Configuration;
use crate::phy::stream::InputStage;
use crate::phy::{Receiver, check_streams};
use crate::simd::Simd;
use crate::{Counters, Result, Sample};

/// Input is taken this many samples at a time, which bounds memory and stays in the cache.
const CHUNK: usize = 8192;
/// The pcap link type of 802.11 frames with no radio header.
const DLT_IEEE802_11: i64 = 105;

/// An IEEE 802.11a/g/p receiver.
///
/// Its frames have the extras `frame bytes`, `encoding`, `csi` and `dlt`, as gr-ieee802-11's do,
/// and `scrambler_seed` and `repaired` (see [`RxConfig::list_size`]).
pub struct Rx {
    /// One for each antenna.
    inputs: Vec<InputStage>,
    scheduler: Scheduler,
    reporter: Reporter,
}

struct Reporter {
    bandwidth: f64,
    /// Input samples for each one at the channel's rate.
    oversampling: f64,
    /// The input sample at which this stream began.
    stream_start: u64,
    /// What every frame says of its channel, if that is known.
    channel: Vec<(&'static str, Value)>,
}

/// What brings the input to finite samples at the channel's rate, free of tones.
pub(super) fn input_stage(config: &RxConfig, simd: Simd) -> Result<InputStage> {
    let filter = channel_filter(config.sample_rate, config.bandwidth)?;
    let resampler =
        filter.map(|filter| Resampler::new(config.sample_rate, config.bandwidth, filter, simd));
    let tones = config
        .tone_suppression
        .then(|| ToneCanceller::keeping_dc(simd));
    Ok(InputStage::new(resampler, tones, simd))
}

impl Rx {
    /// A receiver with these settings.
    pub fn new(config: RxConfig) -> Result<Self> {
        let simd = Simd::or_detect(config.simd)?;
        config.check()?;
        Ok(Self {
            inputs: vec![input_stage(&config, simd)?; config.antennas],
            scheduler: Scheduler::new(&config, simd),
            reporter: Reporter {
                bandwidth: config.bandwidth,
                oversampling: config.sample_rate / config.bandwidth,
                stream_start: 0,
                channel: Vec::new(),
            },
        })
    }

    /// This receiver, with `hook` in charge of decoding DATA fields.
    pub(crate) fn with_hook(mut self, hook: impl DecoderHook + 'static) -> Self {
        self.scheduler.demodulator.hook = Some(Box::new(hook));
        self
    }

    /// This receiver, whose frames also have the extras in `channel`.
    pub(super) fn on_channel(mut self, channel: Vec<(&'static str, Value)>) -> Self {
        self.reporter.channel = channel;
        self
    }

    /// Takes equally long `streams` for the first antennas. Any other is silent.
    fn take(&mut self, streams: &[&[Sample]], frames: &mut Vec<SoftFrame>) {
        static SILENCE: [Sample; CHUNK] = [Sample::ZERO; CHUNK];
        for first in (0..streams[0].len()).step_by(CHUNK) {
            let count = CHUNK.min(streams[0].len() - first);
            let antennas = self.inputs.iter_mut().zip(&mut self.scheduler.antennas);
            for (index, (input, history)) in antennas.enumerate() {
                let samples = streams
                    .get(index)
                    .map_or(&SILENCE[..], |stream| &stream[first..]);
                input.push(&samples[..count], history.tail());
            }
            self.scheduler
                .run(&mut |frame| frames.push(self.reporter.report(frame)));
        }
    }

    /// How many input samples after its burst a frame that overlaps no other is delivered at the latest.
    pub fn latency_samples(&self) -> usize {
        ((HOLD_SAMPLES as usize + FFT) as f64 * self.reporter.oversampling) as usize
            + self.inputs[0].lookahead()
    }
}

impl Receiver for Rx {
    fn push(&mut self, samples: &[Sample], frames: &mut Vec<SoftFrame>) {
        self.take(&[samples], frames);
    }

    fn antennas(&self) -> usize {
        self.inputs.len()
    }

    fn push_antennas(&mut self, streams: &[&[Sample]], frames: &mut Vec<SoftFrame>) -> Result<()> {
        check_streams(self.inputs.len(), streams)?;
        self.take(streams, frames);
        Ok(())
    }

    fn finish(&mut self, frames: &mut Vec<SoftFrame>) {
        for (input, history) in self.inputs.iter_mut().zip(&mut self.scheduler.antennas) {
            input.finish(history.tail());
        }
        self.scheduler
            .finish(&mut |frame| frames.push(self.reporter.report(frame)));
        self.reporter.stream_start = self.inputs[0].stream_start();
    }

    fn is_receiving(&self) -> bool {
        self.scheduler.is_receiving()
    }

    fn counters(&self) -> Counters {
        let totals = self.scheduler.totals;
        let mut counters = totals.common.counters(&self.inputs[0]);
        counters.extend([
            ("postambles", totals.postambles),
            ("unsupported", totals.unsupported),
            ("cancelled", totals.cancelled),
            (
                "tones",
                self.inputs.iter().map(InputStage::tones_found).sum(),
            ),
            ("empty_frames", totals.empty_frames),
        ]);
        for (_, count) in counters
            .iter_mut()
            .filter(|(name, _)| *name == "nonfinite_samples")
        {
            *count = self.inputs.iter().map(InputStage::nonfinite_samples).sum();
        }
        if let Some(hook) = &self.scheduler.demodulator.hook {
            counters.extend(hook.counters());
        }
        counters
    }
}

impl Reporter {
    fn report(&self, frame: DecodedFrame) -> SoftFrame {
        let noise = frame.median_noise();
        let DecodedFrame {
            synced,
            payload,
            alignments,
            ..
        } = frame;

        let (tracker, signal) = (&synced.lock.tracker, synced.signal);
        let drift = match synced.lock.sync {
            SyncPoint::Preamble => 0.0,
            SyncPoint::Postamble => alignments[0].drift_samples,
        };
        let in_input = |samples: f64| (samples * self.oversampling).round() as u64;
        let gain = tracker.window.tuning.gain;
        let signal_db =
            10.0 * tracker.channel.total_power.log10() - 20.0 * (gain * FFT as f32).log10();
        let noise_db = 10.0 * noise.log10() - tracker.window.noise_gain_db();
        let psdu_bytes = payload.psdu.len();
        let mut frame = SoftFrame {
            phy: Phy::Ieee80211,
            psdu: payload.psdu,
            hints: payload.hints,
            llrs: payload.llrs,
            fcs_ok: payload.fcs_ok,
            offset: self.stream_start + in_input(synced.start as f64 + f64::from(drift)),
            duration_samples: in_input(signal.frame_samples() as f64),
            sync: synced.lock.sync,
            snr_db: signal_db - noise_db,
            rssi_dbfs: signal_db + antenna_gain_db(&synced.lock),
            frequency_offset_hz: (tracker.turns_per_sample() * self.bandwidth) as f32,
            extras: vec![
                ("frame bytes", Value::Unsigned(psdu_bytes as u64)),
                ("encoding", Value::Unsigned(signal.mcs.encoding().into())),
                (
                    "csi",
                    Value::Samples(response(&synced.lock, 0).in_order(gain.recip())),
                ),
                ("dlt", Value::Long(DLT_IEEE802_11)),
                ("repaired", Value::Bool(payload.repaired)),
                ("scrambler_seed", Value::Unsigned(payload.seed.into())),
            ],
        };
        frame.extras.extend(payload.extras);
        frame.extras.extend(self.channel.iter().cloned());
        frame
    }
}

/// The channel to one antenna, as last tracked.
fn response(lock: &Lock, antenna: usize) -> Grid {
    let mut response = lock.tracker.channel.response;
    if let Some(relative) = &lock.antennas[antenna].relative_response {
        for (row, relative) in response.iter_mut().zip(relative.iter()) {
            *row = *row * *relative;
        }
    }
    response
}

/// The signal's mean power at an antenna, over its power after combining.
fn antenna_gain_db(lock: &Lock) -> f32 {
    let count = lock.antennas.len();
    if count == 1 {
        return 0.0;
    }
    let power = |antenna| {
        response(lock, antenna)
            .iter()
            .map(|row| row.norm_sqr().sum())
            .sum::<f32>()
    };
    let mean = (0..count).map(power).sum::<f32>() / count as f32;
    10.0 * (mean / lock.tracker.channel.total_power)
        .clamp(f32::MIN_POSITIVE, f32::MAX)
        .log10()
}
