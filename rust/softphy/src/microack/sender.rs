//! The sender: a queue of packets, contention for the channel, and one frame after another.

use super::attempt::Attempt;
use super::config::{SenderConfig, transport_ticks};
use super::feedback::{BusyTone, Filter, Listener, Report};
use super::forward::{self, HEADER_SAMPLES, Header};
use super::{MAX_PACKET_BYTES, SAMPLES_PER_TICK, TURNAROUND_TICKS, body, seconds};
use crate::names::named_choices;
use crate::phy::ieee80211::Mcs;
use crate::random::Nonces;
use crate::simd::Simd;
use crate::{Counters, Error, Result, Sample};
use std::collections::VecDeque;

/// 802.11g's slot of 9 us, and its DIFS of 28 us.
const SLOT_TICKS: u64 = 18;
const DIFS_TICKS: u64 = 56;
/// The contention window doubles with each failure, from the first of these to the second.
const WINDOW_SLOTS: (u32, u32) = (16, 1024);
/// A busy tone that has held a frame back for 0.1 s in all counts as a failed attempt.
const PATIENCE_TICKS: u64 = 200_000;
const QUEUE_PACKETS: usize = 4096;

/// Why a frame ended without proof that its packet arrived. The packet may have, all the same.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Failure {
    /// No feedback started.
    NoFeedback,
    /// Half of the groups were lost.
    Collision,
    /// The frame reached three times its length.
    Limit,
    /// An EOS was heard, but not clearly or often enough.
    Unconfirmed,
    /// The busy tone never let the frame start.
    Busy,
    /// The stream ended.
    Abandoned,
}

named_choices!(Failure, "failure", {
    NoFeedback => "no_feedback", Collision => "collision", Limit => "limit",
    Unconfirmed => "unconfirmed", Busy => "busy", Abandoned => "abandoned",
});

/// What became of a packet. Each one that [`Sender::send`] took has one, in order.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Outcome {
    /// The packet.
    pub packet: Vec<u8>,
    /// `None` if the receiver has it; otherwise why the last attempt failed.
    pub failure: Option<Failure>,
    /// How many attempts it took.
    pub attempts: u8,
    /// Groups, in all attempts, that were not acknowledged.
    pub lost_groups: usize,
    /// When its first frame started, in seconds of the stream.
    pub start_time: f64,
    /// When the outcome was known.
    pub end_time: f64,
}

enum State {
    /// Waiting for the channel to have been clear for DIFS, and then for `backoff_ticks`.
    Contending {
        backoff_ticks: u64,
        deferred_ticks: u64,
    },
    Sending(Box<(Attempt, Listener)>),
}

#[derive(Default)]
struct Totals {
    delivered: u64,
    failed: u64,
    frames: u64,
    groups: u64,
    lost_groups: u64,
    full_resends: u64,
    deferrals: u64,
    /// Failed attempts, in the order of [`Failure::ALL`].
    failures: [u64; Failure::ALL.len()],
}

/// The sending end. It takes the feedback channel's samples and gives the forward channel's.
pub struct Sender {
    config: SenderConfig,
    simd: Simd,
    delay_ticks: u64,
    modulator: forward::Modulator,
    filter: Filter,
    busy_tone: BusyTone,
    nonces: Nonces,
    /// The outcomes so far of the packets that wait. The first is being sent.
    queue: VecDeque<Outcome>,
    sequence: u32,
    /// `None` while there is no packet.
    state: Option<State>,
    now: u64,
    /// Ticks since the sender or a busy tone last held the channel.
    clear_ticks: u64,
    totals: Totals,
}

impl Sender {
    /// A sender with these settings.
    pub fn new(config: SenderConfig) -> Result<Self> {
        if config.attempts == 0 {
            return Err(Error::parameter("attempts", "0 is not 1 or more"));
        }
        let simd = Simd::or_detect(config.simd)?;
        let mut nonces = Nonces::seeded(config.seed, config.address.into());
        Ok(Self {
            simd,
            delay_ticks: transport_ticks(config.feedback_delay)? as u64 + TURNAROUND_TICKS,
            modulator: forward::Modulator::new(simd),
            filter: Filter::default(),
            busy_tone: BusyTone::new(simd),
            sequence: nonces.next(0),
            nonces,
            queue: VecDeque::new(),
            state: None,
            now: 0,
            clear_ticks: 0,
            totals: Totals::default(),
            config,
        })
    }

