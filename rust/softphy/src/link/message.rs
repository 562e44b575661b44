//! Control messages, which open sessions and carry feedback.
//!
//! A session is one direction of a link between two runs of its ends. Its number is the receiver's
//! fresh choice, so no frame from before a restart means anything after it.
//!
//! Open, Poll and Reset start as they do in version 1, so that ends of different versions can tell.

use super::request::Request;

/// The version of the on-air format.
pub(super) const VERSION: u8 = 2;
/// The most bytes of feedback that precede its requests.
pub(super) const MAX_FEEDBACK_HEADER_BYTES: usize = 7;
/// Polls that feedback tells apart, by the low bits of their serial numbers.
pub(super) const DISTINCT_POLLS: u16 = 1 << SERIAL_BITS;
/// Feedback counts blocks and packets modulo these.
pub(super) const BASE_MODULUS: u32 = 1 << BASE_BITS;
pub(super) const DELIVERED_MODULUS: u32 = 1 << DELIVERED_BITS;

const SERIAL_BITS: u32 = 4;
const BASE_BITS: u32 = 11;
const DELIVERED_BITS: u32 = 9;

const OPEN: u8 = 0x00;
const OFFER: u8 = 0x01;
const POLL: u8 = 0x02;
const RESET: u8 = 0x04;
/// The top bit of the type byte. Its meaning depends on the type.
const FLAG: u8 = 0x80;
/// The type byte of feedback is this and its six flags.
const FEEDBACK: u8 = 0x40;
const BUSY: u8 = 0x01;
const LATE: u8 = 0x02;
const TRUNCATED: u8 = 0x04;
const HAS_SNR: u8 = 0x08;
const HAS_RESCUED: u8 = 0x10;
const HAS_DEMAND: u8 = 0x20;
/// In the last byte of Open.
const WANTS_REPORTS: u8 = 0x01;

/// How a sender will cut and recover its data.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Terms {
    pub version: u8,
    pub scheme: u8,
    pub body_bytes: u16,
    pub fragment_bytes: u16,
    /// Whether feedback should carry a [`Report`].
    pub wants_reports: bool,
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

/// A time on the air in one byte: none, or from 50 us up in steps of a sixteenth of an octave.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Airtime(u8);

impl Airtime {
    pub const NONE: Self = Self(0);
    const UNIT_SECONDS: f64 = 50e-6;
    const STEPS_PER_OCTAVE: f64 = 16.0;
    /// One value is left for a poll that is not streamed.
    const MAX_CODE: u8 = u8::MAX - 1;

    /// The least time that is not below `seconds`.
    pub fn covering(seconds: f64) -> Self {
        let steps = (seconds / Self::UNIT_SECONDS).log2() * Self::STEPS_PER_OCTAVE;
        let code = (steps.ceil() as u8).clamp(1, Self::MAX_CODE);
        if seconds > 0.0 {
            Self(code)
        } else {
            Self::NONE
        }
    }

    pub fn seconds(self) -> f64 {
        let octaves = f64::from(self.0) / Self::STEPS_PER_OCTAVE;
        f64::from(self != Self::NONE) * Self::UNIT_SECONDS * octaves.exp2()
    }
}

/// A sender asks for feedback. The first poll starts an offered session.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) struct Poll {
    pub session: u32,
    pub serial: u16,
    /// Whether the sender has more to send, whatever the feedback says.
    pub more: bool,
    /// If the sender streams on, the airtime that it leaves free after the feedback.
    pub grant: Option<Airtime>,
}

/// What a receiver has measured, for a sender that controls its radio.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(super) struct Report {
    /// The latest SNR without interference, as the hints bear it out.
    pub snr_db: Option<f32>,
    /// The blocks' worth of data that postambles have saved since the last feedback.
    pub rescued_blocks: f32,
}

impl Report {
    const MIN_SNR_DB: f32 = -12.0;
    const STEPS_PER_DB: f32 = 4.0;
    const STEPS_PER_BLOCK: f32 = 4.0;
}

/// The answer to a poll.
#[derive(Debug, Clone, Default, PartialEq)]
pub(super) struct Feedback {
    pub session: u32,
    pub serial: u16,
    /// Packets delivered, modulo [`DELIVERED_MODULUS`].
    pub delivered: u32,
    /// The first block that the receiver has not yet turned into packets, modulo [`BASE_MODULUS`].
    pub base: u32,
    /// One for each block from `base` on. Later blocks are missing, unless this is `truncated`.
    pub requests: Vec<Request>,
    pub truncated: bool,
    /// Whether the receiver's end stays on the air, so that the sender must wait.
    pub busy: bool,
    /// Whether it waited behind other frames, so that it does not measure the round trip.
    pub late: bool,
    /// The airtime that the receiver's end would like the next poll to grant.
    pub demand: Airtime,
    pub report: Report,
}

