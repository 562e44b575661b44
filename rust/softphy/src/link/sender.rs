//! The sending half of a link: rounds of frames, each ended by a poll.
//!
//! One poll is open at a time, and the answers to its feedback leave before the next. Where the
//! round trip is long, new blocks stream on while the feedback is on its way.

use super::config::{LinkConfig, WINDOW_BLOCKS};
use super::control::{MAX_PAYLOAD_BYTES, Protection, ProtectionControl};
use super::label::Label;
use super::mac::Framing;
use super::message::{Airtime, Asked, DELIVERED_MODULUS, Feedback, Offer, Poll};
use super::round::{LOOKAHEAD_FRAMES, PollStyle, Round, Wait};
use super::send_window::{NewData, SendWindow};
use super::session::Session;
use super::stream::MAX_PACKET_BYTES;
use super::timing::{Arrival, Timing};
use super::totals::Totals;
use super::tuning::{Mode, Situation, Tuner};
use crate::Result;
use crate::fec::crc::crc32;
use crate::random::Nonces;
use std::ops::Range;

/// The standard deviation of the true airtime over the nominal, before any measurement. The first is
/// for a guessed `bit_rate`. The second is for `adapt_radio`, where only the channel's width is unknown.
const AIRTIME_DOUBT: [f64; 2] = [1.0, 0.3];
/// The window covers this many round trips beyond its least size, since the unluckiest block of a
/// round takes several, and later ones wait for it.
const WINDOW_ROUND_TRIPS: f64 = 12.0;
/// A streamed round lasts at least this many times its gap.
const ROUND_GAPS: f64 = 12.0;
/// An end that is on the air for more than this share of the time tells its peer to wait.
const CLAIMING_LOAD: f64 = 0.6;
/// A transfer of at most this many frames never polls first; see [`Sender::polls_first`].
const UNCHECKED_FRAMES: f64 = 3.0;
/// A rest is a pause of more than this many round trips.
const REST_ROUND_TRIPS: f64 = 4.0;
/// A frame of about this length carries a poll or short feedback.
const CONTROL_BODY_BYTES: usize = 12;
/// A demand for airtime is the backlog times this, since more will have come by the grant.
const DEMAND_FACTOR: f64 = 1.25;

/// After a timeout while both ends were sending, they take strict turns for this many rounds.
const CONTENDED_ROUNDS: u8 = 32;
/// Between two grants, a streamed round lasts at least this many round trips, so that the peer's
/// poll is answered before it is next granted airtime.
const ROUND_TRIPS_BETWEEN_GRANTS: f64 = 1.5;

/// A round trip of more than this many frames makes answers urgent.
const URGENT_FRAMES: f64 = 8.0;

/// A frame for the radio.
pub(super) struct Outgoing {
    pub psdu: Vec<u8>,
    pub mode: Mode,
    /// Whether it tells the peer to wait.
    pub claims: bool,
    /// Whether nothing more fits in the airtime that was granted.
    pub ends_grant: bool,
}

pub(super) struct Sender {
    config: LinkConfig,
    framing: Framing,
    nonces: Nonces,
    pub session: Session,
    pub timing: Timing,
    pub tuner: Tuner,
    protection: ProtectionControl,
    style: PollStyle,
    /// The number of the last question.
    serial: u16,
    round: Round,
    wait: Option<Wait>,
    /// The end of the airtime that was granted to the peer.
    silent_until: f64,
    /// The airtime that the peer's last feedback asked for.
    peers_demand: Airtime,
    /// When the peer's last frame of data came.
    peer_sent_at: f64,
    contended_rounds: u8,
    /// When the last packet was acknowledged, if nothing has been sent since.
    resting_since: Option<f64>,
}

impl Sender {
    pub fn new(config: &LinkConfig, framing: Framing, nonces: Nonces) -> Self {
        let (tuner, overhead_bytes) = (Tuner::new(config), framing.layout.overhead_bytes());
        let answer_bytes = config
            .max_psdu_bytes
            .min(overhead_bytes + MAX_PAYLOAD_BYTES);
        let answer_seconds = tuner.airtime_seconds(answer_bytes, Mode::CONTROL);
        Self {
            config: config.clone(),
            session: Session::new(config, framing.clone()),
            framing,
            nonces,
            timing: Timing::new(
                AIRTIME_DOUBT[usize::from(config.adapt_radio)],
                answer_seconds,
            ),
            tuner,
            protection: ProtectionControl::default(),
            style: PollStyle::default(),
            serial: 0,
            round: Round::default(),
            wait: None,
            silent_until: f64::NEG_INFINITY,
            peers_demand: Airtime::NONE,
            peer_sent_at: f64::NEG_INFINITY,
            contended_rounds: 0,
            resting_since: None,
        }
    }

