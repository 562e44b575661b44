//! Where a half-duplex sender pauses for the answer to its poll, so that it can stream meanwhile.
//!
//! The answer is on the air after the peer's share of the latency. That is half of it between like
//! radios. Otherwise answers collide, so the gap widens, and then narrows from each side in turn.

use std::ops::Range;

/// After this many polls in a row go unanswered, the sender keeps quiet until one is answered.
/// It tries longer once the gap has been seen to work.
const STREAMED_TRIES: [u16; 2] = [2, 4];
/// The least that each edge moves out by, as a share of the latency.
const MIN_WIDENING: f64 = 0.1;
/// The share of the gap that one step of narrowing takes.
const NARROWING: f64 = 0.2;
/// Answers before an edge is tried again, after moving it lost one.
const REST_ANSWERS: u8 = 24;

#[derive(Debug)]
pub(super) struct FeedbackGap {
    /// Its start and its end, as shares of the latency.
    edges: [f64; 2],
    rests: [u8; 2],
    /// Whether the last poll that frames followed was answered.
    works: bool,
    /// The edge that moved after the last answer, and where it was.
    moved: Option<(usize, f64)>,
}

impl Default for FeedbackGap {
    fn default() -> Self {
        Self {
            edges: [0.5; 2],
            rests: [0; 2],
            works: false,
            moved: None,
        }
    }
}

impl FeedbackGap {
    fn streamed_tries(&self) -> u16 {
        STREAMED_TRIES[usize::from(self.works && self.moved.is_none())]
    }

    /// When after a poll's end the answer may start, if that poll follows so many `unanswered` ones.
    pub fn span(
        &self,
        latency_seconds: f64,
        margin_seconds: f64,
        unanswered: u16,
    ) -> Option<Range<f64>> {
        let [start, end] = self.edges.map(|share| share * latency_seconds);
        (unanswered < self.streamed_tries())
            .then(|| (start - margin_seconds).max(0.0)..end + margin_seconds)
    }

    /// Notes an answer that took so many `questions`. `streamed` says whether frames followed them.
    pub fn answered(&mut self, questions: u16, streamed: bool) {
        let tries = self.streamed_tries();
        self.works = if streamed {
            questions <= tries
        } else {
            self.works
        };
        let (moved, [start, end]) = (self.moved.take(), self.edges);
        self.rests = self.rests.map(|rest| rest.saturating_sub(1));
        match moved {
            Some((edge, before)) if questions > 1 => {
                (self.edges[edge], self.rests[edge]) = (before, REST_ANSWERS);
            }
            // Only the first poll that was followed by silence got through.
            _ if streamed && questions == tries + 1 => {
                let step = ((end - start) / 2.0).max(MIN_WIDENING);
                self.edges = [(start - step).max(0.0), (end + step).min(1.0)];
            }
            _ if questions == 1 && end - start > 0.01 => {
                let next = moved.map_or(0, |(edge, _)| 1 - edge);
                if let Some(edge) = [next, 1 - next]
                    .into_iter()
                    .find(|&edge| self.rests[edge] == 0)
                {
                    self.moved = Some((edge, self.edges[edge]));
                    self.edges[edge] += NARROWING * (self.edges[1 - edge] - self.edges[edge]);
                }
            }
            _ => {}
        }
    }
}
