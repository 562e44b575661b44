//! The keystreams of TKIP and CCMP (IEEE 802.11-2016, 12.5.2.5 and 12.5.3.3).
//!
//! They serve only to predict ciphertext. Nothing here authenticates a frame.

use super::mac::{self, Addresses, Protection};
use crate::{Error, Result};
use aes::Aes128;
use aes::cipher::{Array, BlockCipherEncrypt, KeyInit};
use rc4::{Rc4, StreamCipher};
use std::fmt;
use std::str::FromStr;

const KEY_BYTES: usize = 16;
const AES_BLOCK_BYTES: usize = 16;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Cipher {
    Tkip,
    Ccmp,
}

/// A temporal key, pairwise or of a group, written `ccmp:` or `tkip:` and 32 hexadecimal digits.
///
/// Neither its `Debug` form nor any error shows the digits.
#[derive(Clone, PartialEq, Eq)]
pub struct Key {
    cipher: Cipher,
    bytes: [u8; KEY_BYTES],
}

impl fmt::Debug for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Key(hidden)")
    }
}

impl FromStr for Key {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let refusal = |reason| Error::parameter("keys", reason);
        let (cipher, digits) = match text.split_once(':') {
            Some(("tkip", digits)) => (Cipher::Tkip, digits),
            Some(("ccmp", digits)) => (Cipher::Ccmp, digits),
            _ => return Err(refusal("a key does not start with ccmp: or tkip:")),
        };
        let is_whole =
            digits.len() == 2 * KEY_BYTES && digits.bytes().all(|c| c.is_ascii_hexdigit());
        let number = u128::from_str_radix(digits, 16).ok().filter(|_| is_whole);
        let number = number
            .ok_or_else(|| refusal("a key is not a temporal key of 32 hexadecimal digits"))?;
        Ok(Self {
            cipher,
            bytes: number.to_be_bytes(),
        })
    }
}

impl Key {
    /// `frame` with all after its cipher's header decrypted, if it is a protected data frame and
    /// this key makes its body start with LLC and SNAP.
    pub fn decrypt(&self, frame: &[u8]) -> Option<Vec<u8>> {
        const SNAP: [u8; 3] = [0xaa, 0xaa, 0x03];
        let (link, protection) = (mac::addresses(frame)?, Protection::of(frame)?);
        let mut plain = frame.to_vec();
        self.apply(&link, &protection, &mut plain);
        plain[protection.start()..]
            .starts_with(&SNAP)
            .then_some(plain)
    }

    /// Encrypts or decrypts the first bytes of a frame, leaving its headers as they are.
    pub(super) fn apply(&self, link: &Addresses, protection: &Protection, frame: &mut [u8]) {
        let body = frame.get_mut(protection.start()..).unwrap_or_default();
        let transmitter = &link[link.len() / 2..];
        match self.cipher {
            Cipher::Tkip => {
                let seed = tkip_seed(&self.bytes, transmitter, &protection.cipher_header);
                if let Ok(mut rc4) = Rc4::new_from_slice(&seed) {
                    rc4.apply_keystream(body);
                }
            }
            Cipher::Ccmp => self.apply_counter_mode(transmitter, protection, body),
        }
    }

    fn apply_counter_mode(&self, transmitter: &[u8], protection: &Protection, body: &mut [u8]) {
        /// CCM's flags for a counter of two bytes.
        const FLAGS: u8 = 1;
        let aes = Aes128::new(&Array::from(self.bytes));
        let mut counter = [0; AES_BLOCK_BYTES];
        counter[..2].copy_from_slice(&[FLAGS, protection.priority]);
        counter[2..8].copy_from_slice(transmitter);
        counter[8..14].copy_from_slice(&[7, 6, 5, 4, 1, 0].map(|i| protection.cipher_header[i]));
        for (bytes, count) in body.chunks_mut(AES_BLOCK_BYTES).zip(1..=u16::MAX) {
            counter[14..].copy_from_slice(&count.to_be_bytes());
            let mut block = Array::from(counter);
            aes.encrypt_block(&mut block);
            bytes
                .iter_mut()
                .zip(block)
                .for_each(|(byte, key)| *byte ^= key);
        }
    }
}

/// `x` times 2 in AES's field.
const fn doubled(x: u8) -> u8 {
    x << 1 ^ if x < 0x80 { 0 } else { 0x1b }
}

