//! Addresses of 16, 48 and 64 bits.

use std::fmt;

use crate::frame::Phy;
use crate::{Error, Result};

/// The address of a station or a network.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Address {
    bytes: [u8; 8],
    length: usize,
}

impl Address {
    /// At most 8 bytes, in the order in which people write them.
    pub(super) const fn new(written: &[u8]) -> Self {
        let (mut bytes, length) = ([0; 8], written.len());
        bytes.split_at_mut(length).0.copy_from_slice(written);
        Self { bytes, length }
    }

    /// The same bytes in the other order: 802.15.4 sends the last one first.
    pub(super) fn reversed(mut self) -> Self {
        self.bytes[..self.length].reverse();
        self
    }

    /// Reads `4660` or `0x1234` as 16 bits, and `02:00:00:00:00:01` as its bytes. Empty text is
    /// `None`. `name` is the setting's, for the error.
    pub fn parse(phy: Phy, name: &'static str, text: &str) -> Result<Option<Self>> {
        if text.is_empty() {
            return Ok(None);
        }
        let hex = |pair: &str| u8::from_str_radix(pair, 16).ok();
        let number = match text.strip_prefix("0x") {
            Some(digits) => u16::from_str_radix(digits, 16),
            None => text.parse(),
        };
        let bytes = match number {
            Ok(number) => Some(number.to_be_bytes().to_vec()),
            Err(_) => text.split(':').map(hex).collect(),
        };
        let (lengths, form): (&[usize], _) = match phy {
            Phy::Ieee80211 => (&[6], "six hexadecimal bytes joined by colons"),
            _ => (
                &[2, 8],
                "a number of 16 bits, or eight hexadecimal bytes joined by colons",
            ),
        };
        match bytes.filter(|bytes| lengths.contains(&bytes.len())) {
            Some(bytes) => Ok(Some(Self::new(&bytes))),
            None => Err(Error::parameter(name, format!("{text:?} is not {form}"))),
        }
    }

    /// Its 2, 6 or 8 bytes, in the order in which people write them.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes[..self.length]
    }

    /// Whether it is for broadcast or multicast.
    pub fn is_group(&self) -> bool {
        match self.bytes() {
            [first, _, _, _, _, _] => first & 1 == 1,
            other => other == [0xff, 0xff],
        }
    }
}

/// As [`Address::parse`] reads it: `0x1234`, or `02:00:00:00:00:01`.
impl fmt::Display for Address {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let pairs: Vec<_> = self.bytes().iter().map(|b| format!("{b:02x}")).collect();
        formatter.pad(&match pairs.len() {
            2 => format!("0x{}", pairs.concat()),
            _ => pairs.join(":"),
        })
    }
}
