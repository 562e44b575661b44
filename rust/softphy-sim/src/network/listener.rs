//! Runs a node's receivers while there is something to hear, and pairs their frames with the truth.
//!
//! A stretch of listening covers the bursts that are strong enough to be found, with a margin of
//! noise on either side. To the receivers each stretch is a stream of its own.

use super::air::{Air, User};
use super::draw::decibels;
use super::medium::{Burst, Medium};
use super::outcome::{Reception, Truth};
use crate::Random;
use softphy::Sample;
use softphy::frame::SoftFrame;
use softphy::phy::Receiver;
use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

/// Samples are made and received this many at a time, which stay in the first cache.
const CHUNK_SAMPLES: i64 = 2048;
/// A receiver may hold a frame until others that overlap it have ended. This many longest frames
/// after its end, a frame counts as missed.
const PATIENCE_FRAMES: i64 = 3;

/// A burst that a receiver may yet find.
struct Expected {
    burst: Arc<Burst>,
    span: Range<i64>,
    power: f64,
    /// Whether each receiver has found it.
    found: Vec<bool>,
}

struct Stretch {
    /// What turns a receiver's offsets into times.
    shift: i64,
    end: i64,
}

pub(super) struct Listener {
    node: usize,
    receivers: Vec<Box<dyn Receiver>>,
    noise: Random,
    /// In the order of their starts.
    expected: VecDeque<Expected>,
    stretch: Option<Stretch>,
    /// The time up to which the receivers have listened, and how many samples they have had.
    position: i64,
    pushed: i64,
    samples: Vec<Sample>,
}

impl Listener {
    pub fn new(node: usize, receiver: Box<dyn Receiver>, noise: Random) -> Self {
        Self {
            node,
            receivers: vec![receiver],
            noise,
            expected: VecDeque::new(),
            stretch: None,
            position: 0,
            pushed: 0,
            samples: Vec::new(),
        }
    }

    pub fn add_receiver(&mut self, receiver: Box<dyn Receiver>) {
        self.receivers.push(receiver);
    }

    pub fn expect(&mut self, burst: &Arc<Burst>, span: Range<i64>, power: f64) {
        let place = (self.expected).partition_point(|other| other.span.start <= span.start);
        let expected = Expected {
            burst: Arc::clone(burst),
            span,
            power,
            found: vec![false; self.receivers.len()],
        };
        self.expected.insert(place, expected);
    }

    pub fn is_resting(&self) -> bool {
        self.stretch.is_none() && self.expected.is_empty()
    }

    pub fn is_receiving(&self) -> bool {
        self.stretch.is_some() && self.receivers[0].is_receiving()
    }

    /// The earliest time that is still to be heard or reported, unless that is later than `now`.
    pub fn oldest(&self, now: i64) -> i64 {
        let first = self.expected.front().map_or(now, |first| first.span.start);
        first.min(self.stretch.as_ref().map_or(now, |_| self.position))
    }

    /// About how many samples there are to hear up to `now`.
    pub fn backlog(&self, now: i64) -> i64 {
        now - self
            .stretch
            .as_ref()
            .map_or(self.oldest(now), |_| self.position)
    }

    /// Listens up to `now`, and appends what was found and missed.
    pub fn advance(&mut self, medium: &Medium, air: &mut Air, now: i64, out: &mut Vec<Reception>) {
        while let Some(end) = self.plan_stretch(medium, now) {
            while self.position < end.min(now) {
                let chunk = self.position..end.min(now).min(self.position + CHUNK_SAMPLES);
                self.pushed += chunk.end - chunk.start;
                self.position = chunk.end;
                air.render(
                    medium,
                    chunk,
                    User::Receiver,
                    &mut self.noise,
                    &mut self.samples,
                );
                self.receive(medium, air, false, out);
            }
            if end > now {
                let patience = PATIENCE_FRAMES * medium.profile.longest_frame;
                return self.give_up(medium, air, now - patience, out);
            }
            self.receive(medium, air, true, out);
            self.give_up(medium, air, end - medium.profile.margin, out);
            self.stretch = None;
        }
    }

