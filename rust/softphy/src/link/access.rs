//! A link that waits for the channel before each frame.

use super::Link;
use crate::Result;
use crate::mac::{Access, Csma};

impl Link {
    /// As [`Link::poll`], but gives a frame only when `csma` has won the channel, which `is_busy`
    /// now or not. It is next worth calling at [`Csma::next_poll`], or else at [`Link::next_poll`].
    ///
    /// The next backoff starts when the frame has left, as judged by the link's `bit_rate`.
    pub fn poll_with_csma(
        &mut self,
        now: f64,
        csma: &mut Csma,
        is_busy: bool,
    ) -> Result<Option<Vec<u8>>> {
        self.clock.advance(now)?;
        if self
            .next_poll()
            .is_none_or(|due| due > self.clock.callers_time(f64::NEG_INFINITY))
        {
            csma.cancel();
            return Ok(None);
        }
        match csma.poll(now, || is_busy) {
            Access::Wait => Ok(None),
            // The protocol takes the frame for lost, and so in the end gives up.
            Access::Drop => self.poll(now).map(|_| None),
            Access::Transmit => Ok(self.poll(now)?.inspect(|psdu| {
                csma.transmits_until(now + self.sender.timer.airtime_seconds(psdu));
            })),
        }
    }
}
