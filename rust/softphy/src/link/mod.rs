//! A reliable link between two radios, which resends only what broke (thesis chapter 5).
//!
//! Packets are joined into a stream and cut into numbered blocks, one to a frame. The sender sends
//! a round of frames and a poll; the feedback says what each block still needs; the next round
//! opens with the answers. A [`Scheme`] decides only what is asked and answered. The frames are
//! laid out in `docs/link-format.md`.

mod access;
mod adaptive;
mod armour;
mod calibration;
mod checksum;
mod chunks;
mod clock;
pub mod combining;
mod config;
mod damage;
#[cfg(test)]
mod forgery;
mod fragments;
mod heard;
mod label;
mod mac;
mod message;
mod nonce;
mod plan;
mod pparq;
mod receive_window;
mod receiver;
mod recovery;
mod request;
mod send_window;
mod sender;
pub mod spac;
mod stream;
mod timer;
mod totals;

pub use chunks::feedback_chunks;
pub use config::{LinkConfig, Scheme};
pub use damage::Damage;
pub use stream::MAX_PACKET_BYTES;

use crate::frame::Hint;
use crate::{Counters, Error, Result};
use armour::Armour;
use clock::Clock;
use heard::{Heard, SoftByte};
use label::Label;
use mac::Framing;
use message::Message;
use receiver::Receiver;
use sender::Sender;
use totals::Totals;

/// What is assumed of every byte from a radio that gives no hints.
const NO_HINT: Hint = Hint::saturating(4);
/// The peer's turn is over if this many of its frames in a row could have come and have not.
const TURN_GAP_FRAMES: f64 = 3.0;

/// One end of a link. It carries packets both ways: each is delivered whole, once and in order, or
/// comes back from [`Link::failed`]. Times are in seconds from any origin.
pub struct Link {
    config: LinkConfig,
    outgoing: Framing,
    incoming: Framing,
    clock: Clock,
    sender: Sender,
    receiver: Receiver,
    /// Until when the peer is taken to be transmitting a round.
    peers_turn_until: f64,
    /// Whether its last poll said that it has more to send.
    peer_has_more: bool,
    /// The frame last received and its number, if it was a damaged block.
    last_damaged: Option<(Vec<SoftByte>, u32)>,
    totals: Totals,
}

