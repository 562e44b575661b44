//! Partial packet ARQ (thesis 5.1): the receiver asks for the chunks that its hints doubt, and the
//! sender answers with those and a checksum of each good run around them.

use super::chunks::{join, max_gap_bits, runs};
use super::reception::{SoftByte, VERIFIED, values};
use super::recovery::{BlockCheck, DamagedCopy, Recovery};
use super::request::Request;
use crate::fec::crc::crc16;
use crate::frame::Hint;
use std::collections::HashMap;
use std::ops::Range;

/// A good run's checksum only locates an error: the block's FCS and the packet's CRC-32 follow it.
const CHECKSUM_BYTES: usize = 2;
/// More chunks than this are joined, so that one block cannot fill the feedback.
const MAX_CHUNKS: usize = 16;

/// A stretch of the image, as an answer covers it.
enum Piece {
    Bytes(Range<usize>),
    Checksum(Range<usize>),
}

impl Piece {
    /// The pieces of the answer to `request`, in order. A good run no longer than a checksum is
    /// sent as it is, except the last, whose length the request does not give.
    fn all(request: &Request) -> Vec<Self> {
        let Request::Chunks(chunks) = request else {
            return Vec::new();
        };
        let (mut pieces, mut end) = (Vec::new(), 0);
        for chunk in chunks {
            if chunk.start - end > CHECKSUM_BYTES {
                pieces.push(Self::Checksum(end..chunk.start));
                end = chunk.start;
            }
            pieces.push(Self::Bytes(end..chunk.end));
            end = chunk.end;
        }
        pieces.push(Self::Checksum(end..usize::MAX));
        pieces
    }

    fn answer_bytes(&self) -> usize {
        match self {
            Self::Bytes(range) => range.len(),
            Self::Checksum(_) => CHECKSUM_BYTES,
        }
    }

    /// The part of the piece that lies in an image of `image_bytes`.
    fn within(&self, image_bytes: usize) -> Range<usize> {
        let (Self::Bytes(range) | Self::Checksum(range)) = self;
        range.start.min(image_bytes)..range.end.min(image_bytes)
    }
}

pub(super) struct PpArq {
    threshold: u8,
    images: HashMap<u32, Vec<SoftByte>>,
}

impl PpArq {
    pub fn new(threshold: u8) -> Self {
        Self {
            threshold,
            images: HashMap::new(),
        }
    }

    /// Keeps the better of two copies of a byte, or the newer. Agreement adds to the grade.
    fn merge(kept: &mut SoftByte, new: SoftByte) {
        if kept.value == new.value {
            let sum = (kept.grade + new.grade + 1).min(Hint::SURE.value());
            kept.grade = sum.max(kept.grade).max(new.grade);
        } else if new.grade >= kept.grade {
            *kept = new;
        } else if kept.grade < VERIFIED {
            kept.grade -= new.grade;
        }
    }

    /// Applies the sender's checksum of a run that the hints called good.
    fn check_run(&self, run: &mut [SoftByte], checksum: &[Option<SoftByte>]) {
        let &[Some(low), Some(high)] = checksum else {
            return;
        };
        if crc16(&values(run)).to_le_bytes() == [low.value, high.value] {
            run.iter_mut().for_each(|byte| byte.grade = VERIFIED);
        } else if low.grade.min(high.grade) >= self.threshold {
            // A hint was wrong. The weaker ones are suspected first.
            let weakest = run.iter().map(|byte| byte.grade).min().unwrap_or(0);
            let suspect_below = (weakest + 1).max(Hint::SURE.value());
            let suspects = run.iter_mut().filter(|byte| byte.grade < suspect_below);
            suspects.for_each(|byte| byte.grade = 0);
        }
    }
}

impl Recovery for PpArq {
    fn add_copy(&mut self, block: &BlockCheck, copy: &DamagedCopy) -> Option<Vec<u8>> {
        let (image, new) = (
            self.images.entry(block.number).or_default(),
            copy.soft_bytes(),
        );
        if image.len() == new.len() {
            image
                .iter_mut()
                .zip(new)
                .for_each(|(kept, new)| Self::merge(kept, new));
        } else {
            *image = new;
        }
        block.verify(copy.form, &values(image))
    }

    fn request(&self, number: u32) -> Request {
        let Some(image) = self.images.get(&number) else {
            return Request::Whole;
        };
        // The FCS failed, so something is wrong: if no hint says where, the threshold rises.
        let doubted = |threshold| runs(image.iter().map(|byte| byte.grade < threshold));
        let mut choices = [self.threshold, Hint::SURE.value(), VERIFIED]
            .into_iter()
            .map(doubted);
        let Some(mut chunks) = choices.find(|runs| !runs.is_empty()) else {
            return Request::Whole;
        };
        let mut max_gap = max_gap_bits(8 * image.len(), 8 * CHECKSUM_BYTES) / 8;
        chunks = join(chunks, max_gap);
        while chunks.len() > MAX_CHUNKS {
            max_gap += max_gap / 2;
            chunks = join(chunks, max_gap);
        }
        Request::Chunks(chunks)
    }

    fn answer_bytes(&self, request: &Request) -> usize {
        Piece::all(request).iter().map(Piece::answer_bytes).sum()
    }

    fn answer(&self, image: &[u8], request: &Request) -> Vec<u8> {
        let mut answer = Vec::new();
        for piece in Piece::all(request) {
            let (bytes, end) = (
                &image[piece.within(image.len())],
                answer.len() + piece.answer_bytes(),
            );
            match piece {
                Piece::Bytes(_) => answer.extend(bytes),
                Piece::Checksum(_) => answer.extend(crc16(bytes).to_le_bytes()),
            }
            answer.resize(end, 0);
        }
        answer
    }

    fn add_answer(
        &mut self,
        block: &BlockCheck,
        request: &Request,
        mut answer: &[Option<SoftByte>],
    ) -> Option<Vec<u8>> {
        let mut image = self.images.remove(&block.number)?;
        for piece in Piece::all(request) {
            let (range, new) = (
                piece.within(image.len()),
                answer.split_off(..piece.answer_bytes())?,
            );
            match piece {
                Piece::Checksum(_) => self.check_run(&mut image[range], new),
                Piece::Bytes(_) => {
                    let pairs = image[range].iter_mut().zip(new);
                    let arrived = pairs.filter_map(|(kept, new)| Some((kept, (*new)?)));
                    arrived.for_each(|(kept, new)| Self::merge(kept, new));
                }
            }
        }
        let data = block.verify(0, &values(&image));
        self.images.insert(block.number, image);
        data
    }

    fn repeated(&self, request: &Request) -> Vec<Range<usize>> {
        match request {
            Request::Chunks(chunks) => chunks.clone(),
            _ => Vec::new(),
        }
    }

    fn forget(&mut self, block: &BlockCheck, _data: &[u8]) {
        self.images.remove(&block.number);
    }
}
