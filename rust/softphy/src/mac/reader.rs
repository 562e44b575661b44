//! Reading a header's fields in order.

use crate::{Error, Result};

/// The part of a frame that has not been read.
pub(super) struct Reader<'a>(pub &'a [u8]);

impl<'a> Reader<'a> {
    pub fn take(&mut self, count: usize) -> Result<&'a [u8]> {
        let taken = self.0.split_off(..count);
        taken.ok_or_else(|| Error::input("the frame ends inside its header"))
    }

    pub fn byte(&mut self) -> Result<u8> {
        Ok(self.take(1)?[0])
    }

    /// Two bytes, the low one first.
    pub fn word(&mut self) -> Result<u16> {
        Ok(u16::from_le_bytes([self.byte()?, self.byte()?]))
    }
}

/// `count` bits of `word`, from bit `first` up.
pub(super) fn bits(word: u16, first: u32, count: u32) -> u16 {
    word >> first & ((1 << count) - 1)
}