    /// Queues a packet of up to [`MAX_PACKET_BYTES`]. False while 4096 are waiting.
    pub fn send(&mut self, packet: &[u8]) -> Result<bool> {
        if packet.len() > MAX_PACKET_BYTES {
            let size = packet.len();
            let reason = format!("the packet has {size} bytes, and the most is {MAX_PACKET_BYTES}");
            return Err(Error::input(reason));
        }
        let has_room = self.queue.len() < QUEUE_PACKETS;
        if has_room {
            self.queue.push_back(Outcome {
                packet: packet.to_vec(),
                failure: None,
                attempts: 0,
                lost_groups: 0,
                start_time: seconds(self.now),
                end_time: 0.0,
            });
        }
        Ok(has_room)
    }

    /// How many packets have no outcome yet.
    pub fn pending(&self) -> usize {
        self.queue.len()
    }

    /// Sets the rate of the next frames.
    pub fn set_encoding(&mut self, encoding: Mcs) {
        self.config.encoding = encoding;
    }

    /// Appends ten samples to `forward` for each one of `feedback`, and the outcomes reached.
    ///
    /// The ten depend only on earlier feedback, and not on how the stream is cut.
    pub fn push(
        &mut self,
        feedback: &[Sample],
        forward: &mut Vec<Sample>,
        outcomes: &mut Vec<Outcome>,
    ) {
        forward.reserve(feedback.len() * SAMPLES_PER_TICK);
        for &sample in feedback {
            self.transmit(forward);
            self.filter.push(sample);
            self.now += 1;
            if let Some(result) = self.listen() {
                outcomes.extend(self.conclude(result));
            }
        }
    }

    /// Ends the stream, and reports every packet that still waits as [`Failure::Abandoned`].
    pub fn finish(&mut self, outcomes: &mut Vec<Outcome>) {
        self.end_frame();
        while !self.queue.is_empty() {
            outcomes.extend(self.settle(Some(Failure::Abandoned)));
        }
    }

    /// Named totals since the sender was made.
    pub fn counters(&self) -> Counters {
        let totals = &self.totals;
        let failures = |failure: Failure| totals.failures[failure as usize];
        vec![
            ("packets_delivered", totals.delivered),
            ("packets_failed", totals.failed),
            ("packets_pending", self.queue.len() as u64),
            ("frames", totals.frames),
            ("groups", totals.groups),
            ("groups_lost", totals.lost_groups),
            ("full_resends", totals.full_resends),
            ("deferrals", totals.deferrals),
            ("frames_no_feedback", failures(Failure::NoFeedback)),
            ("frames_collision", failures(Failure::Collision)),
            ("frames_limit", failures(Failure::Limit)),
            ("frames_unconfirmed", failures(Failure::Unconfirmed)),
            ("nonfinite_samples", self.filter.nonfinite_samples),
        ]
    }

    fn transmit(&mut self, forward: &mut Vec<Sample>) {
        match &mut self.state {
            None => self.state = self.contend(),
            Some(State::Contending {
                backoff_ticks: 0, ..
            }) if self.clear_ticks >= DIFS_TICKS => self.start_frame(),
            Some(State::Contending { .. }) => {}
            Some(State::Sending(frame)) => {
                if self.modulator.is_drained()
                    && let Some((place, group)) = frame.0.next_group()
                {
                    self.modulator.add_group(place, &group);
                }
            }
        }
        self.clear_ticks += 1;
        if !self.modulator.is_drained() {
            self.clear_ticks = 0;
        }
        self.modulator.emit(SAMPLES_PER_TICK, forward);
    }