    pub fn body_bytes(&self) -> usize {
        self.session.terms.body_bytes.into()
    }

    /// Queues `packet`, unless there is already enough to keep the window full.
    pub fn send(&mut self, packet: &[u8]) -> bool {
        if self.session.is_closed() {
            self.nonces.next(crc32(packet).into());
        }
        let limit_bytes = (self.window_blocks() + 1) * self.body_bytes() + 2 * MAX_PACKET_BYTES;
        self.session.outbox.push(packet, limit_bytes)
    }

    /// The poll that feedback may answer. Late answers are read too, as they measure the round trip.
    pub fn asked(&self) -> Option<Asked> {
        let (session, serial) = (self.session.number()?, self.serial);
        (!self.session.outbox.is_empty()).then_some(Asked { session, serial })
    }

    /// How long `bytes` of bodies occupy the radio.
    fn seconds_for(&self, bytes: usize) -> f64 {
        let (frames, airtime_seconds) = self.tuner.frames_for(bytes);
        self.timing.queue.service_seconds(frames, airtime_seconds)
    }

    /// How long a full frame does.
    pub fn frame_seconds(&self) -> f64 {
        self.seconds_for(self.body_bytes())
    }

    /// How long a poll in a frame of its own does.
    fn poll_seconds(&self) -> f64 {
        let psdu_bytes = self.framing.layout.overhead_bytes() + CONTROL_BODY_BYTES;
        let airtime_seconds = self.tuner.airtime_seconds(psdu_bytes, Mode::CONTROL);
        self.timing.queue.service_seconds(1.0, airtime_seconds)
    }

    fn window_blocks(&self) -> usize {
        let in_flight = self.timing.queue.latency_seconds() / self.frame_seconds();
        (WINDOW_BLOCKS
            .start()
            .saturating_add((WINDOW_ROUND_TRIPS * in_flight) as usize))
        .min(*WINDOW_BLOCKS.end())
    }

    /// The bytes of new blocks that the window has room for.
    fn new_bytes(&self) -> usize {
        let room = |window: &SendWindow| self.window_blocks().saturating_sub(window.len());
        let room_bytes = self.session.window().map_or(0, room) * self.body_bytes();
        self.session.outbox.unsent_bytes().min(room_bytes)
    }

    fn has_answers(&self) -> bool {
        self.session.window().is_some_and(SendWindow::has_answers)
    }

    fn backlog_bytes(&self) -> usize {
        self.new_bytes() + self.session.window().map_or(0, SendWindow::answer_bytes)
    }

    /// The airtime to ask of a peer that streams.
    pub fn demand(&self) -> Airtime {
        let seconds =
            DEMAND_FACTOR * self.seconds_for(self.backlog_bytes()) + 2.0 * self.poll_seconds();
        Airtime::covering(f64::from(!self.session.outbox.is_empty()) * seconds)
    }

    /// When after a poll to leave the channel to its answer. None if streaming does not pay.
    pub fn gap(&self) -> Option<Range<f64>> {
        let unanswered = self.wait.as_ref().map_or(0, |wait| wait.questions);
        match self.config.half_duplex {
            true => self
                .timing
                .gap(self.poll_seconds() + self.frame_seconds(), unanswered),
            false => Some(0.0..0.0),
        }
    }

    /// Whether this end will still be on the air when a frame that the peer sent at once would be.
    pub fn claims_channel(&self) -> bool {
        let outlasts = |gap: Range<f64>| self.seconds_for(self.backlog_bytes()) > gap.start;
        let is_loaded = self.contended_rounds > 0 || self.timing.load() > CLAIMING_LOAD;
        self.config.half_duplex && (is_loaded || self.gap().is_none_or(outlasts))
    }

    /// How long a round should last for the rate to follow the channel.
    fn round_seconds(&self) -> f64 {
        let waiting_seconds = self.timing.queue.latency_seconds();
        let idle_seconds = self
            .gap()
            .map_or(waiting_seconds, |gap| gap.end - gap.start);
        self.tuner.round_seconds(idle_seconds + self.poll_seconds())
    }

