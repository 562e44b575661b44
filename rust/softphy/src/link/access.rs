//! A link that waits for the channel before each frame.

use super::end::{Link, Transmit};
use crate::Result;
use crate::mac::{Access, Csma};

impl Link {
    /// As [`Link::poll_frame_with_csma`], for a link that leaves its radio's settings alone.
    pub fn poll_with_csma(
        &mut self,
        now: f64,
        csma: &mut Csma,
        is_busy: bool,
    ) -> Result<Option<Vec<u8>>> {
        self.refuse_if_adapting()?;
        Ok(self
            .poll_frame_with_csma(now, csma, is_busy)?
            .map(|frame| frame.psdu))
    }

    /// As [`Link::poll_frame`], but gives a frame only when `csma` has won the channel, which
    /// `is_busy` now or not. It is next worth calling at [`Csma::next_poll`], or else at
    /// [`Link::next_poll`].
    ///
    /// The next backoff starts when the frame has left. That is judged by its nominal rate, until
    /// the radio is measured to be faster.
    pub fn poll_frame_with_csma(
        &mut self,
        now: f64,
        csma: &mut Csma,
        is_busy: bool,
    ) -> Result<Option<Transmit>> {
        let own_time = self.clock.advance(now)?;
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
            Access::Drop => self.poll_frame(now).map(|_| None),
            Access::Transmit => {
                // Timing each frame on its own keeps this pacing from being measured as the radio's rate.
                self.sender.timing.queue.falls_idle(own_time);
                Ok(self.poll_frame(now)?.inspect(|_| {
                    csma.transmits_until(now + self.sender.timing.last_airtime_seconds());
                }))
            }
        }
    }
}
