//! The two ends of a replayed link, as stations of the engine. They never send at once.

use super::channel::Channel;
use super::stretch::Stretch;
use crate::engine::{NEVER, Pair, Station};
use softphy::link::Link;
use softphy::{Error, Result};

/// The engine's unit of time here is a nanosecond.
const TICKS_PER_SECOND: f64 = 1e9;

pub(super) struct Frame {
    psdu: Vec<u8>,
    end_seconds: f64,
}

/// A frame of the other end, and what the channel left of it.
pub(super) struct Arrival {
    pub sent: Vec<u8>,
    pub received: Option<Vec<u8>>,
}

pub(super) struct End<'a> {
    pub link: Link,
    /// Towards this end.
    channel: Channel<'a>,
    stretch: Stretch<'a>,
    /// No earlier than the end of the last frame in either direction.
    now: f64,
    sent: Option<Frame>,
    arrival: Option<Arrival>,
    error: Option<Error>,
}

impl<'a> End<'a> {
    pub fn new(link: Link, channel: Channel<'a>, stretch: Stretch<'a>) -> Self {
        Self {
            link,
            channel,
            stretch,
            now: 0.0,
            sent: None,
            arrival: None,
            error: None,
        }
    }

    /// The frame that came in the latest step, or the link's error in it.
    pub fn take_arrival(&mut self) -> Result<Option<Arrival>> {
        self.error.take().map_or(Ok(self.arrival.take()), Err)
    }
}

impl Station<Pair<Frame>> for End<'_> {
    /// This may be past, and the end that has waited longer then goes first.
    fn due(&self) -> i64 {
        (self.link.next_poll()).map_or(NEVER, |seconds| (seconds * TICKS_PER_SECOND) as i64)
    }

    fn run(&mut self, _: &Pair<Frame>, _horizon: i64) {
        self.now = self
            .link
            .next_poll()
            .map_or(self.now, |due| due.max(self.now));
        match self.link.poll(self.now) {
            Ok(Some(psdu)) => {
                self.now += 8.0 * self.stretch.airtime_bytes(psdu.len()) / self.stretch.bit_rate;
                self.sent = Some(Frame {
                    psdu,
                    end_seconds: self.now,
                });
            }
            Ok(None) => {}
            Err(error) => self.error = Some(error),
        }
    }

    fn take_signals(&mut self, signals: &mut Vec<Frame>) {
        signals.extend(self.sent.take());
    }

    fn arrive(&mut self, medium: &Pair<Frame>, frame: &Frame, (): &(), _now: i64) {
        self.now = self.now.max(frame.end_seconds);
        let received = self.channel.apply(&frame.psdu, &mut medium.random());
        if let Some((psdu, hints)) = &received {
            let hint_bits = self.stretch.link.phy.hint_bits();
            self.error = self.link.receive(psdu, hints, hint_bits, self.now).err();
        }
        self.arrival = Some(Arrival {
            sent: frame.psdu.clone(),
            received: received.map(|(psdu, _)| psdu),
        });
    }
}
