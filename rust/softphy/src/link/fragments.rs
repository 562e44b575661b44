//! The thesis's "fragmented CRC" baseline (5.5.2): a checksum on each fragment of a block, and
//! selective repeat of those that fail. It finds errors without hints.

use super::reception::SoftByte;
use super::recovery::{BlockCheck, DamagedCopy, Recovery};
use super::request::Request;
use crate::fec::crc::crc16;
use std::collections::HashMap;
use std::ops::Range;

/// The thesis spends 4. With a CRC-32 on each packet, 2 are enough and make a stronger baseline.
const CHECKSUM_BYTES: usize = 2;

/// Inverted, so that a run of zeros does not pass.
fn checksum(data: &[u8]) -> [u8; CHECKSUM_BYTES] {
    (!crc16(data)).to_le_bytes()
}

fn is_right(fragment: &[u8]) -> bool {
    let parts = fragment.split_last_chunk();
    parts.is_some_and(|(data, sum)| checksum(data) == *sum)
}

pub(super) struct Fragments {
    /// A fragment with its checksum.
    stride_bytes: usize,
    /// The best of each fragment so far, by block.
    bodies: HashMap<u32, Vec<u8>>,
}

impl Fragments {
    pub fn new(fragment_bytes: usize) -> Self {
        Self {
            stride_bytes: fragment_bytes + CHECKSUM_BYTES,
            bodies: HashMap::new(),
        }
    }

    /// Keeps the right ones among `fragments`, which come with their offsets in the body.
    fn keep<'a>(
        &mut self,
        number: u32,
        fragments: impl Iterator<Item = (usize, &'a [u8])>,
    ) -> Option<Vec<u8>> {
        let body = self.bodies.get_mut(&number)?;
        for (start, fragment) in fragments {
            let end = body.len().min(start + fragment.len());
            if start < end && is_right(&fragment[..end - start]) {
                body[start..end].copy_from_slice(&fragment[..end - start]);
            }
        }
        let body = &self.bodies[&number];
        body.chunks(self.stride_bytes)
            .all(is_right)
            .then(|| self.decode(body, 0))
    }
}

impl Recovery for Fragments {
    fn capacity(&self, body_bytes: usize) -> usize {
        let last_bytes = body_bytes % self.stride_bytes;
        body_bytes
            - body_bytes / self.stride_bytes * CHECKSUM_BYTES
            - last_bytes.min(CHECKSUM_BYTES)
    }

    fn encode(&self, data: &[u8], _form: u8) -> Vec<u8> {
        let pieces = data.chunks(self.stride_bytes - CHECKSUM_BYTES);
        pieces
            .flat_map(|piece| piece.iter().copied().chain(checksum(piece)))
            .collect()
    }

    fn decode(&self, body: &[u8], _form: u8) -> Vec<u8> {
        let fragments = body.chunks(self.stride_bytes);
        let pieces = fragments.map(|bytes| &bytes[..bytes.len().saturating_sub(CHECKSUM_BYTES)]);
        pieces.flatten().copied().collect()
    }

    fn add_copy(&mut self, block: &BlockCheck, copy: &DamagedCopy) -> Option<Vec<u8>> {
        let body = &copy.image[..copy.image.len() - block.fcs_bytes()];
        let kept = self.bodies.entry(block.number).or_default();
        if kept.len() != body.len() {
            *kept = body.to_vec();
        }
        let starts = (0..).step_by(self.stride_bytes);
        self.keep(block.number, starts.zip(body.chunks(self.stride_bytes)))
    }

    fn request(&self, number: u32) -> Request {
        let Some(body) = self.bodies.get(&number) else {
            return Request::Whole;
        };
        let mut wanted: Vec<bool> = body
            .chunks(self.stride_bytes)
            .map(|f| !is_right(f))
            .collect();
        wanted.truncate(
            wanted
                .iter()
                .rposition(|&wanted| wanted)
                .map_or(1, |last| last + 1),
        );
        Request::Fragments(wanted)
    }

    fn answer_bytes(&self, request: &Request) -> usize {
        self.repeated(request).len() * self.stride_bytes
    }

    fn answer(&self, image: &[u8], request: &Request) -> Vec<u8> {
        let offsets = self.repeated(request).into_iter().flatten();
        offsets.map_while(|at| image.get(at).copied()).collect()
    }

    fn add_answer(
        &mut self,
        block: &BlockCheck,
        request: &Request,
        answer: &[Option<SoftByte>],
    ) -> Option<Vec<u8>> {
        let answer: Vec<u8> = answer
            .iter()
            .map(|byte| byte.map_or(0, |byte| byte.value))
            .collect();
        let starts = self.repeated(request).into_iter().map(|range| range.start);
        self.keep(block.number, starts.zip(answer.chunks(self.stride_bytes)))
    }

    fn repeated(&self, request: &Request) -> Vec<Range<usize>> {
        let Request::Fragments(wanted) = request else {
            return Vec::new();
        };
        let starts = (0..)
            .step_by(self.stride_bytes)
            .zip(wanted)
            .filter(|(_, wanted)| **wanted);
        starts
            .map(|(start, _)| start..start + self.stride_bytes)
            .collect()
    }

    fn forget(&mut self, block: &BlockCheck, _data: &[u8]) {
        self.bodies.remove(&block.number);
    }
}
