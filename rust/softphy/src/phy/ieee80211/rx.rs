//! The receiver: runs the stages, and gives decoded frames their metadata.

use super::config::{RxConfig, channel_filter};
use super::layout::FFT;
use super::legacy::decode::DecoderHook;
use super::legacy::demodulate::DecodedFrame;
use super::schedule::{HOLD_SAMPLES, Scheduler};
use crate::dsp::resample::Resampler;
use crate::dsp::tone::ToneCanceller;
use crate::frame::{Phy, SoftFrame, SyncPoint, Value};
use crate::options::Configuration;
use crate::phy::Receiver;
use crate::phy::stream::InputStage;
use crate::simd::Simd;
use crate::{Counters, Result, Sample};

/// Input is taken this many samples at a time, which bounds memory and stays in the cache.
const CHUNK: usize = 8192;
/// The pcap link type of 802.11 frames with no radio header.
const DLT_IEEE802_11: i64 = 105;

/// An IEEE 802.11a/g/p receiver.
///
/// Its frames have the extras `frame bytes`, `encoding`, `csi` and `dlt`, as gr-ieee802-11's do,
/// and `repaired` (see [`RxConfig::list_size`]).
pub struct Rx {
    input: InputStage,
    scheduler: Scheduler,
    reporter: Reporter,
}

struct Reporter {
    bandwidth: f64,
    /// Input samples for each one at the channel's rate.
    oversampling: f64,
    /// The input sample at which this stream began.
    stream_start: u64,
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
            input: input_stage(&config, simd)?,
            scheduler: Scheduler::new(&config, simd),
            reporter: Reporter {
                bandwidth: config.bandwidth,
                oversampling: config.sample_rate / config.bandwidth,
                stream_start: 0,
            },
        })
    }

    /// This receiver, with `hook` in charge of decoding DATA fields.
    pub(crate) fn with_hook(mut self, hook: impl DecoderHook + 'static) -> Self {
        self.scheduler.demodulator.hook = Some(Box::new(hook));
        self
    }

    /// How many input samples after its burst a frame that overlaps no other is delivered at the latest.
    pub fn latency_samples(&self) -> usize {
        ((HOLD_SAMPLES as usize + FFT) as f64 * self.reporter.oversampling) as usize
            + self.input.lookahead()
    }
}

impl Receiver for Rx {
    fn push(&mut self, samples: &[Sample], frames: &mut Vec<SoftFrame>) {
        for chunk in samples.chunks(CHUNK) {
            self.input.push(chunk, self.scheduler.history.tail());
            self.scheduler
                .run(&mut |frame| frames.push(self.reporter.report(frame)));
        }
    }

    fn finish(&mut self, frames: &mut Vec<SoftFrame>) {
        self.input.finish(self.scheduler.history.tail());
        self.scheduler
            .finish(&mut |frame| frames.push(self.reporter.report(frame)));
        self.reporter.stream_start = self.input.stream_start();
    }

    fn is_receiving(&self) -> bool {
        self.scheduler.is_receiving()
    }

    fn counters(&self) -> Counters {
        let totals = self.scheduler.totals;
        let mut counters = totals.common.counters(&self.input);
        counters.extend([
            ("postambles", totals.postambles),
            ("unsupported", totals.unsupported),
            ("cancelled", totals.cancelled),
            ("tones", self.input.tones_found()),
            ("empty_frames", totals.empty_frames),
        ]);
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
            rssi_dbfs: signal_db,
            frequency_offset_hz: (tracker.turns_per_sample() * self.bandwidth) as f32,
            extras: vec![
                ("frame bytes", Value::Unsigned(psdu_bytes as u64)),
                ("encoding", Value::Unsigned(signal.mcs.encoding().into())),
                (
                    "csi",
                    Value::Samples(tracker.channel.response.in_order(gain.recip())),
                ),
                ("dlt", Value::Long(DLT_IEEE802_11)),
                ("repaired", Value::Bool(payload.repaired)),
            ],
        };
        frame.extras.extend(payload.extras);
        frame
    }
}