    fn round_is_full(&self) -> bool {
        let least_seconds = self
            .gap()
            .map_or(0.0, |gap| ROUND_GAPS * (gap.end - gap.start));
        let has_its_frames = self.round.frames >= self.config.round_frames;
        let between_grants = f64::from(self.shares_channel()) * ROUND_TRIPS_BETWEEN_GRANTS;
        // Frames may have waited for the channel or for packets, so this can exceed their airtime.
        let seconds =
            (self.round.start).map_or(0.0, |start| self.timing.queue.busy_until() - start);
        ((has_its_frames && seconds >= least_seconds) || seconds >= self.round_seconds())
            && self.round.seconds >= between_grants * self.timing.queue.latency_seconds()
    }

    /// Whether this end streams, and its peer sends in the airtime that it grants.
    fn shares_channel(&self) -> bool {
        self.peers_demand > Airtime::NONE && self.gap().is_some()
    }

    pub fn note_peers_data(&mut self, now: f64) {
        self.peer_sent_at = now;
    }

    /// From when on there is a frame to send.
    pub fn due(&self, now: f64) -> Option<f64> {
        // Feedback for the peer must not queue behind a whole round.
        let paced = self.timing.queue.busy_until() - LOOKAHEAD_FRAMES * self.frame_seconds();
        let resumes = if self.shares_channel() {
            self.silent_until.max(paced)
        } else {
            self.silent_until
        };
        let due = self.wait.as_ref().map_or(resumes, |wait| {
            let next_bytes = self.new_bytes().min(self.body_bytes());
            let next = (next_bytes > 0).then(|| self.seconds_for(next_bytes));
            wait.due(self.timing.next_start(now), next)
        });
        (!self.session.outbox.is_empty()).then_some(due)
    }

    pub fn give_up_overdue(&mut self, now: f64) {
        if self.session.give_up_overdue(now) {
            self.wait = None;
        }
        if self.session.outbox.is_empty() {
            self.timing.end_backoff();
        }
    }

    /// Whether to poll before sending data. If the peer restarted during a rest, packets sent to its
    /// old session may have to be reported as failed. The poll prevents that, and costs a round trip,
    /// so it is used only before a transfer that lasts longer than one.
    fn polls_first(&self, now: f64) -> bool {
        let round_trip_seconds = self.timing.queue.latency_seconds() + 2.0 * self.poll_seconds();
        let (frames, nominal_seconds) = self.tuner.frames_for(self.new_bytes());
        let seconds = self.seconds_for(self.new_bytes()).max(nominal_seconds);
        let is_long = self.session.outbox.len() > 1
            && frames > UNCHECKED_FRAMES
            && seconds > round_trip_seconds;
        is_long
            && self
                .resting_since
                .is_some_and(|since| now - since > REST_ROUND_TRIPS * round_trip_seconds)
    }

    /// Ends the round, so that a poll comes before any more data. The answers that are owed go
    /// first all the same, since a poll would void them.
    pub fn end_round(&mut self) {
        self.round.is_over = self.wait.is_none() && !self.has_answers();
    }

    /// Notes that the peer has finished with the airtime that it was granted.
    pub fn end_silence(&mut self) {
        self.silent_until = f64::NEG_INFINITY;
    }

    /// Whether data will follow the answer that this end is waiting for.
    pub fn resumes_after_answer(&self) -> bool {
        self.wait.is_some() && self.session.outbox.unsent_bytes() > 0
    }

    fn sends_data_next(&self, now: f64) -> bool {
        match &self.wait {
            Some(wait) => now < wait.deadline && self.new_bytes() > 0,
            None => !self.round.is_over && self.backlog_bytes() > 0 && !self.polls_first(now),
        }
    }

    /// Whether the frame that is due can carry feedback: a new block that is no longer than the
    /// peer waits for an answer, on a link whose frames of data arrive.
    pub fn has_slot(&self, now: f64) -> bool {
        let seconds = self.seconds_for(self.new_bytes().min(self.body_bytes()));
        let is_prompt = seconds <= self.timing.answer_seconds();
        self.sends_data_next(now) && !self.has_answers() && is_prompt && self.data_is_reliable()
    }

    fn data_is_reliable(&self) -> bool {
        self.style
            .pays(self.poll_seconds(), self.timing.timeout_seconds())
    }

