//! One end of a link: its two halves, and the order in which they use the radio.

use super::clock::Clock;
use super::config::LinkConfig;
use super::control::{self, ControlFrame, Protection};
use super::damage::{Damage, DamagedFrame};
use super::mac::Framing;
use super::message::{Airtime, Feedback, Message, VERSION};
use super::receiver::Receiver;
use super::reception::{Measurements, Reception, SoftByte};
use super::schemes::version_mismatch;
use super::sender::{Outgoing, Sender};
use super::stream::MAX_PACKET_BYTES;
use super::timing::Arrival;
use super::totals::Totals;
use super::tuning::Mode;
use super::turns::Turns;
use crate::frame::Hint;
use crate::radio::{Rate, Settings};
use crate::random::Nonces;
use crate::{Counters, Error, Result};

/// The peer's turn is over if this many of its frames in a row could have come and have not.
const TURN_GAP_FRAMES: f64 = 3.0;

/// A frame, and how to send it.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Transmit {
    /// With its FCS.
    pub psdu: Vec<u8>,
    /// The transmitter's options for this frame alone, such as `encoding` and `postamble`. Empty
    /// without `adapt_radio`.
    pub settings: Settings,
}

/// One end of a link. It carries packets both ways: each is delivered whole, once and in order, or
/// comes back from [`Link::failed`]. Times are in seconds from any origin.
pub struct Link {
    config: LinkConfig,
    /// The radio's, by which a received frame's rate is known.
    pub(super) rates: Vec<Rate>,
    pub(super) outgoing: Framing,
    incoming: Framing,
    pub(super) clock: Clock,
    pub(super) sender: Sender,
    pub(super) receiver: Receiver,
    turns: Turns,
    /// The frame last received, if it was a damaged block.
    last_damaged: Option<DamagedFrame>,
    pub(super) totals: Totals,
}

impl Link {
    /// An end that has sent and heard nothing.
    pub fn new(config: LinkConfig) -> Result<Self> {
        config.validate()?;
        let outgoing = Framing::new(config.phy, config.pan, config.address, config.peer);
        let incoming = Framing::new(config.phy, config.pan, config.peer, config.address);
        let ends = u64::from(config.address) << 16 | u64::from(config.peer);
        let nonces = || Nonces::seeded(config.seed, ends);
        Ok(Self {
            rates: config.radio().default_rates(),
            sender: Sender::new(&config, outgoing.clone(), nonces()),
            receiver: Receiver::new(&config, incoming.clone(), nonces()),
            turns: Turns::new(config.half_duplex, config.address < config.peer),
            config,
            outgoing,
            incoming,
            clock: Clock::default(),
            last_damaged: None,
            totals: Totals::default(),
        })
    }

    /// The settings that it was made with.
    pub fn config(&self) -> &LinkConfig {
        &self.config
    }

    /// Queues a packet of up to [`MAX_PACKET_BYTES`]. False, and not queued, while the window is full.
    pub fn send(&mut self, packet: &[u8]) -> Result<bool> {
        if packet.len() > MAX_PACKET_BYTES {
            let bytes = packet.len();
            return Err(Error::input(format!(
                "a packet has {bytes} bytes, above {MAX_PACKET_BYTES}"
            )));
        }
        let accepted = self.sender.send(packet);
        self.totals.packets_accepted += u64::from(accepted);
        self.totals.packets_refused += u64::from(!accepted);
        Ok(accepted)
    }

    /// As [`Link::poll_frame`], for a link that leaves its radio's settings alone.
    pub fn poll(&mut self, now: f64) -> Result<Option<Vec<u8>>> {
        self.refuse_if_adapting()?;
        Ok(self.poll_frame(now)?.map(|frame| frame.psdu))
    }

    pub(super) fn refuse_if_adapting(&self) -> Result<()> {
        match self.config.adapt_radio {
            true => Err(Error::input(
                "with adapt_radio, call poll_frame, which also gives the transmitter's settings",
            )),
            false => Ok(()),
        }
    }

    /// The next frame to transmit. It may be called until it gives none, with the frames queued for
    /// the radio in order: the link allows for their airtime.
    pub fn poll_frame(&mut self, now: f64) -> Result<Option<Transmit>> {
        let now = self.clock.advance(now)?;
        self.sender.give_up_overdue(now);
        self.turns.claims &= self.pending() > 0;
        let frame = self
            .answer(now)
            .or_else(|| self.may_send(now).then(|| self.own_frame(now, None)));
        Ok(frame.map(|(psdu, mode)| {
            self.totals.frames_sent += 1;
            self.totals.bytes_sent += psdu.len() as u64;
            self.totals.postambles_sent += u64::from(mode.postamble);
            let settings = self.sender.tuner.settings(mode);
            Transmit { psdu, settings }
        }))
    }

