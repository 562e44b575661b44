//! The receiver: runs the stages, and dresses decoded frames in their metadata.

use super::config::RxConfig;
use super::decode::Assistant;
use super::demodulate::Demodulated;
use super::front::FrontEnd;
use super::layout::FFT;
use super::schedule::{HOLD, Scheduler};
use crate::frame::{Phy, SoftFrame, SyncPoint, Value};
use crate::options::Configuration;
use crate::phy::Receiver;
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
    front: FrontEnd,
    scheduler: Scheduler,
    reporter: Reporter,
    samples: u64,
}

struct Reporter {
    bandwidth: f64,
    /// Input samples for each one at the channel's rate.
    oversampling: f64,
    /// The input sample at which this stream began.
    stream_start: u64,
    frames: u64,
    frames_ok: u64,
}

impl Rx {
    /// A receiver with these settings.
    pub fn new(config: RxConfig) -> Result<Self> {
        let simd = Simd::or_detect(config.simd)?;
        config.check()?;
        Ok(Self {
            front: FrontEnd::new(&config, simd)?,
            scheduler: Scheduler::new(&config, simd),
            reporter: Reporter {
                bandwidth: config.bandwidth,
                oversampling: config.sample_rate / config.bandwidth,
                stream_start: 0,
                frames: 0,
                frames_ok: 0,
            },
            samples: 0,
        })
    }

    pub(crate) fn assisted_by(mut self, assistant: impl Assistant + 'static) -> Self {
        self.scheduler.demodulator.assistant = Some(Box::new(assistant));
        self
    }

    /// How many input samples after its burst a frame that overlaps no other is delivered at the latest.
    pub fn latency_samples(&self) -> usize {
        ((HOLD as usize + FFT) as f64 * self.reporter.oversampling) as usize
            + self.front.lookahead()
    }
}

impl Receiver for Rx {
    fn push(&mut self, samples: &[Sample], frames: &mut Vec<SoftFrame>) {
        for chunk in samples.chunks(CHUNK) {
            self.front.push(chunk, self.scheduler.history.tail());
            self.scheduler
                .run(&mut |frame| frames.push(self.reporter.report(frame)));
        }
        self.samples += samples.len() as u64;
    }

    fn finish(&mut self, frames: &mut Vec<SoftFrame>) {
        self.front.finish(self.scheduler.history.tail());
        self.scheduler
            .finish(&mut |frame| frames.push(self.reporter.report(frame)));
        self.reporter.stream_start = self.samples;
    }

    fn is_receiving(&self) -> bool {
        self.scheduler.is_receiving()
    }

    fn counters(&self) -> Counters {
        let totals = self.scheduler.totals;
        let mut counters = vec![
            ("samples", self.samples),
            ("preambles", totals.preambles),
            ("bad_headers", totals.bad_headers),
            ("frames", self.reporter.frames),
            ("frames_ok", self.reporter.frames_ok),
            ("nonfinite_samples", self.front.nonfinite_samples),
            ("postambles", totals.postambles),
            ("unsupported", totals.unsupported),
            ("cancelled", totals.cancelled),
            ("tones", self.front.tones_found()),
            ("overloads", totals.overloads),
            ("empty_frames", totals.empty_frames),
        ];
        if let Some(assistant) = &self.scheduler.demodulator.assistant {
            counters.extend(assistant.counters());
        }
        counters
    }
}

impl Reporter {
    fn report(&mut self, frame: Demodulated) -> SoftFrame {
        let noise = frame.median_noise();
        let Demodulated {
            announced,
            payload,
            alignments,
            ..
        } = frame;
        self.frames += 1;
        self.frames_ok += u64::from(payload.fcs_ok);
        let (tracker, signal) = (&announced.lock.tracker, announced.signal);
        let drift = match announced.lock.sync {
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
            offset: self.stream_start + in_input(announced.start as f64 + f64::from(drift)),
            duration_samples: in_input(signal.frame_samples() as f64),
            sync: announced.lock.sync,
            snr_db: signal_db - noise_db,
            rssi_dbfs: signal_db,
            frequency_offset_hz: (tracker.turns_per_sample() * self.bandwidth) as f32,
            extras: vec![
                ("frame bytes", Value::Unsigned(psdu_bytes as u64)),
                ("encoding", Value::Unsigned(signal.mcs.encoding().into())),
                (
                    "csi",
                    Value::Samples(tracker.channel.in_order(gain.recip())),
                ),
                ("dlt", Value::Long(DLT_IEEE802_11)),
                ("repaired", Value::Bool(payload.repaired)),
            ],
        };
        if let Some(assisted) = payload.assisted {
            frame.extras.extend([
                ("lead", Value::Bool(assisted.on_air.is_some())),
                ("pilots", Value::Unsigned(assisted.pilots as u64)),
            ]);
        }
        frame
    }
}
