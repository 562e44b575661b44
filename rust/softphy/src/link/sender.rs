//! The sending half of a link: it opens a session, sends rounds and asks for feedback.

use super::armour::ArmourControl;
use super::config::{LinkConfig, WINDOW_BLOCKS};
use super::mac::Framing;
use super::message::{Feedback, Message, Offer, Open, Poll, Terms, VERSION};
use super::nonce::Nonces;
use super::receive_window::REMEMBERED_PLANS;
use super::recovery;
use super::request::Request;
use super::send_window::SendWindow;
use super::stream::{MAX_PACKET_BYTES, Outbox};
use super::timer::Timer;
use super::totals::Totals;
use crate::Result;
use crate::fec::crc::crc32;

/// A sender asks at least this often before it gives up, however the clock has jumped.
const MIN_QUESTIONS: u32 = 8;
/// The share of the peer's quiet time that is believed, since its clock may run fast.
const CLOCK_MARGIN: f64 = 0.99;
/// After this long without traffic, the peer may well have restarted or gone.
const LONG_REST_SECONDS: f64 = 2.0;

enum Phase {
    Closed,
    /// Waiting for an offer.
    Opening {
        nonce: u32,
    },
    /// The receiver starts the session at the first poll, and no data leaves before its answer.
    Offered(SendWindow),
    Open(SendWindow),
}

/// A question that has not been answered.
#[derive(Debug, Clone, Copy)]
struct Wait {
    deadline: f64,
    /// How often it was asked.
    questions: u16,
}

/// The time and the questions spent since the last progress.
#[derive(Debug, Clone, Copy)]
struct Stall {
    since: f64,
    questions: u32,
}

pub(super) struct Sender {
    config: LinkConfig,
    framing: Framing,
    terms: Terms,
    nonces: Nonces,
    pub outbox: Outbox,
    pub timer: Timer,
    armour: ArmourControl,
    phase: Phase,
    /// The last session, whose receiver knows which of the waiting packets it delivered.
    previous: Option<u32>,
    /// The number of the last question.
    serial: u16,
    wait: Option<Wait>,
    stall: Option<Stall>,
    /// When the last packet was acknowledged, if nothing has been sent since.
    resting_since: Option<f64>,
    /// Blocks that the last feedback had, beyond its base.
    blocks_held: usize,
}

impl Sender {
    pub fn new(config: &LinkConfig, framing: Framing) -> Self {
        let terms = Terms {
            version: VERSION,
            scheme: config.scheme as u8,
            body_bytes: (config.max_psdu_bytes - framing.layout.overhead_bytes()) as u16,
            fragment_bytes: config.fragment_bytes as u16,
        };
        Self {
            config: config.clone(),
            framing,
            terms,
            nonces: Nonces::new(config),
            outbox: Outbox::default(),
            timer: Timer::new(config),
            armour: ArmourControl::default(),
            phase: Phase::Closed,
            previous: None,
            serial: 0,
            wait: None,
            stall: None,
            resting_since: None,
            blocks_held: 0,
        }
    }

    pub fn body_bytes(&self) -> usize {
        self.terms.body_bytes.into()
    }

    /// Queues `packet`, unless there is already enough to keep the window full.
    pub fn send(&mut self, packet: &[u8]) -> bool {
        if matches!(self.phase, Phase::Closed) {
            self.nonces.next(crc32(packet).into());
        }
        let limit_bytes = (WINDOW_BLOCKS + 1) * self.body_bytes() + 2 * MAX_PACKET_BYTES;
        self.outbox.push(packet, limit_bytes)
    }

    /// From when on there is a frame to send.
    pub fn due(&self) -> Option<f64> {
        let due = self.wait.map_or(f64::NEG_INFINITY, |wait| wait.deadline);
        (!self.outbox.is_empty()).then_some(due)
    }

    pub fn awaits_answer(&self) -> bool {
        self.wait.is_some()
    }

    pub fn is_mid_round(&self) -> bool {
        matches!(&self.phase, Phase::Open(window) if window.is_mid_round())
    }

    /// The next frame, once one is [`Self::due`].
    pub fn poll(&mut self, now: f64, totals: &mut Totals) -> Option<Vec<u8>> {
        let stall = *self.stall.get_or_insert(Stall {
            since: now,
            questions: 0,
        });
        if now - stall.since >= self.config.give_up_seconds && stall.questions >= MIN_QUESTIONS {
            self.outbox.fail_all();
            self.close();
            self.stall = None;
            return None;
        }
        // What leaves for a peer that has restarted may have to fail. So after a rest the sender
        // polls first, unless it would be delaying one packet in a lively exchange.
        let in_doubt = |since| self.outbox.len() > 1 || now - since > LONG_REST_SECONDS;
        let polls_first = self.resting_since.take().is_some_and(in_doubt);
        if self.wait.is_some() {
            totals.timeouts += 1;
            self.armour.unanswered();
        } else if let Phase::Open(window) = &mut self.phase
            && !polls_first
            && let Some(psdu) = window.next_frame(&mut self.outbox, self.config.round_frames, now)
        {
            self.timer.transmit(&psdu, now);
            return Some(psdu);
        }
        totals.control_frames_sent += 1;
        self.stall = Some(Stall {
            questions: stall.questions.saturating_add(1),
            ..stall
        });
        Some(self.ask(now))
    }

