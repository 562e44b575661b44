//! The LEAD header, which leads the DATA field of a frame whose reserved SIGNAL bit is set.
//!
//! It is sent at the frame's rate but not scrambled, with a zero after each bit. The zeros are
//! pilots that need no prediction, and halve the code rate.

use super::mac::{self, Addresses, CIPHER_HEADER_BYTES, Protection};
use super::{HEAD_BYTES, bit};
use crc::{CRC_4_G_704, CRC_6_G_704, CRC_8_AUTOSAR, Crc};

const VERSION: u8 = 1;
const CRC4: Crc<u8> = Crc::<u8>::new(&CRC_4_G_704);
const CRC6: Crc<u8> = Crc::<u8>::new(&CRC_6_G_704);
const CRC8: Crc<u8> = Crc::<u8>::new(&CRC_8_AUTOSAR);

/// The head has two blocks, each with its CRC-4.
pub(super) const BLOCK_BYTES: usize = HEAD_BYTES / 2;
const BASIC_BYTES: usize = 4;
const CIPHER_BYTES: usize = CIPHER_HEADER_BYTES + 2;
/// The header's bytes on the air, without a cipher's part and with one.
pub(super) const SHORT: usize = 2 * BASIC_BYTES;
pub(super) const LONG: usize = 2 * (BASIC_BYTES + CIPHER_BYTES);
/// Beside the seed: whether a cipher's part follows.
const PROTECTED: u8 = 0x80;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Header {
    pub link: u8,
    pub block_checksums: [u8; 2],
    /// The scrambler's, 1 to 127.
    pub seed: u8,
    /// [`SHORT`] or [`LONG`].
    pub bytes: usize,
    /// `None` in a long header whose cipher's part was damaged, or is not yet read.
    pub protection: Option<Protection>,
}

pub(super) fn link_hash(link: &Addresses) -> u8 {
    CRC8.checksum(link)
}

pub(super) fn block_checksums(head: &[u8]) -> [u8; 2] {
    let (first, second) = head.split_at(head.len().min(BLOCK_BYTES));
    [first, second].map(|block| CRC4.checksum(block))
}

impl Header {
    /// The header for the data frame that starts with `head`.
    pub fn of(head: &[u8], seed: u8) -> Option<Self> {
        let protection = Protection::of(head);
        Some(Self {
            link: link_hash(&mac::addresses(head)?),
            block_checksums: block_checksums(head),
            seed,
            bytes: if protection.is_some() { LONG } else { SHORT },
            protection,
        })
    }

    /// The bytes as the encoder takes them.
    pub fn write(&self) -> Vec<u8> {
        let [first, second] = self.block_checksums;
        let flag = if self.bytes == LONG { PROTECTED } else { 0 };
        let mut fields = vec![self.link, first | second << 4, self.seed | flag];
        fields.push(VERSION | CRC6.checksum(&fields) << 2);
        if let Some(protection) = self.protection {
            let extra_words = (protection.mac_header_bytes - mac::MIN_HEADER_BYTES) as u8 / 2;
            fields.extend(protection.cipher_header);
            fields.push(protection.priority | extra_words << 4);
            fields.push(CRC8.checksum(&fields[BASIC_BYTES..]));
        }
        let with_zeros =
            |byte: u8| (0..8).fold(0, |word, i| word | u16::from(byte >> i & 1) << (2 * i));
        fields
            .into_iter()
            .flat_map(|byte| with_zeros(byte).to_le_bytes())
            .collect()
    }

    /// The header at the start of `sent`, if it passes its CRC.
    pub fn read(sent: &[u8]) -> Option<Self> {
        let without_zeros =
            |pair: &[u8]| (0..8).fold(0, |byte, i| byte | u8::from(bit(pair, 2 * i)) << i);
        let fields: Vec<u8> = sent
            .chunks_exact(2)
            .take(LONG / 2)
            .map(without_zeros)
            .collect();
        let (&[link, checksums, flagged_seed, check], rest) = fields.split_first_chunk()?;
        let (seed, is_long) = (flagged_seed & !PROTECTED, flagged_seed & PROTECTED != 0);
        let is_valid =
            check == VERSION | CRC6.checksum(&fields[..BASIC_BYTES - 1]) << 2 && seed != 0;
        is_valid.then(|| Self {
            link,
            block_checksums: [checksums & 0x0f, checksums >> 4],
            seed,
            bytes: if is_long { LONG } else { SHORT },
            protection: read_protection(rest).filter(|_| is_long),
        })
    }
}

/// The length of a header, damaged or not, if its zeros show it.
pub(super) fn length_by_zeros(sent: &[u8; LONG]) -> Option<usize> {
    const ZEROS: u8 = 0xaa;
    // Other bytes have two ones in those places, on average.
    let has_zeros = |bytes: &[u8]| {
        let ones: u32 = bytes.iter().map(|byte| (byte & ZEROS).count_ones()).sum();
        (ones as usize) < bytes.len()
    };
    let (basic, rest) = sent.split_at(SHORT);
    has_zeros(basic).then(|| if has_zeros(rest) { LONG } else { SHORT })
}

fn read_protection(part: &[u8]) -> Option<Protection> {
    let (&cipher_header, &[layout, check]) = part.split_first_chunk()? else {
        return None;
    };
    (check == CRC8.checksum(&part[..CIPHER_BYTES - 1])).then_some(Protection {
        cipher_header,
        priority: layout & 0x0f,
        mac_header_bytes: mac::MIN_HEADER_BYTES + 2 * usize::from(layout >> 4),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_header_reads_back_and_no_one_wrong_bit_passes() {
        let mut head: Vec<u8> = (0..80).map(|i| 3 * i).collect();
        (head[0], head[1], head[29]) = (0x88, 0x41, 0x20);
        let header = Header::of(&head, 93).unwrap();
        assert_eq!(
            header.protection.map(|p| (p.priority, p.start())),
            Some((8, 34))
        );
        let sent = header.write();
        assert_eq!((sent.len(), Header::read(&sent)), (LONG, Some(header)));
        for bit in (0..8 * LONG).step_by(2) {
            let mut damaged = sent.clone();
            damaged[bit / 8] ^= 1 << (bit % 8);
            assert_eq!(
                Header::read(&damaged).and_then(|header| header.protection),
                None
            );
        }
    }
}