    /// The next frame, once one is [`Self::due`]. It should end by `granted_until`, if the peer
    /// streams. A `slot` needs [`Self::has_slot`].
    pub fn poll(
        &mut self,
        now: f64,
        granted_until: Option<f64>,
        slot: Option<Vec<u8>>,
        totals: &mut Totals,
    ) -> Outgoing {
        let sends_data = self.sends_data_next(now);
        self.resting_since = None;
        let data = sends_data.then(|| self.data_frame(now, granted_until, slot));
        data.flatten().unwrap_or_else(|| {
            totals.control_frames_sent += 1;
            if let Some(wait) = self.wait.as_ref().filter(|wait| wait.questions > 0) {
                totals.timeouts += 1;
                if wait.questions == 1 {
                    self.timing.queue.doubt_pauses();
                }
                if now - self.peer_sent_at < REST_ROUND_TRIPS * self.timing.timeout_seconds() {
                    self.contended_rounds = CONTENDED_ROUNDS;
                }
                if !wait.is_piggybacked() {
                    self.protection.unanswered();
                }
            }
            self.question_frame(now, granted_until.is_some())
        })
    }

    fn data_frame(
        &mut self,
        now: f64,
        granted_until: Option<f64>,
        slot: Option<Vec<u8>>,
    ) -> Option<Outgoing> {
        // The window depends on the rate, which is about to be chosen anew.
        let has_room = self.new_bytes() > 0;
        let pause_seconds = self.timing.queue.nominal_pause_seconds();
        let body_bytes = self.tuner.start_frame(&Situation {
            start: self.timing.next_start(now),
            backlog_bytes: self.backlog_bytes(),
            pause_seconds,
            max_seconds: self.round_seconds(),
            is_new: !self.has_answers() && slot.is_none(),
            is_urgent: self.has_answers()
                && self.timing.queue.latency_seconds() > URGENT_FRAMES * self.frame_seconds(),
        });

        let (window, outbox) = self.session.window_mut()?;
        let new = has_room.then_some(NewData {
            outbox,
            body_bytes,
            slot,
            now,
        });
        let (payload, session) = (window.next_payload(new)?, window.session);
        let psdu_bytes = self.framing.layout.overhead_bytes() + payload.body.len();
        let mode = self.tuner.mode(psdu_bytes, pause_seconds);
        if let Some(number) = payload.content.block() {
            window.sent(number, self.tuner.trial(psdu_bytes, mode));
        }
        let airtime_seconds = self.tuner.airtime_seconds(psdu_bytes, mode);
        self.round.start.get_or_insert(self.timing.next_start(now));
        self.timing.transmit(airtime_seconds, now);
        self.round.frames += 1;
        self.round.seconds += self.timing.queue.service_seconds(1.0, airtime_seconds);

        let next_seconds =
            self.seconds_for(self.backlog_bytes().min(self.body_bytes())) + self.poll_seconds();
        let exhausted =
            granted_until.is_some_and(|until| self.timing.next_start(now) + next_seconds > until);
        let has_more = self.new_bytes() > 0;
        let is_last = self.wait.is_none()
            && !self.has_answers()
            && (!has_more || exhausted || (granted_until.is_none() && self.round_is_full()));
        let claims = granted_until.is_none() && self.claims_channel();
        // Only a poll in a frame of its own can grant airtime, or change the protection.
        let streams = claims && has_more && self.gap().is_some();
        let polls = is_last
            && !streams
            && self.style.may_piggyback(self.protection())
            && self.data_is_reliable();
        self.round.is_over = is_last;
        if let Some(wait) = &mut self.wait {
            wait.streamed = true;
        } else if polls {
            self.serial = self.serial.wrapping_add(1);
            self.session.count_question();
            self.await_answer(now, None, false);
        }
        let label = Label {
            content: payload.content,
            poll: polls.then_some(self.serial),
            more: claims && (has_more || !polls),
        };
        Some(Outgoing {
            psdu: label.frame(&self.framing, session, &payload.body),
            mode,
            claims: claims && !polls,
            ends_grant: polls || (exhausted && !is_last),
        })
    }

    fn protection(&self) -> Protection {
        self.protection.protection().fit(self.body_bytes()).0
    }

    /// The airtime to leave the peer after its feedback: what it asked for, up to as much as this
    /// end has just had.
    fn peers_share(&self) -> Airtime {
        let own_seconds = self.round.seconds.max(2.0 * self.frame_seconds());
        self.peers_demand.min(Airtime::covering(own_seconds))
    }

