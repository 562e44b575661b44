//! Which kind of packet to send (SPaC, 4.4): the one that a listener is least likely to hold already.

use super::{Code, Kind, MAX_PACKET_BYTES, Packet};
use crate::fec::crc::Fcs;
use crate::random::split_mix;
use crate::{Error, Result};

/// How a packet came to this sender.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Route {
    /// It starts here, and goes out plain.
    Origin,
    /// It was last heard as this kind, which the next hop may have overheard, and goes out as the other.
    Relay(Kind),
    /// It is flooded. Listeners hear it from many neighbours, so the kind is drawn at random.
    Flood,
}

/// Turns payloads into plain and parity packets.
#[derive(Debug, Clone)]
pub struct Sender {
    code: Code,
    fcs: Fcs,
    random_state: u64,
}

impl Sender {
    /// A sender whose floods follow `seed`. Neighbours need different seeds.
    pub fn new(code: Code, fcs: Fcs, seed: u64) -> Self {
        Self {
            code,
            fcs,
            random_state: seed,
        }
    }

    /// The transmission of `payload` that follows `retries` earlier ones. Retries alternate.
    pub fn encode(&mut self, payload: &[u8], route: Route, retries: u64) -> Result<Packet> {
        let most = MAX_PACKET_BYTES - self.fcs.bytes();
        if !(1..=most).contains(&payload.len()) {
            let reason = format!("a payload of {} bytes, not 1 to {most}", payload.len());
            return Err(Error::input(reason));
        }
        let kind = match route {
            Route::Origin => Kind::Plain.alternated(retries),
            Route::Relay(heard) => heard.opposite().alternated(retries),
            Route::Flood => Kind::Plain.alternated(self.random_bit()),
        };
        let mut bytes = payload.to_vec();
        self.fcs.append(&mut bytes);
        if kind == Kind::Parity {
            self.code.convert(&mut bytes);
        }
        Ok(Packet { kind, bytes })
    }

    fn random_bit(&mut self) -> u64 {
        split_mix(&mut self.random_state) >> 63
    }
}
