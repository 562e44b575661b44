//! The sender. It needs no key, and keeps nothing about links.

use super::head_of_psdu;
use super::header::Header;
use super::reshape::scramble;
use super::spread::Spreading;
use crate::frame::Phy;
use crate::phy::Transmitter;
use crate::phy::ieee80211::{self, Mcs, TxConfig};
use crate::{Result, Sample};

/// An IEEE 802.11a/g/p transmitter whose data frames only a LEAD [`receiver`](super::receiver) reads.
///
/// Other frames, and those too long to take the LEAD header, go out in the standard's form.
pub struct Tx(ieee80211::Tx);

impl Tx {
    /// A transmitter with these settings.
    pub fn new(config: TxConfig) -> Result<Self> {
        ieee80211::Tx::new(config).map(Self)
    }

    /// Sets the rate of the next frames.
    pub fn set_encoding(&mut self, encoding: Mcs) {
        self.0.set_encoding(encoding);
    }
}

impl Transmitter for Tx {
    fn modulate(&mut self, psdu: &[u8]) -> Result<Vec<Sample>> {
        let fits = |header: &Header| header.bytes + psdu.len() <= Phy::Ieee80211.max_psdu_bytes();
        let Some(header) = Header::of(head_of_psdu(psdu), self.0.next_seed()).filter(fits) else {
            return self.0.modulate(psdu);
        };
        let mut bytes = header.write();
        // The radio scrambles it once more, which undoes this.
        scramble(header.seed, &mut bytes);
        bytes.extend(Spreading::new(psdu.len()).spread(psdu));
        self.0.burst(&bytes, true)
    }
}
