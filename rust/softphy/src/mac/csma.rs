//! Carrier sense multiple access: wait a random time, listen, and wait longer if the channel is busy.
//!
//! This is the unslotted procedure of IEEE 802.15.4, with each radio's own times. Unlike 802.11's, a
//! backoff goes on counting while the channel is busy.

use crate::frame::Phy;
use crate::radio::Radio;
use crate::random::Nonces;
use crate::{Counters, Error, Result};

const MAX_EXPONENT: u32 = 16;
/// A step back of more than this is a clock that was set.
const MAX_DISORDER_SECONDS: f64 = 1.0;

/// The settings of a [`Csma`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct CsmaConfig {
    /// The unit of backoff. It should cover the time from one radio's decision to send until
    /// another can sense the frame.
    pub slot_seconds: f64,
    /// How long the radio listens after each backoff.
    pub listen_seconds: f64,
    /// A frame's first backoff is from 0 to 2^`min_exponent` - 1 slots.
    pub min_exponent: u32,
    /// The exponent grows by 1 each time the channel is busy, up to this.
    pub max_exponent: u32,
    /// A frame is dropped once it has found the channel busy for this long. May be infinite.
    pub patience_seconds: f64,
    /// Decides the backoffs. Neighbours need different seeds.
    pub seed: u64,
}

impl CsmaConfig {
    /// The default settings for a radio.
    pub fn new(phy: Phy) -> Self {
        Self::for_radio(Radio::of(phy))
    }

    /// The default settings for any radio.
    pub fn for_radio(radio: &Radio) -> Self {
        Self {
            slot_seconds: radio.csma.slot_seconds,
            listen_seconds: radio.csma.listen_seconds,
            min_exponent: radio.csma.min_exponent,
            max_exponent: 5,
            patience_seconds: 1.0,
            seed: 0,
        }
    }

    fn check(&self) -> Result<()> {
        let times = [
            ("slot_seconds", self.slot_seconds, 1.0),
            ("listen_seconds", self.listen_seconds, 1.0),
            ("patience_seconds", self.patience_seconds, f64::INFINITY),
        ];
        for (name, seconds, most) in times {
            if !(1e-7..=most).contains(&seconds) {
                let reason = format!("{seconds} is not from 1e-7 to {most} seconds");
                return Err(Error::parameter(name, reason));
            }
        }
        let (least, most) = (self.min_exponent, self.max_exponent);
        if most > MAX_EXPONENT {
            let reason = format!("{most} is above {MAX_EXPONENT}");
            return Err(Error::parameter("max_exponent", reason));
        }
        if least > most {
            let reason = format!("{least} is above max_exponent, {most}");
            return Err(Error::parameter("min_exponent", reason));
        }
        Ok(())
    }
}

/// What to do with the frame that waits.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Access {
    /// Ask again at [`Csma::next_poll`].
    Wait,
    /// Send it now.
    Transmit,
    /// Give it up, as if it had been lost.
    Drop,
}

#[derive(Debug, Clone, Copy)]
struct Backoff {
    since: f64,
    until: f64,
    exponent: u32,
}

/// Decides when one radio may send. It has no clock: times are in seconds from any origin.
#[derive(Debug)]
pub struct Csma {
    config: CsmaConfig,
    random: Nonces,
    backoff: Option<Backoff>,
    latest: f64,
    /// When this radio's own last frame ends.
    sending_until: f64,
    deferrals: u64,
    drops: u64,
}

impl Csma {
    /// A radio with no frame waiting.
    pub fn new(config: CsmaConfig) -> Result<Self> {
        config.check()?;
        Ok(Self {
            random: Nonces::seeded(config.seed, 0),
            config,
            backoff: None,
            latest: f64::NEG_INFINITY,
            sending_until: f64::NEG_INFINITY,
            deferrals: 0,
            drops: 0,
        })
    }

    /// Call this while a frame waits. `is_busy` is asked only when a backoff has run out.
    pub fn poll(&mut self, now: f64, is_busy: impl FnOnce() -> bool) -> Access {
        if !now.is_finite() {
            return Access::Wait;
        }
        if std::mem::replace(&mut self.latest, now) - now > MAX_DISORDER_SECONDS {
            (self.backoff, self.sending_until) = (None, f64::NEG_INFINITY);
        }
        let Some(backoff) = self.backoff else {
            let since = now.max(self.sending_until);
            return self.back_off(since, since, self.config.min_exponent);
        };
        if now < backoff.until {
            return Access::Wait;
        }
        self.backoff = None;
        if !is_busy() {
            return Access::Transmit;
        }
        self.deferrals += 1;
        if now - backoff.since >= self.config.patience_seconds {
            self.drops += 1;
            return Access::Drop;
        }
        let exponent = self.config.max_exponent.min(backoff.exponent + 1);
        self.back_off(backoff.since, now, exponent)
    }

    /// When the backoff under way runs out.
    pub fn next_poll(&self) -> Option<f64> {
        self.backoff.map(|backoff| backoff.until)
    }

    /// Ends the backoff, because no frame waits any more.
    pub fn cancel(&mut self) {
        self.backoff = None;
    }

    /// Notes that this radio transmits until `end`. The next backoff starts then.
    pub fn transmits_until(&mut self, end: f64) {
        (self.backoff, self.sending_until) = (None, end);
    }

    /// Totals so far: `deferrals`, the times that the channel was busy, and `access_failures`, the
    /// frames dropped.
    pub fn counters(&self) -> Counters {
        vec![
            ("deferrals", self.deferrals),
            ("access_failures", self.drops),
        ]
    }

    fn back_off(&mut self, since: f64, from: f64, exponent: u32) -> Access {
        let slots = (self.random.chance() * f64::from(1u32 << exponent)).floor();
        self.backoff = Some(Backoff {
            since,
            until: from + slots * self.config.slot_seconds + self.config.listen_seconds,
            exponent,
        });
        Access::Wait
    }
}