    /// Opens a stretch if one is due, and says where the open one ends as far as is known.
    fn plan_stretch(&mut self, medium: &Medium, now: i64) -> Option<i64> {
        let margin = medium.profile.margin;
        let stretch = match &mut self.stretch {
            Some(open) => open,
            closed => {
                // This may go back into the last stretch, but only into its closing margin.
                let start = self.expected.front()?.span.start - margin;
                (start < now).then_some(())?;
                self.position = start;
                let shift = start - self.pushed;
                closed.insert(Stretch { shift, end: start })
            }
        };
        for Expected { span, .. } in &self.expected {
            if span.start - margin <= stretch.end {
                stretch.end = stretch.end.max(span.end + margin);
            }
        }
        Some(stretch.end)
    }

    /// Gives each receiver the latest samples, or else the end of its stream.
    fn receive(&mut self, medium: &Medium, air: &Air, ended: bool, out: &mut Vec<Reception>) {
        let shift = self.stretch.as_ref().map_or(0, |stretch| stretch.shift);
        for receiver in 0..self.receivers.len() {
            let mut frames = Vec::new();
            match ended {
                true => self.receivers[receiver].finish(&mut frames),
                false => self.receivers[receiver].push(&self.samples, &mut frames),
            }
            for mut frame in frames {
                frame.offset = frame.offset.saturating_add_signed(shift);
                let truth = self.identify(medium, air, receiver, &frame);
                out.push(Reception {
                    listener: self.node,
                    receiver,
                    frame: Some(frame),
                    truth,
                });
            }
        }
    }

    /// Of the bursts that began where `frame` did, the one most like it.
    fn identify(
        &mut self,
        medium: &Medium,
        air: &Air,
        receiver: usize,
        frame: &SoftFrame,
    ) -> Option<Truth> {
        let distance = |one: &Expected| (one.span.start - frame.offset as i64).abs();
        let likeness = |one: &Expected| {
            let bytes = one.burst.signal.psdu.iter().zip(&frame.psdu);
            (bytes.filter(|(a, b)| a == b).count(), -distance(one))
        };
        let (index, expected) = (self.expected.iter_mut().enumerate())
            .filter(|(_, one)| !one.found[receiver] && distance(one) <= medium.profile.tolerance)
            .max_by_key(|(_, one)| likeness(one))?;
        expected.found[receiver] = true;
        let truth = expected.truth(medium, air);
        if !expected.found.contains(&false) {
            self.expected.remove(index);
        }
        Some(truth)
    }

    /// Reports as missed whatever ended by `time` and has not been found.
    fn give_up(&mut self, medium: &Medium, air: &Air, time: i64, out: &mut Vec<Reception>) {
        let listener = self.node;
        self.expected.retain(|one| {
            let missed = |receiver: &usize| one.span.end <= time && !one.found[*receiver];
            out.extend(
                (0..one.found.len())
                    .filter(missed)
                    .map(|receiver| Reception {
                        listener,
                        receiver,
                        frame: None,
                        truth: Some(one.truth(medium, air)),
                    }),
            );
            one.span.end > time
        });
    }
}

impl Expected {
    fn truth(&self, medium: &Medium, air: &Air) -> Truth {
        let burst = &self.burst;
        let interference = air.interference(medium, burst.id, &self.span);
        Truth {
            id: burst.id,
            sender: burst.sender,
            flow: burst.flow,
            start_seconds: medium.seconds(burst.start),
            seconds: medium.seconds(burst.signal.samples.len() as i64),
            psdu: Arc::clone(&burst.signal.psdu),
            snr_db: decibels(self.power / medium.noise_power),
            sinr_db: decibels(self.power / (medium.noise_power + interference)),
            deaf: air.is_deaf_during(&self.span),
        }
    }
}
