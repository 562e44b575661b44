//! Which of two half-duplex ends may transmit.
//!
//! An end waits while its peer's frames say that more follow. A poll hands the channel over, unless
//! the peer streams: then it grants some airtime after the feedback, and keeps the rest.

#[derive(Debug)]
pub(super) struct Turns {
    half_duplex: bool,
    /// If both ends claim the channel, this one goes on.
    pub has_priority: bool,
    /// Until when the peer is taken to be on the air.
    held_until: f64,
    /// Until when this end may transmit all the same.
    pub granted_until: Option<f64>,
    /// Whether this end's last frame told the peer to wait.
    pub claims: bool,
}

impl Turns {
    pub fn new(half_duplex: bool, has_priority: bool) -> Self {
        Self {
            half_duplex,
            has_priority,
            held_until: f64::NEG_INFINITY,
            granted_until: None,
            claims: false,
        }
    }

    /// Notes that the peer stays on the air, so that this end waits `until` then; or that it does not.
    pub fn hold(&mut self, until: Option<f64>) {
        let until_latest = until
            .filter(|_| self.half_duplex)
            .map(|until| until.max(self.held_until));
        self.held_until = until_latest.unwrap_or(f64::NEG_INFINITY);
        if until.is_some() && !self.has_priority {
            self.claims = false;
        }
    }

    /// Whether a hold has run out without the peer ending it. It says so only once.
    pub fn take_lapse(&mut self, now: f64) -> bool {
        let lapsed = self.held_until.is_finite() && self.held_until <= now;
        if lapsed {
            self.hold(None);
        }
        lapsed
    }

    /// When this end may next hand over a frame that would leave at `start`.
    pub fn free_from(&self, start: f64) -> f64 {
        let is_granted = self.granted_until.is_some_and(|until| start < until);
        match is_granted || (self.claims && self.has_priority) {
            true => f64::NEG_INFINITY,
            false => self.held_until,
        }
    }
}
