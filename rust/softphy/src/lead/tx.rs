//! The sender. It needs no key, and keeps nothing about links.

use super::head_of_psdu;
use super::header::{self, Header};
use super::reshape::scramble;
use super::spread::Spreading;
use crate::frame::Phy;
use crate::options::Settings;
use crate::phy::Transmitter;
use crate::phy::ieee80211::{self, Mcs, TxConfig};
use crate::{Result, Sample};

/// An IEEE 802.11a/g/p transmitter whose data frames only a LEAD [`receiver`](super::receiver) reads.
///
/// Other frames, and those too long to take the LEAD header, go out in the standard's form.
pub struct Tx(ieee80211::Tx);

impl Tx {
    /// What an unencrypted data frame grows by.
    pub(crate) const HEADER_BYTES: usize = header::SHORT;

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
        send(&mut self.0, psdu)
    }

    fn modulate_with(&mut self, psdu: &[u8], settings: &Settings) -> Result<Vec<Sample>> {
        self.0.with_settings(settings, |radio| send(radio, psdu))
    }
}

fn send(radio: &mut ieee80211::Tx, psdu: &[u8]) -> Result<Vec<Sample>> {
    let fits = |header: &Header| header.bytes + psdu.len() <= Phy::Ieee80211.max_psdu_bytes();
    let Some(header) = Header::of(head_of_psdu(psdu), radio.next_seed()).filter(fits) else {
        return radio.modulate(psdu);
    };
    let mut bytes = header.write();
    // The radio scrambles it once more, which undoes this.
    scramble(header.seed, &mut bytes);
    bytes.extend(Spreading::new(psdu.len()).spread(psdu));
    radio.burst(&bytes, true)
}
