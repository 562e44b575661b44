//! The time of each sample.

use std::collections::VecDeque;
use std::time::Duration;

use softphy_files::recording::Segment;
use softphy_files::units::LAST_MOMENT;

/// A live radio sets the time again and again, and no frame is delivered this many settings late.
const MAX_LIVE_ANCHORS: usize = 1 << 16;

/// The time at each sample of a stream, which may have gaps.
#[derive(Debug, Clone)]
pub struct Clock {
    sample_rate: f64,
    /// Samples and their times, in order. There is at least one.
    anchors: VecDeque<(u64, Duration)>,
    /// The time of the first sample.
    origin: Duration,
    dated: bool,
}

impl Clock {
    /// The clock of a recording. Without segments, or without dates in them, times count from 0.
    pub fn new(segments: &[Segment], sample_rate: f64) -> Self {
        let in_stream = |segment: &Segment| segment.stream_index.unwrap_or(segment.start);
        let between = |earlier: &Segment, later: &Segment| {
            let streamed = in_stream(later).saturating_sub(in_stream(earlier));
            streamed.max(later.start.saturating_sub(earlier.start))
        };
        // The first segment that has a time dates those before it too.
        let start = segments.iter().find_map(|segment| {
            let elapsed_s = between(&segments[0], segment) as f64 / sample_rate;
            segment
                .time?
                .checked_sub(Duration::try_from_secs_f64(elapsed_s).ok()?)
        });
        let mut time = start.unwrap_or_default();
        let mut clock = Self {
            sample_rate,
            anchors: [(0, time)].into(),
            origin: time,
            dated: start.is_some(),
        };
        for pair in segments.windows(2) {
            let carried = clock.after(time, between(&pair[0], &pair[1]));
            time = pair[1].time.filter(|_| clock.dated).unwrap_or(carried);
            clock.anchors.push_back((pair[1].start, time));
        }
        clock
    }

    /// Says that `sample`, which is later than all so far, was taken at `time` since 1970.
    pub(crate) fn set(&mut self, sample: u64, time: Duration) {
        if !self.dated || sample == 0 {
            self.origin = time.saturating_sub(self.after(Duration::ZERO, sample));
            (self.anchors, self.dated) = ([(0, self.origin)].into(), true);
        }
        if self.anchors.len() >= MAX_LIVE_ANCHORS {
            self.anchors.pop_front();
        }
        self.anchors.push_back((sample, time));
    }

    fn after(&self, time: Duration, samples: u64) -> Duration {
        let elapsed = Duration::try_from_secs_f64(samples as f64 / self.sample_rate);
        time.saturating_add(elapsed.unwrap_or(Duration::MAX))
            .min(LAST_MOMENT)
    }

    /// Whether times count from 1970, rather than from the first sample.
    pub fn is_dated(&self) -> bool {
        self.dated
    }

    /// The time of `sample`.
    pub fn at(&self, sample: u64) -> Duration {
        let later = self.anchors.partition_point(|anchor| anchor.0 <= sample);
        let (start, time) = self.anchors[later.saturating_sub(1)];
        self.after(time, sample.saturating_sub(start))
    }

    /// Seconds from the first sample to `time`.
    pub fn elapsed_s(&self, time: Duration) -> f64 {
        let seconds = time.abs_diff(self.origin).as_secs_f64();
        if time < self.origin {
            -seconds
        } else {
            seconds
        }
    }
}
