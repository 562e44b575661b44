//! The receiving half of a link: it grants sessions, delivers packets and answers polls.

use super::armour::Armour;
use super::config::LinkConfig;
use super::heard::Heard;
use super::label::Label;
use super::mac::Framing;
use super::message::{FEEDBACK_HEADER_BYTES, Feedback, Message, Offer, Open, Poll};
use super::nonce::Nonces;
use super::receive_window::ReceiveWindow;
use super::recovery;
use super::stream::{Inbox, Reassembler};
use super::totals::Totals;
use crate::Result;

struct Session {
    window: ReceiveWindow,
    stream: Reassembler,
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
    live: Option<Session>,
    /// The session last offered, with the nonce that asked for it. Only a poll starts it, so a
    /// stray copy of an old request cannot end the live one.
    offered: Option<(u32, ReceiveWindow)>,
    /// The session last ended, and the packets that it delivered.
    ended: Option<(u32, u32)>,
    question: Option<(Question, Armour)>,
}

impl Receiver {
    pub fn new(config: &LinkConfig, framing: Framing) -> Self {
        Self {
            config: config.clone(),
            framing,
            nonces: Nonces::new(config),
            inbox: Inbox::default(),
            live: None,
            offered: None,
            ended: None,
            question: None,
        }
    }

    pub fn window(&self) -> Option<&ReceiveWindow> {
        self.live.as_ref().map(|live| &live.window)
    }

    pub fn owes_answer(&self) -> bool {
        self.question.is_some()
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

    /// Uses `heard` if it is a block or a repair of the live session, and says which it was.
    pub fn on_data(&mut self, heard: &Heard, totals: &mut Totals) -> Option<Label> {
        let label = self.live.as_mut()?.window.absorb(heard, totals)?;
        self.deliver(totals);
        Some(label)
    }

    pub fn on_open(&mut self, open: Open, armour: Armour, now: f64) -> Result<()> {
        if self
            .offered
            .as_ref()
            .is_none_or(|(nonce, _)| *nonce != open.nonce)
        {
            let recovery = recovery::for_session(open.terms, &self.config)?;
            let session = self.nonces.next(now.to_bits() ^ u64::from(open.nonce));
            let body_bytes = open.terms.body_bytes.into();
            let window = ReceiveWindow::new(session, self.framing.clone(), recovery, body_bytes);
            self.offered = Some((open.nonce, window));
        }
        if self
            .window()
            .is_some_and(|window| Some(window.session) == open.previous)
        {
            self.end_session();
        }
        self.question = Some((Question::Open(open), armour));
        Ok(())
    }

    /// Takes `poll`, and says whether it is news.
    pub fn on_poll(&mut self, poll: Poll, armour: Armour, totals: &mut Totals) -> bool {
        if let Some((_, window)) = self
            .offered
            .take_if(|(_, window)| window.session == poll.session)
        {
            self.end_session();
            self.live = Some(Session {
                window,
                stream: Reassembler::default(),
            });
        }
        if let Some(live) = self
            .live
            .as_mut()
            .filter(|live| live.window.session == poll.session)
        {
            if live.window.is_stale(&poll) {
                return false;
            }
            live.window.end_round(totals);
            self.deliver(totals);
        }
        self.question = Some((Question::Poll(poll), armour));
        true
    }

    /// The answer to the last question, for a frame with a body of `body_bytes`.
    pub fn answer(
        &mut self,
        body_bytes: usize,
        uptime_seconds: f64,
        takes_turn: bool,
    ) -> Option<(Message, Armour)> {
        let (question, armour) = self.question.take()?;
        let (armour, room_bytes) = armour.fit(body_bytes);
        let message = match question {
            Question::Open(open) => Message::Offer(self.offer(&open, uptime_seconds)?),
            Question::Poll(poll) => self.feedback(&poll, room_bytes, takes_turn),
        };
        Some((message, armour))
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
            session: self.offered.as_ref()?.1.session,
            delivered: previous.map(|(_, delivered)| delivered as u16),
            quiet_ms: (quiet_seconds * 1e3) as u32,
        })
    }

    fn feedback(&mut self, poll: &Poll, room_bytes: usize, takes_turn: bool) -> Message {
        let session = poll.session;
        let Some(live) = self
            .live
            .as_mut()
            .filter(|live| live.window.session == session)
        else {
            return Message::Reset { session };
        };
        Message::Feedback(Feedback {
            session,
            serial: poll.serial,
            delivered: live.stream.delivered as u16,
            base: live.window.base as u8,
            requests: live
                .window
                .plan(poll, 8 * (room_bytes - FEEDBACK_HEADER_BYTES)),
            takes_turn,
        })
    }
}
