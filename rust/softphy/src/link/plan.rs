//! The answers that one feedback message asked for.
//!
//! They come back joined end to end and cut into frames, with nothing to say which is which: the
//! receiver knows, because it asked. So a repair has no headers that a burst could take.

use super::label::Content;
use super::reception::SoftByte;
use super::request::Request;
use std::ops::Range;

pub(super) struct Plan {
    pub serial: u16,
    part_bytes: usize,
    /// Each answer not yet used: its block, its request, and its place in `bytes`.
    awaited: Vec<(u32, Request, Range<usize>)>,
    bytes: Vec<Option<SoftByte>>,
}

impl Plan {
    pub fn new(serial: u16, part_bytes: usize) -> Self {
        Self {
            serial,
            part_bytes,
            awaited: Vec::new(),
            bytes: Vec::new(),
        }
    }

    pub fn expect(&mut self, number: u32, request: &Request, answer_bytes: usize) {
        if answer_bytes > 0 {
            let place = self.bytes.len()..self.bytes.len() + answer_bytes;
            self.bytes.resize(place.end, None);
            self.awaited.push((number, request.clone(), place));
        }
    }

    /// The parts that have `body_bytes`.
    pub fn parts(&self, body_bytes: usize) -> impl Iterator<Item = Content> {
        let parts = self.bytes.chunks(self.part_bytes).zip(0..=u16::MAX);
        let fitting = parts.filter(move |(bytes, _)| bytes.len() == body_bytes);
        fitting.map(|(_, part)| Content::Repair {
            serial: self.serial,
            part,
        })
    }

    /// The number and length of the last part, if that leaves room for a block in its frame.
    pub fn short_part(&self) -> Option<(u16, usize)> {
        let (part, bytes) = (
            self.bytes.len() / self.part_bytes,
            self.bytes.len() % self.part_bytes,
        );
        (bytes > 0).then_some((part as u16, bytes))
    }

    /// Whether any part has arrived.
    pub fn has_begun(&self) -> bool {
        self.bytes
            .iter()
            .step_by(self.part_bytes)
            .any(Option::is_some)
    }

    pub fn fill(&mut self, part: u16, body: &[SoftByte]) {
        let places = self
            .bytes
            .iter_mut()
            .skip(usize::from(part) * self.part_bytes);
        places
            .zip(body)
            .for_each(|(place, &byte)| *place = Some(byte));
    }

    /// Removes the answers that are whole, or all that have begun to arrive.
    pub fn take_answers(
        &mut self,
        even_partial: bool,
    ) -> Vec<(u32, Request, Vec<Option<SoftByte>>)> {
        // An answer is shorter than a part, so its two ends tell how much of it is here.
        let ready = self.awaited.extract_if(.., |(_, _, place)| {
            let (first, last) = (
                self.bytes[place.start].is_some(),
                self.bytes[place.end - 1].is_some(),
            );
            if even_partial {
                first || last
            } else {
                first && last
            }
        });
        ready
            .map(|(number, request, place)| (number, request, self.bytes[place].to_vec()))
            .collect()
    }
}