impl Feedback {
    fn to_bytes(&self) -> Vec<u8> {
        let snr_steps = |db: f32| ((db - Report::MIN_SNR_DB) * Report::STEPS_PER_DB).round() as u8;
        let rescued = (self.report.rescued_blocks * Report::STEPS_PER_BLOCK).round() as u8;
        let optional = [
            (HAS_SNR, self.report.snr_db.map(snr_steps)),
            (HAS_RESCUED, Some(rescued).filter(|&steps| steps > 0)),
            (HAS_DEMAND, Some(self.demand.0).filter(|&code| code > 0)),
        ];
        let counts = u32::from(self.serial % DISTINCT_POLLS)
            | (self.base % BASE_MODULUS) << SERIAL_BITS
            | (self.delivered % DELIVERED_MODULUS) << (SERIAL_BITS + BASE_BITS);
        let flags = [
            (BUSY, self.busy),
            (LATE, self.late),
            (TRUNCATED, self.truncated),
        ];
        let flags = flags
            .into_iter()
            .chain(optional.map(|(flag, byte)| (flag, byte.is_some())));
        let mut bytes = vec![flags.fold(FEEDBACK, |all, (flag, set)| all | (u8::from(set) * flag))];
        bytes.extend(&counts.to_le_bytes()[..3]);
        bytes.extend(optional.iter().filter_map(|(_, byte)| *byte));
        bytes.extend(Request::pack(&self.requests));
        bytes
    }

    fn parse(first: u8, mut fields: Fields, asked: Asked) -> Option<Self> {
        let [low, middle, high] = fields.take()?;
        let counts = u32::from_le_bytes([low, middle, high, 0]);
        let mut optional = |flag| match first & flag {
            0 => Some(None),
            _ => fields.u8().map(Some),
        };
        let snr_db = |steps| Report::MIN_SNR_DB + f32::from(steps) / Report::STEPS_PER_DB;
        let report = Report {
            snr_db: optional(HAS_SNR)?.map(snr_db),
            rescued_blocks: f32::from(optional(HAS_RESCUED)?.unwrap_or(0))
                / Report::STEPS_PER_BLOCK,
        };
        let age = asked.serial.wrapping_sub(counts as u16) % DISTINCT_POLLS;
        Some(Self {
            session: asked.session,
            serial: asked.serial.wrapping_sub(age),
            delivered: counts >> (SERIAL_BITS + BASE_BITS),
            base: (counts >> SERIAL_BITS) % BASE_MODULUS,
            truncated: first & TRUNCATED != 0,
            busy: first & BUSY != 0,
            late: first & LATE != 0,
            demand: Airtime(optional(HAS_DEMAND)?.unwrap_or(0).min(Airtime::MAX_CODE)),
            report,
            requests: Request::unpack(fields.0),
        })
    }
}

/// A sender's session and its latest poll. Feedback leaves these out, and its CRC covers them.
#[derive(Debug, Clone, Copy)]
pub(super) struct Asked {
    pub session: u32,
    pub serial: u16,
}

#[derive(Debug, Clone, PartialEq)]
pub(super) enum Message {
    Open(Open),
    Offer(Offer),
    Poll(Poll),
    Feedback(Feedback),
    /// The answer to a [`Poll`] for a session that the receiver does not have.
    Reset {
        session: u32,
        version: u8,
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
                    &[u8::from(m.terms.wants_reports) * WANTS_REPORTS],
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
                    &[m.grant.map_or(0, |grant| grant.0 + 1)],
                ],
            ),
            Self::Feedback(feedback) => feedback.to_bytes(),
            Self::Reset { session, version } => {
                join(RESET, false, &[&session.to_le_bytes(), &[*version]])
            }
        }
    }

    /// What the message's CRC covers though it is not sent.
    pub fn implied_bytes(&self) -> Vec<u8> {
        match self {
            Self::Feedback(m) => [&m.session.to_le_bytes()[..], &m.serial.to_le_bytes()].concat(),
            _ => Vec::new(),
        }
    }

    /// The message in `bytes`. Feedback is read only by a sender that has `asked` for some.
    pub fn parse(bytes: &[u8], asked: Option<Asked>) -> Option<Self> {
        let mut fields = Fields(bytes);
        let first = fields.u8()?;
        let flag = first & FLAG != 0;
        Some(match first & !FLAG {
            OPEN => {
                let (version, scheme) = (fields.u8()?, fields.u8()?);
                let (body_bytes, fragment_bytes) = (fields.u16()?, fields.u16()?);
                Self::Open(Open {
                    nonce: fields.u32()?,
                    previous: flag.then_some(fields.u32()?),
                    terms: Terms {
                        version,
                        scheme,
                        body_bytes,
                        fragment_bytes,
                        wants_reports: fields.u8().unwrap_or(0) & WANTS_REPORTS != 0,
                    },
                })
            }
            OFFER => Self::Offer(Offer {
                session: fields.u32()?,
                nonce: fields.u32()?,
                delivered: flag.then_some(fields.u16()?),
                quiet_ms: fields.u32()?,
            }),
            POLL => Self::Poll(Poll {
                session: fields.u32()?,
                serial: fields.u16()?,
                more: flag,
                grant: fields.u8()?.checked_sub(1).map(Airtime),
            }),
            RESET => Self::Reset {
                session: fields.u32()?,
                version: fields.u8().unwrap_or(1),
            },
            FEEDBACK.. if !flag => Self::Feedback(Feedback::parse(first, fields, asked?)?),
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
