//! How long each bit of a head has kept its value. The paper calls such a run a *burst*.

use super::{HEAD_BITS, HEAD_BYTES, PerBit};

/// The burst that each bit is in.
#[derive(Debug, Clone)]
pub(super) struct Bursts {
    pub values: [u8; HEAD_BYTES],
    /// Packets for which each bit has had its value; 0 if no packet has been long enough to have it.
    pub lengths: PerBit<u16>,
}

impl Bursts {
    pub const NONE: Self = Self {
        values: [0; _],
        lengths: [0; _],
    };

    /// 1 for each bit of `head` that differs from its last value, and 0 for all others.
    #[inline(always)]
    pub fn changes(&self, head: &[u8]) -> PerBit<u8> {
        /// Copies bit i of a byte into byte i of a word, as its top bit.
        const SCATTER: u64 = 0x8040_2010_0804_0201;
        const LOW_BITS: u64 = 0x0101_0101_0101_0101;
        let mut changes = [0; HEAD_BITS];
        for ((bits, old), new) in changes
            .as_chunks_mut()
            .0
            .iter_mut()
            .zip(self.values)
            .zip(head)
        {
            *bits = (u64::from(old ^ new).wrapping_mul(SCATTER) >> 7 & LOW_BITS).to_be_bytes();
        }
        changes
    }

    /// The bits that `head` is too short to have keep their bursts.
    #[inline(always)]
    pub fn extend(&mut self, head: &[u8], changes: &PerBit<u8>) {
        for (length, &changed) in self.lengths[..8 * head.len()].iter_mut().zip(changes) {
            *length = if changed == 1 {
                1
            } else {
                length.saturating_add(1)
            };
        }
        self.values[..head.len()].copy_from_slice(head);
    }
}
