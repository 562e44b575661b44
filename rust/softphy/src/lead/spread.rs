//! Pilot spreading: the bits of the head go to evenly spaced *slots* in the frame, and the other
//! bits fill the gaps in their order, so that a burst of errors stays a burst.

use super::{FCS_BYTES, HEAD_BITS, HEAD_BYTES, bit, pack};

/// The order of the bits in a PSDU of one length.
#[derive(Debug, Clone, Copy)]
pub(super) struct Spreading {
    bits: usize,
    head_bits: usize,
    /// Each slot takes the bit of the head this far after the last one's, so that whole fields
    /// that cannot be predicted do not leave stretches of the frame without pilots.
    stride: usize,
}

/// One bit of the head, and the other bits that follow it.
pub(super) struct Slot {
    /// Where it is on the air, and in the PSDU.
    pub on_air: usize,
    pub in_head: usize,
    gap: usize,
}

fn gcd(a: usize, b: usize) -> usize {
    if b == 0 { a } else { gcd(b, a % b) }
}

impl Spreading {
    /// `psdu_bytes` is more than the FCS, and at most 4095, so that a gap fits one word.
    pub fn new(psdu_bytes: usize) -> Self {
        let head_bits = 8 * (psdu_bytes - FCS_BYTES).min(HEAD_BYTES);
        // Steps of the golden ratio are the most even.
        let mut stride = head_bits * 618 / 1000;
        while gcd(stride, head_bits) > 1 {
            stride += 1;
        }
        Self {
            bits: 8 * psdu_bytes,
            head_bits,
            stride,
        }
    }

    /// Slot i is at floor(i * bits / head_bits), and has bit (i * stride) mod head_bits.
    pub fn slots(self) -> impl Iterator<Item = Slot> {
        /// With so many bits after the point, a step that is rounded up still gives every floor right.
        const FRACTION: u32 = 32;
        let step = ((self.bits as u64) << FRACTION).div_ceil(self.head_bits as u64);
        let (mut place, mut next_in_head) = (0, 0);
        (0..self.head_bits).map(move |_| {
            let (on_air, in_head) = ((place >> FRACTION) as usize, next_in_head);
            place += step;
            next_in_head += self.stride;
            next_in_head = next_in_head.min(next_in_head.wrapping_sub(self.head_bits));
            Slot {
                on_air,
                in_head,
                gap: (place >> FRACTION) as usize - on_air - 1,
            }
        })
    }

    /// The bytes to send for `psdu`.
    pub fn spread(self, psdu: &[u8]) -> Vec<u8> {
        let (source, mut sent, mut next) = (padded(psdu), Bits::new(psdu.len(), 0), self.head_bits);
        for Slot { in_head, gap, .. } in self.slots() {
            sent.push(
                word_at(&source, next) << 1 | u64::from(bit(psdu, in_head)),
                1 + gap,
            );
            next += gap;
        }
        sent.finish()
    }

    /// The PSDU that was `sent`.
    fn gather(self, sent: &[u8]) -> Vec<u8> {
        let (source, mut psdu) = (padded(sent), Bits::new(sent.len(), self.head_bits / 8));
        let mut head = [0; HEAD_BITS];
        for Slot {
            on_air,
            in_head,
            gap,
        } in self.slots()
        {
            head[in_head] = u8::from(bit(sent, on_air));
            if gap > 0 {
                psdu.push(word_at(&source, on_air) >> 1, gap);
            }
        }
        let mut psdu = psdu.finish();
        psdu[..self.head_bits / 8].copy_from_slice(&pack(&head)[..self.head_bits / 8]);
        psdu
    }

    /// The same for what is known of each bit.
    pub fn gather_per_bit<T: Copy>(self, sent: &[T]) -> Vec<T> {
        let mut gathered = Vec::with_capacity(sent.len());
        gathered.extend_from_slice(&sent[..self.head_bits]);
        for Slot {
            on_air,
            in_head,
            gap,
        } in self.slots()
        {
            gathered[in_head] = sent[on_air];
            gathered.extend_from_slice(&sent[on_air + 1..][..gap]);
        }
        gathered
    }

    /// The place in the PSDU of the bit that is sent at `on_air`.
    fn place(self, on_air: usize) -> usize {
        let slot = ((on_air + 1) * self.head_bits - 1) / self.bits;
        match slot * self.bits / self.head_bits == on_air {
            true => slot * self.stride % self.head_bits,
            false => self.head_bits + on_air - (slot + 1),
        }
    }
}