    /// Asks for a session or for feedback, and starts to wait.
    fn ask(&mut self, now: f64) -> Vec<u8> {
        self.serial = self.serial.wrapping_add(1);
        let (armour, _) = self.armour.armour().fit(self.body_bytes());
        let question = self.question(now);
        let psdu = armour.frame(&self.framing, &question);
        self.timer.transmit(&psdu, now);
        self.timer.asked(self.serial);
        self.wait = Some(Wait {
            deadline: self.timer.deadline(now, self.nonces.chance()),
            questions: self.wait.map_or(1, |wait| wait.questions.saturating_add(1)),
        });
        psdu
    }

    fn question(&mut self, now: f64) -> Message {
        let nonce = match &self.phase {
            Phase::Closed => self.nonces.next(now.to_bits()),
            Phase::Opening { nonce } => *nonce,
            Phase::Offered(window) | Phase::Open(window) => {
                return Message::Poll(Poll {
                    session: window.session,
                    serial: self.serial,
                    blocks_sent: window.end() as u8,
                    more: self.outbox.has_unsent(),
                });
            }
        };
        self.phase = Phase::Opening { nonce };
        Message::Open(Open {
            nonce,
            terms: self.terms,
            previous: self.previous,
        })
    }

    fn session(&self) -> Option<u32> {
        match &self.phase {
            Phase::Offered(window) | Phase::Open(window) => Some(window.session),
            Phase::Closed | Phase::Opening { .. } => None,
        }
    }

    fn close(&mut self) {
        self.previous = self.session().or(self.previous);
        self.phase = Phase::Closed;
        self.wait = None;
        self.blocks_held = 0;
    }

    pub fn on_reset(&mut self, session: u32) {
        if self.session() == Some(session) {
            self.close();
        }
    }

    pub fn on_offer(&mut self, offer: &Offer, now: f64) -> Result<()> {
        if !matches!(self.phase, Phase::Opening { nonce } if nonce == offer.nonce) {
            return Ok(());
        }
        let recovery = recovery::for_session(self.terms, &self.config)?;
        if !offer
            .delivered
            .is_some_and(|count| self.outbox.acknowledge(count))
        {
            // A receiver that has since restarted may have delivered these. Sending them again
            // could repeat them, and dropping them in silence could lose them.
            self.outbox
                .fail_departed(now - CLOCK_MARGIN * f64::from(offer.quiet_ms) / 1e3);
        }
        self.outbox.rewind();
        let window = SendWindow::new(
            offer.session,
            self.framing.clone(),
            recovery,
            self.body_bytes(),
        );
        self.phase = Phase::Offered(window);
        self.wait = None;
        self.timer.end_backoff();
        if self.outbox.is_empty() {
            self.stall = None;
        }
        Ok(())
    }

    /// Takes `feedback`, and says whether it answered the open question.
    pub fn on_feedback(
        &mut self,
        feedback: &Feedback,
        intact: bool,
        now: f64,
        totals: &mut Totals,
    ) -> bool {
        if self.session() != Some(feedback.session) {
            return false;
        }
        self.timer.answered(feedback.serial, now);
        let age = self.serial.wrapping_sub(feedback.serial);
        if self
            .wait
            .take_if(|wait| age < wait.questions.min(REMEMBERED_PLANS as u16))
            .is_none()
        {
            return false;
        }
        self.armour.answered(intact);
        self.phase = match std::mem::replace(&mut self.phase, Phase::Closed) {
            Phase::Offered(window) => {
                totals.sessions += 1;
                Phase::Open(window)
            }
            phase => phase,
        };
        self.advance(feedback, now, totals);
        true
    }

    fn advance(&mut self, feedback: &Feedback, now: f64, totals: &mut Totals) {
        let Phase::Open(window) = &mut self.phase else {
            return;
        };
        let (base, blocks_held) = (window.base, self.blocks_held);
        let consistent = window.apply(feedback, totals)
            && self.outbox.acknowledge(feedback.delivered)
            && !self.outbox.is_overdue(window.base);
        if !consistent {
            return self.close();
        }
        self.blocks_held = feedback
            .requests
            .iter()
            .filter(|r| **r == Request::Nothing)
            .count();
        let progressed = window.base != base || self.blocks_held > blocks_held;
        self.resting_since = self.outbox.is_empty().then_some(now);
        if progressed || self.outbox.is_empty() {
            self.stall = None;
        }
        if self.stall.is_none() || window.has_frame(&self.outbox) {
            self.timer.end_backoff();
        } else {
            // The peer's user is not collecting packets. Asking again at once would only fill the air.
            let deadline = self.timer.deadline(now, self.nonces.chance());
            self.wait = Some(Wait {
                deadline,
                questions: 0,
            });
        }
    }
}
