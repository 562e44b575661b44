//! From samples to numbered, dated and repaired frames.

use std::sync::Arc;
use std::time::Duration;

use softphy::phy::check_streams;
use softphy::{Error, Result, Sample};

use crate::blocks::{self, Batches, Blocks, Continuous, Workers};
use crate::clock::Clock;
use crate::config::Config;
use crate::fields::{Fields, RecentFrames};
use crate::frame::Frame;
use crate::job::Found;
use crate::plan::{Plan, Tuning};
use crate::repair::Repairer;
use crate::totals::Totals;
use crate::trial::RateSearch;

/// Every frame in samples that are in memory, with a slice for each antenna. They are not copied.
///
/// Without a `sample_rate`, the common ones are tried, and it is an error if nothing decodes.
/// If the choice of radios is open and the standard ones find no valid frame, the others are tried.
pub fn decode(
    streams: &[&[Sample]],
    sample_rate: Option<f64>,
    center_hz: Option<f64>,
    config: &Config,
) -> Result<Vec<Frame>> {
    check_streams(streams.len().max(1), streams)?;
    let mut decoder = Decoder::new(config.clone(), 1)?;
    let found_rate = sample_rate.or_else(|| {
        let mut search = RateSearch::new(config, center_hz, None);
        search.push(streams[0]).or_else(|| search.finish())
    });
    let mut tuning = Tuning::new(
        found_rate.map_or_else(|| config.usual_rate(), Ok)?,
        center_hz,
    );
    tuning.antennas = streams.len();
    let mut found = blocks::receive_all(&config.plans(tuning)?, streams, &mut decoder.workers)?;
    if config.radios.is_empty() && found.iter().flatten().all(|(_, frame)| !frame.fcs_ok) {
        let usual = config.plans(tuning)?;
        tuning.may_be_nonstandard = true;
        let mut others = config.plans(tuning)?;
        others.retain(|other| usual.iter().all(|it| it.radio != other.radio));
        found.extend(blocks::receive_all(&others, streams, &mut decoder.workers)?);
    }
    if found_rate.is_none() && found.iter().all(Vec::is_empty) {
        let reason = "it is not given, and nothing decodes at the common ones";
        return Err(Error::parameter("samp_rate", reason));
    }
    let mut frames = Vec::new();
    decoder.clock = Clock::new(&[], tuning.sample_rate);
    decoder.deliver(found, &mut frames)?;
    Ok(frames)
}

/// Is pushed the samples of one recording after another, or of a live radio.
///
/// For each: [`start`](Self::start), [`push`](Self::push) as often as needed, and
/// [`end`](Self::end). After the last: [`finish`](Self::finish).
pub struct Decoder {
    config: Config,
    workers: Workers,
    blocks: Blocks,
    /// In place of `blocks`, for low latency.
    continuous: Option<Continuous>,
    /// Empty between recordings.
    plans: Vec<Arc<Plan>>,
    clock: Clock,
    recording: usize,
    samples: u64,
    totals: Totals,
    recent: RecentFrames,
    repairer: Option<Repairer>,
    frames: u64,
}

impl Decoder {
    /// `recordings` is how many there will be, so that it can keep what repairs across them need.
    pub fn new(config: Config, recordings: usize) -> Result<Self> {
        config.check()?;
        Ok(Self {
            workers: Workers::new(config.threads),
            blocks: Blocks::default(),
            continuous: None,
            plans: Vec::new(),
            clock: Clock::new(&[], 1.0),
            recording: 0,
            samples: 0,
            totals: Totals::default(),
            recent: RecentFrames::default(),
            repairer: config.repair.then(|| Repairer::new(recordings > 1)),
            frames: 0,
            config,
        })
    }

    /// Its settings.
    pub fn config(&self) -> &Config {
        &self.config
    }

    /// Sets [`Config::low_latency`] for the recordings that start from now on.
    pub fn set_low_latency(&mut self, low_latency: bool) {
        self.config.low_latency = low_latency;
    }

    /// Begins a recording. For a live radio, `clock` is `Clock::new(&[], sample_rate)`.
    pub fn start(&mut self, tuning: Tuning, clock: Clock) -> Result<()> {
        if !self.plans.is_empty() {
            return Err(Error::input("the last recording has not been ended"));
        }
        (self.clock, self.samples) = (clock, 0);
        self.begin_stream(self.config.plans(tuning)?)
    }

    /// The receivers that are running.
    pub fn plans(&self) -> &[Arc<Plan>] {
        &self.plans
    }

    /// How many samples of this recording have been pushed.
    pub fn samples(&self) -> u64 {
        self.samples
    }