    /// Asks for a session or for feedback, in a frame of its own.
    fn question_frame(&mut self, now: f64, is_granted: bool) -> Outgoing {
        self.serial = self.serial.wrapping_add(1);
        let claims = !is_granted && self.new_bytes() > 0 && self.claims_channel();
        let grant = (claims && self.gap().is_some()).then(|| self.peers_share());
        let poll = Poll {
            session: 0,
            serial: self.serial,
            more: claims,
            grant,
        };
        let unanswered = self.wait.as_ref().map_or(0, |wait| wait.questions);
        let question = self
            .session
            .question(poll, unanswered, &mut self.nonces, now);
        let (protection, mode) = (self.protection(), Mode::CONTROL);
        let psdu = protection.frame(&self.framing, &question);
        self.timing
            .transmit(self.tuner.airtime_seconds(psdu.len(), mode), now);
        self.await_answer(now, Some(protection), grant.is_some());
        Outgoing {
            psdu,
            mode,
            claims: grant.is_some(),
            ends_grant: true,
        }
    }

    /// Starts to wait for the answer to the frame last transmitted. It had a `protection` if it was
    /// a control frame, and it `streams` if it told the peer so.
    fn await_answer(&mut self, now: f64, protection: Option<Protection>, streams: bool) {
        self.timing.asked(self.serial);
        let (left, gap, grant) = (self.timing.next_start(now), self.gap(), self.peers_share());
        // An end that claimed the channel and does not stream has now handed it over.
        let gap = gap.filter(|_| streams || !self.claims_channel());
        let gap = gap.map(|gap| left + gap.start..left + gap.end + grant.seconds());
        self.silent_until = gap
            .as_ref()
            .filter(|_| grant > Airtime::NONE)
            .map_or(f64::NEG_INFINITY, |gap| gap.end);
        let deadline = self
            .timing
            .deadline(now, self.nonces.chance())
            .max(self.silent_until);
        let end = self.session.window().map_or(0, SendWindow::end);
        let wait = self.wait.get_or_insert_with(|| Wait::idle(deadline));
        wait.ask(end, left, protection);
        (wait.deadline, wait.gap) = (deadline, gap);
        wait.expected = left + self.timing.queue.latency_seconds();
        self.round = Round::default();
    }

    pub fn on_reset(&mut self, session: u32) {
        if self.session.number() == Some(session) {
            self.close();
        }
    }

    fn close(&mut self) {
        self.session.close();
        self.wait = None;
    }

    pub fn on_offer(&mut self, offer: &Offer, arrival: Arrival) -> Result<()> {
        if self.session.on_offer(offer, arrival.now)? {
            // An offer has no serial number, so it times only a question that was not repeated.
            if self.wait.take().is_some_and(|wait| wait.questions == 1) {
                self.timing.answered(self.serial, arrival, false);
            }
            self.timing.end_backoff();
        }
        Ok(())
    }

    /// Takes `feedback`, and says whether it answered the open question.
    pub fn on_feedback(
        &mut self,
        feedback: &Feedback,
        arrival: Arrival,
        totals: &mut Totals,
    ) -> bool {
        self.timing
            .answered(feedback.serial, arrival, feedback.late);
        let age = self.serial.wrapping_sub(feedback.serial);
        let Some(question) = self.wait.as_ref().and_then(|wait| wait.question(age)) else {
            return false;
        };
        if let Some(wait) = self.wait.take() {
            self.timing.adjust_gap(wait.questions - age, wait.streamed);
            self.style.answered(&wait, age);
        }
        self.protection.answered(arrival.corrected_share);
        self.peers_demand = feedback.demand;
        self.contended_rounds = self.contended_rounds.saturating_sub(1);
        totals.sessions += u64::from(self.session.start());
        let Some((window, outbox)) = self.session.window_mut() else {
            return true;
        };
        let outcome = window.apply(feedback, question.end, totals);
        let (base, all_polled) = (window.base, window.end() == question.end);
        let agreed = |_: &_| outbox.acknowledge_before(base, feedback.delivered, DELIVERED_MODULUS);
        let Some(outcome) = outcome.filter(agreed) else {
            self.close();
            return true;
        };
        self.tuner.learn(
            feedback.report,
            question.left,
            &outcome.trials,
            outcome.repairs_lost,
        );
        self.resting_since = self.session.outbox.is_empty().then_some(arrival.now);
        if self.tuner.blocks_are_too_long() {
            // A block never changes, but a new session cuts the stream anew.
            self.close();
            return true;
        }
        if outcome.progressed {
            self.session.progressed(arrival.now);
        }
        if outcome.progressed || !all_polled || self.backlog_bytes() > 0 {
            self.timing.end_backoff();
        } else {
            // The peer's user is not collecting packets. Asking again at once would only fill the air.
            self.wait = Some(Wait::idle(
                self.timing.deadline(arrival.now, self.nonces.chance()),
            ));
        }
        true
    }
}
