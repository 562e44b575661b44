//! One receiver for each channel of a wide stream.

use super::channelizer::Channelizer;
use crate::dsp::finite::silence_nonfinite;
use crate::dsp::resample::LowPass;
use crate::frame::{SoftFrame, Value};
use crate::phy::{Receiver, check_streams};
use crate::simd::Simd;
use crate::{Counters, Result, Sample};

/// The channels' receivers take turns after at least this many of their own samples. Each turn has
/// a fixed cost, and evicts another receiver's state from the cache.
const MIN_TURN_SAMPLES: f64 = 400.0;
/// A frame is remembered this long, so that a copy that is found late is still recognized. A damaged
/// copy can wait for the end of the longest frame.
const MEMORY_S: f64 = 0.05;

/// How a radio's band is split.
#[derive(Debug, Clone, Copy)]
pub(crate) struct BandPlan {
    pub input_rate: f64,
    /// The rate that the channels' receivers were made for.
    pub channel_rate: f64,
    pub filter: LowPass,
    /// How long a frame waits for another channel to find the frame that it is a copy of. If that is
    /// found later still, as a damaged frame may be, both are delivered.
    pub hold_s: f64,
    /// Whether the first frame is only a copy of the second, as leakage or a mixer's image makes.
    /// It is asked of frames on different channels that overlap in time, and must not hold both ways.
    pub is_copy: fn(&SoftFrame, &SoftFrame) -> bool,
}

pub(crate) struct BandChannel<R> {
    /// Its frames' extra `channel`.
    pub number: i64,
    /// How far its centre lies above the stream's.
    pub offset_hz: f64,
    pub rx: R,
}

struct Antenna {
    channelizer: Channelizer,
    /// Each channel's samples in the turn under way.
    narrow: Vec<Vec<Sample>>,
}

/// A frame of the recent past.
struct Recent {
    /// The index of its channel.
    channel: usize,
    /// The input sample at which its receiver gave it.
    found_at: u64,
    frame: SoftFrame,
}

/// Receives all channels through one channelizer, and delivers each frame once.
///
/// Frames get the extra `channel`, and offsets in input samples. Counters are summed over the
/// channels, and `copies` counts the frames that were dropped as another's copy.
pub(crate) struct BandRx<R> {
    plan: BandPlan,
    min_copy_loss_db: fn(f64, f64) -> f32,
    simd: Simd,
    antennas: Vec<Antenna>,
    channels: Vec<BandChannel<R>>,
    /// Turns end at fixed places in the stream, so that the order of frames is fixed too.
    turn_samples: usize,
    /// In the order found. The first `settled` have been delivered or dropped.
    recent: Vec<Recent>,
    settled: usize,
    samples: u64,
    nonfinite_samples: u64,
    /// The samples of each channel, and where the current stream began in the input and in those.
    narrow_samples: u64,
    stream_start: u64,
    narrow_stream_start: u64,
    copies: u64,
    valid_copies: u64,
}

impl<R: Receiver> BandRx<R> {
    /// A receiver for `channels`, of which there must be at least one. It takes as many antennas as
    /// their receivers do.
    pub fn new(plan: BandPlan, channels: Vec<BandChannel<R>>, simd: Simd) -> Self {
        let offsets_hz: Vec<f64> = channels.iter().map(|channel| channel.offset_hz).collect();
        let (input_rate, channel_rate) = (plan.input_rate, plan.channel_rate);
        let antenna = |_| Antenna {
            channelizer: Channelizer::new(input_rate, channel_rate, plan.filter, &offsets_hz, simd),
            narrow: vec![Vec::new(); channels.len()],
        };
        let antennas: Vec<Antenna> = (0..channels[0].rx.antennas()).map(antenna).collect();
        let shortest_turn = (MIN_TURN_SAMPLES * input_rate / channel_rate).ceil() as usize;
        Self {
            plan,
            min_copy_loss_db: |_, _| f32::NEG_INFINITY,
            simd,
            turn_samples: shortest_turn.next_multiple_of(antennas[0].channelizer.step_samples()),
            antennas,
            channels,
            recent: Vec::new(),
            settled: 0,
            samples: 0,
            nonfinite_samples: 0,
            narrow_samples: 0,
            stream_start: 0,
            narrow_stream_start: 0,
            copies: 0,
            valid_copies: 0,
        }
    }

    /// Takes a frame for a copy only if it is at least `loss_db` weaker than the other. That is given
    /// the offsets of the copy's channel and of the original's.
    pub fn with_min_copy_loss(mut self, loss_db: fn(f64, f64) -> f32) -> Self {
        self.min_copy_loss_db = loss_db;
        self
    }

    pub fn channels(&self) -> &[BandChannel<R>] {
        &self.channels
    }

    /// Takes equally long `streams`. The antennas that have none are silent.
    fn take(&mut self, streams: &[&[Sample]], frames: &mut Vec<SoftFrame>) {
        let (mut spare, mut done) = (Vec::new(), 0);
        while done < streams[0].len() {
            let taken = (self.samples - self.stream_start) % self.turn_samples as u64;
            let wanted = self.turn_samples - taken as usize;
            let count = wanted.min(streams[0].len() - done);
            for (index, antenna) in self.antennas.iter_mut().enumerate() {
                let (finite, nonfinite) = match streams.get(index) {
                    Some(stream) => {
                        silence_nonfinite(self.simd, &stream[done..][..count], &mut spare)
                    }
                    None => (&vec![Sample::ZERO; count][..], 0),
                };
                antenna.channelizer.push(finite, &mut antenna.narrow);
                self.nonfinite_samples += nonfinite;
            }
            (self.samples, done) = (self.samples + count as u64, done + count);
            if count == wanted {
                self.take_turns(false, frames);
            }
        }
    }