    /// When [`Link::poll_frame`] next has work, which may be at once. None until a packet or frame comes.
    pub fn next_poll(&self) -> Option<f64> {
        let answer = self.receiver.owes_answer().then_some(f64::NEG_INFINITY);
        let due = answer.or_else(|| self.sender_due(self.clock.latest()))?;
        Some(self.clock.callers_time(due))
    }

    /// The packets that have arrived since the last call. The peer is made to wait while 16 MB of
    /// them are uncollected.
    pub fn delivered(&mut self) -> Vec<Vec<u8>> {
        let packets = self.receiver.inbox.take();
        self.receiver.deliver(&mut self.totals);
        packets
    }

    /// The packets given up since the last call, because the peer restarted or stopped answering.
    /// Each may or may not have been delivered. The latest 8192 are kept.
    pub fn failed(&mut self) -> Vec<Vec<u8>> {
        std::mem::take(&mut self.sender.session.outbox.failed).into()
    }

    /// How many packets were accepted and are neither acknowledged nor failed.
    pub fn pending(&self) -> usize {
        self.sender.session.outbox.len()
    }

    /// What was made of the frame last received, if it was a damaged block.
    pub fn last_damage(&self) -> Option<Damage> {
        let (frame, window) = (self.last_damaged.as_ref()?, self.receiver.window()?);
        Some(frame.damage(window, self.config.hint_threshold))
    }

    /// Totals so far.
    pub fn counters(&self) -> Counters {
        let (outbox, inbox) = (&self.sender.session.outbox, &self.receiver.inbox);
        let mut counters = vec![
            ("packets_delivered", inbox.delivered_total),
            ("bytes_delivered", inbox.delivered_bytes_total),
            ("packets_acknowledged", outbox.acknowledged_total),
            ("packets_failed", outbox.failed_total),
        ];
        counters.extend(self.totals.counters());
        counters
    }

    /// When the sender may next transmit.
    fn sender_due(&self, now: f64) -> Option<f64> {
        let free_from = self.turns.free_from(self.sender.timing.next_start(now));
        Some(self.sender.due(now)?.max(free_from))
    }

    fn may_send(&self, now: f64) -> bool {
        self.sender_due(now).is_some_and(|due| due <= now)
    }

    fn own_frame(&mut self, now: f64, slot: Option<Vec<u8>>) -> (Vec<u8>, Mode) {
        let start = self.sender.timing.next_start(now);
        let granted_until = self.turns.granted_until.filter(|&until| start < until);
        if granted_until.is_none() && self.turns.take_lapse(now) {
            // The peer may only have paused. A poll finds that out, at less cost than a round.
            self.sender.end_round();
        }
        let Outgoing {
            psdu,
            mode,
            claims,
            ends_grant,
        } = self.sender.poll(now, granted_until, slot, &mut self.totals);
        self.turns.claims = claims;
        self.turns.granted_until = granted_until.filter(|_| !ends_grant);
        (psdu, mode)
    }

    /// The frame that answers the peer's question, if it has asked one.
    fn answer(&mut self, now: f64) -> Option<(Vec<u8>, Mode)> {
        let poll = self.receiver.open_poll().cloned();
        let (mut message, protection) = self
            .receiver
            .answer(self.sender.body_bytes(), self.clock.uptime_seconds())?;
        if let (Message::Feedback(feedback), Some(poll)) = (&mut message, poll) {
            self.arrange_turn(feedback, poll.more, poll.grant, now);
            let rides =
                protection == Protection::NONE && self.may_send(now) && self.sender.has_slot(now);
            if let Some(slot) = control::slot(&self.outgoing, &message).filter(|_| rides) {
                return Some(self.own_frame(now, Some(slot)));
            }
        }
        let psdu = protection.frame(&self.outgoing, &message);
        let airtime_seconds = self.sender.tuner.airtime_seconds(psdu.len(), Mode::CONTROL);
        self.sender.timing.transmit(airtime_seconds, now);
        self.totals.control_frames_sent += 1;
        Some((psdu, Mode::CONTROL))
    }