/// Gathers one decoding of a frame after another. They mostly differ in few bits, and only those are moved.
#[derive(Default)]
pub(super) struct Gatherer {
    sent: Vec<u8>,
    psdu: Vec<u8>,
    spreading: Option<Spreading>,
}

impl Gatherer {
    /// The PSDU that was `sent`, which is as long at each call.
    pub fn gather(&mut self, sent: &[u8]) -> &[u8] {
        /// Moving more bits than this one by one takes longer than gathering all.
        const FEW_BITS: usize = 128;
        let spreading = *self
            .spreading
            .get_or_insert_with(|| Spreading::new(sent.len()));
        let mut moved = 0;
        let blocks = self
            .sent
            .chunks(4 * WORD_BYTES)
            .zip(sent.chunks(4 * WORD_BYTES));
        for (first, (old, new)) in (0..).step_by(4 * WORD_BYTES).zip(blocks) {
            if old == new || moved > FEW_BITS {
                continue;
            }
            for (byte, (old, new)) in (first..).zip(old.iter().zip(new)) {
                let mut changes = old ^ new;
                while changes != 0 {
                    let place = spreading.place(8 * byte + changes.trailing_zeros() as usize);
                    self.psdu[place / 8] ^= 1 << (place % 8);
                    (changes, moved) = (changes & (changes - 1), moved + 1);
                }
            }
        }
        if self.sent.is_empty() || moved > FEW_BITS {
            self.psdu = spreading.gather(sent);
        }
        sent.clone_into(&mut self.sent);
        &self.psdu
    }
}

const WORD_BYTES: usize = size_of::<u64>();

fn padded(bytes: &[u8]) -> Vec<u8> {
    [bytes, &[0; WORD_BYTES]].concat()
}

/// At least 57 bits from `index` on.
fn word_at(padded: &[u8], index: usize) -> u64 {
    u64::from_le_bytes(padded[index / 8..index / 8 + WORD_BYTES].as_chunks().0[0]) >> (index % 8)
}

/// Bytes being filled, low bits first.
struct Bits {
    bytes: Vec<u8>,
    /// The `held` bits of the word that is not yet full.
    pending: u64,
    held: usize,
}

impl Bits {
    /// Has room for `bytes`, and starts after `first_byte` zeros.
    fn new(bytes: usize, first_byte: usize) -> Self {
        let mut bytes = Vec::with_capacity(bytes + WORD_BYTES);
        bytes.resize(first_byte, 0);
        Self {
            bytes,
            pending: 0,
            held: 0,
        }
    }

    #[inline(always)]
    fn push(&mut self, word: u64, count: usize) {
        let bits = word & ((1 << count) - 1);
        self.pending |= bits << self.held;
        self.held += count;
        if self.held >= 8 * WORD_BYTES {
            self.bytes.extend_from_slice(&self.pending.to_le_bytes());
            self.held -= 8 * WORD_BYTES;
            self.pending = bits >> (count - self.held);
        }
    }

    fn finish(mut self) -> Vec<u8> {
        self.bytes
            .extend_from_slice(&self.pending.to_le_bytes()[..self.held / 8]);
        self.bytes
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::RngExt;

    #[test]
    fn bits_go_where_the_format_says_and_come_back() {
        let mut random = softphy_sim::seeded(1);
        for length in (28..200).chain([1500, 4087, 4095]) {
            let psdu: Vec<u8> = (0..length).map(|_| random.random()).collect();
            let spreading = Spreading::new(length);
            let Spreading {
                bits,
                head_bits,
                stride,
            } = spreading;
            let sent = spreading.spread(&psdu);
            let unpacked = |bytes: &[u8]| (0..bits).map(|i| bit(bytes, i)).collect::<Vec<_>>();
            assert!((0..head_bits).all(|i| bit(&sent, i * bits / head_bits) == bit(&psdu, i * stride % head_bits)));
            assert_eq!(spreading.gather(&sent), psdu);
            let (mut gatherer, mut other) = (Gatherer::default(), sent.clone());
            for flips in [0, 1, 20, 300, 5] {
                for bit in (0..flips).map(|_| random.random_range(0..bits)) {
                    other[bit / 8] ^= 1 << (bit % 8);
                }
                assert_eq!(gatherer.gather(&other), spreading.gather(&other));
            }
            assert_eq!(spreading.gather_per_bit(&unpacked(&sent)), unpacked(&psdu));
        }
        assert_eq!(Spreading::new(1500).stride, 397);
    }
}