    /// Hands each receiver its samples, and ends its stream if they are the `last`.
    fn take_turns(&mut self, last: bool, frames: &mut Vec<SoftFrame>) {
        let ratio = self.plan.input_rate / self.plan.channel_rate;
        let in_input = |samples: u64| (samples as f64 * ratio).round() as u64;
        self.narrow_samples += self.antennas[0].narrow[0].len() as u64;
        let mut found = Vec::new();
        for (index, channel) in self.channels.iter_mut().enumerate() {
            match &self.antennas[..] {
                [one] => channel.rx.push(&one.narrow[index], &mut found),
                all => {
                    let streams: Vec<_> = all.iter().map(|one| &one.narrow[index][..]).collect();
                    let pushed = channel.rx.push_antennas(&streams, &mut found);
                    pushed.expect("each antenna's channelizer gives as many samples");
                }
            }
            for antenna in &mut self.antennas {
                antenna.narrow[index].clear();
            }
            if last {
                channel.rx.finish(&mut found);
            }
            for mut frame in found.drain(..) {
                let narrow_offset = frame.offset.saturating_sub(self.narrow_stream_start);
                frame.offset = self.stream_start + in_input(narrow_offset);
                frame.duration_samples = in_input(frame.duration_samples);
                frame.extras.push(("channel", Value::Long(channel.number)));
                self.recent.push(Recent {
                    channel: index,
                    found_at: self.samples,
                    frame,
                });
            }
        }
        self.release(last, frames);
    }

    /// Delivers or drops the frames that have waited long enough, or `all` of them.
    fn release(&mut self, all: bool, frames: &mut Vec<SoftFrame>) {
        let (now, rate) = (self.samples, self.plan.input_rate);
        let is_older =
            |old: &Recent, seconds: f64| all || (now - old.found_at) as f64 >= seconds * rate;
        while let Some(next) =
            (self.recent.get(self.settled)).filter(|next| is_older(next, self.plan.hold_s))
        {
            let is_original = |other: &Recent| {
                let [ours, theirs] = [next, other].map(|one| self.channels[one.channel].offset_hz);
                other.channel != next.channel
                    && other.frame.rssi_dbfs - next.frame.rssi_dbfs
                        >= (self.min_copy_loss_db)(ours, theirs)
                    && overlap(&next.frame, &other.frame)
                    && (self.plan.is_copy)(&next.frame, &other.frame)
            };
            if self.recent.iter().any(is_original) {
                self.copies += 1;
                self.valid_copies += u64::from(next.frame.fcs_ok);
            } else {
                frames.push(next.frame.clone());
            }
            self.settled += 1;
        }
        let forgotten = self.recent[..self.settled].partition_point(|old| is_older(old, MEMORY_S));
        self.recent.drain(..forgotten);
        self.settled -= forgotten;
    }
}

fn overlap(a: &SoftFrame, b: &SoftFrame) -> bool {
    a.offset < b.offset + b.duration_samples && b.offset < a.offset + a.duration_samples
}

impl<R: Receiver> Receiver for BandRx<R> {
    fn push(&mut self, samples: &[Sample], frames: &mut Vec<SoftFrame>) {
        self.take(&[samples], frames);
    }

    fn antennas(&self) -> usize {
        self.antennas.len()
    }

    fn push_antennas(&mut self, streams: &[&[Sample]], frames: &mut Vec<SoftFrame>) -> Result<()> {
        check_streams(self.antennas.len(), streams)?;
        self.take(streams, frames);
        Ok(())
    }

    fn finish(&mut self, frames: &mut Vec<SoftFrame>) {
        for antenna in &mut self.antennas {
            antenna.channelizer.finish(&mut antenna.narrow);
        }
        self.take_turns(true, frames);
        (self.stream_start, self.narrow_stream_start) = (self.samples, self.narrow_samples);
    }

    fn is_receiving(&self) -> bool {
        self.channels
            .iter()
            .any(|channel| channel.rx.is_receiving())
    }

    fn counters(&self) -> Counters {
        let each: Vec<Counters> = (self.channels.iter())
            .map(|channel| channel.rx.counters())
            .collect();
        let held = &self.recent[self.settled..];
        let valid_held = held.iter().filter(|held| held.frame.fcs_ok).count();
        let total = |(i, &(name, _)): (usize, &(&'static str, u64))| {
            let sum: u64 = each.iter().map(|counters| counters[i].1).sum();
            let value = match name {
                "samples" => self.samples,
                "nonfinite_samples" => self.nonfinite_samples,
                "frames" => sum - self.copies - held.len() as u64,
                "frames_ok" => sum - self.valid_copies - valid_held as u64,
                _ => sum,
            };
            (name, value)
        };
        let totals = each[0].iter().enumerate().map(total);
        totals.chain([("copies", self.copies)]).collect()
    }
}