/// TKIP's S-box: 2 S(x) and 3 S(x), for the S-box S of AES.
const S_BOX: [u16; 256] = {
    const fn entry(inverse: u8) -> u16 {
        let pairs = inverse.rotate_left(1) ^ inverse.rotate_left(2);
        let s = inverse ^ pairs ^ pairs.rotate_left(2) ^ 0x63;
        u16::from_be_bytes([doubled(s), doubled(s) ^ s])
    }
    let (mut powers_of_3, mut table, mut i) = ([1; 256], [entry(0); 256], 0);
    while i < 255 {
        powers_of_3[i + 1] = powers_of_3[i] ^ doubled(powers_of_3[i]);
        i += 1;
    }
    while i > 0 {
        table[powers_of_3[i] as usize] = entry(powers_of_3[255 - i]);
        i -= 1;
    }
    table
};

fn substitute(word: u16) -> u16 {
    let [low, high] = word.to_le_bytes().map(|byte| S_BOX[usize::from(byte)]);
    low ^ high.swap_bytes()
}

/// The RC4 key of one frame, by the two phases of TKIP's mixing function.
fn tkip_seed(key: &[u8], transmitter: &[u8], header: &[u8]) -> [u8; KEY_BYTES] {
    let word = |bytes: &[u8], i: usize| u16::from_le_bytes([bytes[2 * i], bytes[2 * i + 1]]);
    let address = |i| word(transmitter, i);
    let mut state = [
        word(header, 2),
        word(header, 3),
        address(0),
        address(1),
        address(2),
        0,
    ];
    for round in 0..8 {
        for i in 0..5 {
            let mixed = state[(i + 4) % 5] ^ word(key, 2 * i % 8 + usize::from(round % 2));
            state[i] = state[i].wrapping_add(substitute(mixed));
        }
        state[4] = state[4].wrapping_add(round);
    }
    let (high, low) = (header[0], header[2]);
    state[5] = state[4].wrapping_add(u16::from_be_bytes([high, low]));
    for i in 0..6 {
        state[i] = state[i].wrapping_add(substitute(state[(i + 5) % 6] ^ word(key, i)));
    }
    for i in 0..6 {
        let keyed = if i < 2 { word(key, 6 + i) } else { 0 };
        state[i] = state[i].wrapping_add((state[(i + 5) % 6] ^ keyed).rotate_right(1));
    }
    let mut seed = [0; KEY_BYTES];
    seed[..4].copy_from_slice(&[
        high,
        (high | 0x20) & 0x7f,
        low,
        ((state[5] ^ word(key, 0)) >> 1) as u8,
    ]);
    seed[4..].copy_from_slice(state.map(u16::to_le_bytes).as_flattened());
    seed
}

#[cfg(test)]
mod tests {
    use super::*;

    fn hex(text: &str) -> Vec<u8> {
        let byte = |i| u8::from_str_radix(&text[i..i + 2], 16).unwrap();
        (0..text.len()).step_by(2).map(byte).collect()
    }

    #[test]
    fn tkip_mixes_the_standards_test_vectors() {
        let first = ("000102030405060708090a0b0c0d0e0f", "102233445566");
        let second = ("63893b250840b8ae0bd0fa7e61d2783e", "64f2eaeddc25");
        for ((key, transmitter), header, seed) in [
            (
                first,
                "0020002000000000",
                "00200033ea8d2f60ca6d1374234a660b",
            ),
            (
                first,
                "0020012000000000",
                "00200190ffdc314389a9d9d074fd20aa",
            ),
            (
                second,
                "ff7fff2043fddc20",
                "ff7fff93810fc6e58f5dd326251544ce",
            ),
        ] {
            assert_eq!(
                tkip_seed(&hex(key), &hex(transmitter), &hex(header))[..],
                hex(seed)
            );
        }
    }

    #[test]
    fn ccmp_decrypts_the_standards_test_vector() {
        let headers = "0848c32c0fd2e128a57c5030f1844408abaea5b8fcba80330ce70020769703b5";
        let mut frame = hex(&format!(
            "{headers}f3d0a2fe9a3dbf2342a643e43246e80c3c04d019"
        ));
        let key: Key = "ccmp:c97c1f67ce371185514a8a19f2bdd52f".parse().unwrap();
        key.apply(
            &mac::addresses(&frame).unwrap(),
            &Protection::of(&frame).unwrap(),
            &mut frame,
        );
        assert_eq!(
            frame,
            hex(&format!(
                "{headers}f8ba1a55d02f85ae967bb62fb6cda8eb7e78a050"
            ))
        );
    }

    #[test]
    fn no_text_shows_a_key() {
        let digits = "c97c1f67ce371185514a8a19f2bdd52f";
        let key: Key = format!("tkip:{digits}").parse().unwrap();
        assert_eq!(format!("{key:?}"), "Key(hidden)");
        for text in [
            digits.into(),
            format!("wep:{digits}"),
            format!("ccmp:{digits}0"),
            format!("{digits}:ccmp"),
        ] {
            assert!(
                !text
                    .parse::<Key>()
                    .unwrap_err()
                    .to_string()
                    .contains("c97c")
            );
        }
    }
}
