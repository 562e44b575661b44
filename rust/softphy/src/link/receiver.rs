//! The receiving half of a link: it grants sessions, delivers packets and answers polls.

use super::config::LinkConfig;
use super::control::Protection;
use super::mac::Framing;
use super::message::{Feedback, MAX_FEEDBACK_HEADER_BYTES, Message, Offer, Open, Poll, VERSION};
use super::receive_window::{Absorbed, ReceiveWindow};
use super::reception::Reception;
use super::schemes;
use super::stream::{Inbox, Reassembler};
use super::totals::Totals;
use super::tuning::ChannelMonitor;
use crate::Result;
use crate::random::Nonces;

struct Session {
    window: ReceiveWindow,
    stream: Reassembler,
    wants_reports: bool,
}

/// A question to be answered at the next chance to transmit, with what is known by then.
enum Question {
    Open(Open),
    Poll(Poll),
}

pub(super) struct Receiver {
    config: LinkConfig,
    framing: Framing,
    nonces: Nonces,
    pub inbox: Inbox,
    pub monitor: ChannelMonitor,
    live: Option<Session>,
    /// The session last offered, with the nonce that asked for it. Only a poll starts it, so a
    /// stray copy of an old request cannot end the live one.
    offered: Option<(u32, Session)>,
    /// The session last ended, and the packets that it delivered.
    ended: Option<(u32, u32)>,
    question: Option<Question>,
    /// That of the last question in a frame of its own. Answers copy it.
    protection: Protection,
}

impl Receiver {
    pub fn new(config: &LinkConfig, framing: Framing, nonces: Nonces) -> Self {
        Self {
            config: config.clone(),
            framing,
            nonces,
            inbox: Inbox::default(),
            monitor: ChannelMonitor::new(&config.radio().default_rates()),
            live: None,
            offered: None,
            ended: None,
            question: None,
            protection: Protection::NONE,
        }
    }

    pub fn window(&self) -> Option<&ReceiveWindow> {
        self.live.as_ref().map(|live| &live.window)
    }

    pub fn owes_answer(&self) -> bool {
        self.question.is_some()
    }

    /// The poll that is to be answered next.
    pub fn open_poll(&self) -> Option<&Poll> {
        match &self.question {
            Some(Question::Poll(poll)) => Some(poll),
            _ => None,
        }
    }

    fn end_session(&mut self) {
        if let Some(live) = self.live.take() {
            self.ended = Some((live.window.session, live.stream.delivered));
        }
    }

    /// Turns the blocks that are next in order into packets.
    pub fn deliver(&mut self, totals: &mut Totals) {
        while let Some(live) = &mut self.live
            && !self.inbox.is_full()
            && let Some(data) = live.window.pop()
        {
            if live
                .stream
                .push(live.window.session, &data, &mut self.inbox)
                .is_err()
            {
                // A wrong block passed its FCS. The sender will go back to this packet in a new session.
                totals.crc_failures += 1;
                self.end_session();
            }
        }
    }

    /// Uses `frame` if it carries a block or a repair of the live session.
    pub fn on_data(&mut self, frame: &Reception, totals: &mut Totals) -> Option<Absorbed> {
        let window = &mut self.live.as_mut()?.window;
        let (absorbed, session) = (window.absorb(frame, totals)?, window.session);
        let label = absorbed.label;
        if let Some(number) = label
            .content
            .block()
            .filter(|_| frame.measured.found_by_postamble)
        {
            self.monitor.rescued(window.useful_share(number));
        }
        self.deliver(totals);
        if let Some(serial) = label.poll {
            let poll = Poll {
                session,
                serial,
                more: label.more,
                grant: None,
            };
            self.on_poll(poll, self.protection, totals);
        }
        Some(absorbed)
    }

    pub fn on_open(&mut self, open: Open, protection: Protection, now: f64) -> Result<()> {
        if self
            .offered
            .as_ref()
            .is_none_or(|(nonce, _)| *nonce != open.nonce)
        {
            let recovery = schemes::for_session(open.terms, &self.config)?;
            let number = self.nonces.next(now.to_bits() ^ u64::from(open.nonce));
            let body_bytes = open.terms.body_bytes.into();
            let session = Session {
                window: ReceiveWindow::new(number, self.framing.clone(), recovery, body_bytes),
                stream: Reassembler::default(),
                wants_reports: open.terms.wants_reports,
            };
            self.offered = Some((open.nonce, session));
        }
        if self
            .window()
            .is_some_and(|window| Some(window.session) == open.previous)
        {
            self.end_session();
        }
        (self.question, self.protection) = (Some(Question::Open(open)), protection);
        Ok(())
    }

    /// Takes `poll`, unless it is stale.
    pub fn on_poll(&mut self, poll: Poll, protection: Protection, totals: &mut Totals) {
        let is_polled = |session: &Session| session.window.session == poll.session;
        if let Some((_, session)) = self.offered.take_if(|(_, session)| is_polled(session)) {
            self.end_session();
            self.live = Some(session);
        }
        if let Some(live) = self.live.as_mut().filter(|live| is_polled(live)) {
            if live.window.is_stale(poll.serial) {
                return;
            }
            live.window.end_round(totals);
            self.deliver(totals);
        }
        (self.question, self.protection) = (Some(Question::Poll(poll)), protection);
    }

    /// The answer to the last question, for a frame with a body of `body_bytes`.
    pub fn answer(
        &mut self,
        body_bytes: usize,
        uptime_seconds: f64,
    ) -> Option<(Message, Protection)> {
        let (protection, room_bytes) = self.protection.fit(body_bytes);
        let message = match self.question.take()? {
            Question::Open(open) => Message::Offer(self.offer(&open, uptime_seconds)?),
            Question::Poll(poll) => self.feedback(&poll, room_bytes),
        };
        Some((message, protection))
    }

    fn offer(&self, open: &Open, uptime_seconds: f64) -> Option<Offer> {
        let previous = self
            .ended
            .filter(|&(session, _)| Some(session) == open.previous);
        let quiet_seconds = if self.inbox.delivered_total == 0 {
            uptime_seconds
        } else {
            0.0
        };
        Some(Offer {
            nonce: open.nonce,
            session: self.offered.as_ref()?.1.window.session,
            delivered: previous.map(|(_, delivered)| delivered as u16),
            quiet_ms: (quiet_seconds * 1e3) as u32,
        })
    }

    fn feedback(&mut self, poll: &Poll, room_bytes: usize) -> Message {
        let (session, version) = (poll.session, VERSION);
        let Some(live) = self
            .live
            .as_mut()
            .filter(|live| live.window.session == session)
        else {
            return Message::Reset { session, version };
        };
        let room_bits = 8 * (room_bytes - MAX_FEEDBACK_HEADER_BYTES);
        let (requests, truncated) = live.window.plan(poll.serial, room_bits);
        let report = self.monitor.report();
        Message::Feedback(Feedback {
            session,
            serial: poll.serial,
            delivered: live.stream.delivered,
            base: live.window.base,
            requests,
            truncated,
            report: if live.wants_reports {
                report
            } else {
                Default::default()
            },
            ..Feedback::default()
        })
    }
}
