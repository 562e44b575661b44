//! Control messages, which open sessions and carry feedback.
//!
//! A session is one direction of a link between two runs of its ends. Its number is the receiver's
//! fresh choice, so no frame from before a restart means anything after it.

use super::request::Request;

/// The version of the on-air format.
pub(super) const VERSION: u8 = 1;
/// The bytes of feedback that precede its requests.
pub(super) const FEEDBACK_HEADER_BYTES: usize = 11;

const OPEN: u8 = 0x00;
const OFFER: u8 = 0x01;
const POLL: u8 = 0x02;
const FEEDBACK: u8 = 0x03;
const RESET: u8 = 0x04;
/// The top bit of the type byte. Its meaning depends on the type.
const FLAG: u8 = 0x80;

/// How a sender will cut and recover its data.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Terms {
    pub version: u8,
    pub scheme: u8,
    pub body_bytes: u16,
    pub fragment_bytes: u16,
}

/// A sender asks for a session, and ends the one it had.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) struct Open {
    pub nonce: u32,
    pub terms: Terms,
    pub previous: Option<u32>,
}

/// The answer to [`Open`].
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) struct Offer {
    pub nonce: u32,
    pub session: u32,
    /// Packets delivered in the previous session, if the receiver remembers it.
    pub delivered: Option<u16>,
    /// For this long, nothing was delivered at the receiver's address.
    pub quiet_ms: u32,
}

/// A sender ends a round and asks for feedback. The first one starts an offered session.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) struct Poll {
    pub session: u32,
    pub serial: u16,
    pub blocks_sent: u8,
    /// Whether the sender has more to send, whatever the feedback says.
    pub more: bool,
}

/// The answer to [`Poll`].
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) struct Feedback {
    pub session: u32,
    pub serial: u16,
    pub delivered: u16,
    /// The first block that the receiver has not yet turned into packets.
    pub base: u8,
    /// One for each block from `base` on, as far as they fit.
    pub requests: Vec<Request>,
    /// Whether the receiver's end transmits a round of its own next.
    pub takes_turn: bool,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) enum Message {
    Open(Open),
    Offer(Offer),
    Poll(Poll),
    Feedback(Feedback),
    /// The answer to a [`Poll`] for a session that the receiver does not have.
    Reset {
        session: u32,
    },
}

impl Message {
    pub fn to_bytes(&self) -> Vec<u8> {
        let join = |code: u8, flag: bool, fields: &[&[u8]]| {
            [vec![code | (u8::from(flag) * FLAG)], fields.concat()].concat()
        };
        match self {
            Self::Open(m) => join(
                OPEN,
                m.previous.is_some(),
                &[
                    &[m.terms.version, m.terms.scheme],
                    &m.terms.body_bytes.to_le_bytes(),
                    &m.terms.fragment_bytes.to_le_bytes(),
                    &m.nonce.to_le_bytes(),
                    &m.previous.unwrap_or(0).to_le_bytes(),
                ],
            ),
            Self::Offer(m) => join(
                OFFER,
                m.delivered.is_some(),
                &[
                    &m.session.to_le_bytes(),
                    &m.nonce.to_le_bytes(),
                    &m.delivered.unwrap_or(0).to_le_bytes(),
                    &m.quiet_ms.to_le_bytes(),
                ],
            ),
            Self::Poll(m) => join(
                POLL,
                m.more,
                &[
                    &m.session.to_le_bytes(),
                    &m.serial.to_le_bytes(),
                    &[m.blocks_sent],
                ],
            ),
            Self::Feedback(m) => join(
                FEEDBACK,
                m.takes_turn,
                &[
                    &m.session.to_le_bytes(),
                    &m.serial.to_le_bytes(),
                    &m.delivered.to_le_bytes(),
                    &[m.base, m.requests.len() as u8],
                    &Request::pack(&m.requests),
                ],
            ),
            Self::Reset { session } => join(RESET, false, &[&session.to_le_bytes()]),
        }
    }

    /// The message in `bytes`. What follows its last field is left for later versions.
    pub fn parse(bytes: &[u8]) -> Option<Self> {
        let mut fields = Fields(bytes);
        let first = fields.u8()?;
        let flag = first & FLAG != 0;
        Some(match first & !FLAG {
            OPEN => Self::Open(Open {
                terms: Terms {
                    version: fields.u8()?,
                    scheme: fields.u8()?,
                    body_bytes: fields.u16()?,
                    fragment_bytes: fields.u16()?,
                },
                nonce: fields.u32()?,
                previous: flag.then_some(fields.u32()?),
            }),
            OFFER => Self::Offer(Offer {
                session: fields.u32()?,
                nonce: fields.u32()?,
                delivered: flag.then_some(fields.u16()?),
                quiet_ms: fields.u32()?,
            }),
            POLL => Self::Poll(Poll {
                session: fields.u32()?,
                serial: fields.u16()?,
                blocks_sent: fields.u8()?,
                more: flag,
            }),
            FEEDBACK => Self::Feedback(Feedback {
                session: fields.u32()?,
                serial: fields.u16()?,
                delivered: fields.u16()?,
                base: fields.u8()?,
                requests: fields
                    .u8()
                    .and_then(|count| Request::unpack(fields.0, count.into()))?,
                takes_turn: flag,
            }),
            RESET => Self::Reset {
                session: fields.u32()?,
            },
            _ => return None,
        })
    }
}

/// Little-endian fields yet to be read.
struct Fields<'a>(&'a [u8]);

impl Fields<'_> {
    fn take<const N: usize>(&mut self) -> Option<[u8; N]> {
        let (field, rest) = self.0.split_first_chunk()?;
        self.0 = rest;
        Some(*field)
    }

    fn u8(&mut self) -> Option<u8> {
        self.take().map(u8::from_le_bytes)
    }

    fn u16(&mut self) -> Option<u16> {
        self.take().map(u16::from_le_bytes)
    }

    fn u32(&mut self) -> Option<u32> {
        self.take().map(u32::from_le_bytes)
    }
}
