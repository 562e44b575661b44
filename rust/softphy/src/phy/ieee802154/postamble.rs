//! The trailer and the postamble, by which a frame can be found from its end (thesis 4.4).
//!
//! They mirror the start of a frame: trailer, delimiter, training. `docs/ieee802154.md` gives the
//! layout. The delimiter names the format's version.

use super::config::PostambleForm;
use super::{MAX_PSDU, MIN_PSDU};
use crate::addressing::short_addresses;
use crate::fec::crc::{Fcs, crc16};
use crate::{Error, Result};

/// The delimiter of version 1, and the training. Symbol 8 is no rotation of the preamble's symbol 0.
pub const POSTAMBLE: [u8; 5] = [0x3d, 0x88, 0x88, 0x88, 0x88];
/// Length and form, two addresses, and a CRC.
pub const TRAILER_BYTES: usize = 7;
/// What follows the PSDU in either form.
pub const TAIL_BYTES: usize = TRAILER_BYTES + POSTAMBLE.len();
/// How much longer a frame is with the postamble in its payload: the tail and a second FCS.
pub const EMBEDDING_BYTES: usize = TAIL_BYTES + Fcs::Crc16.bytes();

const IN_PAYLOAD_FLAG: u8 = 0x80;
const NO_ADDRESS: u16 = 0xffff;

/// What a receiver that missed the start of a frame needs to know of it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Trailer {
    pub psdu_bytes: usize,
    pub form: PostambleForm,
    pub destination: u16,
    pub source: u16,
}

impl Trailer {
    /// The trailer and the postamble for `psdu`.
    pub fn tail_for(psdu: &[u8], form: PostambleForm) -> Vec<u8> {
        let flag = if form == PostambleForm::InPayload {
            IN_PAYLOAD_FLAG
        } else {
            0
        };
        let mut tail = vec![psdu.len() as u8 | flag];
        tail.extend(
            addresses(psdu)
                .iter()
                .flat_map(|address| address.to_le_bytes()),
        );
        // Inverted, or a PSDU and its trailer would pass together as one longer frame.
        tail.extend((!crc16(&tail)).to_le_bytes());
        tail.extend(POSTAMBLE);
        tail
    }

    /// The trailer in `bytes`, if its CRC matches and its length is possible.
    pub fn parse(bytes: &[u8]) -> Option<Self> {
        let &[first, d0, d1, s0, s1, c0, c1] = bytes else {
            return None;
        };
        let embedded = first & IN_PAYLOAD_FLAG != 0;
        let trailer = Self {
            psdu_bytes: usize::from(first & !IN_PAYLOAD_FLAG),
            form: if embedded {
                PostambleForm::InPayload
            } else {
                PostambleForm::AfterFcs
            },
            destination: u16::from_le_bytes([d0, d1]),
            source: u16::from_le_bytes([s0, s1]),
        };
        let possible = trailer.psdu_bytes >= MIN_PSDU && trailer.length_field() <= MAX_PSDU;
        (possible && Fcs::Crc16.matches(&[first, d0, d1, s0, s1, !c0, !c1])).then_some(trailer)
    }

    /// What the frame's PHY header says.
    pub fn length_field(&self) -> usize {
        match self.form {
            PostambleForm::AfterFcs => self.psdu_bytes,
            PostambleForm::InPayload => self.psdu_bytes + EMBEDDING_BYTES,
        }
    }
}

/// The low 16 bits of the destination and the source in a MAC header.
fn addresses(psdu: &[u8]) -> [u16; 2] {
    let header = &psdu[..psdu.len().saturating_sub(Fcs::Crc16.bytes())];
    short_addresses(header).map(|address| address.unwrap_or(NO_ADDRESS))
}

/// Refuses a PSDU that is too short, or too long to leave room for `extra_bytes`.
pub fn check_length(psdu: &[u8], extra_bytes: usize) -> Result<()> {
    let (length, longest) = (psdu.len(), MAX_PSDU - extra_bytes);
    if (MIN_PSDU..=longest).contains(&length) {
        return Ok(());
    }
    let with = if extra_bytes > 0 {
        " with a postamble in its payload"
    } else {
        ""
    };
    Err(Error::input(format!(
        "an 802.15.4 PSDU{with} has {MIN_PSDU} to {longest} bytes, FCS included, not {length}"
    )))
}

/// The standard PSDU, 14 bytes longer, that carries `psdu` and a postamble in its payload.
///
/// An ordinary radio chip can send it, and [`Rx`](super::Rx) gives back `psdu`.
pub fn embed_postamble(psdu: &[u8]) -> Result<Vec<u8>> {
    check_length(psdu, EMBEDDING_BYTES)?;
    let mut outer = [psdu, &Trailer::tail_for(psdu, PostambleForm::InPayload)].concat();
    Fcs::Crc16.append(&mut outer);
    Ok(outer)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn addresses_are_found_in_each_header_layout() {
        let found = |header: &[u8]| addresses(&[header, &[0, 0]].concat());
        assert_eq!(
            found(&[0x41, 0x88, 9, 0xaa, 0xbb, 2, 1, 4, 3]),
            [0x102, 0x304]
        );
        assert_eq!(
            found(&[0x01, 0x88, 9, 0xaa, 0xbb, 2, 1, 0xcc, 0xdd, 4, 3]),
            [0x102, 0x304]
        );
        assert_eq!(
            found(&[0x00, 0x80, 9, 0xaa, 0xbb, 4, 3]),
            [NO_ADDRESS, 0x304]
        );
        assert_eq!(found(&[0x02, 0x00, 9]), [NO_ADDRESS; 2]);
        assert_eq!(
            found(&[0x41, 0xed, 2, 1, 0, 0, 0, 0, 0, 0, 4, 3]),
            [0x102, 0x304]
        );
        assert_eq!(found(&[0x41, 0x88, 9, 0xaa]), [NO_ADDRESS; 2]);
    }

    #[test]
    fn a_length_that_reaches_into_the_tail_gives_no_valid_frame() {
        for (length, &form) in
            (3..=113).flat_map(|length| PostambleForm::ALL.iter().map(move |form| (length, form)))
        {
            let mut psdu = vec![0x41; length - 2];
            Fcs::Crc16.append(&mut psdu);
            let tail = Trailer::tail_for(&psdu, form);
            assert!(
                (1..=TAIL_BYTES)
                    .all(|extra| !Fcs::Crc16.matches(&[&psdu, &tail[..extra]].concat()))
            );
        }
    }

    #[test]
    fn version_1_keeps_its_layout() {
        let psdu = [0x41, 0x88, 9, 0xaa, 0xbb, 2, 1, 4, 3, 0, 0];
        let tail = Trailer::tail_for(&psdu, PostambleForm::InPayload);
        assert_eq!(tail[..5], [0x8b, 2, 1, 4, 3]);
        assert_eq!(tail[TRAILER_BYTES..], [0x3d, 0x88, 0x88, 0x88, 0x88]);
        assert_eq!(
            Trailer::parse(&tail[..TRAILER_BYTES]).map(|t| t.length_field()),
            Some(25)
        );
        assert_eq!(Trailer::parse(&tail[1..=TRAILER_BYTES]), None);
    }
}