impl Link {
    /// An end that has sent and heard nothing.
    pub fn new(config: LinkConfig) -> Result<Self> {
        config.validate()?;
        let outgoing = Framing::new(config.phy, config.pan, config.address, config.peer);
        let incoming = Framing::new(config.phy, config.pan, config.peer, config.address);
        Ok(Self {
            sender: Sender::new(&config, outgoing.clone()),
            receiver: Receiver::new(&config, incoming.clone()),
            config,
            outgoing,
            incoming,
            clock: Clock::default(),
            peers_turn_until: f64::NEG_INFINITY,
            peer_has_more: false,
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

    /// The next PSDU to transmit, FCS included. It may be called until it gives none: timeouts
    /// allow for the airtime of what it gave.
    pub fn poll(&mut self, now: f64) -> Result<Option<Vec<u8>>> {
        let now = self.clock.advance(now)?;
        let may_send = self.sender_due().is_some_and(|due| due <= now);
        let (body_bytes, uptime_seconds) = (self.sender.body_bytes(), self.clock.uptime_seconds());
        let psdu = match self.receiver.answer(body_bytes, uptime_seconds, may_send) {
            Some((message, armour)) => {
                self.totals.control_frames_sent += 1;
                self.yield_if_answers_follow(&message, may_send, now);
                Some(armour.frame(&self.outgoing, &message))
            }
            None if may_send => self.sender.poll(now, &mut self.totals),
            None => None,
        };
        if let Some(psdu) = &psdu {
            self.totals.frames_sent += 1;
            self.totals.bytes_sent += psdu.len() as u64;
        }
        Ok(psdu)
    }

    /// When [`Link::poll`] next has work, which may be at once. None until a packet or frame comes.
    pub fn next_poll(&self) -> Option<f64> {
        let answer = self.receiver.owes_answer().then_some(f64::NEG_INFINITY);
        Some(self.clock.callers_time(answer.or(self.sender_due())?))
    }

    /// Takes whatever the radio heard, damaged or not, FCS included. There is a hint from 0 to 15
    /// for every `hint_bits` bits, or none at all.
    pub fn receive(&mut self, psdu: &[u8], hints: &[u8], hint_bits: usize, now: f64) -> Result<()> {
        let (hints, hint_bits) = match hints {
            [] => (vec![NO_HINT; psdu.len()], 8),
            _ => (Hint::parse(hints, hint_bits, psdu.len())?, hint_bits),
        };
        let now = self.clock.advance(now)?;
        let layout = &self.incoming.layout;
        let intact = layout.fcs.matches(psdu);
        self.totals.frames_received += 1;
        self.totals.frames_damaged += u64::from(!intact);
        self.last_damaged = None;
        let addressed = psdu.get(layout.addresses.clone()) == Some(self.incoming.addresses());
        let used = match layout.payload(psdu.len()).filter(|_| addressed || !intact) {
            Some(payload) => {
                let bytes = match intact {
                    true => psdu.iter().copied().map(SoftByte::verified).collect(),
                    false => SoftByte::graded(psdu, &hints, hint_bits),
                };
                self.dispatch(
                    Heard {
                        psdu,
                        hints: &hints,
                        hint_bits,
                        intact,
                        bytes,
                        payload,
                    },
                    now,
                )?
            }
            None => false,
        };
        self.totals.frames_ignored += u64::from(!used);
        Ok(())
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
        std::mem::take(&mut self.sender.outbox.failed).into()
    }

    /// How many packets were accepted and are neither acknowledged nor failed.
    pub fn pending(&self) -> usize {
        self.sender.outbox.len()
    }

    /// What was made of the frame last given to [`Link::receive`], if it was a damaged block.
    pub fn last_damage(&self) -> Option<Damage> {
        let ((psdu, number), window) = (self.last_damaged.as_ref()?, self.receiver.window()?);
        Some(Damage::of(
            psdu,
            *number,
            window,
            &self.incoming.layout,
            self.config.hint_threshold,
        ))
    }

    /// Totals so far.
    pub fn counters(&self) -> Counters {
        let (outbox, inbox) = (&self.sender.outbox, &self.receiver.inbox);
        let mut counters = vec![
            ("packets_delivered", inbox.delivered_total),
            ("bytes_delivered", inbox.delivered_bytes_total),
            ("packets_acknowledged", outbox.acknowledged_total),
            ("packets_failed", outbox.failed_total),
        ];
        counters.extend(self.totals.counters());
        counters
    }

    /// Hands a frame to the half that it is for, and says whether there was one.
    fn dispatch(&mut self, heard: Heard, now: f64) -> Result<bool> {
        if let Some(label) = self.receiver.on_data(&heard, &mut self.totals) {
            self.set_peers_turn(true, now);
            if let (Label::Block { number, .. }, false) = (label, heard.intact) {
                self.last_damaged = Some((heard.bytes, number));
            }
            return Ok(true);
        }
        let opened = Armour::open(&self.incoming, &heard, self.sender.awaits_answer());
        let Some((message, armour)) = opened else {
            return Ok(false);
        };
        self.on_message(message, armour, heard.intact, now)?;
        Ok(true)
    }

    fn on_message(
        &mut self,
        message: Message,
        armour: Armour,
        intact: bool,
        now: f64,
    ) -> Result<()> {
        match message {
            Message::Open(open) => self.receiver.on_open(open, armour, now)?,
            Message::Offer(offer) => self.sender.on_offer(&offer, now)?,
            Message::Reset { session } => self.sender.on_reset(session),
            Message::Poll(poll) => {
                let more = poll.more;
                if self.receiver.on_poll(poll, armour, &mut self.totals) {
                    self.peer_has_more = more;
                    self.set_peers_turn(false, now);
                }
            }
            Message::Feedback(feedback) => {
                if self
                    .sender
                    .on_feedback(&feedback, intact, now, &mut self.totals)
                {
                    self.set_peers_turn(feedback.takes_turn, now);
                }
            }
        }
        Ok(())
    }

    /// Feedback that does not take the turn gives it back to a peer that has a use for it.
    fn yield_if_answers_follow(&mut self, message: &Message, takes_turn: bool, now: f64) {
        if let (Message::Feedback(feedback), false) = (message, takes_turn) {
            self.set_peers_turn(self.peer_has_more || !feedback.requests.is_empty(), now);
        }
    }

    fn set_peers_turn(&mut self, is_peers: bool, now: f64) {
        let timer = &self.sender.timer;
        self.peers_turn_until = match is_peers && self.config.half_duplex {
            true => now + timer.timeout_seconds() + TURN_GAP_FRAMES * timer.frame_seconds,
            false => f64::NEG_INFINITY,
        };
    }

    /// When the sender may next transmit. If both ends are in mid-round, the lower address goes on.
    fn sender_due(&self) -> Option<f64> {
        let insists = self.sender.is_mid_round() && self.config.address < self.config.peer;
        let due = self.sender.due()?;
        Some(if insists {
            due
        } else {
            due.max(self.peers_turn_until)
        })
    }
}
