//! Some frames of a traced link, and what airtime costs there.

use super::fates::TracedLink;
use softphy::Result;
use softphy::radio::{Radio, Settings};

/// The length of the frame on which a radio's overhead is taken, with the rounding to whole symbols.
const PROBE_BYTES: usize = 10;

/// Airtime is counted in bytes at `bit_rate`.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Stretch<'a> {
    pub link: TracedLink<'a>,
    pub postamble: bool,
    pub bit_rate: f64,
    pub preamble_bytes: f64,
    /// Zero without `postamble`.
    pub postamble_bytes: f64,
}

impl<'a> Stretch<'a> {
    /// `link` must have a frame.
    pub fn new(link: TracedLink<'a>, postamble: bool) -> Result<Self> {
        let (radio, mut settings) = (Radio::of(link.phy), Settings::new());
        if let Some(encoding) = link
            .key
            .encoding
            .filter(|_| radio.tx_option("encoding").is_some())
        {
            settings.set("encoding", encoding);
        }
        let rate = radio.rate(radio.sample_rate(&settings)?, &settings)?;
        let bytes_per_second = rate.bit_rate / 8.0;
        Ok(Self {
            link,
            postamble,
            bit_rate: rate.bit_rate,
            preamble_bytes: rate.airtime_seconds(PROBE_BYTES, false) * bytes_per_second
                - PROBE_BYTES as f64,
            postamble_bytes: f64::from(postamble) * rate.postamble_seconds * bytes_per_second,
        })
    }

    pub fn airtime_bytes(&self, psdu_bytes: usize) -> f64 {
        self.preamble_bytes + psdu_bytes as f64 + self.postamble_bytes
    }

    /// The airtime of the traced frames.
    pub fn traced_bytes(&self) -> f64 {
        let each = self.link.fates.iter();
        each.map(|fate| self.airtime_bytes(fate.sent_bytes)).sum()
    }
}
