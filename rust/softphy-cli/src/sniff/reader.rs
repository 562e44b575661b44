//! The thread that reads and retunes the radio, so that slow decoding or output never holds it up.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{Receiver, SyncSender, TrySendError, sync_channel};
use std::time::{Duration, Instant, SystemTime};

use anyhow::{Context, Result, ensure};
use softphy::Sample;

use super::soapy::{Device, Reading, Stream};

const BLOCK_SAMPLES: usize = 1 << 15;
/// 128 MB, which is 0.8 s at 20 MS/s.
const MAX_WAITING_BLOCKS: usize = 512;
/// Left out after each retuning, while the oscillator settles. An estimate: no hardware was tried.
const SETTLE_SECONDS: f64 = 1e-3;
const READ_TIMEOUT: Duration = Duration::from_millis(100);
const MAX_SILENCE: Duration = Duration::from_secs(10);
/// A count of samples that is further than this behind the computer's clock has missed some. A
/// HackRF's buffers hold 0.5 s at 4 MS/s.
const MAX_LAG: Duration = Duration::from_secs(1);

/// Samples that follow each other without a gap.
pub struct Block {
    pub samples: Vec<Sample>,
    pub center_hz: f64,
    /// The first sample's time since 1970, unless it follows from the block before.
    pub time: Option<Duration>,
    pub lost_before: Losses,
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Losses {
    /// Those that the radio reported.
    pub overflows: u64,
    /// Runs of blocks that were dropped because decoding had fallen behind.
    pub backlogs: u64,
}

pub struct Schedule {
    pub sample_rate: f64,
    /// The radio is already tuned to the first.
    pub centers_hz: Vec<f64>,
    pub dwell_seconds: f64,
    /// In all, not counting the time that retuning takes.
    pub duration_seconds: f64,
}

pub fn queue() -> (SyncSender<Block>, Receiver<Block>) {
    sync_channel(MAX_WAITING_BLOCKS)
}

/// Sends blocks until the schedule ends or `stop` is set. Returns the losses after the last one.
pub fn read(
    device: &Device,
    schedule: &Schedule,
    blocks: SyncSender<Block>,
    stop: &AtomicBool,
) -> Result<Losses> {
    // Infinity becomes the largest number.
    let samples = |seconds: f64| (seconds * schedule.sample_rate).ceil() as u64;
    let hops = schedule.centers_hz.len() > 1;
    let dwell = samples(if hops {
        schedule.dwell_seconds
    } else {
        f64::INFINITY
    });
    let mut reader = Reader {
        blocks,
        stop,
        clock: Clock::new(schedule.sample_rate),
        lost: Losses::default(),
    };
    let mut left = samples(schedule.duration_seconds);
    for (visit, &center_hz) in schedule.centers_hz.iter().cycle().enumerate() {
        if left == 0 || stop.load(Relaxed) {
            break;
        }
        if visit > 0 {
            device.set_frequency(center_hz).context("cannot retune")?;
        }
        let mut stream = device.receive().context("cannot start the radio")?;
        let unsettled = if visit > 0 {
            samples(SETTLE_SECONDS)
        } else {
            0
        };
        reader.listen(&mut stream, center_hz, unsettled, dwell.min(left))?;
        left = left.saturating_sub(dwell);
    }
    Ok(reader.lost)
}

struct Reader<'a> {
    blocks: SyncSender<Block>,
    stop: &'a AtomicBool,
    clock: Clock,
    /// Since the last block that was sent.
    lost: Losses,
}