    fn contend(&mut self) -> Option<State> {
        let doublings = u32::from(self.queue.front()?.attempts).min(WINDOW_SLOTS.1.ilog2());
        let window = (WINDOW_SLOTS.0 << doublings).min(WINDOW_SLOTS.1);
        let drawn_ticks = u64::from(self.nonces.next(0) % window) * SLOT_TICKS;
        // Slots count from the end of the last frame, also while its EOS was still being repeated.
        let passed_ticks = self.clear_ticks.saturating_sub(DIFS_TICKS);
        Some(State::Contending {
            backoff_ticks: drawn_ticks.saturating_sub(passed_ticks),
            deferred_ticks: 0,
        })
    }

    fn start_frame(&mut self) {
        let Some(current) = self.queue.front_mut() else {
            return;
        };
        if current.attempts == 0 {
            current.start_time = seconds(self.now);
        }
        let body = body::wrap(self.config.address, self.sequence, &current.packet);
        let header = Header {
            mcs: self.config.encoding,
            body_bytes: body.len(),
            address: self.config.peer,
        };
        self.modulator.start_frame(header);
        let sync_tick = self.now + (HEADER_SAMPLES / SAMPLES_PER_TICK) as u64 + self.delay_ticks;
        let listener = Listener::new(self.simd, sync_tick);
        let attempt = Attempt::new(header, body);
        self.state = Some(State::Sending(Box::new((attempt, listener))));
        self.totals.frames += 1;
    }

    /// Attends to the newest sample. Returns how the attempt ended, if it now has.
    fn listen(&mut self) -> Option<std::result::Result<(), Failure>> {
        if let Some(State::Sending(frame)) = &mut self.state {
            let (attempt, listener) = &mut **frame;
            let result = match listener.poll(&self.filter)? {
                Report::Word(heard) => attempt.hear(heard),
                Report::Absent => Some(Err(Failure::NoFeedback)),
                Report::EosAhead => {
                    attempt.expect_eos();
                    None
                }
            };
            if attempt.is_stopped() {
                self.modulator.cut();
            }
            return result;
        }
        let busy = self.busy_tone.poll(&self.filter);
        if busy {
            self.clear_ticks = 0;
        }
        let Some(State::Contending {
            backoff_ticks,
            deferred_ticks,
        }) = &mut self.state
        else {
            return None;
        };
        self.totals.deferrals += u64::from(busy && *deferred_ticks == 0);
        if self.clear_ticks > DIFS_TICKS {
            *backoff_ticks = backoff_ticks.saturating_sub(1);
        } else if busy || *deferred_ticks > 0 {
            *deferred_ticks += 1;
        }
        (*deferred_ticks >= PATIENCE_TICKS).then_some(Err(Failure::Busy))
    }

    fn end_frame(&mut self) {
        self.modulator.cut();
        if let (Some(State::Sending(frame)), Some(current)) =
            (self.state.take(), self.queue.front_mut())
        {
            let (attempt, _) = *frame;
            current.lost_groups += attempt.lost_groups;
            self.totals.groups += attempt.sent_groups as u64;
            self.totals.lost_groups += attempt.lost_groups as u64;
            self.totals.full_resends += attempt.ledger.full_resends;
            self.busy_tone = BusyTone::new(self.simd);
        }
    }

    /// Ends an attempt, and the packet unless it deserves another.
    fn conclude(&mut self, result: std::result::Result<(), Failure>) -> Option<Outcome> {
        self.end_frame();
        let current = self.queue.front_mut()?;
        current.attempts += 1;
        if let Err(failure) = result {
            self.totals.failures[failure as usize] += 1;
            self.clear_ticks = 0;
            if current.attempts < self.config.attempts {
                return None;
            }
        }
        self.settle(result.err())
    }

    fn settle(&mut self, failure: Option<Failure>) -> Option<Outcome> {
        self.sequence = self.sequence.wrapping_add(1);
        self.totals.delivered += u64::from(failure.is_none());
        self.totals.failed += u64::from(failure.is_some());
        Some(Outcome {
            failure,
            end_time: seconds(self.now),
            ..self.queue.pop_front()?
        })
    }
}
