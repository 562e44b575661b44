//! The sender: a queue of packets, contention for the channel, and one frame after another.

use super::attempt::Attempt;
use super::body::MAX_PACKET_BYTES;
use super::clock::{FORWARD_RATE, SAMPLES_PER_TICK, TURNAROUND_TICKS, seconds};
use super::config::{SenderConfig, transport_ticks};
use super::feedback::{BusyTone, Filter, Listener, Report};
use super::forward::{self, header_samples};
use super::outcome::{Failure, Outcome};
use super::retry::Transfer;
use crate::frame::Phy;
use crate::phy::ieee80211::Mcs;
use crate::radio::carrier::{CarrierSense, SenseConfig};
use crate::random::Nonces;
use crate::simd::Simd;
use crate::{Counters, Error, Result, Sample};
use std::collections::VecDeque;
use std::sync::{Mutex, PoisonError};

/// 802.11g's slot of 9 us, and its DIFS of 28 us.
const SLOT_TICKS: u64 = 18;
const DIFS_TICKS: u64 = 56;
/// The contention window doubles with each failure, from the first of these to the second.
const WINDOW_SLOTS: (u32, u32) = (16, 1024);
/// A busy channel that has held a frame back for 0.1 s in all counts as a failed attempt.
const PATIENCE_TICKS: u64 = 200_000;
/// A false alarm of the busy tone lasts one word, and another sender's frame at least two.
const MIN_FRAME_TICKS: u64 = 80;
/// A sender takes itself to be alone on the channel 2 ms after it last heard such a frame.
const CONTENDED_TICKS: u64 = 4000;
const QUEUE_PACKETS: usize = 4096;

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
    rate_drops: u64,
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
    /// Never locked: the mutex only keeps a sender `Sync`.
    carrier: Mutex<CarrierSense>,
    nonces: Nonces,
    /// The outcomes so far of the packets that wait. The first is being sent.
    queue: VecDeque<Outcome>,
    sequence: u32,
    /// The first packet, from its first frame on.
    transfer: Option<Transfer>,
    /// Whether the user has set the rate since the last frame started.
    is_rate_new: bool,
    /// `None` while there is no packet.
    state: Option<State>,
    now: u64,
    /// Ticks since the sender or another last held the channel.
    clear_ticks: u64,
    /// For how long the channel has been busy without a break.
    busy_ticks: u64,
    contended_until: u64,
    totals: Totals,
}