    fn tuning(&self) -> Result<Tuning> {
        let plan = self.plans.first();
        Ok(plan
            .ok_or_else(|| Error::input("no recording has been started"))?
            .tuning)
    }

    /// Takes the next samples, a slice for each antenna, and appends the frames that are ready.
    pub fn push(&mut self, streams: &[&[Sample]], frames: &mut Vec<Frame>) -> Result<()> {
        check_streams(self.tuning()?.antennas, streams)?;
        let found = match &mut self.continuous {
            Some(receivers) => receivers.push(streams, &mut self.workers)?,
            None => self
                .blocks
                .push(streams, &mut self.workers, &mut self.totals)?,
        };
        self.samples += streams[0].len() as u64;
        self.deliver(found, frames)
    }

    /// Says that the next sample does not follow from the last: the radio was tuned to `center_hz`,
    /// or it lost samples. The receivers start afresh.
    pub fn retune(&mut self, center_hz: Option<f64>, frames: &mut Vec<Frame>) -> Result<()> {
        let tuning = Tuning {
            center_hz,
            ..self.tuning()?
        };
        let plans = match tuning == self.tuning()? {
            true => self.plans.clone(),
            false => self.config.plans(tuning)?,
        };
        self.end_stream(frames)?;
        self.begin_stream(plans)
    }

    /// Says when the next sample was taken, since 1970.
    pub fn set_time(&mut self, time: Duration) {
        self.clock.set(self.samples, time);
    }

    /// Ends the recording, appends its last frames, and gives its receivers' counters.
    pub fn end(&mut self, frames: &mut Vec<Frame>) -> Result<Totals> {
        let ended = self.tuning().and_then(|_| self.end_stream(frames));
        let found = ended.and_then(|()| self.blocks.drain(&mut self.totals));
        let delivered = found.and_then(|found| self.deliver(found, frames));
        if delivered.is_err() {
            self.blocks = Blocks::default();
        }
        self.recording += usize::from(!std::mem::take(&mut self.plans).is_empty());
        self.recent = RecentFrames::default();
        let totals = std::mem::take(&mut self.totals);
        delivered.map(|()| totals)
    }

    /// Appends the frames that copies from several recordings give. Returns how many damaged frames
    /// were left out of that for want of room.
    pub fn finish(&mut self, frames: &mut Vec<Frame>) -> Result<u64> {
        let Some(repairer) = &mut self.repairer else {
            return Ok(0);
        };
        for mut frame in repairer.finish()? {
            self.frames += 1;
            frame.number = self.frames;
            frames.push(frame);
        }
        Ok(repairer.left_out)
    }

    fn begin_stream(&mut self, plans: Vec<Arc<Plan>>) -> Result<()> {
        match self.config.low_latency {
            true => self.continuous = Some(Continuous::new(&plans, self.samples)?),
            false => self.blocks.begin_stream(&plans, self.samples),
        }
        self.plans = plans;
        Ok(())
    }

    fn end_stream(&mut self, frames: &mut Vec<Frame>) -> Result<()> {
        let found = match self.continuous.take() {
            Some(receivers) => receivers.finish(&mut self.workers, &mut self.totals)?,
            None => self
                .blocks
                .end_stream(&mut self.workers, &mut self.totals)?,
        };
        self.deliver(found, frames)
    }

    fn deliver(&mut self, batches: Batches, frames: &mut Vec<Frame>) -> Result<()> {
        batches
            .into_iter()
            .try_for_each(|found| self.deliver_batch(found, frames))
    }

    fn deliver_batch(&mut self, found: Vec<Found>, frames: &mut Vec<Frame>) -> Result<()> {
        if let Some(repairer) = &mut self.repairer {
            repairer.expect(self.recording, found.iter().map(|(_, frame)| frame));
        }
        for (plan, soft) in found {
            let time = self.clock.at(soft.offset);
            let (mut fields, elapsed_s) = (Fields::of(&soft), self.clock.elapsed_s(time));
            self.recent.mark_retry(&soft, &mut fields, elapsed_s);
            self.frames += 1;
            let frame = Frame {
                number: self.frames,
                recording: self.recording,
                frame: soft,
                fields,
                plan,
                time,
                dated: self.clock.is_dated(),
                elapsed_s,
                repair: None,
            };
            let repaired = self
                .repairer
                .as_mut()
                .map_or(Ok(None), |it| it.push(&frame));
            frames.push(frame);
            if let Some(mut repaired) = repaired? {
                self.frames += 1;
                repaired.number = self.frames;
                frames.push(repaired);
            }
        }
        Ok(())
    }
}
