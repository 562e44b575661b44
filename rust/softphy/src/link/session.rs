//! How a sender opens a session, and when it gives packets up.

use super::config::LinkConfig;
use super::mac::Framing;
use super::message::{Message, Offer, Open, Poll, Terms, VERSION};
use super::schemes;
use super::send_window::SendWindow;
use super::stream::{Moment, Outbox};
use crate::Result;
use crate::random::Nonces;

/// A sender asks at least this often before it gives a packet up, however the clock has jumped.
const MIN_QUESTIONS: u64 = 8;
/// The share of the peer's quiet time that is believed, since its clock may run fast.
const CLOCK_MARGIN: f64 = 0.99;
/// While Open goes unanswered, one question in so many is a poll for no session. A peer of another
/// version sends no answer to Open, but answers that poll with a Reset that shows its version.
const VERSION_PROBE_INTERVAL: u16 = 8;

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

/// One direction's packets, and the session that carries them.
pub(super) struct Session {
    config: LinkConfig,
    framing: Framing,
    pub terms: Terms,
    pub outbox: Outbox,
    phase: Phase,
    /// The last session, whose receiver knows which of the waiting packets it delivered.
    previous: Option<u32>,
    questions: u64,
    last_progress: Option<Moment>,
    /// The count of questions when the session started.
    started_at_question: u64,
}

impl Session {
    pub fn new(config: &LinkConfig, framing: Framing) -> Self {
        Self {
            config: config.clone(),
            terms: Terms {
                version: VERSION,
                scheme: config.scheme as u8,
                body_bytes: (config.max_psdu_bytes - framing.layout.overhead_bytes()) as u16,
                fragment_bytes: config.fragment_bytes as u16,
                wants_reports: config.adapt_radio,
            },
            framing,
            outbox: Outbox::default(),
            phase: Phase::Closed,
            previous: None,
            questions: 0,
            last_progress: None,
            started_at_question: 0,
        }
    }

    pub fn is_closed(&self) -> bool {
        matches!(self.phase, Phase::Closed)
    }

    /// Its number, once it has been offered.
    pub fn number(&self) -> Option<u32> {
        match &self.phase {
            Phase::Offered(window) | Phase::Open(window) => Some(window.session),
            Phase::Closed | Phase::Opening { .. } => None,
        }
    }

    /// The window, once data may leave.
    pub fn window(&self) -> Option<&SendWindow> {
        match &self.phase {
            Phase::Open(window) => Some(window),
            _ => None,
        }
    }

    /// The same, with the packets that feed it.
    pub fn window_mut(&mut self) -> Option<(&mut SendWindow, &mut Outbox)> {
        match &mut self.phase {
            Phase::Open(window) => Some((window, &mut self.outbox)),
            _ => None,
        }
    }

    /// Starts an offered session, whose first poll was answered. False for any other.
    pub fn start(&mut self) -> bool {
        let was_offered = matches!(self.phase, Phase::Offered(_));
        self.phase = match std::mem::replace(&mut self.phase, Phase::Closed) {
            Phase::Offered(window) => Phase::Open(window),
            phase => phase,
        };
        if was_offered {
            self.started_at_question = self.questions;
        }
        was_offered
    }

    pub fn close(&mut self) {
        self.previous = self.number().or(self.previous);
        self.phase = Phase::Closed;
    }

    /// The message that asks for a session, or else `poll` with the session's number filled in. It
    /// follows so many `unanswered` ones.
    pub fn question(
        &mut self,
        poll: Poll,
        unanswered: u16,
        nonces: &mut Nonces,
        now: f64,
    ) -> Message {
        self.count_question();
        let nonce = match &self.phase {
            Phase::Closed => nonces.next(now.to_bits()),
            Phase::Opening { nonce } if (unanswered + 1).is_multiple_of(VERSION_PROBE_INTERVAL) => {
                return Message::Poll(Poll {
                    session: *nonce,
                    ..poll
                });
            }
            Phase::Opening { nonce } => *nonce,
            Phase::Offered(window) | Phase::Open(window) => {
                return Message::Poll(Poll {
                    session: window.session,
                    ..poll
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

    pub fn count_question(&mut self) {
        self.questions += 1;
    }

    /// Takes `offer`, and says whether it was awaited.
    pub fn on_offer(&mut self, offer: &Offer, now: f64) -> Result<bool> {
        if !matches!(self.phase, Phase::Opening { nonce } if nonce == offer.nonce) {
            return Ok(false);
        }
        let recovery = schemes::for_session(self.terms, &self.config)?;
        if !offer
            .delivered
            .is_some_and(|count| self.outbox.settle(count))
        {
            // A receiver that has since restarted may have delivered these. Sending them again
            // could repeat them, and dropping them in silence could lose them.
            let quiet_seconds = CLOCK_MARGIN * f64::from(offer.quiet_ms) / 1e3;
            self.outbox.fail_departed(now - quiet_seconds);
        }
        self.outbox.rewind();
        let (framing, body_bytes) = (self.framing.clone(), self.terms.body_bytes.into());
        self.phase = Phase::Offered(SendWindow::new(
            offer.session,
            framing,
            recovery,
            body_bytes,
        ));
        Ok(true)
    }

    fn moment(&self, seconds: f64) -> Moment {
        let questions = self.questions;
        Moment { seconds, questions }
    }

    pub fn progressed(&mut self, now: f64) {
        self.last_progress = Some(self.moment(now));
    }

    /// Fails each packet that has waited `give_up_seconds` without any progress, and no younger one.
    /// True if that ended the session, or left nothing to open one for.
    pub fn give_up_overdue(&mut self, now: f64) -> bool {
        let (now, patience_seconds) = (self.moment(now), self.config.give_up_seconds);
        self.outbox.stamp(now);
        let is_long_ago = |then: &Moment| {
            now.seconds - then.seconds >= patience_seconds
                && now.questions - then.questions >= MIN_QUESTIONS
        };
        let stalled = self.last_progress.as_ref().is_none_or(is_long_ago);
        // A failure ends the session, so one that has just started first gets a chance to deliver.
        let is_new =
            self.window().is_some() && now.questions - self.started_at_question < MIN_QUESTIONS;
        let failed = stalled && !is_new && self.outbox.fail_offered(is_long_ago);
        let ends = failed && (self.window().is_some() || self.outbox.is_empty());
        if ends {
            self.close();
        }
        ends
    }
}