impl Sender {
    /// A sender with these settings.
    pub fn new(config: SenderConfig) -> Result<Self> {
        if config.attempts == 0 {
            return Err(Error::parameter("attempts", "0 is not 1 or more"));
        }
        if !(1..=2).contains(&config.version) {
            return Err(Error::parameter(
                "version",
                format!("{} is not 1 or 2", config.version),
            ));
        }
        let mut sensing = SenseConfig::new(Phy::Ieee80211, FORWARD_RATE);
        sensing.threshold_dbfs = config.threshold_dbfs;
        let simd = Simd::or_detect(config.simd)?;
        let mut nonces = Nonces::seeded(config.seed, config.address.into());
        Ok(Self {
            simd,
            delay_ticks: transport_ticks(config.feedback_delay)? as u64 + TURNAROUND_TICKS,
            modulator: forward::Modulator::new(simd),
            filter: Filter::default(),
            busy_tone: BusyTone::new(simd),
            carrier: CarrierSense::new(sensing)?.into(),
            sequence: nonces.next(0),
            transfer: None,
            is_rate_new: false,
            nonces,
            queue: VecDeque::new(),
            state: None,
            now: 0,
            clear_ticks: 0,
            busy_ticks: 0,
            contended_until: 0,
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
        self.is_rate_new = true;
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
            outcomes.extend(self.tick(sample, false, forward));
        }
    }

    /// The same with carrier sense: `sensed` is what the sender's antenna takes in on the forward
    /// channel, ten samples for each one of `feedback`. Its energy holds frames back as the busy
    /// tone does. What comes while the sender is in a frame of its own is ignored.
    pub fn push_sensing(
        &mut self,
        feedback: &[Sample],
        sensed: &[Sample],
        forward: &mut Vec<Sample>,
        outcomes: &mut Vec<Outcome>,
    ) -> Result<()> {
        if sensed.len() != feedback.len() * SAMPLES_PER_TICK {
            let (sensed, ticks) = (sensed.len(), feedback.len());
            return Err(Error::input(format!(
                "{sensed} sensed samples are not {SAMPLES_PER_TICK} for each of {ticks} of feedback"
            )));
        }
        let mut changes = Vec::new();
        for (&sample, sensed) in feedback.iter().zip(sensed.chunks(SAMPLES_PER_TICK)) {
            let is_in_frame = self.is_in_frame();
            let carrier = self
                .carrier
                .get_mut()
                .unwrap_or_else(PoisonError::into_inner);
            if !is_in_frame {
                carrier.push(sensed, &mut changes);
            }
            let is_busy = carrier.is_busy();
            outcomes.extend(self.tick(sample, is_busy, forward));
        }
        Ok(())
    }

    /// Whether a frame has started, and the sender does not know yet how it ended.
    pub fn is_in_frame(&self) -> bool {
        matches!(self.state, Some(State::Sending(_)))
    }

    fn tick(
        &mut self,
        feedback: Sample,
        has_carrier: bool,
        forward: &mut Vec<Sample>,
    ) -> Option<Outcome> {
        self.transmit(forward);
        self.filter.push(feedback);
        self.now += 1;
        let result = self.listen(has_carrier)?;
        self.conclude(result)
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
            ("rate_drops", totals.rate_drops),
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
                    && let Some(transfer) = &self.transfer
                {
                    frame.0.send_group(&transfer.body, &mut self.modulator);
                }
            }
        }
        self.clear_ticks += 1;
        let is_pausing = matches!(&self.state, Some(State::Sending(frame)) if frame.0.is_pausing());
        if !self.modulator.is_drained() && !is_pausing {
            self.clear_ticks = 0;
        }
        self.modulator.emit(SAMPLES_PER_TICK, forward);
    }

    fn contend(&mut self) -> Option<State> {
        let doublings = u32::from(self.queue.front()?.attempts).min(WINDOW_SLOTS.1.ilog2());
        let window = (WINDOW_SLOTS.0 << doublings).min(WINDOW_SLOTS.1);
        let drawn_ticks = u64::from(self.nonces.next(0) % window) * SLOT_TICKS;
        // Slots count from the end of the last frame, also while it was still being confirmed.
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
        let new = || Transfer::new(&self.config, self.sequence, &current.packet);
        let transfer = self.transfer.get_or_insert_with(new);
        if std::mem::take(&mut self.is_rate_new) {
            transfer.set_rate(self.config.encoding);
        }
        self.modulator
            .start_labelled_frame(transfer.header, transfer.label);
        let header_ticks = header_samples(self.config.version) / SAMPLES_PER_TICK;
        let mut listener =
            Listener::new(self.simd, self.now + header_ticks as u64 + self.delay_ticks);
        let attempt = transfer.next_attempt(self.now >= self.contended_until);
        if transfer.label.is_some() {
            listener = listener.expecting(transfer.name, attempt.first_eos_place());
        }
        self.state = Some(State::Sending(Box::new((attempt, listener))));
        self.totals.frames += 1;
    }

    /// Attends to the newest sample. Returns how the attempt ended, if it now has.
    fn listen(&mut self, has_carrier: bool) -> Option<std::result::Result<(), Failure>> {
        if let Some(State::Sending(frame)) = &mut self.state {
            let (attempt, listener) = &mut **frame;
            let result = match listener.poll(&self.filter)? {
                Report::Word(answer) => attempt.hear(answer, listener.evidence()),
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
        let busy = self.busy_tone.poll(&self.filter) || has_carrier;
        self.busy_ticks = if busy { self.busy_ticks + 1 } else { 0 };
        if self.busy_ticks >= MIN_FRAME_TICKS {
            self.contended_until = self.now + CONTENDED_TICKS;
        }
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

    fn end_frame(&mut self) -> Option<Attempt> {
        self.modulator.cut();
        let (State::Sending(frame), current) = (self.state.take()?, self.queue.front_mut()?) else {
            return None;
        };
        let (attempt, _) = *frame;
        current.lost_groups += attempt.lost_groups;
        self.totals.groups += (attempt.sent_groups - attempt.paused_groups) as u64;
        self.totals.lost_groups += attempt.lost_groups as u64;
        self.totals.full_resends += attempt.full_resends();
        self.busy_tone = BusyTone::new(self.simd);
        Some(attempt)
    }

    /// Ends an attempt, and the packet unless it deserves another.
    fn conclude(&mut self, result: std::result::Result<(), Failure>) -> Option<Outcome> {
        let attempt = self.end_frame();
        if result.is_ok() && self.config.version > 1 {
            self.busy_tone = BusyTone::after_confirmation(self.simd, self.now);
        }
        let current = self.queue.front_mut()?;
        current.attempts += 1;
        if let Err(failure) = result {
            self.totals.failures[failure as usize] += 1;
            self.clear_ticks = 0;
            if current.attempts < self.config.attempts {
                if let Some((transfer, attempt)) = self.transfer.as_mut().zip(attempt) {
                    let rate = transfer.header.mcs;
                    transfer.learn(attempt, failure, self.config.attempts - current.attempts);
                    self.totals.rate_drops += u64::from(transfer.header.mcs < rate);
                }
                return None;
            }
        }
        self.settle(result.err())
    }

    fn settle(&mut self, failure: Option<Failure>) -> Option<Outcome> {
        (self.sequence, self.transfer) = (self.sequence.wrapping_add(1), None);
        self.totals.delivered += u64::from(failure.is_none());
        self.totals.failed += u64::from(failure.is_some());
        Some(Outcome {
            failure,
            end_time: seconds(self.now),
            ..self.queue.pop_front()?
        })
    }
}