    /// Decides who transmits after `feedback`, and says so in it.
    fn arrange_turn(
        &mut self,
        feedback: &mut Feedback,
        peer_has_more: bool,
        grant: Option<Airtime>,
        now: f64,
    ) {
        let start = self.sender.timing.next_start(now);
        feedback.late = start > now;
        feedback.demand = if self.config.half_duplex {
            self.sender.demand()
        } else {
            Airtime::NONE
        };
        self.sender.end_silence();
        self.hold(grant.is_some(), start + grant.map_or(0.0, Airtime::seconds));
        if let Some(grant) = grant {
            // The gap has room for the longest feedback besides the grant.
            let is_used = grant > Airtime::NONE && !self.turns.claims;
            self.turns.granted_until = is_used
                .then(|| start + grant.seconds() + self.sender.timing.answer_seconds() / 2.0);
            feedback.busy = self.turns.claims;
            return;
        }
        let takes_turn = self.may_send(now);
        // Where two polls crossed, only one end may go on when its answer comes.
        let goes_on = takes_turn || (self.turns.has_priority && self.sender.resumes_after_answer());
        feedback.busy = self.turns.claims || (goes_on && self.sender.claims_channel());
        // Over a long round trip, the repairs are too far off to wait for.
        let repairs_follow = !feedback.requests.is_empty() && self.sender.gap().is_none();
        self.hold(!goes_on && (peer_has_more || repairs_follow), now);
    }

    /// Notes whether the peer `is_on_air`, so that its next frame is due soon after `from`.
    fn hold(&mut self, is_on_air: bool, from: f64) {
        let frames_seconds = TURN_GAP_FRAMES * self.sender.frame_seconds();
        let until = self.sender.timing.next_start(from)
            + self.sender.timing.timeout_seconds()
            + frames_seconds;
        self.turns.hold(is_on_air.then_some(until));
    }

    /// Takes a frame that has one hint for every `hint_bits` bits.
    pub(super) fn take_frame(
        &mut self,
        psdu: &[u8],
        (hints, hint_bits): (&[Hint], usize),
        measured: Measurements,
        now: f64,
    ) -> Result<()> {
        let now = self.clock.advance(now)?;
        let layout = &self.incoming.layout;
        let intact = layout.fcs.matches(psdu);
        self.totals.frames_received += 1;
        self.totals.frames_damaged += u64::from(!intact);
        self.last_damaged = None;
        let addressed = psdu.get(layout.addresses.clone()) == Some(self.incoming.addresses());
        let Some(payload) = layout.payload(psdu.len()).filter(|_| addressed || !intact) else {
            self.totals.frames_ignored += 1;
            return Ok(());
        };
        let bytes = match intact {
            true => psdu.iter().copied().map(SoftByte::verified).collect(),
            false => SoftByte::graded(psdu, hints, hint_bits),
        };
        let frame = Reception {
            psdu,
            hints,
            hint_bits,
            intact,
            bytes,
            payload,
            measured,
        };
        self.dispatch(frame, now)
    }

    /// Hands each part of a frame to the half that it is for.
    fn dispatch(&mut self, frame: Reception, now: f64) -> Result<()> {
        let airtime_seconds = self
            .sender
            .tuner
            .received_airtime_seconds(frame.psdu.len(), frame.measured.rate);
        let arrival = |corrected_share| Arrival {
            now,
            airtime_seconds,
            corrected_share,
        };
        let asked = self.sender.asked();
        if let Some(control) = control::read_frame(&self.incoming, &frame, asked) {
            self.receiver.monitor.observe(&frame, now);
            let arrival = arrival(control.corrected_share);
            return self.on_control(control, arrival);
        }
        let feedback = control::read_slot(&self.incoming, &frame, asked);
        if let Some(Message::Feedback(feedback)) = &feedback {
            self.on_feedback(feedback, arrival(0.0));
        }
        let Some(absorbed) = self.receiver.on_data(&frame, &mut self.totals) else {
            self.totals.frames_ignored += u64::from(feedback.is_none());
            return Ok(());
        };
        self.receiver.monitor.observe(&frame, now);
        self.sender.note_peers_data(now);
        self.hold(absorbed.label.more && absorbed.label.poll.is_none(), now);
        let block = absorbed.label.content.block().zip(absorbed.image);
        self.last_damaged = block
            .filter(|_| !frame.intact)
            .map(|(number, image)| DamagedFrame {
                psdu: frame.bytes,
                number,
                image,
            });
        Ok(())
    }

    fn on_control(&mut self, control: ControlFrame, arrival: Arrival) -> Result<()> {
        match control.message {
            Message::Open(open) => self
                .receiver
                .on_open(open, control.protection, arrival.now)?,
            Message::Offer(offer) => self.sender.on_offer(&offer, arrival)?,
            Message::Reset {
                session,
                version: VERSION,
            } => self.sender.on_reset(session),
            Message::Reset { version, .. } => return Err(version_mismatch(version)),
            Message::Poll(poll) => {
                self.receiver
                    .on_poll(poll, control.protection, &mut self.totals)
            }
            Message::Feedback(feedback) => self.on_feedback(&feedback, arrival),
        }
        Ok(())
    }

    fn on_feedback(&mut self, feedback: &Feedback, arrival: Arrival) {
        if self.sender.on_feedback(feedback, arrival, &mut self.totals) {
            self.hold(feedback.busy, arrival.now);
        }
    }
}
