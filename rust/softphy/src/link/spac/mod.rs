//! Simple Packet Combining: H. Dubois-Ferrière, D. Estrin and M. Vetterli, "Packet Combining in
//! Sensor Networks", SenSys 2005.
//!
//! A packet and its CRC are sent either as they are or as the parity half of an invertible code.
//! Each form alone gives the packet, so a good link pays nothing. Two damaged copies of different
//! kinds are decoded together, and two of one kind are merged by searching where they differ.
//!
//! [`Sender`] and [`Receiver`] work on bytes. [`Framer`] and [`Deframer`] put these on a stream of
//! bits, with the kind in the choice of preamble.
//!
//! ```
//! use softphy::link::spac::{Config, Method, Receiver, Route, Sender};
//!
//! let config = Config::default();
//! let mut sender = Sender::new(config.code, config.fcs, 1);
//! let mut receiver = Receiver::new(config)?;
//! let mut plain = sender.encode(b"hello", Route::Origin, 0)?;
//! let mut parity = sender.encode(b"hello", Route::Origin, 1)?;
//! plain.bytes[0] ^= 1;
//! parity.bytes[3] ^= 4;
//!
//! assert_eq!(receiver.push(&plain, 0.0)?, None);
//! let received = receiver.push(&parity, 0.1)?.unwrap();
//! assert_eq!((&received.payload[..], received.method), (&b"hello"[..], Method::Decoded));
//! # softphy::Result::Ok(())
//! ```

mod combine;
mod framing;
mod receiver;
mod scheme;
mod sender;

pub use crate::fec::invertible::Code;
pub use framing::{Deframer, Framer, PREAMBLES};
pub use receiver::{Config, MAX_COPIES, Method, Received, Receiver};
pub(super) use scheme::Spac;
pub use sender::{Route, Sender};

use crate::names::named_choices;

/// The longest packet, CRC included.
pub const MAX_PACKET_BYTES: usize = 1023;

/// The form in which a packet is sent; the paper's "type".
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    /// As it is.
    Plain,
    /// As the parity half of its codewords.
    Parity,
}

named_choices!(Kind, "spac_type", { Plain => "plain", Parity => "parity" });

impl Kind {
    /// The other kind.
    pub const fn opposite(self) -> Self {
        match self {
            Self::Plain => Self::Parity,
            Self::Parity => Self::Plain,
        }
    }

    /// This kind after an even number of `steps`, and the other after an odd one.
    const fn alternated(self, steps: u64) -> Self {
        if steps & 1 == 0 {
            self
        } else {
            self.opposite()
        }
    }
}

/// One transmission of a packet.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Packet {
    /// Its form.
    pub kind: Kind,
    /// The payload and its CRC, in that form.
    pub bytes: Vec<u8>,
}