impl Reader<'_> {
    fn listen(
        &mut self,
        stream: &mut Stream,
        center_hz: f64,
        mut unsettled: u64,
        mut left: u64,
    ) -> Result<()> {
        let (mut block, mut after_gap, mut heard_at) = (None::<Block>, true, Instant::now());
        let mut buffer = vec![Sample::ZERO; BLOCK_SAMPLES];
        let result = loop {
            if left == 0 || self.stop.load(Relaxed) {
                break Ok(());
            }
            let filled = block.as_ref().map_or(0, |it| it.samples.len());
            let wanted = if unsettled > 0 { unsettled } else { left };
            let room = wanted.min((BLOCK_SAMPLES - filled) as u64) as usize;
            match stream.read(&mut buffer[..room], READ_TIMEOUT) {
                Err(error) => break Err(error.context("the radio stopped; was it unplugged?")),
                Ok(Reading::Timeout) => {
                    after_gap |= !self.send(block.take());
                    ensure!(
                        heard_at.elapsed() < MAX_SILENCE,
                        "the radio sends no samples; was it unplugged?"
                    );
                }
                Ok(Reading::Overflow) => {
                    self.send(block.take());
                    self.lost.overflows += 1;
                    after_gap = true;
                }
                Ok(Reading::Samples { count, .. }) if unsettled > 0 => unsettled -= count as u64,
                Ok(Reading::Samples { count, clock_ns }) => {
                    let block_now = block.get_or_insert_with(|| Block {
                        samples: Vec::with_capacity(BLOCK_SAMPLES),
                        center_hz,
                        time: self
                            .clock
                            .correct(clock_ns, count, std::mem::take(&mut after_gap)),
                        lost_before: Losses::default(),
                    });
                    block_now.samples.extend_from_slice(&buffer[..count]);
                    self.clock.samples += count as u64;
                    (left, heard_at) = (left - count as u64, Instant::now());
                    if filled + count == BLOCK_SAMPLES {
                        after_gap |= !self.send(block.take());
                    }
                }
            }
        };
        self.send(block);
        result
    }

    /// False if the block had to be dropped.
    fn send(&mut self, block: Option<Block>) -> bool {
        let Some(mut block) = block else {
            return true;
        };
        block.lost_before = self.lost;
        let result = self.blocks.try_send(block);
        match result {
            Ok(()) => self.lost = Losses::default(),
            Err(TrySendError::Full(_)) => self.lost.backlogs = 1,
            Err(TrySendError::Disconnected(_)) => self.stop.store(true, Relaxed),
        }
        result.is_ok()
    }
}

/// Dates samples: by counting them, and after a gap by the radio's clock or else the computer's.
struct Clock {
    sample_rate: f64,
    /// The last time that was set, and the samples since.
    time: Duration,
    samples: u64,
    /// A reading of the radio's clock, and the time since 1970 that it stands for.
    anchor: Option<(i64, Duration)>,
}

impl Clock {
    fn new(sample_rate: f64) -> Self {
        Self {
            sample_rate,
            time: Duration::ZERO,
            samples: 0,
            anchor: None,
        }
    }

    /// The time of `count` samples that have just come, if counting would get it wrong.
    fn correct(
        &mut self,
        clock_ns: Option<i64>,
        count: usize,
        after_gap: bool,
    ) -> Option<Duration> {
        let length = |samples: u64| Duration::from_secs_f64(samples as f64 / self.sample_rate);
        let counted = self.time + length(self.samples);
        let now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
        let arrived = now.saturating_sub(length(count as u64));
        if !after_gap && (clock_ns.is_some() || arrived < counted + MAX_LAG) {
            return None;
        }
        // Some radios start their clock again with each stream.
        let by_radio = clock_ns
            .zip(self.anchor)
            .and_then(|(ns, (anchor_ns, time))| {
                let since = u64::try_from(ns.checked_sub(anchor_ns)?).ok()?;
                Some(time + Duration::from_nanos(since)).filter(|&it| it + length(1) >= counted)
            });
        (self.time, self.samples) = (by_radio.unwrap_or(arrived.max(counted)), 0);
        self.anchor = clock_ns.map(|ns| (ns, self.time));
        Some(self.time)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_full_queue_drops_blocks_and_the_next_one_says_so() {
        let (blocks, queue) = sync_channel(1);
        let mut reader = Reader {
            blocks,
            stop: &AtomicBool::new(false),
            clock: Clock::new(4e6),
            lost: Losses::default(),
        };
        let mut send = || {
            reader.send(Some(Block {
                samples: Vec::new(),
                center_hz: 0.0,
                time: None,
                lost_before: Losses::default(),
            }))
        };
        let backlogs = || queue.recv().unwrap().lost_before.backlogs;
        assert_eq!([send(), send(), send()], [true, false, false]);
        assert_eq!((backlogs(), send(), backlogs()), (0, true, 1));
        assert_eq!((send(), backlogs()), (true, 0));
    }

    #[test]
    fn time_follows_the_radios_clock_and_never_runs_backwards() {
        let mut clock = Clock::new(4e6);
        let start = clock.correct(Some(7_000_000_000), 1, true).unwrap();
        assert_eq!(clock.correct(Some(7_000_000_250), 1, false), None);
        let later = start + Duration::from_secs(1000);
        assert_eq!(clock.correct(Some(1_007_000_000_000), 1, true), Some(later));
        clock.samples = 4_000_000;
        let after_reset = clock.correct(Some(0), 1, true);
        assert_eq!(after_reset, Some(later + Duration::from_secs(1)));
    }
}
