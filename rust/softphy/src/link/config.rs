//! What a user chooses about a link.

use super::mac::Layout;
use crate::frame::{Hint, Phy};
use crate::names::named_choices;
use crate::radio::Radio;
use crate::{Error, Result};
use std::fmt::Display;
use std::ops::RangeInclusive;

/// Blocks that may be unacknowledged at once. A long round trip raises the limit from the first
/// towards the second, which is half of what feedback can count.
pub(super) const WINDOW_BLOCKS: RangeInclusive<usize> = 128..=1024;
/// The least room for data in a frame, which every control message fits in.
pub(super) const MIN_BODY_BYTES: usize = 32;
pub(super) const FRAGMENT_BYTES: RangeInclusive<usize> = 4..=4095;

/// How a link recovers a damaged frame.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Scheme {
    /// Sends the whole frame again.
    Arq = 0,
    /// Puts a checksum on each fragment of a frame, and sends the failed fragments again.
    Fragments = 1,
    /// The thesis's PP-ARQ: sends again the runs that the hints doubt, and checksums of the rest.
    PpArq = 2,
    /// Sends as much parity as the hints call for, having learned how often they are wrong.
    Adaptive = 3,
    /// Sends the whole frame again, as parity every other time, and decodes the copies together.
    Spac = 4,
}

named_choices!(Scheme, "scheme", {
    Arq => "arq",
    Fragments => "fragments",
    PpArq => "pparq",
    Adaptive => "adaptive",
    Spac => "spac",
});

/// The settings of one end of a link. The ends must agree on `phy`, `pan` and each other's
/// address, and on nothing else: a sender tells its receiver the scheme and the sizes.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct LinkConfig {
    /// How this end's frames are recovered.
    pub scheme: Scheme,
    /// The radio, which decides the MAC header and the FCS.
    pub phy: Phy,
    radio: Option<&'static Radio>,
    /// This end's address.
    pub address: u16,
    /// The other end's address.
    pub peer: u16,
    /// The network: the PAN identifier of 802.15.4, and part of each 802.11 address.
    pub pan: u16,
    /// Tells this run from earlier ones at the same address. Give a random number.
    pub seed: u64,
    /// The longest PSDU to transmit, FCS included.
    pub max_psdu_bytes: usize,
    /// A first guess at the radio's rate in bit/s. The link measures the true one.
    pub bit_rate: f64,
    /// Frames to send before asking for feedback, from 1 to 128. Repairs may make a round longer,
    /// and so does streaming over a long round trip.
    pub round_frames: usize,
    /// How long a packet may wait without any progress of the link before it fails. May be infinite.
    pub give_up_seconds: f64,
    /// Whether the two ends take turns, as they must if a radio is deaf while it transmits.
    pub half_duplex: bool,
    /// [`Scheme::PpArq`] asks again for symbols whose hint is below this, from 1 to 15.
    pub hint_threshold: u8,
    /// Data in each fragment of [`Scheme::Fragments`].
    pub fragment_bytes: usize,
    /// Whether the link chooses each frame's rate, length and postamble, which
    /// [`Link::poll_frame`](super::Link::poll_frame) gives. See [`LinkConfig::adapting_radio`].
    pub adapt_radio: bool,
}

impl LinkConfig {
    /// The default settings for the usual radio of `phy`.
    pub fn new(scheme: Scheme, phy: Phy, address: u16, peer: u16) -> Self {
        Self {
            radio: None,
            ..Self::for_radio(scheme, Radio::of(phy), address, peer)
        }
    }

    /// The same for any radio, which need not be the usual one of its format of frames.
    pub fn for_radio(scheme: Scheme, radio: &'static Radio, address: u16, peer: u16) -> Self {
        let (max_psdu_bytes, bit_rate) =
            (radio.usual_psdu_bytes, radio.default_rates()[0].bit_rate);
        // The thesis's best size for long frames (figure 5-30), or a quarter of an 802.15.4 block.
        let fragment_bytes = if max_psdu_bytes > 1000 { 50 } else { 27 };
        Self {
            scheme,
            phy: radio.phy,
            radio: Some(radio),
            address,
            peer,
            pan: 0x5350,
            seed: 0,
            max_psdu_bytes,
            bit_rate,
            round_frames: 48,
            give_up_seconds: 30.0,
            half_duplex: true,
            hint_threshold: 8,
            fragment_bytes,
            adapt_radio: false,
        }
    }

    /// Turns `adapt_radio` on, and lets the link use the radio's longest frames.
    #[must_use]
    pub fn adapting_radio(self) -> Self {
        Self {
            adapt_radio: true,
            max_psdu_bytes: self.radio().max_psdu_bytes(),
            ..self
        }
    }

    /// The radio whose rates the link may choose among.
    pub fn radio(&self) -> &'static Radio {
        let named = self.radio.filter(|radio| radio.phy == self.phy);
        named.unwrap_or_else(|| Radio::of(self.phy))
    }

    pub(super) fn validate(&self) -> Result<()> {
        if self.address == self.peer {
            let reason = format!("{} is also this end's address", self.peer);
            return Err(Error::parameter("peer", reason));
        }
        let shortest = Layout::of(self.phy).overhead_bytes() + MIN_BODY_BYTES;
        let psdu_bytes = shortest..=self.phy.max_psdu_bytes();
        within("max_psdu_bytes", self.max_psdu_bytes, psdu_bytes)?;
        within("bit_rate", self.bit_rate, 1.0..=1e12)?;
        within(
            "round_frames",
            self.round_frames,
            1..=*WINDOW_BLOCKS.start(),
        )?;
        within(
            "give_up_seconds",
            self.give_up_seconds,
            1e-3..=f64::INFINITY,
        )?;
        within(
            "hint_threshold",
            self.hint_threshold,
            1..=Hint::SURE.value(),
        )?;
        within("fragment_bytes", self.fragment_bytes, FRAGMENT_BYTES)
    }
}

fn within<T: PartialOrd + Display>(
    name: &'static str,
    value: T,
    allowed: RangeInclusive<T>,
) -> Result<()> {
    if allowed.contains(&value) {
        return Ok(());
    }
    let (low, high) = allowed.into_inner();
    let reason = format!("{value} is not between {low} and {high}");
    Err(Error::parameter(name, reason))
}
